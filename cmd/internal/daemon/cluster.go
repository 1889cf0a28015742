package daemon

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/api/cluster"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/cmd/internal/config"
	"github.com/sn-tgraph/sntgraph/sensors/mqtt"
)

// membership is the part of a daemon that only a cluster's member has.
type membership struct {
	conn          *nats.Conn
	hub           *mqtt.Hub // unless NATS is the user's own
	node          *cluster.Node
	configuration atomic.Pointer[cluster.Configuration]
	deafTurns     int // of duty, in a row, that ended for want of a broker
}

func (d *Daemon) startMember(ctx context.Context) error {
	settings := d.config.Cluster
	if settings.Node == "" {
		return fmt.Errorf("say which member of the cluster this is, with --node or cluster.node: one of %q", settings.Names())
	}
	bequest, err := d.settleEstate(ctx)
	if err == nil && d.conn == nil {
		err = d.connect()
	}
	if err != nil {
		return err
	}
	d.setConfiguration(d.latest)
	d.node, err = cluster.New(d.conn, d.Monitor, cluster.Options{
		Name: settings.NameOrDefault(), Node: settings.Node, Members: settings.Names(), Dir: d.dir, LogBytes: uint64(settings.LogMB) << 20, Logger: d.logger,
		Configuration: func() cluster.Configuration { return *d.configuration.Load() }, Duty: d.doDuty, Sources: d.ownSources, Bequest: bequest,
	})
	if err != nil {
		return err
	}
	d.closers = append(d.closers, background(context.Background(), d.watchHub), background(context.Background(), func(ctx context.Context) {
		if err := d.node.Run(ctx); err != nil {
			d.fail(err)
		}
	}))
	return nil
}

// connect also finds the faults in the settings of the brokers, which would otherwise wait for a turn of duty.
func (d *Daemon) connect() error {
	broker, err := d.embeddedBroker()
	if err := cmp.Or(err, d.config.CheckBrokers()); err != nil {
		return err
	}
	if _, err := d.planSources(d.config); err != nil {
		return err
	}
	if d.config.Cluster.NATS.URL != "" {
		d.conn, err = d.config.ConnectNATS(d.logger)
		return err
	}
	broker.Dir = filepath.Join(d.dir, "nats")
	if d.config.MQTT.Broker != "" {
		broker = mqtt.BrokerOptions{Dir: broker.Dir, Logger: d.logger}
	}
	if d.hub, err = d.config.StartHub(broker); err == nil {
		d.conn, d.MQTT = d.hub.Conn(), d.hub.Addr()
	}
	return err
}

func (d *Daemon) disconnect() error {
	if d.hub != nil {
		return d.hub.Close()
	} else if d.conn != nil {
		d.conn.Close()
	}
	return nil
}

// watchHub ends a member whose server cannot store, since only a new start mends that.
func (d *Daemon) watchHub(ctx context.Context) {
	for ticks := time.Tick(time.Second); d.hub != nil; {
		select {
		case <-ctx.Done():
			return
		case <-ticks:
		}
		if err := d.hub.Fault(); err != nil {
			d.fail(err)
		}
	}
}

func (d *Daemon) setConfiguration(c *config.Config) {
	if d.config.Cluster.Enabled() {
		d.configuration.Store(&cluster.Configuration{Model: c.Model, Digest: c.Model.Digest(), Settings: c.DutyDigest()})
	}
}

// A member that cannot use a broker for this long lets another try. The wait
// doubles with each turn, since the broker may be lost to them all.
const deafAfter = 20 * time.Second

func (d *Daemon) doDuty(ctx context.Context) error {
	ctx, end := context.WithCancel(ctx)
	err := d.beginDuty(ctx)
	for heard, ticks := time.Now(), time.Tick(time.Second); err == nil; {
		select {
		case <-ctx.Done():
			err = context.Cause(ctx)
		case <-ticks:
			sources := slices.DeleteFunc(d.ownSources(), isPoll)
			if i := slices.IndexFunc(sources, func(s api.Source) bool { return !s.Ready }); i < 0 {
				heard, d.deafTurns = time.Now(), 0
			} else if time.Since(heard) > deafAfter<<min(d.deafTurns, 5) {
				d.deafTurns, err = d.deafTurns+1, fmt.Errorf("broker %s: %s", sources[i].Name, sources[i].Reason)
			}
		}
	}
	end()
	return errors.Join(err, d.endDuty())
}

// settleEstate readies a single monitor's folder to found a cluster. It stores what its
// embedded broker still holds, and returns the ids of its sessions on the user's brokers.
func (d *Daemon) settleEstate(ctx context.Context) (clientIDs map[string]string, err error) {
	if d.Monitor.Blank() || d.Monitor.Place().Cluster != "" {
		return nil, nil
	}
	clientIDs = map[string]string{}
	for _, name := range d.config.BrokerNames() {
		if clientIDs[name], err = mqtt.SessionID(d.sessionDir(name)); err != nil {
			return nil, err
		}
	}
	broker := mqtt.BrokerOptions{Dir: filepath.Join(d.dir, "broker"), MaxMessageBytes: d.config.Limits.MaxMessageKB << 10, Logger: d.logger}
	if _, err := os.Stat(broker.Dir); err != nil {
		return clientIDs, nil
	}
	routers, err := d.config.Routers()
	if err != nil {
		return nil, err
	}
	f := &feed{name: config.MainBroker, router: routers[config.MainBroker], embedded: true}
	broker.Filters = f.router.Filters()
	return clientIDs, mqtt.Drain(ctx, broker, func(ctx context.Context, batch []mqtt.Message) error { return d.store(ctx, f, batch) })
}

// shareSession returns the id of the session that each member resumes in its turn,
// and every filter that any has used in it. A single monitor has neither.
func (d *Daemon) shareSession(broker string, filters []string) (clientID string, formerly []string, err error) {
	if d.node == nil || (broker == config.MainBroker && d.config.MQTT.Broker == "") {
		return "", nil, nil
	}
	id, inherited := d.node.Inheritance()
	formerly, err = d.node.Accumulate(d.duty.ctx, "filters."+broker, filters)
	return cmp.Or(inherited[broker], fmt.Sprintf("sntgraph%.7x", sha256.Sum256([]byte(id+broker)))), formerly, err
}

// memberReady adds to the node's own reasons.
func (d *Daemon) memberReady() error {
	if err := d.node.Ready(); err != nil {
		return err
	}
	if d.hub != nil {
		if err := d.hub.Ready(); err != nil {
			return err
		}
	}
	if !d.node.OnDuty() {
		return nil
	}
	s, own := d.Monitor.State(), d.configuration.Load().Model
	defer s.Close()
	for _, route := range s.Model.Routes {
		if !slices.ContainsFunc(own.Routes, func(r monitor.Route) bool { return r.Receiver == route.Receiver }) {
			return fmt.Errorf("this member delivers the alerts, and its configuration lacks the receiver %s: reload it", route.Receiver)
		}
	}
	return nil
}
