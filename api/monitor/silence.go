package monitor

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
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

// Acknowledgement records that someone has seen an incident. Until that worsens or
// reopens, it is neither escalated nor repeated.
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
		inForce := s.Start <= w.Now && w.Now < s.End
		matches := cmp.Or(s.Rule, rule) == rule && cmp.Or(s.Incident, incident) == incident
		if inForce && matches && all(sensors, func(sensor string) bool { return allows(s.Sensors, sensor) }) {
			return true
		}
	}
	return false
}

func (w *writer) silence(s Silence) (id int, refusal error) {
	s.Start = max(s.Start, w.Now)
	if s.End <= s.Start || s.End.Open() {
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
	return nil
}

func (w *writer) expireSilences() {
	for _, id := range slices.Sorted(maps.Keys(w.silences)) {
		if w.silences[id].End <= w.Now {
			_ = w.endSilence(id) // which exists
		}
	}
}

func (w *writer) acknowledge(a Acknowledgement) (refusal error) {
	incident := w.incident(a.Incident)
	if incident == nil {
		return fmt.Errorf("incident %q %w", a.Incident, ErrNotFound)
	}
	a.At = w.Now
	w.setAcknowledgement(a.Incident, &a)
	d, silenced := w.describer(), w.silenced(incident.Rule, incident.ID, reachedBy(incident)...)
	e := Event{Type: IncidentAcknowledged, Subject: incident.ID, Rule: incident.Rule}
	for _, r := range w.model.receivers(d.graph, incident) {
		knows := w.cases[incident.ID].Records[r.Name].Told.Type != "" || w.outbox.busy(incident.ID, r.Name)
		switch {
		case !r.Wants(IncidentAcknowledged) || !knows:
		case silenced:
			e.Deliveries = append(e.Deliveries, Delivery{Receiver: r.Name, Status: Silenced})
		default:
			e.Deliveries = append(e.Deliveries, Delivery{Receiver: r.Name, Status: Pending})
		}
	}
	w.announceIncident(d, e, incident)
	return nil
}

func (w *writer) setAcknowledgement(incident string, a *Acknowledgement) {
	w.acknowledged[incident] = a
	if a != nil {
		acknowledgements.put(w.tx, incident, a)
	} else {
		acknowledgements.remove(w.tx, incident)
	}
	w.afterSync(func(p *public) { p.acknowledged[incident] = a })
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
