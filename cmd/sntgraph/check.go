package main

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/api/notify"
	"github.com/sn-tgraph/sntgraph/api/texttable"
	"github.com/sn-tgraph/sntgraph/cmd/internal/config"
	"github.com/sn-tgraph/sntgraph/cmd/internal/daemon"
	"github.com/sn-tgraph/sntgraph/cmd/internal/remote"
	"github.com/sn-tgraph/sntgraph/sensors/mqtt"
)

type checkCommand struct {
	File string `arg:"" optional:"" help:"The configuration, if not --config or sntgraph.yaml."`
}

func (k *checkCommand) Run(a *app) error {
	a.Config = cmp.Or(k.File, a.Config, "sntgraph.yaml")
	c, err := a.loadConfig()
	if err != nil {
		return err
	}
	if err := c.Snaps.Write(a.out); err != nil {
		return err
	}
	findings, err := c.Model.Review()
	if err != nil {
		return err
	}
	for _, warning := range findings.Warnings {
		a.warn(warning)
	}
	if _, err := c.Receivers(nil); errors.Is(err, config.ErrUnset) {
		a.warn(err.Error()) // it may well be set where the monitor runs
	} else if err := cmp.Or(err, c.CheckAccess(), c.CheckBrokers(), c.CheckCluster()); err != nil {
		return err
	}
	if len(findings.DeadRules) > 0 {
		return errors.New(strings.Join(findings.DeadRules, "\n"))
	}
	a.checkPolls(c)
	m := c.Model
	_, err = fmt.Fprintf(a.out, "%s is valid: %s, %s, %s, %s\n", a.Config,
		texttable.Count(len(m.Network.Links), "link"), texttable.Count(len(m.Variables), "variable"), texttable.Count(len(m.Rules), "rule"), texttable.Count(len(m.Routes), "receiver"))
	return err
}

type testAlertCommand struct {
	Receiver string `placeholder:"NAME" help:"Only to this one."`
}

func (*testAlertCommand) Help() string {
	return "With --config the alert is sent from here; otherwise the running server sends it."
}

func (t *testAlertCommand) Run(a *app) error {
	trials, err := t.send(a)
	for _, trial := range trials {
		_, _ = fmt.Fprintf(a.out, "%s: %s\n", trial.Receiver, cmp.Or(trial.Error, "delivered"))
		if trial.Error != "" {
			err = errors.New("the test alert did not reach every receiver")
		}
	}
	return err
}

func (t *testAlertCommand) send(a *app) (trials []notify.Trial, err error) {
	c, err := a.loadConfig()
	if err != nil {
		return nil, err
	}
	if a.Config == "" || a.Server != "" {
		err := a.connected(c, reading, func(client *remote.Client) error {
			if client.Local != nil {
				return errors.New("give --config, or --server for a running monitor")
			}
			answer, err := remote.Call[api.Trials](a.ctx, client, http.MethodPost, "/test-alert", url.Values{"receiver": {t.Receiver}}, nil)
			trials = answer.Trials
			return err
		})
		return trials, err
	}
	broker, err := brokerOf(c, "")
	if err != nil {
		return nil, err
	}
	receivers, err := c.Receivers(config.PublishTo(broker))
	if err != nil {
		return nil, err
	}
	return notify.Try(a.ctx, receivers, t.Receiver)
}

// brokerOf says how to publish to the given broker or, by default, to the monitor's.
func brokerOf(c *config.Config, address string) (broker mqtt.ClientOptions, err error) {
	if address != "" || c.MQTT.Broker == "" {
		broker.URL = cmp.Or(address, c.MQTT.Listen, daemon.DefaultMQTT)
		if !strings.Contains(broker.URL, "://") {
			broker.URL = "tcp://" + broker.URL
		}
		return broker, nil
	}
	broker = mqtt.ClientOptions{URL: c.MQTT.Broker, Username: c.MQTT.Username, Password: c.MQTT.Password}
	broker.TLS, err = c.LoadTLS("mqtt.tls", c.MQTT.TLS)
	return broker, err
}
