//go:build unix

package main

import (
	"flag"
	"fmt"
	"net/http"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
)

var upgradeFrom = flag.String("upgrade-from", "", "a commit whose release a cluster is upgraded from, a member at a time")

func buildRelease(t *testing.T, commit string) (binary string) {
	dir := t.TempDir()
	script := exec.Command("sh", "-c", `git archive "$1" | tar -x -C "$2" && go build -C "$2" -o sntgraph ./cmd/sntgraph`, "sh", commit, dir)
	script.Dir = root
	if out, err := script.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	return filepath.Join(dir, "sntgraph")
}

func TestClusterRollingUpgrade(t *testing.T) {
	if *upgradeFrom == "" {
		t.Skip("give -upgrade-from, since it builds another release")
	}
	hook, binary := newHook(t), build(t)
	c := newTrio(t, buildRelease(t, *upgradeFrom), hook.settings("")).start()
	var gateways, clients []*traffic
	for i, m := range c.members {
		gateways = append(gateways, load(t, m.broker, i))
		// The new release says more of these in the log than the old one can read.
		clients = append(clients,
			post(t, m.url+"/api/v1/readings", 3+i, func(number int) string {
				return fmt.Sprintf(`[{"sensor": "untimed-%d", "variable": "count", "value": %d}]`, i, number)
			}),
			post(t, m.url+"/write?precision=s", 6+i, func(number int) string {
				return fmt.Sprintf("m,sensor=line-%d count=%d %d", i, number, 1_600_000_000+number)
			}),
			post(t, m.url+"/write", 9+i, func(number int) string { return fmt.Sprintf("m,sensor=untimed-line-%d count=%d", i, number) }))
	}
	gauge(t, c.members[0].broker, "a", 0, 150)
	gauge(t, c.members[0].broker, "b", 10, 150)
	hook.await("incident.opened", true)

	// The receiver is away at first, so that the two releases make different events.
	hook.setClosed(true)
	first := c.deliverer()
	for i, m := range append([]*member{first}, c.without(first)...) {
		m.end(syscall.SIGTERM)
		m.command[0] = binary
		m.start()
		c.awaitReady()
		gauge(t, m.broker, []string{"c", "d", "e"}[i], 20+10*i, 150)
		hook.setClosed(i == 0)
		for _, gateway := range gateways {
			gateway.awaitMore(100)
		}
		for _, client := range clients {
			client.awaitMore(5)
		}
		if i < 2 {
			answer := m.ask(http.MethodDelete, "/api/v1/readings?sensor=a&variable=level&from=2000&to=2100", "")
			if !strings.Contains(answer, "once every member of the cluster is upgraded") {
				t.Errorf("a removal beside an older member is answered with %s", answer)
			}
		}
	}
	hook.await("wave has reached e", true)
	for _, id := range []string{"a", "b", "c", "d", "e"} {
		gauge(t, c.members[2].broker, id, 100, 10)
	}
	hook.await(recovered, true)
	c.awaitReady()
	senders := slices.Concat(gateways, clients)
	for _, sender := range senders {
		sender.stop()
	}
	for _, sender := range senders {
		sender.expectIn(&c.members[0].served)
	}
	c.expectIdentical()
	var kinds []string
	for _, a := range slices.CompactFunc(slices.DeleteFunc(hook.seen(), func(a attempt) bool { return !a.taken }), func(a, b attempt) bool { return a.id == b.id }) {
		kind, _, _ := strings.Cut(a.what, ":")
		kinds = append(kinds, strings.TrimPrefix(kind, "incident."))
	}
	if got := strings.Join(kinds, " "); got != "opened extended extended extended resolved" {
		t.Errorf("the receiver took %s", got)
	}
}
