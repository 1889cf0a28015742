// Package daemon wires a running monitor: the store, the broker, delivery and HTTP.
package daemon

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sn-tgraph/sntgraph/api/cluster"
	"github.com/sn-tgraph/sntgraph/api/console"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/api/notify"
	"github.com/sn-tgraph/sntgraph/cmd/internal/config"
	"github.com/sn-tgraph/sntgraph/sensors/poll"
)

// Where a monitor listens unless it is told otherwise.
const (
	DefaultHTTP = "127.0.0.1:7480"
	DefaultMQTT = "127.0.0.1:1883"
)

// Daemon is a running monitor.
type Daemon struct {
	Monitor *monitor.Monitor
	URL     string // of the API
	MQTT    string // the embedded broker's address, if there is one

	dir         string
	config      *config.Config // as it was at the start
	logger      *slog.Logger
	clock       func() time.Time
	feeds       atomic.Pointer[map[string]*feed] // every broker, by name, while on duty
	tokens      atomic.Pointer[[]config.Token]
	basemap     atomic.Pointer[console.Background]
	posted      posted
	polls       poll.Group // while on duty
	notices     *notices
	localToken  string
	httpAddress string // once it is chosen
	failed      chan error
	closers     closers // of the monitor and all that uses it
	membership

	reloading sync.Mutex // guards the rest
	latest    *config.Config
	receivers map[string]notify.Receiver
	duty      *duty
	stopping  bool
}

// closers are run last first.
type closers []func() error

func (c *closers) run() (err error) {
	for _, closer := range slices.Backward(*c) {
		err = errors.Join(err, closer())
	}
	*c = nil
	return err
}

// Start starts a monitor on a data folder.
func Start(ctx context.Context, dir string, c *config.Config, logger *slog.Logger) (*Daemon, error) {
	return StartWithClock(ctx, dir, c, logger, time.Now)
}

// StartWithClock starts one whose present is what a clock says.
func StartWithClock(ctx context.Context, dir string, c *config.Config, logger *slog.Logger, clock func() time.Time) (_ *Daemon, err error) {
	d := &Daemon{dir: dir, config: c, latest: c, logger: logger, clock: clock, failed: make(chan error, 1), localToken: rand.Text(), notices: newNotices(logger)}
	d.posted.configure(c)
	d.feeds.Store(new(map[string]*feed))
	d.setTokens(c.HTTP.Tokens)
	d.basemap.Store(&c.Map)
	d.receivers, err = c.Receivers(d.publish)
	if err := cmp.Or(err, c.CheckAccess(), c.CheckCluster(), checkHeartbeat(c.Heartbeat)); err != nil {
		return nil, err
	}
	if err := d.start(ctx); err != nil {
		return nil, errors.Join(err, d.Close())
	}
	return d, nil
}

func (d *Daemon) start(ctx context.Context) error {
	if d.config.Cluster.Enabled() {
		if err := cluster.Install(d.dir); err != nil {
			return err
		}
	}
	options := d.config.MonitorOptions(d.logger)
	options.Clock = d.clock
	m, err := monitor.Open(d.dir, options)
	if err != nil {
		return err
	}
	d.Monitor, d.closers = m, append(d.closers, m.Close)
	if err := d.checkLosses(d.config, d.config.Force); err != nil {
		return err
	}
	if d.config.Cluster.Enabled() {
		err = d.startMember(ctx)
	} else if err = d.configure(ctx); err == nil {
		d.closers = append(d.closers, d.endDuty)
		err = d.beginDuty(context.Background())
	}
	if err != nil {
		return err
	}
	d.closers = append(d.closers, background(context.Background(), func(ctx context.Context) { d.notices.store(ctx, m) }))
	return d.startHTTP()
}

func (d *Daemon) configure(ctx context.Context) error {
	if d.Monitor.Place().Cluster != "" {
		return monitor.ErrMember
	} else if d.config.Model != nil {
		outcome, err := d.Monitor.Apply(ctx, monitor.Command{Configure: d.config.Model})
		for _, warning := range outcome.Warnings() {
			d.logger.Warn(warning)
		}
		return err
	}
	s := d.Monitor.State()
	defer s.Close()
	if len(s.Model.Routes) > 0 || s.Model.Gateways {
		return errors.New("this data folder has receivers of alerts or sources of readings, whose settings only the configuration holds: give --config")
	}
	return nil
}

// background runs work until it is stopped.
func background(ctx context.Context, work func(context.Context)) (stop func() error) {
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	running.Go(func() { work(ctx) })
	return func() error {
		cancel()
		running.Wait()
		return nil
	}
}

func (d *Daemon) fail(err error) {
	select {
	case d.failed <- err:
	default:
	}
}

// Wait returns when ctx ends, or with an error when the monitor cannot go on.
func (d *Daemon) Wait(ctx context.Context) (err error) {
	for err == nil {
		select {
		case <-ctx.Done():
			return nil
		case err = <-d.failed:
		case <-d.Monitor.Stopped():
			err = d.Monitor.Fault()
		}
		if errors.Is(err, cluster.ErrSnapshot) {
			err = d.restart(ctx)
		}
	}
	return err
}

// restart opens the store anew. The connection to NATS stays, since the others may depend on it.
func (d *Daemon) restart(ctx context.Context) error {
	d.setStopping(true)
	if err := d.closers.run(); err != nil {
		return err
	}
	defer d.setStopping(false)
	return d.start(ctx)
}

// setStopping waits for a reload that is under way.
func (d *Daemon) setStopping(stopping bool) {
	d.reloading.Lock()
	defer d.reloading.Unlock()
	d.stopping = stopping
}

// Close stops taking input, then stops the rest.
func (d *Daemon) Close() error {
	d.setStopping(true)
	return errors.Join(d.closers.run(), d.disconnect())
}
