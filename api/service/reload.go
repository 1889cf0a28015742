package service

import (
	"cmp"
	"context"
	"errors"

	"github.com/sn-tgraph/sntgraph/api/monitor"
)

// ErrNotRunning refuses a call before a service has started, or while it closes or reopens its store.
var ErrNotRunning = errors.New("the monitor is not running")

// Reload applies a configuration between two batches of readings, and returns
// warnings about it. If it is refused, nothing changes.
func (s *Service) Reload(ctx context.Context, next Config) (warnings []string, _ error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.running {
		return nil, ErrNotRunning
	}
	if next.Model == nil {
		return nil, errors.New("a reload needs a model")
	}
	if err := cmp.Or(next.validate(), s.checkLosses(&next)); err != nil {
		return nil, err
	}
	sources, err := s.planSources(&next)
	if err != nil {
		return nil, err
	}
	if s.duty != nil {
		// What is queued for a receiver that has moved must not go to its old address.
		if movesReceiver(s.latest.Model, next.Model) {
			s.duty.stopDelivery()
		}
		defer s.restartDelivery()
	}
	outcome, err := s.applyModel(ctx, &next)
	if err != nil {
		return nil, errors.Join(err, sources.abandon())
	}
	s.latest = &next
	warnings = outcome.Warnings()
	if s.duty != nil {
		warnings = append(warnings, sources.apply(context.WithoutCancel(ctx))...)
		s.setPolls()
	}
	s.posted.setRouter(next.HTTPRouter)
	return warnings, nil
}

// checkLosses refuses a model that removes so much of the network that it looks like a mistake.
func (s *Service) checkLosses(next *Config) error {
	if next.Force || next.Model == nil {
		return nil
	}
	state := s.monitor.State()
	defer state.Close()
	return next.Model.Network.Shrinks(state.Model.Network)
}

func (s *Service) applyModel(ctx context.Context, next *Config) (monitor.Outcome, error) {
	command := monitor.Command{Configure: next.Model}
	if s.node == nil {
		return s.monitor.Apply(ctx, command)
	}
	s.announce(next)
	// In a cluster a change that is abandoned may yet be made, so its outcome is awaited.
	outcome, err := s.monitor.Apply(context.WithoutCancel(ctx), command)
	if err != nil {
		s.announce(s.latest)
	}
	return outcome, err
}

// movesReceiver reports whether a receiver keeps its name and changes its address.
func movesReceiver(old, next *monitor.Model) bool {
	if old == nil {
		return false
	}
	for _, was := range old.Routes {
		for _, route := range next.Routes {
			if route.Receiver == was.Receiver && route.Expanded != was.Expanded {
				return true
			}
		}
	}
	return false
}

func (s *Service) restartDelivery() {
	s.duty.stopDelivery()
	s.startDelivery()
}
