// Package daemon wires a running monitor: the store, the broker, delivery and HTTP.
package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/api/notify"
	"github.com/sn-tgraph/sntgraph/cmd/internal/config"
	"github.com/sn-tgraph/sntgraph/cmd/internal/remote"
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

	dir     string
	config  *config.Config
	logger  *slog.Logger
	source  mqtt.Source                      // the main broker
	feeds   atomic.Pointer[map[string]*feed] // every broker, by name
	failed  chan error
	closers []func() error // run last first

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
	if err != nil {
		return err
	}
	if d.Monitor, err = monitor.Open(d.dir, monitor.Options{Logger: d.logger}); err != nil {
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
	return d.startHTTP()
}

func (d *Daemon) configure(ctx context.Context) error {
	if d.config.Model != nil {
		_, err := d.Monitor.Apply(ctx, monitor.Command{Configure: d.config.Model})
		return err
	}
	s := d.Monitor.State()
	defer s.Close()
	if len(s.Model.Routes) > 0 {
		return errors.New("this data folder has receivers of alerts, whose addresses only the configuration holds: give --config")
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

func (d *Daemon) startHTTP() error {
	listener, err := net.Listen("tcp", cmp.Or(d.config.HTTP.Listen, DefaultHTTP))
	if err != nil {
		return fmt.Errorf("cannot serve HTTP (choose another address with --http): %w", err)
	}
	options := d.config.APIOptions(d.logger)
	closing := make(chan struct{})
	options.Ready, options.Reload, options.Receivers, options.Closing = d.ready, d.Reload, d.currentReceivers, closing
	requests, abandon := context.WithCancel(context.Background())
	server := &http.Server{
		Handler: api.New(d.Monitor, options), BaseContext: func(net.Listener) context.Context { return requests },
		ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute, ErrorLog: slog.NewLogLogger(d.logger.Handler(), slog.LevelDebug),
	}
	go func() { d.fail(server.Serve(listener)) }()
	d.URL = "http://" + reachable(listener.Addr().(*net.TCPAddr))
	d.closers = append(d.closers, func() error {
		close(closing)
		// Requests under way get a moment to finish.
		grace, cancel := context.WithTimeout(context.Background(), 3*time.Second)
		defer cancel()
		_ = server.Shutdown(grace)
		abandon()
		return errors.Join(server.Close(), remote.Withdraw(d.dir))
	})
	return remote.Advertise(d.dir, remote.Address{URL: d.URL})
}

// reachable turns an address that means "every interface" into one that can be dialled.
func reachable(address *net.TCPAddr) string {
	if address.IP.IsUnspecified() {
		return (&net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: address.Port}).String()
	}
	return address.String()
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
