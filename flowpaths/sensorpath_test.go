package flowpaths

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths/internal/pathtest"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

func stepsKey(steps []Step) string { return fmt.Sprintf("%d", steps) }

func TestSensorPathsEqualBruteForce(t *testing.T) {
	store, compared := openStore(t), 0
	for seed := range uint64(12_000) {
		rng := rand.New(rand.NewPCG(seed, 1))
		g, m := randomWorld(store, rng).Graph().At(allen.Instant(40+rng.IntN(60))), randomMotif(rng)
		if rng.IntN(3) == 0 {
			m.Window = randomInterval(rng, 40)
		}
		some := func() (nodes []sngraph.NodeID) {
			for _, n := range rng.Perm(g.NodeCount())[:rng.IntN(3)] {
				nodes = append(nodes, sngraph.NodeID(n))
			}
			return nodes
		}
		search, maximal := Search{From: some(), To: some(), MinHops: rng.IntN(3), MaxHops: []int{2, 3, Unbounded}[rng.IntN(3)]}, rng.IntN(2) == 0
		all, complete := brute{g, m}.paths()
		if !complete {
			continue
		}
		extensible := map[string]bool{}
		for _, p := range all {
			extensible[stepsKey(p.Steps[1:])], extensible[stepsKey(p.Steps[:len(p.Steps)-1])] = true, true
		}
		var got, want []string
		for _, p := range all {
			hops := len(p.Steps) - 1
			if hops >= search.MinHops && hops <= search.MaxHops && (!maximal || !extensible[stepsKey(p.Steps)]) &&
				(search.From == nil || slices.Contains(search.From, p.Steps[0].Node)) && (search.To == nil || slices.Contains(search.To, p.Steps[hops].Node)) {
				want = append(want, fmt.Sprintf("%d", p))
			}
		}
		sg := must(NewStepGraph(g, m))
		if seed%2 == 0 { // what it keeps from one search must not mislead the next
			pathtest.Collect(sg.Paths(t.Context(), Search{From: nil, To: some(), MinHops: 2, MaxHops: 3}, !maximal))
		}
		for p, err := range sg.Paths(t.Context(), search, maximal) {
			ok(err)
			got = append(got, fmt.Sprintf("%d", p))
			if len(p.Steps) > 1 && len(sg.Route(p.Steps[0], p.Steps[1])) == 0 {
				t.Fatalf("seed %d: no route along %d", seed, p)
			}
		}
		slices.Sort(got)
		slices.Sort(want)
		if !slices.Equal(got, want) {
			t.Fatalf("seed %d, %+v:\n got %v\nwant %v", seed, m, got, want)
		}
		swept := pathtest.Collect(owned(must(NewStepGraph(g, m)).paths(t.Context(), search, maximal, sweep{smallestBatch: 1, mostTicks: 64, mostSteps: 16})))
		if !reflect.DeepEqual(swept, pathtest.Collect(sg.Paths(t.Context(), search, maximal))) {
			t.Fatalf("seed %d, %+v: basin by basin, got %d", seed, m, swept)
		}
		compared += len(want)
	}
	if compared < 10_000 {
		t.Errorf("only %d paths were compared", compared)
	}
}

func TestASearchEndsWithItsContext(t *testing.T) {
	const nodes = 20
	w := newWorld(openStore(t), nodes)
	for a := range nodes {
		w.set(a, between(0, 10), "High")
		for b := range a {
			ok(w.AddEdges([]sngraph.EdgeRow{link(a, b, allen.Always())}))
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	sg := must(NewStepGraph(w.Graph(), Motif{Kind: Continuous, Variable: "v", Op: "=", Value: "High", Direction: sngraph.Both}))
	var last error
	for _, last = range sg.Paths(ctx, Search{MaxHops: Unbounded}, false) {
		cancel()
	}
	if !errors.Is(last, context.Canceled) {
		t.Errorf("ended with %v", last)
	}
}

// waves returns a river of 1,000 gauges, in reaches of 20, with 100 waves on each.
func waves(b *testing.B) world {
	w := newWorld(openStore(b), 1000)
	var links []sngraph.EdgeRow
	for n := range 1000 {
		if n%20 > 0 {
			links = append(links, link(n-1, n, allen.Always()))
		}
		for wave := range 100 {
			start := wave*1000 + n%20*10
			w.set(n, between(start, start+25), "High")
			w.set(n, between(start+25, start+1000), "Low")
		}
	}
	ok(w.AddEdges(links))
	return w
}

func BenchmarkSensorPaths(b *testing.B) {
	g := waves(b).Graph()
	for _, kind := range kinds {
		m := Motif{Kind: Kind(kind), Variable: "v", Op: "=", Value: "High", Direction: sngraph.Forward, MaxDelay: new(allen.Duration(100)), Skip: 2}
		if m.Kind == Allen {
			m.Relations = []allen.Relation{allen.Overlaps, allen.Meets}
		}
		b.Run(kind, func(b *testing.B) {
			paths := 0
			for b.Loop() {
				for _, err := range must(NewStepGraph(g, m)).Paths(b.Context(), Search{MinHops: 1, MaxHops: Unbounded}, true) {
					ok(err)
					paths++
				}
			}
			b.ReportMetric(float64(paths/b.N), "paths")
		})
	}
}
