package flowpaths

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// reconcile matches the incidents that were known with the pieces found in their place.
func (t *Tracker) reconcile(r *recovery, known, found []*Incident) (changes []Change) {
	candidates := map[int][]*Incident{} // by number, the pieces that share a step with it
	for _, piece := range found {
		for _, step := range piece.Steps {
			for _, c := range t.index.stepsDuring(step.Sensor, step.Interval()) {
				if !slices.Contains(candidates[c.number], piece) {
					candidates[c.number] = append(candidates[c.number], piece)
				}
			}
		}
	}
	if t.silent { // an incident that people are following must not give way to one that would be reopened
		alerting := slices.DeleteFunc(slices.Clone(known), func(i *Incident) bool { return !i.Alerting() })
		known = append(alerting, slices.DeleteFunc(known, (*Incident).Alerting)...)
	}
	// Each incident lives on in the piece most like it. Where several choose one
	// piece, the oldest keeps it.
	keepers, inherited := map[*Incident]*Incident{}, map[*Incident][]Reach{}
	var withdrawals []Change
	for _, old := range known {
		piece := mostLike(old, candidates[old.Number])
		switch keeper := keepers[piece]; {
		case piece == nil:
			withdrawals = append(withdrawals, t.withdraw(old, Retracted, ""))
		case keeper == nil:
			keepers[piece] = old
		default:
			withdrawals = append(withdrawals, t.withdraw(old, Merged, keeper.ID))
			if old.Alerting() {
				inherited[piece] = append(inherited[piece], old.Reached()...)
			}
		}
	}
	var withdrawn []*Incident
	if len(keepers) < len(found) {
		withdrawn = t.index.listed(t.index.withdrawn)
	}
	for _, piece := range found {
		old := keepers[piece]
		if old == nil {
			// A correction can itself be corrected, and must not give a second id. Overlapping
			// is not enough: the steps of an incident that was withdrawn may never have ended.
			if i := slices.IndexFunc(withdrawn, func(w *Incident) bool { return likeness(w, piece) >= sameStart }); i >= 0 {
				old, withdrawn = withdrawn[i], slices.Concat(withdrawn[:i], withdrawn[i+1:])
			}
		}
		if change, changed := t.advance(r, old, piece, inherited[piece]); changed {
			changes = append(changes, change)
		}
	}
	return append(changes, withdrawals...)
}

// mostLike returns the one of some pieces in which most of an incident lives on, or nil.
func mostLike(old *Incident, pieces []*Incident) *Incident {
	if len(pieces) == 0 {
		return nil
	}
	return slices.MaxFunc(pieces, func(a, b *Incident) int { return cmp.Compare(likeness(old, a), likeness(old, b)) })
}

// advance gives an incident, or a new one if old is nil, the steps of a piece. It
// inherits the sensors of the announced incidents that merge into it.
func (t *Tracker) advance(r *recovery, old, piece *Incident, inherited []Reach) (_ Change, changed bool) {
	now := t.graph.Now()
	if old == nil {
		t.issued++
		old = &Incident{ID: t.rule.Name + "-" + strconv.Itoa(t.issued), Rule: t.rule.Name, Number: t.issued, Detected: now, Status: Open}
	}
	next := t.revise(old)
	next.Variable, next.MergedInto = t.rule.Variable, ""
	next.Status, next.Reason, next.ResolvedAt = Open, "", 0
	next.Start, next.End, next.Steps, next.Links = piece.Start, piece.End, piece.Steps, piece.Links
	next.Undated = old.Undated || slices.ContainsFunc(piece.Steps, func(step Episode) bool { return t.rule.Undated.Contains(step.Start) })

	var announce EventType
	// An incident that was announced ends only in Resolve, once it has settled.
	if !old.Alerting() {
		end := r.endInHistory(next)
		if !t.silent && (len(inherited) > 0 || t.isNews(old, next, end)) {
			announce = opening(old)
		} else if end.passed(now) {
			next.Status, next.Reason, next.ResolvedAt, next.Forecast = Resolved, end.reason, end.at, []Arrival{}
			if old.Told != "" && !old.Withdrawn() {
				next.ResolvedAt = max(end.at, old.ResolvedAt)
			}
		}
	}
	if old.Told != "" || announce != "" {
		next.Course = t.nextCourse(r, next, old.announcedAt(), inherited)
	}
	if old.Alerting() && !t.silent {
		announce = news(old, next)
	}
	next.Told = cmp.Or(announce, old.Told)
	same := announce == "" && next.Status == old.Status && next.Reason == old.Reason && next.ResolvedAt == old.ResolvedAt &&
		next.Variable == old.Variable && next.Course.equal(old.Course) && slices.Equal(next.Steps, old.Steps) && slices.Equal(next.Links, old.Links)
	return Change{Incident: next, Announce: announce}, !same
}

func opening(old *Incident) EventType {
	if old.Told == "" {
		return IncidentOpened
	}
	return IncidentReopened
}

// isNews reports whether an incident that nobody is following should be announced.
func (t *Tracker) isNews(old, next *Incident, end ending) bool {
	now := t.graph.Now()
	goesOn := !end.passed(now)
	awaitsRecovery := goesOn && end.lastSeen != allen.Beginning
	longAgo := next.End < now.Add(-cmp.Or(t.rule.NotifyWithin, DefaultNotifyWithin))
	if longAgo && !awaitsRecovery {
		return false
	}
	return old.Told == "" || old.Withdrawn() || next.End > old.End || next.gainedSensor(old) || (goesOn && old.Status == Resolved)
}

func (t *Tracker) revise(old *Incident) *Incident {
	next := *old
	next.Revision, next.Updated = old.Revision+1, t.graph.Now()
	return &next
}

func (t *Tracker) withdraw(old *Incident, reason Reason, into string) Change {
	change := t.close(old, reason, t.graph.Now())
	change.MergedInto = into
	change.Forget = old.Told == "" && (t.Keep == nil || !t.Keep(old.ID))
	return change
}

func (t *Tracker) close(old *Incident, reason Reason, at allen.Instant) Change {
	change := Change{Incident: t.revise(old)}
	change.Status, change.Reason, change.ResolvedAt, change.Forecast = Resolved, reason, at, []Arrival{}
	if old.Alerting() {
		change.Announce, change.Told = IncidentResolved, IncidentResolved
	}
	return change
}

// Resolve looks at the open incidents at the present of the last snapshot. Of those
// that have not changed after settled, it closes the ones that are over and notes
// sensors that are overdue. That margin keeps a backlog of readings from resolving
// and reopening an incident with each one.
func (t *Tracker) Resolve(settled allen.Instant) []Change {
	return t.review(t.index.listed(t.index.open), settled)
}

func (t *Tracker) review(incidents []*Incident, settled allen.Instant) (changes []Change) {
	if len(incidents) == 0 {
		return nil
	}
	r := newRecovery(t.graph, &t.rule)
	for _, old := range incidents {
		if change, changed := t.reviewOne(r, old, old.Updated <= settled); changed {
			changes = append(changes, change)
		}
	}
	t.index.record(changes)
	for _, change := range changes {
		if change.Status == Open {
			t.addForecast(newStepGraph(t.graph, t.rule.Steps(), &t.walker, false), change.Incident)
		}
	}
	return changes
}

func (t *Tracker) reviewOne(r *recovery, old *Incident, settled bool) (_ Change, changed bool) {
	now, next := t.graph.Now(), t.revise(old)
	if !old.Alerting() {
		end := r.endInHistory(old)
		if end.passed(now) {
			return t.close(old, end.reason, end.at), true
		}
		next.Told, next.Course = opening(old), t.nextCourse(r, next, old.announcedAt(), nil)
		return Change{Incident: next, Announce: next.Told}, end.lastSeen > now
	}
	// A sensor can get worse, or leave, with no change to the steps.
	next.Course = t.nextCourse(r, next, old.Reached(), nil)
	announce := news(old, next)
	if announce == "" && settled {
		if end := r.endAtPresent(next, t.deaf); end.passed(now) && t.settledAt(r, old) <= now {
			change := t.close(old, end.reason, now)
			change.Course = next.Course
			return change, true
		}
		if t.markOverdue(r, next) {
			announce = IncidentUnconfirmed
		}
	}
	next.Told = cmp.Or(announce, old.Told)
	return Change{Incident: next, Announce: announce}, !next.Course.equal(old.Course)
}

// settledAt lets settle work for a sensor whose readings come late. Unless they already
// cover that time, it counts from when the incident last changed.
func (t *Tracker) settledAt(r *recovery, incident *Incident) allen.Instant {
	if t.rule.Settle == 0 || t.Heard == nil {
		return allen.Beginning
	}
	for _, reach := range incident.Reached() {
		n, exists := t.graph.Lookup(reach.Sensor)
		if !exists {
			continue
		}
		heard := t.Heard(n, t.rule.Variable)
		if o := r.latestBy(n, heard, nil); o.recovered && o.at > heard.Add(allen.Millisecond) {
			return incident.Updated.Add(t.rule.Settle)
		}
	}
	return allen.Beginning
}

// nextReview returns when the passing of time alone will next change an open incident.
func (t *Tracker) nextReview(r *recovery, incident *Incident) allen.Instant {
	if !incident.Alerting() {
		return r.endInHistory(incident).at
	}
	due := max(r.endAtPresent(incident, t.deaf).at, t.settledAt(r, incident))
	for _, reach := range incident.Reached() {
		if n, exists := t.graph.Lookup(reach.Sensor); exists && reach.Overdue == 0 {
			due = min(due, t.overdueAt(r, n))
		}
	}
	return due
}

// Standing is how the sensors that an incident has reached stand at present, even
// if it was resolved earlier.
type Standing struct {
	Unrecovered bool // one was in the condition, or worse, when it was last read
	// Ending is Recovered if all have, NoData if the rest are lost, and else empty.
	Ending Reason
}

// Standing judges an incident at the present of the last snapshot.
func (t *Tracker) Standing(incident *Incident) Standing {
	end := newRecovery(t.graph, &t.rule).endAtPresent(incident, t.deaf)
	s := Standing{Unrecovered: end.lastSeen != allen.Beginning}
	if end.passed(t.graph.Now()) {
		s.Ending = end.reason
	}
	return s
}

// Retire retracts the open incidents of a rule that is being removed, at the
// present of g.
func (t *Tracker) Retire(g *sngraph.Graph) []Change { return t.HandOver(g, nil) }

// HandOver is Retire for a rule that may only have been renamed. An incident that
// shares a step with one of the successors is merged into that.
func (t *Tracker) HandOver(g *sngraph.Graph, successors []*Incident) (changes []Change) {
	t.graph = g
	for _, incident := range t.index.listed(t.index.open) {
		if successor := mostLike(incident, successors); successor != nil && likeness(incident, successor) >= sameStart {
			changes = append(changes, t.withdraw(incident, Merged, successor.ID))
		} else {
			changes = append(changes, t.withdraw(incident, Retracted, ""))
		}
	}
	t.index.record(changes)
	t.graph = nil
	return changes
}

// Inherit gives an announced incident the sensors that were reached by one handed over to it.
func (t *Tracker) Inherit(id string, reached []Reach) Change {
	old := t.Incident(id)
	change := Change{Incident: t.revise(old)}
	change.Course = t.nextCourse(newRecovery(t.graph, &t.rule), change.Incident, old.Reached(), reached)
	t.index.record([]Change{change})
	return change
}

// OverAt returns the first instant at which none of an incident's episodes is
// open and no further step can start in time. Its sensors may recover later.
func (r *Rule) OverAt(incident *Incident) allen.Instant {
	lastStart := incident.Steps[len(incident.Steps)-1].Start
	return max(incident.End, lastStart.Add(r.succession().horizon()).Add(r.For+allen.Millisecond))
}

// Incidents returns the incidents of a rule in one snapshot, ordered by start.
func Incidents(g *sngraph.Graph, rule Rule) ([]*Incident, error) {
	if err := rule.Validate(g.Attribute(rule.Variable).Categories()); err != nil {
		return nil, err
	}
	t := NewTracker(rule)
	t.Rebuild(g)
	incidents := make([]*Incident, t.issued)
	for number, incident := range t.index.incidents {
		incidents[number-1] = incident
	}
	return incidents, nil
}
