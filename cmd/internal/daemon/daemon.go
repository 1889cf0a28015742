// Package daemon wires a running monitor: the store, the broker, delivery and HTTP.
package daemon

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/api/notify"
	"github.com/sn-tgraph/sntgraph/cmd/internal/config"
	"github.com/sn-tgraph/sntgraph/sensors/mqtt"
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

	dir        string
	config     *config.Config
	logger     *slog.Logger
	source     mqtt.Source                      // the main broker
	feeds      atomic.Pointer[map[string]*feed] // every broker, by name
	tokens     atomic.Pointer[[]api.Token]
	localToken string
	failed     chan error
	closers    []func() error // run last first

	reloading    sync.Mutex // guards the rest
	receivers    map[string]notify.Receiver
	stopCouriers func() error
}

// Start starts a monitor on a data folder.
func Start(ctx context.Context, dir string, c *config.Config, logger *slog.Logger) (*Daemon, error) {
	d := &Daemon{dir: dir, config: c, logger: logger, failed: make(chan error, 1)}
	if err := d.start(ctx); err != nil {
		return nil, errors.Join(err, d.Close())
	}
	return d, nil
}

func (d *Daemon) start(ctx context.Context) error {
	receivers, err := d.config.Receivers(d.publish)
	if err := cmp.Or(err, d.config.CheckAccess()); err != nil {
		return err
	}
	if d.Monitor, err = monitor.Open(d.dir, d.config.MonitorOptions(d.logger)); err != nil {
		return err
	}
	d.closers = append(d.closers, d.Monitor.Close)
	if err := d.configure(ctx); err != nil {
		return err
	}
	if err := d.startMQTT(); err != nil {
		return err
	}
	d.deliverTo(receivers)
	d.closers = append(d.closers, d.stopDelivery, background(func(ctx context.Context) {
		d.Monitor.Run(ctx, d.listening)
	}))
	return cmp.Or(d.startHeartbeat(), d.startHTTP())
}

func (d *Daemon) startHeartbeat() error {
	settings := d.config.Heartbeat
	endpoint := notify.Endpoint{URL: settings.URL}
	if settings.URL == "" {
		return nil
	} else if endpoint.Validate() != nil || settings.Every < 0 {
		return errors.New("the heartbeat needs a url that starts with http:// or https://, and an every that is not negative")
	}
	d.closers = append(d.closers, background(func(ctx context.Context) {
		notify.Heartbeat(ctx, endpoint, cmp.Or(settings.Every.Std(), time.Minute), func() error { return cmp.Or(d.Monitor.Fault(), d.ready()) }, d.logger)
	}))
	return nil
}

func (d *Daemon) configure(ctx context.Context) error {
	if d.config.Model != nil {
		_, err := d.Monitor.Apply(ctx, monitor.Command{Configure: d.config.Model})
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
func background(work func(context.Context)) (stop func() error) {
	ctx, cancel := context.WithCancel(context.Background())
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
func (d *Daemon) Wait(ctx context.Context) error {
	select {
	case <-ctx.Done():
		return nil
	case err := <-d.failed:
		return err
	case <-d.Monitor.Stopped():
		return d.Monitor.Fault()
	}
}

// Close stops taking input, then stops the rest.
func (d *Daemon) Close() (err error) {
	for _, closer := range slices.Backward(d.closers) {
		err = errors.Join(err, closer())
	}
	return err
}
