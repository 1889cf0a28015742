//go:build unix

package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

func TestTryingAndCheckingPolls(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/mill" {
			http.NotFound(w, r)
			return
		}
		_, _ = fmt.Fprint(w, "time,value\n2024-03-01T00:00:00Z,1\n")
	}))
	defer server.Close()
	t.Chdir(t.TempDir())
	t.Setenv("KEY", "hush-hush")
	ok(os.WriteFile("sntgraph.yaml", []byte(`polls: [{name: agency, url: "`+server.URL+`/{sensor}?k=${KEY}", sensors: [mill, ford], variable: level}]`), 0o600))
	for command, words := range map[string][]string{
		"poll":                      {"agency mill: 1 reading\nagency ford: the server answered 404 Not Found\n", "1 of 2 could not be read"},
		"poll agency --sensor mill": {"agency mill: 1 reading\n\n"},
		"poll agenzy":               {`has no poll "agenzy"`},
		"check":                     {"poll agency fetches a URL for 2 sensors every 15m\n", `"level" is not configured`},
	} {
		said := printed(t, strings.Fields(command)...)
		t.Log(said)
		for _, word := range words {
			if !strings.Contains(said, word) || strings.Contains(said, "hush") {
				t.Errorf("%s: want %q and no secret", command, word)
			}
		}
	}
}

func TestClusterPollsFromOneMemberAndTakesEachFileOnce(t *testing.T) {
	var mu sync.Mutex
	asked := map[string]int{} // by member
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		defer mu.Unlock()
		asked[r.FormValue("member")]++
		if r.URL.Path == "/closed" {
			w.WriteHeader(http.StatusGone)
		}
	}))
	defer server.Close()
	uploads := t.TempDir()
	upload := func(name string, value int) {
		ok(os.WriteFile(filepath.Join(uploads, name), fmt.Appendf(nil, "time,level\n%s,%d\n", time.Now().UTC().Format(time.RFC3339), value), 0o600))
	}
	upload("a.csv", 41)
	c := newTrio(t, build(t), fmt.Sprintf(`polls:
  - {name: agency, url: "%s/closed?member=NODE", every: 1s}
  - {name: loggers, folder: %q, files: "{sensor}.csv", every: 1s, settle: 1ms}
`, server.URL, uploads)).start()
	for _, m := range c.members {
		m.awaitAnswer("/api/v1/status", `"name":"poll agency","ready":false,"reason":"the server answered 410 Gone"`, `"series":1,`)
		m.awaitAnswer("/metrics", `sntgraph_poll_up{poll="agency"} 0`, "sntgraph_ready 1")
	}
	first := c.deliverer()
	mu.Lock()
	if len(asked) != 1 || asked[first.name] == 0 {
		t.Errorf("%s is on duty, and the requests came from %v", first.name, asked)
	}
	mu.Unlock()

	// What was removed would come back if its file were taken again.
	first.must(http.MethodDelete, "/api/v1/readings?sensor=a&variable=level&from=2020&to=2200", "")
	first.end(syscall.SIGTERM)
	upload("b.csv", 42)
	rest := c.without(first)
	rest[0].awaitAnswer("/api/v1/export/readings", ",42")
	if stored := rest[0].ask(http.MethodGet, "/api/v1/export/readings", ""); strings.Contains(stored, ",41") {
		t.Error(stored)
	}
	for _, m := range rest {
		m.edit("/closed", "/open")
		m.must(http.MethodPost, "/api/v1/reload", "")
	}
	rest[0].awaitAnswer("/metrics", `sntgraph_poll_up{poll="agency"} 1`)
}
