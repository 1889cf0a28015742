package mqtt

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
)

func TestClientAcknowledgesOnlyWhatIsStored(t *testing.T) {
	m := startMosquitto(t)
	o := ClientOptions{URL: m.url, Dir: t.TempDir(), Filters: []string{"sensors/+/+", "sensors/s1/level"}}
	c := connectReady(t, o)
	got := record(t, c)
	publish(t, m.url, numbered(0, 100)...)
	got.expect(t, numbered(0, 100)...)
	check(t, c.Close())

	c = connectReady(t, o)
	stalled := stall(t, c)
	publish(t, m.url, numbered(100, 200)...)
	stalled.await(t, 1)
	check(t, c.Publish(t.Context(), "elsewhere", nil)) // the connection is not blocked
	check(t, c.Close())

	publish(t, m.url, numbered(200, 300)...) // while away
	record(t, connect(t, o)).expect(t, numbered(100, 300)...)
}

func TestClientRetriesAFailingSink(t *testing.T) {
	m := startMosquitto(t)
	c := connectReady(t, ClientOptions{URL: m.url, Filters: sensorTopics})
	var mended atomic.Bool
	var got recorder
	start(t, c, func(ctx context.Context, batch []Message) error {
		if !mended.Load() {
			return errors.New("disk full")
		}
		return got.sink(ctx, batch)
	})
	publish(t, m.url, numbered(0, 100)...)
	_ = awaitUnready(t, c, "disk full")
	mended.Store(true)
	got.expect(t, numbered(0, 100)...)
	check(t, c.Ready())
}

func TestClientOutlivesTheBroker(t *testing.T) {
	m := newMosquitto(t)
	c := connect(t, ClientOptions{URL: m.url, Filters: sensorTopics})
	got := record(t, c)
	for round := range 2 {
		_ = awaitUnready(t, c, "cannot reach")
		wantError(t, c.Publish(t.Context(), "a", nil), "cannot reach")
		m.start(t)
		eventually(t, c.Ready)
		publish(t, m.url, numbered(50*round, 50*round+50)...)
		got.expect(t, numbered(0, 50*round+50)...)
		m.kill()
	}
}

func TestClientUnsubscribesFromRemovedFilters(t *testing.T) {
	m := startMosquitto(t)
	o := ClientOptions{URL: m.url, Dir: t.TempDir(), Filters: []string{"a", "b"}}
	check(t, connectReady(t, o).Close())

	o.Filters = []string{"b", "c"}
	c := connectReady(t, o)
	got := record(t, c)
	publish(t, m.url, message("a", "1"), message("b", "2"), message("c", "3"))
	got.expect(t, message("b", "2"), message("c", "3"))

	check(t, c.SetFilters(t.Context(), []string{"c", "$share/group/d"}))
	publish(t, m.url, message("b", "4"), message("d", "5"))
	got.expect(t, message("b", "2"), message("c", "3"), message("d", "5"))
}

func TestClientMarksRetainedAndOversizedMessages(t *testing.T) {
	m := startMosquitto(t)
	old := Message{Topic: "a", Payload: []byte("old"), Retained: true}
	publish(t, m.url, old)
	c := connectReady(t, ClientOptions{URL: m.url, Filters: []string{"a"}, MaxMessageBytes: 4})
	got := record(t, c)
	huge := slices.Repeat([]Message{{Topic: "a", Payload: make([]byte, 300_000)}}, 25) // more than the broker's window
	publish(t, m.url, slices.Concat([]Message{message("a", "12345")}, huge, []Message{{Topic: "a", Payload: []byte("live"), Retained: true}})...)
	want := slices.Concat([]Message{old}, slices.Repeat([]Message{{Topic: "a", TooLarge: true}}, 26), []Message{message("a", "live")})
	got.expect(t, want...)

	gateway := dial(t, ClientOptions{URL: m.url})
	for _, qos := range []byte{0, 2} {
		want = append(want, message("a", fmt.Sprint(qos)))
		gateway.publishAt(t, qos, want[len(want)-1])
		got.expect(t, want...)
	}
}

func TestClientRecoversFromAnOverrun(t *testing.T) {
	usual := unacknowledgedLimit
	t.Cleanup(func() { unacknowledgedLimit = usual })
	unacknowledgedLimit.messages = 100

	m := startMosquitto(t, "max_inflight_messages 0")
	c := connectReady(t, ClientOptions{URL: m.url, Filters: sensorTopics})
	publish(t, m.url, numbered(0, 250)...)
	_ = awaitUnready(t, c, "more unacknowledged messages")
	record(t, c).expect(t, numbered(0, 250)...)
	eventually(t, c.Ready)
}

func TestClientReportsADowngradeToQoS0(t *testing.T) {
	m := startMosquitto(t, "max_qos 0")
	if warnings := connectReady(t, ClientOptions{URL: m.url, Filters: sensorTopics}).Warnings(); !strings.Contains(fmt.Sprint(warnings), "only QoS 0") {
		t.Error(warnings)
	}
}

func TestClientPassword(t *testing.T) {
	passwords := filepath.Join(t.TempDir(), "passwords")
	check(t, exec.Command(program(t, "mosquitto_passwd"), "-c", "-b", passwords, "monitor", "right-secret").Run())
	m := startMosquitto(t, "allow_anonymous false", "password_file "+passwords)

	_ = awaitUnready(t, connect(t, ClientOptions{URL: m.url}), "wants a user name")
	reason := awaitUnready(t, connect(t, ClientOptions{URL: "tcp://monitor:wrong-secret@" + m.addr}), "refused the user name or password")
	if strings.Contains(reason.Error(), "secret") {
		t.Errorf("the password is in %q", reason)
	}
	connectReady(t, ClientOptions{URL: m.url, Username: "monitor", Password: "right-secret", Filters: sensorTopics})
}

func TestClientTransports(t *testing.T) {
	certificate, trust := newCertificate(t)
	key, err := x509.MarshalPKCS8PrivateKey(certificate.PrivateKey)
	check(t, err)
	save := func(kind string, der []byte) string {
		path := filepath.Join(t.TempDir(), "file.pem")
		check(t, os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600))
		return path
	}
	files := "certfile " + save("CERTIFICATE", certificate.Certificate[0]) + "\nkeyfile " + save("PRIVATE KEY", key)

	for scheme, c := range map[string]struct {
		settings string
		trust    *tls.Config
	}{"mqtts": {files, trust}, "ws": {"protocol websockets", nil}, "wss": {"protocol websockets\n" + files, trust}} {
		t.Run(scheme, func(t *testing.T) {
			addr := freeAddr(t)
			// Without socket_domain a WebSocket listener may ignore its address.
			startMosquitto(t, listener(addr), "socket_domain ipv4", c.settings)
			o := ClientOptions{URL: scheme + "://" + addr, TLS: c.trust, Filters: sensorTopics}
			got := record(t, connectReady(t, o))
			check(t, dial(t, o).Publish(t.Context(), numbered(0, 50)...))
			got.expect(t, numbered(0, 50)...)
			if c.trust != nil {
				_ = awaitUnready(t, connect(t, ClientOptions{URL: o.URL}), "certificate")
			}
		})
	}
}

func TestEachFolderKeepsItsOwnClientID(t *testing.T) {
	id := func(dir string) string {
		s, err := loadSession(dir)
		check(t, err)
		return s.ClientID
	}
	dir := t.TempDir()
	if first, again, other := id(dir), id(dir), id(t.TempDir()); first != again || first == other || len(first) > 23 {
		t.Errorf("ids are %q, then %q, and %q elsewhere", first, again, other)
	}
	check(t, os.WriteFile(filepath.Join(dir, "session.json"), []byte("{"), 0o600))
	_, err := loadSession(dir)
	wantError(t, err, "session.json is damaged")
}

func TestConnectRefusesBadOptions(t *testing.T) {
	url := "tcp://" + freeAddr(t)
	for words, o := range map[string]ClientOptions{
		"must look like":    {URL: "tcp://user:secret@127.0.0.1:port"},
		"use tcp, mqtt":     {URL: "http://user:secret@127.0.0.1"},
		"not encrypted":     {URL: url, TLS: &tls.Config{}},
		"needs a user name": {URL: url, Password: "secret"},
		"whole level":       {URL: url, Filters: []string{"a#"}},
		"needs a client id": {URL: url},
	} {
		_, err := Connect(o)
		wantError(t, err, words)
		if strings.Contains(err.Error(), "secret") {
			t.Errorf("the password is in %q", err)
		}
	}
}
