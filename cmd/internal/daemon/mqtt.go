package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/cmd/internal/config"
	"github.com/sn-tgraph/sntgraph/sensors/mqtt"
	"github.com/sn-tgraph/sntgraph/sensors/payload"
	"github.com/sn-tgraph/sntgraph/sensors/payload/gateway"
)

// feed is one broker, and what reads its messages.
type feed struct {
	mqtt.Source
	name     string
	settings config.Broker
	embedded bool
	replies  chan mqtt.Message
	stop     func() error
	unstored *monitor.Ingest // decoding remembers things, so a batch is decoded only once

	mu     sync.Mutex // guards router
	router *gateway.Router
}

func (d *Daemon) startMQTT() error {
	routers, err := d.config.Routers()
	if err != nil {
		return err
	}
	main := &feed{name: config.MainBroker, router: routers[config.MainBroker], embedded: d.config.MQTT.Broker == ""}
	if main.Source, err = d.openMain(main.router.Filters()); err != nil {
		return err
	}
	d.source = main.Source
	d.run(main)
	d.feeds.Store(&map[string]*feed{main.name: main})
	d.closers = append(d.closers, func() (err error) {
		for _, f := range *d.feeds.Load() {
			err = errors.Join(err, f.stop())
		}
		return err
	})
	change, err := d.planSources(d.config)
	if err == nil {
		change.apply(context.Background())
	}
	return err
}

func (d *Daemon) openMain(filters []string) (mqtt.Source, error) {
	settings := d.config.MQTT
	tls, err := d.config.LoadTLS("mqtt.tls", settings.TLS)
	if err != nil {
		return nil, err
	}
	if settings.Broker != "" {
		return mqtt.Connect(mqtt.ClientOptions{
			URL: settings.Broker, ClientID: settings.ClientID, Username: settings.Username, Password: settings.Password, TLS: tls,
			Filters: filters, MaxMessageBytes: d.config.Limits.MaxMessageKB << 10, Dir: filepath.Join(d.dir, "session"), Logger: d.logger,
		})
	}
	if err := embeddable(filters); err != nil {
		return nil, err
	}
	broker, err := mqtt.Embed(mqtt.BrokerOptions{
		Addr: cmp.Or(settings.Listen, DefaultMQTT), Dir: filepath.Join(d.dir, "broker"), Filters: filters,
		Users: settings.Users(), MaxMessageBytes: d.config.Limits.MaxMessageKB << 10, RelaxedSync: settings.RelaxedSync, TLS: tls, Logger: d.logger,
	})
	if err != nil {
		return nil, fmt.Errorf("cannot start the MQTT broker (choose another address with --mqtt, or use your own with --broker): %w", err)
	}
	d.MQTT = broker.Addr()
	return broker, nil
}

func embeddable(filters []string) error {
	for _, filter := range filters {
		if strings.ContainsAny(filter, " \t\n\r\f\x7f") {
			return fmt.Errorf("the source's topic %q has white space, which the embedded broker does not allow", filter)
		}
	}
	return nil
}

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
	if err := embeddable(change.routers[config.MainBroker].Filters()); err != nil && current[config.MainBroker].embedded {
		return nil, err
	}
	for _, name := range next.BrokerNames() {
		if current[name] != nil {
			continue
		}
		f := &feed{name: name, settings: next.Brokers[name], router: change.routers[name]}
		f.Source, err = next.Connect(name, mqtt.ClientOptions{Filters: f.router.Filters(), MaxMessageBytes: next.Limits.MaxMessageKB << 10, Dir: filepath.Join(d.dir, "sessions", name), Logger: d.logger.With("name", name)})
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
	sources := d.sources()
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

func (d *Daemon) sources() (sources []api.Source) {
	feeds := *d.feeds.Load()
	for _, name := range slices.Sorted(maps.Keys(feeds)) {
		s := api.Source{Name: name, Ready: true}
		if err := feeds[name].Ready(); err != nil {
			s.Ready, s.Reason = false, err.Error()
		}
		sources = append(sources, s)
	}
	return sources
}

// listening reports whether any broker is heard. One that is down must not stop
// the watch on the others' sensors.
func (d *Daemon) listening() bool {
	for _, f := range *d.feeds.Load() {
		if f.Ready() == nil {
			return true
		}
	}
	return false
}

func (d *Daemon) run(f *feed) {
	f.replies = make(chan mqtt.Message, 1024)
	stopReplying := background(func(ctx context.Context) { d.reply(ctx, f) })
	f.stop = func() error { return errors.Join(stopReplying(), f.Close()) }
	go func() {
		if err := f.Run(context.Background(), func(ctx context.Context, batch []mqtt.Message) error { return d.store(ctx, f, batch) }); err != nil {
			d.fail(err)
		}
	}()
}

// reply publishes apart from the sink, which must not wait on the broker that waits on it.
func (d *Daemon) reply(ctx context.Context, f *feed) {
	for {
		select {
		case <-ctx.Done():
			return
		case m := <-f.replies:
			attempt, cancel := context.WithTimeout(ctx, 10*time.Second)
			if err := f.Publish(attempt, m.Topic, m.Payload); err != nil && ctx.Err() == nil {
				d.logger.Warn("a Sparkplug node could not be asked for its births", "name", f.name, "error", err)
			}
			cancel()
		}
	}
}

// store is the sink of MQTT messages. One that cannot be read is recorded like
// any other, so that it is acknowledged and holds nothing up.
func (d *Daemon) store(ctx context.Context, f *feed, batch []mqtt.Message) error {
	if f.unstored == nil {
		f.unstored = f.decode(batch, d.Monitor.Zone())
	}
	_, err := d.Monitor.Apply(ctx, monitor.Command{Ingest: f.unstored})
	if err == nil {
		f.unstored = nil
	}
	return err
}

var errTooLarge = errors.New("the message is over the size limit")

func (f *feed) decode(batch []mqtt.Message, zone *time.Location) *monitor.Ingest {
	f.mu.Lock()
	defer f.mu.Unlock()
	in := &monitor.Ingest{Source: "MQTT"}
	for _, m := range batch {
		switch arrived := allen.At(m.Arrived); {
		case !f.embedded && f.router.IsCopy(m.Topic, m.Payload, arrived):
		case m.TooLarge:
			in.Add(m.Topic, nil, payload.Result{Problems: []error{errTooLarge}})
		default:
			decoded := f.router.Decode(m.Topic, m.Payload, payload.Context{Arrived: arrived, Retained: m.Retained, Zone: zone})
			if in.Add(m.Topic, m.Payload, decoded.Result); decoded.ReplyTopic != "" {
				select {
				case f.replies <- mqtt.Message{Topic: decoded.ReplyTopic, Payload: decoded.Reply}:
				default: // it will be asked for again
				}
			}
		}
	}
	if f.name != config.MainBroker {
		in.Source += " (" + f.name + ")"
		for i := range in.Rejected {
			in.Rejected[i].Source += " (" + f.name + ")"
		}
	}
	return in
}
