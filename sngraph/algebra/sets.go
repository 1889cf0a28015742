package algebra

import (
	"context"
	"fmt"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Resolvers say what holds while both operands give a thing a Value.
type Resolvers struct {
	Attributes, Properties map[string]Resolver // of Objects and of edges, by name
	Default                Resolver            // nil is [Left]
}

// Union returns what is in either graph. Objects are the same if their ids
// are, and edges if their ends, types and ids are.
func Union(ctx context.Context, g, h *sngraph.Graph, r Resolvers) (*sngraph.Graph, error) {
	return newOutput(ctx).join(g, h, r, allen.Set.Union)
}

// Intersection returns what is in both graphs, with the Values of both.
func Intersection(ctx context.Context, g, h *sngraph.Graph, r Resolvers) (*sngraph.Graph, error) {
	return newOutput(ctx).join(g, h, r, allen.Set.Intersect)
}

// Difference returns what is in g while it is not in h. An edge goes with
// either of its ends.
func Difference(ctx context.Context, g, h *sngraph.Graph) (*sngraph.Graph, error) {
	return newOutput(ctx).rewrite(g, func(n sngraph.NodeID, lifespan allen.Set, histories []sngraph.History) (allen.Set, []sngraph.History) {
		if twin, found := h.Lookup(g.Node(n).ID); found {
			lifespan = lifespan.Subtract(h.Node(twin).Lifespan)
		}
		return lifespan, histories
	}, unchanged) // an edge of h has its ends in h, so it goes with them
}

func (o *output) join(g, h *sngraph.Graph, r Resolvers, lifespanOf func(a, b allen.Set) allen.Set) (*sngraph.Graph, error) {
	left, right := o.read(g), o.read(h)
	nodeTwins := make([]sngraph.NodeID, g.NodeCount())
	for n, node := range g.Nodes() {
		twin, found := h.Lookup(node.ID)
		attributes, other := left.histories(n), sngraph.Node{}
		nodeTwins[n] = absent
		if found {
			nodeTwins[n], other = twin, h.Node(twin)
			if other.Label != node.Label {
				return nil, fmt.Errorf("%q is a %s in one graph and a %s in the other", node.ID, node.Label, other.Label)
			}
			attributes = o.combine(attributes, right.histories(twin), r.Attributes, r.Default)
		}
		node.Lifespan = lifespanOf(node.Lifespan, other.Lifespan)
		o.identify(left, n, o.addNode(node, attributes))
		if found {
			o.identify(right, twin, left.numbers[n])
		}
		if !o.spend(0) {
			return nil, o.err
		}
	}
	for n, node := range h.Nodes() {
		if _, found := g.Lookup(node.ID); !found && o.spend(0) {
			node.Lifespan = lifespanOf(nil, node.Lifespan)
			o.identify(right, n, o.addNode(node, right.histories(n)))
		}
	}

	twins, joined := o.edgeTwins(g, h, nodeTwins), make([]bool, h.EdgeCount())
	o.copyEdges(left, func(e sngraph.EdgeID, lifespan allen.Set, properties []sngraph.History) (allen.Set, []sngraph.History) {
		twin := twins[e]
		if twin == absent {
			return lifespanOf(lifespan, nil), properties
		}
		joined[twin] = true
		return lifespanOf(lifespan, h.EdgeLifespan(twin)), o.combine(properties, h.Properties(twin), r.Properties, r.Default)
	})
	for e, edge := range h.Edges() {
		if joined[e] || !o.spend(0) {
			continue
		}
		edge.Lifespan = lifespanOf(nil, edge.Lifespan)
		if len(edge.Lifespan) > 0 {
			o.addEdge(right, edge, h.Properties(e))
		}
	}
	return o.finish()
}

// edgeTwins finds each edge of g in h. Going Object by Object keeps the table small.
func (m *meter) edgeTwins(g, h *sngraph.Graph, nodeTwins []sngraph.NodeID) []sngraph.EdgeID {
	twins := make([]sngraph.EdgeID, g.EdgeCount())
	for e := range twins {
		twins[e] = absent
	}
	leaving, twinLeaving := g.Adjacency(sngraph.Forward), h.Adjacency(sngraph.Forward)
	for n := range g.Nodes() {
		if nodeTwins[n] == absent || !m.spend(0) {
			continue
		}
		arcs := twinLeaving.Of(nodeTwins[n])
		byKey := make(map[EdgeKey]sngraph.EdgeID, len(arcs))
		for _, arc := range arcs {
			edge := h.Edge(arc.Edge)
			byKey[EdgeKey{To: edge.To, Type: edge.Type, ID: edge.ID}] = arc.Edge
		}
		for _, arc := range leaving.Of(n) {
			edge := g.Edge(arc.Edge)
			if twin, found := byKey[EdgeKey{To: nodeTwins[edge.To], Type: edge.Type, ID: edge.ID}]; found {
				twins[arc.Edge] = twin
			}
		}
	}
	return twins
}
