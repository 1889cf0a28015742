package config

import (
	"cmp"
	"context"
	"crypto/sha256"
	"crypto/tls"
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
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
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
	monitor.Policy

	// For e-mail.
	From      string   `json:"from"`
	To        []string `json:"to"`
	Username  string   `json:"username"`
	Password  string   `json:"password"`
	Plaintext bool     `json:"plaintext"`
	TLS       TLS      `json:"tls"`
}

var receiverTypes = []string{"webhook", "alertmanager", "slack", "teams", "ntfy", "mqtt", "email"}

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
// written, so that adding or moving others does not confuse its records.
func (c *Config) readRoutes() error {
	for path, r := range c.eachReceiver() {
		written := c.decoder.written[join(path, "url")] + c.decoder.written[join(path, "topic")]
		route := monitor.Route{Filter: r.Filter, Policy: r.Policy, Address: digest(written)}
		r.Type = cmp.Or(r.Type, "webhook")
		if r.Type != "email" && len(c.decoder.unset) == 0 {
			route.Expanded = digest(r.Type + r.URL + r.Topic)
		}
		switch {
		case r.Type == "email": // whose reader is the same through any server
			r.Name, route.Address = cmp.Or(r.Name, r.Type), ""
		case r.Name == "":
			r.Name, route.Address = r.Type+"-"+route.Address, ""
		}
		if err := cmp.Or(r.checkType(), c.Model.CheckFilter(r.Filter), r.Validate()); err != nil {
			return c.decoder.within(path, err)
		}
		for _, single := range r.split() {
			if slices.ContainsFunc(c.Model.Routes, func(route monitor.Route) bool { return route.Receiver == single.Name }) {
				return c.decoder.within(path, errors.New("an earlier receiver has the same name or address: give each a name of its own"))
			}
			route.Receiver = single.Name
			c.Model.Routes = append(c.Model.Routes, route)
		}
	}
	return nil
}

func digest(text string) string { return fmt.Sprintf("%.4x", sha256.Sum256([]byte(text))) }

func (r *Receiver) checkType() error {
	switch forEmail := r.From+r.Username+r.Password != "" || r.To != nil || r.Plaintext || r.TLS != (TLS{}); {
	case !slices.Contains(receiverTypes, r.Type):
		return fmt.Errorf("the type is %q, not one of %s", r.Type, strings.Join(receiverTypes, ", "))
	case r.Type != "email" && forEmail:
		return errors.New("from, to, username, password, plaintext and tls are only for type: email")
	case r.Type == "email" && len(r.To) == 0:
		return errors.New("an email receiver needs to, with one address or a list")
	}
	return nil
}

// split makes each address of an email receiver one of its own, so that a bad one holds up no other.
func (r *Receiver) split() []Receiver {
	if len(r.To) == 0 {
		return []Receiver{*r}
	}
	singles := make([]Receiver, len(r.To))
	for i, to := range r.To {
		singles[i] = *r
		singles[i].Name, singles[i].To = r.Name+"/"+to, []string{to}
	}
	return singles
}

// Publish sends a message to the monitor's own broker.
type Publish func(ctx context.Context, topic string, payload []byte) error

// Receivers returns the receivers by name. It fails if a secret that serving
// needs was not in the environment.
func (c *Config) Receivers(publish Publish) (map[string]notify.Receiver, error) {
	if err := c.decoder.unsetIn(); err != nil {
		return nil, err
	}
	return c.buildReceivers(publish, func(_, _ *Receiver) bool { return true })
}

// NamedReceivers returns only some, and needs no other's secrets. The name of
// an email receiver stands for all its addresses.
func (c *Config) NamedReceivers(names []string, publish Publish) (map[string]notify.Receiver, error) {
	var known []string
	for _, r := range c.eachReceiver() {
		known = append(known, r.Name)
		for _, single := range r.split() {
			known = append(known, single.Name)
		}
	}
	known = slices.Compact(known)
	for _, name := range names {
		if len(known) == 0 {
			return nil, fmt.Errorf("there is no receiver %q: give --config, with a configuration that has it", name)
		}
		if !slices.Contains(known, name) {
			return nil, fmt.Errorf("there is no receiver %q among %q%s", name, known, suggest.Hint(name, known))
		}
	}
	return c.buildReceivers(publish, func(whole, single *Receiver) bool {
		return slices.Contains(names, whole.Name) || slices.Contains(names, single.Name)
	})
}

func (c *Config) buildReceivers(publish Publish, wanted func(whole, single *Receiver) bool) (map[string]notify.Receiver, error) {
	receivers := map[string]notify.Receiver{}
	for path, r := range c.eachReceiver() {
		singles := slices.DeleteFunc(r.split(), func(single Receiver) bool { return !wanted(r, &single) })
		if len(singles) == 0 {
			continue
		}
		needed := []string{path}
		if r.Type == "mqtt" && r.URL == "" {
			needed = append(needed, "mqtt.broker", "mqtt.username", "mqtt.password")
		}
		if err := c.decoder.unsetIn(needed...); err != nil {
			return nil, err
		}
		secure, err := c.LoadTLS(join(path, "tls"), r.TLS)
		if err != nil {
			return nil, err
		}
		for _, single := range singles {
			if receivers[single.Name], err = single.build(publish, secure); err != nil {
				return nil, c.decoder.within(path, err)
			}
		}
	}
	return receivers, nil
}

func (r *Receiver) build(publish Publish, secure *tls.Config) (notify.Receiver, error) {
	switch endpoint := (notify.Endpoint{URL: r.URL, Headers: r.Headers, Timeout: r.Timeout.Std()}); r.Type {
	case "alertmanager":
		return notify.Alertmanager(endpoint)
	case "slack":
		return notify.Slack(endpoint)
	case "teams":
		return notify.Teams(endpoint)
	case "ntfy":
		return notify.Ntfy(endpoint, r.Topic)
	case "email":
		return notify.Email(notify.Mail{
			URL: r.URL, From: r.From, To: r.To[0], Username: r.Username, Password: r.Password, Plaintext: r.Plaintext, TLS: secure, Timeout: endpoint.Timeout,
		})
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
		return mqtt.PublishOnce(ctx, broker, mqtt.Message{Topic: topic, Payload: payload})
	}
}
