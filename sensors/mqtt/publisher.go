package mqtt

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	paho "github.com/eclipse/paho.mqtt.golang"
)

// publishWindow is how many messages of one call may await acknowledgement.
const publishWindow = 64

// Publisher publishes as a gateway would, on one connection with a clean session.
// It does not reconnect. It is safe for concurrent use.
type Publisher struct{ link *link }

// Dial connects a publisher, or says why it cannot. It ignores Filters and Dir.
// Leave ClientID empty unless the broker demands a certain one: using a
// [Client]'s id would erase that client's session.
func Dial(ctx context.Context, o ClientOptions) (*Publisher, error) {
	endpoint, err := newEndpoint(o)
	if err != nil {
		return nil, err
	}
	l, err := endpoint.connect(ctx, cmp.Or(o.ClientID, newClientID()), nil)
	if err != nil {
		return nil, err
	}
	return &Publisher{link: l}, nil
}

// PublishOnce dials a broker, publishes one message and disconnects.
func PublishOnce(ctx context.Context, o ClientOptions, m Message) error {
	publisher, err := Dial(ctx, o)
	if err != nil {
		return err
	}
	return errors.Join(publisher.Publish(ctx, m), publisher.Close())
}

// Publish sends the messages in order at QoS 1 and returns once the broker has
// acknowledged them all. It uses their Topic, Payload and Retained. If a topic is
// invalid it sends nothing.
func (p *Publisher) Publish(ctx context.Context, messages ...Message) error {
	for _, m := range messages {
		if err := checkTopic(m.Topic); err != nil {
			return err
		}
	}
	var window [publishWindow]paho.Token
	sent := 0
	for acknowledged := range messages {
		for ; sent < min(len(messages), acknowledged+publishWindow) && ctx.Err() == nil; sent++ {
			m := messages[sent]
			window[sent%publishWindow] = p.link.Publish(m.Topic, 1, m.Retained, m.Payload)
		}
		err := ctx.Err()
		if err == nil {
			err = p.link.wait(ctx, window[acknowledged%publishWindow])
		}
		if err != nil {
			return fmt.Errorf("publishing to %q, with %d of %d messages acknowledged: %w", messages[acknowledged].Topic, acknowledged, len(messages), err)
		}
	}
	return nil
}

// Close disconnects.
func (p *Publisher) Close() error {
	p.link.close()
	return nil
}
