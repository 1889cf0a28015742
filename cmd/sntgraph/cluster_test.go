//go:build unix

package main

import (
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/sensors/mqtt"
)

const (
	opened    = "incident.opened: wave"
	extended  = "incident.extended: wave has reached "
	recovered = "incident.resolved: wave is over"
)

func TestClusterFailover(t *testing.T) {
	hook := newHook(t)
	c := newTrio(t, build(t), hook.settings("")).start()
	var gateways []*traffic
	for i, m := range c.members {
		gateways = append(gateways, load(t, m.broker, i))
	}
	gauge(t, c.members[0].broker, "a", 0, 150)
	gauge(t, c.members[1].broker, "b", 10, 150)
	hook.await(opened, true)

	for i, victim := range []func() *member{c.leader, c.deliverer} {
		for _, gateway := range gateways {
			gateway.awaitMore(100)
		}
		gone, id := victim(), []string{"c", "d"}[i]
		killed := time.Now()
		gone.end(syscall.SIGKILL)
		gauge(t, c.without(gone)[0].broker, id, 20+10*i, 150)
		hook.await(extended+id, true)
		t.Logf("an alert came %.1f s after %s was killed", time.Since(killed).Seconds(), gone.name)
		if time.Since(killed) > 15*time.Second {
			t.Error("which is over 15 s")
		}
		c.without(gone)[0].awaitAnswer("/metrics", "sntgraph_cluster_members_up 2\n")
		gone.start()
		c.awaitReady()
	}

	for _, id := range []string{"a", "b", "c", "d"} {
		gauge(t, c.members[2].broker, id, 100, 10)
	}
	hook.await(recovered, true)
	for _, gateway := range gateways {
		gateway.awaitMore(100)
	}
	for _, gateway := range gateways {
		gateway.expectIn(&c.members[0].served)
	}
	hook.expect(opened, extended+"c", extended+"d", recovered)
	if incidents := c.members[0].must(http.MethodGet, "/api/v1/incidents", ""); strings.Count(incidents, `"rule":"wave"`) != 1 {
		t.Errorf("the wave is not one incident: %s", incidents)
	}
	c.expectIdentical()
}

func TestClusters(t *testing.T) {
	runWithBinary(t, map[string]func(*testing.T, string){
		"a paused member wakes with an expired lease":   pausedMemberWakes,
		"a wiped member rejoins":                        wipedMemberRejoins,
		"a single monitor founds one":                   singleMonitorFounds,
		"one member loses the broker":                   memberLosesTheBroker,
		"a member is cut off":                           memberIsCutOff,
		"the user's own NATS and broker":                ownNATSAndBroker,
		"any member takes changes, and has its own say": anyMemberTakesChanges,
		"one cluster behind proxies serves many cases":  proxiedClusterServes,
	})
}

func pausedMemberWakes(t *testing.T, binary string) {
	hook := newHook(t)
	c := newTrio(t, binary, hook.settings("headers: {X-Node: NODE}")).start()
	hook.setClosed(true)
	gauge(t, c.members[0].broker, "a", 0, 150)
	gauge(t, c.members[0].broker, "b", 10, 150)
	hook.await(opened, false)

	// Its retry falls due while it sleeps, so it wakes wanting to send.
	sleeper := c.deliverer()
	sleeper.awaitAnswer("/api/v1/events", `"attempts":2`)
	ok(sleeper.running.Process.Signal(syscall.SIGSTOP))
	hook.setClosed(false)
	hook.await(opened, true)
	awake := c.without(sleeper)[0]
	gauge(t, awake.broker, "c", 20, 150)
	hook.await(extended+"c", true)
	awake.awaitAnswer("/metrics", "sntgraph_undelivered_events 0\n")

	before := len(hook.seen())
	ok(sleeper.running.Process.Signal(syscall.SIGCONT))
	sleeper.log.await(t, "left duty")
	c.awaitReady()
	c.expectIdentical()
	if late := hook.seen()[before:]; len(late) > 0 {
		t.Errorf("after %s woke, the receiver was sent %v", sleeper.name, late)
	}
	hook.expect(opened, extended+"c")
}

// bulk is line protocol that does not compress, and is several times the largest NATS message.
func bulk(seed uint64) string {
	rng := rand.New(rand.NewPCG(seed, 0))
	var lines strings.Builder
	for i := range 200_000 {
		fmt.Fprintf(&lines, "m,sensor=bulk noise=%v %d\n", rng.Float64(), 1_600_000_000+i)
	}
	return lines.String()
}

func wipedMemberRejoins(t *testing.T, binary string) {
	hook := newHook(t)
	c := newTrio(t, binary, hook.settings("")).start()
	gauge(t, c.members[0].broker, "a", 0, 150)
	gauge(t, c.members[0].broker, "b", 10, 150)
	hook.await(opened, true)

	for seed, wiped := range []bool{true, false} {
		gone := c.members[1+seed]
		gone.end(syscall.SIGTERM)
		if wiped {
			ok(os.RemoveAll(gone.data))
		}
		c.members[0].must(http.MethodPost, "/write", bulk(uint64(seed)))
		// The log is trimmed each second once the member counts as away, and gets a record each second.
		lag := 0
		c.members[0].awaitCluster(func(s api.ClusterStatus) bool { lag = s.Members[1+seed].Lag; return !s.Members[1+seed].Up })
		c.members[0].awaitCluster(func(s api.ClusterStatus) bool { return s.Members[1+seed].Lag >= lag+3 })
		gone.start()
		gone.log.await(t, "a snapshot has arrived")
		c.awaitReady()
	}
	gauge(t, c.members[1].broker, "c", 20, 150)
	hook.await(extended+"c", true)
	hook.expect(opened, extended+"c")
	c.expectIdentical()
}

func singleMonitorFounds(t *testing.T, binary string) {
	hook := newHook(t)
	c := newTrio(t, binary, hook.settings(""))
	founder, alone := c.members[2], filepath.Join(c.dir, "alone.yaml")
	ok(os.WriteFile(alone, []byte(riverSettings+hook.settings("")), 0o600))
	single := &served{data: founder.data, process: process{t: t, command: []string{binary, "serve", "--data", founder.data, "--config", alone, "--http", "127.0.0.1:0", "--mqtt", founder.broker}}}
	single.start()
	gauge(t, founder.broker, "a", 0, 150)
	gauge(t, founder.broker, "b", 10, 150)
	single.awaitAnswer("/api/v1/events", `"status":"delivered"`)
	single.end(syscall.SIGTERM)
	// Its broker has acknowledged one more, which its store does not have yet.
	broker := must(mqtt.Embed(mqtt.BrokerOptions{Addr: founder.broker, Dir: filepath.Join(founder.data, "broker")}))
	gauge(t, founder.broker, "c", 20, 150)
	ok(broker.Close())

	// The empty members must not begin without it.
	c.members[0].start()
	c.members[1].start()
	c.members[0].awaitUnready("cluster")
	founder.start()
	c.awaitReady()
	gauge(t, c.members[0].broker, "d", 30, 150)
	hook.await(extended+"d", true)
	hook.expect(opened, extended+"c", extended+"d")
	c.expectIdentical()

	// A member's folder can be read alone, but changed only as a copy.
	founder.end(syscall.SIGTERM)
	fails(t, "belongs to a cluster", "serve", "--data", founder.data, "--config", alone)
	fails(t, "belongs to a cluster", "query", "--data", founder.data, "CREATE (:Note {id: 'x'})")
	backup, copied := filepath.Join(c.dir, "backup"), filepath.Join(c.dir, "copy")
	succeed(t, "verify", "--data", founder.data)
	succeed(t, "backup", backup, "--data", founder.data)
	succeed(t, "restore", backup, "--data", copied)
	succeed(t, "query", "--data", copied, "CREATE (:Note {id: 'x'})")
	ok(os.Rename(filepath.Join(founder.data, "nats"), filepath.Join(copied, "nats")))
	fails(t, "has a history of its own", "serve", "--data", copied, "--config", founder.config, "--node", founder.name, "--http", "127.0.0.1:0", "--mqtt", founder.broker)
}

func memberIsCutOff(t *testing.T, binary string) {
	c := newTrio(t, binary, "").start()
	const reading = `[{"sensor": "a", "variable": "level", "time": 1700000000, "value": %d}]`
	alone := c.deliverer()
	alone.must(http.MethodPost, "/api/v1/readings", fmt.Sprintf(reading, 41))
	stream := alone.openStream()
	if reason := api.StaleReason(stream.Header); reason != "" {
		t.Errorf("an event stream begins with %q", reason)
	}
	for _, m := range c.without(alone) {
		m.end(syscall.SIGKILL)
	}
	if _, err := io.Copy(io.Discard, stream.Body); err != nil {
		t.Errorf("an event stream that turned stale did not end: %v", err)
	}
	for range 2 { // as it is, and after a restart
		alone.awaitUnready("majority")
		if answer := alone.ask(http.MethodPost, "/write", "m,sensor=b level=1"); !strings.HasPrefix(answer, "503 ") || !strings.Contains(answer, "majority") {
			t.Errorf("a write is answered with %s", answer)
		}
		if out, warning, _ := sntgraph(t, "", "export", "readings", "--server", alone.url); !strings.Contains(out, ",41") || !strings.Contains(warning, "may be stale") {
			t.Errorf("an export gives %q and %q", out, warning)
		}
		if api.StaleReason(alone.openStream().Header) == "" {
			t.Error("a new event stream is not marked stale")
		}
		alone.awaitCluster(func(s api.ClusterStatus) bool { return s.Stale && s.Deliverer == "" })
		alone.crash()
	}
	back := c.without(alone)[0]
	back.start()
	alone.awaitReady()
	back.must(http.MethodPost, "/api/v1/readings", fmt.Sprintf(reading, 42))
	if out, warning, _ := sntgraph(t, "", "export", "readings", "--server", alone.url); !strings.Contains(out, ",42") || warning != "" {
		t.Errorf("an export gives %q and %q", out, warning)
	}
}

func ownNATSAndBroker(t *testing.T, binary string) {
	theirs := newOwnNATS(t)
	hook := newHook(t)
	_, broker := mosquittoProcess(t)
	c := newTrio(t, binary, hook.settings("")+fmt.Sprintf(`mqtt: {broker: "tcp://%s"}
cluster:
  members: [{name: n1}, {name: n2}, {name: n3}]
  nats: {url: %q, username: monitor, password: open-sesame}
  tls: {ca: peer.pem}`, broker, theirs.urls("tls")))
	startNATS := func() (stop func()) {
		return theirs.start(func(int) string {
			return fmt.Sprintf(`authorization {user: monitor, password: open-sesame}, tls {cert_file: "%[1]s/peer.pem", key_file: "%[1]s/peer-key.pem"}`, c.dir)
		})
	}
	stopNATS := startNATS()
	c.start()
	gateway, gone := killDelivererInAFlood(t, c, hook, broker)
	gone.start()
	c.awaitReady()
	gateway.expectIn(&gone.served)
	hook.expect(opened, extended+"c")
	c.expectIdentical()

	// The members outlive their NATS. When it comes back without its latest records, they stop.
	stopNATS()
	earlier := t.TempDir()
	ok(os.CopyFS(earlier, os.DirFS(theirs.stores)))
	gone.awaitUnready("cluster")
	stopNATS = startNATS()
	c.awaitReady()
	gauge(t, broker, "d", 30, 150)
	hook.await(extended+"d", true)
	c.expectIdentical()
	stopNATS()
	theirs.stores = earlier
	startNATS()
	for _, m := range c.members {
		m.log.await(t, "holds changes that the cluster's log has lost")
	}
}

func memberLosesTheBroker(t *testing.T, binary string) {
	hook := newHook(t)
	_, broker := mosquittoProcess(t)
	c, cuts := newTrio(t, binary, hook.settings("")+"sources: [{format: json, topic: old/+, id: e}]\nmqtt: {broker: BROKER}"), map[*member]func(){}
	for _, m := range c.members {
		var address string
		address, cuts[m] = forward(t, broker)
		m.edit("BROKER", `"tcp://`+address+`"`)
	}
	deaf := c.start().deliverer()
	cuts[deaf]()
	// Only the member that has lost the broker ever subscribed to the old topic.
	for _, m := range c.without(deaf) {
		m.edit("old/+", "new/+")
		m.must(http.MethodPost, "/api/v1/reload", "")
	}
	gauge(t, broker, "a", 0, 150)
	gauge(t, broker, "b", 10, 150)
	hook.await(opened, true)
	deaf.log.await(t, "left duty.*broker main")
	c.awaitReady()
	send(t, "tcp://"+broker, false, "old/e", `{"level": 1}`)
	gauge(t, broker, "c", 20, 150)
	hook.await(extended+"c", true)
	deaf.awaitAnswer("/metrics", "sntgraph_rejected_total 0\n", "sntgraph_cluster_configuration_differs 1\n")
}

func anyMemberTakesChanges(t *testing.T, binary string) {
	c := newTrio(t, binary, "").start()
	n1, n2, n3 := c.members[0], c.members[1], c.members[2]
	// Each change is seen at once through the next member.
	for i, change := range [][4]string{
		{"/readings", fmt.Sprintf(`[{"sensor": "a", "variable": "level", "value": 150, "time": %d}, {"sensor": "b", "variable": "level", "value": 170}]`, time.Now().Unix()-60), "/incidents", `"id":"wave-1"`},
		{"/incidents/wave-1/acknowledge", `{"by": "the night shift"}`, "/incidents/wave-1", "the night shift"},
		{"/incidents/wave-1/notes", `{"text": "the ford is closed"}`, "/incidents/wave-1/report", "the ford is closed"},
		{"/silences", `{"rule": "wave", "for": "1h", "comment": "dredging"}`, "/silences", "dredging"},
		{"/segments", `{"id": "weir"}`, "/export/nodes", "weir"},
		{"/query", `{"query": "CREATE (:Note {id: $id})", "params": {"id": "culvert"}}`, "/export/nodes", "culvert"},
	} {
		c.members[i%3].must(http.MethodPost, "/api/v1"+change[0], change[1])
		if answer := c.members[(i+1)%3].must(http.MethodGet, "/api/v1"+change[2], ""); !strings.Contains(answer, change[3]) {
			t.Errorf("after a POST to %s, %s has no %q: %s", change[0], change[2], change[3], answer)
		}
	}
	if answer := n2.ask(http.MethodPost, "/api/v1/links", `{"from": "weir", "to": "nowhere"}`); !strings.HasPrefix(answer, "409 ") {
		t.Errorf("a link to nowhere is answered with %s", answer)
	}
	file := filepath.Join(c.dir, "readings.csv")
	ok(os.WriteFile(file, []byte("sensor,time,level\ne,2020-01-01T00:00:00Z,123.5\n"), 0o600))
	succeed(t, "import", "readings", file, "--data", n3.data)
	n1.awaitAnswer("/api/v1/export/readings", "123.5")

	differing := func(want string) {
		t.Helper()
		for _, m := range c.members {
			m.awaitCluster(func(s api.ClusterStatus) bool {
				got := ""
				for _, member := range s.Members {
					if member.Differs {
						got += member.Name
					}
				}
				return got == want && s.Deliverer != "" && !strings.Contains(want, s.Deliverer)
			})
		}
	}
	// A start with another file changes nothing, a reload does, and so does the same file everywhere.
	n1.edit("bounds: [100]", "bounds: [160]")
	n1.end(syscall.SIGTERM)
	n1.start()
	differing("n1")
	n1.log.await(t, "configuration is not the one in force.*members=n1")
	n1.awaitAnswer("/api/v1/status", `"bounds":[100]`)
	n1.must(http.MethodPost, "/api/v1/reload", "")
	n2.awaitAnswer("/api/v1/status", `"bounds":[160]`)
	differing("n2n3")
	n1.edit("bounds: [160]", "bounds: [100]")
	n1.end(syscall.SIGTERM)
	n1.start()
	n2.awaitAnswer("/api/v1/status", `"bounds":[100]`)
	differing("")
	c.expectIdentical()
}
