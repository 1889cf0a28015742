package flowpaths

import (
	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// timesAt gives some nodes a set of times each.
type timesAt map[sngraph.NodeID]allen.Set

// An entry of a timesAt takes about this much memory.
const entryBytes = 96

func (at timesAt) add(n sngraph.NodeID, times allen.Set) {
	if old, seen := at[n]; seen {
		times = old.Union(times)
	}
	at[n] = times
}

// start gives each node those of the times at which it exists.
func (t *Traversal) start(nodes []sngraph.NodeID, times allen.Set) timesAt {
	at := make(timesAt, len(nodes))
	for _, n := range nodes {
		if own := t.graph.Node(n).Lifespan.Intersect(times); len(own) > 0 {
			at[n] = own
		}
	}
	return at
}

// spread carries times one hop on, to the nodes of within if that is not nil.
func (t *Traversal) spread(p *pulse, from timesAt, arcs *sngraph.Adjacency, carry carry, within timesAt) timesAt {
	next := make(timesAt, 2*len(from))
	var arena allen.Set // the sets of one hop share memory
	for n, times := range from {
		for _, arc := range arcs.Of(n) {
			if p.stopped() {
				return nil
			} else if within != nil && within[arc.Node] == nil {
				continue
			}
			if cap(arena)-len(arena) < 8 {
				arena = make(allen.Set, 0, min(8*len(from)+8, 1024))
			}
			used := len(arena)
			if arena = carry(arena, times, t.graph.EdgeLifespan(arc.Edge)); len(arena) > used {
				next.add(arc.Node, arena[used:len(arena):len(arena)])
			}
		}
	}
	return next
}

// guide says, for some depths, at which nodes and times a path can still be
// completed. It ignores that no node may repeat, so it errs towards hope.
type guide map[int]timesAt

// A guide stops growing at this many entries, and leaves the other depths unguided.
const largestGuide = 1 << 20

// guide spreads times from whichever end has the smaller frontier until the two
// meet, which costs about the square root of searching from one end. It then
// takes what met back to the sources.
func (t *Traversal) guide(p *pulse, search Search, times allen.Set, carry carry) guide {
	if search.To == nil {
		return nil
	}
	var reached []timesAt // from the sources, by depth
	if search.From != nil {
		reached = []timesAt{t.start(search.From, times)}
	}
	targets, size := t.start(search.To, times), 0
	g := guide{search.MaxHops: targets}
	for depth := search.MaxHops; depth > 0 && size < largestGuide && !p.stopped(); {
		if last := len(reached) - 1; last >= 0 && last < depth-1 && len(reached[last]) < len(g[depth]) {
			reached = append(reached, t.spread(p, reached[last], t.ahead, carry, nil))
			size += len(reached[last+1]) + 1
			continue
		}
		var within timesAt
		if depth--; depth < len(reached) {
			within = reached[depth]
		}
		promising := t.spread(p, g[depth+1], t.behind, carry, within)
		for n, own := range targets {
			if depth >= search.MinHops && promising != nil {
				promising.add(n, own)
			}
		}
		g[depth], size = promising, size+len(promising)+1
		p.holding(size * entryBytes)
	}
	return g
}
