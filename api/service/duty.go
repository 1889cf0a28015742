package service

import (
	"cmp"
	"context"
	"errors"

	"github.com/sn-tgraph/sntgraph/api/notify"
)

// duty is what a single monitor always does, and in a cluster one member at a
// time: reading the brokers, polling, delivering alerts and letting time pass.
type duty struct {
	ctx          context.Context
	closers      closers
	stopDelivery func() // which a reload replaces
}

func (s *Service) beginDuty(ctx context.Context) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	d := &duty{ctx: ctx}
	s.duty = d
	if err := s.startFeeds(); err != nil {
		s.duty = nil
		return errors.Join(err, s.stopFeeds())
	}
	d.closers.add(s.stopFeeds)
	s.setPolls()
	d.closers.addStop(s.polls.Stop)
	s.startDelivery()
	d.closers.addStop(func() { d.stopDelivery() })
	d.closers.run(ctx, func(ctx context.Context) { s.monitor.RunWithBrokers(ctx, s.outages) })
	if s.options.Heartbeat.URL != "" {
		d.closers.run(ctx, s.sendHeartbeats)
	}
	return nil
}

func (s *Service) endDuty() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	d := s.duty
	if d == nil {
		return nil
	}
	s.duty = nil
	if s.node != nil {
		// The feeds go first: the next member needs the sessions, and recording a last delivery may take long.
		d.closers.add(s.stopFeeds)
	}
	return d.closers.close()
}

func (s *Service) startDelivery() {
	receivers, options := s.latest.Receivers, notify.Options{Logger: s.logger}
	if s.node != nil {
		options.Allowed = s.node.OnDuty
	}
	s.duty.stopDelivery = inBackground(s.duty.ctx, func(ctx context.Context) { notify.Run(ctx, s.monitor, receivers, options) })
}

func (s *Service) sendHeartbeats(ctx context.Context) {
	settings := s.options.Heartbeat
	ready := func() error { return cmp.Or(s.monitor.Fault(), s.monitor.Stuck(), s.Ready()) }
	notify.Heartbeat(ctx, notify.Endpoint{URL: settings.URL}, settings.Every, ready, s.logger)
}
