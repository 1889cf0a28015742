package service

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"

	"github.com/sn-tgraph/sntgraph/sensors/mqtt"
)

const defaultFilter = "sensors/+/+"

// startFeeds reads the main broker, and then adds the others as a reload would.
func (s *Service) startFeeds() error {
	routers, err := s.latest.newRouters()
	if err != nil {
		return err
	}
	main := &feed{name: MainBroker, router: routers[MainBroker], embedded: s.embedsBroker(), limits: s.options.Gateways}
	if main.Source, err = s.openMain(main.router.Filters()); err != nil {
		return err
	}
	s.startFeed(main)
	s.feeds.Store(&map[string]*feed{MainBroker: main})
	change, err := s.planSources(s.latest)
	if err != nil {
		return err
	}
	change.apply(s.duty.ctx)
	return nil
}

func (s *Service) stopFeeds() (err error) {
	for _, f := range *s.feeds.Swap(new(map[string]*feed)) {
		err = errors.Join(err, f.stop())
	}
	return err
}

func (s *Service) embedsBroker() bool { return s.options.External == nil }

func (s *Service) openMain(filters []string) (mqtt.Source, error) {
	switch {
	case !s.embedsBroker():
		return s.connectMain(filters)
	case s.hub != nil:
		return s.hub.Source(filters, s.monitor.Place().Cursor)
	}
	options, err := s.embeddedOptions()
	if err != nil {
		return nil, err
	}
	options.Filters, options.Direct = filters, true
	broker, err := mqtt.Embed(options)
	if err != nil {
		return nil, fmt.Errorf("cannot start the MQTT broker (choose another address with --mqtt, or use your own with --broker): %w", err)
	}
	s.brokerAddr = broker.Addr()
	return broker, nil
}

func (s *Service) connectMain(filters []string) (mqtt.Source, error) {
	options, err := s.externalOptions()
	if err != nil {
		return nil, err
	}
	id, formerly, err := s.shareSession(MainBroker, filters)
	if err != nil {
		return nil, err
	}
	options.ClientID = cmp.Or(options.ClientID, id)
	options.Filters, options.Formerly, options.Optional = filters, formerly, []string{defaultFilter}
	options.OnSessionLost = func() { s.notices.gap(MainBroker) }
	return mqtt.Connect(options)
}

func (s *Service) externalOptions() (mqtt.ClientOptions, error) {
	options, err := s.options.External()
	options.Dir, options.MaxMessageBytes, options.Logger = s.sessionDir(MainBroker), s.options.MaxMessageBytes, s.logger
	return options, err
}

func (s *Service) embeddedOptions() (options mqtt.BrokerOptions, err error) {
	if s.options.Embedded != nil {
		options, err = s.options.Embedded()
	}
	options.Addr = cmp.Or(options.Addr, mqtt.DefaultAddr)
	options.Dir, options.MaxMessageBytes, options.Logger = s.brokerDir(), s.options.MaxMessageBytes, s.logger
	options.OnRefusal = s.notices.refusal
	return options, err
}

func (s *Service) brokerDir() string { return filepath.Join(s.options.Dir, "broker") }

func (s *Service) sessionDir(broker string) string {
	if broker == MainBroker {
		return filepath.Join(s.options.Dir, "session")
	}
	return filepath.Join(s.options.Dir, "sessions", broker)
}

// Publish sends to the main broker, also from a member that is not on duty.
func (s *Service) Publish(ctx context.Context, topic string, payload []byte) error {
	switch main := (*s.feeds.Load())[MainBroker]; {
	case main != nil:
		return main.Publish(ctx, topic, payload)
	case s.embedsBroker() && s.hub != nil:
		return s.hub.Publish(ctx, topic, payload)
	case s.embedsBroker():
		return ErrNotRunning
	}
	options, err := s.externalOptions()
	if err != nil {
		return err
	}
	options.ClientID = "" // under its own id, it would erase the session of the member on duty
	return mqtt.PublishOnce(ctx, options, mqtt.Message{Topic: topic, Payload: payload})
}
