package flowpaths

import (
	"math/bits"

	"github.com/sn-tgraph/sntgraph/sngraph"
)

// sieve passes the nodes that were added to it, and by chance a few others. It is
// a bit for each remainder of a node's number. A nil one passes every node.
type sieve []uint64

// newSieve has room for some nodes, at a cost that does not follow the size of the graph.
func newSieve(nodes int) sieve { return make(sieve, 1<<bits.Len(uint(nodes/2))) }

func (s sieve) add(n sngraph.NodeID) { s[int(n>>6)&(len(s)-1)] |= 1 << (n & 63) }

func (s sieve) passes(n sngraph.NodeID) bool {
	return s == nil || s[int(n>>6)&(len(s)-1)]&(1<<(n&63)) != 0
}

// sieve passes the nodes that have times.
func (at *timesAt) sieve() sieve {
	s := newSieve(at.len())
	for _, entry := range at.entries {
		s.add(entry.node)
	}
	return s
}

// beyond passes the nodes that are one arc on from those that have times.
func (at *timesAt) beyond(arcs *sngraph.Adjacency) sieve {
	lists, count := at.leaving(arcs), 0
	for _, list := range lists {
		count += len(list)
	}
	s := newSieve(count)
	for _, list := range lists {
		for _, arc := range list {
			s.add(arc.Node)
		}
	}
	return s
}
