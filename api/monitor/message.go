package monitor

import (
	"cmp"
	"encoding/json"
	"net/url"
	"strings"
	"time"

	"github.com/sn-tgraph/sntgraph/api/internal/wording"
	"github.com/sn-tgraph/sntgraph/flowpaths"
)

// MaxMessageBytes is the most that an event's body has.
const MaxMessageBytes = wording.MaxMessageBytes

// Cut says that a message has only the part of an incident that matters most, and how large the whole is.
type Cut struct {
	Sensors int    `json:"sensors"`
	Steps   int    `json:"steps"`
	Rest    string `json:"rest"` // where the API gives the whole
}

func (a Alert) detail() wording.Detail {
	return wording.Detail{Incident: a.Incident, State: a.State, Names: a.Names}
}

// message encodes an alert, cut down to size if need be.
func (d describer) message(a Alert) json.RawMessage {
	encodePart := func(part wording.Detail) []byte {
		rest := strings.TrimSuffix(d.model.PublicURL, "/") + "/api/v1/incidents/" + url.PathEscape(a.ID)
		short := a
		short.Incident, short.State, short.Names = part.Incident, part.State, part.Names
		short.Cut = &Cut{Sensors: len(a.State), Steps: len(a.Steps), Rest: rest}
		short.Text += "\n" + wording.CutNote(cmp.Or(a.URL, rest))
		if len(part.State) == 0 {
			short.Labels, short.Acknowledged = nil, nil // nothing else can be so large
		}
		return encode(short)
	}
	return a.detail().Fit(a.Worst, func() []byte { return encode(a) }, encodePart)
}

// message encodes an alert about faults, with as many of them as there is room for.
func (a FaultAlert) message() json.RawMessage {
	all := len(a.Faults)
	return wording.FitList(a.Faults, func(first []Fault) []byte {
		a.Faults = first
		if len(first) < all {
			a.Cut = &Cut{Sensors: all, Rest: "/api/v1/health"}
		}
		return encode(a)
	})
}

// reword returns a body in the words of a receiver's template, or in the standard ones if that fails.
func (s *State) reword(body Body, receiver string) Body {
	route, _ := s.Model.route(receiver)
	if body.Data == nil || !wording.TemplateCovers(route.Template, body.Type) {
		return body
	}
	data, err := wording.ApplyTemplate(route.Template, body.Type, body.Data, s.Calendar.Zone)
	if err != nil && strings.HasPrefix(body.Type, "incident.") {
		s.monitor.options.Logger.Warn("a receiver's template failed, so it gets the standard words", "receiver", receiver, "event", body.Type, "error", err)
	}
	body.Data = data
	return body
}

// checkTemplate runs one on an invented incident, since most mistakes show only then.
func checkTemplate(source string) error {
	if source == "" {
		return nil
	}
	state := flowpaths.SensorState{Value: new(1.0), Bound: new(1.0), Peak: new(1.0), PeakBound: new(1.0), Change: new(1.0)}
	arrival := flowpaths.Arrival{Chance: new(1.0)}
	sample := Alert{Incident: &flowpaths.Incident{Steps: []flowpaths.Episode{{}}, Forecast: []flowpaths.Arrival{arrival}}, State: []flowpaths.SensorState{state}, Names: map[string]string{"": ""}}
	for _, eventType := range eventTypes {
		if !strings.HasPrefix(eventType, "incident.") || eventType == IncidentAcknowledged {
			continue
		}
		if _, err := wording.ApplyTemplate(source, eventType, encode(sample), time.UTC); err != nil {
			return err
		}
	}
	return nil
}
