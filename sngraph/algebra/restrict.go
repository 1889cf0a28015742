package algebra

import (
	"context"
	"iter"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Trim returns the part of a graph inside an interval.
func Trim(ctx context.Context, g *sngraph.Graph, during allen.Interval) (*sngraph.Graph, error) {
	return newOutput(ctx).rewrite(g, clipTo[sngraph.NodeID](during), clipTo[sngraph.EdgeID](during))
}

func clipTo[ID any](during allen.Interval) change[ID] {
	return func(_ ID, lifespan allen.Set, histories []sngraph.History) (allen.Set, []sngraph.History) {
		return lifespan.Clip(during), histories
	}
}

// Match is some Objects and edges, and a time when they fit a pattern.
type Match struct {
	Nodes  []sngraph.NodeID
	Edges  []sngraph.EdgeID
	During allen.Interval
}

// Subgraph keeps each Object and edge while it is in a match. An edge brings its ends.
func Subgraph(ctx context.Context, g *sngraph.Graph, matches iter.Seq[Match]) (*sngraph.Graph, error) {
	o := newOutput(ctx)
	if !o.spend(selectionSize * (g.NodeCount() + g.EdgeCount())) {
		return nil, o.err
	}
	nodes, edges := make(selection[sngraph.NodeID], g.NodeCount()), make(selection[sngraph.EdgeID], g.EdgeCount())
	for m := range matches {
		grown := 0
		for _, n := range m.Nodes {
			grown += nodes.add(n, m.During)
		}
		for _, e := range m.Edges {
			edge := g.Edge(e)
			for _, during := range edge.Lifespan.Meeting(m.During) {
				during = during.Intersect(m.During)
				grown += edges.add(e, during) + nodes.add(edge.From, during) + nodes.add(edge.To, during)
			}
		}
		if !o.spend(intervalSize * grown) {
			break
		}
	}
	return o.rewrite(g, nodes.restrict, edges.restrict)
}

// selection holds, in no order, the times at which each thing was matched.
type selection[ID ~int32] [][]allen.Interval

// add returns by how many intervals the selection grew.
func (s selection[ID]) add(id ID, during allen.Interval) int {
	times, before := s[id], len(s[id])
	if before > 0 && times[before-1].Covers(during) {
		return 0
	}
	if before >= 16 && before == cap(times) { // many matches may say the same
		joined := allen.NewSet(times...)
		times = append(make([]allen.Interval, 0, 2*len(joined)), joined...)
	}
	s[id] = append(times, during)
	return len(s[id]) - before
}

func (s selection[ID]) restrict(id ID, lifespan allen.Set, histories []sngraph.History) (allen.Set, []sngraph.History) {
	return lifespan.Intersect(allen.NewSet(s[id]...)), histories
}

// NodesWhere matches each Object in the states that pass a test.
func NodesWhere(g *sngraph.Graph, test func(sngraph.NodeID, State) bool) iter.Seq[Match] {
	return func(yield func(Match) bool) {
		in := new(output).read(g)
		for n, node := range g.Nodes() {
			for during, attributes := range sngraph.States(node.Lifespan, in.histories(n)) {
				if test(n, State{During: during, Properties: attributes}) && !yield(Match{Nodes: []sngraph.NodeID{n}, During: during}) {
					return
				}
			}
		}
	}
}

// EdgesWhere matches each edge in the states that pass a test.
func EdgesWhere(g *sngraph.Graph, test func(sngraph.EdgeID, State) bool) iter.Seq[Match] {
	return func(yield func(Match) bool) {
		for e, edge := range g.Edges() {
			for during, properties := range sngraph.States(edge.Lifespan, g.Properties(e)) {
				if test(e, State{During: during, Properties: properties}) && !yield(Match{Edges: []sngraph.EdgeID{e}, During: during}) {
					return
				}
			}
		}
	}
}
