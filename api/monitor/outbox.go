package monitor

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// EventsKept is how many of the latest events stay on record. One that is still
// to be delivered stays however old it is.
const EventsKept = 10_000

// Event is something that receivers are told.
type Event struct {
	Number  int           `json:"number"`
	ID      string        `json:"id"` // the webhook-id, which is the same on every attempt
	Type    string        `json:"type"`
	At      allen.Instant `json:"timestamp"`
	Subject string        `json:"subject"` // events about one subject are delivered in order

	Rule     string             `json:"rule"`
	Severity flowpaths.Severity `json:"severity"`
	Title    string             `json:"title"`

	Deliveries []Delivery `json:"deliveries"`
}

// DeliveryStatus says how far an event has got to one receiver.
type DeliveryStatus string

// The statuses of a delivery.
const (
	Pending   DeliveryStatus = "pending"
	Delivered DeliveryStatus = "delivered"
	Failed    DeliveryStatus = "failed" // the receiver will never take it as it is
	Silenced  DeliveryStatus = "silenced"
	Cancelled DeliveryStatus = "cancelled" // the receiver left the configuration
)

// Delivery is the record of sending one event to one receiver.
type Delivery struct {
	Receiver string         `json:"receiver"`
	Status   DeliveryStatus `json:"status"`
	Attempts int            `json:"attempts"`
	Retries  int            `json:"manual_retries,omitempty"`
	LastTry  allen.Instant  `json:"last_attempt,omitzero"`
	Error    string         `json:"error,omitempty"`
}

// Attempt records the result of trying to deliver an event.
type Attempt struct {
	Event    int            `json:"event"`
	Receiver string         `json:"receiver"`
	Status   DeliveryStatus `json:"status"`
	Error    string         `json:"error,omitempty"`
}

// Retry sends an event again, at once: to one receiver or, if none is named, to
// all that have not taken it.
type Retry struct {
	Event    int    `json:"event"`
	Receiver string `json:"receiver,omitempty"`
}

// Body is what a Standard Webhooks receiver is sent.
type Body struct {
	Type      string          `json:"type"`
	Timestamp allen.Instant   `json:"timestamp"`
	Data      json.RawMessage `json:"data"`
}

const (
	events table[*Event] = "events"
	bodies table[Body]   = "bodies" // apart, since they are large and never change
)

// eventSet holds events by number. They are replaced, never changed.
type eventSet map[int]*Event

// outbox holds the events on record.
type outbox struct {
	byNumber  eventSet
	bySubject map[string][]int
}

func (o outbox) put(e *Event) {
	if o.byNumber[e.Number] == nil {
		o.bySubject[e.Subject] = append(o.bySubject[e.Subject], e.Number)
	}
	o.byNumber[e.Number] = e
}

func (o outbox) remove(e *Event) {
	delete(o.byNumber, e.Number)
	if o.bySubject[e.Subject] = slices.DeleteFunc(o.bySubject[e.Subject], func(n int) bool { return n == e.Number }); len(o.bySubject[e.Subject]) == 0 {
		delete(o.bySubject, e.Subject)
	}
}

func (e *Event) has(status DeliveryStatus) bool {
	return slices.ContainsFunc(e.Deliveries, func(d Delivery) bool { return d.Status == status })
}

func (w *writer) loadOutbox(view *sngraph.View) error {
	w.outbox = outbox{eventSet{}, map[string][]int{}}
	return events.each(view, func(_ string, e *Event) {
		w.outbox.put(e)
		w.monitor.public.putEvent(e)
	})
}

// announce puts an event in the outbox of each receiver that wants it.
func (w *writer) announce(e Event, data any, silenced bool) {
	w.Events++
	body := Body{e.Type, w.Now, encode(data)}
	e.Number, e.At, e.Deliveries = w.Events, w.Now, []Delivery{}
	// The id leaves out the wording and the forecast, on which two releases in one cluster may differ.
	e.ID = fmt.Sprintf("evt_%.12x", sha256.Sum256(fmt.Appendf(nil, "%d %d %s %s", e.Number, e.At, e.Type, e.Subject)))
	status := Pending
	if silenced {
		status = Silenced
	}
	for _, route := range w.model.Routes {
		if route.Wants(&e) {
			e.Deliveries = append(e.Deliveries, Delivery{Receiver: route.Receiver, Status: status})
		}
	}
	bodies.put(w.tx, sequenceKey(e.Number), body)
	w.putEvent(&e)
	if oldest := w.outbox.byNumber[e.Number-EventsKept]; oldest != nil {
		w.putEvent(oldest)
	}
	if len(w.outbox.byNumber) > cmp.Or(w.model.MaxOutbox, DefaultMaxOutbox) {
		w.dropOldest()
	}
}

// dropOldest makes room by giving up the oldest event, since the newest matter most.
func (w *writer) dropOldest() {
	for w.outbox.byNumber[w.oldestEvent] == nil {
		w.oldestEvent++
	}
	e := w.outbox.byNumber[w.oldestEvent]
	if e.has(Pending) {
		w.Dropped++
		w.monitor.options.Logger.Error("the outbox is full, so its oldest event was dropped undelivered", "event", e.Type, "subject", e.Subject)
	}
	w.forget(e)
}

// putEvent records an event's new state, or forgets it if it is old and done with.
func (w *writer) putEvent(e *Event) {
	key := sequenceKey(e.Number)
	if e.Number > w.Events-EventsKept || e.has(Pending) {
		w.outbox.put(e)
		events.put(w.tx, key, e)
		w.tell(func(p *public) { p.putEvent(e) })
		return
	}
	w.forget(e)
}

func (w *writer) forget(e *Event) {
	key := sequenceKey(e.Number)
	w.outbox.remove(e)
	events.remove(w.tx, key)
	bodies.remove(w.tx, key)
	w.tell(func(p *public) {
		delete(p.events, e.Number)
		delete(p.pending, e.Number)
		p.eventsChanged = true
	})
}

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

func (w *writer) recordAttempt(a Attempt) {
	if e := w.outbox.byNumber[a.Event]; e != nil {
		w.updateDeliveries(e, func(d *Delivery) {
			if d.Receiver == a.Receiver && d.Status == Pending {
				d.Status, d.Attempts, d.LastTry, d.Error = a.Status, d.Attempts+1, w.Now, a.Error
			}
		})
	}
}

func (w *writer) retry(r Retry) (refusal error) {
	chosen := func(d Delivery) bool {
		return w.model.routes(d.Receiver) && (d.Receiver == r.Receiver || r.Receiver == "" && d.Status != Delivered)
	}
	e := w.outbox.byNumber[r.Event]
	if e == nil || !slices.ContainsFunc(e.Deliveries, chosen) {
		return fmt.Errorf("a delivery of event %d to retry was %w", r.Event, ErrNotFound)
	}
	w.updateDeliveries(e, func(d *Delivery) {
		if chosen(*d) {
			d.Status, d.Retries = Pending, d.Retries+1
		}
	})
	return nil
}

func (w *writer) cancelUnrouted() {
	for _, e := range w.outbox.byNumber {
		w.updateDeliveries(e, func(d *Delivery) {
			if d.Status == Pending && !w.model.routes(d.Receiver) {
				d.Status = Cancelled
			}
		})
	}
}

func (p *public) putEvent(e *Event) {
	p.events[e.Number], p.eventsChanged = e, true
	if delete(p.pending, e.Number); e.has(Pending) {
		p.pending[e.Number] = e
	}
}

func (o eventSet) after(number int) []*Event {
	var list []*Event
	for _, e := range o {
		if e.Number > number {
			list = append(list, e)
		}
	}
	slices.SortFunc(list, func(a, b *Event) int { return cmp.Compare(a.Number, b.Number) })
	return list
}

// Events returns, in order, the events on record after a number. The channel is
// closed when any event is added or changed.
func (m *Monitor) Events(after int) (_ []*Event, changed <-chan struct{}) {
	m.mu.RLock()
	defer m.mu.RUnlock()
	return m.public.events.after(after), m.changed
}

// Pending is [Monitor.Events] for those that some receiver has yet to take.
func (m *Monitor) Pending() (_ []*Event, changed <-chan struct{}) {
	m.mu.RLock()
	defer m.mu.RUnlock()
	return m.public.pending.after(0), m.changed
}

// Body returns an event's body. Its Type is empty if it is no longer on record.
func (m *Monitor) Body(event int) (Body, error) {
	s := m.State()
	defer s.Close()
	return bodies.get(s.View, sequenceKey(event))
}
