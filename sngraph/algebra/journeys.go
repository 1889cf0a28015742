package algebra

import (
	"context"
	"iter"
	"maps"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Journey is a path whose edges can be crossed without going back in time.
// Crossing takes no time, so they may coexist or follow one another.
type Journey struct {
	Nodes  []sngraph.NodeID
	Edges  []sngraph.EdgeID
	During allen.Interval // from its first crossing until its last edge's interval ends
}

// arrival is one way to reach an Object.
type arrival struct {
	sngraph.Arc
	crossing allen.Interval // from the earliest instant at which the arc can be taken
	previous *arrival
}

// Journeys yields, for each other Object that a source reaches inside a window
// in at most so many arcs, the earliest journey there, with the fewest edges.
func Journeys(ctx context.Context, g *sngraph.Graph, arcs *sngraph.Adjacency, source sngraph.NodeID, window allen.Interval, most int) iter.Seq2[Journey, error] {
	return func(yield func(Journey, error) bool) {
		m := newMeter(ctx)
		start := &arrival{Arc: sngraph.Arc{Node: source}, crossing: window}
		best, frontier := map[sngraph.NodeID]*arrival{source: start}, []*arrival{start}
		for hops := 0; hops < most && len(frontier) > 0; hops++ {
			var improved []*arrival
			for _, from := range frontier {
				rest := allen.Interval{Start: from.crossing.Start, End: window.End}
				for _, arc := range arcs.Of(from.Node) {
					if !m.spend(0) {
						yield(Journey{}, m.err)
						return
					}
					times := g.EdgeLifespan(arc.Edge).Meeting(rest)
					if known := best[arc.Node]; len(times) > 0 && (known == nil || max(times[0].Start, rest.Start) < known.crossing.Start) {
						best[arc.Node] = &arrival{Arc: arc, crossing: times[0].Intersect(rest), previous: from}
						improved = append(improved, best[arc.Node])
					}
				}
			}
			frontier = slices.DeleteFunc(improved, func(a *arrival) bool { return best[a.Node] != a })
		}
		for _, n := range slices.Sorted(maps.Keys(best)) {
			if n != source && !yield(best[n].journey(), nil) {
				return
			}
		}
	}
}

func (a *arrival) journey() Journey {
	j := Journey{During: a.crossing}
	for ; a.previous != nil; a = a.previous {
		j.Nodes, j.Edges, j.During.Start = append(j.Nodes, a.Node), append(j.Edges, a.Edge), a.crossing.Start
	}
	j.Nodes = append(j.Nodes, a.Node)
	slices.Reverse(j.Nodes)
	slices.Reverse(j.Edges)
	return j
}
