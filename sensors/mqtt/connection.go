package mqtt

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"

	"github.com/sn-tgraph/sntgraph/sensors/mqtt/internal/wire"
)

const (
	longestHello = 400 << 10 // with its five texts at their longest
	writeTimeout = 30 * time.Second
	// A gateway with this many messages unacknowledged is not read from until some are.
	mostUnacknowledged = 1024
)

// connection is one gateway's. One goroutine reads from it, one acknowledges
// its messages in order, and one passes on what NATS has for it.
type connection struct {
	*frontend
	conn    net.Conn
	in      *bufio.Reader
	address string
	hello   wire.Hello
	account account
	session *natsSession

	alive    context.Context
	hangUp   context.CancelFunc
	receipts chan receipt
	burst    burst

	writing sync.Mutex // guards out
	out     *bufio.Writer
}

func (c *connection) run() {
	c.alive, c.hangUp = context.WithCancel(c.life)
	defer c.hangUp()
	if err := c.admit(); err != nil {
		if refusal, told := errors.AsType[wire.Refusal](err); told {
			_ = c.hello.WriteWelcome(c.conn, wire.Welcome{Reason: refusal.Reason})
		}
		c.reportFault(err)
		return
	}
	context.AfterFunc(c.alive, func() { _, _ = c.conn.Close(), c.session.Close() })
	c.receipts, c.burst = make(chan receipt, mostUnacknowledged), newBurst()
	var helpers sync.WaitGroup
	defer helpers.Wait()
	defer close(c.receipts)
	defer c.hangUp()
	helpers.Go(c.acknowledge)
	helpers.Go(c.relay)

	err := c.read()
	c.reportFault(err)
	if err == nil {
		c.session.leave()
	} else if c.hello.Will != nil && c.life.Err() == nil {
		c.hangUp()
		c.hello.Bridge = false      // its will is no replay
		_, _ = c.take(c.hello.Will) // nobody is left to tell of a failure
	}
}

// reportFault lists a client that did something wrong, but not one that merely went away.
func (c *connection) reportFault(err error) {
	_, refused := errors.AsType[wire.Refusal](err)
	_, tooLarge := errors.AsType[wire.TooLarge](err)
	if (refused || tooLarge || errors.Is(err, wire.ErrMalformed)) && c.life.Err() == nil {
		c.report(err.Error())
	}
}

func (c *connection) report(reason string) {
	c.refuse(Refusal{Address: c.address, ClientID: c.hello.ClientID, User: c.hello.Username, Reason: reason})
}

// admit reads the CONNECT and, if all is well, answers it.
func (c *connection) admit() error {
	_ = c.conn.SetDeadline(time.Now().Add(helloTimeout))
	if first, err := c.in.Peek(1); err == nil && first[0] != packets.Connect<<4 {
		return wire.ErrMalformed
	}
	frame, err := wire.ReadFrame(c.in, longestHello)
	if err != nil {
		return err
	}
	if c.hello, err = wire.ReadHello(frame); err != nil {
		return err
	}
	if c.account, err = c.authenticator.authenticate(c.hello.Username, c.hello.Password); err != nil {
		return wire.Refusal{Reason: wire.NotAuthorised, Why: err.Error()}
	}
	welcome := wire.Welcome{LargestPacket: packetLimit(c.options.MaxMessageBytes)}
	if c.hello.ClientID == "" {
		c.hello.ClientID = newClientID()
		welcome.AssignedID = c.hello.ClientID
	}
	if c.session, err = c.openSession(c.hello); err != nil {
		return wire.Refusal{Reason: wire.Unavailable, Why: "its session could not be opened: " + err.Error()}
	}
	welcome.SessionPresent = c.session.present
	if !c.session.present {
		c.forgetExchanges()
	}
	if err := c.hello.WriteWelcome(c.conn, welcome); err != nil {
		return errors.Join(err, c.session.Close())
	}
	return nil
}

// read returns nil once the gateway has said goodbye.
func (c *connection) read() error {
	for {
		var deadline time.Time
		if c.hello.KeepAlive > 0 {
			deadline = time.Now().Add(time.Duration(c.hello.KeepAlive) * time.Second * 3 / 2)
		}
		_ = c.conn.SetReadDeadline(deadline)
		frame, err := wire.ReadFrame(c.in, packetLimit(c.options.MaxMessageBytes))
		if err != nil {
			return err
		}
		packet, err := c.hello.Decode(frame)
		if err != nil {
			return err
		}
		if _, goodbye := packet.(*packets.DisconnectPacket); goodbye {
			return nil
		}
		if err := c.handle(packet); err != nil {
			return err
		}
	}
}

func (c *connection) handle(packet packets.ControlPacket) error {
	switch p := packet.(type) {
	case *packets.PublishPacket:
		return c.publish(p)
	case *packets.PubrelPacket:
		c.setUnreleased(p.MessageID, false)
		return c.send(wire.Reply{ControlPacket: wire.NewAck(packets.Pubcomp, p.MessageID)}, true)
	case *packets.PingreqPacket:
		return c.send(wire.Reply{ControlPacket: packets.NewControlPacket(packets.Pingresp)}, true)
	case *packets.SubscribePacket:
		for i, filter := range p.Topics {
			if err := checkFilter(filter); err != nil {
				return fmt.Errorf("%w: %w", wire.ErrMalformed, err)
			}
			p.Topics[i] = escapeTopic(filter)
			c.forwarder.subscribers.add(filter)
		}
		return c.session.send(p)
	case *packets.UnsubscribePacket:
		for i, filter := range p.Topics {
			p.Topics[i] = escapeTopic(filter)
		}
		return c.session.send(p)
	case *packets.PubackPacket, *packets.PubrecPacket, *packets.PubcompPacket:
		return c.session.send(p)
	}
	return fmt.Errorf("%w: a client may not send %T", wire.ErrMalformed, packet)
}

func (c *connection) send(reply wire.Reply, flush bool) error {
	c.writing.Lock()
	defer c.writing.Unlock()
	if c.out.Buffered() == 0 {
		_ = c.conn.SetWriteDeadline(time.Now().Add(writeTimeout))
	}
	var err error
	if reply.ControlPacket != nil {
		err = c.hello.Write(c.out, reply)
	}
	if err == nil && flush {
		err = c.out.Flush()
	}
	return err
}

// relay passes on what NATS sends. When that hangs up, as on a takeover of the session, so does it.
func (c *connection) relay() {
	defer c.hangUp()
	for {
		reply, err := c.session.receive(c.alive)
		if err != nil {
			return
		}
		if p, is := reply.ControlPacket.(*packets.PublishPacket); is {
			p.TopicName = unescapeTopic(p.TopicName)
			const overhead = 10
			if c.hello.LargestPacket > 0 && len(p.TopicName)+len(p.Payload)+overhead > c.hello.LargestPacket {
				// MQTT 5 says to carry on as if it had been delivered.
				if p.Qos > 0 && c.session.send(wire.NewAck(packets.Puback, p.MessageID)) != nil {
					return
				}
				continue
			}
		}
		if c.send(reply, true) != nil {
			return
		}
	}
}
