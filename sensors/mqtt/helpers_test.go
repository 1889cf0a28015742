package mqtt

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"fmt"
	"math/big"
	"net"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	paho "github.com/eclipse/paho.mqtt.golang"
)

const patience = 20 * time.Second

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t testing.TB, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Fatalf("got error %v, want one with %q", err, words)
	}
}

func eventually(t testing.TB, condition func() error) {
	t.Helper()
	deadline := time.Now().Add(patience)
	for err := condition(); err != nil; err = condition() {
		if time.Now().After(deadline) {
			t.Fatal(err)
		}
		time.Sleep(2 * time.Millisecond)
	}
}

func awaitUnready(t testing.TB, source Source, words string) error {
	t.Helper()
	var reason error
	eventually(t, func() error {
		reason = source.Ready()
		if reason == nil || !strings.Contains(reason.Error(), words) {
			return fmt.Errorf("Ready says %v, want %q", reason, words)
		}
		return nil
	})
	return reason
}

func embed(t testing.TB, o BrokerOptions) *Broker {
	t.Helper()
	if o.Dir == "" {
		o.Dir = t.TempDir()
	}
	o.Addr = "127.0.0.1:0"
	b, err := Embed(o)
	check(t, err)
	t.Cleanup(func() { check(t, b.Close()) })
	return b
}

func (b *Broker) url() string { return "tcp://" + b.Addr() }

func connect(t testing.TB, o ClientOptions) *Client {
	t.Helper()
	if o.Dir == "" {
		o.Dir = t.TempDir()
	}
	c, err := Connect(o)
	check(t, err)
	t.Cleanup(func() { check(t, c.Close()) })
	return c
}

func connectReady(t testing.TB, o ClientOptions) *Client {
	t.Helper()
	c := connect(t, o)
	eventually(t, c.Ready)
	return c
}

func dial(t testing.TB, o ClientOptions) *Publisher {
	t.Helper()
	p, err := Dial(t.Context(), o)
	check(t, err)
	t.Cleanup(func() { check(t, p.Close()) })
	return p
}

func publish(t testing.TB, url string, messages ...Message) {
	t.Helper()
	p := dial(t, ClientOptions{URL: url})
	check(t, p.Publish(t.Context(), messages...))
	check(t, p.Close())
}

func (p *Publisher) publishAt(t testing.TB, qos byte, messages ...Message) {
	t.Helper()
	for _, m := range messages {
		check(t, p.link.request(t.Context(), p.link.Publish(m.Topic, qos, m.Retained, m.Payload)))
	}
}

// plainSubscriber is paho with its defaults, acknowledging as it receives.
func plainSubscriber(t testing.TB, url, filter string, qos byte, receive func(Message)) {
	t.Helper()
	c := paho.NewClient(paho.NewClientOptions().AddBroker(url).SetClientID(newClientID()).SetAutoReconnect(false))
	wait := func(token paho.Token) {
		token.Wait()
		check(t, token.Error())
	}
	wait(c.Connect())
	t.Cleanup(func() { c.Disconnect(1000) })
	wait(c.Subscribe(filter, qos, func(_ paho.Client, m paho.Message) {
		receive(Message{Topic: m.Topic(), Payload: m.Payload()})
	}))
}

func message(topic, payload string) Message { return Message{Topic: topic, Payload: []byte(payload)} }

// numbered returns messages whose payloads count from first up to end.
func numbered(first, end int) (messages []Message) {
	for i := first; i < end; i++ {
		messages = append(messages, message(fmt.Sprintf("sensors/s%d/level", i%7), strconv.Itoa(i)))
	}
	return messages
}

var sensorTopics = []string{"sensors/+/+"}

// start runs a source until the test ends.
func start(t testing.TB, source Source, sink Sink) {
	var running sync.WaitGroup
	running.Go(func() {
		if err := source.Run(t.Context(), sink); err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(running.Wait)
}

type recorder struct {
	mu       sync.Mutex
	messages []Message
}

func record(t testing.TB, source Source) *recorder {
	r := &recorder{}
	start(t, source, r.sink)
	return r
}

// stall records the first batch and never stores it.
func stall(t testing.TB, source Source) *recorder {
	r := &recorder{}
	start(t, source, func(ctx context.Context, batch []Message) error {
		r.add(batch...)
		<-ctx.Done()
		return ctx.Err()
	})
	return r
}

func (r *recorder) add(messages ...Message) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.messages = append(r.messages, messages...)
}

func (r *recorder) sink(_ context.Context, batch []Message) error {
	r.add(batch...)
	return nil
}

// await returns everything recorded, once that is at least count messages.
func (r *recorder) await(t testing.TB, count int) (got []Message) {
	t.Helper()
	eventually(t, func() error {
		r.mu.Lock()
		defer r.mu.Unlock()
		if len(r.messages) < count {
			return fmt.Errorf("received %d messages, want %d", len(r.messages), count)
		}
		got = slices.Clone(r.messages)
		return nil
	})
	return got
}

// expect waits for exactly these messages in this order.
func (r *recorder) expect(t testing.TB, want ...Message) []Message {
	t.Helper()
	got := r.await(t, len(want))
	for i, w := range want {
		if g := got[i]; g.Topic != w.Topic || string(g.Payload) != string(w.Payload) || g.Retained != w.Retained || g.TooLarge != w.TooLarge {
			t.Fatalf("message %d is %s, want %s", i, describe(g), describe(w))
		}
	}
	if len(got) > len(want) {
		t.Fatalf("unexpected %s", describe(got[len(want)]))
	}
	return got
}

func describe(m Message) string {
	return fmt.Sprintf("%.60q %.60q (retained %t, too large %t)", m.Topic, m.Payload, m.Retained, m.TooLarge)
}

func freeAddr(t testing.TB) string {
	l, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	check(t, l.Close())
	return l.Addr().String()
}

// newCertificate returns a certificate for 127.0.0.1 and trust in its authority.
func newCertificate(t testing.TB) (tls.Certificate, *tls.Config) {
	issue := func(template, parent *x509.Certificate, signer any) tls.Certificate {
		key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
		check(t, err)
		if parent == nil {
			parent, signer = template, key
		}
		template.NotBefore, template.NotAfter = time.Now().Add(-time.Hour), time.Now().Add(time.Hour)
		der, err := x509.CreateCertificate(rand.Reader, template, parent, key.Public(), signer)
		check(t, err)
		leaf, err := x509.ParseCertificate(der)
		check(t, err)
		return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key, Leaf: leaf}
	}
	authority := issue(&x509.Certificate{
		SerialNumber: big.NewInt(1), Subject: pkix.Name{CommonName: "test authority"},
		IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign,
	}, nil, nil)
	trust := &tls.Config{RootCAs: x509.NewCertPool()}
	trust.RootCAs.AddCert(authority.Leaf)
	return issue(&x509.Certificate{
		SerialNumber: big.NewInt(2), Subject: pkix.Name{CommonName: "test broker"}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
	}, authority.Leaf, authority.PrivateKey), trust
}
