package tgql

import (
	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/algebra"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

// resultGraph returns the graph of the nodes, edges, steps and paths that a query selects.
func (x *execution) resultGraph(e *syntax.ResultGraph) *sngraph.Graph {
	_, rows, _ := x.planSelect(e.Query)
	var answered, placed bool
	g, err := algebra.Subgraph(algebra.WithBudget(x.ctx, x.charge), x.g, func(yield func(algebra.Match) bool) {
		for row := range rows {
			answered = true
			for _, m := range x.appendMatches(nil, row) {
				placed = true
				m.During = m.During.Intersect(x.period)
				if !m.During.Empty() && !yield(m) {
					return
				}
			}
		}
	})
	x.check()
	abortIf(err)
	if answered && !placed {
		x.fail(e, "a graph is made of nodes, edges, steps and paths, and these rows hold none: select s rather than s.id")
	}
	return g
}

// appendMatches appends the parts of the graph that a value holds, each with its time.
func (x *execution) appendMatches(found []algebra.Match, v any) []algebra.Match {
	x.tick()
	add := func(times allen.Set, nodes []sngraph.NodeID, edges ...sngraph.EdgeID) {
		for _, during := range times {
			found = append(found, algebra.Match{Nodes: nodes, Edges: edges, During: during})
		}
	}
	switch v := v.(type) {
	case sngraph.NodeID:
		add(x.g.Node(v).Lifespan, []sngraph.NodeID{v})
	case pathNode:
		if v.clip == nil {
			return x.appendMatches(found, v.NodeID)
		}
		add(v.clip, []sngraph.NodeID{v.NodeID})
	case sngraph.EdgeID:
		add(x.g.EdgeLifespan(v), nil, v)
	case flowpaths.Step:
		add(allen.Set{v.Episode}, []sngraph.NodeID{v.Node})
	case []any:
		for _, item := range v {
			found = x.appendMatches(found, item)
		}
	case map[string]any:
		for _, item := range v {
			found = x.appendMatches(found, item)
		}
	case *path:
		if v.timeless {
			return x.appendMatches(found, []any{listOf(v.nodes), listOf(v.edges)})
		}
		add(v.interval, v.passed())
		chosen := v.chosenIntervals()
		for i, e := range v.route() {
			times := v.interval
			if v.steps == nil && chosen != nil {
				times = allen.Set{chosen[i]}
			}
			add(times, nil, e)
		}
	}
	return found
}
