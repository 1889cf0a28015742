package notify

import (
	"cmp"
	"context"
	"log/slog"
	"sync"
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
	// Remind is how often a receiver whose alerts expire is told again of what is going on.
	Remind time.Duration
	// Allowed, if set, is asked at the last moment before anything is sent.
	Allowed func() bool
}

// refresher is a receiver whose alerts expire, so that it must be told again and
// again of all that is going on.
type refresher interface {
	refresh(context.Context, []Message) error
}

// Run delivers events to the named receivers until ctx ends.
func Run(ctx context.Context, m *monitor.Monitor, receivers map[string]Receiver, options Options) {
	options.Logger, options.FirstRetry = cmp.Or(options.Logger, slog.Default()), cmp.Or(options.FirstRetry, time.Second)
	options.Remind = cmp.Or(options.Remind, time.Minute)
	if options.Allowed == nil {
		options.Allowed = func() bool { return true }
	}
	var workers sync.WaitGroup
	for name, receiver := range receivers {
		w := &worker{
			Options: options, monitor: m, name: name, receiver: receiver,
			sending: map[string]bool{}, failures: map[turn]failure{}, results: make(chan result),
		}
		w.refresher, _ = receiver.(refresher)
		workers.Go(func() { w.run(ctx) })
	}
	workers.Wait()
}
