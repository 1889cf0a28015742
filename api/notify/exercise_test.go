package notify

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/sn-tgraph/sntgraph/api/internal/rig"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/flowpaths"
)

// exercised sends an incident that worsens, a watch and two faults, of which one recovers, then ends the exercise.
func exercised(t *testing.T, receiver Receiver, err error) *Exercise {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	e := NewExercise(time.UTC)
	participant := e.Include("duty", receiver)
	send := func(eventType, data string, severities ...flowpaths.Severity) {
		body := monitor.Body{Type: eventType, Timestamp: rig.Epoch, Data: json.RawMessage(`{"title": "Title", "text": "Text", ` + data + `}`)}
		if err := participant.Send(t.Context(), Message{ID: "evt_1", Body: body, Severities: severities}); err != nil {
			t.Fatal(err)
		}
	}
	send("incident.opened", `"id": "wave-1", "rule": "wave", "severity": "warning", "labels": {"team": "north"}`, flowpaths.Warning)
	send("incident.worsened", `"id": "wave-1", "rule": "wave", "severity": "critical", "labels": {"team": "north"}`, flowpaths.Warning, flowpaths.Critical)
	send(monitor.WatchOpened, `"id": "wave-watch-1", "rule": "wave", "severity": "warning"`)
	send(monitor.SensorStuck, `"severity": "warning", "faults": [{"sensor": "a", "condition": "stuck"}, {"sensor": "b", "condition": "stuck"}]`)
	send(monitor.SensorRecovered, `"severity": "warning", "faults": [{"sensor": "a", "condition": "stuck"}]`)
	if err := e.End(t.Context(), rig.Minute(5)); err != nil {
		t.Fatal(err)
	}
	return e
}

// exerciseMessages is those five, three closings and the last word.
const exerciseMessages = 9

func listening(t *testing.T, take func(http.Header, []byte)) Endpoint {
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		take(r.Header, body)
	}))
	t.Cleanup(server.Close)
	return Endpoint{URL: server.URL}
}

func TestAnExerciseIsMarkedForPeople(t *testing.T) {
	texts := make(chan string, 2*exerciseMessages)
	endpoint := listening(t, func(_ http.Header, body []byte) { texts <- string(body) })
	mailbox, letters := startPostbox(t, "smtp", false)
	mailbox.Plaintext = true
	go func() {
		for range exerciseMessages {
			texts <- <-letters
		}
	}()
	for start, build := range map[string]func() (Receiver, error){
		`"text":"EXERCISE: [`:         func() (Receiver, error) { return Slack(endpoint) },
		`"fallbackText":"EXERCISE: [`: func() (Receiver, error) { return Teams(endpoint) },
		`"title":"EXERCISE: [`:        func() (Receiver, error) { return Ntfy(endpoint, "floods") },
		"Subject: EXERCISE: [":        func() (Receiver, error) { return Email(mailbox) },
		`{"id":"exercise-`: func() (Receiver, error) {
			return Publisher(func(ctx context.Context, body []byte) error { return endpoint.post(ctx, body, nil) }), nil
		},
	} {
		receiver, err := build()
		exercised(t, receiver, err)
		for range exerciseMessages {
			if text := <-texts; !strings.Contains(text, start) || !strings.Contains(text, exerciseWarning) || strings.Contains(text, "<evt_") {
				t.Errorf("%s is not marked with %s", text, start)
			}
		}
	}
}

func TestAnExercisesWebhooksAreSignedAndItsOwn(t *testing.T) {
	verifier, _ := standardwebhooks.NewWebhookRaw([]byte("secret"))
	var got []string
	receiver, err := Webhook(listening(t, func(header http.Header, body []byte) {
		var m struct {
			Type string
			Data struct {
				ID, Reason string
				Exercise   bool
				Faults     []struct{ Sensor string }
			}
		}
		_ = json.Unmarshal(body, &m)
		if err := verifier.Verify(body, header); err != nil || !m.Data.Exercise || !strings.HasPrefix(header.Get("webhook-id"), "exercise-") {
			t.Errorf("%v %s: %v", header, body, err)
		}
		got = append(got, fmt.Sprint(m.Type, " ", m.Data.ID, m.Data.Faults, m.Data.Reason))
	}), "secret")
	e := exercised(t, receiver, err)
	const closings = "incident.resolved X-wave-1[]exercise-over; watch.ended X-wave-watch-1[]exercise-over; sensor.recovered [{X-b}]exercise-over; exercise.ended []exercise-over"
	if ended := strings.ReplaceAll(strings.Join(got[5:], "; "), e.id, "X"); ended != closings {
		t.Errorf("it ended with %s", ended)
	}
}

func TestAnExerciseLeavesNothingInAlertmanager(t *testing.T) {
	firing := map[string]bool{}
	receiver, err := Alertmanager(listening(t, func(_ http.Header, body []byte) {
		var alerts []postableAlert
		_ = json.Unmarshal(body, &alerts)
		for _, a := range alerts {
			firing[fmt.Sprint(a.Labels)] = a.EndsAt.Time().After(time.Now())
			named := a.Labels[exerciseLabel] != "" && strings.HasPrefix(a.Labels["alertname"], "exercise-")
			worded := strings.HasPrefix(a.Annotations["summary"], exerciseTitle) && strings.HasPrefix(a.Annotations["description"], exerciseWarning)
			if !named || !worded || time.Until(a.EndsAt.Time()) > 5*time.Minute {
				t.Errorf("%+v could pass for a real alert", a)
			}
		}
	}))
	exercised(t, receiver, err)
	if len(firing) != 5 || strings.Contains(fmt.Sprint(firing), ":true") {
		t.Errorf("the alerts are %v", firing)
	}
}
