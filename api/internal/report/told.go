package report

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/api/texttable"
	"github.com/sn-tgraph/sntgraph/flowpaths"
)

// toldSection lists the events of the incident, and of any that merged into it, with what became of each delivery.
func (s *study) toldSection(c clock) (section, error) {
	t := section{ID: "told", Title: "Who was told, and when", Columns: []string{"Time", "Event", "Receiver", "Delivery"}}
	all, _ := s.monitor.Events(0)
	own := slices.DeleteFunc(slices.Clone(all), func(e *monitor.Event) bool { return !s.monitor.PartOf(e.Subject, s.ID) })
	switch {
	case s.Told == "":
		t.say("Nobody was alerted to this incident: it was found in readings of the past, such as an import, when it was no longer news.")
	case s.eventsExpired(all, own) && len(own) == 0:
		t.say("This incident was announced, but the record of who was told has expired: the monitor keeps its latest %s.", texttable.Count(monitor.EventsKept, "event"))
	case s.eventsExpired(all, own):
		t.say("The earlier part of this record has expired: the monitor keeps its latest %s.", texttable.Count(monitor.EventsKept, "event"))
	}
	if a := s.Acknowledged; a != nil {
		t.say("It was acknowledged on %s%s", c.full(a.At), remarkOf(a))
	}
	for _, e := range own {
		event := cell{Text: strings.TrimPrefix(e.Type, "incident."), Aside: e.Title, Wraps: true}
		if e.Type == monitor.IncidentAcknowledged {
			a, err := s.acknowledgement(e)
			if err != nil {
				return t, err
			}
			if a != nil {
				event.Text, event.Aside = event.Text+remarkOf(a), ""
			}
		}
		if e.Subject != s.ID {
			event.Text = e.Subject + ": " + event.Text
		}
		at := cell{Text: c.brief(e.At)}
		if len(e.Deliveries) == 0 {
			t.Rows = append(t.Rows, []cell{at, event, {Text: unknown}, {Text: "for no receiver"}})
		}
		for _, d := range e.Deliveries {
			t.Rows = append(t.Rows, []cell{at, event, {Text: d.Receiver, Wraps: true}, deliveryCell(c, d)})
			event.Aside = "" // once is enough
		}
	}
	if extra := len(t.Rows) - mostDeliveries; extra > 0 {
		t.say("Of %s, the first and the last %d are shown. GET /api/v1/events has them all.", texttable.Count(len(t.Rows), "row"), mostDeliveries/2)
		t.Rows = slices.Delete(t.Rows, mostDeliveries/2, mostDeliveries/2+extra)
	}
	return t, nil
}

// eventsExpired reports whether any event since the incident opened is gone. An old one
// that is still to be delivered outlives those after it, so the numbers must have no gap.
func (s *study) eventsExpired(all, own []*monitor.Event) bool {
	opened := slices.IndexFunc(own, func(e *monitor.Event) bool {
		return e.Subject == s.ID && e.Type == string(flowpaths.IncidentOpened) && !e.Directed
	})
	if opened < 0 {
		return true
	}
	since := all[slices.Index(all, own[opened]):]
	return since[len(since)-1].Number-since[0].Number >= len(since)
}

// acknowledgement returns the one that an event announced, or nil if that has just expired.
func (s *study) acknowledgement(e *monitor.Event) (*monitor.Acknowledgement, error) {
	body, err := s.monitor.Body(e.Number)
	if err != nil || body.Type == "" {
		return nil, err
	}
	var data struct {
		Acknowledged *monitor.Acknowledgement `json:"acknowledged"`
	}
	err = json.Unmarshal(body.Data, &data)
	return data.Acknowledged, err
}

func remarkOf(a *monitor.Acknowledgement) string {
	by := " by " + clipped(cmp.Or(a.By, "someone who gave no name"), monitor.MaxAuthorLength)
	if a.Comment == "" {
		return by + "."
	}
	return by + ": “" + clipped(a.Comment, 1000) + "”"
}

func deliveryCell(c clock, d monitor.Delivery) cell {
	outcome := cell{Text: string(d.Status), Aside: clipped(d.Error, 300), Wraps: true}
	switch d.Status {
	case monitor.Delivered:
		outcome.Text += " " + c.brief(d.LastTry)
	case monitor.Failed:
		outcome.Text, outcome.Marks = "failed "+c.brief(d.LastTry), true
	case monitor.Pending:
		outcome.Text, outcome.Marks = "not delivered yet", true
	case monitor.Silenced:
		outcome.Text = "not sent: silenced"
	case monitor.Deferred:
		outcome.Text = "not sent: left to a later message"
	case monitor.Cancelled:
	}
	if d.Attempts > 1 {
		outcome.Text += fmt.Sprintf(", after %d attempts", d.Attempts)
	}
	return outcome
}
