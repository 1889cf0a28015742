package mqtt

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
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
type Broker struct {
	log          *slog.Logger
	messageLimit int
	server       *natsServer
	conn         *nats.Conn
	stream       *stream
	inbox        *inbox[uint64] // the receipt is a sequence number, or 0 at QoS 0

	filters   atomic.Pointer[filterSet]
	filtersMu sync.Mutex // serialises changes
	tap       tap

	life    context.Context
	end     context.CancelFunc
	workers sync.WaitGroup
	close   func() error
}

const trimInterval = 2 * time.Second

// readAhead bounds what is taken from the stream while the sink is busy.
var readAhead = load{2 * batchLimit.messages, 2 * batchLimit.bytes}

// Embed starts a broker. From the moment it returns, and whether or not
// [Broker.Run] has been called, every message it acknowledges is kept.
func Embed(o BrokerOptions) (*Broker, error) {
	o.Addr, o.Logger = cmp.Or(o.Addr, "127.0.0.1:1883"), orDiscard(o.Logger)
	b := &Broker{log: o.Logger}
	b.life, b.end = context.WithCancel(context.Background())
	b.close = sync.OnceValue(b.shutDown)
	if err := b.start(o); err != nil {
		return nil, errors.Join(fmt.Errorf("embedded MQTT broker on %s: %w", o.Addr, err), b.Close())
	}
	return b, nil
}

func (b *Broker) start(o BrokerOptions) (err error) {
	b.inbox = newInbox(b.life, b.log, b.acknowledge)
	if o.Dir == "" {
		return errors.New("it needs a folder")
	}
	if o.MaxMessageBytes, err = messageLimit(o.MaxMessageBytes); err != nil {
		return err
	}
	b.messageLimit = o.MaxMessageBytes
	if err = os.MkdirAll(o.Dir, 0o700); err != nil {
		return err
	}
	if b.server, err = startServer(o); err != nil {
		return err
	}
	if b.conn, err = b.server.connect(b.log); err != nil {
		return err
	}
	if b.stream, err = openStream(b.life, b.conn, filepath.Join(o.Dir, "cursor"), b.log); err != nil {
		return err
	}

	// QoS 0 messages wait apart, so that they do not overtake the backlog.
	qos0 := newInbox(b.life, b.log, func([]entry[struct{}]) {})
	b.tap = tap{conn: b.conn, subscriptions: map[string]*nats.Subscription{}, deliver: func(m Message) {
		if b.filters.Load().matches(m.Topic) {
			qos0.offerQoS0(entry[struct{}]{Message: m.limited(b.messageLimit)})
		}
	}}
	if err = b.SetFilters(b.life, o.Filters); err != nil {
		return err
	}
	b.feedInbox(qos0)
	b.workers.Go(b.keepTrimming)
	b.server.gate.open()
	return nil
}

// feedInbox merges the stream and, after its backlog, the QoS 0 messages.
func (b *Broker) feedInbox(qos0 *inbox[struct{}]) {
	var turn sync.Mutex // only one may wait for room
	put := func(e entry[uint64]) error {
		turn.Lock()
		defer turn.Unlock()
		return b.inbox.await(b.life, func() bool { return b.inbox.offer(e, readAhead) })
	}
	fromStream := func(m Message, sequence uint64) error {
		return put(entry[uint64]{Message: m.limited(b.messageLimit), receipt: sequence, unwanted: !b.filters.Load().matches(m.Topic)})
	}
	fromQoS0 := func(_ context.Context, batch []Message) error {
		for _, m := range batch {
			if put(entry[uint64]{Message: m}) != nil {
				break // closing
			}
		}
		return nil
	}
	admitQoS0 := sync.OnceFunc(func() {
		b.workers.Go(func() { _ = qos0.run(b.life, fromQoS0) }) // only a second run fails
	})
	b.workers.Go(func() { b.stream.follow(b.life, fromStream, admitQoS0) })
}

func (b *Broker) acknowledge(batch []entry[uint64]) {
	var last uint64
	for _, e := range batch {
		last = max(last, e.receipt)
	}
	if last == 0 {
		return
	}
	if err := b.stream.cursor.set(last); err != nil {
		b.log.Warn("the embedded broker's position was not saved, so a restart will repeat some messages", "error", err)
	}
}

func (b *Broker) keepTrimming() {
	ticks := time.Tick(trimInterval)
	for failing := false; ; {
		select {
		case <-ticks:
		case <-b.life.Done():
			return
		}
		err := b.stream.trim(b.life)
		if err != nil && !failing && b.life.Err() == nil {
			b.log.Warn("stored messages could not be removed from the embedded broker", "error", err)
		}
		failing = err != nil
	}
}

// Addr returns the host and port that the broker listens on.
func (b *Broker) Addr() string { return b.server.addr }

// Run implements [Source].
func (b *Broker) Run(ctx context.Context, sink Sink) error { return b.inbox.run(ctx, sink) }

// Ready implements [Source]. A failing sink does not make the broker unready,
// since messages wait on its disk.
func (b *Broker) Ready() error {
	if b.life.Err() != nil {
		return errClosed
	}
	return b.server.health()
}

// Publish implements [Source].
func (b *Broker) Publish(ctx context.Context, topic string, payload []byte) error {
	if b.life.Err() != nil {
		return errClosed
	}
	if err := cmp.Or(checkTopic(topic), checkEmbeddable(topic)); err != nil {
		return err
	}
	// The server would close the connection over a line longer than 4,096 bytes.
	if len(subjectOf(topic)) > 3800 || topic[0] == '$' {
		return fmt.Errorf("MQTT topic %.200q: it is too long, or starts with $, which is reserved for the broker", topic)
	}
	if err := b.stream.publish(ctx, topic, payload); err != nil {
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
	b.filtersMu.Lock()
	defer b.filtersMu.Unlock()
	b.filters.Store(&set)
	return b.tap.listen(ctx, set)
}

func embeddableFilters(filters []string) (filterSet, error) {
	if err := checkEmbeddable(filters...); err != nil {
		return nil, err
	}
	return newFilterSet(filters)
}

// Close implements [Source].
func (b *Broker) Close() error { return b.close() }

// shutDown also undoes a start that failed half way.
func (b *Broker) shutDown() (err error) {
	b.end()
	b.inbox.join()
	b.workers.Wait()
	if b.stream != nil {
		err = errors.Join(b.stream.cursor.file.Sync(), b.stream.cursor.file.Close())
	}
	if b.conn != nil {
		b.conn.Close()
	}
	if b.server != nil {
		b.server.stop()
	}
	return err
}
