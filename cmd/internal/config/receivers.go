package config

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/api/notify"
	"github.com/sn-tgraph/sntgraph/sensors/mqtt"
)

// Receiver is where events go.
type Receiver struct {
	Name    string            `json:"name"`
	Type    string            `json:"type"`
	URL     string            `json:"url"`
	Secret  string            `json:"secret"`
	Topic   string            `json:"topic"`
	Headers map[string]string `json:"headers"`
	Timeout allen.Duration    `json:"timeout"`
	monitor.Filter
}

var receiverTypes = []string{"webhook", "alertmanager", "slack", "teams", "ntfy", "mqtt"}

func (c *Config) eachReceiver() iter.Seq2[string, *Receiver] {
	return func(yield func(path string, r *Receiver) bool) {
		for section, list := range [][]Receiver{c.Webhooks, c.Others} {
			for i := range list {
				if !yield(join([]string{"webhooks", "receivers"}[section], strconv.Itoa(i)), &list[i]) {
					return
				}
			}
		}
	}
}

// readRoutes names the receivers. An unnamed one is known by its address as
// written, so that adding or moving others does not confuse its outbox.
func (c *Config) readRoutes() error {
	for path, r := range c.eachReceiver() {
		address := c.decoder.written[join(path, "url")] + c.decoder.written[join(path, "topic")]
		r.Type = cmp.Or(r.Type, "webhook")
		r.Name = cmp.Or(r.Name, fmt.Sprintf("%s-%.4x", r.Type, sha256.Sum256([]byte(address))))
		err := c.Model.CheckFilter(r.Filter)
		if !slices.Contains(receiverTypes, r.Type) {
			err = fmt.Errorf("the type is %q, not one of %s", r.Type, strings.Join(receiverTypes, ", "))
		} else if slices.ContainsFunc(c.Model.Routes, func(route monitor.Route) bool { return route.Receiver == r.Name }) {
			err = errors.New("an earlier receiver has the same name or address: give each a name of its own")
		}
		if err != nil {
			return c.decoder.within(path, err)
		}
		c.Model.Routes = append(c.Model.Routes, monitor.Route{Receiver: r.Name, Filter: r.Filter})
	}
	return nil
}

// Publish sends a message to the monitor's own broker.
type Publish func(ctx context.Context, topic string, payload []byte) error

// Receivers returns the receivers by name. It fails if a secret that serving
// needs was not in the environment.
func (c *Config) Receivers(publish Publish) (map[string]notify.Receiver, error) {
	if err := errors.Join(c.decoder.unset...); err != nil {
		return nil, err
	}
	receivers := map[string]notify.Receiver{}
	for path, r := range c.eachReceiver() {
		var err error
		if receivers[r.Name], err = r.build(publish); err != nil {
			return nil, c.decoder.within(path, err)
		}
	}
	return receivers, nil
}

func (r *Receiver) build(publish Publish) (notify.Receiver, error) {
	switch endpoint := (notify.Endpoint{URL: r.URL, Headers: r.Headers, Timeout: r.Timeout.Std()}); r.Type {
	case "alertmanager":
		return notify.Alertmanager(endpoint)
	case "slack":
		return notify.Slack(endpoint)
	case "teams":
		return notify.Teams(endpoint)
	case "ntfy":
		return notify.Ntfy(endpoint, r.Topic)
	case "mqtt":
		if r.Topic == "" || strings.ContainsAny(r.Topic, "+# ") {
			return nil, errors.New("an mqtt receiver needs a topic, with no wildcard or space")
		} else if r.URL != "" {
			publish = PublishTo(mqtt.ClientOptions{URL: r.URL})
		}
		return notify.Publisher(func(ctx context.Context, body []byte) error { return publish(ctx, r.Topic, body) }), nil
	default:
		return notify.Webhook(endpoint, r.Secret)
	}
}

// PublishTo connects to a broker for each message, which suits messages as rare as alerts.
func PublishTo(broker mqtt.ClientOptions) Publish {
	return func(ctx context.Context, topic string, payload []byte) error {
		publisher, err := mqtt.Dial(ctx, broker)
		if err != nil {
			return err
		}
		return errors.Join(publisher.Publish(ctx, mqtt.Message{Topic: topic, Payload: payload}), publisher.Close())
	}
}
