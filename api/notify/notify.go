// Package notify delivers the events in a monitor's outbox.
//
// Delivery is at least once: an event stays pending on disk until a receiver has
// taken it, and a repeat carries the same id. Events about one incident reach a
// receiver in order. Nothing else waits for them, and no receiver waits for another.
// A receiver that asks for a pause is sent nothing at all until that has passed.
package notify

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"maps"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/flowpaths"
)

// Message is an event on its way to a receiver.
type Message struct {
	ID string `json:"id"`
	monitor.Body
	// Severities are all that the receiver has been sent of the incident, this one included.
	Severities []flowpaths.Severity `json:"-"`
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

// standing is a receiver that must be told again and again of all that is going on.
type standing interface {
	refresh(context.Context, []Message) error
}

const (
	inFlight = 8 // for each receiver
	// A message that is refused this often for what it says is given up, so that
	// it cannot hold back the rest of its incident for ever.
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
			sending: map[string]bool{}, failures: map[turn]failure{}, results: make(chan result),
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

	sending     map[string]bool // by subject, so that no message overtakes one that was cancelled on its way
	failures    map[turn]failure
	results     chan result
	pausedUntil atomic.Int64 // in Unix nanoseconds
}

// turn is an event and its count of manual retries, each of which starts it afresh.
type turn struct{ event, retries int }

type failure struct {
	retryAt  time.Time
	refusals int
}

type result struct {
	turn
	subject string
	failure
}

func (c *courier) run(ctx context.Context) {
	var reminders <-chan time.Time
	if _, forgets := c.receiver.(standing); forgets {
		c.remind(ctx)
		reminders = time.Tick(c.Remind)
	}
	for ctx.Err() == nil {
		pending, changed := c.monitor.Pending()
		select {
		case <-time.After(c.dispatch(ctx, pending)):
		case r := <-c.results:
			delete(c.sending, r.subject)
			c.failures[r.turn] = r.failure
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

// pause returns for how much longer the receiver wants nothing.
func (c *courier) pause() time.Duration { return time.Until(time.Unix(0, c.pausedUntil.Load())) }

// heed pauses the receiver if an error asks for that. A 429 that names no time gets the usual wait.
func (c *courier) heed(err error, usual time.Duration) {
	refusal, answered := errors.AsType[*Refusal](err)
	if !answered {
		return
	}
	wait := refusal.RetryAfter
	if wait <= 0 && refusal.Status == http.StatusTooManyRequests {
		wait = usual
	}
	if wait > max(c.pause(), 0) {
		c.pausedUntil.Store(time.Now().Add(wait).UnixNano())
	}
}

// dispatch starts the deliveries that are due, and returns how soon the next will be.
func (c *courier) dispatch(ctx context.Context, pending []*monitor.Event) (next time.Duration) {
	next = time.Hour
	behind := maps.Clone(c.sending) // subjects with an earlier event pending
	failures := map[turn]failure{}  // of those that are still pending
	var fresh, retries []func()
	for _, e := range pending {
		i := slices.IndexFunc(e.Deliveries, func(d monitor.Delivery) bool { return d.Receiver == c.name && d.Status == monitor.Pending })
		if i < 0 || behind[e.Subject] {
			continue
		}
		behind[e.Subject] = true
		this := turn{event: e.Number, retries: e.Deliveries[i].Retries}
		earlier, failed := c.failures[this]
		if failed {
			failures[this] = earlier
		}
		start := func() {
			c.sending[e.Subject] = true
			go func() {
				c.results <- result{turn: this, subject: e.Subject, failure: c.attempt(ctx, e, e.Deliveries[i].Attempts, earlier.refusals)}
			}()
		}
		wait := time.Until(earlier.retryAt)
		if failed || this.retries == 0 { // a manual retry goes at once
			wait = max(wait, c.pause())
		}
		switch {
		case wait > 0:
			next = min(next, wait)
		case failed:
			retries = append(retries, start)
		default:
			fresh = append(fresh, start)
		}
	}
	c.failures = failures
	// News goes first, so that messages which hang cannot starve it.
	for _, start := range append(fresh, retries...) {
		if len(c.sending) < inFlight {
			start()
		}
	}
	return next
}

// attempt sends an event after so many attempts and refusals, and records the result.
func (c *courier) attempt(ctx context.Context, e *monitor.Event, attempts, refusals int) failure {
	alert, err := c.monitor.BodyFor(e, c.name)
	if !c.Allowed() {
		return failure{retryAt: time.Now().Add(c.FirstRetry), refusals: refusals}
	}
	if err == nil {
		err = c.receiver.Send(ctx, Message{ID: e.ID, Body: alert.Body, Severities: alert.Severities})
	}
	record, backOff := monitor.Attempt{Event: e.Number, Receiver: c.name, Status: monitor.Delivered}, c.FirstRetry<<min(attempts, 6)
	if err != nil {
		if ctx.Err() != nil {
			return failure{}
		}
		c.heed(err, backOff)
		if refusal, answered := errors.AsType[*Refusal](err); answered && refusal.ofContent() {
			refusals++
		}
		record.Status, record.Error = monitor.Pending, err.Error()
		if refusals >= attemptsIfRefused {
			record.Status = monitor.Failed
		}
		c.Logger.Warn("an alert was not delivered", "receiver", c.name, "event", e.Type, "subject", e.Subject, "error", err, "status", record.Status)
	}
	// A delivery that succeeded is recorded even during shutdown, or it would be repeated.
	_, _ = c.monitor.Apply(context.WithoutCancel(ctx), monitor.Command{Attempt: &record}) // if that fails, it stays pending
	return failure{retryAt: time.Now().Add(backOff), refusals: refusals}
}

// remind runs between dispatches, and leaves out whatever has an event on its way,
// so it cannot overtake a resolution.
func (c *courier) remind(ctx context.Context) {
	if len(c.sending) == inFlight || c.pause() > 0 {
		return
	}
	var messages []Message
	for _, alert := range c.monitor.Current(c.name) {
		messages = append(messages, Message{Body: alert.Body, Severities: alert.Severities})
	}
	if !c.Allowed() {
		return
	}
	if err := c.receiver.(standing).refresh(ctx, messages); err != nil && ctx.Err() == nil {
		c.heed(err, c.FirstRetry)
		c.Logger.Warn("a receiver was not reminded of the open alerts", "receiver", c.name, "error", err)
	}
}
