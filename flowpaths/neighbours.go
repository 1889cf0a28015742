package flowpaths

import (
	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths/internal/searchutil"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// neighbour is a node one edge on, with those of its steps that a merge has not passed.
type neighbour struct {
	values    sngraph.Timeline
	edge      allen.Set // its lifespan, or nil if that is during every step
	next, end stepID
}

// linkNeighbours expands the steps of a node whose walk would end after one edge,
// as most do, by merging its episodes with its neighbours'. The others are left to
// be walked when they are needed.
func (sg *StepGraph) linkNeighbours(n sngraph.NodeID) {
	own := sg.stepsOf(n)
	if own.linked {
		return
	}
	own.linked = true
	if own.first == own.end || !sg.test.local() || !sg.listNeighbours(n) {
		return
	}
	links := searchutil.Grow(sg.links, int(own.end-own.first), cap(sg.steps))
	episodes, steps, neighbours, test := sg.intervals, sg.steps[own.first:own.end], sg.neighbours, sg.test
	for i := range steps {
		step, from, ends := &steps[i], len(links), true
		near := test.after(step.Episode)
		for k := 0; k < len(neighbours) && ends; k++ {
			b, before := &neighbours[k], len(links)
			if b.edge != nil && !b.edge.Intersects(step.Episode) {
				continue
			}
			for b.next < b.end && episodes[b.next].End <= near.Start {
				b.next++
			}
			for id := b.next; id < b.end && episodes[id].Start < near.End; id++ {
				if test.admits(step.Episode, episodes[id]) {
					links = append(links, id)
					if test.firstOnly {
						break
					}
				}
			}
			ends = len(links) > before || (sg.motif.Skip == 0 && b.values.Intersects(step.Episode))
		}
		if ends {
			step.from, step.to, step.expanded = int32(from), int32(len(links)), true
		} else {
			links = links[:from]
		}
	}
	sg.links = links
}

// listNeighbours fills sg.neighbours, and reports whether each edge leads to another node.
func (sg *StepGraph) listNeighbours(n sngraph.NodeID) (distinct bool) {
	sg.neighbours = sg.neighbours[:0]
	during := sg.intervals[sg.wide[n].first:sg.wide[n].end].Hull()
	for _, arc := range sg.ahead.Of(n) {
		theirs := sg.stepsOf(arc.Node)
		if arc.Node == n || theirs.linkedFrom == n+1 {
			return false
		}
		theirs.linkedFrom = n + 1
		edge := sg.graph.EdgeLifespan(arc.Edge)
		if edge[0].Covers(during) {
			edge = nil
		}
		sg.neighbours = append(sg.neighbours, neighbour{values: sg.episodes.values(arc.Node), edge: edge, next: theirs.first, end: theirs.end})
	}
	return true
}
