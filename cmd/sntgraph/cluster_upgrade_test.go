//go:build unix

package main

import (
	"flag"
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
	var gateways []*traffic
	for i, m := range c.members {
		gateways = append(gateways, load(t, m.broker, i))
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
	}
	hook.await("wave has reached e", true)
	for _, id := range []string{"a", "b", "c", "d", "e"} {
		gauge(t, c.members[2].broker, id, 100, 10)
	}
	hook.await(recovered, true)
	c.awaitReady()
	for _, gateway := range gateways {
		gateway.expectIn(&c.members[0].served)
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
