package flowpaths

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// reconcile matches the incidents that were known with the pieces found in their place.
func (t *Tracker) reconcile(known, found []*Incident) (changes []Change) {
	candidates := map[int][]*Incident{} // by number, the pieces that share a step with it
	for _, piece := range found {
		for _, step := range piece.Steps {
			for _, c := range t.ledger.claims(step.Sensor, step.Interval()) {
				if !slices.Contains(candidates[c.number], piece) {
					candidates[c.number] = append(candidates[c.number], piece)
				}
			}
		}
	}
	// Each incident lives on in the piece most like it. Where several choose one
	// piece, the oldest keeps it.
	keepers := map[*Incident]*Incident{}
	var withdrawals []Change
	for _, old := range known {
		pieces := candidates[old.Number]
		if len(pieces) == 0 {
			withdrawals = append(withdrawals, t.withdraw(old, Retracted, ""))
			continue
		}
		piece := slices.MaxFunc(pieces, func(a, b *Incident) int { return cmp.Compare(likeness(old, a), likeness(old, b)) })
		if keeper := keepers[piece]; keeper != nil {
			withdrawals = append(withdrawals, t.withdraw(old, Merged, keeper.ID))
		} else {
			keepers[piece] = old
		}
	}
	var withdrawn []*Incident
	if len(keepers) < len(found) {
		withdrawn = t.ledger.listed(t.ledger.withdrawn)
	}
	for _, piece := range found {
		old := keepers[piece]
		if old == nil {
			// A correction can itself be corrected, and must not give a second id.
			if i := slices.IndexFunc(withdrawn, func(w *Incident) bool { return likeness(w, piece) > 0 }); i >= 0 {
				old, withdrawn = withdrawn[i], slices.Concat(withdrawn[:i], withdrawn[i+1:])
			}
		}
		if change, changed := t.advance(old, piece); changed {
			changes = append(changes, change)
		}
	}
	return append(changes, withdrawals...)
}

// advance gives an incident, or a new one if old is nil, the steps of a piece.
func (t *Tracker) advance(old, piece *Incident) (_ Change, changed bool) {
	now, isNew := t.graph.Now(), old == nil
	if isNew {
		t.issued++
		old = &Incident{ID: t.rule.Name + "-" + strconv.Itoa(t.issued), Rule: t.rule.Name, Number: t.issued, Detected: now, Status: Open}
	}
	next := t.revise(old)
	next.Variable, next.MergedInto = t.rule.Variable, ""
	next.Start, next.End, next.Steps, next.Links = piece.Start, piece.End, piece.Steps, piece.Links

	gained := next.gainedSensor(old)
	continued := gained || old.Withdrawn() || next.End > old.End || !t.over(next)
	recent := next.End >= now.Add(-cmp.Or(t.rule.NotifyWithin, DefaultNotifyWithin))
	var announce EventType
	switch {
	case old.Alerting():
		if gained {
			announce = IncidentExtended
		}
	case recent && old.Told == "":
		announce = IncidentOpened
	case recent && continued:
		announce = IncidentReopened
	}
	next.Told = cmp.Or(announce, old.Told)
	// Receivers hear of the end from Resolve, once the incident has settled.
	if next.Status, next.Reason = Open, ""; !next.Alerting() && t.over(next) {
		next.Status, next.Reason, next.Forecast = Resolved, t.reason(next), []Arrival{}
	}
	same := announce == "" && next.Status == old.Status && next.Reason == old.Reason &&
		slices.Equal(next.Steps, old.Steps) && slices.Equal(next.Links, old.Links)
	return Change{Incident: next, Announce: announce}, !same
}

func (t *Tracker) revise(old *Incident) *Incident {
	next := *old
	next.Revision, next.Updated = old.Revision+1, t.graph.Now()
	return &next
}

func (t *Tracker) withdraw(old *Incident, reason Reason, into string) Change {
	change := t.close(old, reason)
	change.MergedInto, change.Forget = into, old.Told == ""
	return change
}

func (t *Tracker) close(old *Incident, reason Reason) Change {
	change := Change{Incident: t.revise(old)}
	change.Status, change.Reason, change.Forecast = Resolved, reason, []Arrival{}
	if old.Alerting() {
		change.Announce, change.Told = IncidentResolved, IncidentResolved
	}
	return change
}

// Resolve closes the incidents that are over at the present of the last
// snapshot and have not changed after settled. That margin keeps a backlog of
// readings from resolving and reopening an incident with each one.
func (t *Tracker) Resolve(settled allen.Instant) (changes []Change) {
	for _, incident := range t.ledger.listed(t.ledger.open) {
		if incident.Updated <= settled && t.over(incident) {
			changes = append(changes, t.close(incident, t.reason(incident)))
		}
	}
	t.ledger.record(changes)
	return changes
}

// Retire retracts the open incidents of a rule that is being removed, at the
// present of g.
func (t *Tracker) Retire(g *sngraph.Graph) (changes []Change) {
	t.graph = g
	for _, incident := range t.ledger.listed(t.ledger.open) {
		changes = append(changes, t.withdraw(incident, Retracted, ""))
	}
	t.ledger.record(changes)
	t.graph = nil
	return changes
}

// OverAt returns the first instant at which none of an incident's episodes is
// open and no further step can start in time.
func (r *Rule) OverAt(incident *Incident) allen.Instant {
	lastStart := incident.Steps[len(incident.Steps)-1].Start
	return max(incident.End, lastStart.Add(r.succession().horizon()).Add(r.For+allen.Millisecond))
}

func (t *Tracker) over(incident *Incident) bool {
	at := t.rule.OverAt(incident)
	return at != allen.Forever && at <= t.graph.Now()
}

// reason tells whether each sensor was seen to leave its last episode.
func (t *Tracker) reason(incident *Incident) Reason {
	values, seen := t.graph.Attribute(t.rule.Variable), map[string]bool{}
	for _, step := range slices.Backward(incident.Steps) {
		if n, _ := t.graph.Lookup(step.Sensor); !seen[step.Sensor] && values.Of(n).At(step.End) == nil {
			return NoData
		}
		seen[step.Sensor] = true
	}
	return Recovered
}

// Incidents returns the incidents of a rule in one snapshot, ordered by start.
func Incidents(g *sngraph.Graph, rule Rule) ([]*Incident, error) {
	if err := rule.Validate(g.Attribute(rule.Variable).Categories()); err != nil {
		return nil, err
	}
	t := NewTracker(rule)
	t.Update(g)
	t.Resolve(allen.Forever)
	incidents := make([]*Incident, t.issued)
	for number, incident := range t.ledger.incidents {
		incidents[number-1] = incident
		incident.Told = ""
	}
	return incidents, nil
}
