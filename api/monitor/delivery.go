package monitor

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/sn-tgraph/sntgraph/api/internal/alerting"
	"github.com/sn-tgraph/sntgraph/flowpaths"
)

// updateDeliveries replaces an event with one whose deliveries have been through change.
func (w *writer) updateDeliveries(e *Event, change func(*Delivery)) {
	next := *e
	next.Deliveries = slices.Clone(e.Deliveries)
	for i := range next.Deliveries {
		change(&next.Deliveries[i])
	}
	if !slices.Equal(next.Deliveries, e.Deliveries) {
		w.putEvent(&next)
	}
}

// conclude brings a receiver's record up to date with what became of a delivery.
func (w *writer) conclude(e *Event, d Delivery, outcome func(alerting.Record, alerting.Told) alerting.Record) {
	w.amend(e.Subject, d.Receiver, func(r alerting.Record) alerting.Record {
		if d.told.Type == "" {
			return r // it says nothing of the incident's course, as an acknowledgement does not
		}
		return outcome(r, d.told)
	})
}

func (w *writer) recordAttempt(a Attempt) {
	e := w.outbox.byNumber[a.Event]
	if e == nil {
		return
	}
	w.updateDeliveries(e, func(d *Delivery) {
		if d.Receiver != a.Receiver || d.Status != Pending {
			return
		}
		d.Status, d.Attempts, d.LastTry, d.Error = a.Status, d.Attempts+1, w.Now, a.Error
		switch d.Status {
		case Delivered:
			w.conclude(e, *d, alerting.Record.Taken)
		case Failed:
			w.Failed++
			w.conclude(e, *d, alerting.Record.GivenUp)
		}
	})
}

// cancel withdraws an event's pending deliveries, and applies any change to those receivers' records.
func (w *writer) cancel(e *Event, receiver, why string, change func(alerting.Record) alerting.Record) {
	if !e.pendingTo(receiver) {
		return
	}
	w.updateDeliveries(e, func(d *Delivery) {
		if !d.pendingTo(receiver) {
			return
		}
		d.Status, d.Error = Cancelled, why
		w.Cancelled++
		if change != nil {
			w.amend(e.Subject, d.Receiver, change)
		}
	})
}

func (w *writer) retry(r Retry) (refusal error) {
	chosen := func(d Delivery) bool {
		_, routed := w.model.route(d.Receiver)
		return routed && (d.Receiver == r.Receiver || (r.Receiver == "" && d.Status != Delivered && d.Status != Deferred))
	}
	e := w.outbox.byNumber[r.Event]
	if e == nil || !slices.ContainsFunc(e.Deliveries, chosen) {
		return fmt.Errorf("a delivery of event %d to retry was %w", r.Event, ErrNotFound)
	}
	withheld, err := w.toldBy(e)
	if err != nil {
		return err
	}
	w.updateDeliveries(e, func(d *Delivery) {
		if !chosen(*d) {
			return
		}
		d.Status, d.Retries = Pending, d.Retries+1
		if d.told.Type == "" {
			d.told = withheld
		}
	})
	if _, ofIncident := w.cases[e.Subject]; ofIncident {
		w.touch(e.Subject)
	}
	return nil
}

// toldBy returns the least that an event tells of an incident, for a delivery that
// was not made from a receiver's record. Whatever has happened since then follows it.
func (w *writer) toldBy(e *Event) (told alerting.Told, err error) {
	incident := w.incident(e.Subject)
	if incident == nil || e.Type == IncidentAcknowledged {
		return told, nil
	}
	told = alerting.Told{Type: flowpaths.EventType(e.Type), At: e.At, Severity: e.Severity, Severities: told.Severities.With(e.Severity)}
	if incident.Course != nil {
		told.Depth = incident.Course.Depth
	}
	if told.Type != flowpaths.IncidentResolved {
		return told, nil
	}
	view := w.monitor.store.View()
	defer view.Close()
	body, err := bodies.get(view, sequenceKey(e.Number))
	var data struct{ Reason flowpaths.Reason }
	if err == nil && body.Data != nil {
		err = json.Unmarshal(body.Data, &data)
	}
	told.Reason = cmp.Or(data.Reason, incident.Reason) // an event of this very batch is not on disk yet
	return told, err
}
