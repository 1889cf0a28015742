package notify

import (
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/flowpaths"
)

type alertmanager struct{ Endpoint }

const alertsPath = "/api/v2/alerts"

// Alertmanager returns a receiver for Prometheus' Alertmanager, given its base URL.
func Alertmanager(endpoint Endpoint) (Receiver, error) {
	endpoint.URL = strings.TrimSuffix(strings.TrimSuffix(endpoint.URL, "/"), alertsPath) + alertsPath
	return &alertmanager{endpoint}, endpoint.Validate()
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

func (a *alertmanager) Send(ctx context.Context, m Message) error {
	alerts, err := alertsOf(m)
	if err != nil {
		return err
	}
	return a.postAlerts(ctx, alerts)
}

func (a *alertmanager) postAlerts(ctx context.Context, alerts []postableAlert) error {
	body, err := json.Marshal(alerts)
	if err != nil || len(alerts) == 0 {
		return err
	}
	return a.post(ctx, body, nil)
}

func alertsOf(m Message) (alerts []postableAlert, _ error) {
	var data struct {
		monitor.Notice
		ID, Rule string
		Faults   []monitor.Fault
	}
	if err := json.Unmarshal(m.Data, &data); err != nil || m.Type == monitor.IncidentAcknowledged {
		return nil, err
	}
	if data.Faults == nil {
		labels := map[string]string{}
		for name, value := range data.Labels {
			labels[notInLabelName.ReplaceAllString(name, "_")] = value
		}
		maps.Copy(labels, map[string]string{"alertname": cmp.Or(data.Rule, m.Type), "incident": data.ID, "severity": string(data.Severity)})
		alerts = []postableAlert{{Labels: labels, Annotations: map[string]string{"summary": data.Title, "description": data.Text}}}
	}
	for _, fault := range data.Faults {
		alerts = append(alerts, alertOfFault(fault))
	}
	for i := range alerts {
		if alerts[i].GeneratorURL = data.URL; m.ends() {
			alerts[i].EndsAt = m.Timestamp
		}
	}
	return alerts, nil
}

func alertOfFault(f monitor.Fault) postableAlert {
	return postableAlert{
		Labels:      map[string]string{"alertname": "sensor-" + string(f.Condition), "sensor": f.Sensor, "variable": f.Variable, "severity": string(flowpaths.Warning)},
		Annotations: map[string]string{"summary": f.Name + " is " + string(f.Condition), "since": f.Start.String()},
	}
}

// remind sends again all that is going on, since Alertmanager resolves an alert
// that it has not heard of for five minutes. It runs between dispatches, and
// leaves out whatever has an event on its way, so it cannot overtake a resolution.
func (c *courier) remind(ctx context.Context) {
	var alerts []postableAlert
	events, _ := c.monitor.Events(0)
	latest, waiting := map[string]*monitor.Event{}, map[string]bool{}
	for _, e := range events {
		for _, d := range e.Deliveries {
			if d.Receiver == c.name && d.Status == monitor.Delivered && e.Type != monitor.IncidentAcknowledged {
				latest[e.Subject] = e
			}
			waiting[e.Subject] = waiting[e.Subject] || d.Receiver == c.name && d.Status == monitor.Pending
		}
	}
	s := c.monitor.State()
	defer s.Close()
	wants := func(e *monitor.Event) bool {
		return !waiting[e.Subject] && slices.ContainsFunc(s.Model.Routes, func(r monitor.Route) bool { return r.Receiver == c.name && r.Wants(e) })
	}
	for subject, e := range latest {
		if incident := c.monitor.Incident(subject); incident != nil && incident.Alerting() && e.Type != string(flowpaths.IncidentResolved) && wants(e) {
			data, _ := json.Marshal(s.Alert(incident)) // which holds only finite numbers
			current, _ := alertsOf(Message{Body: monitor.Body{Type: e.Type, Data: data}})
			alerts = append(alerts, current...)
		}
	}
	for _, f := range c.monitor.Faults() {
		if f.Announced && wants(&monitor.Event{Type: "sensor." + string(f.Condition), Subject: monitor.HealthRule, Rule: monitor.HealthRule, Severity: flowpaths.Warning}) {
			alerts = append(alerts, alertOfFault(f))
		}
	}
	if !c.Allowed() {
		return
	}
	if err := c.receiver.(*alertmanager).postAlerts(ctx, alerts); err != nil && ctx.Err() == nil {
		c.Logger.Warn("Alertmanager was not reminded of the open alerts", "receiver", c.name, "error", err)
	}
}
