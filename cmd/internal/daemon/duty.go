package daemon

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/sn-tgraph/sntgraph/api/notify"
	"github.com/sn-tgraph/sntgraph/cmd/internal/config"
)

// duty is what a single monitor always does, and in a cluster one member at a
// time: reading the brokers, polling, delivering alerts and letting time pass.
type duty struct {
	ctx          context.Context
	closers      closers
	stopCouriers func() error
}

func (d *Daemon) beginDuty(ctx context.Context) error {
	d.reloading.Lock()
	defer d.reloading.Unlock()
	this := &duty{ctx: ctx, closers: closers{d.stopMQTT}}
	d.duty = this
	if err := d.startMQTT(); err != nil {
		d.duty = nil
		return errors.Join(err, d.stopMQTT())
	}
	d.setPolls()
	d.deliver()
	this.closers = append(this.closers, d.stopPolls, func() error { return this.stopCouriers() }, background(ctx, func(ctx context.Context) { d.Monitor.RunWithBrokers(ctx, d.outages) }))
	if settings := d.config.Heartbeat; settings.URL != "" {
		this.closers = append(this.closers, background(ctx, func(ctx context.Context) {
			notify.Heartbeat(ctx, notify.Endpoint{URL: settings.URL}, cmp.Or(settings.Every.Std(), time.Minute), func() error { return cmp.Or(d.Monitor.Fault(), d.Monitor.Stuck(), d.ready()) }, d.logger)
		}))
	}
	return nil
}

func (d *Daemon) endDuty() error {
	d.reloading.Lock()
	defer d.reloading.Unlock()
	this := d.duty
	if this == nil {
		return nil
	} else if d.duty = nil; d.node != nil {
		// The next member needs the sessions, and recording a last delivery may take long.
		this.closers = append(this.closers, d.stopMQTT)
	}
	return this.closers.run()
}

func (d *Daemon) deliver() {
	receivers, options := d.receivers, notify.Options{Logger: d.logger}
	if d.node != nil {
		options.Allowed = d.node.OnDuty
	}
	d.duty.stopCouriers = background(d.duty.ctx, func(ctx context.Context) { notify.Run(ctx, d.Monitor, receivers, options) })
}

func checkHeartbeat(settings config.Heartbeat) error {
	if settings.URL != "" && ((notify.Endpoint{URL: settings.URL}).Validate() != nil || settings.Every < 0) {
		return errors.New("the heartbeat needs a url that starts with http:// or https://, and an every that is not negative")
	}
	return nil
}
