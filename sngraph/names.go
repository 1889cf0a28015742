package sngraph

import "slices"

// MaxNameBytes limits ids, labels, types and the names of attributes in the main graph.
const MaxNameBytes = 1024

// CheckNames refuses a Tx that adds a name of more than [MaxNameBytes].
// One that an earlier release let in stays usable.
func (tx *Tx) CheckNames() (err error) {
	before, g := tx.store.current.graphs[MainGraph], tx.Graph()
	check := func(what, name string, known func() bool) {
		if err == nil && len(name) > MaxNameBytes && !known() {
			err = violation(WellFormed, 0, "the %s %.40q… has %d bytes, and the limit is %d", what, name, len(name), MaxNameBytes)
		}
	}
	for _, n := range changedNodes(before, g) {
		node := g.Node(n)
		check("id", node.ID, func() bool { return int(n) < before.NodeCount() })
		check("label", node.Label, func() bool { return len(before.Labelled(node.Label)) > 0 })
	}
	for name := range g.columns {
		check("attribute", name, before.Attribute(name).Known)
	}
	for _, i := range changedChunks(before, g) {
		chunk := g.edges.chunks[i]
		for _, name := range chunk.types {
			check("type", name, func() bool { return before.anyChunk(func(c *edgeChunk) bool { return slices.Contains(c.types, name) }) })
		}
		for _, name := range chunk.names {
			check("property", name, func() bool { return before.anyChunk(func(c *edgeChunk) bool { return slices.Contains(c.names, name) }) })
		}
	}
	for e := before.EdgeCount(); e < g.EdgeCount(); e++ {
		check("edge id", g.Edge(EdgeID(e)).ID, func() bool { return false })
	}
	return err
}

func (g *Graph) anyChunk(has func(*edgeChunk) bool) bool {
	return slices.ContainsFunc(g.edges.chunks, has)
}
