package notify

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"slices"
	"sync/atomic"
	"time"

	"github.com/sn-tgraph/sntgraph/api/monitor"
)

const (
	inFlight = 8 // for each receiver
	// A message that is refused this often for what it says is given up, so that
	// it cannot hold back the rest of its incident for ever.
	attemptsIfRefused = 8
)

// worker serves one receiver. Its waits are not stored: after a restart,
// whatever is pending is tried at once.
type worker struct {
	Options
	monitor   *monitor.Monitor
	name      string
	receiver  Receiver
	refresher refresher // the same, if it is one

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

func (w *worker) run(ctx context.Context) {
	var reminders <-chan time.Time
	if w.refresher != nil {
		w.remind(ctx)
		reminders = time.Tick(w.Remind)
	}
	for ctx.Err() == nil {
		pending, changed := w.monitor.Pending()
		select {
		case <-time.After(w.dispatch(ctx, pending)):
		case r := <-w.results:
			delete(w.sending, r.subject)
			w.failures[r.turn] = r.failure
		case <-reminders:
			w.remind(ctx)
		case <-changed:
		case <-ctx.Done():
		}
	}
	for range w.sending {
		<-w.results
	}
}

// pause returns for how much longer the receiver wants nothing.
func (w *worker) pause() time.Duration { return time.Until(time.Unix(0, w.pausedUntil.Load())) }

// pauseIfAsked pauses the receiver if an error asks for that. A 429 that names no time gets the usual wait.
func (w *worker) pauseIfAsked(err error, usual time.Duration) {
	refusal, answered := errors.AsType[*Refusal](err)
	if !answered {
		return
	}
	wait := refusal.RetryAfter
	if wait <= 0 && refusal.Status == http.StatusTooManyRequests {
		wait = usual
	}
	if wait > max(w.pause(), 0) {
		w.pausedUntil.Store(time.Now().Add(wait).UnixNano())
	}
}

// dispatch starts the deliveries that are due, and returns how soon the next will be.
func (w *worker) dispatch(ctx context.Context, pending []*monitor.Event) (next time.Duration) {
	next = time.Hour
	behind := maps.Clone(w.sending) // subjects with an earlier event pending
	failures := map[turn]failure{}  // of those that are still pending
	var fresh, retries []func()
	for _, e := range pending {
		i := slices.IndexFunc(e.Deliveries, func(d monitor.Delivery) bool { return d.Receiver == w.name && d.Status == monitor.Pending })
		if i < 0 || behind[e.Subject] {
			continue
		}
		behind[e.Subject] = true
		this := turn{event: e.Number, retries: e.Deliveries[i].Retries}
		earlier, failed := w.failures[this]
		if failed {
			failures[this] = earlier
		}
		start := func() {
			w.sending[e.Subject] = true
			go func() {
				w.results <- result{turn: this, subject: e.Subject, failure: w.attempt(ctx, e, e.Deliveries[i].Attempts, earlier.refusals)}
			}()
		}
		wait := time.Until(earlier.retryAt)
		if failed || this.retries == 0 { // a manual retry goes at once
			wait = max(wait, w.pause())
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
	w.failures = failures
	// News goes first, so that messages which hang cannot starve it.
	for _, start := range append(fresh, retries...) {
		if len(w.sending) < inFlight {
			start()
		}
	}
	return next
}

// attempt sends an event after so many attempts and refusals, and records the result.
func (w *worker) attempt(ctx context.Context, e *monitor.Event, attempts, refusals int) failure {
	alert, err := w.monitor.BodyFor(e, w.name)
	if !w.Allowed() {
		return failure{retryAt: time.Now().Add(w.FirstRetry), refusals: refusals}
	}
	if err == nil {
		err = w.receiver.Send(ctx, Message{ID: e.ID, Body: alert.Body, Severities: alert.Severities})
	}
	record, backOff := monitor.Attempt{Event: e.Number, Receiver: w.name, Status: monitor.Delivered}, w.FirstRetry<<min(attempts, 6)
	if err != nil {
		if ctx.Err() != nil {
			return failure{}
		}
		w.pauseIfAsked(err, backOff)
		if refusal, answered := errors.AsType[*Refusal](err); answered && refusal.ofContent() {
			refusals++
		}
		record.Status, record.Error = monitor.Pending, err.Error()
		if refusals >= attemptsIfRefused {
			record.Status = monitor.Failed
		}
		w.Logger.Warn("an alert was not delivered", "receiver", w.name, "event", e.Type, "subject", e.Subject, "error", err, "status", record.Status)
	}
	// A delivery that succeeded is recorded even during shutdown, or it would be repeated.
	_, _ = w.monitor.Apply(context.WithoutCancel(ctx), monitor.Command{Attempt: &record}) // if that fails, it stays pending
	return failure{retryAt: time.Now().Add(backOff), refusals: refusals}
}

// remind runs between dispatches, and leaves out whatever has an event on its way,
// so it cannot overtake a resolution.
func (w *worker) remind(ctx context.Context) {
	if len(w.sending) == inFlight || w.pause() > 0 {
		return
	}
	var messages []Message
	for _, alert := range w.monitor.Current(w.name) {
		messages = append(messages, Message{Body: alert.Body, Severities: alert.Severities})
	}
	if !w.Allowed() {
		return
	}
	if err := w.refresher.refresh(ctx, messages); err != nil && ctx.Err() == nil {
		w.pauseIfAsked(err, w.FirstRetry)
		w.Logger.Warn("a receiver was not reminded of the open alerts", "receiver", w.name, "error", err)
	}
}
