package mqtt

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Where and how nats-server keeps retained messages.
const (
	retainedStream = "$MQTT_rmsgs"
	retainedPrefix = "$MQTT.rmsgs."
	flagsHeader    = "Nmqtt-RFlags"
)

// The headers that carry the rest of a [Message] through NATS.
const (
	userHeader     = "Sntgraph-User"
	retainedHeader = "Sntgraph-Retained"
	queuedHeader   = "Sntgraph-Queued"
	keptHeader     = "Sntgraph-Kept" // the sink has it already, so it is only for subscribers
)

// storeTimeout is how long a gateway's message may wait for NATS.
const storeTimeout = 5 * time.Second

// forwarder does with a message what NATS does with one that its own MQTT port takes.
type forwarder struct {
	js          jetstream.JetStream
	subscribers subscribers
}

func newForwarder(conn *nats.Conn) (*forwarder, error) {
	js, err := jetstream.New(conn, jetstream.WithDefaultTimeout(requestTimeout),
		jetstream.WithPublishAsyncTimeout(storeTimeout), jetstream.WithPublishAsyncMaxPending(1<<20))
	return &forwarder{js: js}, err
}

// send returns what NATS has yet to store. A message that the sink has been
// given already is passed on only if some subscriber may want it.
func (o *forwarder) send(m Message, qos byte, retain, kept bool) (queued []jetstream.PubAckFuture, err error) {
	store := func(subject string, header nats.Header) {
		if err == nil {
			var future jetstream.PubAckFuture
			// A retry could pass the messages after it.
			future, err = o.js.PublishMsgAsync(&nats.Msg{Subject: subject, Header: header, Data: m.Payload}, jetstream.WithRetryAttempts(0))
			queued = append(queued, future)
		}
	}
	retainedAs := nats.Header{flagsHeader: {strconv.Itoa(int(qos)<<1 | 1)}}
	if isBirth(m.Topic) { // Sparkplug asks this of a broker that knows it
		store(retainedPrefix+subjectOf("$sparkplug/certificates/"+m.Topic), retainedAs)
	} else if retain {
		store(retainedPrefix+subjectOf(m.Topic), retainedAs)
	}
	if kept && !o.subscribers.mayWant(m.Topic) {
		return queued, err
	}
	subject, header := subjectOf(m.Topic), headerOf(m, qos, kept)
	if qos > 0 {
		store(streamPrefix+subject, header)
	}
	// This reaches the subscriptions at QoS 0, and at QoS 0 all of them.
	return queued, cmp.Or(err, o.js.Conn().PublishMsg(&nats.Msg{Subject: subject, Header: header, Data: m.Payload}))
}

func isBirth(topic string) bool {
	return strings.HasPrefix(topic, "spBv1.0/") && (strings.Contains(topic, "/NBIRTH/") || strings.Contains(topic, "/DBIRTH/"))
}

func headerOf(m Message, qos byte, kept bool) nats.Header {
	header := nats.Header{qosHeader: {strconv.Itoa(int(qos))}}
	for name, set := range map[string]bool{retainedHeader: m.Retained, queuedHeader: m.Queued, keptHeader: kept} {
		if set {
			header.Set(name, "1")
		}
	}
	if m.User != "" {
		header.Set(userHeader, url.QueryEscape(m.User))
	}
	return header
}

func messageOf(subject string, header nats.Header, payload []byte) Message {
	user, _ := url.QueryUnescape(header.Get(userHeader))
	return Message{Topic: topicOf(subject), Payload: payload, User: user, Retained: header.Get(retainedHeader) != "", Queued: header.Get(queuedHeader) != ""}
}

// publish sends a message of this process's own, and waits until it is stored.
func (o *forwarder) publish(ctx context.Context, topic string, payload []byte, qos byte) error {
	if err := cmp.Or(checkTopic(topic), checkCarried(topic)); err != nil {
		return err
	}
	if reserved(topic) {
		return fmt.Errorf("MQTT topic %.200q: it is reserved for the broker", topic)
	}
	queued, err := o.send(Message{Topic: topic, Payload: payload}, qos, false, false)
	for i := 0; i < len(queued) && err == nil; i++ {
		select {
		case <-queued[i].Ok():
		case err = <-queued[i].Err():
		case <-ctx.Done():
			err = context.Cause(ctx)
		}
	}
	if err != nil {
		return fmt.Errorf("publishing to %q: %w", topic, err)
	}
	return nil
}

// retained returns the payload that is retained on a topic, if that can be told.
func (o *forwarder) retained(ctx context.Context, topic string) (payload []byte, found bool) {
	stream, err := o.js.Stream(ctx, retainedStream)
	if err != nil || checkCarried(topic) != nil {
		return nil, false
	}
	m, err := stream.GetLastMsgForSubject(ctx, retainedPrefix+subjectOf(topic))
	if err != nil {
		return nil, false
	}
	return m.Data, len(m.Data) > 0
}

// subscribers errs on the side of too many: it forgets a filter only at a restart.
type subscribers struct {
	mu      sync.RWMutex
	filters filterSet
	all     bool
}

func (s *subscribers) add(filter string) {
	const most = 256
	s.mu.Lock()
	defer s.mu.Unlock()
	s.all = s.all || len(s.filters) == most
	if !s.all && !slices.Contains(s.filters, filter) {
		s.filters = append(s.filters, filter)
	}
}

func (s *subscribers) mayWant(topic string) bool {
	s.mu.RLock()
	defer s.mu.RUnlock()
	return s.all || s.filters.matches(topic)
}

// recall adds the filters of the sessions that NATS has kept.
func (s *subscribers) recall(ctx context.Context, js jetstream.JetStream) error {
	sessions, err := js.Stream(ctx, "$MQTT_sess")
	if err != nil {
		return err
	}
	info, err := sessions.Info(ctx, jetstream.WithSubjectFilter(">"))
	if err != nil {
		return err
	}
	for subject := range info.State.Subjects {
		var session struct {
			Filters map[string]byte `json:"subs"`
		}
		m, err := sessions.GetLastMsgForSubject(ctx, subject)
		if err != nil || json.Unmarshal(m.Data, &session) != nil {
			s.all = true
			continue
		}
		for subject := range session.Filters {
			s.add(filterOf(subject))
		}
	}
	return nil
}
