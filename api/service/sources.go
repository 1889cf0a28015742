package service

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"

	"github.com/sn-tgraph/sntgraph/sensors/mqtt"
	"github.com/sn-tgraph/sntgraph/sensors/payload/gateway"
)

// sourceChange is a checked change of sources and brokers. It is then applied or abandoned.
type sourceChange struct {
	service *Service
	next    *Config
	routers map[string]*gateway.Router
	added   map[string]*feed // connected, but not yet read
}

func (s *Service) planSources(next *Config) (*sourceChange, error) {
	routers, err := next.newRouters()
	if err != nil {
		return nil, err
	}
	change := &sourceChange{service: s, next: next, routers: routers, added: map[string]*feed{}}
	if s.duty == nil {
		return change, next.checkBrokers()
	}
	for _, name := range next.brokerNames() {
		if err := change.prepare(name); err != nil {
			return nil, errors.Join(err, change.abandon())
		}
	}
	return change, nil
}

// prepare tells the cluster of a broker's filters, and connects to it if it is new.
func (c *sourceChange) prepare(name string) error {
	s, router := c.service, c.routers[name]
	id, formerly, err := s.shareSession(name, router.Filters())
	if err != nil {
		return err
	}
	if _, connected := (*s.feeds.Load())[name]; connected {
		return nil
	}
	broker := c.next.Brokers[name]
	client, err := broker.Connect(mqtt.ClientOptions{
		ClientID: id, Filters: router.Filters(), Formerly: formerly, Dir: s.sessionDir(name),
		MaxMessageBytes: s.options.MaxMessageBytes, Logger: s.logger.With("name", name),
		OnSessionLost: func() { s.notices.gap(name) },
	})
	if err != nil {
		return err
	}
	c.added[name] = &feed{Source: client, name: name, settings: broker.Settings, router: router}
	return nil
}

func (c *sourceChange) abandon() (err error) {
	for _, f := range c.added {
		err = errors.Join(err, f.Close())
	}
	return err
}

func (c *sourceChange) apply(ctx context.Context) (warnings []string) {
	feeds := maps.Clone(c.added)
	for _, f := range c.added {
		c.service.startFeed(f)
	}
	for name, f := range *c.service.feeds.Load() {
		var err error
		if c.routers[name] == nil {
			err = f.stop()
		} else {
			feeds[name] = f
			err = c.update(ctx, f)
		}
		if err != nil {
			warnings = append(warnings, fmt.Sprintf("broker %s: %v", name, err))
		}
	}
	c.service.feeds.Store(&feeds)
	slices.Sort(warnings)
	return warnings
}

// update changes what can be changed of a broker that stays connected.
func (c *sourceChange) update(ctx context.Context, f *feed) error {
	err := f.reroute(ctx, c.routers[f.name])
	if reflect.DeepEqual(f.settings, c.next.Brokers[f.name].Settings) {
		return err
	}
	return errors.Join(err, errors.New("its changed settings take effect at the next start"))
}

func (f *feed) reroute(ctx context.Context, router *gateway.Router) error {
	f.mu.Lock()
	old := f.router
	router.Succeed(old)
	f.router = router
	f.mu.Unlock()
	if slices.Equal(old.Filters(), router.Filters()) {
		return nil
	}
	return f.SetFilters(ctx, router.Filters())
}
