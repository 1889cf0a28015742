package flowpaths

import (
	"errors"
	"fmt"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// CannotFire says why a valid rule could never find an incident, if it can tell.
// The categories are its variable's, and isSensor says which nodes may have readings.
func (r *Rule) CannotFire(g *sngraph.Graph, categories []string, isSensor func(sngraph.NodeID) bool) error {
	wanted, passes := slices.Index(categories, r.category()), operators[r.Op]
	if wanted >= 0 && !passes[1] && (!passes[0] || wanted == 0) && (!passes[2] || wanted == len(categories)-1) {
		return fmt.Errorf("no category is %s %s", r.Op, r.category())
	}
	if r.MinHops > 0 && !r.succession().possible() {
		return errors.New("its delays leave no way for one episode to follow another")
	}
	sg := newStepGraph(g, r.Steps(), nil, false)
	counts := func(n sngraph.NodeID) bool { return isSensor(n) && r.Includes(g, n) }
	if longest := sg.mostSensorsInARow(counts); longest <= r.MinHops {
		return fmt.Errorf("min_hops %d needs %d sensors in a row, and its part of the network has at most %d", r.MinHops, r.MinHops+1, longest)
	}
	return nil
}

// possible reports whether some pair of episodes passes the test.
func (s succession) possible() bool {
	const startsWith = 1<<allen.Starts | 1<<allen.Equals | 1<<allen.StartedBy
	return (s.relations&allen.StartsFirst != 0 && s.maxDelay > 0) ||
		(s.relations&startsWith != 0 && s.minDelay <= 0) ||
		(s.relations&allen.StartsFirst.Inverse() != 0 && s.minDelay < 0)
}

// mostSensorsInARow is exact for a network with no cycle, and otherwise counts all the sensors.
func (sg *StepGraph) mostSensorsInARow(counts func(sngraph.NodeID) bool) (most int) {
	acyclic, inRow := sg.acyclic(), map[sngraph.NodeID]int{}
	var from func(sngraph.NodeID) int
	from = func(n sngraph.NodeID) int {
		if _, known := inRow[n]; !known {
			row := 0
			for _, arc := range sg.ahead.Of(n) {
				row = max(row, from(arc.Node))
			}
			inRow[n] = row
			if counts(n) {
				inRow[n]++
			}
		}
		return inRow[n]
	}
	for n := range sg.graph.Nodes() {
		if acyclic {
			most = max(most, from(n))
		} else if counts(n) {
			most++
		}
	}
	return most
}
