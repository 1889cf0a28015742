package traversal

import (
	"context"
	"iter"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths/internal/searchutil"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Path is a sequence of edges with no node twice.
type Path struct {
	Nodes    []sngraph.NodeID
	Edges    []sngraph.EdgeID
	Interval allen.Set
}

// Traversal searches some edges of a graph during a window. It is for one goroutine.
type Traversal struct {
	graph         *sngraph.Graph
	ahead, behind *sngraph.Adjacency
	window        allen.Set

	fromSource, toTarget fanOut
	crossings            []crossing // scratch space
}

// NewTraversal follows the edges of the given types, or of all if none is given.
func NewTraversal(g *sngraph.Graph, direction sngraph.Direction, types []string, window allen.Interval) *Traversal {
	return NewTraversalDuring(g, direction, types, allen.NewSet(window))
}

// NewTraversalDuring is [NewTraversal] for a window that may have gaps.
func NewTraversalDuring(g *sngraph.Graph, direction sngraph.Direction, types []string, window allen.Set) *Traversal {
	return &Traversal{graph: g, ahead: g.Adjacency(direction, types...), behind: g.Adjacency(direction.Reverse(), types...), window: window}
}

// carry appends to a buffer the times at which a path can go on after taking an
// edge, given those before it. It works from either end of the path, more times
// in never give fewer out, and none come out of an edge that they do not meet.
type carry func(buffer, times, lifespan allen.Set) allen.Set

func together(buffer, times, lifespan allen.Set) allen.Set {
	if len(lifespan) > 4 && len(times) > 0 {
		lifespan = lifespan.Meeting(times.Hull())
	}
	return times.AppendIntersect(buffer, lifespan)
}

func (t *Traversal) pairwise(buffer, times, lifespan allen.Set) allen.Set {
	for _, i := range lifespan.Meeting(t.window.Hull()).Meeting(times.Hull()) {
		if times.Intersects(i) && (len(t.window) == 1 || t.window.Intersects(i)) {
			buffer = append(buffer, i)
		}
	}
	return buffer
}

// Continuous yields the paths whose edges all exist at some instant of the
// window. A path's interval is all the time when they do, in the window or not.
func (t *Traversal) Continuous(ctx context.Context, search Search) iter.Seq2[Path, error] {
	return searchutil.Iterate(ctx, func(lim *searchutil.Limiter, emit func(Path) bool) {
		t.enumerate(lim, search, t.window, together, func(path Path) bool {
			path.Interval = t.coexistence(path)
			return emit(path)
		})
	})
}

func (t *Traversal) coexistence(path Path) allen.Set {
	times := t.graph.Node(path.Nodes[0]).Lifespan
	for _, e := range path.Edges {
		times = together(nil, times, t.graph.EdgeLifespan(e))
	}
	return times
}

// Pairwise yields the paths on which an interval that meets the window can be
// chosen from each edge so that neighbours intersect. A path's interval is the
// union of all that can be so chosen.
func (t *Traversal) Pairwise(ctx context.Context, search Search) iter.Seq2[Path, error] {
	return searchutil.Iterate(ctx, func(lim *searchutil.Limiter, emit func(Path) bool) {
		t.enumerate(lim, search, t.window, t.pairwise, func(path Path) bool {
			chosen, times := make([]allen.Set, len(path.Edges)), t.window
			for i, e := range path.Edges {
				times = t.pairwise(nil, times, t.graph.EdgeLifespan(e))
				chosen[i] = times
			}
			path.Interval = nil
			if len(chosen) == 0 {
				path.Interval = t.coexistence(path)
			}
			for _, candidates := range slices.Backward(chosen) {
				times = t.pairwise(nil, times, candidates)
				path.Interval = path.Interval.Union(times)
			}
			return emit(path)
		})
	})
}

// enumerate searches depth first, from the given times. Each path that it emits
// has, as its interval, the times that were carried to its end.
func (t *Traversal) enumerate(lim *searchutil.Limiter, search Search, times allen.Set, carry carry, emit func(Path) bool) (more bool) {
	search.MaxHops = min(search.MaxHops, t.graph.NodeCount()-1)
	if search.MinHops > search.MaxHops {
		return true
	}
	d := depthFirst{Traversal: t, Limiter: lim, Search: search, carry: carry, emit: emit, viable: t.newPruningTable(lim, search, times, carry)}
	sources := search.From
	if promising, known := d.viable[0]; known && sources == nil {
		sources = make([]sngraph.NodeID, promising.len())
		for i, entry := range promising.entries {
			sources[i] = entry.node
		}
		slices.Sort(sources)
	}
	if search.To != nil {
		d.targets = t.start(search.To, times)
	}
	for _, n := range searchutil.OrAll(t.graph, sources) {
		if start := t.graph.Node(n).Lifespan.Intersect(times); !d.visit(n, start) {
			return false
		}
	}
	return lim.Err == nil
}

type depthFirst struct {
	*Traversal
	*searchutil.Limiter
	Search
	carry   carry
	emit    func(Path) bool
	viable  pruningTable
	targets *timesAt

	nodes   []sngraph.NodeID
	edges   []sngraph.EdgeID
	buffers []allen.Set // one for each depth
}

func (d *depthFirst) visit(n sngraph.NodeID, times allen.Set) (more bool) {
	depth := len(d.nodes)
	if promising, known := d.viable[depth]; len(times) == 0 || (known && !overlap(promising.of(n), times)) || slices.Contains(d.nodes, n) {
		return true
	}
	d.nodes = append(d.nodes, n)
	defer func() { d.nodes = d.nodes[:depth] }()
	if depth >= d.MinHops && (d.To == nil || d.targets.of(n) != nil) {
		if !d.emit(Path{Nodes: slices.Clone(d.nodes), Edges: slices.Clone(d.edges[:depth]), Interval: slices.Clone(times)}) {
			return false
		} else if len(d.To) == 1 {
			return true // it cannot come here again
		}
	}
	if depth == d.MaxHops {
		return true
	}
	if depth == len(d.buffers) {
		d.buffers, d.edges = append(d.buffers, nil), append(d.edges, 0)
	}
	promising := d.viable[depth+1]
	for _, arc := range d.ahead.Of(n) {
		if d.Stopped() {
			return false
		} else if promising != nil && promising.of(arc.Node) == nil { // spares reading the edge
			continue
		}
		d.edges[depth], d.buffers[depth] = arc.Edge, d.carry(d.buffers[depth][:0], times, d.graph.EdgeLifespan(arc.Edge))
		if !d.visit(arc.Node, d.buffers[depth]) {
			return false
		}
	}
	return true
}

func overlap(a, b allen.Set) bool { return slices.ContainsFunc(b, a.Intersects) }
