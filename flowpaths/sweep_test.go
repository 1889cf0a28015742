package flowpaths

import (
	"context"
	"errors"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths/internal/pathtest"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// randomBasins has several small networks, whose nodes are sometimes numbered in among each other's.
func randomBasins(store *sngraph.Store, rng *rand.Rand) world {
	const size = 4
	nodes, cyclic := size*(2+rng.IntN(8)), rng.IntN(3) == 0
	w, number := newWorld(store, nodes), make([]int, nodes)
	for n := range number {
		number[n] = n
	}
	for range rng.IntN(3) {
		a, b := rng.IntN(nodes), rng.IntN(nodes)
		number[a], number[b] = number[b], number[a]
	}
	var links []sngraph.EdgeRow
	for range nodes {
		first, from, to := size*rng.IntN(nodes/size), rng.IntN(size), rng.IntN(size)
		if cyclic || from < to {
			links = append(links, link(number[first+from], number[first+to], allen.Always()))
		}
	}
	ok(w.AddEdges(links))
	for range 6 * nodes {
		w.disturb(rng)
	}
	return w
}

func TestASweepEqualsOneSearchInOrder(t *testing.T) {
	store, compared := openStore(t), 0
	for seed := range uint64(1500) {
		rng := rand.New(rand.NewPCG(seed, 9))
		g, m := randomBasins(store, rng).Graph().At(50), randomMotif(rng)
		some := func() (nodes []sngraph.NodeID) {
			for _, n := range rng.Perm(g.NodeCount())[:rng.IntN(3)/2*rng.IntN(g.NodeCount())] {
				nodes = append(nodes, sngraph.NodeID(n))
			}
			return nodes
		}
		search, maximal := Search{From: some(), To: some(), MinHops: rng.IntN(3), MaxHops: []int{2, Unbounded}[rng.IntN(2)]}, rng.IntN(2) == 0
		// With such small limits, workers give up some batches and not others.
		swept := sweep{smallestBatch: 1 + rng.IntN(6), mostTicks: 1 << (3 + rng.IntN(8)), mostSteps: 1 << rng.IntN(10)}
		steps := must(NewStepGraph(g, m))
		got, again := pathtest.Collect(owned(steps.paths(t.Context(), search, maximal, swept))), pathtest.Collect(owned(steps.paths(t.Context(), search, maximal, swept)))
		want := pathtest.Collect(owned(must(NewStepGraph(g, m)).paths(t.Context(), search, maximal, sweep{smallestBatch: g.NodeCount()})))
		if !reflect.DeepEqual(got, want) || !reflect.DeepEqual(again, want) {
			t.Fatalf("seed %d, %+v:\n got %d\nwant %d", seed, m, got, want)
		}
		compared += len(want)
	}
	if compared < 10_000 {
		t.Errorf("only %d paths were compared", compared)
	}
}

// Each basin here has more paths than could ever be listed.
func TestASweepEndsWithItsReaderOrItsContext(t *testing.T) {
	const basins, size = 4, 20
	w := newWorld(openStore(t), 1+basins*size)
	for a := range basins * size {
		w.set(1+a, between(0, 10), "High")
		for b := a - a%size; b < a; b++ {
			ok(w.AddEdges([]sngraph.EdgeRow{link(1+a, 1+b, allen.Always())}))
		}
	}
	sg := must(NewStepGraph(w.Graph(), Motif{Kind: Continuous, Variable: "v", Op: "=", Value: "High", Direction: sngraph.Both}))
	swept, search := sweep{smallestBatch: 1, mostTicks: 1 << 12, mostSteps: 1 << 10}, Search{MaxHops: Unbounded}
	for path, err := range sg.paths(t.Context(), search, false, swept) {
		if err != nil || path.Steps[0].Node != 1 {
			t.Errorf("began with %d, %v", path, err)
		}
		break
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	var last error
	for _, last = range sg.paths(ctx, search, false, swept) {
		cancel()
	}
	if !errors.Is(last, context.Canceled) {
		t.Errorf("ended with %v", last)
	}
}
