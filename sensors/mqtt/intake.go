package mqtt

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/nats-io/nats.go"
)

// intake merges an embedded server's stream, its QoS 0 messages and those that
// come directly into one inbox.
type intake struct {
	log          *slog.Logger
	messageLimit int
	filters      atomic.Pointer[filterSet]

	inbox     *inbox[mark]
	qos0      *inbox[struct{}] // apart, so that they do not overtake the backlog
	turn      sync.Mutex       // only one may wait for room in the inbox
	admitQoS0 func()
	caughtUp  chan struct{} // closed once what the stream held at the start is in the inbox

	life    context.Context
	end     context.CancelFunc
	workers sync.WaitGroup
}

// mark is what is done once a message is stored. At QoS 0 it is empty.
type mark struct {
	cursor *cursor       // is moved
	stored chan struct{} // is closed
}

// readAhead bounds what is taken from the stream while the sink is busy.
var readAhead = load{messages: 2 * batchLimit.messages, bytes: 2 * batchLimit.bytes}

func newIntake(log *slog.Logger) *intake {
	in := &intake{log: log, caughtUp: make(chan struct{})}
	in.life, in.end = context.WithCancel(context.Background())
	in.inbox = newInbox(in.life, log, in.acknowledge)
	in.qos0 = newInbox(in.life, log, func([]entry[struct{}]) {})
	in.admitQoS0 = sync.OnceFunc(func() {
		close(in.caughtUp)
		in.workers.Go(func() { _ = in.qos0.run(in.life, in.mergeQoS0) }) // only a second run fails
	})
	return in
}

// drawFrom takes in a stream's messages and removes those that are stored, until ctx ends.
func (in *intake) drawFrom(ctx context.Context, s *stream) {
	var trimming sync.WaitGroup
	trimming.Go(func() { s.keepTrimming(ctx) })
	s.follow(ctx, func(m Message, kept bool) error {
		return in.put(ctx, entry[mark]{Message: m.limited(in.messageLimit), receipt: mark{cursor: s.cursor}, skip: kept || !in.filters.Load().matches(m.Topic)})
	}, in.admitQoS0)
	trimming.Wait()
}

// keep implements [frontend.keep].
func (in *intake) keep(ctx context.Context, m Message) (<-chan struct{}, error) {
	if !in.filters.Load().matches(m.Topic) {
		return nil, nil
	}
	select {
	case <-in.caughtUp:
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	stored := make(chan struct{})
	return stored, in.put(ctx, entry[mark]{Message: m.limited(in.messageLimit), receipt: mark{stored: stored}})
}

func (in *intake) put(ctx context.Context, e entry[mark]) error {
	in.turn.Lock()
	defer in.turn.Unlock()
	return in.inbox.await(ctx, func() bool { return in.inbox.offer(e, readAhead) })
}

func (in *intake) newQoS0Subscriber(conn *nats.Conn) qos0Subscriber {
	return qos0Subscriber{conn: conn, subscriptions: map[string]*nats.Subscription{}, deliver: func(m Message) {
		if in.filters.Load().matches(m.Topic) {
			in.qos0.offerQoS0(entry[struct{}]{Message: m.limited(in.messageLimit)})
		}
	}}
}

func (in *intake) mergeQoS0(ctx context.Context, batch []Message) error {
	for _, m := range batch {
		if in.put(ctx, entry[mark]{Message: m}) != nil {
			break // closing
		}
	}
	return nil
}

func (in *intake) acknowledge(batch []entry[mark]) {
	for _, e := range batch {
		if e.receipt.stored != nil {
			close(e.receipt.stored)
		}
	}
	for _, e := range slices.Backward(batch) {
		if e.receipt.cursor != nil {
			if err := e.receipt.cursor.set(e.Sequence); err != nil {
				in.log.Warn("the embedded broker's position was not saved, so a restart will repeat some messages", "error", err)
			}
			return
		}
	}
}
