package mqtt

import (
	"bufio"
	"bytes"
	"context"
	"crypto/tls"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	paho5 "github.com/eclipse/paho.golang/paho"
	"github.com/eclipse/paho.mqtt.golang/packets"
	"golang.org/x/net/websocket"

	"github.com/sn-tgraph/sntgraph/sensors/mqtt/internal/wire"
)

func direct(t *testing.T, o BrokerOptions) (*Broker, *recorder) {
	o.Direct, o.Filters = true, []string{"sensors/#"}
	b := embed(t, o)
	return b, record(t, b)
}

func TestMosquittosClientsOfEveryVersion(t *testing.T) {
	b, got := direct(t, BrokerOptions{})
	host, port, _ := net.SplitHostPort(b.Addr())
	var want []Message
	for _, version := range []string{"31", "311", "5"} {
		for _, qos := range []string{"0", "1", "2"} {
			m := message("sensors/Old Mill/"+version, qos)
			publish := exec.Command(program(t, "mosquitto_pub"), "-h", host, "-p", port, "-V", version, "-q", qos, "-i", "gw 1.example>*", "-r", "-t", m.Topic, "-m", qos)
			if out, err := publish.CombinedOutput(); err != nil {
				t.Fatalf("%v: %s", err, out)
			}
			want = append(want, m)
			got.expect(t, want...)
		}
		out, err := exec.Command(program(t, "mosquitto_sub"), "-h", host, "-p", port, "-V", version, "-q", "2", "-t", "sensors/Old Mill/"+version, "-v", "-C", "1", "-W", "20").CombinedOutput()
		if err != nil || string(out) != "sensors/Old Mill/"+version+" 2\n" {
			t.Errorf("what was retained: %v: %s", err, out)
		}
	}
}

func connectV5(t *testing.T, b *Broker, hello *paho5.Connect, got *recorder) (*paho5.Client, *paho5.Connack) {
	conn, err := net.Dial("tcp", b.Addr())
	check(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	c := paho5.NewClient(paho5.ClientConfig{Conn: conn, OnPublishReceived: []func(paho5.PublishReceived) (bool, error){func(p paho5.PublishReceived) (bool, error) {
		got.add(Message{Topic: p.Packet.Topic, Payload: p.Packet.Payload})
		return true, nil
	}}})
	welcome, err := c.Connect(t.Context(), hello)
	check(t, err)
	return c, welcome
}

func TestASessionOfMQTT5OutlivesARestart(t *testing.T) {
	o := BrokerOptions{Dir: t.TempDir()}
	b, got := direct(t, o)
	hello := &paho5.Connect{ClientID: "wall.display", CleanStart: true, Properties: &paho5.ConnectProperties{SessionExpiryInterval: new(uint32(3600)), ReceiveMaximum: new(uint16(2))}}
	shown := new(recorder)
	c, _ := connectV5(t, b, hello, shown)
	_, err := c.Subscribe(t.Context(), &paho5.Subscribe{Subscriptions: []paho5.SubscribeOptions{{Topic: "sensors/+/level", QoS: 1}, {Topic: "other", QoS: 1}}})
	check(t, err)
	_, err = c.Unsubscribe(t.Context(), &paho5.Unsubscribe{Topics: []string{"other"}})
	check(t, err)
	check(t, c.Disconnect(&paho5.Disconnect{}))
	publish(t, b.url(), numbered(0, 10)...)
	got.expect(t, numbered(0, 10)...)
	check(t, b.Close())

	b, got = direct(t, o)
	publish(t, b.url(), numbered(10, 20)...)
	hello.CleanStart = false
	if _, welcome := connectV5(t, b, hello, shown); !welcome.SessionPresent {
		t.Error("the session is gone")
	}
	shown.expect(t, numbered(0, 20)...)
	got.expect(t, numbered(10, 20)...) // and not again what was kept for the subscriber
	if _, welcome := connectV5(t, b, &paho5.Connect{CleanStart: true}, nil); welcome.Properties.AssignedClientID == "" {
		t.Error("no id was assigned")
	}
}

func TestADirectBrokerTakesInWhatWasQueuedBefore(t *testing.T) {
	o := BrokerOptions{Dir: t.TempDir(), Filters: sensorTopics, RelaxedSync: true}
	b := embed(t, o)
	publish(t, b.url(), numbered(0, 100)...)
	check(t, b.Close())
	b, got := direct(t, o)
	publish(t, b.url(), numbered(100, 110)...)
	got.expect(t, numbered(0, 110)...)
}

// rawGateway sends packets one by one.
type rawGateway struct {
	net.Conn
	t *testing.T
}

func dialRaw(t *testing.T, b *Broker, change func(*packets.ConnectPacket)) rawGateway {
	conn, err := net.Dial("tcp", b.Addr())
	check(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	check(t, conn.SetDeadline(time.Now().Add(patience)))
	hello := packets.NewControlPacket(packets.Connect).(*packets.ConnectPacket)
	hello.ProtocolName, hello.ProtocolVersion, hello.ClientIdentifier = "MQTT", 4, "raw"
	change(hello)
	g := rawGateway{Conn: conn, t: t}
	g.ask(hello)
	return g
}

func (g rawGateway) ask(p packets.ControlPacket) packets.ControlPacket {
	check(g.t, p.Write(g))
	answer, err := packets.ReadPacket(g)
	check(g.t, err)
	return answer
}

func numberedPacket(id uint16, qos byte, retain bool, topic, payload string) *packets.PublishPacket {
	p := wire.NewPublish(topic, []byte(payload), qos, retain)
	p.MessageID = id
	return p
}

func TestADirectBrokerAcknowledgesOnlyWhatIsStored(t *testing.T) {
	b := embed(t, BrokerOptions{Direct: true, Filters: sensorTopics})
	called, release := make(chan struct{}), make(chan struct{})
	start(t, b, func(context.Context, []Message) error { close(called); <-release; return nil })
	g := dialRaw(t, b, func(*packets.ConnectPacket) {})
	check(t, numberedPacket(1, 1, false, "sensors/a/level", "1").Write(g))
	<-called
	if _, early := g.ask(packets.NewControlPacket(packets.Pingreq)).(*packets.PubackPacket); early {
		t.Error("it was acknowledged before it was stored")
	}
	close(release)
	if answer, err := packets.ReadPacket(g); err != nil || answer.Details().MessageID != 1 {
		t.Error(answer, err)
	}
}

func TestQoS2IsStoredOnceAndAWillIsPublished(t *testing.T) {
	b, got := direct(t, BrokerOptions{})
	p := numberedPacket(7, 2, false, "sensors/a/level", "1")
	g := dialRaw(t, b, func(hello *packets.ConnectPacket) {
		hello.WillFlag, hello.WillTopic, hello.WillMessage, hello.Keepalive = true, "sensors/a/state", []byte("gone"), 1
	})
	g.ask(p)
	got.await(t, 2) // once it has been silent for its keep-alive
	g, p.Dup = dialRaw(t, b, func(*packets.ConnectPacket) {}), true
	g.ask(p)
	g.ask(wire.NewAck(packets.Pubrel, 7))
	g.ask(numberedPacket(7, 2, false, "sensors/a/level", "2"))
	got.expect(t, message("sensors/a/level", "1"), message("sensors/a/state", "gone"), message("sensors/a/level", "2"))
}

func TestWhatABridgeReplaysIsMarkedRetained(t *testing.T) {
	for _, isDirect := range []bool{true, false} {
		b := embed(t, BrokerOptions{Direct: isDirect, Filters: sensorTopics})
		got := record(t, b)
		var want []Message
		for _, c := range []struct {
			level    byte
			payload  string
			replayed bool
		}{{0x84, "1", true}, {0x84, "1", true}, {0x84, "2", false}, {4, "2", false}} {
			g := dialRaw(t, b, func(hello *packets.ConnectPacket) {
				hello.ProtocolVersion, hello.ClientIdentifier = c.level, fmt.Sprint(len(want))
			})
			g.ask(numberedPacket(1, 1, true, "sensors/a/level", c.payload))
			want = append(want, Message{Topic: "sensors/a/level", Payload: []byte(c.payload), Retained: c.replayed})
		}
		got.expect(t, want...)
	}
}

func TestABridgesRepeatedValuesAreNewAfterTheFirst(t *testing.T) {
	b, got := direct(t, BrokerOptions{})
	g := dialRaw(t, b, func(hello *packets.ConnectPacket) { hello.ProtocolVersion = 0x84 })
	var want []Message
	for i, payload := range []string{"7", "8", "8"} {
		time.Sleep(60 * time.Millisecond)
		g.ask(numberedPacket(uint16(i+1), 1, true, "sensors/a/level", payload))
		want = append(want, Message{Topic: "sensors/a/level", Payload: []byte(payload), Retained: i == 0})
	}
	got.expect(t, want...)
}

func TestAMosquittoBridgeWithDefaultSettings(t *testing.T) {
	for _, version := range []string{"mqttv311", "mqttv50"} {
		b, got := direct(t, BrokerOptions{})
		m := startMosquitto(t, "connection up", "address "+b.Addr(), "topic sensors/# out 1", "bridge_protocol_version "+version)
		// That broker itself reorders what it is sent while its bridge is connecting.
		publish(t, m.url, numbered(0, 1)...)
		got.await(t, 1)
		publish(t, m.url, numbered(1, 50)...)
		got.expect(t, numbered(0, 50)...)
	}
}

func TestWebSocketsOnTheSamePort(t *testing.T) {
	certificate, trust := newCertificate(t)
	plain, got := direct(t, BrokerOptions{})
	publish(t, "ws://"+plain.Addr()+"/mqtt", numbered(0, 200)...)
	got.expect(t, numbered(0, 200)...)
	secure, got := direct(t, BrokerOptions{TLS: &tls.Config{Certificates: []tls.Certificate{certificate}}})
	check(t, dial(t, ClientOptions{URL: "wss://" + secure.Addr(), TLS: trust}).Publish(t.Context(), numbered(0, 3)...))
	got.expect(t, numbered(0, 3)...)
}

func TestNodesClientOverAWebSocket(t *testing.T) {
	if _, err := os.Stat(filepath.Join("testdata", "node", "node_modules")); err != nil && os.Getenv("CI") == "" {
		t.Skip("run npm ci in testdata/node")
	}
	b, got := direct(t, BrokerOptions{})
	out, err := exec.Command(program(t, "node"), filepath.Join("testdata", "node", "gateway.js"), "ws://"+b.Addr()).CombinedOutput()
	if err != nil || string(out) != "4 heard 4\n5 heard 5\n" {
		t.Fatalf("%v: %s", err, out)
	}
	got.expect(t, message("sensors/Old Mill/level", "4"), message("sensors/Old Mill/level", "5"))
}

func TestRefusalsAreReportedWithTheirReasons(t *testing.T) {
	var mu sync.Mutex
	var reasons []string
	o := BrokerOptions{OnRefusal: func(r Refusal) { mu.Lock(); defer mu.Unlock(); reasons = append(reasons, r.ClientID+": "+r.Reason) }}
	open, _ := direct(t, o)
	o.Users = []User{{Name: "north", Password: "s3cret", Topics: []string{"sensors/n/#"}}}
	b, got := direct(t, o)
	expect := func(words string) {
		t.Helper()
		eventually(t, func() error {
			mu.Lock()
			defer mu.Unlock()
			if len(reasons) == 0 || !strings.Contains(reasons[len(reasons)-1], words) {
				return fmt.Errorf("%q lacks %q", reasons, words)
			}
			return nil
		})
	}
	dialRaw(t, b, func(*packets.ConnectPacket) {})
	expect("raw: it gave no user name")
	dialRaw(t, b, func(p *packets.ConnectPacket) { p.ProtocolVersion = 6 })
	expect("level 6")
	_, _ = Dial(t.Context(), ClientOptions{URL: b.url(), Username: "north", Password: "guess"})
	expect("its password is wrong")
	_, _ = Dial(t.Context(), ClientOptions{URL: "mqtts://" + b.Addr()})
	expect("mqtt.tls is not set")
	_, _ = websocket.Dial("ws://"+open.Addr(), "mqtt", "https://example.org")
	expect("it is a page of")
	check(t, dial(t, ClientOptions{URL: b.url(), Username: "north", Password: "s3cret"}).Publish(t.Context(), message("sensors/s/level", "1"), message("sensors/n/level", "2")))
	expect("may not publish")
	if m := got.expect(t, message("sensors/n/level", "2"))[0]; m.User != "north" {
		t.Errorf("it is from %q", m.User)
	}
}

func TestAClientGoesOnWithoutAnOptionalFilter(t *testing.T) {
	b := embed(t, BrokerOptions{Users: []User{{Name: "app", Password: "s3cret", Topics: []string{"v3/#"}}}})
	c := connectReady(t, ClientOptions{URL: b.url(), Username: "app", Password: "s3cret", Filters: []string{"sensors/+/+", "v3/#"}, Optional: sensorTopics})
	if !strings.Contains(fmt.Sprint(c.Warnings()), `refused the subscription to "sensors/+/+"`) {
		t.Error(c.Warnings())
	}
}

func TestAClientTellsABacklogAndALostSession(t *testing.T) {
	lost, m := newSignal(), startMosquitto(t)
	o := ClientOptions{URL: m.url, Dir: t.TempDir(), Filters: sensorTopics, OnSessionLost: lost.raise}
	check(t, connectReady(t, o).Close())
	publish(t, m.url, numbered(0, 3)...)
	c := connectReady(t, o)
	if got := record(t, c).expect(t, numbered(0, 3)...); !got[2].Queued || len(lost) > 0 {
		t.Errorf("%+v", got)
	}
	check(t, c.Close())
	o.URL = startMosquitto(t).url
	connectReady(t, o)
	if len(lost) == 0 {
		t.Error("a broker with no session went unnoticed")
	}
}

// FuzzGateway gives the packet readers whatever a gateway might send.
func FuzzGateway(f *testing.F) {
	f.Add([]byte("\x10\x0d\x00\x04MQTT\x04\x02\x00\x3c\x00\x01a\x32\x07\x00\x02t \x00\x01x\x82\x06\x00\x01\x00\x01#\x01\xe0\x00"))
	f.Add([]byte("\x10\x0e\x00\x04MQTT\x05\x02\x00\x3c\x00\x00\x01a\x34\x07\x00\x01*\x00\x01\x00x\x62\x02\x00\x01\xa2\x06\x00\x01\x00\x00\x01#\xe0\x01\x04"))
	f.Add([]byte("\x10\x15\x00\x06MQIsdp\x83\x06\x00\x3c\x00\x01a\x00\x01t\x00\x01m\xc0\x00"))
	f.Fuzz(func(t *testing.T, sent []byte) {
		in := bufio.NewReader(bytes.NewReader(sent))
		frame, err := wire.ReadFrame(in, 1000)
		if err != nil {
			return
		}
		hello, _ := wire.ReadHello(frame)
		check(t, hello.WriteWelcome(new(bytes.Buffer), wire.Welcome{}))
		for frame, err = wire.ReadFrame(in, 1000); err == nil; frame, err = wire.ReadFrame(in, 1000) {
			packet, _ := hello.Decode(frame)
			p, is := packet.(*packets.PublishPacket)
			if !is || checkTopic(p.TopicName) != nil || checkCarried(p.TopicName) != nil {
				continue
			}
			if subject := subjectOf(p.TopicName); topicOf(subject) != p.TopicName || strings.ContainsAny(subject, uncarried) {
				t.Errorf("%q becomes %q, and then %q", p.TopicName, subject, topicOf(subject))
			}
			var again bytes.Buffer
			check(t, hello.Write(&again, wire.Reply{ControlPacket: p}))
			if echo, err := hello.Decode(again.Bytes()); err != nil || !bytes.Equal(echo.(*packets.PublishPacket).Payload, p.Payload) {
				t.Errorf("%v is written as %v: %v", p, echo, err)
			}
		}
	})
}
