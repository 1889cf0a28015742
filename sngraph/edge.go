package sngraph

import (
	"iter"
	"maps"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph/internal/cow"
)

// EdgeID numbers a graph's edges from 0. An edit never renumbers them.
type EdgeID int32

// Edge joins two Objects. One that was erased has an empty lifespan.
type Edge struct {
	From, To NodeID
	Type     string
	ID       string // empty unless it was given one
	Lifespan allen.Set
}

// History is the timeline of a named property.
type History struct {
	Name string
	Timeline
}

// edgeSet is shared, with its indexes, by all snapshots between two changes to it.
type edgeSet struct {
	owner  *cow.Owner
	chunks []*edgeChunk
	cache  *cache
}

// EdgeCount returns one more than the highest EdgeID.
func (g *Graph) EdgeCount() int {
	last := len(g.edges.chunks) - 1
	if last < 0 {
		return 0
	}
	return last*edgesPerChunk + len(g.edges.chunks[last].heads) - 1
}

// Edge returns an edge.
func (g *Graph) Edge(e EdgeID) Edge {
	return g.edges.chunks[e/edgesPerChunk].edge(int(e % edgesPerChunk))
}

// EdgeLifespan is Edge(e).Lifespan, for searches that need nothing else.
func (g *Graph) EdgeLifespan(e EdgeID) allen.Set {
	return g.edges.chunks[e/edgesPerChunk].lifespan(int(e % edgesPerChunk))
}

// Edges yields the edges of the given types, or all if none is given.
func (g *Graph) Edges(types ...string) iter.Seq2[EdgeID, Edge] {
	return func(yield func(EdgeID, Edge) bool) {
		for e := range EdgeID(g.EdgeCount()) {
			edge := g.Edge(e)
			if len(edge.Lifespan) > 0 && (len(types) == 0 || slices.Contains(types, edge.Type)) && !yield(e, edge) {
				return
			}
		}
	}
}

// Properties returns all the properties of an edge.
func (g *Graph) Properties(e EdgeID) []History {
	return slices.Collect(g.edges.chunks[e/edgesPerChunk].histories(int(e % edgesPerChunk)))
}

// Property returns the Values of one property of an edge.
func (g *Graph) Property(e EdgeID, name string) Timeline {
	for history := range g.edges.chunks[e/edgesPerChunk].histories(int(e % edgesPerChunk)) {
		if history.Name == name {
			return history.Timeline
		}
	}
	return Timeline{}
}

// EdgeTypes returns the types in use, sorted.
func (g *Graph) EdgeTypes() []string {
	return g.chunkNames("types", func(c *edgeChunk) []string { return c.types })
}

// TypesAmong returns, sorted, those of the types that are in use, or all in use
// if none is given. As the key of an index, queries cannot multiply it at will.
func (g *Graph) TypesAmong(types []string) []string {
	return slices.DeleteFunc(slices.Clone(g.EdgeTypes()), func(t string) bool { return len(types) > 0 && !slices.Contains(types, t) })
}

// PropertyNames returns the names of edge properties in use, sorted.
func (g *Graph) PropertyNames() []string {
	return g.chunkNames("properties", func(c *edgeChunk) []string { return c.names })
}

func (g *Graph) chunkNames(key string, of func(*edgeChunk) []string) []string {
	return cached(g.edges.cache, key, func() []string {
		names := map[string]bool{}
		for _, c := range g.edges.chunks {
			for _, name := range of(c) {
				names[name] = true
			}
		}
		return slices.Sorted(maps.Keys(names))
	})
}
