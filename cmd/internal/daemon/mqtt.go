package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sensors/mqtt"
	"github.com/sn-tgraph/sntgraph/sensors/payload"
)

func (d *Daemon) startMQTT() error {
	settings, filters := d.config.MQTT, []string{payload.DefaultFilter}
	tls, err := d.config.LoadTLS("mqtt.tls", settings.TLS)
	if err != nil {
		return err
	}
	if settings.Broker != "" {
		d.source, err = mqtt.Connect(mqtt.ClientOptions{
			URL: settings.Broker, ClientID: settings.ClientID, Username: settings.Username, Password: settings.Password, TLS: tls,
			Filters: filters, Dir: filepath.Join(d.dir, "session"), Logger: d.logger,
		})
		if err != nil {
			return err
		}
	} else {
		broker, err := mqtt.Embed(mqtt.BrokerOptions{
			Addr: cmp.Or(settings.Listen, DefaultMQTT), Dir: filepath.Join(d.dir, "broker"), Filters: filters,
			RelaxedSync: settings.RelaxedSync, TLS: tls, Logger: d.logger,
		})
		if err != nil {
			return fmt.Errorf("cannot start the MQTT broker (choose another address with --mqtt, or use your own with --broker): %w", err)
		}
		d.source, d.MQTT = broker, broker.Addr()
	}
	d.closers = append(d.closers, d.source.Close)
	go func() {
		if err := d.source.Run(context.Background(), d.store); err != nil {
			d.fail(err)
		}
	}()
	return nil
}

// store is the sink of MQTT messages. One that cannot be read is recorded like
// any other, so that it is acknowledged and holds nothing up.
func (d *Daemon) store(ctx context.Context, batch []mqtt.Message) error {
	in, zone := &monitor.Ingest{Source: "MQTT"}, d.Monitor.Zone()
	for _, m := range batch {
		decoded := payload.Result{Problems: []error{errTooLarge}}
		if !m.TooLarge {
			decoded = payload.Decode(m.Topic, m.Payload, payload.Context{Arrived: allen.At(m.Arrived), Retained: m.Retained, Zone: zone})
		}
		in.Add(m.Topic, m.Payload, decoded)
	}
	_, err := d.Monitor.Apply(ctx, monitor.Command{Ingest: in})
	return err
}

var errTooLarge = errors.New("the message is over the size limit")
