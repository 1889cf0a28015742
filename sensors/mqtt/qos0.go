package mqtt

import (
	"context"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
)

// qos0Subscriber receives QoS 0 messages, which the server passes on without storing.
type qos0Subscriber struct {
	conn          *nats.Conn
	deliver       func(Message)
	subscriptions map[string]*nats.Subscription
}

// listen subscribes to at least what the filters match. It is not safe for
// concurrent use.
func (t *qos0Subscriber) listen(ctx context.Context, filters filterSet) error {
	wanted := disjointSubjects(filters)
	for subject, subscription := range t.subscriptions {
		if !wanted[subject] {
			if err := subscription.Drain(); err != nil {
				return err
			}
			delete(t.subscriptions, subject)
		}
	}
	for subject := range wanted {
		if t.subscriptions[subject] == nil {
			subscription, err := t.conn.Subscribe(subject, t.receive)
			if err != nil {
				return err
			}
			t.subscriptions[subject] = subscription
		}
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	return t.conn.FlushWithContext(ctx)
}

func (t *qos0Subscriber) receive(m *nats.Msg) {
	if strings.HasPrefix(m.Header.Get(qosHeader), "0") {
		message := messageOf(m.Subject, m.Header, m.Data)
		message.Arrived = time.Now()
		t.deliver(message)
	}
}

// disjointSubjects widens each filter to its first level, so that no message
// matches two subjects. Everything (">") is the last resort, as it includes the
// server's own traffic.
func disjointSubjects(filters filterSet) map[string]bool {
	subjects := map[string]bool{}
	for _, filter := range filters {
		level, _, _ := strings.Cut(filter, "/")
		first := subjectOf(level)
		if first == "*" || first == ">" {
			return map[string]bool{">": true}
		}
		subjects[first], subjects[first+".>"] = true, true
	}
	return subjects
}
