package service

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/sn-tgraph/sntgraph/api/cluster"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/api/notify"
	"github.com/sn-tgraph/sntgraph/sensors/poll"
)

// Service is a monitor with its sources and its delivery.
type Service struct {
	options Options
	logger  *slog.Logger
	first   *Config // as it was at the start
	monitor *monitor.Monitor
	closers closers // of the monitor and all that uses it
	failed  chan error

	feeds   atomic.Pointer[map[string]*feed] // every broker, by name, while on duty
	polls   poll.Group                       // while on duty
	posted  posted
	notices *notices
	membership

	mu         sync.Mutex // held throughout a reload or a change of duty; guards the rest
	latest     *Config
	duty       *duty  // nil while off duty
	brokerAddr string // of the embedded broker
	running    bool
}

// New returns a service that does nothing until [Service.Start]. Receivers may
// already be made with its [Service.Publish].
func New(o Options) *Service {
	o.Monitor.Logger = cmp.Or(o.Monitor.Logger, slog.Default())
	s := &Service{options: o, logger: o.Monitor.Logger, latest: new(Config), failed: make(chan error, 1), notices: newNotices(o.Monitor.Logger)}
	s.feeds.Store(new(map[string]*feed))
	s.posted.setRouter(nil)
	return s
}

// Start opens the store and runs the monitor until [Service.Close]. It is called
// once, and if it fails there is nothing to close.
func (s *Service) Start(ctx context.Context, c Config) error {
	if err := cmp.Or(s.options.validate(), c.validate()); err != nil {
		return err
	}
	s.first, s.latest = &c, &c
	s.posted.setRouter(c.HTTPRouter)
	if err := s.open(ctx); err != nil {
		return errors.Join(err, s.Close())
	}
	return nil
}

func (s *Service) open(ctx context.Context) error {
	begin := s.startSingle
	if s.options.Cluster != nil {
		begin = s.startMember
		if err := cluster.Install(s.options.Dir); err != nil {
			return err
		}
	}
	m, err := monitor.Open(s.options.Dir, s.options.Monitor)
	if err != nil {
		return err
	}
	s.monitor = m
	s.closers.add(m.Close)
	if err := s.checkLosses(s.latest); err != nil {
		return err
	}
	if err := begin(ctx); err != nil {
		return err
	}
	s.closers.run(context.Background(), func(ctx context.Context) { s.notices.store(ctx, m) })
	s.setRunning(true)
	if s.options.Serve == nil {
		return nil
	}
	stop, err := s.options.Serve()
	if err != nil {
		return err
	}
	s.closers.add(stop)
	return nil
}

func (s *Service) startSingle(ctx context.Context) error {
	if s.monitor.Place().Cluster != "" {
		return monitor.ErrMember
	}
	if err := s.applyFirstModel(ctx); err != nil {
		return err
	}
	s.closers.add(s.endDuty)
	return s.beginDuty(context.Background())
}

func (s *Service) applyFirstModel(ctx context.Context) error {
	if s.first.Model != nil {
		outcome, err := s.monitor.Apply(ctx, monitor.Command{Configure: s.first.Model})
		for _, warning := range outcome.Warnings() {
			s.logger.Warn(warning)
		}
		return err
	}
	state := s.monitor.State()
	defer state.Close()
	if len(state.Model.Routes) > 0 || state.Model.Gateways {
		return errors.New("this data folder has receivers of alerts or sources of readings, whose settings only the configuration holds: give --config")
	}
	return nil
}

// Monitor returns the running monitor. A cluster's member gets a new one when a
// snapshot replaces its store, so there only [Options.Serve] may ask for it.
func (s *Service) Monitor() *monitor.Monitor { return s.monitor }

// BrokerAddr returns the host and port of the embedded broker, if there is one.
func (s *Service) BrokerAddr() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.brokerAddr
}

// Receivers returns those of the latest configuration.
func (s *Service) Receivers() map[string]notify.Receiver {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.latest.Receivers
}

// Fail makes [Service.Wait] return an error, unless another is already waiting.
func (s *Service) Fail(err error) {
	select {
	case s.failed <- err:
	default:
	}
}

// Wait returns when ctx ends, or with an error when the monitor cannot go on. A
// cluster's member must call it, since it is here that a snapshot is put in place.
func (s *Service) Wait(ctx context.Context) (err error) {
	for err == nil {
		select {
		case <-ctx.Done():
			return nil
		case err = <-s.failed:
		case <-s.monitor.Stopped():
			err = s.monitor.Fault()
		}
		if errors.Is(err, cluster.ErrSnapshot) {
			err = s.reopen(ctx)
		}
	}
	return err
}

// reopen opens the store anew. The connection to NATS stays, since the others may depend on it.
func (s *Service) reopen(ctx context.Context) error {
	s.setRunning(false)
	if err := s.closers.close(); err != nil {
		return err
	}
	return s.open(ctx)
}

// setRunning waits for a reload that is under way.
func (s *Service) setRunning(running bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.running = running
}

// Close stops taking input, then stops the rest.
func (s *Service) Close() error {
	s.setRunning(false)
	return errors.Join(s.closers.close(), s.disconnect())
}

// closers undo what was started, last first.
type closers []func() error

func (c *closers) add(closer func() error) { *c = append(*c, closer) }

// addStop adds a closer that cannot fail.
func (c *closers) addStop(stop func()) {
	c.add(func() error {
		stop()
		return nil
	})
}

// run does work in the background until its turn to be closed.
func (c *closers) run(ctx context.Context, work func(context.Context)) {
	c.addStop(inBackground(ctx, work))
}

func (c *closers) close() (err error) {
	for _, closer := range slices.Backward(*c) {
		err = errors.Join(err, closer())
	}
	*c = nil
	return err
}

// inBackground starts work. Stop, which may be called again, cancels it and waits for it.
func inBackground(ctx context.Context, work func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	running.Go(func() { work(ctx) })
	return func() {
		cancel()
		running.Wait()
	}
}
