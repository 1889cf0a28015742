//go:build unix

package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/sn-tgraph/sntgraph/api"
)

var (
	faultCount = flag.Int("faults", 0, "how many faults a cluster under load is put through")
	faultSeed  = flag.Uint64("fault-seed", 1, "chooses those faults, their victims and their lengths")
)

// fault is something that befalls one member, and what ends it.
type fault struct {
	name        string
	begin, mend func(*member)
}

func faultsOf(links peerLinks) []fault {
	signal := func(s syscall.Signal) func(*member) {
		return func(m *member) { ok(m.running.Process.Signal(s)) }
	}
	kill := func(m *member) { m.end(syscall.SIGKILL) }
	wipe := func(m *member) {
		kill(m)
		ok(os.RemoveAll(m.data))
	}
	partition := func(m *member) {
		links.setCut(m, true)
		m.awaitUnready("majority") // which shows that nothing gets round the proxies
	}
	return []fault{
		{name: "partition", begin: partition, mend: func(m *member) { links.setCut(m, false) }},
		{name: "pause", begin: signal(syscall.SIGSTOP), mend: signal(syscall.SIGCONT)},
		{name: "kill", begin: kill, mend: (*member).start},
		{name: "wipe", begin: wipe, mend: (*member).start},
	}
}

func TestClusterFaults(t *testing.T) {
	if *faultCount == 0 {
		t.Skip("give -faults, since each takes about 20 s")
	}
	hook := newHook(t)
	c, links := newProxiedTrio(t, build(t), hook.settings(""))
	c.start()
	gateways, clients := map[*member]*traffic{}, map[*member]*traffic{}
	for i, m := range c.members {
		gateways[m] = load(t, m.broker, i)
		clients[m] = post(t, m.url+"/api/v1/readings", 3+i, func(number int) string {
			return fmt.Sprintf(`[{"sensor": "probe", "variable": "count", "time": %d, "value": %d}]`, 1_600_000_000+number, number)
		})
	}
	awaitProgress := func(members []*member) {
		for _, m := range members {
			gateways[m].awaitMore(50)
			clients[m].awaitMore(3)
		}
	}
	awaitProgress(c.members)
	stopReading := watchFreshness(c, clients)
	gauge(t, c.members[0].broker, "a", 0, 150)
	gauge(t, c.members[1].broker, "b", 10, 150)
	hook.await(opened, true)

	rng, faults := rand.New(rand.NewPCG(*faultSeed, 0)), faultsOf(links)
	victims := []func() *member{c.leader, c.deliverer, func() *member { return c.members[rng.IntN(3)] }}
	for i := range *faultCount {
		if i%len(faults) == 0 { // so that a short run has every kind
			rng.Shuffle(len(faults), func(a, b int) { faults[a], faults[b] = faults[b], faults[a] })
		}
		f, victim, began := faults[i%len(faults)], victims[rng.IntN(len(victims))](), time.Now()
		t.Logf("fault %d of seed %d: %s of %s", i+1, *faultSeed, f.name, victim.name)
		f.begin(victim)
		others := c.without(victim)
		awaitProgress(others)
		t.Logf("the other two took writes within %.1f s", time.Since(began).Seconds())
		// How far the victim falls behind decides how it comes back.
		clients[others[0]].awaitMore(1 + rng.IntN(100))
		f.mend(victim)
		c.awaitReady()
		awaitProgress(c.members)
	}

	stopReading()
	for _, id := range []string{"a", "b"} {
		gauge(t, c.members[2].broker, id, 100, 10)
	}
	hook.await(recovered, true)
	for _, m := range c.members {
		gateways[m].stop()
		clients[m].stop()
	}
	for _, m := range c.members {
		gateways[m].expectIn(&m.served)
		clients[m].expectIn(&m.served)
	}
	hook.expect(opened, recovered)
	c.expectIdentical()
}

// watchFreshness keeps asking every member for the clients' readings. An answer
// that lacks one which was acknowledged before it was asked for must be marked.
func watchFreshness(c *trio, clients map[*member]*traffic) (stop func()) {
	ctx, cancel := context.WithCancel(c.t.Context())
	var readers sync.WaitGroup
	var fresh, marked atomic.Int32
	for _, m := range c.members {
		url := m.url + "/api/v1/export/readings?sensor=probe"
		readers.Go(func() {
			for ; ctx.Err() == nil; time.Sleep(50 * time.Millisecond) { // which bounds the load
				var due []int
				for _, client := range clients {
					due = append(due, client.soFar()...)
				}
				// With no deadline, so that a paused member answers this as it wakes.
				response, err := http.DefaultClient.Do(must(http.NewRequestWithContext(ctx, http.MethodGet, url, nil)))
				if err != nil {
					continue
				}
				body, err := io.ReadAll(response.Body)
				_ = response.Body.Close()
				if err != nil || response.StatusCode != http.StatusOK {
					continue
				}
				if response.Header.Get(api.StaleHeader) != "" {
					marked.Add(1)
					continue
				}
				fresh.Add(1)
				missing := absentFrom(string(body), due)
				if len(missing) > 0 {
					c.t.Errorf("an unmarked answer of %s lacks %d acknowledged readings, from %d on", m.name, len(missing), missing[0])
					return
				}
			}
		})
	}
	c.t.Cleanup(readers.Wait)
	return func() {
		cancel()
		readers.Wait()
		c.t.Logf("%d answers were complete, and %d were marked stale", fresh.Load(), marked.Load())
		if fresh.Load() == 0 {
			c.t.Error("no answer could be checked")
		}
	}
}
