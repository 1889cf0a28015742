//go:build unix

package main

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"math/big"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/sensors/mqtt"
)

// member is sntgraph serve in a cluster, on the river a → b → c → d → e.
type member struct {
	served
	name, config, broker string
}

type trio struct {
	t       *testing.T
	dir     string
	members []*member
}

// newTrio prepares three members with embedded servers, a secret and TLS. In the
// settings, NODE stands for a member's name. They may hold the cluster's own.
func newTrio(t *testing.T, binary, settings string) *trio {
	c := &trio{t: t, dir: t.TempDir()}
	writePeerCertificate(c.dir)
	ok(os.WriteFile(filepath.Join(c.dir, "links.csv"), []byte("from,to\na,b\nb,c\nc,d\nd,e\n"), 0o600))
	if !strings.Contains(settings, "cluster:") {
		settings += fmt.Sprintf(`
cluster:
  members: [{name: n1, address: %q}, {name: n2, address: %q}, {name: n3, address: %q}]
  secret: 0123456789abcdef
  tls: {ca: peer.pem, cert: peer.pem, key: peer-key.pem}
  log_mb: 1
`, spareAddress(), spareAddress(), spareAddress())
	}
	for _, name := range []string{"n1", "n2", "n3"} {
		m := &member{name: name, config: filepath.Join(c.dir, name+".yaml"), broker: spareAddress()}
		m.t, m.data = t, filepath.Join(c.dir, name)
		m.command = []string{binary, "serve", "--data", m.data, "--config", m.config, "--http", spareAddress(), "--node", name}
		if !strings.Contains(settings, "broker:") {
			m.command = append(m.command, "--mqtt", m.broker)
		}
		ok(os.WriteFile(m.config, []byte(riverSettings+strings.ReplaceAll(settings, "NODE", name)), 0o600))
		c.members = append(c.members, m)
	}
	t.Cleanup(func() {
		for _, m := range c.members {
			if t.Failed() && m.log != nil {
				t.Logf("the log of %s:\n%s", m.name, m.log)
			}
		}
	})
	return c
}

func writePeerCertificate(dir string) {
	key := must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	template := &x509.Certificate{
		SerialNumber: big.NewInt(1), NotBefore: time.Now().Add(-time.Hour), NotAfter: time.Now().Add(time.Hour),
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, IsCA: true, BasicConstraintsValid: true,
	}
	certificate := must(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key))
	ok(os.WriteFile(filepath.Join(dir, "peer.pem"), pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}), 0o600))
	ok(os.WriteFile(filepath.Join(dir, "peer-key.pem"), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: must(x509.MarshalPKCS8PrivateKey(key))}), 0o600))
}

func (c *trio) start() *trio {
	for _, m := range c.members {
		m.start()
	}
	c.awaitReady()
	return c
}

func (c *trio) awaitReady() {
	c.t.Helper()
	for _, m := range c.members {
		m.awaitReady()
		m.awaitAnswer("/metrics", "sntgraph_cluster_members_up 3\n")
	}
}

func (c *trio) without(gone *member) []*member {
	return slices.DeleteFunc(slices.Clone(c.members), func(m *member) bool { return m == gone })
}

// awaitCluster waits until a member sees its cluster in some state.
func (m *member) awaitCluster(holds func(api.ClusterStatus) bool) {
	m.t.Helper()
	var answer string
	eventually(m.t, func() bool {
		var status api.Status
		answer = m.ask(http.MethodGet, "/api/v1/status", "")
		return json.Unmarshal([]byte(strings.TrimPrefix(answer, "200 ")), &status) == nil && status.Cluster != nil && holds(*status.Cluster)
	}, func() string { return m.name + " says " + answer })
}

func (c *trio) find(role func(api.ClusterStatus, api.Member) bool) *member {
	c.t.Helper()
	var i int
	c.members[0].awaitCluster(func(s api.ClusterStatus) bool {
		i = slices.IndexFunc(s.Members, func(m api.Member) bool { return role(s, m) })
		return i >= 0 && !s.Stale
	})
	return c.members[i]
}

func (c *trio) leader() *member {
	return c.find(func(_ api.ClusterStatus, m api.Member) bool { return m.Leader })
}

func (c *trio) deliverer() *member {
	return c.find(func(s api.ClusterStatus, m api.Member) bool { return s.Deliverer == m.Name })
}

func (m *member) edit(old, new string) {
	ok(os.WriteFile(m.config, []byte(strings.Replace(string(must(os.ReadFile(m.config))), old, new, 1)), 0o600))
}

// must returns the body of an answer that has to be a success.
func (m *member) must(method, path, body string) string {
	m.t.Helper()
	answer := m.ask(method, path, body)
	if answer[0] != '2' {
		m.t.Fatalf("%s answers %s %s with %.500s", m.name, method, path, answer)
	}
	return answer[len("200 "):]
}

// openStream asks for the events to come, for a minute at most.
func (m *member) openStream() *http.Response {
	client := http.Client{Timeout: time.Minute}
	response := must(client.Get(m.url + "/api/v1/stream"))
	m.t.Cleanup(func() { _ = response.Body.Close() })
	if response.StatusCode != http.StatusOK {
		m.t.Fatalf("%s answers a request for its events with %s", m.name, response.Status)
	}
	return response
}

var waveBegan = time.Now().Add(-3 * time.Hour)

// gauge publishes a gauge's level, some minutes into the wave, until a broker acknowledges it.
func gauge(t *testing.T, broker, id string, minute, level int) {
	t.Helper()
	var err error
	message := mqtt.Message{Topic: "sensors/" + id + "/level", Payload: fmt.Appendf(nil, `{"time": %d, "value": %d}`, waveBegan.Unix()+int64(60*minute), level)}
	eventually(t, func() bool {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		var gateway *mqtt.Publisher
		if gateway, err = mqtt.Dial(ctx, mqtt.ClientOptions{URL: "tcp://" + broker}); err == nil {
			err = gateway.Publish(ctx, message)
			ok(gateway.Close())
		}
		return err == nil
	}, func() string { return err.Error() })
}

// load starts a gateway whose readings are on no segment, and unlike any other's.
func load(t *testing.T, broker string, index int) *traffic {
	return startTrafficFrom(t, mqtt.ClientOptions{URL: "tcp://" + broker}, (index+1)*10_000_000, func(number int) string {
		return fmt.Sprintf("sensors/load-%d/count", number%7)
	})
}

// post starts an HTTP client that sends one numbered reading in each request, and none twice.
func post(t *testing.T, url string, index int, body func(number int) string) *traffic {
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	g := &traffic{t: t, stop: func() { cancel(); running.Wait() }}
	t.Cleanup(g.stop)
	running.Go(func() {
		for number := (index + 1) * 10_000_000; ctx.Err() == nil; number++ {
			time.Sleep(20 * time.Millisecond) // which bounds the load
			request := must(http.NewRequestWithContext(ctx, http.MethodPost, url, strings.NewReader(body(number))))
			request.Header.Set("Content-Type", "application/json")
			response, err := http.DefaultClient.Do(request)
			if err != nil {
				continue
			}
			_ = response.Body.Close()
			if response.StatusCode/100 == 2 {
				g.acknowledge(number)
			} else if response.StatusCode != http.StatusServiceUnavailable {
				t.Errorf("%s answers %s with %s", url, body(number), response.Status)
				return
			}
		}
	})
	return g
}

// expectIdentical waits until all members give the same exports and records.
func (c *trio) expectIdentical() {
	c.t.Helper()
	describe := func(m *member) (all string) {
		for _, kind := range []string{"readings", "values", "incidents", "nodes", "edges"} {
			out, errOut, _ := sntgraph(c.t, "", "export", kind, "--server", m.url)
			if errOut != "" {
				return m.name + ": " + errOut
			}
			all += out
		}
		for _, path := range []string{"incidents", "events", "silences", "rejected"} {
			all += m.must(http.MethodGet, "/api/v1/"+path, "")
		}
		return all
	}
	var first, other string
	eventually(c.t, func() bool {
		first = describe(c.members[0])
		return !slices.ContainsFunc(c.members[1:], func(m *member) bool { other = describe(m); return other != first })
	}, func() string {
		same := 0
		for same < min(len(first), len(other)) && first[same] == other[same] {
			same++
		}
		same = max(same-100, 0)
		return fmt.Sprintf("the members differ:\n%.400s\n%.400s", first[same:], other[same:])
	})
}

// hook is a receiver that records every attempt, and takes those while it is open.
type hook struct {
	t   *testing.T
	url string

	mu       sync.Mutex
	closed   bool
	attempts []attempt
}

type attempt struct {
	id, from, incident, what string
	taken                    bool
}

func newHook(t *testing.T) *hook {
	h := &hook{t: t}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var event struct {
			Type string
			Data struct{ ID, Title string }
		}
		if json.NewDecoder(r.Body).Decode(&event) != nil {
			return // its sender was killed
		}
		h.mu.Lock()
		defer h.mu.Unlock()
		event.Data.Title, _, _ = strings.Cut(strings.Replace(event.Data.Title, ". Worst", "", 1), ":") // without its number
		h.attempts = append(h.attempts, attempt{r.Header.Get("Webhook-Id"), r.Header.Get("X-Node"), event.Data.ID, event.Type + ": " + event.Data.Title, !h.closed})
		if h.closed {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	}))
	t.Cleanup(server.Close)
	h.url = server.URL
	return h
}

func (h *hook) settings(more string) string {
	return fmt.Sprintf("webhooks: [{name: hook, url: %q, rules: [wave], %s}]\n", h.url, more)
}

func (h *hook) setClosed(closed bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.closed = closed
}

func (h *hook) seen() []attempt {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Clone(h.attempts)
}

func (h *hook) await(words string, taken bool) {
	h.t.Helper()
	eventually(h.t, func() bool {
		return slices.ContainsFunc(h.seen(), func(a attempt) bool { return strings.Contains(a.what, words) && a.taken == taken })
	}, func() string { return fmt.Sprintf("%q among %v", words, h.seen()) })
}

// expect requires these events about one incident, in order, each under one id however often it was sent.
func (h *hook) expect(events ...string) {
	h.t.Helper()
	var got []string
	for _, a := range slices.CompactFunc(h.seen(), func(a, b attempt) bool { return a.id == b.id && a.what == b.what }) {
		got = append(got, a.what)
		if a.incident != "wave-1" {
			h.t.Errorf("%s is about %s", a.what, a.incident)
		}
	}
	if !slices.Equal(got, events) {
		h.t.Errorf("the receiver was sent\n%q\nand not\n%q", got, events)
	}
}
