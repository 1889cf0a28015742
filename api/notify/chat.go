package notify

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/url"
	"path"
	"strings"

	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/flowpaths"
)

// note is an event as people read it.
type note struct {
	monitor.Notice
	Reason   flowpaths.Reason `json:"reason"`
	Exercise bool             `json:"exercise"`
	allClear bool
}

func noteOf(m Message) (n note, err error) {
	err = json.Unmarshal(m.Data, &n)
	n.allClear = m.ends() && (n.Reason == "" || n.Reason == flowpaths.Recovered)
	return n, err
}

// heading calls nothing resolved but a recovery.
func (n note) heading() string {
	tag := "[" + cmp.Or(string(n.Reason), string(n.Severity)) + "] "
	if n.allClear {
		tag = "[resolved] "
	}
	if n.Exercise { // which must be the first word that a phone shows
		return exerciseTitle + tag + strings.TrimPrefix(n.Title, exerciseTitle)
	}
	return tag + n.Title
}

func (m Message) ends() bool {
	return m.Type == string(flowpaths.IncidentResolved) || m.Type == monitor.SensorRecovered || m.Type == monitor.BrokerRecovered || m.Type == monitor.WatchEnded
}

// formatted is a receiver that takes an event's note in a shape of its own.
type formatted struct {
	Endpoint
	format func(note) any
}

func (f formatted) Send(ctx context.Context, m Message) error {
	n, err := noteOf(m)
	if err != nil {
		return err
	}
	body, err := json.Marshal(f.format(n))
	if err != nil {
		return err
	}
	return f.post(ctx, body, nil)
}

type object = map[string]any

var slackEscaper = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;")

// Slack returns a receiver for an incoming webhook of Slack.
func Slack(endpoint Endpoint) (Receiver, error) {
	return formatted{Endpoint: endpoint, format: func(n note) any {
		// With markup off, the _ and * in names stay as they are.
		return object{"text": slackEscaper.Replace(strings.TrimSpace(n.heading() + "\n" + n.Text + "\n" + n.URL)), "mrkdwn": false}
	}}, endpoint.Validate()
}

// Teams returns a receiver for a Teams workflow, which takes an Adaptive Card.
func Teams(endpoint Endpoint) (Receiver, error) {
	// Unlike a TextBlock, a TextRun is never read as Markdown.
	paragraph := func(text, weight string) object {
		return object{"type": "RichTextBlock", "inlines": []object{{"type": "TextRun", "text": text, "weight": weight}}}
	}
	return formatted{Endpoint: endpoint, format: func(n note) any {
		body := []object{paragraph(n.heading(), "Bolder")}
		for line := range strings.SplitSeq(n.Text, "\n") {
			body = append(body, paragraph(line, "Default"))
		}
		card := object{"type": "AdaptiveCard", "version": "1.2", "body": body, "fallbackText": n.heading()}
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
	if topic == "" {
		address, _ := url.Parse(endpoint.URL) // which is valid
		address.Path, topic = path.Split(strings.TrimSuffix(address.Path, "/"))
		endpoint.URL = address.String() // JSON goes to the root
	}
	if topic == "" {
		return nil, errors.New("ntfy needs a topic")
	}
	priorities := map[flowpaths.Severity]int{flowpaths.Info: 3, flowpaths.Warning: 4, flowpaths.Critical: 5}
	return formatted{Endpoint: endpoint, format: func(n note) any {
		message := object{"topic": topic, "title": n.heading(), "message": n.Text, "priority": priorities[n.Severity]}
		if n.allClear || n.Reason == exerciseOver {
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
