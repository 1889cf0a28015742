package daemon

import (
	"cmp"
	"context"
	"errors"
	"reflect"
	"slices"

	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/api/notify"
	"github.com/sn-tgraph/sntgraph/cmd/internal/config"
)

// Reload reads the configuration again and applies it between two batches of
// readings. If it is refused, nothing changes.
func (d *Daemon) Reload(ctx context.Context) ([]string, error) { return d.reload(ctx, false) }

func (d *Daemon) forceReload(ctx context.Context) ([]string, error) { return d.reload(ctx, true) }

// checkLosses refuses what looks like a slip.
func (d *Daemon) checkLosses(next *config.Config, forced bool) error {
	s := d.Monitor.State()
	defer s.Close()
	if forced || next.Model == nil {
		return nil
	}
	return next.Model.Network.Shrinks(s.Model.Network)
}

func (d *Daemon) reload(ctx context.Context, forced bool) (warnings []string, err error) {
	d.reloading.Lock()
	defer d.reloading.Unlock()
	defer func() {
		if err != nil {
			d.logger.Error("the configuration was refused, and the old one stays", "error", err)
		} else {
			d.logger.Info("the configuration was reloaded", "warnings", warnings)
		}
	}()
	if d.config.File() == "" || d.stopping {
		return nil, errors.New("there is nothing to reload: the monitor has no configuration file, or is stopping")
	}
	next, err := d.config.Reread()
	if err != nil {
		return nil, err
	}
	listening := *next // as it would be, with the addresses and accounts that stay until a restart
	listening.HTTP.Listen, listening.HTTP.TLS, listening.MQTT = d.config.HTTP.Listen, d.config.HTTP.TLS, d.config.MQTT
	receivers, err := next.Receivers(d.publish)
	if err := cmp.Or(err, next.CheckAccess(), listening.CheckAccess(), d.checkLosses(next, forced)); err != nil {
		return nil, err
	}
	sources, err := d.planSources(next)
	if err != nil {
		return nil, err
	}
	// What is queued for a receiver that has moved must not go to its old address.
	if d.duty != nil && moves(d.latest, next) {
		_ = d.duty.stopCouriers() // which cannot fail
	}
	defer d.redeliver()
	d.setConfiguration(next)
	if d.node != nil { // where a change that is abandoned may yet be made
		ctx = context.WithoutCancel(ctx)
	}
	outcome, err := d.Monitor.Apply(ctx, monitor.Command{Configure: next.Model})
	if err != nil {
		d.setConfiguration(d.latest)
		return nil, errors.Join(err, sources.abandon())
	}
	d.latest, d.receivers = next, receivers
	next.Warnings = append(next.Warnings, outcome.Warnings()...)
	if d.duty != nil {
		next.Warnings = append(next.Warnings, sources.apply(context.WithoutCancel(ctx))...)
		d.setPolls()
	}
	d.setTokens(next.HTTP.Tokens)
	d.posted.configure(next)
	d.basemap.Store(&next.Map)
	if !reflect.DeepEqual(fixed(next), fixed(d.config)) {
		next.Warnings = append(next.Warnings, "changes under http (other than tokens and influx), mqtt, limits, heartbeat and cluster take effect at the next start")
	}
	return next.Warnings, nil
}

// moves reports whether a receiver keeps its name and changes its address.
func moves(old, next *config.Config) bool {
	return slices.ContainsFunc(old.Model.Routes, func(was monitor.Route) bool {
		return slices.ContainsFunc(next.Model.Routes, func(r monitor.Route) bool { return r.Receiver == was.Receiver && r.Expanded != was.Expanded })
	})
}

func (d *Daemon) redeliver() {
	if d.duty != nil {
		_ = d.duty.stopCouriers() // which cannot fail
		d.deliver()
	}
}

func (d *Daemon) currentReceivers() map[string]notify.Receiver {
	d.reloading.Lock()
	defer d.reloading.Unlock()
	return d.receivers
}

// fixed returns the settings that only a start takes up.
func fixed(c *config.Config) []any {
	broker := c.MQTT
	broker.DefaultTopic = nil
	return []any{c.HTTP.Listen, c.HTTP.Hosts, c.HTTP.TLS, broker, c.Limits, c.Heartbeat, c.Cluster}
}
