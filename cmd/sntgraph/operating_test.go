package main

import (
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"

	"github.com/sn-tgraph/sntgraph/cmd/internal/remote"
)

func TestReloadReplayAndAlerts(t *testing.T) {
	inExamples(t)
	heard := new(output)
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { ok(r.Write(heard)) }))
	defer receiver.Close()
	original := string(must(os.ReadFile("river/sntgraph.yaml")))
	served := background(t, append([]string{"serve", "--config", "river/sntgraph.yaml"}, anyPorts...)...).await(t, `url=(\S+) mqtt=(\S+)`)
	reload := func(more string) error {
		ok(os.WriteFile("river/sntgraph.yaml", []byte(original+more), 0o600))
		_, err := remote.Call[any](t.Context(), remote.Dial(remote.Address{URL: served[0]}), http.MethodPost, "/reload", nil, nil)
		return err
	}
	// The MQTT receiver publishes on a topic that the monitor reads, which shows that it arrived.
	ok(reload("receivers: [{name: chat, type: slack, url: '" + receiver.URL + "'}, {name: bus, type: mqtt, topic: sensors/alerts/x}]"))
	if err := reload("recievers: []"); err == nil || !strings.Contains(err.Error(), `sntgraph.yaml:12: unknown key "recievers"`) {
		t.Error(err)
	}
	if out := succeed(t, "test-alert"); out != "bus: delivered\nchat: delivered\n" {
		t.Error(out)
	}
	succeed(t, "replay", "--broker", served[1], "--speed", "0", "--now", "--to", "2024-03-03 09:00", "river/readings.csv")
	heard.await(t, `Test alert(?s:.*)flood: Alder Bridge is High at 295 cm.*Next: Alder Quay about`)
	rejected := must(remote.Call[struct{ Rejected []struct{ Payload string } }](t.Context(), remote.Dial(remote.Address{URL: served[0]}), http.MethodGet, "/rejected", nil, nil)).Rejected
	if len(rejected) == 0 || !strings.Contains(rejected[len(rejected)-1].Payload, `"type":"test"`) {
		t.Errorf("on the topic: %v", rejected)
	}
}

func TestCheckNamesWhatCannotWork(t *testing.T) {
	t.Chdir(t.TempDir())
	ok(os.WriteFile("s.csv", []byte("id\na\nb\nisland\n"), 0o600))
	ok(os.WriteFile("l.csv", []byte("from,to\na,b\n"), 0o600))
	ok(os.WriteFile("sntgraph.yaml", []byte(`network: {segments: s.csv, links: l.csv}
variables: {v: {categories: [N, H], bounds: [1], hold: 1h}}
rules:
  - {name: long, path: pairwise, variable: v, category: H, min_hops: 2}
  - {name: above, path: pairwise, variable: v, op: ">", category: H}
  - {name: instant, path: flow, variable: v, category: H, max_delay: 0s}
  - {name: sound, path: flow, variable: v, category: H, max_delay: 1h}
`), 0o600))
	_, errOut, status := sntgraph(t, "", "check")
	for _, want := range []string{"island is disconnected", "long can never fire: min_hops 2 needs 3", "above can never fire: no category", "instant can never fire: its delays"} {
		if !strings.Contains(errOut, want) || status == 0 || strings.Contains(errOut, "sound can never") {
			t.Errorf("no %q in:\n%s", want, errOut)
		}
	}
}

func TestCheckFindsABadBrokerURL(t *testing.T) {
	t.Chdir(t.TempDir())
	for setting, words := range map[string]string{
		"mqtt: {broker: 'http://127.0.0.1'}":  "starts with http://",
		"brokers: {lora: {url: '127.0.0.1'}}": "must look like tcp://",
	} {
		ok(os.WriteFile("sntgraph.yaml", []byte(setting), 0o600))
		fails(t, words, "check")
		fails(t, "sntgraph.yaml:1", "check")
	}
}
