// Package notify delivers the events in a monitor's outbox.
//
// Delivery is at least once: an event stays pending on disk until a receiver has
// taken it, and a repeat carries the same id. Events about one incident reach a
// receiver in order. Nothing else waits for them, and no receiver waits for another.
package notify

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/sn-tgraph/sntgraph/api/monitor"
)

// Message is an event on its way to a receiver.
type Message struct {
	ID string `json:"id"`
	monitor.Body
}

// Receiver takes messages. Its errors hold no secret, since they are shown and stored.
type Receiver interface {
	Send(context.Context, Message) error
}

// Options adjusts delivery. The zero value suits a real monitor.
type Options struct {
	Logger *slog.Logger
	// FirstRetry is the wait after a first failure. It doubles up to 64 times that.
	FirstRetry time.Duration
	// Remind is how often Alertmanager is told again of what is going on.
	Remind time.Duration
	// Allowed, if set, is asked at the last moment before anything is sent.
	Allowed func() bool
}

const (
	inFlight = 4 // for each receiver
	// A message that is refused for what it says is given up after this many
	// attempts, so that it cannot hold back the rest of its incident for ever.
	attemptsIfRefused = 8
)

// Run delivers events to the named receivers until ctx ends.
func Run(ctx context.Context, m *monitor.Monitor, receivers map[string]Receiver, options Options) {
	options.Logger, options.FirstRetry = cmp.Or(options.Logger, slog.Default()), cmp.Or(options.FirstRetry, time.Second)
	options.Remind = cmp.Or(options.Remind, time.Minute)
	if options.Allowed == nil {
		options.Allowed = func() bool { return true }
	}
	var couriers sync.WaitGroup
	for name, receiver := range receivers {
		c := &courier{
			Options: options, monitor: m, name: name, receiver: receiver,
			sending: map[int]bool{}, retryAt: map[turn]time.Time{}, results: make(chan result),
		}
		couriers.Go(func() { c.run(ctx) })
	}
	couriers.Wait()
}

// courier serves one receiver. Its waits are not stored: after a restart,
// whatever is pending is tried at once.
type courier struct {
	Options
	monitor  *monitor.Monitor
	name     string
	receiver Receiver

	sending map[int]bool // by event number
	retryAt map[turn]time.Time
	results chan result
}

// turn is an event and its count of manual retries, each of which ends its wait.
type turn struct{ event, retries int }

type result struct {
	turn
	retry time.Duration // zero if the delivery is over
}

func (c *courier) run(ctx context.Context) {
	var reminders <-chan time.Time
	if _, forgets := c.receiver.(*alertmanager); forgets {
		c.remind(ctx)
		reminders = time.Tick(c.Remind)
	}
	for ctx.Err() == nil {
		pending, changed := c.monitor.Pending()
		select {
		case <-time.After(c.dispatch(ctx, pending)):
		case r := <-c.results:
			delete(c.sending, r.event)
			if delete(c.retryAt, r.turn); r.retry > 0 {
				c.retryAt[r.turn] = time.Now().Add(r.retry)
			}
		case <-reminders:
			c.remind(ctx)
		case <-changed:
		case <-ctx.Done():
		}
	}
	for range c.sending {
		<-c.results
	}
}

// dispatch starts the deliveries that are due, and returns how soon the next will be.
func (c *courier) dispatch(ctx context.Context, pending []*monitor.Event) (next time.Duration) {
	next = time.Hour
	behind := map[string]bool{} // subjects with an earlier event pending
	var fresh, retries []func()
	for _, e := range pending {
		i := slices.IndexFunc(e.Deliveries, func(d monitor.Delivery) bool { return d.Receiver == c.name && d.Status == monitor.Pending })
		if i < 0 || behind[e.Subject] {
			continue
		}
		behind[e.Subject] = true
		this := turn{e.Number, e.Deliveries[i].Retries}
		start := func() {
			c.sending[e.Number] = true
			go func() { c.results <- result{this, c.attempt(ctx, e, e.Deliveries[i].Attempts)} }()
		}
		switch at, failed := c.retryAt[this]; {
		case c.sending[e.Number]:
		case !failed:
			fresh = append(fresh, start)
		case time.Until(at) > 0:
			next = min(next, time.Until(at))
		default:
			retries = append(retries, start)
		}
	}
	// News goes first, so that messages which hang cannot starve it.
	for _, start := range append(fresh, retries...) {
		if len(c.sending) < inFlight {
			start()
		}
	}
	return next
}

// attempt sends an event, records the result, and returns the wait before the next try.
func (c *courier) attempt(ctx context.Context, e *monitor.Event, earlier int) (retry time.Duration) {
	body, err := c.monitor.Body(e.Number)
	if !c.Allowed() {
		return c.FirstRetry
	} else if err == nil {
		err = c.receiver.Send(ctx, Message{e.ID, body})
	}
	record, backOff := monitor.Attempt{Event: e.Number, Receiver: c.name, Status: monitor.Delivered}, c.FirstRetry<<min(earlier, 6)
	if err != nil {
		if ctx.Err() != nil {
			return 0
		}
		record.Status, record.Error, retry = monitor.Pending, err.Error(), backOff
		if refusal, answered := errors.AsType[*Refusal](err); answered {
			if retry = max(retry, refusal.RetryAfter); refusal.ofContent() && earlier+1 >= attemptsIfRefused {
				record.Status, retry = monitor.Failed, 0
			}
		}
		c.Logger.Warn("an alert was not delivered", "receiver", c.name, "event", e.Type, "subject", e.Subject, "error", err, "retry_in", retry)
	}
	// A delivery that succeeded is recorded even during shutdown, or it would be repeated.
	if _, err := c.monitor.Apply(context.WithoutCancel(ctx), monitor.Command{Attempt: &record}); err != nil {
		return max(retry, backOff)
	}
	return retry
}
