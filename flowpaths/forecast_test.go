package flowpaths

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

func TestTheBacktestFindsWhatTheWholeHistoryHolds(t *testing.T) {
	store := openStore(t)
	for seed := range uint64(1500) {
		rng := rand.New(rand.NewPCG(seed, 6))
		g, rule := randomWorld(store, rng).Graph().At(allen.Instant(65+rng.IntN(30))), randomRule(rng)
		var replayed []*Incident
		for _, incident := range must(RunBacktest(t.Context(), g, rule, allen.Always())).Incidents {
			replayed = append(replayed, incident.Incident)
			if incident.Announced < incident.Start {
				t.Fatalf("seed %d: %s was announced before it began", seed, incident.ID)
			}
		}
		if got, want := summary(replayed, false), summary(must(Incidents(g, rule)), false); !slices.Equal(got, want) {
			t.Fatalf("seed %d, %+v:\n got %v\nwant %v", seed, rule, got, want)
		}
	}
}

const minute = int(allen.Minute)

// chain is five gauges, joined by links of the given lengths if there are any.
func chain(t *testing.T, km ...float64) (world, Rule) {
	w := newWorld(openStore(t), 5)
	for n := range 5 {
		w.set(n, between(0, 100_000*minute), "Low")
		if n == 0 {
			continue
		}
		row := link(n-1, n, allen.Always())
		if km != nil {
			row.Properties = []sngraph.Property{{Name: LengthProperty, Value: km[n-1]}}
		}
		ok(w.AddEdges([]sngraph.EdgeRow{row}))
	}
	return w, Rule{Name: "r", Motif: Motif{Kind: Flow, Variable: "v", Value: "High", MaxDelay: new(5 * allen.Hour)}}
}

// wave makes the gauges High from these minutes on.
func (w world) wave(minutes ...int) {
	for n, at := range minutes {
		w.set(n, between(at*minute, (at+600)*minute), "High")
	}
}

func forecastAt(w world, rule Rule, at int) []Arrival {
	incidents := must(Incidents(w.Graph().AsOf(allen.Instant(at*minute)), rule))
	return incidents[len(incidents)-1].Forecast
}

func expectArrival(t *testing.T, a Arrival, basis Basis, from, to int) {
	t.Helper()
	if a.Basis != basis || int(*a.Expected) < from*minute || int(*a.Expected) > to*minute || *a.Earliest > *a.Expected || *a.Latest < *a.Expected {
		t.Errorf("%s: by %s at minute %d, want by %s from %d to %d", a.Sensor, a.Basis, int(*a.Expected)/minute, basis, from, to)
	}
}

func TestForecastsUseWhatThereIs(t *testing.T) {
	w, rule := chain(t, 10, 30, 10, 10)
	w.wave(100, 121)
	if first := forecastAt(w, rule, 100); len(first) != 4 || first[0].Basis != FromNothing || first[0].Expected != nil || first[0].Chance != nil {
		t.Errorf("with nothing to go on: %+v", first)
	}
	expectArrival(t, forecastAt(w, rule, 121)[0], FromSpeed, 180, 190)
	if late := forecastAt(w, rule, 422)[0]; late.Basis != TooLate || *late.Chance != 0 {
		t.Errorf("after the longest delay: %+v", late)
	}

	w, rule = chain(t)
	w.wave(100, 121)
	expectArrival(t, forecastAt(w, rule, 121)[1], FromHops, 160, 170)
	for start := 2000; start < 20_000; start += 2000 {
		w.wave(start, start+20, start+40, start+241) // and never the last
	}
	w.wave(30_000, 30_020)
	w.wave(40_000, 40_200)
	usual, slow := forecastAt(w, rule, 30_020), forecastAt(w, rule, 40_200)
	byName := func(arrivals []Arrival, name string) Arrival {
		return arrivals[slices.IndexFunc(arrivals, func(a Arrival) bool { return a.Sensor == name })]
	}
	expectArrival(t, byName(usual, "n3"), FromHistory, 30_239, 30_243)
	expectArrival(t, byName(slow, "n3"), FromHistory, 40_435, 40_500)
	if likely, never := byName(usual, "n3"), byName(usual, "n4"); *likely.Chance < 0.8 || *never.Chance > 0.1 || likely.Incidents != 9 {
		t.Errorf("chances of %v and %v", *likely.Chance, *never.Chance)
	}
}

func TestDelaysThatCancelGiveNoAbsurdForecast(t *testing.T) {
	w, rule := chain(t)
	rule.MinDelay = new(-5 * allen.Hour)
	w.wave(1000, 1000, 1100, 900)
	w.wave(5000, 5100)
	for _, a := range forecastAt(w, rule, 5100) {
		if int(*a.Latest) > (5100+300*a.Hops+1)*minute {
			t.Errorf("%s is expected by %s", a.Sensor, a.Latest)
		}
	}
}

func TestASensorThatLeavesThePieceStaysReachedAndIsNotForecast(t *testing.T) {
	w, rule := chain(t)
	rule.MinHops, rule.Skip = 1, 1
	w.wave(100, 160)
	w.set(3, between(220*minute, 2000*minute), "High")
	tracker := NewTracker(rule)
	tracker.Update(w.Graph().AsOf(allen.Instant(230 * minute)))
	w.set(2, between(340*minute, 700*minute), "High")
	incident := tracker.Update(w.Graph().AsOf(allen.Instant(340 * minute)))[0]
	if got := fmt.Sprint(incident.Sensors(), len(incident.Reached()), len(incident.Forecast), incident.Forecast[0].Sensor); got != "[n0 n1 n2] 4 1n4" {
		t.Error(got)
	}
	for at, want := range []int{0, 1} { // before and after it recovers
		now := allen.Instant((1999 + at) * minute)
		tracker.Forget() // the graph is the same, so it would see no change
		tracker.Update(w.Graph().AsOf(now))
		got := tracker.Resolve(now)
		if len(got) != want || (want == 1 && got[0].Reason != Recovered) {
			t.Errorf("at %d: %v", now, got)
		}
	}
}

// The first wave is scored the same whatever happens after it.
func TestABacktestCannotSeeTheFuture(t *testing.T) {
	w, rule := chain(t)
	rule.MinHops = 1
	w.wave(100, 110, 130, 160, 200)
	first := between(0, 1000*minute)
	alone := must(RunBacktest(t.Context(), w.Graph(), rule, first))
	w.wave(5000, 5200, 5400, 5600, 5800)
	among := must(RunBacktest(t.Context(), w.Graph(), rule, first))
	if got := fmt.Sprint(among.Alerts, among.Forecast.Count, int(among.Incidents[0].Announced)/minute, among.Incidents[0].Warnings[2].Seconds); got != "{1 5 5} 6 110 5400" {
		t.Error(got)
	}
	// The baseline expects 10, 15 and 20 minutes a hop, and is out by 10+30+60, 15+40 and 20.
	if *among.Forecast.MeanError != *alone.Forecast.MeanError || *among.Forecast.BaselineError != 175*60/6 {
		t.Errorf("errors of %v, %v and %v", *among.Forecast.MeanError, *alone.Forecast.MeanError, *among.Forecast.BaselineError)
	}
}

func TestOriginsBracketTheSource(t *testing.T) {
	w, rule := chain(t)
	w.set(1, between(0, 500*minute), nil)
	for n := 2; n < 5; n++ {
		w.set(n, between(n*10*minute, 100*minute), "High")
	}
	origins := must(must(NewStepGraph(w.Graph(), rule.Steps())).Origins(t.Context(), Step{4, between(40*minute, 100*minute)}))
	if got := fmt.Sprint(len(origins), len(origins[0].Path), origins[0].Path[0].Sensor, origins[0].After, origins[0].Silent); got != "1 3n2[n0] [n1]" {
		t.Error(got)
	}
}

func TestARuleCanBeLimitedToPartOfTheNetwork(t *testing.T) {
	w, rule := chain(t)
	w.wave(10, 20, 30, 40, 50)
	ok(w.SetAttribute(4, sngraph.Property{Name: "river", Value: "other"}, allen.Set{allen.Always()}))
	rule.Segments = []string{"n0", "n2", "n4"}
	if got := must(Incidents(w.Graph(), rule))[0].Sensors(); fmt.Sprint(got) != "[n0 n2 n4]" {
		t.Error(got)
	}
	rule.Where = map[string]sngraph.Value{"river": "other"}
	if got := must(Incidents(w.Graph(), rule))[0].Sensors(); fmt.Sprint(got) != "[n4]" {
		t.Error(got)
	}
}
