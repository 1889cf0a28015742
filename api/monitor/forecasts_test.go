package monitor_test

import (
	"context"
	"encoding/json"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/internal/rig"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// river simulates waves that take 30 minutes from each gauge to the next, read every 10.
type river struct {
	*rig.Rig
	rng    *rand.Rand
	crests map[int]float64 // by the minute at which they pass a
	minute int             // of the next readings
	datum  float64         // added at c
}

func watchedModel() *monitor.Model {
	model := rig.Model("x")
	model.Rules[0].Segments, model.Rules[0].MinHops, model.Rules[0].MaxDelay = []string{"c", "d"}, 1, new(allen.Hour)
	model.Rules[0].Watch = &flowpaths.Watch{Within: 80 * allen.Minute, Chance: 0.6}
	return model
}

// newRiver has five days of history.
func newRiver(t *testing.T, seed uint64) *river {
	r := &river{Rig: rig.New(t, watchedModel()), rng: rand.New(rand.NewPCG(seed, 17)), crests: map[int]float64{}}
	for minute := 100; minute < 6800; minute += 200 + r.rng.IntN(300) {
		r.crests[minute] = 20 + 140*r.rng.Float64()
	}
	r.flow(7200)
	return r
}

func (r *river) flow(until int) {
	in := new(monitor.Ingest)
	for ; r.minute <= until; r.minute += 10 {
		for i, gauge := range gauges {
			level := 20 + float64(r.rng.IntN(2))
			for minute, height := range r.crests {
				level += math.Round(height * math.Exp(-math.Pow(float64(r.minute-minute-30*i)/40, 2)))
			}
			if gauge == "c" {
				level += r.datum
			}
			in.Readings = append(in.Readings, sngraph.Reading{Sensor: gauge, Variable: "level", Time: rig.Minute(r.minute), Value: level})
		}
	}
	r.At(until)
	r.Do(monitor.Command{Ingest: in})
}

func (r *river) forecasts(leads []allen.Duration, minutes ...int) (made []*monitor.Forecast) {
	s := r.State()
	defer s.Close()
	request := monitor.ForecastRequest{Variable: "level", Leads: leads}
	for _, minute := range minutes {
		request.Times = append(request.Times, rig.Minute(minute))
	}
	r.Check(s.Forecasts(context.Background(), request, func(f *monitor.Forecast) error {
		made = append(made, f)
		return nil
	}))
	return made
}

func TestLiveForecastsEqualThoseOfABacktest(t *testing.T) {
	for seed := range uint64(3) {
		r, live := newRiver(t, seed), map[int][]byte{}
		r.crests[7500], r.crests[8300] = 150, 60
		for r.minute < 8600 {
			minute := r.minute + 10*r.rng.IntN(30) + r.rng.IntN(2)*7
			r.flow(minute)
			if r.rng.IntN(4) == 0 {
				r.Crash()
			}
			live[minute], _ = json.Marshal(r.forecasts(nil, minute))
		}
		r.Crash()
		for minute, want := range live {
			if got, _ := json.Marshal(r.forecasts(nil, minute)); string(got) != string(want) || len(got) < 1000 {
				t.Fatalf("seed %d, minute %d:\n got %s\nwant %s", seed, minute, got, want)
			}
		}
	}
}

// errorAt returns that of a gauge's forecasts of 30 minutes, as a share of that of "no change".
func (r *river) errorAt(gauge string, from, to int) float64 {
	var minutes []int
	for minute := from; minute <= to; minute += 10 {
		minutes = append(minutes, minute)
	}
	var own, unchanged float64
	made := slices.DeleteFunc(r.forecasts([]allen.Duration{30 * allen.Minute}, minutes...), func(f *monitor.Forecast) bool { return f.Sensor != gauge })
	for i, later := range made[3:] {
		own, unchanged = own+math.Abs(later.Now-made[i].Points[0].Value), unchanged+math.Abs(later.Now-made[i].Now)
	}
	return own / unchanged
}

func TestAWaveAboveAnySeenIsForecast(t *testing.T) {
	r := newRiver(t, 1)
	r.crests[7400] = 300
	r.flow(7700)
	if share := r.errorAt("d", 7300, 7700); share > 0.25 {
		t.Error(share)
	}
}

func TestAChangeOfDatumDoesNoLastingHarm(t *testing.T) {
	r := newRiver(t, 2)
	r.datum = 600
	for minute := 7500; minute < 9000; minute += 300 {
		r.crests[minute] = 50
	}
	r.flow(9000)
	for _, gauge := range []string{"c", "d"} {
		if share := r.errorAt(gauge, 7400, 9000); share > 1 {
			t.Error(gauge, share)
		}
	}
}

func TestASensorWithNoHistoryDoesNotChangeAndASilentOneHasNoForecast(t *testing.T) {
	r := &river{Rig: rig.New(t, rig.Model())}
	r.Read(0, 42, "a")
	made := r.forecasts([]allen.Duration{allen.Hour}, 5, 1000)
	if len(made) != 1 || made[0].Points[0].Value != 42 || made[0].Points[0].Basis != "no-change" {
		t.Errorf("%+v", made)
	}
}

func (r *river) watchUntil(minute int) {
	for r.minute <= minute {
		r.flow(r.minute)
		r.Check(r.Foresee(context.Background()))
		r.Crash()
	}
}

func eventTypes(r *rig.Rig, after int) string {
	events, _ := r.Events(after)
	var types []string
	for _, e := range events {
		if len(e.Deliveries) > 0 && e.Deliveries[0].Status != monitor.Deferred {
			types = append(types, e.Type)
		}
	}
	return strings.Join(types, " ")
}

func TestAWatchComesBeforeTheIncidentAndIsConfirmed(t *testing.T) {
	r := newRiver(t, 3)
	before := r.Counts().Events
	r.crests[7280] = 150
	r.watchUntil(7300)
	if a := lastAlert(r.Rig); eventTypes(r.Rig, before) != "watch.opened" || !strings.HasPrefix(a.Title, "Watch: wave is forecast within 1h20m at c; d") {
		t.Fatal(eventTypes(r.Rig, before), a.Title, a.Text)
	}
	r.watchUntil(7350)
	if got := eventTypes(r.Rig, before); got != "watch.opened incident.opened watch.ended" || len(r.Watches()) > 0 {
		t.Error(got)
	}
	s := r.State()
	defer s.Close()
	if text := s.Alert(r.Incidents()[0]).Text; !strings.Contains(text, "d is expected to crest at about 1") {
		t.Error(text)
	}
	period := allen.Since(rig.Minute(7200))
	result, _, err := s.Backtest(t.Context(), s.Model.Rules[0], period, monitor.BacktestOptions{Forecasts: true})
	r.Check(err)
	r.flow(7400)
	later := r.State()
	defer later.Close()
	score, err := later.BacktestWatches(t.Context(), s.Model.Rules[0], period, result.Incidents)
	if err != nil || len(score.Watches) != 1 || score.Confirmed != 1 || score.Foreseen != 1 || *score.Warning < 1800 {
		t.Errorf("%+v %v", score, err)
	}
}

func TestWhoIsToldOfAWatch(t *testing.T) {
	r := rig.New(t, watchedModel())
	outlook := func(minute int, firm ...bool) {
		r.Read(minute, 10, "c", "d")
		var stretches []monitor.Stretch
		for _, is := range firm {
			stretches = append(stretches, monitor.Stretch{Sensors: []string{"c", "d"}, Firm: is})
		}
		r.Do(monitor.Command{Outlook: &monitor.Outlook{Rules: map[string]monitor.RuleOutlook{"wave": {Stretches: stretches}}}})
		r.Crash()
	}
	expect := func(want string) {
		t.Helper()
		if got := eventTypes(r, 0); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	outlook(0, false)
	silence(r, monitor.Silence{}, 50)
	outlook(10, true)
	outlook(20)
	outlook(40) // it came and went in the silence
	outlook(45, true)
	expect("")
	r.At(50)
	outlook(60, false)
	outlook(70)
	expect("watch.opened")
	silence(r, monitor.Silence{}, 500)
	outlook(90)
	expect("watch.opened watch.ended")
	if title := lastAlert(r).Title; title != "The watch for wave is called off" {
		t.Error(title)
	}
}

func TestASpeedIsNeverForecastBelowZero(t *testing.T) {
	model := rig.Model()
	speed := model.Variables["level"]
	speed.Categories, speed.Bounds, speed.Normal = []string{"High", "Normal"}, []float64{20}, "Normal"
	model.Variables["level"] = speed
	r, rng := rig.New(t, model), rand.New(rand.NewPCG(1, 17))
	in := new(monitor.Ingest)
	for minute := 0; minute <= 7200; minute += 10 {
		in.Readings = append(in.Readings, sngraph.Reading{Sensor: "a", Variable: "level", Time: rig.Minute(minute), Value: float64(rng.IntN(2) * 70)})
	}
	r.At(7200)
	r.Do(monitor.Command{Ingest: in})
	s := r.State()
	defer s.Close()
	request, lowest := monitor.ForecastRequest{Variable: "level"}, math.Inf(1)
	for minute := 100; minute < 7200; minute += 70 {
		request.Times = append(request.Times, rig.Minute(minute))
	}
	r.Check(s.Forecasts(t.Context(), request, func(f *monitor.Forecast) error {
		for _, p := range f.Points {
			lowest = min(lowest, p.Low)
		}
		return nil
	}))
	if lowest != 0 {
		t.Errorf("the lowest end of a range is %v", lowest)
	}
}
