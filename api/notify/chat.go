package notify

import (
	"context"
	"encoding/json"
	"errors"
	"net/url"
	"path"
	"strings"

	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/flowpaths"
)

// formatted is a receiver that takes an event's notice in a shape of its own.
type formatted struct {
	Endpoint
	format func(n monitor.Notice, ended bool) any
}

func (f formatted) Send(ctx context.Context, m Message) error {
	var notice monitor.Notice
	if err := json.Unmarshal(m.Data, &notice); err != nil {
		return err
	}
	body, err := json.Marshal(f.format(notice, m.ends()))
	if err != nil {
		return err
	}
	return f.post(ctx, body, nil)
}

func (m Message) ends() bool {
	return m.Type == string(flowpaths.IncidentResolved) || m.Type == monitor.SensorRecovered
}

func heading(n monitor.Notice, ended bool) string {
	if ended {
		return "[resolved] " + n.Title
	}
	return "[" + string(n.Severity) + "] " + n.Title
}

type object = map[string]any

var slackEscaper = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;")

// Slack returns a receiver for an incoming webhook of Slack.
func Slack(endpoint Endpoint) (Receiver, error) {
	return formatted{endpoint, func(n monitor.Notice, ended bool) any {
		// With markup off, the _ and * in names stay as they are.
		return object{"text": slackEscaper.Replace(strings.TrimSpace(heading(n, ended) + "\n" + n.Text + "\n" + n.URL)), "mrkdwn": false}
	}}, endpoint.Validate()
}

// Teams returns a receiver for a Teams workflow, which takes an Adaptive Card.
func Teams(endpoint Endpoint) (Receiver, error) {
	// Unlike a TextBlock, a TextRun is never read as Markdown.
	paragraph := func(text, weight string) object {
		return object{"type": "RichTextBlock", "inlines": []object{{"type": "TextRun", "text": text, "weight": weight}}}
	}
	return formatted{endpoint, func(n monitor.Notice, ended bool) any {
		body := []object{paragraph(heading(n, ended), "Bolder")}
		for line := range strings.SplitSeq(n.Text, "\n") {
			body = append(body, paragraph(line, "Default"))
		}
		card := object{"type": "AdaptiveCard", "version": "1.2", "body": body, "fallbackText": heading(n, ended)}
		if n.URL != "" {
			card["actions"] = []object{{"type": "Action.OpenUrl", "title": "Open", "url": n.URL}}
		}
		return object{"type": "message", "attachments": []object{{"contentType": "application/vnd.microsoft.card.adaptive", "content": card}}}
	}}, endpoint.Validate()
}

// Ntfy returns a receiver for a topic of ntfy. If the topic is empty, it is the
// last part of the URL.
func Ntfy(endpoint Endpoint, topic string) (Receiver, error) {
	if err := endpoint.Validate(); err != nil {
		return nil, err
	}
	if address, _ := url.Parse(endpoint.URL); topic == "" {
		address.Path, topic = path.Split(strings.TrimSuffix(address.Path, "/"))
		endpoint.URL = address.String() // JSON goes to the root
	}
	if topic == "" {
		return nil, errors.New("ntfy needs a topic")
	}
	priorities := map[flowpaths.Severity]int{flowpaths.Info: 3, flowpaths.Warning: 4, flowpaths.Critical: 5}
	return formatted{endpoint, func(n monitor.Notice, ended bool) any {
		message := object{"topic": topic, "title": heading(n, ended), "message": n.Text, "priority": priorities[n.Severity]}
		if ended {
			message["priority"] = priorities[flowpaths.Info]
		}
		if n.URL != "" {
			message["click"] = n.URL
		}
		return message
	}}, nil
}

// Publisher is a receiver that hands a webhook's body, with its id added, to a
// function such as one that publishes it over MQTT.
type Publisher func(ctx context.Context, body []byte) error

// Send implements [Receiver].
func (publish Publisher) Send(ctx context.Context, m Message) error {
	body, err := json.Marshal(m)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, DefaultTimeout)
	defer cancel()
	return publish(ctx, body)
}
