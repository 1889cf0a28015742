package traversal

import (
	"context"
	"iter"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths/internal/searchutil"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// AlphaPath is a path with no node twice, and one interval chosen from the
// lifespan of each edge. The intervals may lie to each other in any way.
type AlphaPath struct {
	Nodes     []sngraph.NodeID
	Edges     []sngraph.EdgeID
	Intervals []allen.Interval
}

// AlphaPaths yields a path for each choice of intervals that meet the window.
// They are not clipped. A path has at least one edge.
func AlphaPaths(ctx context.Context, g *sngraph.Graph, arcs *sngraph.Adjacency, window allen.Interval, search Search) iter.Seq2[AlphaPath, error] {
	return searchutil.Iterate(ctx, func(lim *searchutil.Limiter, emit func(AlphaPath) bool) {
		s := alphaSearch{
			Search: search, Limiter: lim, graph: g, arcs: arcs, window: window, emit: emit,
			targets: searchutil.NewNodeSet(g, search.To), onPath: map[sngraph.NodeID]bool{},
		}
		for _, source := range searchutil.OrAll(g, search.From) {
			if !s.visit(source) {
				return
			}
		}
	})
}

// alphaSearch finds each route once, depth first, and only then chooses its
// intervals, so that a dead end is not tried again for every choice.
type alphaSearch struct {
	Search
	*searchutil.Limiter
	graph   *sngraph.Graph
	arcs    *sngraph.Adjacency
	window  allen.Interval
	targets searchutil.NodeSet
	emit    func(AlphaPath) bool

	nodes  []sngraph.NodeID
	edges  []sngraph.EdgeID
	onPath map[sngraph.NodeID]bool
}

func (s *alphaSearch) visit(n sngraph.NodeID) (more bool) {
	hops := len(s.edges)
	s.nodes = append(s.nodes[:hops], n)
	s.onPath[n] = true
	defer delete(s.onPath, n)
	wanted := hops >= max(s.MinHops, 1) && s.targets.Has(n)
	if s.Stopped() || (wanted && !s.choose(make([]allen.Interval, 0, hops))) {
		return false
	}
	if hops >= s.MaxHops {
		return true
	}
	for _, arc := range s.arcs.Of(n) {
		if s.onPath[arc.Node] || !s.graph.EdgeLifespan(arc.Edge).Intersects(s.window) {
			continue
		}
		s.edges = append(s.edges, arc.Edge)
		if !s.visit(arc.Node) {
			return false
		}
		s.edges = s.edges[:hops]
	}
	return true
}

// choose emits the current route with each way of completing the chosen intervals.
func (s *alphaSearch) choose(chosen []allen.Interval) (more bool) {
	if len(chosen) == len(s.edges) {
		return !s.Stopped() && s.emit(AlphaPath{Nodes: slices.Clone(s.nodes), Edges: slices.Clone(s.edges), Intervals: slices.Clone(chosen)})
	}
	for _, interval := range s.graph.EdgeLifespan(s.edges[len(chosen)]).Meeting(s.window) {
		if !s.choose(append(chosen, interval)) {
			return false
		}
	}
	return true
}
