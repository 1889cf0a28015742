package monitor

import (
	"cmp"
	"maps"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

const (
	incidents table[*flowpaths.Incident] = "incidents"
	issued    table[int]                 = "issued" // by rule, so that no id is ever given twice
)

func (w *writer) loadIncidents(view *sngraph.View) error {
	byRule := map[string][]*flowpaths.Incident{}
	err := incidents.each(view, func(id string, incident *flowpaths.Incident) {
		// JSON writes an open start as null, which reads back as the other open end.
		for i := 0; i < len(incident.Steps) && incident.Steps[i].Start.Open(); i++ {
			incident.Start, incident.Steps[i].Start = allen.Beginning, allen.Beginning
		}
		byRule[incident.Rule] = append(byRule[incident.Rule], incident)
		w.monitor.public.incidents[id] = incident
	})
	if err != nil {
		return err
	}
	g := w.tx.Graph().At(w.Now)
	return issued.each(view, func(name string, count int) {
		rule, _ := w.model.Rule(name) // the tracker of a removed rule is idle until it is given one
		w.trackers[name] = flowpaths.ResumeTracker(rule, g, byRule[name], count)
	})
}

func (w *writer) changeRules(next *Model) {
	for _, old := range w.model.Rules {
		if _, err := next.Rule(old.Name); err != nil {
			w.record(old, w.trackers[old.Name].Retire(w.tx.Graph().At(w.Now)))
		}
	}
	for _, rule := range next.Rules {
		if w.trackers[rule.Name] == nil {
			w.trackers[rule.Name] = flowpaths.NewTracker(rule)
			issued.put(w.tx, rule.Name, 0)
		}
		w.trackers[rule.Name].SetRule(rule)
	}
}

// detect brings every rule up to date with the graph and the present.
func (w *writer) detect(tick *Tick) {
	g := w.tx.Graph().At(w.Now)
	for _, rule := range w.model.Rules {
		tracker := w.trackers[rule.Name]
		tracker.Heard = w.heard
		if w.record(rule, tracker.Update(g)); tick != nil {
			w.record(rule, tracker.Resolve(w.Now.Add(-tick.Settle)))
			w.record(rule, tracker.Refresh(allen.Minute))
		}
	}
}

func (w *writer) heard(n sngraph.NodeID, variable string) allen.Instant {
	return w.deriver.Layout().Heard(&w.tx.Readings, n, variable)
}

func (w *writer) record(rule flowpaths.Rule, changes []flowpaths.Change) {
	if len(changes) == 0 {
		return
	}
	issued.put(w.tx, rule.Name, w.trackers[rule.Name].Issued())
	for _, change := range changes {
		if change.Forget {
			incidents.remove(w.tx, change.ID)
			w.tell(func(p *public) { delete(p.incidents, change.ID) })
			continue
		}
		incidents.put(w.tx, change.ID, change.Incident)
		w.tell(func(p *public) { p.incidents[change.ID] = change.Incident })
		if change.Announce == flowpaths.IncidentReopened && w.acknowledged[change.ID] != nil {
			w.setAcknowledgement(change.ID, nil)
		}
		if change.Announce != "" {
			w.announceIncident(string(change.Announce), change.Incident)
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
