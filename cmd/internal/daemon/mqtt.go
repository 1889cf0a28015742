package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/sn-tgraph/sntgraph/cmd/internal/config"
	"github.com/sn-tgraph/sntgraph/sensors/mqtt"
	"github.com/sn-tgraph/sntgraph/sensors/payload"
)

const defaultFilter = "sensors/+/+"

func (d *Daemon) startMQTT() error {
	routers, err := d.latest.Routers()
	if err != nil {
		return err
	}
	main := &feed{name: config.MainBroker, router: routers[config.MainBroker], embedded: d.config.MQTT.Broker == ""}
	main.limits = map[string]*payload.Allowed{}
	for _, account := range d.config.MQTT.Gateways {
		main.limits[account.Name] = account.Sensors
	}
	if main.Source, err = d.openMain(main.router.Filters()); err != nil {
		return err
	}
	d.run(main)
	d.feeds.Store(&map[string]*feed{main.name: main})
	change, err := d.planSources(d.latest)
	if err == nil {
		change.apply(d.duty.ctx)
	}
	return err
}

func (d *Daemon) stopMQTT() (err error) {
	for _, f := range *d.feeds.Swap(new(map[string]*feed)) {
		err = errors.Join(err, f.stop())
	}
	return err
}

func (d *Daemon) openMain(filters []string) (mqtt.Source, error) {
	if d.config.MQTT.Broker != "" {
		options, err := d.ownBroker()
		if err != nil {
			return nil, err
		}
		id, formerly, err := d.shareSession(config.MainBroker, filters)
		if err != nil {
			return nil, err
		}
		options.ClientID, options.Filters, options.Formerly = cmp.Or(d.config.MQTT.ClientID, id), filters, formerly
		options.Optional, options.OnSessionLost = []string{defaultFilter}, func() { d.notices.gap(config.MainBroker) }
		return mqtt.Connect(options)
	} else if d.hub != nil {
		return d.hub.Source(filters, d.Monitor.Place().Cursor)
	}
	options, err := d.embeddedBroker()
	if err != nil {
		return nil, err
	}
	options.Filters, options.Direct = filters, true
	broker, err := mqtt.Embed(options)
	if err != nil {
		return nil, fmt.Errorf("cannot start the MQTT broker (choose another address with --mqtt, or use your own with --broker): %w", err)
	}
	d.MQTT = broker.Addr()
	return broker, nil
}

// ownBroker says how to reach the user's main broker.
func (d *Daemon) ownBroker() (mqtt.ClientOptions, error) {
	settings := d.config.MQTT
	tls, err := d.config.LoadTLS("mqtt.tls", settings.TLS)
	return mqtt.ClientOptions{
		URL: settings.Broker, Username: settings.Username, Password: settings.Password, TLS: tls,
		MaxMessageBytes: d.config.Limits.MaxMessageKB << 10, Dir: d.sessionDir(config.MainBroker), Logger: d.logger,
	}, err
}

func (d *Daemon) embeddedBroker() (mqtt.BrokerOptions, error) {
	settings := d.config.MQTT
	tls, err := d.config.LoadTLS("mqtt.tls", settings.TLS)
	return mqtt.BrokerOptions{
		Addr: cmp.Or(settings.Listen, DefaultMQTT), Dir: filepath.Join(d.dir, "broker"),
		Users: settings.Users(), MaxMessageBytes: d.config.Limits.MaxMessageKB << 10, RelaxedSync: settings.RelaxedSync, TLS: tls, Logger: d.logger,
		OnRefusal: d.notices.refusal,
	}, err
}

func (d *Daemon) sessionDir(broker string) string {
	if broker == config.MainBroker {
		return filepath.Join(d.dir, "session")
	}
	return filepath.Join(d.dir, "sessions", broker)
}

// publish sends to the main broker, also from a member that is not on duty.
func (d *Daemon) publish(ctx context.Context, topic string, payload []byte) error {
	if main := (*d.feeds.Load())[config.MainBroker]; main != nil {
		return main.Publish(ctx, topic, payload)
	} else if d.config.MQTT.Broker == "" && d.hub != nil {
		return d.hub.Publish(ctx, topic, payload)
	}
	options, err := d.ownBroker()
	if err != nil {
		return err
	}
	return config.PublishTo(options)(ctx, topic, payload)
}
