package traversal

import (
	"math/bits"

	"github.com/sn-tgraph/sntgraph/sngraph"
)

// nodeFilter passes the nodes that were added to it, and by chance a few others. It is
// a bit for each remainder of a node's number. A nil one passes every node.
type nodeFilter []uint64

// newNodeFilter has room for some nodes, at a cost that does not follow the size of the graph.
func newNodeFilter(nodes int) nodeFilter { return make(nodeFilter, 1<<bits.Len(uint(nodes/2))) }

func (s nodeFilter) add(n sngraph.NodeID) { s[int(n>>6)&(len(s)-1)] |= 1 << (n & 63) }

func (s nodeFilter) passes(n sngraph.NodeID) bool {
	return s == nil || s[int(n>>6)&(len(s)-1)]&(1<<(n&63)) != 0
}

// nodeFilter passes the nodes that have times.
func (at *timesAt) nodeFilter() nodeFilter {
	s := newNodeFilter(at.len())
	for _, entry := range at.entries {
		s.add(entry.node)
	}
	return s
}

// beyond passes the nodes that are one arc on from those that have times.
func (at *timesAt) beyond(arcs *sngraph.Adjacency) nodeFilter {
	lists, count := at.leaving(arcs), 0
	for _, list := range lists {
		count += len(list)
	}
	s := newNodeFilter(count)
	for _, list := range lists {
		for _, arc := range list {
			s.add(arc.Node)
		}
	}
	return s
}
