package monitor

import (
	"cmp"
	"maps"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

const (
	issued    table[int]            = "issued"    // by rule, so that no id is ever given twice
	unchecked table[allen.Interval] = "unchecked" // by rule
)

func (w *writer) loadIncidents(view *sngraph.View) (err error) {
	if w.stored, err = loadStoredIncidents(view); err != nil {
		return err
	}
	maps.Copy(w.monitor.public.incidents, w.stored)
	g, byRule := w.tx.Graph().At(w.Now), incidentsByRule(w.stored)
	err = issued.each(view, func(name string, count int) {
		// The tracker of a removed rule is idle until it is given one.
		w.trackers[name] = flowpaths.ResumeTracker(w.rules[name], g, byRule[name], count)
		w.trackers[name].Keep = w.hasNotes
	})
	if err != nil {
		return err
	}
	return unchecked.each(view, func(name string, during allen.Interval) { w.trackers[name].Unchecked = during })
}

// bindRules follows a change to the model or the layout.
func (w *writer) bindRules() {
	w.rules = map[string]flowpaths.Rule{}
	for _, rule := range w.model.Rules {
		rule.Undated = w.undated
		rule.NotifyWithin = cmp.Or(w.monitor.options.NotifyWithin, rule.NotifyWithin)
		w.rules[rule.Name] = w.model.bind(rule, w.deriver.Layout(), w.tx.Graph())
		if tracker := w.trackers[rule.Name]; tracker != nil {
			tracker.SetRule(w.rules[rule.Name])
		}
	}
}

// bind tells a rule the settings of its variable at each sensor.
func (m *Model) bind(rule flowpaths.Rule, layout *sensors.Layout, g *sngraph.Graph) flowpaths.Rule {
	scale := func(s sensors.Scale) flowpaths.Scale {
		s = s.Widest()
		known := flowpaths.Scale{Normal: s.Normal, Hold: s.Hold}
		if s.OverdueAfter() != allen.Endless {
			known.Overdue = s.OverdueAfter()
		}
		return known
	}
	rule.Scale, rule.Scales = scale(m.Variables[rule.Variable].Scale), map[string]flowpaths.Scale{}
	if len(m.Variables[rule.Variable].Sensors) == 0 {
		return rule
	}
	for _, n := range g.Labelled(sngraph.SegmentLabel) {
		if own := scale(layout.ScaleOf(n, rule.Variable)); own != rule.Scale {
			rule.Scales[g.Node(n).ID] = own
		}
	}
	return rule
}

// followRules starts the trackers of new rules, and retires those of removed ones.
// Where a rule was only renamed, its incidents go on as the new one's.
func (w *writer) followRules(old *Model) {
	var added []string
	for _, rule := range w.model.Rules {
		if w.trackers[rule.Name] == nil {
			w.trackers[rule.Name] = flowpaths.NewTracker(w.rules[rule.Name])
			w.trackers[rule.Name].Keep = w.hasNotes
			issued.put(w.tx, rule.Name, 0)
		}
		if _, err := old.Rule(rule.Name); err != nil {
			added = append(added, rule.Name)
		}
	}
	w.detect(nil)
	// What a new configuration finds in the past is no news, unless it is still going on.
	for id, announced := range w.touched {
		if len(announced) > 0 && (announced[0].Announce == flowpaths.IncidentOpened || announced[0].Announce == flowpaths.IncidentReopened) {
			w.putCase(id, w.cases[id].Belated())
		}
	}
	for _, rule := range old.Rules {
		if _, kept := w.rules[rule.Name]; kept {
			continue
		}
		var successors []*flowpaths.Incident
		for _, name := range added {
			successors = append(successors, w.trackers[name].Incidents()...)
		}
		successors = slices.DeleteFunc(successors, func(i *flowpaths.Incident) bool { return !i.Alerting() })
		changes := w.trackers[rule.Name].HandOver(w.tx.Graph().At(w.Now), successors)
		w.record(rule.Name, changes)
		for _, change := range changes {
			if change.MergedInto != "" {
				w.transferIncident(change.Incident, w.incident(change.MergedInto))
			}
		}
	}
}

// transferIncident passes what is known of a renamed rule's incident to the one that has just opened in its place.
func (w *writer) transferIncident(old, successor *flowpaths.Incident) {
	change := w.trackers[successor.Rule].Inherit(successor.ID, old.Reached())
	w.record(successor.Rule, []flowpaths.Change{change})
	for i := range w.touched[successor.ID] {
		w.touched[successor.ID][i].Incident = change.Incident
	}
	if a := w.acknowledged[old.ID]; a != nil {
		w.setAcknowledgement(successor.ID, &Acknowledgement{Incident: successor.ID, At: a.At, Remark: a.Remark})
	}
}

// detect brings every rule up to date with the graph and the present.
func (w *writer) detect(tick *Tick) {
	g := w.tx.Graph().At(w.Now)
	for _, rule := range w.model.Rules {
		tracker := w.trackers[rule.Name]
		tracker.Heard, tracker.Deaf = w.heard, w.downtimeOf
		tracker.Expect = w.expecting(rule.Name)
		update := tracker.Update
		if w.slicing {
			update = tracker.UpdateRecent
		}
		w.advance(rule.Name, func() []flowpaths.Change { return update(g) })
		if tick != nil {
			w.record(rule.Name, tracker.Resolve(w.Now.Add(-tick.Settle)))
			w.record(rule.Name, tracker.Refresh(allen.Minute))
		}
	}
}

// advance records what a tracker does.
func (w *writer) advance(rule string, step func() []flowpaths.Change) {
	tracker := w.trackers[rule]
	before := tracker.Unchecked
	w.record(rule, step())
	switch {
	case tracker.Unchecked == before:
	case tracker.Unchecked.Empty():
		unchecked.remove(w.tx, rule)
	default:
		unchecked.put(w.tx, rule, tracker.Unchecked)
	}
}

// catchUp reports whether any history is still unchecked, after one more slice if that is wanted.
func (w *writer) catchUp(slice bool) bool {
	for _, rule := range w.model.Rules {
		tracker := w.trackers[rule.Name]
		behind := func() bool { return !tracker.Unchecked.Empty() }
		if slice && behind() {
			w.advance(rule.Name, tracker.CatchUp)
			slice = false
		}
		if behind() {
			return true
		}
	}
	return false
}

func (w *writer) heard(n sngraph.NodeID, variable string) allen.Instant {
	return w.deriver.Layout().Heard(&w.tx.Readings, n, variable)
}

func (w *writer) record(rule string, changes []flowpaths.Change) {
	if len(changes) == 0 {
		return
	}
	issued.put(w.tx, rule, w.trackers[rule].Issued())
	for _, change := range changes {
		if change.Forget {
			w.storeIncident(change.ID, nil)
			w.afterSync(func(p *public) { delete(p.incidents, change.ID) })
			continue
		}
		// One that comes back when a mistake is undone is no news to whoever had seen to it.
		restored := w.stored[change.ID] != nil && w.stored[change.ID].Reason == flowpaths.Retracted
		w.storeIncident(change.ID, change.Incident)
		if change.Announce != "" && change.Reason == flowpaths.Retracted {
			w.retracted = append(w.retracted, change.ID)
		}
		w.afterSync(func(p *public) { p.incidents[change.ID] = change.Incident })
		needsAnswer := (change.Announce == flowpaths.IncidentReopened && !restored) || change.Announce == flowpaths.IncidentWorsened
		if needsAnswer && w.acknowledged[change.ID] != nil {
			w.setAcknowledgement(change.ID, nil)
		}
		if change.Announce != "" {
			w.touch(change.ID, change)
		} else if w.active[change.ID] && (change.Status == flowpaths.Resolved || len(w.silences) > 0) {
			w.touch(change.ID) // an end may be due, or a silence may now cover it
		}
	}
}

// incident returns one as the writer knows it, or nil.
func (w *writer) incident(id string) *flowpaths.Incident {
	for _, tracker := range w.trackers {
		if incident := tracker.Incident(id); incident != nil {
			return incident
		}
	}
	return nil
}

// Incidents returns every incident on record, the latest start first.
func (m *Monitor) Incidents() []*flowpaths.Incident {
	m.mu.RLock()
	list := slices.AppendSeq(make([]*flowpaths.Incident, 0, len(m.public.incidents)), maps.Values(m.public.incidents))
	m.mu.RUnlock()
	slices.SortFunc(list, func(a, b *flowpaths.Incident) int {
		return cmp.Or(cmp.Compare(b.Start, a.Start), cmp.Compare(a.ID, b.ID))
	})
	return list
}

// Incident returns one incident, or nil.
func (m *Monitor) Incident(id string) *flowpaths.Incident {
	m.mu.RLock()
	defer m.mu.RUnlock()
	return m.public.incidents[id]
}
