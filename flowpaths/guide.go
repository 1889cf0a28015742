package flowpaths

import "github.com/sn-tgraph/sntgraph/allen"

// guide says, for some depths, at which nodes and times a path can still be
// completed. It ignores that no node may repeat, so it errs towards hope.
type guide map[int]*timesAt

// A guide stops growing at this many entries, and leaves the other depths unguided.
const largestGuide = 1 << 20

// usualGrowth is a guess at how many times larger a frontier is one hop on.
const usualGrowth = 3

// guide spreads times from whichever end has the smaller frontier until the two
// meet, which costs about the square root of searching from one end. It then
// takes what met back to the sources.
func (t *Traversal) guide(p *pulse, search Search, times allen.Set, carry carry) guide {
	if search.To == nil {
		return nil
	}
	var reached []*timesAt // from the sources, by depth
	if search.From != nil {
		reached = []*timesAt{t.start(search.From, times)}
	}
	targets, size := t.start(search.To, times), 0
	g := guide{search.MaxHops: targets}
	for depth := search.MaxHops; depth > 0 && size < largestGuide && !p.stopped(); {
		if last := len(reached) - 1; last >= 0 && last < depth-1 {
			within, worthwhile := sieve(nil), reached[last].len() < g[depth].len()
			if last == depth-2 && reached[last].len() < usualGrowth*g[depth].len() {
				// The widest hop need carry times only to where the other end arrives next.
				within, worthwhile = g[depth].beyond(t.behind), true
			}
			if worthwhile {
				reached = append(reached, t.spread(p, reached[last], t.ahead, carry, within))
				size += reached[last+1].len() + 1
				continue
			}
		}
		var within sieve
		depth--
		if depth < len(reached) {
			within = reached[depth].sieve()
		}
		promising := t.spread(p, g[depth+1], t.behind, carry, within)
		if depth >= search.MinHops {
			for _, target := range targets.entries {
				promising.add(target.node, target.times)
			}
		}
		g[depth], size = promising, size+promising.len()+1
		p.holding(size * entryBytes)
	}
	return g
}
