package notify

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sn-tgraph/sntgraph/api/internal/rig"
	"github.com/sn-tgraph/sntgraph/api/monitor"
)

func TestChatFormats(t *testing.T) {
	var got string
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var body any
		_ = json.NewDecoder(r.Body).Decode(&body)
		got = fmt.Sprint(r.URL.Path, " ", body)
	}))
	defer server.Close()
	to := Endpoint{URL: server.URL + "/rivers"}
	slack, _ := Slack(to)
	teams, _ := Teams(to)
	ntfy, _ := Ntfy(to, "")
	message := Message{Body: monitor.Body{Type: "incident.opened", Data: []byte(`{"title": "<!channel> & *weir*", "text": "one", "severity": "critical"}`)}}
	for _, c := range []struct {
		Receiver
		want string
	}{
		{slack, "/rivers map[mrkdwn:false text:[critical] &lt;!channel&gt; &amp; *weir*\none]"},
		{teams, "map[inlines:[map[text:[critical] <!channel> & *weir* type:TextRun weight:Bolder]] type:RichTextBlock]"},
		{ntfy, "/ map[message:one priority:5 title:[critical] <!channel> & *weir* topic:rivers]"},
	} {
		if err := c.Send(t.Context(), message); err != nil || !strings.Contains(got, c.want) {
			t.Errorf("got %s, %v\nwant %s", got, err, c.want)
		}
	}
	for reason, want := range map[string]string{"recovered": "[resolved]", "no-data": "[no-data]", "merged": "[merged]", "retracted": "[retracted]"} {
		end := monitor.Body{Type: "incident.resolved", Data: fmt.Appendf(nil, `{"reason": %q, "severity": "critical"}`, reason)}
		if err := slack.Send(t.Context(), Message{Body: end}); err != nil || !strings.Contains(got, want) {
			t.Errorf("got %s, %v\nwant %s", got, err, want)
		}
	}
}

func TestAManualRetryEndsTheWait(t *testing.T) {
	r := rig.New(t, rig.Model("hook"))
	in := newInbox(t, func(_ string, call int) int { return []int{500, 204}[min(call-1, 1)] })
	ctx, cancel := context.WithCancel(t.Context())
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		Run(ctx, r.Monitor, map[string]Receiver{"hook": webhookTo(t, in.URL)}, Options{Logger: rig.Quiet, FirstRetry: time.Hour})
	}()
	defer func() { cancel(); <-stopped }()
	r.Wave(10)
	rig.Eventually(t, "it has failed", func() bool { events, _ := r.Events(0); return events[0].Deliveries[0].Attempts == 1 })
	r.Do(monitor.Command{Retry: &monitor.Retry{Event: 1}})
	in.await(t, firstWave...)
}

// startAlertmanager runs the real one, with no cluster and no receivers.
func startAlertmanager(t *testing.T, address string) (stop func()) {
	program, err := exec.LookPath("prometheus-alertmanager")
	if err != nil && os.Getenv("CI") == "" {
		t.Skip("prometheus-alertmanager is not installed")
	}
	dir := t.TempDir()
	configuration := filepath.Join(dir, "am.yml")
	process := exec.Command(program, "--config.file", configuration, "--storage.path", dir, "--web.listen-address", address, "--cluster.listen-address=")
	if err := os.WriteFile(configuration, []byte("route: {receiver: none}\nreceivers: [{name: none}]\n"), 0o600); err != nil {
		t.Fatal(err)
	} else if err := process.Start(); err != nil {
		t.Fatal(err)
	}
	stop = func() { _, _ = process.Process.Kill(), process.Wait() }
	t.Cleanup(stop)
	return stop
}

func TestAlertmanagerHasOneAlertForAnIncidentForAsLongAsItLasts(t *testing.T) {
	free, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil || free.Close() != nil {
		t.Fatal(err)
	}
	address := free.Addr().String()
	stop := startAlertmanager(t, address)
	holds := func(want string) {
		t.Helper()
		rig.Eventually(t, "Alertmanager holds "+want, func() bool {
			response, err := http.Get("http://" + address + alertsPath)
			if err != nil {
				return false
			}
			body, _ := io.ReadAll(response.Body)
			var alerts []struct {
				Labels, Annotations map[string]string
				EndsAt              time.Time
			}
			var got []string
			if response.Body.Close() != nil || json.Unmarshal(body, &alerts) != nil {
				return false
			}
			for _, a := range alerts {
				if time.Until(a.EndsAt) < time.Hour {
					t.Errorf("it would resolve by itself at %s", a.EndsAt)
				}
				got = append(got, fmt.Sprint(a.Labels, a.Annotations["summary"]))
			}
			slices.Sort(got)
			return strings.Join(got, "; ") == want
		})
	}
	model := rig.Model("am")
	model.Rules[0].Labels = map[string]string{"river basin": "alder"}
	r := rig.New(t, model)
	receiver, _ := Alertmanager(Endpoint{URL: "http://" + address})
	deliver(t, r, map[string]Receiver{"am": receiver})

	const labels = "map[alertname:wave incident:wave-1 river_basin:alder severity:warning]"
	for i, sensor := range []string{"a", "b", "c"} {
		r.Read(10*i, 150, sensor)
	}
	holds(labels + "wave: a is High at level 150")
	r.Read(30, 170, "d")
	holds(labels + "wave: d is High at level 170")
	stop()
	startAlertmanager(t, address) // which has forgotten everything
	holds(labels + "wave: d is High at level 170")
	graver := rig.Model("am")
	graver.Rules[0].Labels, graver.Rules[0].Severity = model.Rules[0].Labels, "critical"
	r.Do(monitor.Command{Configure: graver})
	holds(strings.Replace(labels, "warning", "critical", 1) + "wave: d is High at level 170; " + labels + "wave: d is High at level 170")
	r.Read(100, 10, "a", "b", "c", "d")
	r.At(101)
	holds("")
}
