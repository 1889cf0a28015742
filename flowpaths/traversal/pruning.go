package traversal

import (
	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths/internal/searchutil"
)

// pruningTable says, for some depths, at which nodes and times a path can still be
// completed. It ignores that no node may repeat, so it may allow too much, never too little.
type pruningTable map[int]*timesAt

// A pruning table stops growing at this many entries, and leaves the other depths unpruned.
const largestPruningTable = 1 << 20

// usualGrowth is a guess at how many times larger a frontier is one hop on.
const usualGrowth = 3

// newPruningTable propagates times from whichever end has the smaller frontier until the two
// meet, which costs about the square root of searching from one end. It then
// takes what met back to the sources.
func (t *Traversal) newPruningTable(lim *searchutil.Limiter, search Search, times allen.Set, carry carry) pruningTable {
	if search.To == nil {
		return nil
	}
	var reached []*timesAt // from the sources, by depth
	if search.From != nil {
		reached = []*timesAt{t.start(search.From, times)}
	}
	targets, size := t.start(search.To, times), 0
	table := pruningTable{search.MaxHops: targets}
	for depth := search.MaxHops; depth > 0 && size < largestPruningTable && !lim.Stopped(); {
		if last := len(reached) - 1; last >= 0 && last < depth-1 {
			within, worthwhile := nodeFilter(nil), reached[last].len() < table[depth].len()
			if last == depth-2 && reached[last].len() < usualGrowth*table[depth].len() {
				// The widest hop need carry times only to where the other end arrives next.
				within, worthwhile = table[depth].beyond(t.behind), true
			}
			if worthwhile {
				reached = append(reached, t.propagate(lim, reached[last], t.ahead, carry, within))
				size += reached[last+1].len() + 1
				continue
			}
		}
		var within nodeFilter
		depth--
		if depth < len(reached) {
			within = reached[depth].nodeFilter()
		}
		promising := t.propagate(lim, table[depth+1], t.behind, carry, within)
		if depth >= search.MinHops {
			for _, target := range targets.entries {
				promising.add(target.node, target.times)
			}
		}
		table[depth], size = promising, size+promising.len()+1
		lim.Holding(size * entryBytes)
	}
	return table
}
