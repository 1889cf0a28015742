package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/sn-tgraph/sntgraph/sensors/readingfile"
)

func decode[T any](data []byte) (value T) {
	ok(json.Unmarshal(data, &value))
	return value
}

// tally is the count and the sum of some readings.
type tally struct{ count, sum float64 }

func (t *tally) add(value float64) { t.count, t.sum = t.count+1, t.sum+value }

func (w workload) sentTally(gauge, days int) (t tally) {
	for step := range days * stepsInDay {
		t.add(w.Gauges[gauge].Read(w.at(step)).Value)
	}
	return t
}

func ourTally(s *server, sensor string) (t tally) {
	for _, p := range decode[struct{ Readings []struct{ Value float64 } }](s.get("/api/v1/readings?limit=100000&variable=level_cm&sensor=" + sensor)).Readings {
		t.add(p.Value)
	}
	return t
}

func victoriaTally(s *server, match string) (t tally) {
	s.get("/internal/force_flush")
	for line := range bytes.Lines(s.get("/api/v1/export?start=1&match[]=" + url.QueryEscape(match))) {
		for _, value := range decode[struct{ Values []float64 }](line).Values {
			t.add(value)
		}
	}
	return t
}

func influxTally(s *server, sensor string) tally {
	query := url.QueryEscape("SELECT count(level_cm), sum(level_cm) FROM river WHERE sensor = '" + sensor + "'")
	row := decode[struct {
		Results []struct{ Series []struct{ Values [][]any } }
	}](s.get("/query?db=river&q=" + query)).Results[0].Series[0].Values[0]
	return tally{count: row[1].(float64), sum: row[2].(float64)}
}

// lines times three weeks of readings, after a day that creates the series.
func (b *bench) lines() {
	w := newWorkload(usualSensors, 22)
	first, rest, sensor := w.lines(0, stepsInDay, 1), w.lines(stepsInDay, 22*stepsInDay, 1), w.Gauges[1234].ID
	want := w.sentTally(1234, 22)
	measure := func(start func() *server, stored func(*server) tally) func() float64 {
		return func() float64 {
			s := start()
			defer s.discard()
			first.send(s)
			rate := rest.send(s)
			agree("the readings of "+sensor, stored(s), want)
			return rate / 1e6
		}
	}
	results := alternate(
		measure(func() *server { return b.sntgraph(b.configure(w, "")) }, func(s *server) tally { return ourTally(s, sensor) }),
		measure(b.victoriaMetrics, func(s *server) tally { return victoriaTally(s, `{sensor="`+sensor+`"}`) }),
		measure(b.influxDB, func(s *server) tally { return influxTally(s, sensor) }),
	)
	compare("line protocol, against VictoriaMetrics", results[0], results[1], "%.2f", "million readings/s")
	compare("line protocol, against InfluxDB", results[0], results[2], "%.2f", "million readings/s")
}

// size returns the bytes of the files under a folder.
func size(dir string) (total float64) {
	ok(filepath.WalkDir(dir, func(_ string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			total += float64(must(entry.Info()).Size())
		}
		return err
	}))
	return total
}

// disk stores each file in both, compacts them, and compares all that they keep but caches.
func (b *bench) disk() {
	if len(flags.Readings) == 0 {
		fmt.Println("  skipped: give --readings")
	}
	for _, file := range flags.Readings {
		dir, configuration := b.folder(), filepath.Join(filepath.Dir(file), "sntgraph.yaml")
		if _, err := os.Stat(configuration); err != nil {
			configuration = ""
		}
		b.command(b.binary, "import", "readings", "--data", dir, "--config="+configuration, file)
		b.command(b.binary, "compact", "--data", dir)

		f := must(os.Open(file))
		var body []byte
		count := 0.0
		for reading, err := range must(readingfile.Open(f, file, readingfile.Options{})).All() {
			body, count = appendLine(body, must(reading, err)), count+1
		}
		ok(f.Close())
		peer := b.victoriaMetrics()
		func() {
			defer peer.discard()
			peer.post("/write?precision=ms", body)
			b.await("VictoriaMetrics to hold every reading", func() bool { return victoriaTally(peer, `{sensor!=""}`).count == count })
			peer.get("/internal/force_merge")
			time.Sleep(3 * time.Second) // it merges in the background
			peer.stop()
			name := strings.TrimSuffix(filepath.Join(filepath.Base(filepath.Dir(file)), filepath.Base(file)), ".gz")
			compare("disk for "+name+", against VictoriaMetrics", samples{size(dir) / count}, samples{(size(peer.dir+"/data") + size(peer.dir+"/indexdb")) / count}, "%.2f", "bytes a reading")
		}()
	}
}
