package mqtt

import (
	"context"
	"crypto/tls"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestBrokerDeliversEachQoSOnceWithItsExactTopic(t *testing.T) {
	var messages []Message
	for _, topic := range append(paths(3, "a", "", ".", "x. y", "*", ">"), "Rhône/水位", "\t/\r\n\x7f", `a/"\%`, "a/..b../$c", "a/"+strings.Repeat("long.", 2000)) {
		if topic != "" {
			messages = append(messages, message(topic, topic))
		}
	}
	messages = append(messages, message("a", ""), message("a", "\x00\r\n\xff"))
	for mode := range byte(6) {
		qos, direct := mode%3, mode > 2
		t.Run(fmt.Sprint("QoS ", qos, " direct ", direct), func(t *testing.T) {
			b := embed(t, BrokerOptions{Filters: []string{"#", "a/#"}, RelaxedSync: true, Direct: direct})
			got, subscriber := record(t, b), new(recorder)
			plainSubscriber(t, b.url(), "#", qos, func(m Message) { subscriber.add(m) })
			defer subscriber.expect(t, messages...)
			dial(t, ClientOptions{URL: b.url()}).publishAt(t, qos, messages...)
			got.expect(t, messages...)
		})
	}
}

func TestBrokerFilters(t *testing.T) {
	for qos := range byte(2) {
		b := embed(t, BrokerOptions{Filters: []string{"a/+/c", "a/b/+", "v1.1/#"}})
		got, gateway := record(t, b), dial(t, ClientOptions{URL: b.url()})
		want := []Message{message("a/b/c", "overlap")}
		gateway.publishAt(t, qos, message("a/x/y", "no"), message("z", "no"), want[0])
		got.expect(t, want...)

		want = append(want, message("v1.1", "parent"))
		gateway.publishAt(t, qos, want[1])
		got.expect(t, want...)

		check(t, b.SetFilters(t.Context(), []string{"z"}))
		want = append(want, message("z", "now wanted"))
		gateway.publishAt(t, qos, message("a/b/c", "no longer"), want[2])
		got.expect(t, want...)
	}
}

func TestBrokerResumesAtTheFirstMessageNotStored(t *testing.T) {
	o := BrokerOptions{Dir: t.TempDir(), Filters: sensorTopics, RelaxedSync: true}
	b := embed(t, o)
	publish(t, b.url(), numbered(0, 50)...)
	record(t, b).expect(t, numbered(0, 50)...)
	check(t, b.Close())

	// More than is read ahead, so that part of the backlog is still on disk when
	// the newer messages come.
	end := 50 + readAhead.messages + 100
	b = embed(t, o)
	stalled := stall(t, b)
	publish(t, b.url(), numbered(50, end)...)
	first := stalled.await(t, 1)[0]
	check(t, b.Close())
	wantError(t, b.Ready(), "shut down")

	b = embed(t, o)
	dial(t, ClientOptions{URL: b.url()}).publishAt(t, 0, numbered(end, end+1)...)
	again := record(t, b).expect(t, numbered(50, end+1)...)[0]
	if !again.Arrived.Equal(first.Arrived) || first.Arrived.IsZero() {
		t.Errorf("arrived at %v, then at %v", first.Arrived, again.Arrived)
	}
}

func TestBrokerSurvivesAWrongCursor(t *testing.T) {
	ahead := cursorRecord(1000)
	for name, c := range map[string]struct {
		content []byte
		from    int
	}{"damaged": {[]byte("rubbish here"), 0}, "beyond the stream": {ahead[:], 3}} {
		t.Run(name, func(t *testing.T) {
			o := BrokerOptions{Dir: t.TempDir(), Filters: sensorTopics}
			b := embed(t, o)
			publish(t, b.url(), numbered(0, 3)...)
			check(t, b.Close())
			check(t, os.WriteFile(filepath.Join(o.Dir, "cursor"), c.content, 0o600))
			b = embed(t, o)
			publish(t, b.url(), numbered(3, 6)...)
			record(t, b).expect(t, numbered(c.from, 6)...)
		})
	}
}

func TestStoredMessagesLeaveTheDisk(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	b := embed(t, BrokerOptions{Dir: dir, Filters: sensorTopics, RelaxedSync: true})
	start(t, b, func(context.Context, []Message) error { return nil })
	for _, topic := range []string{"sensors/a/level", "unwanted"} {
		publish(t, b.url(), slices.Repeat([]Message{{Topic: topic, Payload: make([]byte, 100_000)}}, 150)...)
	}
	eventually(t, func() error {
		var size int64
		err := filepath.Walk(dir, func(_ string, info fs.FileInfo, err error) error {
			if err == nil {
				size += info.Size()
			}
			return err
		})
		if size > 3<<20 {
			return fmt.Errorf("%d bytes remain of 30 MB", size)
		}
		return err
	})
}

func TestTrimmingSparesAnAbsentSubscriber(t *testing.T) {
	t.Parallel()
	b := embed(t, BrokerOptions{Filters: sensorTopics})
	got := record(t, b)
	publish(t, b.url(), numbered(0, 5)...)
	o := ClientOptions{URL: b.url(), Dir: t.TempDir(), Filters: sensorTopics}
	other := connectReady(t, o)
	publish(t, b.url(), numbered(5, 6)...)
	record(t, other).expect(t, numbered(5, 6)...)
	check(t, other.Close())
	publish(t, b.url(), numbered(6, 10)...)
	got.expect(t, numbered(0, 10)...)

	eventually(t, func() error {
		handle, err := b.state.Load().stream.js.Stream(t.Context(), streamName)
		check(t, err)
		if first := handle.CachedInfo().State.FirstSeq; first != 7 {
			return fmt.Errorf("the stream starts at %d, want 7", first)
		}
		return nil
	})
	record(t, connectReady(t, o)).expect(t, numbered(6, 10)...)
}

func TestBrokerPublishReachesSinkAndSubscribersOnce(t *testing.T) {
	b := embed(t, BrokerOptions{Filters: []string{"#"}})
	recorders := []*recorder{record(t, b)}
	for qos := range byte(2) {
		r := &recorder{}
		plainSubscriber(t, b.url(), "#", qos, func(m Message) { r.add(m) })
		recorders = append(recorders, r)
	}
	want := []Message{message("spBv1.0/g/NCMD/n", "rebirth"), message("/a//", "2")}
	for _, m := range want {
		check(t, b.Publish(t.Context(), m.Topic, m.Payload))
	}
	for _, r := range recorders {
		r.expect(t, want...)
	}
	wantError(t, b.Publish(t.Context(), "$JS/API", nil), "reserved")
	wantError(t, b.Publish(t.Context(), "a/+", nil), "filters only")
	wantError(t, b.Publish(t.Context(), strings.Repeat("a", 50_000), nil), "too long")
}

func TestBrokerOversizedMessages(t *testing.T) {
	b := embed(t, BrokerOptions{Filters: []string{"a"}, MaxMessageBytes: 4})
	publish(t, b.url(), message("a", "1234"), message("a", "12345"))
	err := dial(t, ClientOptions{URL: b.url()}).Publish(t.Context(), Message{Topic: "a", Payload: make([]byte, packetLimit(4))})
	wantError(t, err, "0 of 1 messages acknowledged")
	publish(t, b.url(), message("a", "next"))
	record(t, b).expect(t, message("a", "1234"), Message{Topic: "a", TooLarge: true}, message("a", "next"))
}

func TestBrokerUsersAndTLS(t *testing.T) {
	certificate, trust := newCertificate(t)
	b := embed(t, BrokerOptions{
		Filters: []string{"#"},
		TLS:     &tls.Config{Certificates: []tls.Certificate{certificate}},
		Users:   []User{{Name: "north", Password: "s3cret", Topics: []string{"sensors/n.1/#"}}},
	})
	check(t, b.Ready())
	url := "mqtts://" + b.Addr()
	for _, login := range [][2]string{{"", ""}, {"north", ""}, {"north", "wrong"}, {"south", "s3cret"}} {
		_, err := Dial(t.Context(), ClientOptions{URL: url, TLS: trust, Username: login[0], Password: login[1]})
		wantError(t, err, "refused")
	}
	north := ClientOptions{URL: url, TLS: trust, Username: "north", Password: "s3cret"}
	own := message("sensors/n.1/level", "1")
	check(t, dial(t, north).Publish(t.Context(), message("sensors/south/level", "2"), own))
	record(t, b).expect(t, own)

	north.Filters = []string{"sensors/south/#"}
	c := connect(t, north)
	_ = awaitUnready(t, c, `refused the subscription to "sensors/south/#"`)
	check(t, c.SetFilters(t.Context(), []string{"sensors/n.1/+"}))
	check(t, c.Ready())
}

func TestGatewaysCannotUseTheServersAPI(t *testing.T) {
	b := embed(t, BrokerOptions{Filters: []string{"#", "$JS/#", "$MQTT/#"}})
	publish(t, b.url(), message("a", "1"), message("$JS/API/STREAM/DELETE/"+streamName, ""), message("$MQTT/msgs/a", "forged"), message("a", "2"))
	record(t, b).expect(t, message("a", "1"), message("a", "2"))
}

func TestBrokerReportsAndReplacesAStoppedStore(t *testing.T) {
	b := embed(t, BrokerOptions{})
	gateway := dial(t, ClientOptions{URL: b.url()})
	check(t, b.Ready())
	check(t, gateway.Close())
	check(t, b.state.Load().server.ShutdownJetStream()) // what the server does when its disk is full
	wantError(t, b.Ready(), "full disk")
	eventually(t, b.Ready)
	publish(t, b.url(), message("a", "1"))
}

func TestEmbedRefusesBadOptions(t *testing.T) {
	taken := embed(t, BrokerOptions{}).Addr()
	for words, o := range map[string]BrokerOptions{
		"already in use":   {Addr: taken},
		"host and a port":  {Addr: "1883"},
		"must come last":   {Filters: []string{"#/a"}},
		"between 1 and":    {MaxMessageBytes: -1},
		"both needed":      {Users: []User{{Name: "a"}}},
		"listed twice":     {Users: []User{{Name: "a", Password: "b"}, {Name: "a", Password: "c"}}},
		"cannot be * or >": {Users: []User{{Name: "a", Password: "b", Topics: []string{"a/*"}}}},
	} {
		o.Dir = t.TempDir()
		if o.Addr == "" {
			o.Addr = "127.0.0.1:0"
		}
		_, err := Embed(o)
		wantError(t, err, words)
	}
}
