package service

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sensors/mqtt"
	"github.com/sn-tgraph/sntgraph/sensors/payload"
	"github.com/sn-tgraph/sntgraph/sensors/payload/gateway"
)

// feed is one broker, and what reads its messages.
type feed struct {
	mqtt.Source
	name     string
	settings any // see [Broker.Settings]
	embedded bool
	limits   map[string]*payload.Allowed // by account
	replies  chan mqtt.Message
	stop     func() error
	unstored *monitor.Ingest // decoding remembers things, so a batch is decoded only once

	mu     sync.Mutex // guards router
	router *gateway.Router
}

// startFeed hands a broker's messages to the writer until the feed is stopped or the duty ends.
func (s *Service) startFeed(f *feed) {
	f.replies = make(chan mqtt.Message, 1024)
	stopReplying := inBackground(s.duty.ctx, func(ctx context.Context) { s.reply(ctx, f) })
	f.stop = func() error {
		stopReplying()
		return f.Close()
	}
	duty := s.duty.ctx
	go func() {
		if err := f.Run(duty, func(ctx context.Context, batch []mqtt.Message) error { return s.store(ctx, f, batch) }); err != nil {
			s.Fail(err)
		}
	}()
}

// reply publishes apart from the sink, which must not wait on the broker that waits on it.
func (s *Service) reply(ctx context.Context, f *feed) {
	for {
		select {
		case <-ctx.Done():
			return
		case m := <-f.replies:
			attempt, cancel := context.WithTimeout(ctx, 10*time.Second)
			if err := f.Source.(mqtt.Requester).PublishAt(attempt, m.Topic, m.Payload, 0); err != nil && ctx.Err() == nil {
				s.logger.Warn("a Sparkplug node could not be asked for its births", "name", f.name, "error", err)
			}
			cancel()
		}
	}
}

// store is the sink of MQTT messages. One that cannot be read is recorded like
// any other, so that it is acknowledged and holds nothing up.
func (s *Service) store(ctx context.Context, f *feed, batch []mqtt.Message) error {
	if f.unstored == nil {
		f.unstored = f.decode(batch, s.monitor)
	}
	_, err := s.monitor.Apply(ctx, monitor.Command{Ingest: f.unstored})
	if err == nil {
		f.unstored = nil
	}
	return err
}

var errTooLarge = errors.New("the message is over the size limit")

func (f *feed) decode(batch []mqtt.Message, target *monitor.Monitor) *monitor.Ingest {
	f.mu.Lock()
	defer f.mu.Unlock()
	in, decoding := &monitor.Ingest{Source: "MQTT", Broker: f.name}, target.DecodingAt(0)
	for _, m := range batch {
		in.Cursor = max(in.Cursor, m.Sequence)
		switch arrived := allen.At(m.Arrived); {
		case !f.embedded && f.router.IsCopy(m.Topic, m.Payload, arrived): // of one that was just taken
		case m.TooLarge:
			in.Add(m.Topic, nil, payload.Result{Problems: []error{errTooLarge}})
		default:
			decoding.Arrived, decoding.Retained = arrived, m.Retained
			decoded := f.router.Decode(m.Topic, m.Payload, decoding)
			if allowed := f.limits[m.User]; allowed != nil {
				decoded.Result = allowed.Restrict(decoded.Result, "the gateway "+m.User)
			}
			if !m.Retained && !m.Queued {
				target.NoteLive(decoded.Result, arrived)
			}
			in.Backlog = in.Backlog || m.Queued
			in.Add(m.Topic, m.Payload, decoded.Result)
			if decoded.ReplyTopic != "" {
				select {
				case f.replies <- mqtt.Message{Topic: decoded.ReplyTopic, Payload: decoded.Reply}:
				default: // it will be asked for again
				}
			}
		}
	}
	if f.name != MainBroker {
		in.Source += " (" + f.name + ")"
		for i := range in.Rejected {
			in.Rejected[i].Source += " (" + f.name + ")"
		}
	}
	return in
}
