package main

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sensors/simulate"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/graphfile"
)

const (
	usualSensors    = 2500
	sampling        = 15 * allen.Minute
	stepsInDay      = int(allen.Day / sampling)
	linesPerRequest = 10_000
	writers         = 2
)

// workload is a simulated network whose history ends yesterday. Each basin floods about once a week.
type workload struct {
	*simulate.River
	start allen.Instant
	step  allen.Duration
}

func newWorkload(sensors, days int) workload {
	end := allen.At(time.Now().Truncate(24 * time.Hour)).Add(-allen.Day)
	during := allen.Interval{Start: end.Add(-allen.Duration(days) * allen.Day), End: end}
	floods := allen.Interval{Start: during.Start.Add(-allen.Week), End: end}
	return workload{River: simulate.New(simulate.Options{Basins: sensors / simulate.GaugesPerBasin, During: floods, Every: allen.Week}), start: during.Start, step: sampling}
}

func (w workload) at(step int) allen.Instant { return w.start.Add(allen.Duration(step) * w.step) }

// configure writes the network and a configuration, with a flow rule, into a new folder.
func (b *bench) configure(w workload, more string) (dir string) {
	dir = b.folder()
	segments, links := w.Network()
	nodes, edges := must(os.Create(filepath.Join(dir, "segments.csv"))), must(os.Create(filepath.Join(dir, "links.csv")))
	ok(graphfile.WriteNodes(nodes, slices.Values(segments), []string{"name", "lat", "lon"}))
	ok(graphfile.WriteEdges(edges, slices.Values(links), []string{"length_km"}))
	ok(nodes.Close())
	ok(edges.Close())
	ok(os.WriteFile(filepath.Join(dir, "sntgraph.yaml"), []byte(`network: {segments: segments.csv, links: links.csv}
variables:
  level_cm: {categories: [Normal, Elevated, High], bounds: [180, 250], hysteresis: 10, hold: 1h}
rules:
  - {name: flood, path: flow, variable: level_cm, category: High, min_hops: 2, max_delay: 3h, skip: 1}
`+more), 0o600))
	return dir
}

func appendLine(body []byte, r sngraph.Reading) []byte {
	body = append(append(append(append(body, "river,sensor="...), r.Sensor...), ' '), r.Variable...)
	body = strconv.AppendFloat(append(body, '='), r.Value, 'f', -1, 64)
	return append(strconv.AppendInt(append(body, ' '), int64(r.Time), 10), '\n')
}

// load is the requests of each writer, which has its own share of the sensors.
type load struct {
	requests [writers][][]byte
	readings int
	shared   bool // each writer takes the next of the first one's requests, as a forwarder's workers do
}

// lines returns some steps as line protocol. Each sensor sends this many at once.
func (w workload) lines(from, to, atOnce int) load {
	return w.requestsOf(linesPerRequest, from, to, atOnce)
}

func (w workload) requestsOf(size, from, to, atOnce int) (l load) {
	for writer, gauges := range slices.Collect(slices.Chunk(w.Gauges, len(w.Gauges)/writers)) {
		var body []byte
		for first, count := from, 0; first < to; first += atOnce {
			for i := range gauges {
				for step := first; step < min(first+atOnce, to); step++ {
					body, count = appendLine(body, gauges[i].Read(w.at(step))), count+1
					if count%size == 0 {
						l.requests[writer], body = append(l.requests[writer], body), make([]byte, 0, len(body)+len(body)/16)
					}
				}
			}
		}
		if len(body) > 0 {
			l.requests[writer] = append(l.requests[writer], body)
		}
	}
	l.readings = (to - from) * len(w.Gauges)
	return l
}

// send writes the load, and returns the readings a second.
func (l load) send(s *server) float64 {
	return float64(l.readings) / seconds(func() {
		var sending sync.WaitGroup
		var failures [writers]error
		var taken [writers]atomic.Int64
		for writer := range writers {
			queue := writer
			if l.shared {
				queue = 0
			}
			requests, next := l.requests[queue], func() int { return int(taken[queue].Add(1)) - 1 }
			sending.Go(func() {
				for i := next(); i < len(requests) && failures[writer] == nil; i = next() {
					_, failures[writer] = request("POST", s.url+"/write?db=river&precision=ms", requests[i])
				}
			})
		}
		sending.Wait()
		for _, err := range failures {
			ok(err)
		}
	})
}

// fill sends some days, a week at a time so that the benchmark's own memory stays small.
func (w workload) fill(s *server, days int) {
	for day := 0; day < days; day += 7 {
		w.lines(day*stepsInDay, min(day+7, days)*stepsInDay, 1).send(s)
	}
}
