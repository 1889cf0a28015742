package flowpaths

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

func graphOf(nodes int, edges []sngraph.EdgeRow) *sngraph.Graph {
	e, rows := sngraph.NewGraph().Edit(), make([]sngraph.ObjectRow, nodes)
	for n := range rows {
		rows[n] = sngraph.ObjectRow{ID: fmt.Sprint("n", n), Label: "L", During: allen.Always()}
	}
	ok(e.AddObjects(rows))
	ok(e.AddEdges(edges))
	return e.Graph()
}

// puzzle is a random small graph with a random question about it.
type puzzle struct {
	*sngraph.Graph
	Search
	direction sngraph.Direction
	window    allen.Interval
}

func randomPuzzle(rng *rand.Rand, longest int) puzzle {
	nodes := 3 + rng.IntN(4)
	edges := make([]sngraph.EdgeRow, nodes*(1+rng.IntN(5)))
	for i := range edges {
		edges[i] = link(rng.IntN(nodes), rng.IntN(nodes), randomInterval(rng, longest))
		switch rng.IntN(30) {
		case 0:
			edges[i].During.End = allen.Forever
		case 1:
			edges[i].During.Start = allen.Beginning
		}
		if rng.IntN(2) == 0 {
			edges[i].ID, edges[i].Properties = fmt.Sprint(i), []sngraph.Property{{Name: "price", Value: float64(rng.IntN(5)) / 10}}
		}
	}
	some := func() (picked []sngraph.NodeID) {
		for _, n := range rng.Perm(nodes)[:[]int{0, 1, 1, 2}[rng.IntN(4)]] {
			picked = append(picked, sngraph.NodeID(n))
		}
		return picked
	}
	p := puzzle{graphOf(nodes, edges), Search{some(), some(), []int{0, 1, 1, 1, 2, 3}[rng.IntN(6)], []int{3, 4, Unbounded}[rng.IntN(3)]}, sngraph.Direction(rng.IntN(3)), allen.Always()}
	if rng.IntN(3) > 0 {
		p.window = randomInterval(rng, 60)
	}
	return p
}

func (p puzzle) joins(path Path) bool {
	return len(path.Edges) >= p.MinHops && len(path.Edges) <= p.MaxHops &&
		slices.Contains(orAll(p.Graph, p.From), path.Nodes[0]) && slices.Contains(orAll(p.Graph, p.To), path.Nodes[len(path.Edges)])
}

// arcs lists the edges that leave a node, without the graph's index.
func (p puzzle) arcs(n sngraph.NodeID) (arcs []sngraph.Arc) {
	for id, e := range p.Edges() {
		if e.From == n && p.direction != sngraph.Backward {
			arcs = append(arcs, sngraph.Arc{Edge: id, Node: e.To})
		} else if e.To == n && p.direction != sngraph.Forward {
			arcs = append(arcs, sngraph.Arc{Edge: id, Node: e.From})
		}
	}
	return arcs
}

// simplePaths lists all that the search allows, whatever their times, each with
// the intersection of its edges.
func (p puzzle) simplePaths() (paths []Path) {
	for n := range p.Nodes() {
		paths = append(paths, Path{[]sngraph.NodeID{n}, nil, allen.Set{allen.Always()}})
	}
	for i := 0; i < len(paths); i++ {
		path := paths[i]
		for _, arc := range p.arcs(path.Nodes[len(path.Edges)]) {
			if !slices.Contains(path.Nodes, arc.Node) {
				paths = append(paths, Path{append(slices.Clip(path.Nodes), arc.Node), append(slices.Clip(path.Edges), arc.Edge), path.Interval.Intersect(p.Edge(arc.Edge).Lifespan)})
			}
		}
	}
	return slices.DeleteFunc(paths, func(path Path) bool { return !p.joins(path) })
}

// chains returns every interval that is in some choice of one from each edge, neighbours intersecting.
func (p puzzle) chains(edges []sngraph.EdgeID, chosen []allen.Interval) (used allen.Set) {
	if len(edges) == 0 {
		return allen.NewSet(chosen...)
	}
	for _, i := range p.Edge(edges[0]).Lifespan {
		if i.Intersects(p.window) && (len(chosen) == 0 || i.Intersects(chosen[len(chosen)-1])) {
			used = used.Union(p.chains(edges[1:], append(slices.Clip(chosen), i)))
		}
	}
	return used
}

func collect[T any](found iter.Seq2[T, error]) (all []T) {
	for item, err := range found {
		all = append(all, must(item, err))
	}
	return all
}

func expectSame[T any](t *testing.T, what string, got, want []T, key func(T) string) int {
	t.Helper()
	keys := func(items []T) (keys []string) {
		for _, item := range items {
			keys = append(keys, key(item))
		}
		slices.Sort(keys)
		return keys
	}
	if !slices.Equal(keys(got), keys(want)) {
		t.Fatalf("%s:\n got %v\nwant %v", what, keys(got), keys(want))
	}
	return len(want)
}

func TestTraversalsEqualBruteForce(t *testing.T) {
	compared := map[string]int{}
	for seed := range uint64(1500) {
		rng := rand.New(rand.NewPCG(seed, 4))
		p, least := randomPuzzle(rng, 40), allen.Duration(1+rng.IntN(15))
		want, byPair := map[string][]Path{}, map[[2]sngraph.NodeID][]Path{}
		for _, path := range p.simplePaths() {
			if chain := p.chains(path.Edges, nil); len(path.Edges) == 0 {
				want["pairwise"] = append(want["pairwise"], path)
			} else if len(chain) > 0 {
				want["pairwise"] = append(want["pairwise"], Path{path.Nodes, path.Edges, chain})
			}
			if pair := [2]sngraph.NodeID{path.Nodes[0], path.Nodes[len(path.Edges)]}; path.Interval.Intersects(p.window) {
				want["continuous"] = append(want["continuous"], path)
				byPair[pair] = append(byPair[pair], Path{path.Nodes, path.Edges, path.Interval.Clip(p.window)})
			}
		}
		traversal := NewTraversal(p.Graph, p.direction, nil, p.window)
		p.expectReachability(t, seed, traversal, byPair)
		addShortest(want, byPair, func(s allen.Set) bool { return s.Covers(p.window) }, least)
		got := p.shortest(t.Context(), traversal, least)
		got["continuous"], got["pairwise"] = traversal.Continuous(t.Context(), p.Search), traversal.Pairwise(t.Context(), p.Search)
		expectPaths(t, seed, got, want, compared)
	}
	for name, count := range compared {
		if count < 500 {
			t.Errorf("only %d %s paths were compared", count, name)
		}
	}
}

// expectReachability checks each pair against its paths, whose intervals are clipped to the window.
func (p puzzle) expectReachability(t *testing.T, seed uint64, traversal *Traversal, byPair map[[2]sngraph.NodeID][]Path) {
	for _, from := range orAll(p.Graph, p.From) {
		for _, to := range slices.Repeat(orAll(p.Graph, p.To), 3) { // often enough to be answered from one flood
			var times allen.Set
			for _, path := range byPair[[2]sngraph.NodeID{from, to}] {
				times = times.Union(path.Interval)
			}
			if got := must(traversal.Reachability(t.Context(), from, to, p.MinHops, p.MaxHops)); !slices.Equal(got, times) {
				t.Fatalf("seed %d: %d reaches %d during %d, want %d", seed, from, to, got, times)
			}
		}
	}
}

// addShortest picks each pair's shortest paths of the three kinds by brute force.
func addShortest(want map[string][]Path, byPair map[[2]sngraph.NodeID][]Path, stable func(allen.Set) bool, least allen.Duration) {
	for _, paths := range byPair {
		first := slices.MinFunc(paths, func(a, b Path) int { return cmp.Compare(a.Interval[0].Start, b.Interval[0].Start) }).Interval[0].Start
		for name, fits := range map[string]func(allen.Set) bool{
			"earliest": func(s allen.Set) bool { return s[0].Start == first },
			"stable":   stable,
			"durable":  func(s allen.Set) bool { return s.Duration() >= least },
		} {
			fitting := slices.DeleteFunc(slices.Clone(paths), func(path Path) bool { return !fits(path.Interval) })
			for _, path := range fitting {
				if len(path.Edges) == len(fitting[0].Edges) { // they were found shortest first
					want[name] = append(want[name], path)
				}
			}
		}
	}
}

func (p puzzle) shortest(ctx context.Context, traversal *Traversal, least allen.Duration) map[string]iter.Seq2[Path, error] {
	return map[string]iter.Seq2[Path, error]{
		"earliest": traversal.EarliestShortest(ctx, p.Search), "stable": traversal.StableShortest(ctx, p.Search),
		"durable": traversal.DurableShortest(ctx, p.Search, least),
	}
}

// expectPaths compares those of each kind, and counts them.
func expectPaths(t *testing.T, seed uint64, got map[string]iter.Seq2[Path, error], want map[string][]Path, compared map[string]int) {
	for name, paths := range got {
		compared[name] += expectSame(t, fmt.Sprint("seed ", seed, " ", name), collect(paths), want[name], func(path Path) string { return fmt.Sprintf("%d", path) })
	}
}

// journeys lists all that an itinerary allows, or reports that there are too many.
func (p puzzle) journeys(it Itinerary) (all []Journey, complete bool) {
	for _, n := range orAll(p.Graph, p.From) {
		all = append(all, Journey{Nodes: []sngraph.NodeID{n}, Cost: new(0.0)})
	}
	for i := 0; i < len(all) && len(all) < 5000; i++ {
		j := all[i]
		for _, arc := range p.arcs(j.Nodes[len(j.Legs)]) {
			for _, leg := range p.Edge(arc.Edge).Lifespan {
				fits := p.window.Covers(leg) && (it.MaxWait != nil || !slices.Contains(j.Nodes, arc.Node))
				if len(j.Legs) > 0 {
					wait := leg.Start.Sub(j.Legs[len(j.Legs)-1].End)
					fits = fits && ((it.MinWait == nil && wait > 0) || (it.MinWait != nil && wait >= *it.MinWait)) && (it.MaxWait == nil || wait <= *it.MaxWait)
				}
				next := Journey{append(slices.Clip(j.Nodes), arc.Node), append(slices.Clip(j.Edges), arc.Edge), append(slices.Clip(j.Legs), leg), nil}
				if price, priced := p.Property(arc.Edge, "price").At(leg.Start).(float64); priced && j.Cost != nil {
					next.Cost = new((*j.Cost*10 + price*10) / 10)
				}
				if fits && (!it.NeedsCosts() || (next.Cost != nil && (it.MaxCost == nil || *next.Cost <= *it.MaxCost))) {
					all = append(all, next)
				}
			}
		}
	}
	complete = len(all) < 5000
	return slices.DeleteFunc(all, func(j Journey) bool { return len(j.Legs) == 0 || !p.joins(Path{Nodes: j.Nodes, Edges: j.Edges}) }), complete
}

func compareJourneys(goal Goal, a, b Journey) int {
	ends := func(j Journey) (allen.Instant, allen.Instant) { return j.Legs[0].Start, j.Legs[len(j.Legs)-1].End }
	aStart, aEnd := ends(a)
	bStart, bEnd := ends(b)
	if goal == Cheapest {
		return cmp.Compare(*a.Cost, *b.Cost)
	}
	return []int{cmp.Compare(aEnd, bEnd), cmp.Compare(bStart, aStart), cmp.Compare(bEnd, aEnd), cmp.Compare(aEnd.Sub(aStart), bEnd.Sub(bStart)), len(a.Legs) - len(b.Legs)}[goal]
}

func TestJourneysEqualBruteForce(t *testing.T) {
	compared := 0
	for seed := range uint64(25_000) {
		rng := rand.New(rand.NewPCG(seed, 5))
		p := randomPuzzle(rng, 6)
		it := Itinerary{Goal: Goal(rng.IntN(6)), TradeOff: rng.IntN(4) == 0, Window: p.window, MinLegs: p.MinHops, MaxLegs: p.MaxHops, Cost: "price"}
		if rng.IntN(3) == 0 {
			it.MinWait = new(allen.Duration(rng.IntN(3)))
		}
		if rng.IntN(3) == 0 {
			it.MaxWait = new(allen.Duration(2 + rng.IntN(15)))
		}
		if rng.IntN(5) == 0 {
			it.MaxCost = new(float64(rng.IntN(8)) / 10)
		}
		all, complete := p.journeys(it)
		if !complete || len(p.PropertyNames()) == 0 {
			continue
		}
		want := slices.DeleteFunc(slices.Clone(all), func(j Journey) bool {
			return slices.ContainsFunc(all, func(other Journey) bool {
				if measure := compareJourneys(it.Goal, other, j); !it.TradeOff {
					return measure < 0
				} else if cost := compareJourneys(Cheapest, other, j); measure <= 0 && cost <= 0 {
					return measure < 0 || cost < 0
				}
				return false
			})
		})
		endpoints := []Endpoints{{orAll(p.Graph, p.From), orAll(p.Graph, p.To)}}
		if from := endpoints[0].From; rng.IntN(2) == 0 {
			endpoints = []Endpoints{{from[:1], endpoints[0].To}, {from[1:], endpoints[0].To}}
		}
		got := collect(NewTimetable(p.Graph, p.direction, nil).Journeys(t.Context(), endpoints, it))
		compared += expectSame(t, fmt.Sprintf("seed %d, %+v", seed, it), got, want, func(j Journey) string {
			return fmt.Sprintf("%d%d%d%v", j.Nodes, j.Edges, j.Legs, *cmp.Or(j.Cost, new(-1.0)))
		})
		if it.TradeOff && !slices.IsSortedFunc(got, func(a, b Journey) int { return compareJourneys(Cheapest, a, b) }) {
			t.Fatalf("seed %d: not cheapest first", seed)
		}
	}
	if compared < 10_000 {
		t.Errorf("only %d journeys were compared", compared)
	}
}

// Every way on from the hub but one leads back to it, through more detours than
// could ever be listed.
func TestDetoursThatMustRepeatANodeAreNotExplored(t *testing.T) {
	const source, hub, target, nodes = 0, 1, 2, 30
	edges := []sngraph.EdgeRow{link(source, hub, between(0, 1)), link(hub, target, between(1000, 1001))}
	for at := 2; at < 200; at += 2 {
		for a := 3; a < nodes; a++ {
			edges = append(edges, link(hub, a, between(at, at+1)), link(a, hub, between(at, at+1)), link(a, 3+(a*at)%(nodes-3), between(at, at+1)))
		}
	}
	it := Itinerary{Window: allen.Always(), MaxLegs: Unbounded}
	found := collect(NewTimetable(graphOf(nodes, edges), sngraph.Forward, nil).Journeys(t.Context(), []Endpoints{{[]sngraph.NodeID{source}, []sngraph.NodeID{target}}}, it))
	if len(found) != 1 {
		t.Errorf("%d journeys", len(found))
	}
}

// The puzzles are too small to fill a guide's tables, or to fool its sieves. A search
// with no target has no guide, and the puzzles compare that one with brute force.
func TestAGuideLosesNoPathInALargerGraph(t *testing.T) {
	const nodes = 600
	compared := 0
	for seed := range uint64(12) {
		rng := rand.New(rand.NewPCG(seed, 11))
		edges := make([]sngraph.EdgeRow, 5*nodes)
		for i := range edges {
			edges[i] = link(rng.IntN(nodes), rng.IntN(nodes), randomInterval(rng, 60))
		}
		some := func() (picked []sngraph.NodeID) {
			for _, n := range rng.Perm(nodes)[:1+rng.IntN(2)*rng.IntN(30)] {
				picked = append(picked, sngraph.NodeID(n))
			}
			return picked
		}
		traversal := NewTraversal(graphOf(nodes, edges), sngraph.Direction(2*rng.IntN(2)), nil, allen.Always())
		for _, find := range []func(context.Context, Search) iter.Seq2[Path, error]{traversal.Continuous, traversal.Pairwise} {
			search := Search{From: some(), MinHops: rng.IntN(5), MaxHops: 4 + rng.IntN(3)}
			all := collect(find(t.Context(), search))
			for range 5 {
				search.To = some()
				want := slices.DeleteFunc(slices.Clone(all), func(p Path) bool { return !slices.Contains(search.To, p.Nodes[len(p.Edges)]) })
				if got := collect(find(t.Context(), search)); fmt.Sprintf("%d", got) != fmt.Sprintf("%d", want) {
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
