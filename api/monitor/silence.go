package monitor

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
)

// ErrNotFound reports a command about something that is not on record.
var ErrNotFound = errors.New("not found")

// Silence holds back the events that match all that it gives. When it ends,
// receivers are told of whatever is still going on.
type Silence struct {
	ID       int    `json:"id"`
	Rule     string `json:"rule,omitempty"`
	Incident string `json:"incident,omitempty"`
	// An incident matches only while all its sensors are listed, so that one
	// which spreads beyond them is heard.
	Sensors []string `json:"sensors,omitempty"`

	Start allen.Instant `json:"start"`
	End   allen.Instant `json:"end"`
	Remark
}

// Remark says who did something, and why.
type Remark struct {
	By      string `json:"by,omitempty"`
	Comment string `json:"comment,omitempty"`
}

// Acknowledgement records that someone has seen an incident. It holds back nothing.
type Acknowledgement struct {
	Incident string        `json:"incident"`
	At       allen.Instant `json:"at"`
	Remark
}

const (
	silences         table[Silence]          = "silences"
	acknowledgements table[*Acknowledgement] = "acknowledgements"
)

func (w *writer) silenced(rule, incident string, sensors ...string) bool {
	for _, s := range w.silences {
		outside := func(sensor string) bool { return !allows(s.Sensors, sensor) }
		if s.Start <= w.Now && w.Now < s.End && cmp.Or(s.Rule, rule) == rule && cmp.Or(s.Incident, incident) == incident && !slices.ContainsFunc(sensors, outside) {
			return true
		}
	}
	return false
}

func (w *writer) silence(s Silence) (id int, refusal error) {
	if s.Start = max(s.Start, w.Now); s.End <= s.Start || s.End.Open() {
		return 0, errors.New("a silence needs an end in the future, after its start")
	}
	if s.Rule != "" {
		if err := w.model.CheckFilter(Filter{Rules: []string{s.Rule}}); err != nil {
			return 0, err
		}
	}
	if s.Incident != "" && w.incident(s.Incident) == nil {
		return 0, fmt.Errorf("incident %q %w", s.Incident, ErrNotFound)
	}
	for _, sensor := range s.Sensors {
		if _, exists := w.tx.Graph().Lookup(sensor); !exists {
			return 0, fmt.Errorf("segment %q %w", sensor, ErrNotFound)
		}
	}
	w.Silences++
	s.ID = w.Silences
	w.silences[s.ID] = s
	silences.put(w.tx, sequenceKey(s.ID), s)
	return s.ID, nil
}

func (w *writer) endSilence(id int) (refusal error) {
	if _, exists := w.silences[id]; !exists {
		return fmt.Errorf("silence %d %w", id, ErrNotFound)
	}
	delete(w.silences, id)
	silences.remove(w.tx, sequenceKey(id))
	w.release()
	return nil
}

func (w *writer) expireSilences() {
	for _, id := range slices.Sorted(maps.Keys(w.silences)) {
		if w.silences[id].End <= w.Now {
			_ = w.endSilence(id) // which exists
		}
	}
}

// release sends what was held back about the incidents that go on and are no longer silenced.
func (w *writer) release() {
	for _, e := range w.outbox.byNumber.after(0) {
		if !e.has(Silenced) {
			continue
		}
		if incident := w.incident(e.Subject); incident != nil && incident.Status == flowpaths.Open && !w.silenced(e.Rule, e.Subject, incident.Sensors()...) {
			w.releaseEvent(e)
		}
	}
	w.announceFaults()
}

func (w *writer) releaseEvent(e *Event) {
	w.updateDeliveries(e, func(d *Delivery) {
		if d.Status == Silenced && w.model.routes(d.Receiver) {
			d.Status = Pending
		}
	})
}

// announceIncident applies the silences to an incident's event.
func (w *writer) announceIncident(eventType string, incident *flowpaths.Incident) {
	alert := w.narrator().alert(incident, w.acknowledged[incident.ID])
	e := Event{Type: eventType, Subject: incident.ID, Rule: incident.Rule, Title: alert.Title, Severity: alert.Severity}
	earlier := w.outbox.about(incident.ID)
	held, heard := w.silenced(e.Rule, e.Subject, incident.Sensors()...), len(earlier) == 0 || !earlier[0].has(Silenced)
	switch {
	case eventType == string(flowpaths.IncidentResolved):
		held = !heard // whoever was woken is told that it is over, and nobody else
	case !held:
		for _, e := range earlier {
			w.releaseEvent(e)
		}
	}
	w.announce(e, alert, held)
}

// about returns an incident's events since it last opened.
func (o outbox) about(incident string) (events []*Event) {
	for _, number := range o.bySubject[incident] {
		if e := o.byNumber[number]; e != nil && e.Type == string(flowpaths.IncidentResolved) {
			events = nil
		} else if e != nil {
			events = append(events, e)
		}
	}
	return events
}

func (w *writer) acknowledge(a Acknowledgement) (refusal error) {
	incident := w.incident(a.Incident)
	if incident == nil {
		return fmt.Errorf("incident %q %w", a.Incident, ErrNotFound)
	}
	a.At = w.Now
	w.setAcknowledgement(a.Incident, &a)
	w.announceIncident(IncidentAcknowledged, incident)
	return nil
}

func (w *writer) setAcknowledgement(incident string, a *Acknowledgement) {
	if w.acknowledged[incident] = a; a != nil {
		acknowledgements.put(w.tx, incident, a)
	} else {
		acknowledgements.remove(w.tx, incident)
	}
	w.tell(func(p *public) { p.acknowledged[incident] = a })
}

// Silences returns those that have not ended.
func (s *State) Silences() (list []Silence, err error) {
	err = silences.each(s.View, func(_ string, silence Silence) {
		if silence.End > s.Calendar.Now {
			list = append(list, silence)
		}
	})
	return list, err
}
