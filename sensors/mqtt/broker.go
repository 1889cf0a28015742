package mqtt

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
)

// BrokerOptions configure [Embed]. Only Dir is required.
type BrokerOptions struct {
	// Addr is where to listen; the default is 127.0.0.1:1883. Port 0 picks a
	// free one.
	Addr string
	// Dir holds the messages that the sink has yet to store. The caller makes
	// sure that no other process uses it.
	Dir string
	// Filters choose the topics that reach the sink.
	Filters []string
	// RelaxedSync syncs once a second instead of before each acknowledgement.
	// A kill still loses nothing, but a power cut can lose that second.
	RelaxedSync bool
	// TLS, if set, is required of every gateway.
	TLS *tls.Config
	// Users, if there are any, are the only ones who may connect.
	Users []User
	// MaxMessageBytes limits a payload: 1 MiB by default and 8 MiB at most.
	// A larger one is delivered as [Message.TooLarge], up to about four times
	// the limit; beyond that the gateway is disconnected.
	MaxMessageBytes int
	Logger          *slog.Logger
}

// Broker is an MQTT 3.1.1 broker inside this process, and the [Source] of what
// is published to it.
//
// While its sink fails or its own disk takes no writes, it closes its port, so
// that gateways keep their messages. It opens it again by itself.
type Broker struct {
	options BrokerOptions
	log     *slog.Logger
	inbox   *inbox[receipt]
	qos0    *inbox[struct{}] // apart, so that they do not overtake the backlog

	turn      sync.Mutex // only one may wait for room in the inbox
	admitQoS0 func()

	filters  atomic.Pointer[filterSet]
	changing sync.Mutex // serialises changes of the filters with the start of a shift
	state    atomic.Pointer[brokerState]

	life    context.Context
	end     context.CancelFunc
	workers sync.WaitGroup
	close   func() error
}

// brokerState is the shift under way, or why there is none.
type brokerState struct {
	*shift
	outage error
}

// receipt is a place in a shift's stream. It is zero at QoS 0.
type receipt struct {
	cursor   *cursor
	sequence uint64
}

// readAhead bounds what is taken from the stream while the sink is busy.
var readAhead = load{2 * batchLimit.messages, 2 * batchLimit.bytes}

// Embed starts a broker. From the moment it returns, and whether or not
// [Broker.Run] has been called, every message it acknowledges is kept.
func Embed(o BrokerOptions) (*Broker, error) {
	o.Addr, o.Logger = cmp.Or(o.Addr, "127.0.0.1:1883"), orDiscard(o.Logger)
	b := &Broker{options: o, log: o.Logger}
	b.life, b.end = context.WithCancel(context.Background())
	b.inbox = newInbox(b.life, b.log, b.acknowledge)
	b.qos0 = newInbox(b.life, b.log, func([]entry[struct{}]) {})
	b.admitQoS0 = sync.OnceFunc(func() {
		b.workers.Go(func() { _ = b.qos0.run(b.life, b.mergeQoS0) }) // only a second run fails
	})
	first, err := b.start()
	if err != nil {
		b.end()
		return nil, fmt.Errorf("embedded MQTT broker on %s: %w", o.Addr, err)
	}
	b.options.Addr = first.server.addr // every shift gets the same port
	last := make(chan *shift, 1)
	go func() { last <- b.supervise(first) }()
	b.close = sync.OnceValue(func() error {
		b.end()
		b.inbox.join()
		s := <-last
		s.stop()
		b.workers.Wait()
		return s.closeCursor()
	})
	return b, nil
}

func (b *Broker) start() (_ *shift, err error) {
	o := &b.options
	if o.Dir == "" {
		return nil, errors.New("it needs a folder")
	}
	if o.MaxMessageBytes, err = messageLimit(o.MaxMessageBytes); err != nil {
		return nil, err
	}
	filters, err := embeddableFilters(o.Filters)
	if err != nil {
		return nil, err
	}
	b.filters.Store(&filters)
	return b.startShift()
}

func (b *Broker) put(ctx context.Context, e entry[receipt]) error {
	b.turn.Lock()
	defer b.turn.Unlock()
	return b.inbox.await(ctx, func() bool { return b.inbox.offer(e, readAhead) })
}

func (b *Broker) receiveQoS0(m Message) {
	if b.filters.Load().matches(m.Topic) {
		b.qos0.offerQoS0(entry[struct{}]{Message: m.limited(b.options.MaxMessageBytes)})
	}
}

func (b *Broker) mergeQoS0(ctx context.Context, batch []Message) error {
	for _, m := range batch {
		if b.put(ctx, entry[receipt]{Message: m}) != nil {
			break // closing
		}
	}
	return nil
}

func (b *Broker) acknowledge(batch []entry[receipt]) {
	for _, e := range slices.Backward(batch) {
		if r := e.receipt; r.cursor != nil {
			if err := r.cursor.set(r.sequence); err != nil {
				b.log.Warn("the embedded broker's position was not saved, so a restart will repeat some messages", "error", err)
			}
			return
		}
	}
}

// Addr returns the host and port that the broker listens on.
func (b *Broker) Addr() string { return b.options.Addr }

// Run implements [Source].
func (b *Broker) Run(ctx context.Context, sink Sink) error { return b.inbox.run(ctx, sink) }

// Ready implements [Source].
func (b *Broker) Ready() error {
	s, err := b.current()
	if err != nil {
		return err
	}
	return cmp.Or(b.inbox.sinkFailure(), s.server.health())
}

func (b *Broker) current() (*shift, error) {
	if b.life.Err() != nil {
		return nil, errClosed
	}
	state := b.state.Load()
	return state.shift, state.outage
}

// Publish implements [Source].
func (b *Broker) Publish(ctx context.Context, topic string, payload []byte) error {
	s, err := b.current()
	if err != nil {
		return err
	}
	if err := cmp.Or(checkTopic(topic), checkEmbeddable(topic)); err != nil {
		return err
	}
	// The server would close the connection over a line longer than 4,096 bytes.
	if len(subjectOf(topic)) > 3800 || topic[0] == '$' {
		return fmt.Errorf("MQTT topic %.200q: it is too long, or starts with $, which is reserved for the broker", topic)
	}
	if err := s.stream.publish(ctx, topic, payload); err != nil {
		return fmt.Errorf("publishing to %q: %w", topic, err)
	}
	return nil
}

// SetFilters implements [Source]. The filters apply as messages are read from
// the broker's disk, so they also govern a backlog.
func (b *Broker) SetFilters(ctx context.Context, filters []string) error {
	set, err := embeddableFilters(filters)
	if err != nil {
		return err
	}
	if b.life.Err() != nil {
		return errClosed
	}
	b.changing.Lock()
	defer b.changing.Unlock()
	b.filters.Store(&set)
	if s := b.state.Load().shift; s != nil {
		return s.tap.listen(ctx, set)
	}
	return nil // the next shift takes them up
}

func embeddableFilters(filters []string) (filterSet, error) {
	if err := checkEmbeddable(filters...); err != nil {
		return nil, err
	}
	return newFilterSet(filters)
}

// Close implements [Source].
func (b *Broker) Close() error { return b.close() }
