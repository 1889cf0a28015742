package daemon

import (
	"log/slog"

	"github.com/nats-io/nats.go"

	"github.com/sn-tgraph/sntgraph/api/service"
	"github.com/sn-tgraph/sntgraph/cmd/internal/config"
	"github.com/sn-tgraph/sntgraph/sensors/mqtt"
	"github.com/sn-tgraph/sntgraph/sensors/payload"
)

// serviceOptions translates the settings that only a start takes up.
func serviceOptions(dir string, c *config.Config, logger *slog.Logger) service.Options {
	options := service.Options{
		Dir:             dir,
		Monitor:         c.MonitorOptions(logger),
		MaxMessageBytes: c.Limits.MaxMessageKB << 10,
		Gateways:        map[string]*payload.Allowed{},
		Heartbeat:       service.Heartbeat{URL: c.Heartbeat.URL, Every: c.Heartbeat.Every.Std()},
		Cluster:         clusterOptions(c, logger),
	}
	broker := c.MQTT
	for _, account := range broker.Gateways {
		options.Gateways[account.Name] = account.Sensors
	}
	options.Embedded = func() (mqtt.BrokerOptions, error) {
		tls, err := c.LoadTLS("mqtt.tls", broker.TLS)
		return mqtt.BrokerOptions{Addr: broker.Listen, Users: broker.Users(), RelaxedSync: broker.RelaxedSync, TLS: tls}, err
	}
	if broker.Broker != "" {
		options.External = func() (mqtt.ClientOptions, error) {
			tls, err := c.LoadTLS("mqtt.tls", broker.TLS)
			return mqtt.ClientOptions{URL: broker.Broker, ClientID: broker.ClientID, Username: broker.Username, Password: broker.Password, TLS: tls}, err
		}
	}
	return options
}

func clusterOptions(c *config.Config, logger *slog.Logger) *service.Cluster {
	settings := c.Cluster
	if !settings.Enabled() {
		return nil
	}
	options := &service.Cluster{Name: settings.NameOrDefault(), Node: settings.Node, Members: settings.Names(), LogBytes: uint64(settings.LogMB) << 20}
	if settings.NATS.URL == "" {
		options.StartHub = c.StartHub
	} else {
		options.Connect = func() (*nats.Conn, error) { return c.ConnectNATS(logger) }
	}
	return options
}

// serviceConfig translates the settings that a reload can change.
func serviceConfig(c *config.Config, publish config.Publish) (service.Config, error) {
	receivers, err := c.Receivers(publish)
	if err != nil {
		return service.Config{}, err
	}
	brokers := map[string]service.Broker{}
	for name, settings := range c.Brokers {
		connect := func(o mqtt.ClientOptions) (*mqtt.Client, error) {
			o.MaxMessageBytes = c.Limits.MaxMessageKB << 10
			return c.Connect(name, o)
		}
		brokers[name] = service.Broker{Connect: connect, Settings: settings}
	}
	httpRouter, err := c.HTTPRouter()
	return service.Config{
		Model: c.Model, Force: c.Force, Receivers: receivers, Polls: c.Polls, DutyDigest: c.DutyDigest(),
		Brokers: brokers, CheckBrokers: c.CheckBrokers, Routers: c.Routers, HTTPRouter: httpRouter,
	}, err
}
