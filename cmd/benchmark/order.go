package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/sn-tgraph/sntgraph/cmd/internal/config"
	"github.com/sn-tgraph/sntgraph/sensors/readingfile"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/graphfile"
)

// againstVictoria times a load after a first one that creates the series.
func (b *bench) againstVictoria(what string, configure func() string, first, rest load) {
	measure := func(start func() *server, check func(*server)) func() float64 {
		return func() float64 {
			s := start()
			defer s.discard()
			first.send(s)
			defer check(s)
			return rest.send(s) / 1e6
		}
	}
	results := alternate(
		measure(func() *server { return b.sntgraph(configure()) }, func(s *server) {
			agree("the readings", int(s.metric("sntgraph_readings_total")), first.readings+rest.readings)
		}),
		measure(b.victoriaMetrics, func(*server) {}))
	compare(what+", against VictoriaMetrics", results[0], results[1], "%.2f", "million readings/s")
}

// dealt makes one queue of requests for all the writers, so that they overtake each other.
func dealt(count int, reading func(int) sngraph.Reading) (l load) {
	for from := 0; from < count; from += linesPerRequest {
		var body []byte
		for i := from; i < min(from+linesPerRequest, count); i++ {
			body = appendLine(body, reading(i))
		}
		l.requests[0] = append(l.requests[0], body)
	}
	l.readings, l.shared = count, true
	return l
}

func (b *bench) overtaking() {
	w := newWorkload(usualSensors, 22)
	rest := dealt(21*stepsInDay*len(w.Gauges), func(i int) sngraph.Reading { return w.Gauges[i%len(w.Gauges)].Read(w.at(stepsInDay + i/len(w.Gauges))) })
	configure, first := func() string { return b.configure(w, "") }, w.lines(0, stepsInDay, 1)
	b.againstVictoria("line protocol from two writers that share a queue", configure, first, rest)
	apart := load{readings: rest.readings}
	for i, body := range rest.requests[0] {
		apart.requests[i%writers] = append(apart.requests[i%writers], body)
	}
	b.againstVictoria("the same with a queue each", configure, first, apart)
}

// copies sends the start of a real network's history, in order, to as many copies of it as make 2,500 sensors.
func (b *bench) copies() {
	if flags.Copies == "" {
		fmt.Println("  skipped: give --copies")
		return
	}
	model := must(config.Load(filepath.Join(flags.Copies, "sntgraph.yaml"))).Model
	file := must(os.Open(filepath.Join(flags.Copies, "readings.csv.gz")))
	defer func() { ok(file.Close()) }()
	var readings []sngraph.Reading
	for reading, err := range must(readingfile.Open(file, file.Name(), readingfile.Options{})).All() {
		readings = append(readings, must(reading, err))
	}
	slices.SortStableFunc(readings, func(a, b sngraph.Reading) int { return cmp.Compare(a.Time, b.Time) })
	count := max(usualSensors/len(model.Network.Segments), writers)
	readings = readings[:min(len(readings), 5_000_000/count)]
	loadOf := func(readings []sngraph.Reading) (l load) {
		for writer := range writers {
			var body []byte
			lines := 0
			for _, r := range readings {
				for c := writer; c < count; c += writers {
					body = appendLine(body, sngraph.Reading{Sensor: fmt.Sprint(c, "-", r.Sensor), Variable: r.Variable, Time: r.Time, Value: r.Value})
					lines++
					if lines%linesPerRequest == 0 {
						l.requests[writer], body = append(l.requests[writer], body), nil
					}
				}
			}
			l.requests[writer] = append(l.requests[writer], body)
		}
		l.readings = len(readings) * count
		return l
	}
	configure := func() string {
		dir := b.folder()
		var links []sngraph.EdgeRow
		for c := range count {
			for _, link := range model.Network.Links {
				link.From, link.To = fmt.Sprint(c, "-", link.From), fmt.Sprint(c, "-", link.To)
				links = append(links, link)
			}
		}
		out := must(os.Create(filepath.Join(dir, "links.csv")))
		ok(graphfile.WriteEdges(out, slices.Values(links), []string{"length_km"}))
		ok(out.Close())
		text := must(json.Marshal(map[string]any{"network": map[string]string{"links": "links.csv"}, "variables": model.Variables, "rules": model.Rules}))
		ok(os.WriteFile(filepath.Join(dir, "sntgraph.yaml"), text, 0o600))
		return dir
	}
	first := len(readings) / 20
	b.againstVictoria(fmt.Sprintf("line protocol on %d copies of %s", count, filepath.Base(flags.Copies)), configure, loadOf(readings[:first]), loadOf(readings[first:]))
}
