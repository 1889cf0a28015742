package sngraph

import (
	"maps"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph/internal/cow"
)

// Editor makes a new graph from an old one, which it leaves untouched. After
// an error it may hold part of the refused change, and must be dropped.
type Editor struct {
	draft       Graph
	owner       *cow.Owner // of the parts of draft that no snapshot shares
	ownsIDs     bool
	ownsColumns bool

	// One chunk of edges is unpacked at a time, so bulk work goes in edge order.
	loose      []looseEdge
	looseIndex int

	edited bool // in a way that readings alone could not give again
}

// Edit starts a change to the graph.
func (g *Graph) Edit() *Editor { return &Editor{draft: *g, owner: new(cow.Owner)} }

// Graph returns the graph as edited so far. Later edits do not affect it.
func (e *Editor) Graph() *Graph {
	e.packLoose()
	e.owner, e.ownsIDs, e.ownsColumns = new(cow.Owner), false, false
	frozen := e.draft
	return &frozen
}

func (e *Editor) node(n NodeID) *Node {
	e.edited = true
	if old := e.draft.nodes; old.owner != e.owner {
		e.draft.nodes = &nodeSet{owner: e.owner, all: old.all, byID: old.byID, cache: new(cache)}
	}
	return e.draft.nodes.all.Mutable(e.owner, int(n))
}

// nodeWithID finds or makes the Object with an id.
func (e *Editor) nodeWithID(id string) (NodeID, *Node) {
	n, known := e.draft.nodes.byID[id]
	if known {
		return n, e.node(n)
	}
	n = NodeID(e.draft.NodeCount())
	node := e.node(n)
	if !e.ownsIDs {
		e.draft.nodes.byID, e.ownsIDs = maps.Clone(e.draft.nodes.byID), true
	}
	node.ID, e.draft.nodes.byID[id] = id, n
	return n, node
}

func (e *Editor) columns() map[string]*column {
	if !e.ownsColumns {
		e.draft.columns, e.ownsColumns = maps.Clone(e.draft.columns), true
	}
	return e.draft.columns
}

func (e *Editor) column(name string) *column {
	c := e.draft.Attribute(name).column
	if c.owner != e.owner {
		c = &column{owner: e.owner, categories: c.categories, timelines: c.timelines, cache: new(cache)}
		e.columns()[name] = c
	}
	return c
}

func (e *Editor) timeline(n NodeID, name string) *Timeline {
	return e.column(name).timelines.mutable(e.owner, int(n))
}

// edge returns an edge for changing. The next free id makes a new one.
func (e *Editor) edge(id EdgeID) *looseEdge {
	e.edited = true
	if index := int(id / edgesPerChunk); e.loose == nil || index != e.looseIndex {
		e.packLoose()
		e.loose, e.looseIndex = []looseEdge{}, index
		if chunks := e.draft.edges.chunks; index < len(chunks) {
			e.loose = chunks[index].unpack()
		}
	}
	if int(id%edgesPerChunk) == len(e.loose) {
		e.loose = append(e.loose, looseEdge{})
	}
	return &e.loose[id%edgesPerChunk]
}

func (e *Editor) packLoose() {
	if e.loose != nil {
		e.setChunk(e.looseIndex, packEdges(e.loose))
		e.loose = nil
	}
}

// setChunk replaces a chunk of edges, or adds the next.
func (e *Editor) setChunk(i int, chunk *edgeChunk) {
	if old := e.draft.edges; old.owner != e.owner {
		e.draft.edges = &edgeSet{owner: e.owner, chunks: slices.Clone(old.chunks), cache: new(cache)}
	}
	edges := e.draft.edges
	if i == len(edges.chunks) {
		edges.chunks = append(edges.chunks, nil)
	}
	edges.chunks[i] = chunk
}

func (e *Editor) checkWritable(name string, line int) error {
	if e.draft.Attribute(name).column.derived() {
		return violation(DerivedIsReadOnly, line, "%s is a configured variable, whose Values come from readings", name)
	}
	return nil
}

// SetAttribute gives an Object a Value, or none if it is nil, during a set of
// intervals, replacing what it had then.
func (e *Editor) SetAttribute(n NodeID, p Property, during allen.Set) error {
	if err := e.checkWritable(p.Name, 0); err != nil {
		return err
	}
	node := e.draft.Node(n)
	if err := checkAssignment(p, during, node.Lifespan, node.ID); err != nil {
		return err
	}
	e.edited = true
	t := e.timeline(n, p.Name)
	*t = t.Overwrite(during, p.Value)
	return nil
}

// SetProperty is [Editor.SetAttribute] for an edge.
func (e *Editor) SetProperty(id EdgeID, p Property, during allen.Set) error {
	edge := e.edge(id)
	if err := checkAssignment(p, during, edge.Lifespan, e.draft.describe(edge.Edge)); err != nil {
		return err
	}
	t := edge.history(p.Name)
	*t = t.Overwrite(during, p.Value)
	return nil
}

func checkAssignment(p Property, during, lifespan allen.Set, owner string) error {
	if p.Value == nil {
		return nil
	}
	if outside := during.Subtract(lifespan); len(outside) > 0 {
		return violation(ValueWithinOwner, 0, "%s would have a %s during %s, when it does not exist", owner, p.Name, outside)
	}
	return checkProperty(p, 0)
}

func (e *looseEdge) history(name string) *Timeline {
	i := slices.IndexFunc(e.properties, func(h History) bool { return h.Name == name })
	if i < 0 {
		i, e.properties = len(e.properties), append(e.properties, History{Name: name})
	}
	return &e.properties[i].Timeline
}

// RemoveEdges takes an interval out of the lifespans of edges and their properties.
func (e *Editor) RemoveEdges(edges []EdgeID, during allen.Interval) {
	for _, id := range slices.Sorted(slices.Values(edges)) {
		edge := e.edge(id)
		edge.Lifespan = edge.Lifespan.Subtract(allen.Set{during})
		for i := range edge.properties {
			edge.properties[i].Timeline = edge.properties[i].Clip(edge.Lifespan)
		}
	}
}

// RemoveNodes takes an interval out of the lifespans of Objects and of all that
// depends on them: their Values and their edges.
func (e *Editor) RemoveNodes(nodes []NodeID, during allen.Interval) {
	if len(nodes) == 0 {
		return
	}
	before := e.Graph()
	adjacency := before.Adjacency(Both)
	var edges []EdgeID
	for _, n := range nodes {
		node := e.node(n)
		node.Lifespan = node.Lifespan.Subtract(allen.Set{during})
		for name, c := range before.columns {
			if old := c.timelines.Get(int(n)); old.Intersects(during) || old.fed {
				kept := old.Clip(node.Lifespan)
				kept.fed = old.fed && len(node.Lifespan) > 0
				*e.timeline(n, name) = kept
			}
		}
		for _, arc := range adjacency.Of(n) {
			if before.EdgeLifespan(arc.Edge).Intersects(during) {
				edges = append(edges, arc.Edge)
			}
		}
	}
	e.RemoveEdges(edges, during)
}
