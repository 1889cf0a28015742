package service

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/api/readiness"
	"github.com/sn-tgraph/sntgraph/sensors/mqtt"
)

// Ready names each broker from which a published reading would not be kept.
func (s *Service) Ready() error {
	if s.node != nil {
		if err := s.memberReady(); err != nil {
			return err
		}
	}
	brokers := slices.DeleteFunc(s.Sources(), isPoll)
	if !slices.ContainsFunc(brokers, isDown) {
		return nil
	}
	if len(brokers) == 1 {
		return errors.New(brokers[0].Reason)
	}
	var states []string
	for _, broker := range brokers {
		states = append(states, "broker "+broker.Name+": "+cmp.Or(broker.Reason, "ready"))
	}
	return errors.New(strings.Join(states, "; "))
}

func isDown(source readiness.Source) bool { return !source.Ready }

// Sources returns the state of each broker and poll, as the member on duty sees it.
func (s *Service) Sources() []readiness.Source {
	sources := s.ownSources()
	if sources != nil || s.node == nil {
		return sources
	}
	sources = s.node.DutySources()
	if len(sources) == 0 {
		return []readiness.Source{{Name: MainBroker, Reason: "no member is reading the brokers yet"}}
	}
	return sources
}

// ownSources returns nil while off duty.
func (s *Service) ownSources() (sources []readiness.Source) {
	feeds := *s.feeds.Load()
	if len(feeds) == 0 {
		return nil
	}
	for _, name := range slices.Sorted(maps.Keys(feeds)) {
		source := readiness.Source{Name: name, Ready: true}
		if err := feeds[name].Ready(); err != nil {
			source.Ready, source.Reason = false, err.Error()
		}
		warnings := s.notices.gaps(name)
		if client, isClient := feeds[name].Source.(*mqtt.Client); isClient {
			warnings = append(warnings, client.Warnings()...)
		}
		source.Warning = strings.Join(warnings, "; ")
		sources = append(sources, source)
	}
	return append(sources, s.pollSources()...)
}

// outages gives the reason for each broker or poll that is down, and says whether any broker is up.
func (s *Service) outages() (down monitor.Outages, listening bool) {
	down = monitor.Outages{}
	for name, f := range *s.feeds.Load() {
		if err := f.Ready(); err != nil {
			down[name] = err.Error()
		} else {
			listening = true
		}
	}
	for _, source := range s.pollSources() {
		if isDown(source) {
			down[source.Name] = source.Reason
		}
	}
	return down, listening
}
