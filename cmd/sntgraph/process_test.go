package main

import (
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/sn-tgraph/sntgraph/sensors/mqtt"
)

func TestRealProcesses(t *testing.T) {
	runWithBinary(t, map[string]func(*testing.T, string){
		"kills with the embedded broker": killsWithTheEmbeddedBroker,
		"kills with Mosquitto":           killsWithMosquitto,
		"the broker restarts":            brokerRestarts,
		"the broker refuses":             brokerRefuses,
		"receivers are down or hang":     receiversFail,
		"the disk fills":                 diskFills,
	})
}

func killRepeatedly(t *testing.T, s *served, broker string) {
	s.awaitReady()
	gateway, rng := startTraffic(t, mqtt.ClientOptions{URL: "tcp://" + broker}), rand.New(rand.NewPCG(1, 1))
	for range 10 {
		gateway.awaitMore(10 + rng.IntN(500))
		s.crash()
	}
	s.awaitReady()
	gateway.expectIn(s)
}

func killsWithTheEmbeddedBroker(t *testing.T, binary string) {
	broker := spareAddress()
	killRepeatedly(t, serveProcess(t, binary, t.TempDir(), fmt.Sprintf("mqtt: {listen: %q}", broker)), broker)
}

func killsWithMosquitto(t *testing.T, binary string) {
	_, broker := mosquittoProcess(t)
	killRepeatedly(t, serveProcess(t, binary, t.TempDir(), fmt.Sprintf(`mqtt: {broker: "tcp://%s"}`, broker)), broker)
}

func brokerRestarts(t *testing.T, binary string) {
	mosquitto, broker := mosquittoProcess(t)
	s := serveProcess(t, binary, t.TempDir(), fmt.Sprintf(`mqtt: {broker: "tcp://%s"}`, broker))
	s.awaitReady()
	gateway := startTraffic(t, mqtt.ClientOptions{URL: "tcp://" + broker})
	for range 3 {
		gateway.awaitMore(200)
		mosquitto.end(syscall.SIGTERM)
		s.awaitUnready(broker)
		mosquitto.launch()
		s.awaitReady()
	}
	gateway.awaitMore(200)
	gateway.expectIn(s)
}

func brokerRefuses(t *testing.T, binary string) {
	const password = "open-sesame"
	address := spareAddress()
	s := serveProcess(t, binary, t.TempDir(), fmt.Sprintf(`mqtt: {broker: "tcp://%s", username: monitor, password: %s}`, address, password))
	s.awaitUnready("cannot reach")
	with := func(account mqtt.User, test func()) {
		broker := must(mqtt.Embed(mqtt.BrokerOptions{Addr: address, Dir: t.TempDir(), Users: []mqtt.User{account}}))
		defer func() { ok(broker.Close()) }()
		test()
		if said := s.log.String() + s.ask(http.MethodGet, "/readyz", ""); strings.Contains(said, password) {
			t.Errorf("the password is in %s", said)
		}
	}
	with(mqtt.User{Name: "monitor", Password: "another"}, func() { s.awaitUnready("password") })
	with(mqtt.User{Name: "monitor", Password: password, Topics: []string{"other/#"}}, func() { s.awaitUnready("refused the subscription") })
	with(mqtt.User{Name: "monitor", Password: password}, func() {
		s.awaitReady()
		gateway := startTraffic(t, mqtt.ClientOptions{URL: "tcp://" + address, Username: "monitor", Password: password})
		gateway.awaitMore(50)
		gateway.expectIn(s)
		s.end(syscall.SIGTERM)
	})
}

// flakyReceiver records the ids of the webhooks that it takes.
type flakyReceiver struct {
	url    string
	mended atomic.Bool
	failed atomic.Int32

	mu  sync.Mutex
	ids []string
}

func newFlakyReceiver(t *testing.T, fail http.HandlerFunc) *flakyReceiver {
	r := new(flakyReceiver)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		_, _ = io.Copy(io.Discard, request.Body)
		if fail != nil && !r.mended.Load() {
			r.failed.Add(1)
			fail(w, request)
			return
		}
		r.mu.Lock()
		defer r.mu.Unlock()
		r.ids = append(r.ids, request.Header.Get("Webhook-Id"))
	}))
	t.Cleanup(server.Close)
	r.url = server.URL
	return r
}

// taken leaves out repeats, which a kill may cause.
func (r *flakyReceiver) taken() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Compact(slices.Clone(r.ids))
}

func receiversFail(t *testing.T, binary string) {
	live := newFlakyReceiver(t, nil)
	down := newFlakyReceiver(t, func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })
	hanging := newFlakyReceiver(t, func(_ http.ResponseWriter, request *http.Request) { <-request.Context().Done() })
	s := serveProcess(t, binary, t.TempDir(), fmt.Sprintf(`mqtt: {listen: "127.0.0.1:0"}
webhooks: [{name: hanging, url: %q, timeout: 5m}, {name: down, url: %q}, {name: live, url: %q}]`, hanging.url, down.url, live.url))
	for i, sensor := range []string{"a", "b", "c"} {
		reading := fmt.Sprintf(`[{"sensor": %q, "variable": "level", "time": %d, "value": 150}]`, sensor, time.Now().Unix()-int64(600-60*i))
		if answer := s.ask(http.MethodPost, "/api/v1/readings", reading); answer[0] != '2' {
			t.Fatal(answer)
		}
		eventually(t, func() bool { return len(live.taken()) == i }, s.log.String) // opened at b, extended at c
	}
	// Each start tries at once, so this is as many attempts as in a long outage.
	for range 12 {
		failures, hangs := down.failed.Load(), hanging.failed.Load()
		s.crash()
		s.log.await(t, `not delivered" receiver=down`)
		eventually(t, func() bool { return down.failed.Load() > failures && hanging.failed.Load() > hangs }, s.log.String)
		s.awaitReady()
		s.awaitAnswer("/metrics", "sntgraph_undelivered_events 1\n") // the extension waits for the opening
	}
	down.mended.Store(true)
	hanging.mended.Store(true)
	s.crash()
	s.awaitAnswer("/metrics", "sntgraph_undelivered_events 0\n")
	for _, late := range []*flakyReceiver{down, hanging} {
		if got, want := late.taken(), live.taken(); len(want) != 2 || len(got) != 2 || got[0] != want[0] {
			t.Errorf("live had %v, and one that failed %v", want, got)
		}
	}
}

func diskFills(t *testing.T, binary string) {
	const size = 128 << 20
	disk, broker := t.TempDir(), spareAddress()
	if out, err := exec.Command("mount", "-t", "tmpfs", "-o", fmt.Sprint("size=", size), "tmpfs", disk).CombinedOutput(); err != nil {
		t.Skipf("a small disk cannot be mounted here: %v: %s", err, out)
	}
	t.Cleanup(func() { ok(exec.Command("umount", disk).Run()) })
	s := serveProcess(t, binary, filepath.Join(disk, "data"), fmt.Sprintf("mqtt: {listen: %q}", broker))
	gateway, filler := startTraffic(t, mqtt.ClientOptions{URL: "tcp://" + broker}), filepath.Join(disk, "filler")
	for _, toTheBrim := range []bool{false, true} {
		gateway.awaitMore(200)
		file := must(os.Create(filler))
		must(file.Write(make([]byte, must(vfs.Default.GetDiskUsage(disk)).AvailBytes-size/4)))
		s.awaitUnready("the disk is full")
		gateway.awaitRefusal()
		if toTheBrim {
			if _, err := file.Write(make([]byte, size/2)); err == nil {
				t.Fatal("the disk did not fill")
			}
			gateway.awaitRefusal()
		}
		answer := s.ask(http.MethodPost, "/api/v1/readings", `[{"sensor": "a", "variable": "level", "value": 1}]`)
		if !strings.HasPrefix(answer, "503 ") || !strings.Contains(answer, "the disk is full") {
			t.Error(answer)
		}
		ok(file.Close())
		ok(os.Remove(filler))
		s.awaitReady()
	}
	gateway.awaitMore(200)
	gateway.expectIn(s)
}
