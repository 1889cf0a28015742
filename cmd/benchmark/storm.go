package main

import (
	"fmt"
	"log/slog"
	"slices"
	"syscall"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// processorTime returns the milliseconds that some work takes of all the cores.
func processorTime(work func()) float64 {
	used := func() time.Duration {
		var usage syscall.Rusage
		ok(syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
		return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
	}
	before := used()
	work()
	return (used() - before).Seconds() * 1000
}

// scene is a monitor in this process, on a made-up network whose sensors are all calm.
type scene struct {
	*monitor.Monitor
	b   *bench
	now allen.Instant
}

func sensorID(n int) string { return fmt.Sprint("s", n) }

func (b *bench) scene(sensorCount int, links [][2]int, direction sngraph.Direction) *scene {
	s := &scene{b: b, now: allen.At(time.Now())}
	s.Monitor = must(monitor.Open(b.folder(), monitor.Options{Logger: slog.New(slog.DiscardHandler), Clock: func() time.Time { return s.now.Time() }}))
	model := &monitor.Model{Routes: []monitor.Route{{Receiver: "any"}}}
	model.Variables = map[string]sensors.Variable{"v": {Scale: sensors.Scale{Categories: []string{"Normal", "High"}, Bounds: []float64{100}, Hold: allen.Day}}}
	model.Rules = []flowpaths.Rule{{Name: "r", MinHops: 1, Motif: flowpaths.Motif{Kind: flowpaths.Flow, Variable: "v", Value: "High", Direction: direction, MinDelay: new(allen.Duration), MaxDelay: new(allen.Hour)}}}
	all := make([]int, sensorCount)
	for n := range all {
		all[n] = n
		model.Network.Segments = append(model.Network.Segments, sngraph.ObjectRow{ID: sensorID(n), Label: sngraph.SegmentLabel, During: allen.Always()})
	}
	for _, link := range links {
		model.Network.Links = append(model.Network.Links, sngraph.EdgeRow{From: sensorID(link[0]), To: sensorID(link[1]), Type: sngraph.FlowsTo, During: allen.Always()})
	}
	must(s.Apply(b.ctx, monitor.Command{Configure: model}))
	s.read(1, all...)
	s.now = s.now.Add(3 * allen.Hour) // a search goes through sensors that had no Value within max_delay
	return s
}

// read gives some sensors a value, a minute on.
func (s *scene) read(value float64, sensors ...int) {
	s.now = s.now.Add(allen.Minute)
	in := new(monitor.Ingest)
	for _, n := range sensors {
		in.Readings = append(in.Readings, sngraph.Reading{Sensor: sensorID(n), Variable: "v", Time: s.now, Value: value})
	}
	must(s.Apply(s.b.ctx, monitor.Command{Ingest: in}))
}

// join returns the median time that it takes each of some sensors to join the incident, and the size of the last message.
func (s *scene) join(sensors ...int) (milliseconds, kilobytes float64) {
	defer func() { ok(s.Close()) }()
	var taken samples
	for _, n := range sensors {
		taken = append(taken, processorTime(func() { s.read(200, n) }))
	}
	agree("the incidents", len(s.Incidents()), 1)
	agree("the last to join", slices.Contains(s.Incidents()[0].Sensors(), sensorID(sensors[len(sensors)-1])), true)
	return taken.median(), float64(len(must(s.Body(s.Counts().Events)).Data)) / 1024
}

func (b *bench) queueOnGrid(width int) (milliseconds, kilobytes float64) {
	var links [][2]int
	for n := range width * width {
		if n%width < width-1 {
			links = append(links, [2]int{n, n + 1})
		}
		if n+width < width*width {
			links = append(links, [2]int{n, n + width})
		}
	}
	s, first := b.scene(width*width, links, sngraph.Both), width*(width/2)+width/2-5
	for n := range 10 {
		s.read(200, first+n)
	}
	return s.join(first+10, first+11, first+12, first+13, first+14)
}

func (b *bench) floodOnTree(size int) (milliseconds, kilobytes float64) {
	var links [][2]int
	var upstream []int
	for n := 1; n < size; n++ {
		links = append(links, [2]int{n, max(n-1, 0)})
		if n > 5 {
			links[n-1][1] = 5 + (n-6)/2
		}
		if n >= 5 {
			upstream = append(upstream, n)
		}
	}
	s := b.scene(size, links, sngraph.Forward)
	s.read(200, upstream...)
	agree("the sensors in the flood", len(s.Incidents()[0].Steps), size-5)
	return s.join(4, 3, 2, 1, 0)
}

func (b *bench) storm() {
	for _, kind := range []struct {
		what         string
		measure      func(int) (float64, float64)
		small, large int
	}{{"a detector joins a queue of ten, on a grid", b.queueOnGrid, 50, 158}, {"a gauge joins a flood that covers a tree", b.floodOnTree, 2500, 25_000}} {
		largest := 0.0
		of := func(size int) func() float64 {
			return func() float64 {
				milliseconds, kilobytes := kind.measure(size)
				largest = max(largest, kilobytes)
				return milliseconds
			}
		}
		results := alternate(of(kind.large), of(kind.small))
		compare(kind.what+" of 25,000, against 2,500", results[0], results[1], "%.1f", "ms of processor time")
		fmt.Printf("  its largest message: %.0f KB\n", largest)
	}
	b.longIncident()
}

// longIncident backtests a day of an incident that goes on throughout the history.
func (b *bench) longIncident() {
	of := func(days int) func() float64 {
		return func() float64 {
			s := b.scene(3, [][2]int{{0, 1}, {1, 2}}, sngraph.Forward)
			defer func() { ok(s.Close()) }()
			in, start := new(monitor.Ingest), s.now.Add(-allen.Duration(days)*allen.Day)
			for step := range days * stepsInDay {
				for n := range 3 {
					in.Readings = append(in.Readings, sngraph.Reading{Sensor: sensorID(n), Variable: "v", Time: start.Add(allen.Duration(step) * sampling), Value: float64((step + 4 - n) % 4 * 60)})
				}
			}
			must(s.Apply(b.ctx, monitor.Command{Ingest: in}))
			state := s.State()
			defer state.Close()
			rule, day := state.Model.Rules[0], start.Add(allen.Duration(days/2)*allen.Day)
			rule.Settle = allen.Hour
			return processorTime(func() {
				result, _, err := state.Backtest(b.ctx, rule, allen.Interval{Start: day, End: day.Add(allen.Day)}, monitor.BacktestOptions{})
				agree("the incidents", len(must(result, err).Incidents), 1)
			})
		}
	}
	results := alternate(of(365), of(37))
	compare("a backtest of one day of a year-long incident, against one of 37 days", results[0], results[1], "%.0f", "ms of processor time")
}
