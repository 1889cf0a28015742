package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/cmd/internal/config"
	"github.com/sn-tgraph/sntgraph/sensors/mqtt"
	"github.com/sn-tgraph/sntgraph/sensors/payload/gateway"
)

// sourceChange is a checked change of sources and brokers. It is then applied or abandoned.
type sourceChange struct {
	d       *Daemon
	next    *config.Config
	routers map[string]*gateway.Router
	added   map[string]*feed
}

func (d *Daemon) planSources(next *config.Config) (_ *sourceChange, err error) {
	change, current := &sourceChange{d: d, next: next, added: map[string]*feed{}}, *d.feeds.Load()
	if change.routers, err = next.Routers(); err != nil {
		return nil, err
	}
	if d.duty == nil {
		return change, next.CheckBrokers()
	}
	for _, name := range next.BrokerNames() {
		id, formerly, err := d.shareSession(name, change.routers[name].Filters())
		if err != nil {
			return nil, errors.Join(err, change.abandon())
		} else if current[name] != nil {
			continue
		}
		f := &feed{name: name, settings: next.Brokers[name], router: change.routers[name]}
		f.Source, err = next.Connect(name, mqtt.ClientOptions{
			ClientID: id, Formerly: formerly, Filters: f.router.Filters(), MaxMessageBytes: next.Limits.MaxMessageKB << 10, Dir: d.sessionDir(name), Logger: d.logger.With("name", name),
			OnSessionLost: func() { d.notices.gap(name) },
		})
		if err != nil {
			return nil, errors.Join(err, change.abandon())
		}
		change.added[name] = f
	}
	return change, nil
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
		c.d.run(f)
	}
	for name, f := range *c.d.feeds.Load() {
		var err error
		if router := c.routers[name]; router == nil {
			err = f.stop()
		} else if feeds[name], err = f, f.reroute(ctx, router); f.settings != c.next.Brokers[name] {
			err = errors.Join(err, errors.New("its changed settings take effect at the next start"))
		}
		if err != nil {
			warnings = append(warnings, fmt.Sprintf("broker %s: %v", name, err))
		}
	}
	c.d.feeds.Store(&feeds)
	slices.Sort(warnings)
	return warnings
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

// ready names each broker from which a published reading would not be kept.
func (d *Daemon) ready() error {
	if d.node != nil {
		if err := d.memberReady(); err != nil {
			return err
		}
	}
	sources := slices.DeleteFunc(d.sources(), isPoll)
	if !slices.ContainsFunc(sources, func(s api.Source) bool { return !s.Ready }) {
		return nil
	} else if len(sources) == 1 {
		return errors.New(sources[0].Reason)
	}
	var states []string
	for _, s := range sources {
		states = append(states, "broker "+s.Name+": "+cmp.Or(s.Reason, "ready"))
	}
	return errors.New(strings.Join(states, "; "))
}

// sources is ownSources, or what the member on duty says of its own.
func (d *Daemon) sources() []api.Source {
	sources := d.ownSources()
	if sources != nil || d.node == nil {
		return sources
	}
	sources = d.node.DutySources()
	if len(sources) == 0 {
		return []api.Source{{Name: config.MainBroker, Reason: "no member is reading the brokers yet"}}
	}
	return sources
}

func (d *Daemon) ownSources() (sources []api.Source) {
	feeds := *d.feeds.Load()
	if len(feeds) == 0 {
		return nil // it is not on duty
	}
	for _, name := range slices.Sorted(maps.Keys(feeds)) {
		s := api.Source{Name: name, Ready: true}
		if err := feeds[name].Ready(); err != nil {
			s.Ready, s.Reason = false, err.Error()
		}
		warnings := d.notices.gaps(name)
		if client, is := feeds[name].Source.(*mqtt.Client); is {
			warnings = append(warnings, client.Warnings()...)
		}
		s.Warning = strings.Join(warnings, "; ")
		sources = append(sources, s)
	}
	return append(sources, d.pollSources()...)
}

// outages says why each broker or poll that is not heard is not, and whether any broker is.
func (d *Daemon) outages() (down monitor.Outages, listening bool) {
	down = monitor.Outages{}
	for name, f := range *d.feeds.Load() {
		if err := f.Ready(); err != nil {
			down[name] = err.Error()
		} else {
			listening = true
		}
	}
	for _, s := range d.pollSources() {
		if !s.Ready {
			down[s.Name] = s.Reason
		}
	}
	return down, listening
}
