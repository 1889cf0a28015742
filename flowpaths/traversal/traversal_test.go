package traversal_test

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths/internal/pathtest"
	"github.com/sn-tgraph/sntgraph/flowpaths/internal/searchutil"
	"github.com/sn-tgraph/sntgraph/flowpaths/traversal"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// puzzle answers its question about paths by brute force.
type puzzle struct{ pathtest.Puzzle }

// simplePaths lists all that the search allows, whatever their times, each with
// the intersection of its edges.
func (p puzzle) simplePaths() (paths []traversal.Path) {
	for n := range p.Nodes() {
		paths = append(paths, traversal.Path{Nodes: []sngraph.NodeID{n}, Interval: allen.Set{allen.Always()}})
	}
	for i := 0; i < len(paths); i++ {
		path := paths[i]
		for _, arc := range p.Arcs(path.Nodes[len(path.Edges)]) {
			if !slices.Contains(path.Nodes, arc.Node) {
				paths = append(paths, traversal.Path{Nodes: append(slices.Clip(path.Nodes), arc.Node), Edges: append(slices.Clip(path.Edges), arc.Edge), Interval: path.Interval.Intersect(p.Edge(arc.Edge).Lifespan)})
			}
		}
	}
	return slices.DeleteFunc(paths, func(path traversal.Path) bool { return !p.Joins(path) })
}

// chains returns every interval that is in some choice of one from each edge, neighbours intersecting.
func (p puzzle) chains(edges []sngraph.EdgeID, chosen []allen.Interval) (used allen.Set) {
	if len(edges) == 0 {
		return allen.NewSet(chosen...)
	}
	for _, i := range p.Edge(edges[0]).Lifespan {
		if i.Intersects(p.Window) && (len(chosen) == 0 || i.Intersects(chosen[len(chosen)-1])) {
			used = used.Union(p.chains(edges[1:], append(slices.Clip(chosen), i)))
		}
	}
	return used
}

func TestTraversalsEqualBruteForce(t *testing.T) {
	compared := map[string]int{}
	for seed := range uint64(1500) {
		rng := rand.New(rand.NewPCG(seed, 4))
		p, least := puzzle{pathtest.RandomPuzzle(rng, 40)}, allen.Duration(1+rng.IntN(15))
		want, byPair := map[string][]traversal.Path{}, map[[2]sngraph.NodeID][]traversal.Path{}
		for _, path := range p.simplePaths() {
			chain := p.chains(path.Edges, nil)
			if len(path.Edges) == 0 {
				want["pairwise"] = append(want["pairwise"], path)
			} else if len(chain) > 0 {
				want["pairwise"] = append(want["pairwise"], traversal.Path{Nodes: path.Nodes, Edges: path.Edges, Interval: chain})
			}
			pair := [2]sngraph.NodeID{path.Nodes[0], path.Nodes[len(path.Edges)]}
			if path.Interval.Intersects(p.Window) {
				want["continuous"] = append(want["continuous"], path)
				byPair[pair] = append(byPair[pair], traversal.Path{Nodes: path.Nodes, Edges: path.Edges, Interval: path.Interval.Clip(p.Window)})
			}
		}
		tr := traversal.NewTraversal(p.Graph, p.Direction, nil, p.Window)
		p.expectReachability(t, seed, tr, byPair)
		addShortest(want, byPair, func(s allen.Set) bool { return s.Covers(p.Window) }, least)
		got := p.shortest(t.Context(), tr, least)
		got["continuous"], got["pairwise"] = tr.Continuous(t.Context(), p.Search), tr.Pairwise(t.Context(), p.Search)
		expectPaths(t, seed, got, want, compared)
	}
	for name, count := range compared {
		if count < 500 {
			t.Errorf("only %d %s paths were compared", count, name)
		}
	}
}

// expectReachability checks each pair against its paths, whose intervals are clipped to the window.
func (p puzzle) expectReachability(t *testing.T, seed uint64, tr *traversal.Traversal, byPair map[[2]sngraph.NodeID][]traversal.Path) {
	for _, from := range searchutil.OrAll(p.Graph, p.From) {
		for _, to := range slices.Repeat(searchutil.OrAll(p.Graph, p.To), 3) { // often enough to be answered from one search of all nodes
			var times allen.Set
			for _, path := range byPair[[2]sngraph.NodeID{from, to}] {
				times = times.Union(path.Interval)
			}
			if got := pathtest.Must(tr.Reachability(t.Context(), from, to, p.MinHops, p.MaxHops)); !slices.Equal(got, times) {
				t.Fatalf("seed %d: %d reaches %d during %d, want %d", seed, from, to, got, times)
			}
		}
	}
}

// addShortest picks each pair's shortest paths of the three kinds by brute force.
func addShortest(want map[string][]traversal.Path, byPair map[[2]sngraph.NodeID][]traversal.Path, stable func(allen.Set) bool, least allen.Duration) {
	for _, paths := range byPair {
		first := slices.MinFunc(paths, func(a, b traversal.Path) int { return cmp.Compare(a.Interval[0].Start, b.Interval[0].Start) }).Interval[0].Start
		for name, fits := range map[string]func(allen.Set) bool{
			"earliest": func(s allen.Set) bool { return s[0].Start == first },
			"stable":   stable,
			"durable":  func(s allen.Set) bool { return s.Duration() >= least },
		} {
			fitting := slices.DeleteFunc(slices.Clone(paths), func(path traversal.Path) bool { return !fits(path.Interval) })
			for _, path := range fitting {
				if len(path.Edges) == len(fitting[0].Edges) { // they were found shortest first
					want[name] = append(want[name], path)
				}
			}
		}
	}
}

func (p puzzle) shortest(ctx context.Context, tr *traversal.Traversal, least allen.Duration) map[string]iter.Seq2[traversal.Path, error] {
	return map[string]iter.Seq2[traversal.Path, error]{
		"earliest": tr.EarliestShortest(ctx, p.Search), "stable": tr.StableShortest(ctx, p.Search),
		"durable": tr.DurableShortest(ctx, p.Search, least),
	}
}

// expectPaths compares those of each kind, and counts them.
func expectPaths(t *testing.T, seed uint64, got map[string]iter.Seq2[traversal.Path, error], want map[string][]traversal.Path, compared map[string]int) {
	for name, paths := range got {
		compared[name] += pathtest.ExpectSame(t, fmt.Sprint("seed ", seed, " ", name), pathtest.Collect(paths), want[name], func(path traversal.Path) string { return fmt.Sprintf("%d", path) })
	}
}

// The puzzles are too small to fill a pruning table, or to fool its filters. A search
// with no target is not pruned, and the puzzles compare that one with brute force.
func TestPruningLosesNoPathInALargerGraph(t *testing.T) {
	const nodes = 600
	compared := 0
	for seed := range uint64(12) {
		rng := rand.New(rand.NewPCG(seed, 11))
		edges := make([]sngraph.EdgeRow, 5*nodes)
		for i := range edges {
			edges[i] = pathtest.Link(rng.IntN(nodes), rng.IntN(nodes), pathtest.RandomInterval(rng, 60))
		}
		some := func() (picked []sngraph.NodeID) {
			for _, n := range rng.Perm(nodes)[:1+rng.IntN(2)*rng.IntN(30)] {
				picked = append(picked, sngraph.NodeID(n))
			}
			return picked
		}
		tr := traversal.NewTraversal(pathtest.GraphOf(nodes, edges), sngraph.Direction(2*rng.IntN(2)), nil, allen.Always())
		for _, find := range []func(context.Context, traversal.Search) iter.Seq2[traversal.Path, error]{tr.Continuous, tr.Pairwise} {
			search := traversal.Search{From: some(), MinHops: rng.IntN(5), MaxHops: 4 + rng.IntN(3)}
			all := pathtest.Collect(find(t.Context(), search))
			for range 5 {
				search.To = some()
				want := slices.DeleteFunc(slices.Clone(all), func(p traversal.Path) bool { return !slices.Contains(search.To, p.Nodes[len(p.Edges)]) })
				if got := pathtest.Collect(find(t.Context(), search)); fmt.Sprintf("%d", got) != fmt.Sprintf("%d", want) {
					t.Fatalf("seed %d, %v:\n got %d\nwant %d", seed, search, got, want)
				}
				compared += len(want)
			}
		}
	}
	if compared < 2000 {
		t.Errorf("only %d paths were compared", compared)
	}
}

func TestWindowsWithGapsEqualBruteForce(t *testing.T) {
	compared := map[string]int{}
	for seed := range uint64(1000) {
		rng := rand.New(rand.NewPCG(seed, 6))
		p, least := puzzle{pathtest.RandomPuzzle(rng, 60)}, allen.Duration(1+rng.IntN(8))
		window := allen.NewSet(pathtest.RandomInterval(rng, 6), pathtest.RandomInterval(rng, 6), pathtest.RandomInterval(rng, 6))
		want, byPair := map[string][]traversal.Path{}, map[[2]sngraph.NodeID][]traversal.Path{}
		for _, path := range p.simplePaths() {
			path.Interval = path.Interval.Intersect(window)
			pair := [2]sngraph.NodeID{path.Nodes[0], path.Nodes[len(path.Edges)]}
			if len(path.Interval) > 0 {
				byPair[pair] = append(byPair[pair], path)
			}
		}
		tr := traversal.NewTraversalDuring(p.Graph, p.Direction, nil, window)
		p.expectReachability(t, seed, tr, byPair)
		addShortest(want, byPair, func(s allen.Set) bool { return slices.Equal(s, window) }, least)
		expectPaths(t, seed, p.shortest(t.Context(), tr, least), want, compared)
	}
	for name, count := range compared {
		if count < 200 {
			t.Errorf("only %d %s paths were compared", count, name)
		}
	}
}
