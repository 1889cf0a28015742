package flowpaths

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

func TestHistoryInSlicesGivesTheIncidentsOfTheWhole(t *testing.T) {
	defer func(usual int) { sliceSpans = usual }(sliceSpans)
	sliceSpans = 1
	store, sliced := openStore(t), 0
	for seed := range uint64(1000) {
		rng := rand.New(rand.NewPCG(seed, 9))
		w, rule := randomWorld(store, rng), randomRule(rng)
		rule.NotifyWithin = allen.Duration(1 + rng.IntN(40))
		present := func() *sngraph.Graph { return w.Graph().At(horizon + 10) }
		change := func() {
			w.set(rng.IntN(w.Graph().NodeCount()), randomInterval(rng, 10), categories[rng.IntN(len(categories))])
		}
		tracker := NewTracker(randomRule(rng))
		if seed%2 == 0 {
			tracker.SetRule(rule)
		}
		tracker.Update(present())
		for range 10 {
			change()
		}
		tracker.SetRule(rule)
		for tracker.UpdateRecent(present()); !tracker.Unchecked.Empty(); sliced++ {
			if rng.IntN(4) == 0 { // readings go on arriving
				change()
				tracker.Update(present())
			}
			tracker.CatchUp()
		}
		if got, want := summary(tracker.Incidents(), false), summary(must(Incidents(present(), rule)), false); !slices.Equal(got, want) {
			t.Fatalf("seed %d:\n got %v\nwant %v", seed, got, want)
		}
	}
	if sliced < 5000 {
		t.Errorf("only %d slices", sliced)
	}
}

func TestABacktestThatSkipsHistoryFindsTheSameIncidents(t *testing.T) {
	defer func(usual int) { fewMoments = usual }(fewMoments)
	store, unknown := openStore(t), 0
	for seed := range uint64(500) {
		rng := rand.New(rand.NewPCG(seed, 10))
		g, rule, period := randomWorld(store, rng).Graph().At(horizon+30), randomRule(rng), randomInterval(rng, 10)
		var found [2][]*Incident
		for i, few := range []int{1 << 30, 3} {
			fewMoments = few
			for _, incident := range must(RunBacktest(t.Context(), g, rule, period)).Incidents {
				found[i] = append(found[i], incident.Incident)
				if incident.Announced == allen.Forever {
					unknown++
				}
			}
		}
		if got, want := summary(found[1], false), summary(found[0], false); !slices.Equal(got, want) {
			t.Fatalf("seed %d:\n got %v\nwant %v", seed, got, want)
		}
	}
	if unknown == 0 {
		t.Error("no history was skipped")
	}
}

func TestAForecastEndsAtTheNearestSensors(t *testing.T) {
	const nodes = 300
	w, rule := newWorld(openStore(t), nodes), Rule{Name: "r", Motif: Motif{Kind: Flow, Variable: "v", Value: "High", MaxDelay: new(allen.Hour)}}
	for n := range nodes {
		w.set(n, between(0, 1000*minute), "Low")
		if n > 0 {
			ok(w.AddEdges([]sngraph.EdgeRow{link(n-1, n, allen.Always())}))
		}
	}
	w.wave(100, 110)
	if ahead := forecastAt(w, rule, 110); len(ahead) != mostAhead || ahead[mostAhead-1].Sensor != fmt.Sprint("n", mostAhead+1) {
		t.Error(len(ahead), ahead[len(ahead)-1])
	}
}
