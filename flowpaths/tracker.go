package flowpaths

import (
	"iter"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Tracker follows one rule's incidents from snapshot to snapshot. Its work
// follows what changed between them, not the length of the history.
//
// Three things always hold.
//
// First, the steps and links of its incidents are those that [Incidents] finds in
// the last snapshot, whatever came before. So an update never patches an incident.
// It lists where the Values differ, takes every incident that a difference comes
// near, and finds those again whole, with any new piece. If the rule or the network
// has changed, it finds them all again. Only [Tracker.UpdateRecent] defers some of
// that work, and Unchecked says how much is left.
//
// Second, an incident that was never announced is a function of the Values, its
// end too. The order in which readings arrived can decide its id, but not its steps.
//
// Third, one that was announced keeps every sensor that it has reached. Unless it
// is withdrawn or handed over, it ends only in [Tracker.Resolve], when each of
// them has recovered or is lost at that moment.
//
// Pieces that are found again are matched with the incidents on record, which is
// how those keep their ids. An incident that was handed out is never changed: a
// change makes a copy. The present is always that of the snapshot.
//
// Make one with [NewTracker] or [ResumeTracker]. It is for one goroutine.
type Tracker struct {
	// Heard, if set, returns the time of a node's latest reading of a variable.
	// A forecast then knows that one which reports late may have been reached already.
	Heard func(n sngraph.NodeID, variable string) allen.Instant
	// Deaf, if set, returns when a sensor could not have been heard. Its silence then
	// neither makes it overdue nor ends an announced incident.
	Deaf func(sngraph.NodeID) allen.Set
	// Expect, if set, returns what the forecast of a sensor's readings says at an instant.
	Expect func(n sngraph.NodeID, now allen.Instant) Expectation
	// Keep, if set, says that an incident stays on record once it is withdrawn, even if it was never announced.
	Keep func(id string) bool
	// Unchecked is the history whose incidents [Tracker.UpdateRecent] has left as they were.
	// Until it is empty, the first of the three holds only outside it.
	Unchecked allen.Interval

	silent       bool // announce nothing new, as during Rebuild
	rule         Rule
	graph        *sngraph.Graph // that the incidents describe; nil if they must be found afresh
	index        incidentIndex
	issued       int           // the highest number given to an incident
	due          allen.Instant // until then, the passing of time alone changes no episode
	walker       walker
	scratch      []difference
	spare        finderMemory
	filterRound  uint64   // counts the calls of filterQuiet
	basinChanged []uint64 // the last round that found a difference in each basin
}

// NewTracker returns a tracker that has seen nothing yet.
func NewTracker(rule Rule) *Tracker { return &Tracker{rule: rule, index: newIncidentIndex()} }

// ResumeTracker returns a tracker that has found these incidents in g, and
// has given out this many numbers.
func ResumeTracker(rule Rule, g *sngraph.Graph, incidents []*Incident, issued int) *Tracker {
	t := NewTracker(rule)
	t.graph, t.issued, t.due = g, issued, allen.Beginning
	for _, incident := range incidents {
		t.index.put(incident)
	}
	return t
}

// Issued returns the highest number that an incident was given.
func (t *Tracker) Issued() int { return t.issued }

// Incident returns the incident with an id, or nil.
func (t *Tracker) Incident(id string) *Incident {
	number, _ := strconv.Atoi(id[strings.LastIndexByte(id, '-')+1:])
	if incident := t.index.incidents[number]; incident != nil && incident.ID == id {
		return incident
	}
	return nil
}

// Incidents returns those that are not withdrawn.
func (t *Tracker) Incidents() []*Incident { return slices.Clone(t.index.byEnd) }

// Forget makes the next Update find every incident afresh. They keep their ids.
func (t *Tracker) Forget() { t.graph = nil }

// Rebuild finds every incident afresh in a snapshot, for when what is on record
// was found by other means. They keep their ids, and it announces only the end of one
// that is withdrawn. The next Resolve announces any that is found to be going on.
func (t *Tracker) Rebuild(g *sngraph.Graph) []Change {
	t.graph, t.silent = nil, true
	defer func() { t.silent = false }()
	return t.Update(g)
}

// SetRule changes the rule. Incidents that are found again keep their ids.
func (t *Tracker) SetRule(rule Rule) {
	t.rule.Undated = rule.Undated // which changes no step
	if !reflect.DeepEqual(t.rule, rule) {
		t.rule, t.graph = rule, nil
	}
}

// Update moves on to a snapshot, whose present must be set by [sngraph.Graph.At],
// and returns the incidents that changed.
func (t *Tracker) Update(g *sngraph.Graph) []Change {
	before, afresh := t.graph, t.findsAfresh(g)
	t.graph = g
	if afresh {
		t.due, t.Unchecked = allen.Beginning, allen.Interval{}
		return t.revisit(nil, true)
	}
	changes := g.Attribute(t.rule.Variable).Changes(before.Attribute(t.rule.Variable))
	if g.Now() < before.Now() || g.Now() >= t.due {
		t.due, changes = allen.Forever, t.amongAllNodes(changes)
	}
	return t.revisit(t.differencesOf(before, changes), false)
}

// amongAllNodes adds the nodes that only time may have changed. The others are told as
// ever, so that a tracker which was resumed does just as one which was not.
func (t *Tracker) amongAllNodes(changes iter.Seq[sngraph.Change]) iter.Seq[sngraph.Change] {
	return func(yield func(sngraph.Change) bool) {
		values, rest := t.graph.Attribute(t.rule.Variable), slices.Collect(changes)
		for n := range sngraph.NodeID(t.graph.NodeCount()) {
			change := sngraph.Change{Node: n, Expiry: values.Expiry(n)}
			if len(rest) > 0 && rest[0].Node == n {
				change, rest = rest[0], rest[1:]
			}
			if !yield(change) {
				return
			}
		}
	}
}

// findsAfresh reports whether more than Values have changed in a snapshot: the rule, the
// network, or an attribute that limits the rule.
func (t *Tracker) findsAfresh(g *sngraph.Graph) bool {
	if t.graph == nil || !g.SameStructure(t.graph) {
		return true
	}
	for name := range t.rule.Where {
		for range g.Attribute(name).Changed(t.graph.Attribute(name)) {
			return true
		}
	}
	return false
}

// revisit finds again the incidents near some differences, or all of them.
func (t *Tracker) revisit(differences []difference, afresh bool) []Change {
	exposed := t.awaiting(differences)
	differences, crossed := t.filterQuiet(differences)
	return t.find(differences, append(exposed, crossed...), afresh)
}

// find is revisit once the incidents that the differences expose are known.
func (t *Tracker) find(differences []difference, exposed []*Incident, afresh bool) []Change {
	if !afresh && len(differences)+len(exposed) == 0 {
		return nil
	}
	g := t.graph
	s := &pieceFinder{StepGraph: newStepGraph(g, t.rule.Steps(), &t.walker, afresh), recovery: newRecovery(g, &t.rule), unchecked: !t.Unchecked.Empty()}
	if !afresh {
		s.takeOver(&t.spare)
		defer s.handOn(&t.spare)
	}
	touched := map[int]bool{}
	// An incident that any change comes near is found again whole.
	touch := func(n sngraph.NodeID, during allen.Interval) (claimed bool) {
		indexed := t.index.stepsDuring(g.Node(n).ID, during)
		for _, c := range indexed {
			if !touched[c.number] {
				touched[c.number] = true
				s.addIncident(t.index.incidents[c.number])
			}
		}
		return len(indexed) > 0
	}
	if afresh {
		for n := range g.Nodes() {
			s.addMeeting(n, allen.Always())
		}
		for number, incident := range t.index.incidents {
			if !incident.Withdrawn() {
				touched[number] = true
			}
		}
	}
	for _, incident := range exposed {
		if !touched[incident.Number] {
			touched[incident.Number] = true
			s.addIncident(incident)
		}
	}
	for _, d := range differences {
		if !d.filtered {
			touch(d.node, d.during)
		}
	}
	s.addAffected(differences)
	s.grow(func(step Step) bool { return touch(step.Node, step.Episode) })

	var found []*Incident
	for _, piece := range s.pieces(t.rule.MinHops) {
		incident := new(Incident)
		s.describe(incident, piece)
		found = append(found, incident)
	}
	changes := t.reconcile(s.recovery, t.index.listed(touched), found)
	t.index.record(changes)
	for _, change := range changes {
		if change.Status == Open {
			t.addForecast(s.StepGraph, change.Incident)
		}
	}
	return changes
}
