package daemon

import (
	"cmp"
	"context"
	"errors"
	"reflect"

	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/api/notify"
)

// Reload reads the configuration again and applies it between two batches of
// readings. If it is refused, nothing changes.
func (d *Daemon) Reload(ctx context.Context) (warnings []string, err error) {
	d.reloading.Lock()
	defer d.reloading.Unlock()
	defer func() {
		if err != nil {
			d.logger.Error("the configuration was refused, and the old one stays", "error", err)
		} else {
			d.logger.Info("the configuration was reloaded", "warnings", warnings)
		}
	}()
	if d.config.File() == "" || d.stopCouriers == nil {
		return nil, errors.New("there is nothing to reload: the monitor has no configuration file, or is stopping")
	}
	next, err := d.config.Reread()
	if err != nil {
		return nil, err
	}
	listening := *next // as it would be, with the addresses and accounts that stay until a restart
	listening.HTTP.Listen, listening.HTTP.TLS, listening.MQTT = d.config.HTTP.Listen, d.config.HTTP.TLS, d.config.MQTT
	receivers, err := next.Receivers(d.publish)
	if err := cmp.Or(err, next.CheckAccess(), listening.CheckAccess()); err != nil {
		return nil, err
	}
	sources, err := d.planSources(next)
	if err != nil {
		return nil, err
	}
	// It must not be abandoned half way, with the model changed and the receivers not.
	if _, err := d.Monitor.Apply(context.WithoutCancel(ctx), monitor.Command{Configure: next.Model}); err != nil {
		return nil, errors.Join(err, sources.abandon())
	}
	next.Warnings = append(next.Warnings, sources.apply(context.WithoutCancel(ctx))...)
	err = d.stopCouriers()
	d.deliverTo(receivers)
	d.setTokens(next.HTTP.Tokens)
	if next.HTTP.Tokens = d.config.HTTP.Tokens; !reflect.DeepEqual([]any{next.HTTP, next.MQTT, next.Limits, next.Heartbeat}, []any{d.config.HTTP, d.config.MQTT, d.config.Limits, d.config.Heartbeat}) {
		next.Warnings = append(next.Warnings, "changes under http (other than tokens), mqtt, limits and heartbeat take effect at the next start")
	}
	return next.Warnings, err
}

func (d *Daemon) deliverTo(receivers map[string]notify.Receiver) {
	d.receivers = receivers
	d.stopCouriers = background(func(ctx context.Context) { notify.Run(ctx, d.Monitor, receivers, notify.Options{Logger: d.logger}) })
}

func (d *Daemon) stopDelivery() error {
	d.reloading.Lock()
	defer d.reloading.Unlock()
	stop := d.stopCouriers
	d.stopCouriers = nil
	return stop()
}

func (d *Daemon) currentReceivers() map[string]notify.Receiver {
	d.reloading.Lock()
	defer d.reloading.Unlock()
	return d.receivers
}

func (d *Daemon) publish(ctx context.Context, topic string, payload []byte) error {
	return d.source.Publish(ctx, topic, payload)
}
