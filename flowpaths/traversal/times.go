package traversal

import (
	"math/bits"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths/internal/searchutil"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// timesAt gives some nodes a set of times each. Unlike a map, it lists them side
// by side in the order that they came, and adds to one with a single probe.
type timesAt struct {
	entries []nodeTimes
	slots   []int32 // a hash table of places in entries, counting from 1, at most half full
}

type nodeTimes struct {
	node  sngraph.NodeID
	times allen.Set
}

// An entry of a timesAt takes about this much memory.
const entryBytes = 96

func newTimesAt(expected int) *timesAt {
	return &timesAt{entries: make([]nodeTimes, 0, expected), slots: make([]int32, 2<<bits.Len(uint(expected)))}
}

func (at *timesAt) len() int { return len(at.entries) }

// slot returns the one that holds a node, or the empty one where it belongs.
func (at *timesAt) slot(n sngraph.NodeID) *int32 {
	const golden = 0x9e3779b9 // spreads neighbouring numbers evenly
	size := uint64(len(at.slots))
	for i := uint64(uint32(n)*golden) * size >> 32; ; i = (i + 1) & (size - 1) {
		if place := at.slots[i]; place == 0 || at.entries[place-1].node == n {
			return &at.slots[i]
		}
	}
}

// of returns a node's times, which are nil if it has none.
func (at *timesAt) of(n sngraph.NodeID) allen.Set {
	if place := *at.slot(n); place > 0 {
		return at.entries[place-1].times
	}
	return nil
}

// add gives a node more times, which must not be empty.
func (at *timesAt) add(n sngraph.NodeID, times allen.Set) {
	slot := at.slot(n)
	if *slot > 0 {
		own := &at.entries[*slot-1]
		own.times = own.times.Union(times)
		return
	}
	at.entries = append(searchutil.Grow(at.entries, 1, 0), nodeTimes{node: n, times: times})
	*slot = int32(at.len())
	if 2*at.len() > len(at.slots) {
		at.slots = make([]int32, 2*len(at.slots))
		for i, entry := range at.entries {
			*at.slot(entry.node) = int32(i + 1)
		}
	}
}
