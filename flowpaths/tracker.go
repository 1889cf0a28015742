package flowpaths

import (
	"reflect"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Tracker follows one rule's incidents from snapshot to snapshot. Its work
// follows what changed between them, not the length of the history.
type Tracker struct {
	rule   Rule
	graph  *sngraph.Graph // that the incidents describe; nil if they must be found afresh
	ledger ledger
	issued int           // the highest number given to an incident
	due    allen.Instant // until then, the passing of time alone changes no episode
	walker walker
}

// NewTracker returns a tracker that has seen nothing yet.
func NewTracker(rule Rule) *Tracker { return &Tracker{rule: rule, ledger: newLedger()} }

// ResumeTracker returns a tracker that has found these incidents in g, and
// has given out this many numbers.
func ResumeTracker(rule Rule, g *sngraph.Graph, incidents []*Incident, issued int) *Tracker {
	t := NewTracker(rule)
	t.graph, t.issued, t.due = g, issued, allen.Beginning
	for _, incident := range incidents {
		t.ledger.put(incident)
	}
	return t
}

// Issued returns the highest number that an incident was given.
func (t *Tracker) Issued() int { return t.issued }

// SetRule changes the rule. Incidents that are found again keep their ids.
func (t *Tracker) SetRule(rule Rule) {
	if !reflect.DeepEqual(t.rule, rule) {
		t.rule, t.graph = rule, nil
	}
}

// Update moves on to a snapshot, whose present must be set by [sngraph.Graph.At],
// and returns the incidents that changed.
func (t *Tracker) Update(g *sngraph.Graph) []Change {
	before := t.graph
	t.graph = g
	afresh := before == nil || !g.SameStructure(before)
	var differences []difference
	if afresh {
		t.due = allen.Beginning
	} else if differences = t.differences(before); len(differences) == 0 {
		return nil
	}

	s := &survey{StepGraph: newStepGraph(g, t.rule.Steps(), &t.walker, afresh)}
	touched := map[int]bool{}
	// An incident that any change comes near is found again whole.
	touch := func(n sngraph.NodeID, during allen.Interval) {
		for _, c := range t.ledger.claims(g.Node(n).ID, during) {
			if !touched[c.number] {
				touched[c.number] = true
				s.addIncident(t.ledger.incidents[c.number])
			}
		}
	}
	if afresh {
		for n := range g.Nodes() {
			s.addMeeting(n, allen.Always())
		}
		for number, incident := range t.ledger.incidents {
			if !incident.Withdrawn() {
				touched[number] = true
			}
		}
	}
	for _, d := range differences {
		touch(d.node, d.during)
	}
	s.addAffected(differences)
	s.grow(func(step Step) { touch(step.Node, step.Episode) })

	var found []*Incident
	for _, piece := range s.pieces(t.rule.MinHops) {
		incident := new(Incident)
		s.describe(incident, piece)
		found = append(found, incident)
	}
	changes := t.reconcile(t.ledger.listed(touched), found)
	t.ledger.record(changes)
	return changes
}

// difference says where a node's Values differ between two snapshots. It takes in
// an instant more on each side, since the episodes next to it may have grown or shrunk.
type difference struct {
	node   sngraph.NodeID
	during allen.Interval
}

func (t *Tracker) differences(before *sngraph.Graph) (differences []difference) {
	now := t.graph.Now()
	old, values := before.Attribute(t.rule.Variable), t.graph.Attribute(t.rule.Variable)
	compare := func(n sngraph.NodeID) {
		if during := values.Of(n).Difference(old.Of(n)); !during.Empty() {
			differences = append(differences, difference{n, during.Widen(allen.Millisecond)})
		}
		if expiry := values.Expiry(n); expiry > now {
			t.due = min(t.due, expiry)
		}
	}
	if before.Now() <= now && now < t.due && !t.graph.HidesFuture() {
		for n := range values.Changed(old) {
			compare(n)
		}
		return differences
	}
	t.due = allen.Forever
	for n := range sngraph.NodeID(t.graph.NodeCount()) {
		compare(n)
	}
	return differences
}

func (s *survey) addMeeting(n sngraph.NodeID, during allen.Interval) {
	s.ids = s.appendSteps(s.ids[:0], n, during)
	s.add(s.ids...)
}

func (s *survey) addIncident(incident *Incident) {
	for _, step := range incident.Steps {
		if n, exists := s.graph.Lookup(step.Sensor); exists {
			s.addMeeting(n, step.Interval())
		}
	}
}

// addAffected seeds the survey with every step that is new, or whose successors
// may have changed.
func (s *survey) addAffected(differences []difference) {
	nears := make(map[sngraph.NodeID]allen.Interval, len(differences))
	for _, d := range differences {
		s.addMeeting(d.node, d.during)
		// Every episode that changed, as it was and as it is, lies in near.
		near := d.during.Hull(s.meeting(d.node, d.during).Hull())
		if !s.test.mustIntersect() {
			near = near.Hull(s.test.before(near)).Hull(s.test.before(allen.Moment(near.End - 1)))
		}
		nears[d.node] = near
	}
	for _, d := range differences {
		near := nears[d.node]
		// Where a whole network reports at once, each node's own walk covers the rest.
		s.ids = s.appendBehind(s.ids[:0], d.node, near, func(n sngraph.NodeID) bool {
			other, differs := nears[n]
			return differs && other.Covers(near)
		})
		s.add(s.ids...)
	}
}
