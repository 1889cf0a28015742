package main

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// forecasts times learning a year of every sensor, and renewing the forecasts.
func (b *bench) forecasts() {
	b.besideWatches()
	const days = 365
	w := newWorkload(usualSensors, days)
	s := b.sntgraph(b.configure(w, ""))
	defer s.discard()
	w.fill(s, days)
	last := w.at(days*stepsInDay - 1)
	all := func(step int) func() {
		return func() {
			made := decode[struct{ Forecasts []struct{ Sensor string } }](s.get("/api/v1/forecast?at=" + last.Add(allen.Duration(step)).String()))
			agree("the sensors forecast", len(made.Forecasts), usualSensors)
		}
	}
	before := s.metric("process_resident_memory_bytes")
	learning := seconds(all(0))
	renewing := seconds(all(1))
	fmt.Printf("  learning %d days of %d sensors: %.0f s and %.0f MB more; renewing, %.2f ms a sensor on all cores\n",
		days, usualSensors, learning, (s.metric("process_resident_memory_bytes")-before)/(1<<20), 1000*renewing/usualSensors)
}

// besideWatches compares ingest with and without a watch, which has every sensor forecast again and again.
// Only readings of the present are forecast from, so these are of the last hour.
func (b *bench) besideWatches() {
	const days, bursts, stepsInBurst, step = 14, 40, 400, 100 * allen.Millisecond
	w := newWorkload(usualSensors, days)
	w.start = allen.At(time.Now()).Add(-days*allen.Day - 40*allen.Minute)
	last := w.at(days * stepsInDay)
	measure := func(watch string) func() float64 {
		return func() float64 {
			dir := b.configure(w, "")
			file := filepath.Join(dir, "sntgraph.yaml")
			ok(os.WriteFile(file, bytes.Replace(must(os.ReadFile(file)), []byte("skip: 1"), []byte("skip: 1"+watch), 1), 0o600))
			s := b.sntgraph(dir)
			defer s.discard()
			w.fill(s, days)
			if watch != "" {
				s.get("/api/v1/forecast?lead=45m,90m,3h") // so that the models are learnt
			}
			taken := 0.0
			for burst := range bursts {
				l := dealt(stepsInBurst*len(w.Gauges), func(i int) sngraph.Reading {
					at := last.Add(allen.Duration(burst*stepsInBurst+i/len(w.Gauges)) * step)
					return sngraph.Reading{Sensor: w.Gauges[i%len(w.Gauges)].ID, Variable: "level_cm", Time: at, Value: 100}
				})
				taken += float64(l.readings) / l.send(s)
			}
			return bursts * stepsInBurst * float64(len(w.Gauges)) / taken / 1e6
		}
	}
	results := alternate(measure(", watch: {within: 3h, chance: 0.6}"), measure(""))
	compare("ingest with a watch, against none", results[0], results[1], "%.2f", "million readings/s")
}
