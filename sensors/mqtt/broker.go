package mqtt

import (
	"cmp"
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
)

// DefaultAddr is where an embedded broker listens unless it is told otherwise.
const DefaultAddr = "127.0.0.1:1883"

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
	// Direct acknowledges a message once the sink has stored it, in place of the broker's
	// own disk. All gateways then share the sink's syncs, and wait while it is not running.
	Direct bool
	// RelaxedSync syncs the broker's own disk once a second instead of before each acknowledgement.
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
	// OnRefusal, if set, is told of each in place of the log. It must not block.
	OnRefusal func(Refusal)
	Logger    *slog.Logger
}

// Broker is an MQTT broker inside this process, and the [Source] of what is published
// to it. It takes MQTT 3.1, 3.1.1 and 5, plain or over a WebSocket, on one port.
//
// While its sink fails or its own disk takes no writes, it closes its port, so
// that gateways keep their messages. It opens it again by itself.
type Broker struct {
	*intake
	options BrokerOptions

	changing sync.Mutex // serialises changes of the filters with the start of an instance
	state    atomic.Pointer[brokerState]
	close    func() error
}

// brokerState is the running instance, or why there is none.
type brokerState struct {
	*instance
	outage error
}

// Embed starts a broker. From the moment it returns, and whether or not
// [Broker.Run] has been called, every message it acknowledges is kept.
func Embed(o BrokerOptions) (*Broker, error) {
	o.Addr, o.Logger = cmp.Or(o.Addr, DefaultAddr), orDiscard(o.Logger)
	b := &Broker{intake: newIntake(o.Logger), options: o}
	first, err := b.start()
	if err != nil {
		b.end()
		return nil, fmt.Errorf("embedded MQTT broker on %s: %w", o.Addr, err)
	}
	b.options.Addr = first.frontend.addr() // every instance gets the same port
	last := make(chan *instance, 1)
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

func (b *Broker) start() (_ *instance, err error) {
	o := &b.options
	if o.Dir == "" {
		return nil, errors.New("it needs a folder")
	}
	if o.MaxMessageBytes, err = messageLimit(o.MaxMessageBytes); err != nil {
		return nil, err
	}
	b.messageLimit = o.MaxMessageBytes
	filters, err := newFilterSet(o.Filters)
	if err != nil {
		return nil, err
	}
	b.filters.Store(&filters)
	return b.startInstance()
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

func (b *Broker) current() (*instance, error) {
	if b.life.Err() != nil {
		return nil, errClosed
	}
	state := b.state.Load()
	return state.instance, state.outage
}

// Publish implements [Source].
func (b *Broker) Publish(ctx context.Context, topic string, payload []byte) error {
	return b.PublishAt(ctx, topic, payload, 1)
}

// PublishAt is Publish at QoS 0 or 1.
func (b *Broker) PublishAt(ctx context.Context, topic string, payload []byte, qos byte) error {
	s, err := b.current()
	if err != nil {
		return err
	}
	return s.forwarder.publish(ctx, topic, payload, qos)
}

// SetFilters implements [Source]. The filters apply as messages are read from
// the broker's disk, so they also govern a backlog.
func (b *Broker) SetFilters(ctx context.Context, filters []string) error {
	set, err := newFilterSet(filters)
	if err != nil {
		return err
	}
	if b.life.Err() != nil {
		return errClosed
	}
	b.changing.Lock()
	defer b.changing.Unlock()
	b.filters.Store(&set)
	if s := b.state.Load().instance; s != nil && !b.options.Direct {
		return s.qos0Subscriber.listen(ctx, set)
	}
	return nil // the next instance takes them up
}

// Close implements [Source].
func (b *Broker) Close() error { return b.close() }

// Drain gives a sink what a [Broker] left in its folder, letting no gateway in.
func Drain(ctx context.Context, o BrokerOptions, sink Sink) error {
	o.Addr, o.Users = "127.0.0.1:0", []User{{Name: "nobody", Password: rand.Text()}}
	b, err := Embed(o)
	if err != nil {
		return err
	}
	s, err := b.current()
	go func() { _ = b.Run(ctx, sink) }() // only a second run fails
	for err == nil && s.stream.cursor.sequence.Load() < s.stream.backlog {
		new(backoff).wait(ctx)
		err = cmp.Or(ctx.Err(), b.Ready())
	}
	return errors.Join(err, b.Close())
}
