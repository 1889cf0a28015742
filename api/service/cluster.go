package service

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

	"github.com/sn-tgraph/sntgraph/api/cluster"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sensors/mqtt"
)

// membership is the part of a service that only a cluster's member has.
type membership struct {
	conn        *nats.Conn
	hub         *mqtt.Hub // unless NATS is the user's own
	node        *cluster.Node
	announced   atomic.Pointer[cluster.Configuration]
	failedTurns int // of duty, in a row, that ended for want of a broker
}

// Node returns the monitor's membership of its cluster, or nil. It is replaced with [Service.Monitor].
func (s *Service) Node() *cluster.Node { return s.node }

func (s *Service) startMember(ctx context.Context) error {
	if s.latest.Model == nil {
		return errors.New("a cluster's member needs a model")
	}
	clientIDs, err := s.prepareToFound(ctx)
	if err != nil {
		return err
	}
	if s.conn == nil {
		if err := s.connect(); err != nil {
			return err
		}
	}
	s.announce(s.latest)
	settings := s.options.Cluster
	s.node, err = cluster.New(s.conn, s.monitor, cluster.Options{
		Name: settings.Name, Node: settings.Node, Members: settings.Members, Dir: s.options.Dir, LogBytes: settings.LogBytes, Logger: s.logger,
		Configuration: func() cluster.Configuration { return *s.announced.Load() }, Duty: s.doDuty, Sources: s.ownSources, Bequest: clientIDs,
	})
	if err != nil {
		return err
	}
	if s.hub != nil {
		s.closers.run(context.Background(), s.watchHub)
	}
	s.closers.run(context.Background(), func(ctx context.Context) {
		if err := s.node.Run(ctx); err != nil {
			s.Fail(err)
		}
	})
	return nil
}

// connect also finds the faults in the settings of the brokers, which would otherwise wait for a turn of duty.
func (s *Service) connect() error {
	broker, err := s.embeddedOptions()
	if err != nil {
		return err
	}
	if _, err := s.planSources(s.latest); err != nil {
		return err
	}
	if s.options.Cluster.Connect != nil {
		s.conn, err = s.options.Cluster.Connect()
		return err
	}
	if !s.embedsBroker() {
		broker = mqtt.BrokerOptions{Logger: s.logger} // with no MQTT port
	}
	broker.Dir = filepath.Join(s.options.Dir, "nats")
	if s.hub, err = s.options.Cluster.StartHub(broker); err != nil {
		return err
	}
	s.conn, s.brokerAddr = s.hub.Conn(), s.hub.Addr()
	return nil
}

func (s *Service) disconnect() error {
	if s.hub != nil {
		return s.hub.Close()
	}
	if s.conn != nil {
		s.conn.Close()
	}
	return nil
}

// watchHub ends a member whose server cannot store, since only a new start mends that.
func (s *Service) watchHub(ctx context.Context) {
	ticks := time.Tick(time.Second)
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticks:
		}
		if err := s.hub.Fault(); err != nil {
			s.Fail(err)
		}
	}
}

// announce sets the configuration that this member reports to the others.
func (s *Service) announce(c *Config) {
	s.announced.Store(&cluster.Configuration{Model: c.Model, Digest: c.Model.Digest(), Settings: c.DutyDigest})
}

// doDuty is one turn of duty, which lasts until ctx ends or a broker has been down for too long.
func (s *Service) doDuty(ctx context.Context) error {
	ctx, cancel := context.WithCancel(ctx)
	err := s.beginDuty(ctx)
	if err == nil {
		err = s.watchBrokers(ctx)
	}
	cancel()
	return errors.Join(err, s.endDuty())
}

// A member that cannot use a broker for this long lets another try. The wait
// doubles with each turn, since the broker may be lost to them all.
const resignAfter = 20 * time.Second

// watchBrokers returns the reason to give up duty.
func (s *Service) watchBrokers(ctx context.Context) error {
	lastUp, ticks := time.Now(), time.Tick(time.Second)
	for {
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-ticks:
		}
		brokers := slices.DeleteFunc(s.ownSources(), isPoll)
		down := slices.IndexFunc(brokers, isDown)
		if down < 0 {
			lastUp, s.failedTurns = time.Now(), 0
		} else if time.Since(lastUp) > resignAfter<<min(s.failedTurns, 5) {
			s.failedTurns++
			return fmt.Errorf("broker %s: %s", brokers[down].Name, brokers[down].Reason)
		}
	}
}

// prepareToFound readies a single monitor's folder to found a cluster. It stores what its
// embedded broker still holds, and returns the ids of its sessions on the user's brokers.
func (s *Service) prepareToFound(ctx context.Context) (clientIDs map[string]string, err error) {
	if s.monitor.Blank() || s.monitor.Place().Cluster != "" {
		return nil, nil
	}
	clientIDs = map[string]string{}
	for _, name := range s.first.brokerNames() {
		if clientIDs[name], err = mqtt.SessionID(s.sessionDir(name)); err != nil {
			return nil, err
		}
	}
	if _, err := os.Stat(s.brokerDir()); err != nil {
		return clientIDs, nil
	}
	routers, err := s.first.newRouters()
	if err != nil {
		return nil, err
	}
	f := &feed{name: MainBroker, router: routers[MainBroker], embedded: true}
	broker := mqtt.BrokerOptions{Dir: s.brokerDir(), Filters: f.router.Filters(), MaxMessageBytes: s.options.MaxMessageBytes, Logger: s.logger}
	return clientIDs, mqtt.Drain(ctx, broker, func(ctx context.Context, batch []mqtt.Message) error { return s.store(ctx, f, batch) })
}

// shareSession returns the id of the session that each member resumes in its turn,
// and every filter that any has used in it. A single monitor has neither.
func (s *Service) shareSession(broker string, filters []string) (clientID string, formerly []string, err error) {
	if s.node == nil || (broker == MainBroker && s.embedsBroker()) {
		return "", nil, nil
	}
	clusterID, foundersIDs := s.node.Inheritance()
	formerly, err = s.node.Accumulate(s.duty.ctx, "filters."+broker, filters)
	return cmp.Or(foundersIDs[broker], fmt.Sprintf("sntgraph%.7x", sha256.Sum256([]byte(clusterID+broker)))), formerly, err
}

// memberReady adds to the node's own reasons.
func (s *Service) memberReady() error {
	if err := s.node.Ready(); err != nil {
		return err
	}
	if s.hub != nil {
		if err := s.hub.Ready(); err != nil {
			return err
		}
	}
	if !s.node.OnDuty() {
		return nil
	}
	state, own := s.monitor.State(), s.announced.Load().Model
	defer state.Close()
	for _, route := range state.Model.Routes {
		if !slices.ContainsFunc(own.Routes, func(r monitor.Route) bool { return r.Receiver == route.Receiver }) {
			return fmt.Errorf("this member delivers the alerts, and its configuration lacks the receiver %s: reload it", route.Receiver)
		}
	}
	return nil
}
