// Package mqtt moves opaque messages from an MQTT broker to a [Sink], either
// from a broker of its own ([Embed], or [StartHub] in a cluster) or from the
// user's ([Connect]).
//
// A message published at QoS 1 or 2 stays with the broker, or unacknowledged with
// its gateway, until the Sink has
// returned nil for it. After a crash or a lost connection delivery resumes, in
// the original order and ahead of newer messages, from the first message not
// known to be stored. The Sink may therefore see a run of messages twice, but
// the last write to arrive is still the last one applied.
//
// Messages published at QoS 0 are delivered with no promise: they are lost in a
// crash, are dropped with a warning when too many are waiting, and have no order
// relative to those at a higher QoS.
package mqtt

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"time"
)

// Message is one MQTT publication.
type Message struct {
	Topic   string
	Payload []byte
	// Retained marks a message sent from the broker's retained store on
	// subscribing or, on the embedded broker, one that a bridge replays from its own.
	Retained bool
	// Queued marks a message that may have waited elsewhere, so that Arrived says
	// little of its age: it came in the rush after a session or a bridge resumed.
	Queued bool
	// User is the account that published it to the embedded broker, if any.
	User string
	// Arrived is when the embedded broker stored the message, which is the same
	// for a redelivery. At QoS 0 and from the user's broker it is when the
	// message was received.
	Arrived time.Time
	// TooLarge marks a message whose payload exceeded MaxMessageBytes and was
	// left out. It is delivered so that it can be reported and acknowledged.
	TooLarge bool
	// Sequence is the message's place in the embedded broker's store. It is zero
	// at QoS 0, if the broker is direct, and from the user's broker.
	Sequence uint64
}

// Sink stores a batch and returns nil once it is on disk. It is called from one
// goroutine with whatever is waiting, in order of arrival, up to 4,096 messages
// or 4 MiB. After an error it is called again with the same batch, so a message
// that can never be read must not cause one. It may keep the batch, but must not
// change the payloads.
type Sink func(ctx context.Context, batch []Message) error

// Source is a stream of messages. Its methods are safe for concurrent use.
type Source interface {
	// Run feeds the sink until ctx ends or the source is closed, and then
	// returns nil. Only one Run may be active at a time.
	Run(ctx context.Context, sink Sink) error
	// Ready returns nil if a message published now would be kept, and otherwise
	// the reason, which holds no secret.
	Ready() error
	// Publish sends a message at QoS 1 and waits for the acknowledgement.
	Publish(ctx context.Context, topic string, payload []byte) error
	// SetFilters replaces the topic filters.
	SetFilters(ctx context.Context, filters []string) error
	// Close ends Run, waits for it and releases everything. What the sink has
	// not stored stays with the broker.
	Close() error
}

// Requester is a [Source] that can also publish at QoS 0, as all of this package's can.
type Requester interface {
	Source
	PublishAt(ctx context.Context, topic string, payload []byte, qos byte) error
}

var (
	_ Requester = (*Broker)(nil)
	_ Requester = (*Client)(nil)
	_ Requester = (*relay)(nil)
)

var errClosed = errors.New("MQTT is shut down")

const (
	defaultMessageBytes = 1 << 20
	mostMessageBytes    = 8 << 20
)

// messageLimit checks a MaxMessageBytes option and applies its default.
func messageLimit(bytes int) (int, error) {
	switch {
	case bytes == 0:
		return defaultMessageBytes, nil
	case bytes < 0 || bytes > mostMessageBytes:
		return 0, fmt.Errorf("the largest MQTT message must be between 1 and %d bytes, not %d", mostMessageBytes, bytes)
	}
	return bytes, nil
}

// limited leaves out a payload that is over the limit.
func (m Message) limited(limit int) Message {
	if len(m.Payload) > limit {
		m.Payload, m.TooLarge = nil, true
	}
	return m
}

func orDiscard(log *slog.Logger) *slog.Logger {
	if log == nil {
		return slog.New(slog.DiscardHandler)
	}
	return log
}

// backoff gives pauses that double from 50 ms to 2 s.
type backoff struct{ pause time.Duration }

func (b *backoff) next() time.Duration {
	b.pause = min(max(2*b.pause, 50*time.Millisecond), 2*time.Second)
	return b.pause
}

// wait pauses and reports whether ctx is still alive.
func (b *backoff) wait(ctx context.Context) bool {
	select {
	case <-time.After(b.next()):
		return true
	case <-ctx.Done():
		return false
	}
}
