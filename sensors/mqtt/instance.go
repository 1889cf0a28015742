package mqtt

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/sn-tgraph/sntgraph/sensors/mqtt/internal/wire"
)

const (
	healthInterval = 500 * time.Millisecond
	roomToStart    = 1 << 20
)

// instance is one run of the embedded server. A server whose write has failed never
// takes another, and MQTT 3.1.1 has no way to refuse a message, so the answer to
// any trouble with storing is to end the instance and start another later.
type instance struct {
	frontend       *frontend
	forwarder      *forwarder
	server         *natsServer
	conn           *nats.Conn
	stream         *stream
	qos0Subscriber qos0Subscriber

	life    context.Context
	end     context.CancelFunc
	workers sync.WaitGroup
	stopped sync.Once
}

func (b *Broker) startInstance() (*instance, error) {
	b.changing.Lock()
	defer b.changing.Unlock()
	s := &instance{}
	s.life, s.end = context.WithCancel(b.life)
	if err := s.open(b); err != nil {
		s.stop()
		return nil, errors.Join(err, s.closeCursor())
	}
	s.workers.Go(func() { b.drawFrom(s.life, s.stream) })
	b.state.Store(&brokerState{instance: s})
	s.frontend.serve()
	return s, nil
}

func (s *instance) open(b *Broker) (err error) {
	if err = checkRoom(b.options.Dir); err != nil {
		return err
	}
	if s.frontend, err = listen(b.options); err != nil {
		return err
	}
	if s.server, err = startServer(b.options, nil); err != nil {
		return err
	}
	if s.conn, err = s.server.connect(b.log); err != nil {
		return err
	}
	stream, err := openStream(s.life, s.conn, 1, b.log)
	if err != nil {
		return err
	}
	if stream.cursor, err = openCursor(filepath.Join(b.options.Dir, "cursor"), stream.backlog); err != nil {
		return err
	}
	s.stream, s.qos0Subscriber = stream, b.newQoS0Subscriber(s.conn)
	if s.forwarder, err = newForwarder(s.conn); err != nil {
		return err
	}
	s.frontend.attach(s.server, s.forwarder)
	// NATS makes its streams for its first client. Done now, that cannot look like a fault.
	first, err := s.frontend.dial(wire.Hello{ClientID: newClientID()}, true)
	if err != nil {
		return err
	}
	first.leave()
	if b.options.Direct {
		s.frontend.keep = b.keep
		return s.forwarder.subscribers.recall(s.life, s.forwarder.js)
	}
	return s.qos0Subscriber.listen(s.life, *b.filters.Load())
}

// checkRoom keeps the server from recovering its files on a disk where it could
// not rewrite them. The bytes are random, since a file system may compress.
func checkRoom(dir string) error {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	file, err := os.Create(filepath.Join(dir, "probe"))
	if err != nil {
		return err
	}
	_, err = io.CopyN(file, rand.Reader, roomToStart)
	return errors.Join(err, file.Sync(), file.Close(), os.Remove(file.Name()))
}

// stop also undoes a start that failed half way. It leaves the cursor open for
// the messages that are still in the inbox.
func (s *instance) stop() {
	s.stopped.Do(func() {
		s.end()
		if s.frontend != nil {
			s.frontend.close()
		}
		if s.conn != nil {
			s.conn.Close()
		}
		if s.server != nil {
			s.server.stop()
		}
		s.workers.Wait()
	})
}

func (s *instance) closeCursor() error {
	if s.stream == nil {
		return nil
	}
	return errors.Join(s.stream.cursor.file.Sync(), s.stream.cursor.file.Close())
}

// supervise replaces each instance that meets trouble, until the broker closes, and
// returns the last.
func (b *Broker) supervise(s *instance) *instance {
	for {
		trouble := b.awaitTrouble(s)
		if b.life.Err() != nil {
			return s
		}
		b.reportOutage(trouble)
		s.stop()
		next := b.resume()
		if next == nil {
			return s
		}
		_ = s.closeCursor() // the next instance has read it and synced it
		s = next
		b.log.Info("the embedded broker takes messages again")
	}
}

func (b *Broker) awaitTrouble(s *instance) (trouble error) {
	ticks := time.Tick(healthInterval)
	for trouble == nil {
		select {
		case <-ticks:
			trouble = s.server.health()
		case <-b.inbox.failed:
			trouble = b.inbox.sinkFailure()
		case <-b.life.Done():
			return errClosed
		}
	}
	return trouble
}

// resume starts an instance as soon as it can, or returns nil if the broker closes.
// An empty inbox shows that the sink works, and that the cursor is final.
func (b *Broker) resume() *instance {
	for retry := (backoff{}); retry.wait(b.life); {
		trouble := b.inbox.sinkFailure()
		if b.inbox.empty() {
			var s *instance
			if s, trouble = b.startInstance(); trouble == nil {
				return s
			}
		}
		if trouble != nil && b.life.Err() == nil {
			b.reportOutage(trouble)
		}
	}
	return nil
}

func (b *Broker) reportOutage(cause error) {
	b.changing.Lock()
	defer b.changing.Unlock()
	outage := fmt.Errorf("the embedded broker is closed to gateways until it can go on: %w", cause)
	if before := b.state.Swap(&brokerState{outage: outage}); before.outage == nil {
		b.log.Error("the embedded broker is closed to gateways, and will open again by itself", "reason", cause)
	}
}
