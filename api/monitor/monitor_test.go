package monitor_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/internal/rig"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sensors/payload"
	"github.com/sn-tgraph/sntgraph/sensors/simulate"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

func expectEvents(t *testing.T, r *rig.Rig, want string) {
	t.Helper()
	var got []string
	events, _ := r.Events(0)
	for _, e := range slices.DeleteFunc(events, func(e *monitor.Event) bool { return e.Directed }) {
		body, err := r.Body(e.Number)
		var data struct{ Reason string }
		r.Check(err)
		r.Check(json.Unmarshal(body.Data, &data))
		got = append(got, strings.TrimSpace(fmt.Sprint(e.Subject, " ", strings.TrimPrefix(e.Type, "incident."), " ", data.Reason)))
	}
	if strings.Join(got, "; ") != want {
		t.Errorf("events:\n got %s\nwant %s", strings.Join(got, "; "), want)
	}
}

func open(r *rig.Rig) {
	r.Read(0, 10, "a", "b", "c", "d")
	r.Read(10, 150, "a")
	r.Read(20, 150, "b")
	r.Read(30, 150, "c")
}

func TestARestartAnnouncesNothingTwice(t *testing.T) {
	r := rig.New(t, rig.Model("hook"))
	open(r)
	r.Crash()
	r.Do(monitor.Command{Configure: rig.Model("hook")})
	r.Read(30, 150, "c")
	r.At(35)
	expectEvents(t, r, "wave-1 opened")
	r.Crash()
	r.At(3000) // its sensors have been silent for longer than its patience
	expectEvents(t, r, "wave-1 opened; wave-1 resolved no-data")
	expectTold(t, r, "hook opened; hook resolved")
}

func TestHistoryWakesNobody(t *testing.T) {
	r := rig.New(t, rig.Model("hook"))
	r.At(3000)
	r.Wave(10)
	if incidents := r.Incidents(); len(incidents) != 1 || incidents[0].Reason != flowpaths.Recovered {
		t.Errorf("incidents: %+v", incidents)
	}
	expectEvents(t, r, "")
}

func TestTheConfigurationTakesEffectOnHistory(t *testing.T) {
	r := rig.New(t, rig.Model())
	open(r)
	change := func(edit func(*monitor.Model)) {
		model := rig.Model()
		edit(model)
		r.Do(monitor.Command{Configure: model})
		r.Crash()
	}
	change(func(m *monitor.Model) { m.Variables["level"].Bounds[0] = 200 })
	change(func(*monitor.Model) {})
	change(func(m *monitor.Model) { m.Network.Links = m.Network.Links[1:] })
	change(func(m *monitor.Model) {
		m.Network.Segments[0].Attributes = []sngraph.Property{{Name: "name", Value: "Weir"}}
	})
	change(func(m *monitor.Model) {
		m.Network.Segments, m.Network.Links = m.Network.Segments[1:], m.Network.Links[1:]
	})
	change(func(*monitor.Model) {})
	change(func(m *monitor.Model) { m.Rules = nil })
	change(func(*monitor.Model) {})
	expectEvents(t, r, "wave-1 opened"+strings.Repeat("; wave-1 resolved retracted; wave-1 reopened", 4))
}

func TestUnassignedReadingsTakeEffectOnceNamed(t *testing.T) {
	r, model := rig.New(t, rig.Model()), rig.Model()
	open(r)
	r.Read(40, 150, "logger-7")
	model.Network.Segments[4].Attributes = []sngraph.Property{{Name: sensors.DeviceAttribute, Value: "logger-7"}}
	r.Do(monitor.Command{Configure: model})
	expectEvents(t, r, "wave-1 opened; wave-1 extended")
}

func TestARefusedCommandChangesNothing(t *testing.T) {
	r, bad := rig.New(t, rig.Model()), rig.Model()
	open(r)
	bad.Network.Links[0].To = "nowhere"
	for _, command := range []monitor.Command{
		{Configure: bad},
		{Edit: &monitor.Edit{Objects: []sngraph.ObjectRow{{ID: "e", Label: "L", During: allen.Always()}, {ID: "a", Label: "L", During: allen.Always()}}}},
	} {
		if _, err := r.Apply(t.Context(), command); err == nil {
			t.Fatal("accepted")
		}
	}
	r.Read(40, 150, "d")
	s := r.State()
	defer s.Close()
	if _, found := s.Graph().Lookup("e"); found {
		t.Error("part of an edit was kept")
	}
	expectEvents(t, r, "wave-1 opened; wave-1 extended")
}

func TestBadReadingsCostOnlyThemselves(t *testing.T) {
	r, in := rig.New(t, rig.Model()), &monitor.Ingest{Readings: []sngraph.Reading{
		{Sensor: "a", Variable: "level", Time: rig.Minute(24 * 60), Value: 1},
		{Sensor: "a", Variable: "level", Time: rig.Minute(0), Value: 2},
		{Sensor: "b", Variable: "level", Time: rig.Minute(0), Value: math.NaN()},
	}}
	for range monitor.RejectedKept {
		in.Add("topic", make([]byte, 5000), payload.Plain([]byte("{"), payload.Context{}))
	}
	outcome := r.Do(monitor.Command{Ingest: in})
	r.Crash()
	s := r.State()
	defer s.Close()
	rejected, err := s.Rejected()
	r.Check(err)
	if len(outcome.SetAside) != 2 || s.SeriesCount() != 1 || s.Series(0).Latest.Value != 2 {
		t.Errorf("set aside: %v", outcome.SetAside)
	}
	if len(rejected) != monitor.RejectedKept || r.Counts().Rejected != monitor.RejectedKept+2 || !strings.Contains(rejected[1].Reason, "1d in the future") || rejected[2].Bytes != 5000 {
		t.Errorf("%d kept, starting %+v", len(rejected), rejected[:2])
	}
}

func simulated(basins, days int, every allen.Duration) (*monitor.Model, []sngraph.Reading) {
	river := simulate.New(simulate.Options{Basins: basins, During: allen.Interval{Start: rig.Epoch, End: rig.Minute(days * 1440)}, Every: every})
	model := rig.Model()
	model.Variables = map[string]sensors.Variable{simulate.Variable: {Scale: simulate.Scale()}}
	model.Network.Segments, model.Network.Links = river.Network()
	model.Rules[0].Variable, model.Rules[0].MaxDelay = simulate.Variable, new(3*allen.Hour)
	var readings []sngraph.Reading
	for minute := 0; minute < days*1440; minute += 15 {
		for i := range river.Gauges {
			readings = append(readings, river.Gauges[i].Read(rig.Minute(minute)))
		}
	}
	return model, readings
}

func stepsOf(incidents []*flowpaths.Incident) (steps []string) {
	for _, incident := range incidents {
		if !incident.Withdrawn() {
			steps = append(steps, fmt.Sprint(incident.Steps, incident.Status, incident.Reason))
		}
	}
	slices.Sort(steps)
	return steps
}

func TestAnyOrderAcrossCrashesEqualsTheBacktest(t *testing.T) {
	model, readings := simulated(1, 5, allen.Day)
	var want []string
	for seed := range uint64(4) {
		rng, r := rand.New(rand.NewPCG(seed, 0)), rig.New(t, model)
		r.At(6 * 1440)
		runs := slices.Collect(slices.Chunk(readings, 7))
		if seed > 0 {
			rng.Shuffle(len(runs), func(i, j int) { runs[i], runs[j] = runs[j], runs[i] })
		}
		for batch := range slices.Chunk(slices.Concat(runs...), 5+rng.IntN(200)) {
			r.Do(monitor.Command{Ingest: &monitor.Ingest{Readings: batch}})
			if rng.IntN(40) == 0 {
				r.Crash()
			}
		}
		r.At(7 * 1440)
		if seed == 0 {
			s := r.State()
			found, err := flowpaths.Incidents(s.Graph(), model.Rules[0])
			s.Close()
			r.Check(err)
			want = stepsOf(found)
		}
		if got := stepsOf(r.Incidents()); len(want) < 3 || !slices.Equal(got, want) {
			t.Fatalf("seed %d:\n got %v\nwant %v", seed, got, want)
		}
	}
}

// BenchmarkIngest stores and syncs simulated readings of 2,500 sensors, with a flow rule active.
func BenchmarkIngest(b *testing.B) {
	model, all := simulated(125, 14, allen.Week)
	for _, size := range []int{20, 10_000} {
		readings := all[:min(len(all), 5000*size)]
		b.Run(fmt.Sprint("batch=", size), func(b *testing.B) {
			for b.Loop() {
				m, err := monitor.Open(b.TempDir(), monitor.Options{})
				apply := func(command monitor.Command) {
					if err == nil {
						_, err = m.Apply(b.Context(), command)
					}
				}
				apply(monitor.Command{Configure: model})
				for batch := range slices.Chunk(readings, size) {
					apply(monitor.Command{Ingest: &monitor.Ingest{Readings: batch}})
				}
				if err != nil || m.Close() != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.N*len(readings))/b.Elapsed().Seconds(), "readings/s")
		})
	}
}

func TestAGaugeThatReportsLateMayHaveBeenReachedAlready(t *testing.T) {
	r := rig.New(t, rig.Model())
	r.At(200)
	open(r)
	if next := r.Incident("wave-1").Forecast[0]; *next.Expected > rig.Minute(45) || *next.Chance < 0.8 {
		t.Errorf("expected at %s, with a chance of %v", next.Expected, *next.Chance)
	}
}

func TestReadingsExpireAndTheirValuesAndIncidentsStay(t *testing.T) {
	const day = 1440
	model := rig.Model()
	model.Retention = 3 * allen.Day
	r := rig.New(t, model)
	r.Wave(10)
	r.Wave(4 * day)
	r.Do(monitor.Command{At: rig.Minute(5 * day), Tick: &monitor.Tick{Settle: allen.Second}})
	r.Crash()
	raised := rig.Model()
	raised.Variables["level"].Bounds[0] = 200
	r.Do(monitor.Command{Configure: raised}) // which can reach only the readings that are left
	late := r.Do(monitor.Command{Ingest: &monitor.Ingest{Readings: []sngraph.Reading{{Sensor: "a", Variable: "level", Time: rig.Minute(20)}}}})
	s := r.State()
	defer s.Close()
	points, err := s.Points(0, allen.Always())
	r.Check(err)
	if len(points) != 3 || len(late.SetAside) != 1 || r.Incident("wave-1").Withdrawn() || !r.Incident("wave-2").Withdrawn() {
		t.Errorf("readings %v, set aside %v, incidents %v", points, late.SetAside, stepsOf(r.Incidents()))
	}
}
