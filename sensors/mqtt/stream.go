package mqtt

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Where and how nats-server keeps messages published at QoS 1 and 2.
const (
	streamName   = "$MQTT_msgs"
	streamPrefix = "$MQTT.msgs."
	qosHeader    = "Nmqtt-Pub"
)

const (
	requestTimeout = 10 * time.Second
	// A request to a peer that has died is never answered, so it must be repeated soon.
	peerTimeout  = 2 * time.Second
	trimInterval = 2 * time.Second
	readerName   = "sntgraph"
	// subscriberBacklog is how large the stream may grow for the sake of other
	// MQTT subscribers that are slow or away.
	subscriberBacklog = 256 << 20
)

// stream reads the server's store of acknowledged messages as a log.
//
// Left alone, the server would create the stream with interest retention. That
// drops a message when no consumer exists, syncs once more to delete each one,
// and after a crash redelivers late and out of order. Created here first as a
// plain log, it keeps everything until trim removes what the cursor has passed.
type stream struct {
	js      jetstream.JetStream
	handle  jetstream.Stream
	cursor  *cursor
	log     *slog.Logger
	backlog uint64 // the last sequence number at start-up
	reading atomic.Bool
	trimmed uint64 // the cursor at the last complete trim
}

// openStream leaves it to the caller to give the stream a cursor.
func openStream(ctx context.Context, conn *nats.Conn, replicas int, log *slog.Logger) (*stream, error) {
	timeout := requestTimeout
	if replicas > 1 {
		timeout = peerTimeout
	}
	js, err := jetstream.New(conn, jetstream.WithDefaultTimeout(timeout))
	if err != nil {
		return nil, err
	}
	handle, err := js.Stream(ctx, streamName)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		handle, err = js.CreateStream(ctx, jetstream.StreamConfig{
			Name:      streamName,
			Subjects:  []string{streamPrefix + ">"},
			Storage:   jetstream.FileStorage,
			Retention: jetstream.LimitsPolicy,
			Replicas:  replicas,
		})
	}
	if err != nil {
		return nil, fmt.Errorf("opening its message store: %w", err)
	}
	return &stream{js: js, handle: handle, log: log, backlog: handle.CachedInfo().State.LastSeq}, nil
}

// follow calls deliver with each message after the cursor, once and in order,
// until ctx ends. It calls caughtUp, perhaps often, once those that were waiting
// at start-up have been delivered.
func (s *stream) follow(ctx context.Context, deliver func(_ Message, kept bool) error, caughtUp func()) {
	next := s.cursor.sequence.Load() + 1
	var retry backoff
	for {
		err := s.read(ctx, next, caughtUp, func(m Message, kept bool) error {
			next, retry = m.Sequence+1, backoff{}
			return deliver(m, kept)
		})
		if ctx.Err() == nil {
			s.log.Warn("reading from the embedded broker failed and will be retried", "error", err)
		}
		if !retry.wait(ctx) {
			return
		}
	}
}

// read delivers from one short-lived consumer until something goes wrong.
func (s *stream) read(ctx context.Context, from uint64, caughtUp func(), deliver func(_ Message, kept bool) error) error {
	// The one before may be on a peer that has died, so it is left to expire.
	consumer, err := s.js.CreateConsumer(ctx, streamName, jetstream.ConsumerConfig{
		Name:              readerName + "-" + rand.Text(),
		DeliverPolicy:     jetstream.DeliverByStartSequencePolicy,
		OptStartSeq:       from,
		AckPolicy:         jetstream.AckNonePolicy,
		MemoryStorage:     true,
		Replicas:          1,
		InactiveThreshold: time.Minute,
	})
	if err != nil {
		return err
	}
	if from > s.backlog || consumer.CachedInfo().NumPending == 0 {
		caughtUp()
	}
	// The byte limit admits any message that an earlier configuration let in.
	messages, err := consumer.Messages(
		jetstream.PullMaxMessagesWithBytesLimit(batchLimit.messages, packetLimit(mostMessageBytes)+1<<20),
		jetstream.PullExpiry(10*time.Second), jetstream.PullHeartbeat(s.js.Options().DefaultTimeout/2))
	if err != nil {
		return err
	}
	s.reading.Store(true)
	defer s.reading.Store(false)
	defer messages.Stop()
	defer context.AfterFunc(ctx, messages.Stop)()

	for count := uint64(1); ; count++ {
		m, err := messages.Next()
		if err != nil {
			return err
		}
		meta, err := m.Metadata()
		if err != nil {
			return err
		}
		if meta.Sequence.Consumer != count {
			return errors.New("a delivery was skipped")
		} else if meta.Sequence.Stream < from {
			continue // from a peer that is still catching up
		}
		message := messageOf(strings.TrimPrefix(m.Subject(), streamPrefix), m.Headers(), m.Data())
		message.Arrived, message.Sequence = meta.Timestamp, meta.Sequence.Stream
		if err := deliver(message, m.Headers().Get(keptHeader) != ""); err != nil {
			return err
		}
		if meta.Sequence.Stream >= s.backlog {
			caughtUp()
		}
	}
}

func (s *stream) keepTrimming(ctx context.Context) {
	ticks := time.Tick(trimInterval)
	for failing := false; ; {
		select {
		case <-ticks:
		case <-ctx.Done():
			return
		}
		err := s.trim(ctx)
		if err != nil && !failing && ctx.Err() == nil {
			s.log.Warn("stored messages could not be removed from the embedded broker", "error", err)
		}
		failing = err != nil
	}
}

// trim syncs the cursor and deletes the messages before it. The one at the cursor
// stays, because emptying a stream makes the server replace its folder.
func (s *stream) trim(ctx context.Context) error {
	stored := s.cursor.sequence.Load()
	if stored == s.trimmed {
		return nil
	}
	if err := s.cursor.sync(); err != nil {
		return err
	}
	info, err := s.handle.Info(ctx)
	if err != nil {
		return err
	}
	keep, err := s.firstWanted(ctx, stored)
	if err != nil {
		return err
	}
	if keep < stored && info.State.Bytes > subscriberBacklog {
		s.log.Warn("another subscriber of the embedded broker is too far behind and will miss messages")
		keep = stored
	}
	if keep > max(info.State.FirstSeq, 1) {
		if err := s.handle.Purge(ctx, jetstream.WithPurgeSequence(keep)); err != nil {
			return err
		}
	}
	s.trimmed = keep
	return nil
}

// firstWanted lowers limit to the first message that another subscriber may need.
func (s *stream) firstWanted(ctx context.Context, limit uint64) (uint64, error) {
	// The list waits some seconds for a consumer on a peer that has died.
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	consumers := s.handle.ListConsumers(ctx)
	for c := range consumers.Info() {
		if !strings.HasPrefix(c.Name, readerName) && (c.NumPending > 0 || c.NumAckPending > 0) {
			limit = min(limit, c.AckFloor.Stream+1)
		}
	}
	return limit, consumers.Err()
}
