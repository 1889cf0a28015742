package mqtt

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"
)

// load measures a number of messages.
type load struct{ messages, bytes int }

func (l load) plus(bytes int) load { return load{messages: l.messages + 1, bytes: l.bytes + bytes} }

// admits reports whether a message of that size may join held. One always fits.
func (l load) admits(held load, bytes int) bool {
	next := held.plus(bytes)
	return held.messages == 0 || (next.messages <= l.messages && next.bytes <= l.bytes)
}

var (
	batchLimit = load{messages: 4096, bytes: 4 << 20}
	qos0Limit  = load{messages: 1 << 16, bytes: 32 << 20}
)

// entry is a message and the receipt that acknowledges it.
type entry[Receipt any] struct {
	Message
	receipt Receipt
	skip    bool // acknowledged in its turn, but not shown to the sink
	pinned  int  // other bytes that the receipt keeps in memory
}

func (e *entry[Receipt]) size() int { return len(e.Topic) + len(e.Payload) + e.pinned }

// inbox lets a source keep receiving while its sink is busy. An entry takes up
// room until it has been stored and acknowledged.
type inbox[Receipt any] struct {
	log         *slog.Logger
	acknowledge func([]entry[Receipt])
	life        context.Context // ends when the source closes
	running     sync.Mutex
	added       signal
	removed     signal // one goroutine at most waits for room
	failed      signal // the sink has begun to fail

	mu       sync.Mutex
	entries  []entry[Receipt]
	held     load
	failure  error // of the sink's latest call
	dropped  int   // QoS 0 messages not yet reported
	reported time.Time
}

func newInbox[Receipt any](life context.Context, log *slog.Logger, acknowledge func([]entry[Receipt])) *inbox[Receipt] {
	return &inbox[Receipt]{log: log, acknowledge: acknowledge, life: life, added: newSignal(), removed: newSignal(), failed: newSignal()}
}

// offer adds e unless that would exceed the limit. It never blocks.
func (in *inbox[Receipt]) offer(e entry[Receipt], limit load) bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	if !limit.admits(in.held, e.size()) {
		return false
	}
	in.entries, in.held = append(in.entries, e), in.held.plus(e.size())
	in.added.raise()
	return true
}

// offerQoS0 adds e or counts it as dropped.
func (in *inbox[Receipt]) offerQoS0(e entry[Receipt]) {
	if !in.offer(e, qos0Limit) {
		in.reportDrops(1)
	}
}

// reportDrops adds to the count of dropped messages and logs it now and then.
func (in *inbox[Receipt]) reportDrops(more int) {
	in.mu.Lock()
	in.dropped += more
	dropped := in.dropped
	due := dropped > 0 && (in.held.messages == 0 || time.Since(in.reported) > 10*time.Second)
	if due {
		in.dropped, in.reported = 0, time.Now()
	}
	in.mu.Unlock()
	if due {
		in.log.Warn("dropped QoS 0 messages that came faster than they could be stored; publish at QoS 1 to keep them", "count", dropped)
	}
}

// await blocks until done holds, trying it whenever entries leave.
func (in *inbox[Receipt]) await(ctx context.Context, done func() bool) error {
	for !done() {
		select {
		case <-in.removed:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

func (in *inbox[Receipt]) empty() bool {
	in.mu.Lock()
	defer in.mu.Unlock()
	return len(in.entries) == 0
}

// sinkFailure returns the error of a sink that is being retried.
func (in *inbox[Receipt]) sinkFailure() error {
	in.mu.Lock()
	defer in.mu.Unlock()
	if in.failure != nil {
		return fmt.Errorf("messages cannot be stored: %w", in.failure)
	}
	return nil
}

// run implements [Source.Run].
func (in *inbox[Receipt]) run(ctx context.Context, sink Sink) error {
	if !in.running.TryLock() {
		if in.life.Err() != nil {
			return nil
		}
		return errors.New("the MQTT source is already running")
	}
	defer in.running.Unlock()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(in.life, cancel)()

	for ctx.Err() == nil && in.life.Err() == nil {
		batch, size := in.frontend()
		if len(batch) == 0 {
			select {
			case <-in.added:
			case <-ctx.Done():
			}
		} else if in.store(ctx, sink, batch) {
			in.acknowledge(batch)
			in.remove(size)
			in.reportDrops(0)
		}
	}
	return nil
}

// join waits for run to return, once life has ended.
func (in *inbox[Receipt]) join() {
	in.running.Lock()
	defer in.running.Unlock()
	in.reportDrops(0)
}

func (in *inbox[Receipt]) frontend() (batch []entry[Receipt], size load) {
	in.mu.Lock()
	defer in.mu.Unlock()
	for _, e := range in.entries {
		if !batchLimit.admits(size, e.size()) {
			break
		}
		size = size.plus(e.size())
	}
	return in.entries[:size.messages], size
}

func (in *inbox[Receipt]) remove(size load) {
	in.mu.Lock()
	defer in.mu.Unlock()
	clear(in.entries[:size.messages])
	in.entries = in.entries[size.messages:]
	in.held = load{messages: in.held.messages - size.messages, bytes: in.held.bytes - size.bytes}
	in.removed.raise()
}

// store calls the sink until it succeeds, and reports false if ctx ends first.
func (in *inbox[Receipt]) store(ctx context.Context, sink Sink, batch []entry[Receipt]) bool {
	var retry backoff
	for {
		messages := make([]Message, 0, len(batch))
		for _, e := range batch {
			if !e.skip {
				messages = append(messages, e.Message)
			}
		}
		if len(messages) == 0 {
			return true
		}
		err := sink(ctx, messages)
		if err != nil && ctx.Err() != nil {
			return false
		}
		in.noteOutcome(err)
		if err == nil {
			return true
		}
		if !retry.wait(ctx) {
			return false
		}
	}
}

func (in *inbox[Receipt]) noteOutcome(err error) {
	in.mu.Lock()
	before := in.failure
	in.failure = err
	in.mu.Unlock()
	switch {
	case err != nil && before == nil:
		in.failed.raise()
		in.log.Error("MQTT messages cannot be stored; they stay with the broker while this is retried", "error", err)
	case err == nil && before != nil:
		in.log.Info("MQTT messages are being stored again")
	}
}

// signal wakes one goroutine, now or when it next waits.
type signal chan struct{}

func newSignal() signal { return make(signal, 1) }

func (s signal) raise() {
	select {
	case s <- struct{}{}:
	default:
	}
}
