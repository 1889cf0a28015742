package sngraph

import (
	"maps"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
)

// Builder makes a graph from whole histories, without the sorting that rows
// need. It cuts each edge to its ends, and each Value to its owner.
type Builder struct {
	editor *Editor
	edges  EdgeID
}

// NewBuilder starts an empty graph.
func NewBuilder() *Builder { return &Builder{editor: NewGraph().Edit()} }

// Graph returns what has been built.
func (b *Builder) Graph() *Graph { return b.editor.Graph() }

// AddNode adds an Object, whose id must be new.
func (b *Builder) AddNode(node Node, attributes []History) (NodeID, error) {
	if node.ID == "" || node.Label == "" || len(node.Lifespan) == 0 {
		return 0, violation(WellFormed, 0, "an Object needs an id, a label and a lifespan")
	}
	n, added := b.editor.nodeWithID(node.ID)
	if added.Label != "" {
		return 0, violation(UniqueID, 0, "%q is already a %s and cannot also be a new %s", node.ID, added.Label, node.Label)
	}
	*added = node
	kept, err := clipHistories(node.Lifespan, attributes)
	for _, h := range kept {
		*b.editor.timeline(n, h.Name) = h.Timeline
	}
	return n, err
}

// MarkFed says that an Object has readings of a variable, so that a segment
// matches [SensorLabel].
func (b *Builder) MarkFed(n NodeID, variable string) { b.editor.timeline(n, variable).fed = true }

// AddEdge adds an edge, unless its ends never exist with it. The caller must
// see that no two agree in their ends, type and id.
func (b *Builder) AddEdge(edge Edge, properties []History) error {
	if edge.Type == "" {
		return violation(WellFormed, 0, "an edge needs a type")
	}
	for _, end := range [...]NodeID{edge.From, edge.To} {
		if lifespan := b.editor.draft.Node(end).Lifespan; !lifespan.Covers(edge.Lifespan.Hull()) {
			edge.Lifespan = edge.Lifespan.Intersect(lifespan)
		}
	}
	kept, err := clipHistories(edge.Lifespan, properties)
	if err == nil && len(edge.Lifespan) > 0 {
		*b.editor.edge(b.edges) = looseEdge{Edge: edge, properties: kept}
		b.editor.loose = slices.Grow(b.editor.loose, edgesPerChunk-len(b.editor.loose))
		b.edges++
	}
	return err
}

// clipHistories returns copies of histories, cut to a lifespan and checked.
func clipHistories(lifespan allen.Set, histories []History) (kept []History, _ error) {
	for _, h := range histories {
		h.Timeline = h.Clip(lifespan)
		for i := range h.Len() {
			if err := checkProperty(Property{Name: h.Name, Value: h.Span(i).Value}, 0); err != nil {
				return nil, err
			}
		}
		if h.Len() > 0 {
			kept = append(kept, h)
		}
	}
	return kept, nil
}

// Ordered returns the graph with an attribute's Values ordered as these
// categories, or unchanged if it has a Value that is not one of them.
func (g *Graph) Ordered(name string, categories []string) *Graph {
	c := g.columns[name]
	if c == nil || len(categories) == 0 {
		return g
	}
	for n := range c.timelines.Len() {
		for s := range c.timelines.Get(n).All() {
			if text, isText := s.Value.(string); !isText || !slices.Contains(categories, text) {
				return g
			}
		}
	}
	ordered := *g
	ordered.columns = maps.Clone(g.columns)
	ordered.columns[name] = &column{owner: c.owner, categories: categories, timelines: c.timelines, cache: new(cache)}
	return &ordered
}

// Settled is [Graph.At] for a graph that no readings feed, where a category's
// end is final even if it lies in the future.
func (g *Graph) Settled(now allen.Instant) *Graph {
	view := g.At(now)
	view.present.settled = true
	return view
}

// EdgeBytes returns the memory that the edges and their properties take.
func (g *Graph) EdgeBytes() (bytes int) {
	const headSize, intervalSize = 24, 16
	for _, c := range g.edges.chunks {
		bytes += headSize*len(c.heads) + intervalSize*len(c.intervals) + len(c.ids) + len(c.properties)
	}
	return bytes
}
