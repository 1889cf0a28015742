package mqtt

import (
	"bytes"
	"fmt"
	"maps"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/sn-tgraph/sntgraph/sensors/mqtt/internal/wire"
)

// receipt is all that must be on disk before a gateway's message is acknowledged.
type receipt struct {
	id     uint16
	qos    byte
	reason wire.Reason
	stored <-chan struct{}          // by the sink; nil if that need not
	queued []jetstream.PubAckFuture // by NATS
}

func (c *connection) publish(p *packets.PublishPacket) (err error) {
	var r receipt
	if p.Qos < 2 || !p.Dup || !c.isUnreleased(p.MessageID) {
		if r, err = c.take(p); err != nil {
			return err
		}
	}
	if p.Qos == 0 {
		return nil
	}
	r.id, r.qos = p.MessageID, p.Qos
	select {
	case c.receipts <- r:
		return nil
	case <-c.alive.Done():
		return c.alive.Err()
	}
}

// take starts a message on its way. One that is refused is acknowledged all the
// same, or the gateway would send it for ever, and nothing after it.
func (c *connection) take(p *packets.PublishPacket) (r receipt, err error) {
	if err := checkTopic(p.TopicName); err != nil {
		return r, fmt.Errorf("%w: %w", wire.ErrMalformed, err)
	}
	uncarried := checkCarried(p.TopicName)
	switch {
	case reserved(p.TopicName): // such as a bridge's note of its own state
		return r, nil
	case !c.account.mayPublish(p.TopicName):
		c.report(fmt.Sprintf("it may not publish to %.200q, so that message was discarded", p.TopicName))
		return receipt{reason: wire.NotAuthorised}, nil
	case uncarried != nil && c.keep == nil:
		c.report(uncarried.Error())
		return receipt{reason: wire.BadTopic}, nil
	}
	m := Message{Topic: p.TopicName, Payload: p.Payload, Arrived: time.Now(), User: c.account.name}
	if c.hello.Bridge && c.burst.includes(m.Arrived) {
		m.Retained, m.Queued = p.Retain && c.replays(m), true
	}
	if c.keep != nil {
		if r.stored, err = c.keep(c.life, m); err != nil {
			return r, err
		}
	}
	if uncarried == nil {
		r.queued, err = c.forwarder.send(m, p.Qos, p.Retain, c.keep != nil)
	}
	return r, err
}

// replays reports whether a retained message that a bridge sends on connecting is old. A topic's
// first is if it equals the one that came before or, on the bridge's first connection, if none
// did. A later one is if it is a copy hard behind the last.
func (c *connection) replays(m Message) (old bool) {
	const hardBehind = 50 * time.Millisecond
	if last, seen := c.burst.retained[m.Topic]; seen {
		old = bytes.Equal(last.Payload, m.Payload) && m.Arrived.Sub(last.Arrived) < hardBehind
	} else {
		stored, known := c.forwarder.retained(c.alive, m.Topic)
		old = (known && bytes.Equal(stored, m.Payload)) || (!known && !c.session.present)
	}
	m.Arrived = time.Now() // the wait for that answer was no pause of the bridge's
	if c.burst.retained == nil {
		c.burst.retained = map[string]Message{}
	}
	c.burst.retained[m.Topic], c.burst.last = m, m.Arrived
	return old
}

// burst is what comes without a pause after connecting: whatever the other side had kept.
type burst struct {
	began, last time.Time
	retained    map[string]Message // the last of each topic
}

func newBurst() burst { return burst{began: time.Now(), last: time.Now()} }

func (b *burst) includes(arrived time.Time) bool {
	const pause, longest = 500 * time.Millisecond, time.Minute
	if arrived.Sub(b.last) > pause || arrived.Sub(b.began) > longest {
		*b = burst{}
		return false
	}
	b.last = arrived
	return true
}

// acknowledge answers the messages in order. It goes on after the gateway has gone,
// so that one at QoS 2 is known when it comes again.
func (c *connection) acknowledge() {
	defer c.hangUp()
	for r := range c.receipts {
		if !c.await(r) {
			return
		}
		kind := byte(packets.Puback)
		if r.qos == 2 {
			kind = packets.Pubrec
			c.setUnreleased(r.id, r.reason == wire.Success)
		}
		if c.send(wire.Reply{ControlPacket: wire.NewAck(kind, r.id), Reason: r.reason}, len(c.receipts) == 0) != nil {
			c.hangUp()
		}
	}
}

// await reports whether a message is on disk. Before it waits, it sends the acknowledgements so far.
func (c *connection) await(r receipt) bool {
	if r.stored != nil {
		select {
		case <-r.stored:
		default:
			_ = c.send(wire.Reply{}, true) // a failure shows at the next
			select {
			case <-r.stored:
			case <-c.life.Done():
				return false
			}
		}
	}
	for _, future := range r.queued {
		_ = c.send(wire.Reply{}, true)
		select {
		case <-future.Ok():
		case err := <-future.Err():
			c.options.Logger.Warn("a gateway's message was not stored, so it is disconnected to send it again", "client", c.hello.ClientID, "error", err)
			return false
		case <-c.life.Done():
			return false
		}
	}
	return true
}

func (c *connection) isUnreleased(id uint16) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.unreleased[exchange{client: c.hello.ClientID, id: id}]
}

func (c *connection) setUnreleased(id uint16, unreleased bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	key := exchange{client: c.hello.ClientID, id: id}
	if unreleased && c.hello.Persistent {
		c.unreleased[key] = true
	} else {
		delete(c.unreleased, key)
	}
}

func (c *connection) forgetExchanges() {
	c.mu.Lock()
	defer c.mu.Unlock()
	maps.DeleteFunc(c.unreleased, func(e exchange, _ bool) bool { return e.client == c.hello.ClientID })
}
