package main

import (
	"fmt"

	"github.com/sn-tgraph/sntgraph/allen"
)

// forecasts times learning a year of every sensor, and renewing the forecasts.
func (b *bench) forecasts() {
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
