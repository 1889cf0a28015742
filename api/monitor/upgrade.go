package monitor

import (
	"cmp"
	"maps"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/internal/alerting"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// format says which of [sngraph.FormatVersion] the monitor's own records are in.
// Format 1 has no such record.
type format struct {
	Version int `json:"version"`
	// Position is how far the store had followed its cluster's log when it was upgraded.
	Position uint64 `json:"position,omitempty"`
}

const formats table[format] = "format"

// UpgradedAt returns the position in its cluster's log at which the store was last
// migrated, or 0. Members agree only if this does.
func (m *Monitor) UpgradedAt() uint64 { return m.upgradedAt }

// upgrade migrates a store of format 1, in one commit. There a marker ended a Value,
// an episode continued no other, and events were held back in place of cases.
func (w *writer) upgrade(view *sngraph.View) error {
	stored, err := formats.get(view, only)
	w.monitor.upgradedAt = stored.Position
	if err != nil || stored.Version == sngraph.FormatVersion {
		return err
	}
	w.monitor.upgradedAt = w.Place.Position
	formats.put(w.tx, only, format{Version: sngraph.FormatVersion, Position: w.Place.Position})
	if w.progress == (progress{}) {
		return nil
	}
	if w.model.hasMarkers() {
		if err := w.deriver.Rederive(w.tx); err != nil {
			return err
		}
	}
	w.Listened = w.Now
	if w.Place.Cluster == "" { // a member knows no time but its log's
		w.Now = w.monitor.Now()
	}
	if err := w.upgradeCases(w.upgradeIncidents()); err != nil {
		return err
	}
	for _, f := range w.faults {
		for _, route := range w.model.Routes {
			if f.Announced && route.followsHealth() {
				f.Told = append(f.Told, route.Receiver)
			}
		}
		w.putFault(f)
	}
	w.notify(true)
	progresses.put(w.tx, only, w.progress)
	return nil
}

func (m *Model) hasMarkers() bool {
	for _, v := range m.Variables {
		for _, scale := range append(slices.Collect(maps.Values(v.Sensors)), v.Scale) {
			if scale.Missing != nil || scale.Range != nil {
				return true
			}
		}
	}
	return false
}

// upgradeIncidents finds them afresh, and returns the ids of those that had been going on.
func (w *writer) upgradeIncidents() (wereAlerting map[string]bool) {
	wereAlerting = map[string]bool{}
	for id, incident := range w.monitor.public.incidents { // which nobody else has seen yet
		if incident.Alerting() {
			wereAlerting[id] = true
		}
		if incident.Status == flowpaths.Resolved {
			incident.ResolvedAt = incident.Updated
		}
		absurd := func(a flowpaths.Arrival) bool { return a.Latest != nil && a.Latest.Sub(a.MadeAt) > 366*allen.Day }
		incident.Foreseen = slices.DeleteFunc(incident.Foreseen, absurd)
		incident.Forecast = slices.DeleteFunc(incident.Forecast, absurd)
		delete(w.stored, id) // it has no pages yet
		w.storeIncident(id, incident)
	}
	for _, rule := range w.model.Rules {
		tracker := w.trackers[rule.Name]
		tracker.Heard = w.heard
		w.record(rule.Name, tracker.Rebuild(w.tx.Graph().At(w.Now)))
	}
	return wereAlerting
}

// upgradeCases works out from the events on record what each receiver has been told.
func (w *writer) upgradeCases(wereAlerting map[string]bool) error {
	bySubject := map[string][]*Event{}
	for _, e := range w.outbox.byNumber.after(0) {
		if e.Subject != HealthRule && e.Type != IncidentAcknowledged {
			bySubject[e.Subject] = append(bySubject[e.Subject], e)
		}
	}
	for id := range w.monitor.public.incidents {
		incident := w.incident(id)
		if incident == nil || incident.Told == "" {
			continue
		}
		c := alerting.Case{Records: map[string]alerting.Record{}}
		if len(bySubject[id]) == 0 { // its events are no longer on record, so they were all taken
			told := alerting.Told{Type: flowpaths.IncidentResolved, At: incident.Updated}
			if wereAlerting[id] {
				told.Type = flowpaths.IncidentOpened
			}
			for _, r := range w.model.receivers(w.tx.Graph(), incident) {
				if r.Matches || (wereAlerting[id] && incident.Course == nil) {
					c.Records[r.Name] = alerting.Record{Told: upToDate(told, incident)}
				}
			}
		}
		for i, e := range bySubject[id] {
			told, err := w.toldBy(e)
			if err != nil {
				return err
			}
			if i == len(bySubject[id])-1 {
				told = upToDate(told, incident)
			}
			w.updateDeliveries(e, func(d *Delivery) {
				record := c.Records[d.Receiver]
				switch d.Status {
				case Pending:
					d.told = told
				case Delivered:
					record = alerting.Record{Told: told}
				case Failed:
					record = record.GivenUp(told)
				default:
					record.Missed = true
				}
				c.Records[d.Receiver] = record
			})
		}
		w.putCase(id, c)
		w.noteActivity(id)
	}
	return nil
}

// upToDate credits a message with all that is known of an incident now.
func upToDate(told alerting.Told, incident *flowpaths.Incident) alerting.Told {
	if incident.Course != nil {
		told.Joined, _ = incident.Course.Latest()
		told.Depth, told.Severity = incident.Course.Depth, cmp.Or(told.Severity, incident.Course.Severity)
		told.Severities = told.Severities.With(told.Severity)
	}
	return told
}
