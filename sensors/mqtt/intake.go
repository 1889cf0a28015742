package mqtt

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/nats-io/nats.go"
)

// intake merges an embedded server's stream and its QoS 0 messages into one inbox.
type intake struct {
	log          *slog.Logger
	messageLimit int
	filters      atomic.Pointer[filterSet]

	inbox     *inbox[*cursor]  // the receipt is nil at QoS 0
	qos0      *inbox[struct{}] // apart, so that they do not overtake the backlog
	turn      sync.Mutex       // only one may wait for room in the inbox
	admitQoS0 func()

	life    context.Context
	end     context.CancelFunc
	workers sync.WaitGroup
}

// readAhead bounds what is taken from the stream while the sink is busy.
var readAhead = load{2 * batchLimit.messages, 2 * batchLimit.bytes}

func newIntake(log *slog.Logger) *intake {
	in := &intake{log: log}
	in.life, in.end = context.WithCancel(context.Background())
	in.inbox = newInbox(in.life, log, in.acknowledge)
	in.qos0 = newInbox(in.life, log, func([]entry[struct{}]) {})
	in.admitQoS0 = sync.OnceFunc(func() {
		in.workers.Go(func() { _ = in.qos0.run(in.life, in.mergeQoS0) }) // only a second run fails
	})
	return in
}

// drawFrom takes in a stream's messages and removes those that are stored, until ctx ends.
func (in *intake) drawFrom(ctx context.Context, s *stream) {
	var trimming sync.WaitGroup
	trimming.Go(func() { s.keepTrimming(ctx) })
	s.follow(ctx, func(m Message) error {
		return in.put(ctx, entry[*cursor]{Message: m.limited(in.messageLimit), receipt: s.cursor, unwanted: !in.filters.Load().matches(m.Topic)})
	}, in.admitQoS0)
	trimming.Wait()
}

func (in *intake) put(ctx context.Context, e entry[*cursor]) error {
	in.turn.Lock()
	defer in.turn.Unlock()
	return in.inbox.await(ctx, func() bool { return in.inbox.offer(e, readAhead) })
}

func (in *intake) tapOn(conn *nats.Conn) tap {
	return tap{conn: conn, subscriptions: map[string]*nats.Subscription{}, deliver: func(m Message) {
		if in.filters.Load().matches(m.Topic) {
			in.qos0.offerQoS0(entry[struct{}]{Message: m.limited(in.messageLimit)})
		}
	}}
}

func (in *intake) mergeQoS0(ctx context.Context, batch []Message) error {
	for _, m := range batch {
		if in.put(ctx, entry[*cursor]{Message: m}) != nil {
			break // closing
		}
	}
	return nil
}

func (in *intake) acknowledge(batch []entry[*cursor]) {
	for _, e := range slices.Backward(batch) {
		if e.receipt != nil {
			if err := e.receipt.set(e.Sequence); err != nil {
				in.log.Warn("the embedded broker's position was not saved, so a restart will repeat some messages", "error", err)
			}
			return
		}
	}
}
