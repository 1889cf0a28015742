package notify

import (
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"regexp"
	"strings"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/flowpaths"
)

type alertmanager struct{ Endpoint }

const alertsPath = "/api/v2/alerts"

// Alertmanager returns a receiver for Prometheus' Alertmanager, given its base URL.
func Alertmanager(endpoint Endpoint) (Receiver, error) {
	endpoint.URL = strings.TrimSuffix(strings.TrimSuffix(endpoint.URL, "/"), alertsPath) + alertsPath
	return &alertmanager{Endpoint: endpoint}, endpoint.Validate()
}

// postableAlert is Alertmanager's. Its labels are its identity, so whatever
// changes as an incident grows is an annotation.
type postableAlert struct {
	Labels       map[string]string `json:"labels"`
	Annotations  map[string]string `json:"annotations"`
	StartsAt     allen.Instant     `json:"startsAt,omitzero"`
	EndsAt       allen.Instant     `json:"endsAt,omitzero"`
	GeneratorURL string            `json:"generatorURL,omitempty"`
}

var notInLabelName = regexp.MustCompile(`^[^a-zA-Z_]|\W`)

// An alert lasts this long in Alertmanager unless it is sent again. By default that
// would be five minutes, so any longer stop of the monitor would be an all-clear.
const lifetime = 24 * time.Hour

func (a *alertmanager) Send(ctx context.Context, m Message) error {
	return a.refresh(ctx, []Message{m})
}

func (a *alertmanager) refresh(ctx context.Context, messages []Message) error {
	var alerts []postableAlert
	for _, m := range messages {
		more, err := alertsOf(m)
		if err != nil {
			return err
		}
		alerts = append(alerts, more...)
	}
	body, err := json.Marshal(alerts)
	if err != nil || len(alerts) == 0 {
		return err
	}
	return a.post(ctx, body, nil)
}

func alertsOf(m Message) (alerts []postableAlert, _ error) {
	var data struct {
		monitor.Notice
		ID, Rule, Reason string
		Faults           []monitor.Fault
		Exercise         bool
	}
	if err := json.Unmarshal(m.Data, &data); err != nil || m.Type == monitor.IncidentAcknowledged || m.Type == exerciseEnded {
		return nil, err
	}
	// The severity is a label, so each makes an alert of its own. To end that of
	// the warning when the incident turns critical would read as good news.
	severities := m.Severities
	if len(severities) == 0 && data.Faults == nil {
		severities = []flowpaths.Severity{data.Severity}
	}
	for _, severity := range severities {
		labels := map[string]string{}
		for name, value := range data.Labels {
			labels[notInLabelName.ReplaceAllString(name, "_")] = value
		}
		maps.Copy(labels, map[string]string{"alertname": cmp.Or(data.Rule, m.Type), "incident": data.ID, "severity": string(severity)})
		if strings.HasPrefix(m.Type, "watch.") {
			labels["alertname"] += "-watch"
		}
		annotations := map[string]string{"summary": data.Title, "description": data.Text}
		if data.Reason != "" {
			annotations["reason"] = data.Reason
		}
		alerts = append(alerts, postableAlert{Labels: labels, Annotations: annotations})
	}
	for _, fault := range data.Faults {
		alerts = append(alerts, alertOfFault(fault))
	}
	end := time.Now().Add(lifetime)
	if m.ends() {
		end = time.Now()
	} else if m.Type == testEvent || data.Exercise { // so that even a drill that is killed leaves nothing for long
		end = time.Now().Add(5 * time.Minute)
	}
	for i := range alerts {
		if data.Exercise {
			alerts[i].markAsExercise(data.Labels[exerciseLabel])
		}
		alerts[i].GeneratorURL, alerts[i].EndsAt = data.URL, allen.At(end)
		// With an end and no start, Alertmanager would take it to start at its end.
		alerts[i].StartsAt = allen.At(time.Now().Add(-time.Second))
	}
	return alerts, nil
}

// markAsExercise changes the name too, by which Alertmanager would group it with real alerts, or let it inhibit them.
func (a postableAlert) markAsExercise(id string) {
	a.Labels[exerciseLabel], a.Labels["alertname"] = id, "exercise-"+a.Labels["alertname"]
	a.Annotations["summary"] = exerciseTitle + strings.TrimPrefix(a.Annotations["summary"], exerciseTitle)
	a.Annotations["description"] = cmp.Or(a.Annotations["description"], exerciseWarning)
}

func alertOfFault(f monitor.Fault) postableAlert {
	labels := map[string]string{"alertname": "sensor-" + string(f.Condition), "sensor": f.Sensor, "variable": f.Variable}
	if f.Broker != "" {
		labels = map[string]string{"alertname": "broker-" + string(f.Condition), "broker": f.Broker}
	}
	labels["severity"] = string(flowpaths.Warning)
	return postableAlert{
		Labels:      labels,
		Annotations: map[string]string{"summary": strings.Join(strings.Fields(f.Name), " ") + " is " + string(f.Condition), "since": f.Start.String()},
	}
}
