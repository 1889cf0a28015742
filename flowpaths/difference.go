package flowpaths

import (
	"iter"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// difference says where a node's Values differ between two snapshots. It takes in
// an instant more on each side, since the episodes next to it may have grown or shrunk.
type difference struct {
	during allen.Interval
	node   sngraph.NodeID
	quiet  bool
	// A quiet difference may also lengthen the node's last episode, where that gives
	// no other step a new successor.
	lengthens bool
	idle      bool // all that has changed is that a last Value which is not alarming holds for longer
	filtered  bool // so that only that episode is left to look at
}

// differences looks closely at each of some nodes.
func (t *Tracker) differences(before *sngraph.Graph, nodes iter.Seq[sngraph.NodeID]) []difference {
	values := t.graph.Attribute(t.rule.Variable)
	return t.differencesOf(before, func(yield func(sngraph.Change) bool) {
		for n := range nodes {
			if !yield(sngraph.Change{Node: n, Expiry: values.Expiry(n)}) {
				return
			}
		}
	})
}

// differencesOf is differences for changes of which more may be known.
func (t *Tracker) differencesOf(before *sngraph.Graph, changes iter.Seq[sngraph.Change]) []difference {
	differences, own := t.scratch[:0], newRecovery(t.graph, &t.rule)
	old, values := before.Attribute(t.rule.Variable), t.graph.Attribute(t.rule.Variable)
	wake := func(at allen.Instant) {
		if at > t.graph.Now() {
			t.due = min(t.due, at)
		}
	}
	var stretches *episodes
	if t.rule.For > 0 {
		stretches = own.brief()
	}
	onlyStartsMatter := t.rule.succession().relations == allen.Any && t.rule.For == 0 && t.rule.Window.Empty()
	for change := range changes {
		n := change.Node
		wake(change.Expiry)
		// Nearly every reading only prolongs the last Value.
		if gained := change.Gained; gained.Value != nil {
			lengthens := own.matches(gained.Value)
			if (lengthens && onlyStartsMatter) || (!lengthens && !own.alarming(n, gained.Value)) {
				if !gained.Empty() {
					differences = append(differences, difference{node: n, during: gained.Widen(allen.Millisecond), quiet: true, lengthens: lengthens, idle: !lengthens})
				}
				continue
			}
		}
		was, is := old.Of(n), values.Of(n)
		during := is.Difference(was)
		if stretches != nil {
			// Time alone makes an episode of a stretch that has gone on long enough.
			for _, open := range stretches.appendMeeting(nil, n, allen.Moment(allen.Forever-1)) {
				ripe := open.Start.Add(t.rule.For)
				wake(ripe)
				if (ripe <= before.Now()) != (ripe <= t.graph.Now()) {
					during = during.Hull(open)
				}
			}
		}
		if during.Empty() {
			continue
		}
		isQuiet := quiet(was, is, during, own.matches)
		during = during.Widen(allen.Millisecond)
		if stretches != nil {
			during = during.Hull(stretches.appendMeeting(nil, n, during).Hull()) // what is too short now may have been an episode
		}
		// What follows an episode decides whether another continues it.
		if earlier, reaches := own.continuedAt(n, during.Start); reaches && earlier.End <= during.Start {
			during.Start, isQuiet = earlier.End-1, false
		}
		differences = append(differences, difference{node: n, during: during, quiet: isQuiet})
	}
	t.scratch = differences
	return differences
}

func (s *pieceFinder) addMeeting(n sngraph.NodeID, during allen.Interval) {
	s.ids = s.appendSteps(s.ids[:0], n, during)
	s.add(s.ids...)
}

func (s *pieceFinder) addIncident(incident *Incident) {
	for _, step := range incident.Steps {
		if n, exists := s.graph.Lookup(step.Sensor); exists {
			s.addMeeting(n, step.Interval())
			if len(s.ids) == 1 && s.steps[s.ids[0]].Episode == step.Interval() {
				s.known[s.ids[0]] = true
			}
		}
	}
}

// addAffected seeds the search with every step that is new, or whose successors
// may have changed.
func (s *pieceFinder) addAffected(differences []difference) {
	nears := make(map[sngraph.NodeID]allen.Interval, len(differences))
	for _, d := range differences {
		s.addMeeting(d.node, d.during)
		if d.filtered {
			continue
		}
		// Every episode that changed, as it was and as it is, lies in near.
		near := d.during.Hull(s.meeting(d.node, d.during).Hull())
		if !s.test.mustIntersect() {
			near = near.Hull(s.test.before(near)).Hull(s.test.before(allen.Moment(near.End - 1)))
		}
		nears[d.node] = near
	}
	for _, d := range differences {
		near, differs := nears[d.node]
		if !differs {
			continue
		}
		// Where a whole network reports at once, each node's own walk covers the rest.
		s.ids = s.appendBehind(s.ids[:0], d.node, near, func(n sngraph.NodeID) bool {
			other, differs := nears[n]
			return differs && other.Covers(near)
		})
		s.add(s.ids...)
	}
}

// quiet reports whether a node only gained Values that are no episode's, or kept
// such Values. That can break a link that passed it, but never make one.
func quiet(old, now sngraph.Timeline, during allen.Interval, matches func(sngraph.Value) bool) bool {
	for _, t := range [...]*sngraph.Timeline{&old, &now} {
		for s := range t.Meeting(during.Widen(allen.Millisecond)) {
			if matches(s.Value) {
				return false
			}
		}
	}
	return now.Covers(during)
}

// awaiting returns the resolved incidents whose end may depend on what has changed after their steps.
func (t *Tracker) awaiting(differences []difference) (incidents []*Incident) {
	for _, d := range differences {
		if d.idle {
			continue
		}
		before := allen.Interval{Start: d.during.Start.Add(-t.index.longest), End: d.during.End}
		for _, c := range t.index.stepsDuring(t.graph.Node(d.node).ID, before) {
			if incident := t.index.incidents[c.number]; incident.Status == Resolved && incident.ResolvedAt >= d.during.Start {
				incidents = append(incidents, incident)
			}
		}
	}
	return incidents
}

// filterQuiet takes out the quiet differences, and returns instead the incidents that
// they might break, if those are fewer. When a whole network's history arrives
// a step at a time, nearly every difference is quiet.
func (t *Tracker) filterQuiet(differences []difference) ([]difference, []*Incident) {
	var hull allen.Interval
	count := 0
	for _, d := range differences {
		if d.quiet {
			hull, count = hull.Hull(d.during), count+1
		}
	}
	later := t.index.byEnd[t.index.endingAfter(hull.Start):]
	if count == 0 || len(later) > 4*count {
		return differences, nil
	}
	basin := basins(t.graph)
	t.basinChanged = append(t.basinChanged, make([]uint64, max(len(basin)+1-len(t.basinChanged), 0))...)
	t.filterRound++
	for _, d := range differences {
		t.basinChanged[basin[d.node]] = t.filterRound
	}
	exposed := slices.DeleteFunc(slices.Clone(later), func(i *Incident) bool {
		if i.Start >= hull.End {
			return true
		}
		n, exists := t.graph.Lookup(i.Steps[0].Sensor)
		return exists && t.basinChanged[basin[n]] != t.filterRound
	})
	if len(exposed) > count/4 {
		return differences, nil
	}
	left := differences[:0]
	for _, d := range differences {
		d.filtered = d.quiet
		if !d.quiet || d.lengthens {
			left = append(left, d)
		}
	}
	return left, exposed
}

// basins numbers the nodes from 1, alike where edges ever join them. No incident spans two.
func basins(g *sngraph.Graph) []int {
	type key struct{ nodes int }
	return sngraph.EdgeIndex(g, key{nodes: g.NodeCount()}, func() []int {
		basin, arcs := make([]int, g.NodeCount()), g.Adjacency(sngraph.Both)
		for first := range sngraph.NodeID(len(basin)) {
			for pending := []sngraph.NodeID{first}; len(pending) > 0; pending = pending[1:] {
				if n := pending[0]; basin[n] == 0 {
					basin[n] = int(first) + 1
					for _, arc := range arcs.Of(n) {
						pending = append(pending, arc.Node)
					}
				}
			}
		}
		return basin
	})
}
