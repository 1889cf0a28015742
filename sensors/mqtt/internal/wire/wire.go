// Package wire reads and writes the packets of MQTT 3.1, 3.1.1 and 5 with Eclipse's
// two packet libraries. Whatever a client speaks, the caller sees the packets of 3.1.1.
package wire

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strings"

	v5 "github.com/eclipse/paho.golang/packets"
	v3 "github.com/eclipse/paho.mqtt.golang/packets"
)

// Dialect is a protocol level: 3 for MQTT 3.1, 4 for 3.1.1, or 5.
type Dialect byte

// ErrMalformed reports bytes that are not a packet which a client may send.
var ErrMalformed = errors.New("it sent something that is not valid MQTT")

// ReadFrame returns the bytes of one packet whose body is within a limit.
func ReadFrame(in *bufio.Reader, limit int) ([]byte, error) {
	kind, err := in.ReadByte()
	if err != nil {
		return nil, err
	}
	length, err := binary.ReadUvarint(in)
	if err != nil {
		return nil, err
	}
	if length > uint64(limit) {
		return nil, TooLarge{Bytes: length, Limit: limit}
	}
	frame := binary.AppendUvarint(append(make([]byte, 0, 5+length), kind), length)
	body := frame[len(frame) : len(frame)+int(length)]
	_, err = io.ReadFull(in, body)
	return frame[:len(frame)+len(body)], err
}

// TooLarge reports a packet that was not read.
type TooLarge struct {
	Bytes uint64
	Limit int
}

func (e TooLarge) Error() string {
	return fmt.Sprintf("it sent a packet of %d bytes, and %d is the most that is read", e.Bytes, e.Limit)
}

// Hello is a CONNECT packet.
type Hello struct {
	Dialect
	ClientID, Username string
	Password           []byte
	KeepAlive          uint16 // in seconds
	// CleanStart discards any earlier session, and Persistent keeps this one afterwards.
	CleanStart, Persistent bool
	Bridge                 bool // it is another broker, which replays its retained messages
	Will                   *v3.PublishPacket
	// The most unacknowledged messages, and the largest packet, that it takes. Zero is any.
	ReceiveMaximum, LargestPacket int
}

// Reason is a reason code of MQTT 5.
type Reason byte

// The reasons that are given here.
const (
	Success            Reason = 0x00
	UnsupportedVersion Reason = v5.ConnackUnsupportedProtocolVersion
	BadClientID        Reason = v5.ConnackInvalidClientID
	NotAuthorised      Reason = v5.ConnackNotAuthorized
	Unavailable        Reason = v5.ConnackServerUnavailable
	BadAuthentication  Reason = v5.ConnackBadAuthenticationMethod
	BadTopic           Reason = v5.ConnackTopicNameInvalid
)

// Refusal is an error that a client is told of.
type Refusal struct {
	Reason
	Why string
}

func (r Refusal) Error() string { return r.Why }

// ReadHello reads a client's first packet. With an error, its Dialect is still fit to answer in.
func ReadHello(frame []byte) (Hello, error) {
	_, lengthBytes := binary.Uvarint(frame[1:])
	body := frame[1+lengthBytes:]
	name, rest, _ := bytes.Cut(body, []byte("MQ"))
	level := map[string]int{"\x00\x04": len("TT"), "\x00\x06": len("Isdp")}[string(name)]
	if frame[0] != v3.Connect<<4 || level == 0 || len(rest) <= level {
		return Hello{Dialect: 4}, ErrMalformed
	}
	// Mosquitto's bridges set the top bit of the level.
	h := Hello{Dialect: Dialect(rest[level] &^ 0x80), Bridge: rest[level]&0x80 != 0}
	var err error
	switch h.Dialect {
	case 3, 4:
		err = h.readV3(frame)
	case 5:
		err = h.readV5(frame)
	default:
		err = Refusal{Reason: UnsupportedVersion, Why: fmt.Sprintf("it speaks level %d of MQTT, not 3.1, 3.1.1 or 5", h.Dialect)}
		h.Dialect = 4
	}
	if h.Will != nil && strings.HasPrefix(h.Will.TopicName, "$SYS/broker/connection/") {
		h.Bridge = true // as in MQTT 5, which has no such bit
	}
	if err == nil && h.Will != nil && h.Will.Qos > 2 {
		err = ErrMalformed
	}
	return h, err
}

func (h *Hello) readV3(frame []byte) error {
	packet, err := v3.ReadPacket(bytes.NewReader(frame))
	if err != nil {
		return fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	p := packet.(*v3.ConnectPacket)
	h.ClientID, h.Username, h.Password, h.KeepAlive = p.ClientIdentifier, p.Username, p.Password, p.Keepalive
	h.CleanStart, h.Persistent = p.CleanSession, !p.CleanSession
	if p.WillFlag {
		h.Will = NewPublish(p.WillTopic, p.WillMessage, p.WillQos, p.WillRetain)
	}
	if h.ClientID == "" && h.Persistent {
		return Refusal{Reason: BadClientID, Why: "it asks for a lasting session, and gives no client id"}
	}
	return nil
}

func (h *Hello) readV5(frame []byte) error {
	packet, err := v5.ReadPacket(bytes.NewReader(frame))
	if err != nil {
		return fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	p := packet.Content.(*v5.Connect)
	h.ClientID, h.Username, h.Password, h.KeepAlive, h.CleanStart = p.ClientID, p.Username, p.Password, p.KeepAlive, p.CleanStart
	h.Persistent = orZero(p.Properties.SessionExpiryInterval) > 0
	h.ReceiveMaximum, h.LargestPacket = int(orZero(p.Properties.ReceiveMaximum)), int(min(orZero(p.Properties.MaximumPacketSize), 1<<30))
	if p.WillFlag {
		h.Will = NewPublish(p.WillTopic, p.WillMessage, p.WillQOS, p.WillRetain)
	}
	if p.Properties.AuthMethod != "" {
		return Refusal{Reason: BadAuthentication, Why: "it asks for a way to log in other than a password"}
	}
	return nil
}

func orZero[T any](p *T) (value T) {
	if p != nil {
		value = *p
	}
	return value
}

// NewPublish returns a PUBLISH packet with no id.
func NewPublish(topic string, payload []byte, qos byte, retain bool) *v3.PublishPacket {
	return &v3.PublishPacket{FixedHeader: v3.FixedHeader{MessageType: v3.Publish, Qos: qos, Retain: retain}, TopicName: topic, Payload: payload}
}

// NewAck returns a PUBACK, PUBREC, PUBREL or PUBCOMP.
func NewAck(kind byte, id uint16) v3.ControlPacket {
	header := v3.FixedHeader{MessageType: kind}
	switch kind {
	case v3.Puback:
		return &v3.PubackPacket{FixedHeader: header, MessageID: id}
	case v3.Pubrec:
		return &v3.PubrecPacket{FixedHeader: header, MessageID: id}
	case v3.Pubrel:
		header.Qos = 1
		return &v3.PubrelPacket{FixedHeader: header, MessageID: id}
	}
	return &v3.PubcompPacket{FixedHeader: header, MessageID: id}
}

// ErrWill reports a DISCONNECT that asks for the client's will to be published.
var ErrWill = errors.New("it left, and asked for its will to be published")

// Decode reads any packet that a client may send after its first.
func (d Dialect) Decode(frame []byte) (packet v3.ControlPacket, err error) {
	kind := frame[0] >> 4
	if d == 5 && kind != v3.Pingreq && (kind != v3.Disconnect || len(frame) > 2) {
		packet, err = fromV5(frame)
	} else {
		packet, err = v3.ReadPacket(bytes.NewReader(frame))
	}
	if p, is := packet.(*v3.PublishPacket); is && err == nil && (p.Qos > 2 || (p.Qos > 0 && p.MessageID == 0)) {
		err = errors.New("a message has no valid QoS and id")
	}
	if err != nil && err != ErrWill {
		return nil, fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	return packet, err
}

func fromV5(frame []byte) (v3.ControlPacket, error) {
	packet, err := v5.ReadPacket(bytes.NewReader(frame))
	if err != nil {
		return nil, err
	}
	switch p := packet.Content.(type) {
	case *v5.Publish:
		if p.Properties.TopicAlias != nil {
			return nil, errors.New("it uses a topic alias, and none was offered")
		}
		publish := NewPublish(p.Topic, p.Payload, p.QoS, p.Retain)
		publish.MessageID, publish.Dup = p.PacketID, p.Duplicate
		return publish, nil
	case *v5.Puback, *v5.Pubrec, *v5.Pubrel, *v5.Pubcomp:
		return NewAck(packet.Type, packet.PacketID()), nil
	case *v5.Subscribe:
		subscribe := v3.NewControlPacket(v3.Subscribe).(*v3.SubscribePacket)
		subscribe.MessageID = p.PacketID
		for _, s := range p.Subscriptions {
			// With QoS 2, keeping to its Receive Maximum could hold up the PUBREL that frees a place.
			subscribe.Topics, subscribe.Qoss = append(subscribe.Topics, s.Topic), append(subscribe.Qoss, min(s.QoS, 1))
		}
		return subscribe, nil
	case *v5.Unsubscribe:
		unsubscribe := v3.NewControlPacket(v3.Unsubscribe).(*v3.UnsubscribePacket)
		unsubscribe.MessageID, unsubscribe.Topics = p.PacketID, p.Topics
		return unsubscribe, nil
	case *v5.Disconnect:
		if p.ReasonCode != v5.DisconnectNormalDisconnection {
			return nil, ErrWill
		}
		return v3.NewControlPacket(v3.Disconnect), nil
	}
	return nil, fmt.Errorf("a client may not send packet type %d here", packet.Type)
}

// Welcome is a CONNACK packet.
type Welcome struct {
	Reason
	SessionPresent bool
	AssignedID     string
	LargestPacket  int
}

// WriteWelcome answers a Hello.
func (d Dialect) WriteWelcome(out io.Writer, w Welcome) error {
	if d == 5 {
		properties := &v5.Properties{AssignedClientID: w.AssignedID, SharedSubAvailable: new(byte(0)), SubIDAvailable: new(byte(0))}
		if w.LargestPacket > 0 {
			properties.MaximumPacketSize = new(uint32(w.LargestPacket))
		}
		_, err := (&v5.Connack{ReasonCode: byte(w.Reason), SessionPresent: w.SessionPresent, Properties: properties}).WriteTo(out)
		return err
	}
	connack := v3.NewControlPacket(v3.Connack).(*v3.ConnackPacket)
	connack.SessionPresent = w.SessionPresent && d == 4
	connack.ReturnCode = map[Reason]byte{
		UnsupportedVersion: v3.ErrRefusedBadProtocolVersion, BadClientID: v3.ErrRefusedIDRejected,
		NotAuthorised: v3.ErrRefusedNotAuthorised, Unavailable: v3.ErrRefusedServerUnavailable,
	}[w.Reason]
	return connack.Write(out)
}

// Reply is a packet for a client, with what only MQTT 5 says besides.
type Reply struct {
	v3.ControlPacket
	Reason  Reason // of a PUBACK or a PUBREC
	Filters int    // that an UNSUBACK answers
}

// Write sends a client any packet but its first.
func (d Dialect) Write(out io.Writer, r Reply) error {
	if d != 5 {
		return r.Write(out)
	}
	var packet v5.Packet
	switch p := r.ControlPacket.(type) {
	case *v3.PublishPacket:
		packet = &v5.Publish{Topic: p.TopicName, Payload: p.Payload, QoS: p.Qos, Retain: p.Retain, Duplicate: p.Dup, PacketID: p.MessageID, Properties: new(v5.Properties)}
	case *v3.PubackPacket:
		packet = &v5.Puback{PacketID: p.MessageID, ReasonCode: byte(r.Reason), Properties: new(v5.Properties)}
	case *v3.PubrecPacket:
		packet = &v5.Pubrec{PacketID: p.MessageID, ReasonCode: byte(r.Reason), Properties: new(v5.Properties)}
	case *v3.SubackPacket:
		packet = &v5.Suback{PacketID: p.MessageID, Reasons: p.ReturnCodes, Properties: new(v5.Properties)}
	case *v3.UnsubackPacket:
		packet = &v5.Unsuback{PacketID: p.MessageID, Reasons: make([]byte, r.Filters), Properties: new(v5.Properties)}
	default:
		return r.Write(out) // which is the same in both
	}
	_, err := packet.WriteTo(out)
	return err
}
