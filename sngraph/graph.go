package sngraph

import (
	"iter"
	"maps"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph/internal/cow"
)

// NodeID numbers a graph's Objects from 0. An edit never renumbers them.
type NodeID int32

// Node is an Object. One that was erased has an empty lifespan.
type Node struct {
	ID       string
	Label    string
	Lifespan allen.Set
}

// Graph is an unchanging temporal graph.
type Graph struct {
	nodes   *nodeSet
	edges   *edgeSet
	columns map[string]*column
	indexes []*PathIndex // by name
	present present
}

// nodeSet is shared, with its indexes, by all snapshots between two changes to it.
type nodeSet struct {
	owner *cow.Owner
	all   cow.Array[Node]
	byID  map[string]NodeID
	cache *cache
}

// NewGraph returns an empty graph.
func NewGraph() *Graph {
	return &Graph{
		nodes:   &nodeSet{byID: map[string]NodeID{}, cache: new(cache)},
		edges:   &edgeSet{cache: new(cache)},
		columns: map[string]*column{},
		present: present{now: allen.Forever},
	}
}

// At returns the graph as seen at the present: a derived Value that still
// holds is open. Without it, such a Value ends when its hold runs out.
func (g *Graph) At(now allen.Instant) *Graph {
	view := *g
	view.present = present{now: now}
	return &view
}

// AsOf is [Graph.At] for a present in the past: the Values that started
// later are hidden, and any that held then is open.
func (g *Graph) AsOf(then allen.Instant) *Graph {
	view := g.At(then)
	view.present.hideFuture = true
	return view
}

// Now returns the present that [Graph.At] set, or [allen.Forever].
func (g *Graph) Now() allen.Instant { return g.present.now }

// SameStructure reports whether nothing but Values has changed between two snapshots.
func (g *Graph) SameStructure(h *Graph) bool { return g.nodes == h.nodes && g.edges == h.edges }

// NodeCount returns one more than the highest NodeID.
func (g *Graph) NodeCount() int { return g.nodes.all.Len() }

// Node returns an Object.
func (g *Graph) Node(n NodeID) Node { return g.nodes.all.Get(int(n)) }

// Nodes yields every Object.
func (g *Graph) Nodes() iter.Seq2[NodeID, Node] {
	return func(yield func(NodeID, Node) bool) {
		for n := range NodeID(g.NodeCount()) {
			if node := g.Node(n); len(node.Lifespan) > 0 && !yield(n, node) {
				return
			}
		}
	}
}

// Lookup finds an Object by its id.
func (g *Graph) Lookup(id string) (NodeID, bool) {
	n, known := g.nodes.byID[id]
	return n, known && len(g.Node(n).Lifespan) > 0
}

// HasLabel reports whether an Object matches a label. A segment with readings
// of a configured variable also matches [SensorLabel].
func (g *Graph) HasLabel(n NodeID, label string) bool {
	own := g.Node(n).Label
	return own == label || (own == SegmentLabel && label == SensorLabel && anyFeeds(maps.Values(g.columns), n))
}

func anyFeeds(columns iter.Seq[*column], n NodeID) bool {
	for c := range columns {
		if (Attribute{column: c}).Fed(n) {
			return true
		}
	}
	return false
}

// Labelled returns, in order, the Objects that match a label.
func (g *Graph) Labelled(label string) []NodeID {
	byLabel := g.byLabel()
	if label != SensorLabel {
		return byLabel[label]
	}
	columns := slices.Collect(maps.Values(g.columns))
	sensors := slices.DeleteFunc(slices.Clone(byLabel[SegmentLabel]), func(n NodeID) bool { return !anyFeeds(slices.Values(columns), n) })
	if len(byLabel[SensorLabel]) > 0 {
		sensors = append(sensors, byLabel[SensorLabel]...)
		slices.Sort(sensors)
	}
	return sensors
}

// Labels returns the labels in use, sorted.
func (g *Graph) Labels() []string {
	labels := slices.Collect(maps.Keys(g.byLabel()))
	if slices.Contains(labels, SegmentLabel) {
		labels = append(labels, SensorLabel)
	}
	slices.Sort(labels)
	return slices.Compact(labels)
}

func (g *Graph) byLabel() map[string][]NodeID {
	return cached(g.nodes.cache, "labels", func() map[string][]NodeID {
		byLabel := map[string][]NodeID{}
		for n, node := range g.Nodes() {
			byLabel[node.Label] = append(byLabel[node.Label], n)
		}
		return byLabel
	})
}
