package traversal

import (
	"context"
	"iter"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths/internal/searchutil"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Reachability returns the times in the window at which some path joins two
// nodes, not necessarily the same one throughout.
func (t *Traversal) Reachability(ctx context.Context, from, to sngraph.NodeID, minHops, maxHops int) (allen.Set, error) {
	lim := &searchutil.Limiter{Ctx: ctx}
	times := t.reachability(lim, from, to, minHops, maxHops)
	return times, lim.Err
}

func (t *Traversal) reachability(lim *searchutil.Limiter, from, to sngraph.NodeID, minHops, maxHops int) allen.Set {
	if from == to {
		if minHops > 0 {
			return nil
		}
		return t.graph.Node(from).Lifespan.Intersect(t.window)
	}
	var times allen.Set
	if all := t.fromSource.of(from, maxHops, func() *timesAt { return t.reachAll(lim, from, t.ahead, maxHops) }); all != nil {
		times = all.of(to)
	} else if all := t.toTarget.of(to, maxHops, func() *timesAt { return t.reachAll(lim, to, t.behind, maxHops) }); all != nil {
		times = all.of(from)
	} else {
		times = t.meet(lim, from, to, maxHops)
	}
	if lim.Err != nil {
		t.fromSource, t.toTarget = fanOut{}, fanOut{}
	}
	if minHops <= 1 {
		return times
	}
	// A long enough walk need not contain a long enough path, so those must be found.
	var found allen.Set
	search := Search{From: []sngraph.NodeID{from}, To: []sngraph.NodeID{to}, MinHops: minHops, MaxHops: maxHops}
	unfound := func(buffer, times, lifespan allen.Set) allen.Set {
		return together(buffer, times.Subtract(found), lifespan)
	}
	t.enumerate(lim, search, times, unfound, func(path Path) bool {
		found = found.Union(path.Interval)
		return !slices.Equal(found, times)
	})
	return found
}

// fanOut notices a run of questions about one node, and then answers for all
// the nodes at the other end at once.
type fanOut struct {
	node          sngraph.NodeID
	maxHops, asks int
	all           *timesAt
}

func (f *fanOut) of(n sngraph.NodeID, maxHops int, compute func() *timesAt) *timesAt {
	const worthwhile = 8
	if f.node != n || f.maxHops != maxHops {
		*f = fanOut{node: n, maxHops: maxHops}
	}
	f.asks++
	if f.asks == worthwhile {
		f.all = compute()
	}
	return f.all
}

// breadthFirst is a breadth-first search of every instant at once.
type breadthFirst struct {
	arcs           *sngraph.Adjacency
	seen, frontier *timesAt
}

func (t *Traversal) newBreadthFirst(n sngraph.NodeID, arcs *sngraph.Adjacency) *breadthFirst {
	start := []sngraph.NodeID{n}
	return &breadthFirst{arcs: arcs, seen: t.start(start, t.window), frontier: t.start(start, t.window)}
}

// advance goes one hop on at the live times, and returns those at which it got anywhere new.
func (t *Traversal) advance(lim *searchutil.Limiter, w *breadthFirst, live allen.Set) allen.Set {
	var moving []allen.Interval
	reached := t.propagate(lim, w.frontier, w.arcs, together, nil)
	w.frontier = newTimesAt(reached.len())
	for _, at := range reached.entries {
		if times := at.times.Intersect(live).Subtract(w.seen.of(at.node)); len(times) > 0 {
			w.frontier.add(at.node, times)
			w.seen.add(at.node, times)
			moving = append(moving, times...)
		}
	}
	lim.Holding(entryBytes * (w.seen.len() + w.frontier.len()))
	return allen.NewSet(moving...)
}

func (t *Traversal) reachAll(lim *searchutil.Limiter, n sngraph.NodeID, arcs *sngraph.Adjacency, maxHops int) *timesAt {
	w, live := t.newBreadthFirst(n, arcs), t.window
	for hops := 0; hops < maxHops && len(live) > 0; hops++ {
		live = t.advance(lim, w, live)
	}
	return w.seen
}

// meet searches from both ends. An instant is settled once the two meet at it,
// or once either has nowhere left to go.
func (t *Traversal) meet(lim *searchutil.Limiter, from, to sngraph.NodeID, maxHops int) (found allen.Set) {
	a, b, live := t.newBreadthFirst(from, t.ahead), t.newBreadthFirst(to, t.behind), t.window
	for hops := 0; hops < maxHops && len(live) > 0; hops++ {
		if b.frontier.len() < a.frontier.len() {
			a, b = b, a
		}
		live = t.advance(lim, a, live)
		for _, at := range a.frontier.entries {
			if both := at.times.Intersect(b.seen.of(at.node)); len(both) > 0 {
				found = found.Union(both)
			}
		}
		live = live.Subtract(found)
	}
	return found
}

// EarliestShortest yields, for each pair of nodes, the paths with the fewest
// edges at the first instant in the window when any path joins them.
func (t *Traversal) EarliestShortest(ctx context.Context, search Search) iter.Seq2[Path, error] {
	return t.shortest(ctx, search, together, func(reachable allen.Set) allen.Set {
		return allen.Set{{Start: reachable[0].Start, End: reachable[0].Start + 1}}
	})
}

// StableShortest yields, for each pair of nodes, the paths with the fewest edges
// among those that exist throughout the window.
func (t *Traversal) StableShortest(ctx context.Context, search Search) iter.Seq2[Path, error] {
	return t.shortestThatLast(ctx, search, func(times allen.Set) bool {
		return coversAll(times, t.window)
	})
}

// DurableShortest yields, for each pair of nodes, the paths with the fewest edges
// among those that exist for a total time in the window. An open end counts up
// to the graph's present.
func (t *Traversal) DurableShortest(ctx context.Context, search Search, total allen.Duration) iter.Seq2[Path, error] {
	return t.shortestThatLast(ctx, search, func(times allen.Set) bool { return times.Elapsed(t.graph.Now()) >= total })
}

func (t *Traversal) shortestThatLast(ctx context.Context, search Search, enough func(allen.Set) bool) iter.Seq2[Path, error] {
	lasting := func(buffer, times, lifespan allen.Set) allen.Set {
		if longer := together(buffer, times, lifespan); enough(longer[len(buffer):]) {
			return longer
		}
		return buffer
	}
	return t.shortest(ctx, search, lasting, func(reachable allen.Set) allen.Set { return lasting(nil, reachable, reachable) })
}

// shortest finds paths at the times that choose picks from those when a pair is joined at all.
func (t *Traversal) shortest(ctx context.Context, search Search, carry carry, choose func(reachable allen.Set) allen.Set) iter.Seq2[Path, error] {
	return searchutil.Iterate(ctx, func(lim *searchutil.Limiter, emit func(Path) bool) {
		targets := searchutil.OrAll(t.graph, search.To)
		for _, from := range searchutil.OrAll(t.graph, search.From) {
			for _, to := range targets {
				times := t.reachability(lim, from, to, search.MinHops, search.MaxHops)
				if lim.Stopped() {
					return
				}
				if len(times) == 0 {
					continue
				}
				pair := Search{From: []sngraph.NodeID{from}, To: []sngraph.NodeID{to}, MinHops: search.MinHops, MaxHops: search.MaxHops}
				if !t.shortestOfPair(lim, pair, choose(times), carry, emit) {
					return
				}
			}
		}
	})
}

func (t *Traversal) shortestOfPair(lim *searchutil.Limiter, pair Search, times allen.Set, carry carry, emit func(Path) bool) (more bool) {
	longest, found := min(pair.MaxHops, t.graph.NodeCount()-1), false
	for hops := max(pair.MinHops, t.fewestHops(lim, pair, times, carry)); hops <= longest && !found; hops++ {
		pair.MinHops, pair.MaxHops = hops, hops
		if !t.enumerate(lim, pair, times, carry, func(path Path) bool {
			found, path.Interval = true, t.coexistence(path).Intersect(t.window)
			return emit(path)
		}) {
			return false
		}
	}
	return true
}

// fewestHops searches breadth first, keeping at each node the sets of times that
// are not inside one that got there as soon. It returns Unbounded for no path.
func (t *Traversal) fewestHops(lim *searchutil.Limiter, pair Search, times allen.Set, carry carry) int {
	type arrival struct {
		node  sngraph.NodeID
		times allen.Set
	}
	frontier, kept, size := []arrival{{node: pair.From[0], times: times}}, map[sngraph.NodeID][]allen.Set{}, 0
	for hops := 0; hops <= pair.MaxHops && len(frontier) > 0 && len(times) > 0; hops++ {
		if slices.ContainsFunc(frontier, func(a arrival) bool { return a.node == pair.To[0] }) {
			return hops
		}
		var next []arrival
		for _, a := range frontier {
			for _, arc := range t.ahead.Of(a.node) {
				on := carry(nil, a.times, t.graph.EdgeLifespan(arc.Edge))
				covers := func(earlier allen.Set) bool {
					return lim.Stopped() || coversAll(earlier, on)
				}
				if len(on) > 0 && !lim.Stopped() && !slices.ContainsFunc(kept[arc.Node], covers) {
					kept[arc.Node], next = append(kept[arc.Node], on), append(next, arrival{node: arc.Node, times: on})
					size += entryBytes + 16*len(on)
				}
			}
			lim.Holding(size)
		}
		frontier = next
	}
	return Unbounded
}

func coversAll(times, parts allen.Set) bool {
	for _, part := range parts {
		if !times.Covers(part) {
			return false
		}
	}
	return true
}
