package api

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/api/notify"
)

func eventRoutes() []route {
	return []route{
		newRoute(http.MethodGet, v1+"/events", "Lists events with their deliveries, the latest first", getEvents),
		newRoute(http.MethodPost, v1+"/events/:number/retry", "Sends an event again at once", postRetry),
		newRoute(http.MethodGet, v1+"/stream", "Streams events as server-sent events, resuming after Last-Event-ID", getStream).gives("text/event-stream", nil),
		newRoute(http.MethodPost, v1+"/test-alert", "Sends a test alert to the receivers", postTestAlert),
	}
}

type eventParameters struct {
	Subject string `query:"subject" doc:"Only those about this incident, or sensor-health."`
	Status  string `query:"status" doc:"Only those with a delivery that is pending, delivered, failed, silenced, deferred or cancelled."`
	paging
}

type eventList struct {
	Events []*monitor.Event `json:"events"`
	Page
}

func getEvents(c *call, p eventParameters) (answer eventList, err error) {
	events, _ := c.monitor.Events(0)
	slices.Reverse(events)
	events = slices.DeleteFunc(events, func(e *monitor.Event) bool {
		return cmp.Or(p.Subject, e.Subject) != e.Subject ||
			(p.Status != "" && !slices.ContainsFunc(e.Deliveries, func(d monitor.Delivery) bool { return string(d.Status) == p.Status }))
	})
	answer.Events, answer.Page, err = pageOf(p.paging, slices.Values(events), same)
	return answer, err
}

type toReceiver struct {
	Receiver string `query:"receiver" doc:"Only to this receiver."`
}

type retryParameters struct {
	Number int `param:"number"`
	toReceiver
}

func postRetry(c *call, p retryParameters) (none, error) {
	_, err := c.apply(monitor.Command{Retry: &monitor.Retry{Event: p.Number, Receiver: p.Receiver}})
	return none{}, err
}

// Trials are the results of a test alert.
type Trials struct {
	Trials []notify.Trial `json:"trials"`
}

var errNotServing = problem(http.StatusNotImplemented, "only sntgraph serve can do this")

func postTestAlert(c *call, p toReceiver) (answer Trials, err error) {
	if c.Receivers == nil {
		return answer, errNotServing
	}
	answer.Trials, err = notify.Try(c.ctx(), c.Receivers(), p.Receiver)
	return answer, err
}

type streamParameters struct {
	After string `query:"after" doc:"Start after this event number, as Last-Event-ID does. By default only new events are sent."`
}

// getStream gives each event its number as its id and a webhook's body as its
// data. Where some to be sent are no longer on record, an event "gap" says so.
func getStream(c *call, p streamParameters) (_ written, err error) {
	const keepAlive = 15 * time.Second
	sent := c.monitor.Counts().Events
	if after := cmp.Or(c.Request().Header.Get("Last-Event-ID"), p.After); after != "" {
		asked, err := strconv.Atoi(after)
		if err != nil || asked < 0 {
			return written{}, invalid(fmt.Errorf("%q is not the number of an event", after))
		}
		sent = min(sent, asked)
	}
	w, control := c.Response(), http.NewResponseController(c.Response())
	w.Header().Set("Content-Type", "text/event-stream")
	w.Header().Set("Cache-Control", "no-store")
	// A stream that turns stale ends, so that its client asks again and is told.
	for c.ctx().Err() == nil && (c.Cluster == nil || w.Header().Get(StaleHeader) != "" || !w.Committed || !c.Cluster.Status().Stale) {
		events, changed := c.monitor.Events(sent)
		for _, e := range events {
			if err := c.writeEvent(w, e, e.Number-sent-1); err != nil {
				return written{}, err
			}
			sent = e.Number
		}
		if _, err := io.WriteString(w, ":\n\n"); err != nil || control.Flush() != nil {
			break
		}
		select {
		case <-changed:
		case <-time.After(keepAlive):
		case <-c.ctx().Done():
		case <-c.Closing:
			return written{}, nil
		}
	}
	return written{}, nil
}

func (c *call) writeEvent(w io.Writer, e *monitor.Event, missed int) error {
	var body monitor.Body
	var err error
	if !e.Directed { // which would repeat what the stream has said
		body, err = c.monitor.Body(e.Number)
		if body.Type == "" {
			missed++
		}
	}
	if missed > 0 {
		_, _ = fmt.Fprintf(w, "event: gap\ndata: {\"missed\":%d}\n\n", missed) // a failure shows at the next write
	}
	if err != nil || body.Type == "" {
		return err
	}
	data, err := json.Marshal(notify.Message{ID: e.ID, Body: body})
	_, writeErr := fmt.Fprintf(w, "id: %d\nevent: %s\ndata: %s\n\n", e.Number, e.Type, data)
	return errors.Join(err, writeErr)
}
