package mqtt

import (
	"bufio"
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"net"
	"strings"
	"sync"
	"time"

	"github.com/eclipse/paho.mqtt.golang/packets"

	"github.com/sn-tgraph/sntgraph/sensors/mqtt/internal/wire"
)

// natsSession is a gateway's session and subscriptions, which NATS keeps.
type natsSession struct {
	net.Conn
	in      *bufio.Reader
	present bool // it existed before

	mu             sync.Mutex
	unsubscribing  map[uint16]int  // how many filters each request had
	unacknowledged map[uint16]bool // by the gateway
	window         int             // the most of those that it takes, or 0
	freed          signal
}

func (f *frontend) openSession(h wire.Hello) (*natsSession, error) {
	if h.CleanStart && h.Persistent { // which MQTT 3.1.1 can say only in two steps
		erased, err := f.dial(h, true)
		if err != nil {
			return nil, err
		}
		erased.leave()
	}
	s, err := f.dial(h, !h.Persistent)
	if err == nil {
		s.window = h.ReceiveMaximum
	}
	return s, err
}

func (f *frontend) dial(h wire.Hello, clean bool) (*natsSession, error) {
	conn, err := net.DialTimeout("tcp", f.backend, requestTimeout)
	if err != nil {
		return nil, err
	}
	defer context.AfterFunc(f.life, func() { _ = conn.Close() })()
	s := &natsSession{Conn: conn, in: bufio.NewReaderSize(conn, 512), unsubscribing: map[uint16]int{}, unacknowledged: map[uint16]bool{}, freed: newSignal()}
	connect := packets.NewControlPacket(packets.Connect).(*packets.ConnectPacket)
	connect.ProtocolName, connect.ProtocolVersion, connect.CleanSession, connect.ClientIdentifier = "MQTT", 4, clean, sessionName(h.ClientID)
	connect.UsernameFlag, connect.Username = true, "-"
	if len(f.options.Users) > 0 && h.Username != "" {
		connect.Username = h.Username
	}
	connect.PasswordFlag, connect.Password = true, []byte(f.authenticator.frontendToken)

	_ = conn.SetDeadline(time.Now().Add(requestTimeout))
	var answer packets.ControlPacket
	if err = connect.Write(conn); err == nil {
		answer, err = packets.ReadPacket(s.in)
	}
	if connack, is := answer.(*packets.ConnackPacket); is && connack.ReturnCode == packets.Accepted {
		s.present = connack.SessionPresent
		return s, conn.SetDeadline(time.Time{})
	}
	_ = conn.Close()
	if err == nil {
		err = fmt.Errorf("NATS answered %v", answer)
	}
	return nil, err
}

// sessionName keeps any client id that NATS takes as it is, so that its session outlives an upgrade.
func sessionName(clientID string) string {
	if strings.ContainsAny(clientID, " \t\r\n\f.*>") || len(clientID) > 1024 {
		return fmt.Sprintf("sha256~%x", sha256.Sum256([]byte(clientID)))
	}
	return clientID
}

// leave ends the connection, and waits for NATS to have noticed.
func (s *natsSession) leave() {
	_ = s.SetDeadline(time.Now().Add(time.Second))
	_ = packets.NewControlPacket(packets.Disconnect).Write(s)
	_, _ = io.Copy(io.Discard, s.Conn)
	_ = s.Close()
}

func (s *natsSession) send(packet packets.ControlPacket) error {
	s.mu.Lock()
	switch p := packet.(type) {
	case *packets.UnsubscribePacket:
		s.unsubscribing[p.MessageID] = len(p.Topics)
	case *packets.PubackPacket, *packets.PubrecPacket:
		delete(s.unacknowledged, p.Details().MessageID)
		s.freed.raise()
	}
	s.mu.Unlock()
	return packet.Write(s)
}

// receive returns the next packet for the gateway, once it has room for it.
func (s *natsSession) receive(ctx context.Context) (reply wire.Reply, err error) {
	if reply.ControlPacket, err = packets.ReadPacket(s.in); err != nil {
		return reply, err
	}
	for !s.admit(&reply) {
		select {
		case <-s.freed:
		case <-ctx.Done():
			return reply, ctx.Err()
		}
	}
	return reply, nil
}

func (s *natsSession) admit(reply *wire.Reply) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch p := reply.ControlPacket.(type) {
	case *packets.UnsubackPacket:
		reply.Filters = s.unsubscribing[p.MessageID]
		delete(s.unsubscribing, p.MessageID)
	case *packets.PublishPacket:
		if p.Qos == 0 || s.window == 0 || s.unacknowledged[p.MessageID] {
			return true
		}
		if len(s.unacknowledged) >= s.window {
			return false
		}
		s.unacknowledged[p.MessageID] = true
	}
	return true
}
