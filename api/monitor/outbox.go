package monitor

import (
	"cmp"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/internal/alerting"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// The outbox is the events on record, each with a delivery for every receiver that it concerns.
// It sends nothing: package notify reads [Monitor.Pending] and reports back with an [Attempt].
// These always hold:
//
//   - An event, its body and its deliveries are committed with the change that caused them, and
//     readers see them only after the sync. So nothing is sent that a crash could undo.
//   - Numbers rise by one and are never used again. An event's id and body never change, so a
//     receiver can tell a message that is sent twice, as after a crash before its Attempt.
//   - A delivery stays pending until an Attempt says that it was delivered or has failed for good,
//     or the writer cancels it. Only a [Retry] makes it pending again.
//   - An event is replaced, never changed, so readers need no lock once they have it.
//   - An event is forgotten once it is neither among the latest EventsKept nor pending. The one
//     exception is a full outbox, which drops its oldest event. If that was pending, the loss
//     is counted and logged, and its receivers' records take it as given up.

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

	// Directed marks an event that is no news in itself, such as a reminder or a
	// late opening. It is only for the receivers that it lists.
	Directed   bool       `json:"directed,omitempty"`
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
	Cancelled DeliveryStatus = "cancelled" // the receiver was removed or moved, or the message became untrue
	Deferred  DeliveryStatus = "deferred"  // a later message tells it, if it still matters then
)

// Delivery is the record of sending one event to one receiver.
type Delivery struct {
	Receiver string         `json:"receiver"`
	Status   DeliveryStatus `json:"status"`
	Attempts int            `json:"attempts"`
	Retries  int            `json:"manual_retries,omitempty"`
	LastTry  allen.Instant  `json:"last_attempt,omitzero"`
	Error    string         `json:"error,omitempty"`

	told alerting.Told // what the receiver knows of an incident once it has taken this
}

// Attempt records the result of trying to deliver an event.
type Attempt struct {
	Event    int            `json:"event"`
	Receiver string         `json:"receiver"`
	Status   DeliveryStatus `json:"status"`
	Error    string         `json:"error,omitempty"`
}

// validate refuses a status that would end a delivery without its receiver's record knowing.
func (a *Attempt) validate() error {
	switch a.Status {
	case Pending, Delivered, Failed:
		return nil
	}
	return fmt.Errorf("an Attempt's Status is %q, %q or %q, not %q", Delivered, Failed, Pending, a.Status)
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
	events table[storedEvent] = "events"
	bodies table[Body]        = "bodies" // apart, since they are large and never change
)

// storedEvent adds what the API does not show.
type storedEvent struct {
	*Event
	Told []alerting.Told `json:"told,omitempty"` // of each delivery
}

// eventSet holds events by number. They are replaced, never changed.
type eventSet map[int]*Event

// outbox holds the events on record.
type outbox struct {
	byNumber  eventSet
	pending   map[string]eventSet // by subject
	allClears eventSet            // those of them that say that an incident has recovered
}

func (o outbox) put(e *Event) {
	o.remove(e)
	o.byNumber[e.Number] = e
	if !e.pendingTo(anyReceiver) {
		return
	}
	if o.pending[e.Subject] == nil {
		o.pending[e.Subject] = eventSet{}
	}
	o.pending[e.Subject][e.Number] = e
	if e.told(anyReceiver).Reason == flowpaths.Recovered {
		o.allClears[e.Number] = e
	}
}

func (o outbox) remove(e *Event) {
	delete(o.byNumber, e.Number)
	delete(o.allClears, e.Number)
	delete(o.pending[e.Subject], e.Number)
	if len(o.pending[e.Subject]) == 0 {
		delete(o.pending, e.Subject)
	}
}

func (o outbox) pendingAbout(subject string) []*Event { return o.pending[subject].after(0) }

func (o outbox) busy(subject, receiver string) bool {
	for _, e := range o.pending[subject] {
		if e.pendingTo(receiver) {
			return true
		}
	}
	return false
}

const anyReceiver = ""

func (d *Delivery) pendingTo(receiver string) bool {
	return d.Status == Pending && (receiver == anyReceiver || d.Receiver == receiver)
}

func (e *Event) pendingTo(receiver string) bool {
	return slices.ContainsFunc(e.Deliveries, func(d Delivery) bool { return d.pendingTo(receiver) })
}

// told returns what a pending delivery says of an incident.
func (e *Event) told(receiver string) alerting.Told {
	for _, d := range e.Deliveries {
		if d.pendingTo(receiver) {
			return d.told
		}
	}
	return alerting.Told{}
}

// to returns the delivery to a receiver, or nil.
func (e *Event) to(receiver string) *Delivery {
	if i := slices.IndexFunc(e.Deliveries, func(d Delivery) bool { return d.Receiver == receiver }); i >= 0 {
		return &e.Deliveries[i]
	}
	return nil
}

func (w *writer) loadOutbox(view *sngraph.View) error {
	w.outbox = outbox{byNumber: eventSet{}, pending: map[string]eventSet{}, allClears: eventSet{}}
	return events.each(view, func(_ string, stored storedEvent) {
		for i, told := range stored.Told {
			stored.Deliveries[i].told = told
		}
		w.outbox.put(stored.Event)
		w.monitor.public.putEvent(stored.Event)
	})
}

// announce puts an event on record, and so in the outbox of each receiver that it is pending for.
func (w *writer) announce(e Event, data json.RawMessage) {
	w.Events++
	e.Number, e.At, e.Deliveries = w.Events, w.Now, append([]Delivery{}, e.Deliveries...)
	// The id leaves out the wording and the forecast, on which two releases in one cluster may differ.
	e.ID = fmt.Sprintf("evt_%.12x", sha256.Sum256(fmt.Appendf(nil, "%d %d %s %s", e.Number, e.At, e.Type, e.Subject)))
	bodies.put(w.tx, sequenceKey(e.Number), Body{Type: e.Type, Timestamp: w.Now, Data: data})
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
	if e.pendingTo(anyReceiver) {
		w.Dropped++
		w.monitor.options.Logger.Error("the outbox is full, so its oldest event was dropped undelivered", "event", e.Type, "subject", e.Subject)
	}
	for _, d := range e.Deliveries {
		if d.Status == Pending {
			w.conclude(e, d, alerting.Record.GivenUp)
		}
	}
	w.forget(e)
}

// putEvent records an event's new state, or forgets it if it is old and done with.
func (w *writer) putEvent(e *Event) {
	key := sequenceKey(e.Number)
	if e.Number > w.Events-EventsKept || e.pendingTo(anyReceiver) {
		w.outbox.put(e)
		stored := storedEvent{Event: e}
		for _, d := range e.Deliveries {
			stored.Told = append(stored.Told, d.told)
		}
		events.put(w.tx, key, stored)
		w.afterSync(func(p *public) { p.putEvent(e) })
		return
	}
	w.forget(e)
}

func (w *writer) forget(e *Event) {
	key := sequenceKey(e.Number)
	w.outbox.remove(e)
	events.remove(w.tx, key)
	bodies.remove(w.tx, key)
	w.afterSync(func(p *public) {
		delete(p.events, e.Number)
		delete(p.pending, e.Number)
		p.eventsChanged = true
	})
}

func (p *public) putEvent(e *Event) {
	p.events[e.Number], p.eventsChanged = e, true
	delete(p.pending, e.Number)
	if e.pendingTo(anyReceiver) {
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

// BodyFor is [Monitor.Body] in the words of a receiver's template, if it has one.
// It also returns every severity that the receiver is sent of the incident.
func (m *Monitor) BodyFor(e *Event, receiver string) (Current, error) {
	s := m.State()
	defer s.Close()
	body, err := bodies.get(s.View, sequenceKey(e.Number))
	return Current{Body: s.reword(body, receiver), Severities: e.told(receiver).Severities.List()}, err
}
