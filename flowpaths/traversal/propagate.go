package traversal

import (
	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths/internal/searchutil"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// start gives each node those of the times at which it exists.
func (t *Traversal) start(nodes []sngraph.NodeID, times allen.Set) *timesAt {
	at := newTimesAt(len(nodes))
	for _, n := range nodes {
		if own := t.graph.Node(n).Lifespan.Intersect(times); len(own) > 0 {
			at.add(n, own)
		}
	}
	return at
}

// leaving returns the arcs of each entry's node.
func (at *timesAt) leaving(arcs *sngraph.Adjacency) [][]sngraph.Arc {
	lists := make([][]sngraph.Arc, at.len())
	for i := range lists {
		lists[i] = arcs.Of(at.entries[i].node)
	}
	return lists
}

// crossing is an arc that an entry's times are about to be carried over.
type crossing struct {
	sngraph.Arc
	entry    int
	lifespan allen.Set
	hull     allen.Interval
}

const crossingsAtOnce = 128

// propagate carries times one hop on, to the nodes that a filter passes.
//
// In a large graph, each read on the way from a node to its edges' lifespans misses
// the cache. So each is made for many arcs in a loop of its own, where none waits
// for another and the processor can overlap them.
func (t *Traversal) propagate(lim *searchutil.Limiter, from *timesAt, arcs *sngraph.Adjacency, carry carry, within nodeFilter) *timesAt {
	expected := usualGrowth * from.len()
	if within != nil {
		expected = 0
	}
	next := newTimesAt(min(expected, t.graph.NodeCount()))
	var arena allen.Set // the sets of one hop share memory
	cross := func(crossings []crossing) {
		for i := range crossings {
			crossings[i].lifespan = t.graph.EdgeLifespan(crossings[i].Edge)
		}
		for i := range crossings {
			crossings[i].hull = crossings[i].lifespan.Hull()
		}
		for i := range crossings {
			c := &crossings[i]
			times := from.entries[c.entry].times
			if !c.hull.Intersects(times.Hull()) {
				continue
			}
			if cap(arena)-len(arena) < 8 {
				arena = make(allen.Set, 0, min(max(expected, next.len())+16, 1024))
			}
			used := len(arena)
			arena = carry(arena, times, c.lifespan)
			if len(arena) > used {
				next.add(c.Node, arena[used:len(arena):len(arena)])
			}
		}
	}
	crossings := t.crossings[:0]
	for entry, list := range from.leaving(arcs) {
		for _, arc := range list {
			if lim.Stopped() {
				return newTimesAt(0)
			} else if !within.passes(arc.Node) {
				continue
			}
			crossings = append(crossings, crossing{Arc: arc, entry: entry})
			if len(crossings) == crossingsAtOnce {
				cross(crossings)
				crossings = crossings[:0]
			}
		}
	}
	cross(crossings)
	t.crossings = crossings
	return next
}
