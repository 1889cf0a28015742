package flowpaths

import (
	"maps"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Alarming returns a test of whether a category at a sensor meets the rule's condition, or is worse.
func (r *Rule) Alarming(g *sngraph.Graph) func(n sngraph.NodeID, category string) bool {
	reading := newRecovery(g, r)
	return func(n sngraph.NodeID, category string) bool { return reading.alarming(n, category) }
}

// Stretches returns the connected groups of some sensors that would each make an incident,
// if they all met the rule's condition in good time. Groups and their members are in order.
func (r *Rule) Stretches(g *sngraph.Graph, sensors map[sngraph.NodeID]bool) (stretches [][]sngraph.NodeID) {
	steps, present := newStepGraph(g, r.Steps(), new(walker), false), allen.Moment(min(g.Now(), allen.Forever-1))
	next, linked := map[sngraph.NodeID][]sngraph.NodeID{}, map[sngraph.NodeID][]sngraph.NodeID{}
	for n := range sensors {
		steps.walker.walk(g, steps.ahead, n, present, r.Skip, func(_ sngraph.NodeID, arc sngraph.Arc) passage {
			switch {
			case sensors[arc.Node]:
				next[n], linked[n], linked[arc.Node] = append(next[n], arc.Node), append(linked[n], arc.Node), append(linked[arc.Node], n)
				return stop
			case steps.episodes.values(arc.Node).Intersects(present):
				return costly
			}
			return free
		})
	}
	tries := 1 << 16 // as for incidents, a mesh that defeats the search counts as one
	var reaches func(path []sngraph.NodeID) bool
	reaches = func(path []sngraph.NodeID) bool {
		tries--
		return len(path) > r.MinHops || tries < 0 || slices.ContainsFunc(next[path[len(path)-1]], func(n sngraph.NodeID) bool {
			return !slices.Contains(path, n) && reaches(append(path, n))
		})
	}
	seen := map[sngraph.NodeID]bool{}
	for _, first := range slices.Sorted(maps.Keys(sensors)) {
		var group []sngraph.NodeID
		for pending := []sngraph.NodeID{first}; len(pending) > 0; pending = pending[1:] {
			if n := pending[0]; !seen[n] {
				seen[n], group, pending = true, append(group, n), append(pending, linked[n]...)
			}
		}
		slices.Sort(group)
		if len(group) > r.MinHops && slices.ContainsFunc(group, func(n sngraph.NodeID) bool { return reaches([]sngraph.NodeID{n}) }) {
			stretches = append(stretches, group)
		}
	}
	return stretches
}
