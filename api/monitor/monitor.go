package monitor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/internal/pause"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// ErrUnavailable reports that a command was not at fault, and may be tried again.
var ErrUnavailable = errors.New("the monitor cannot store anything now")

// Options adjusts a monitor. The zero value suits a real one.
type Options struct {
	Store  sngraph.Options
	Clock  func() time.Time
	Logger *slog.Logger
	// MinFree is the bytes of disk below which no new data is taken.
	MinFree uint64
	// WallClock times the writer where Clock is simulated. By default it is Clock.
	WallClock func() time.Time
	// NotifyWithin, if set, stands in for that of every rule.
	NotifyWithin allen.Duration
}

// Monitor owns a data folder. Its methods are safe for concurrent use.
type Monitor struct {
	dir          string
	options      Options
	store        *sngraph.Store
	upgradedAt   uint64
	requests     chan *request
	replays      chan *replay
	tasks        chan func(*writer)
	heavyLock    chan struct{} // held by one heavy command at a time
	preparations atomic.Int32  // under way
	forecasters  forecasters
	stopwatch    stopwatch
	log          atomic.Pointer[Log] // in a cluster
	closing      chan struct{}
	stopped      chan struct{}
	closeOnce    sync.Once
	closeErr     error
	readers      sync.WaitGroup
	clocks       clockWatch

	mu      sync.RWMutex
	public  public
	changed chan struct{} // closed and replaced when the events or deliveries change
	fault   error
}

type request struct {
	command Command
	outcome Outcome
	done    chan error
}

// Open starts the monitor of a data folder, with the model that it last had.
func Open(dir string, options Options) (*Monitor, error) {
	options.Logger = cmp.Or(options.Logger, slog.Default())
	options.Store.Logger = options.Logger
	if options.Clock == nil {
		options.Clock = time.Now
	}
	if options.WallClock == nil {
		options.WallClock = options.Clock
	}
	store, err := sngraph.Open(dir, options.Store)
	if err != nil {
		return nil, err
	}
	m := &Monitor{
		dir: dir, options: options, store: store, requests: make(chan *request), replays: make(chan *replay),
		tasks: make(chan func(*writer)), heavyLock: make(chan struct{}, 1),
		closing: make(chan struct{}), stopped: make(chan struct{}),
		clocks: clockWatch{byDevice: map[string]*deviceClock{}}, public: newPublic(), changed: make(chan struct{}),
	}
	w, err := resume(m)
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", dir, err), store.Close())
	}
	go m.write(w)
	return m, nil
}

// Now returns the present by the monitor's clock.
func (m *Monitor) Now() allen.Instant { return allen.At(m.options.Clock()) }

// Apply makes a change and returns once it is on disk. A command that is refused
// changes nothing. If ctx ends first, it may still be applied.
func (m *Monitor) Apply(ctx context.Context, command Command) (Outcome, error) {
	if err := m.checkCommand(command); err != nil {
		return Outcome{}, err
	}
	if command.grows() {
		if err := m.diskFault(); err != nil {
			return Outcome{}, err
		}
	}
	if command.heavy() {
		return m.applyHeavy(ctx, command)
	}
	return m.submit(ctx, command)
}

// checkCommand refuses, before it can reach a log, what would be lost without a word.
func (m *Monitor) checkCommand(command Command) error {
	if err := command.Validate(); err != nil {
		return err
	}
	if command.Detach && m.log.Load() != nil {
		return errors.New("a monitor that follows a cluster's log cannot be detached: restore a backup of it to get a store of its own")
	}
	if model := cmp.Or(command.Configure, command.Preview); model != nil && m.changedInPlace(model) {
		return errors.New("the model in force was changed in place, so the monitor cannot tell what differs: build a new Model for each Configure")
	}
	return nil
}

func (m *Monitor) changedInPlace(model *Model) bool {
	m.mu.RLock()
	inForce, digest := m.public.model, m.public.digest
	m.mu.RUnlock()
	return model == inForce && model.Digest() != digest
}

func (m *Monitor) submit(ctx context.Context, command Command) (Outcome, error) {
	if log := m.log.Load(); log != nil {
		command.At = cmp.Or(command.At, m.Now())
		return (*log).Submit(ctx, command)
	}
	command.wellFormed = command.Ingest != nil && allWellFormed(command.Ingest.Readings)
	r := &request{command: command, done: make(chan error, 1)}
	select {
	case m.requests <- r:
	case <-m.stopped:
		return Outcome{}, m.Fault()
	case <-ctx.Done():
		return Outcome{}, context.Cause(ctx)
	}
	select {
	case err := <-r.done:
		return r.outcome, err
	case <-ctx.Done():
		return Outcome{}, context.Cause(ctx)
	}
}

// Fault returns why the monitor can store no readings now, or nil.
func (m *Monitor) Fault() error {
	m.mu.RLock()
	fault := m.fault
	m.mu.RUnlock()
	return cmp.Or(fault, m.diskFault())
}

// Compact frees the disk of all that was replaced or has expired, which Pebble
// otherwise does in its own time.
func (m *Monitor) Compact(ctx context.Context) error {
	m.readers.Add(1)
	defer m.readers.Done()
	return m.store.Compact(ctx)
}

// Stopped is closed once the monitor will store nothing more. Fault says why.
func (m *Monitor) Stopped() <-chan struct{} { return m.stopped }

var errClosed = errors.New("it is shutting down")

func (m *Monitor) write(w *writer) {
	defer close(m.stopped)
	var err error
	for err == nil {
		select {
		case first := <-m.requests:
			err = m.timed(func() error { return m.commit(w, first) })
		case r := <-m.replays:
			err = m.timed(func() error { return m.commitReplay(w, r) })
		case task := <-m.tasks:
			task(w)
		case <-m.closing:
			err = cmp.Or(m.store.Checkpoint(), m.store.Flush(), errClosed)
		}
	}
	w.dropPreparation()
	m.mu.Lock()
	defer m.mu.Unlock()
	m.fault = fmt.Errorf("%w: %w", ErrUnavailable, err)
}

// timed runs a commit, and any checkpoint that is then due.
func (m *Monitor) timed(commit func() error) error {
	m.stopwatch.start(m.options.WallClock())
	defer func() { m.stopwatch.stop(m.options.WallClock()) }()
	if err := commit(); err != nil || !m.store.CheckpointDue() {
		return err
	}
	return m.store.Checkpoint()
}

// commit applies a request and all that are waiting behind it, with one sync.
func (m *Monitor) commit(w *writer, first *request) (err error) {
	const most = 256 // so that a steady stream cannot put the sync off for ever
	var applied []*request
	for r := first; r != nil && err == nil; r = m.waiting(err == nil && len(applied) < most) {
		r.command.At = cmp.Or(r.command.At, m.Now())
		var refusal error
		r.outcome, refusal, err = w.applyAlone(r.command)
		if refusal != nil {
			r.done <- refusal
		} else {
			applied = append(applied, r)
		}
	}
	if err == nil {
		err = m.store.Sync()
	}
	var answer error
	if err != nil {
		answer = fmt.Errorf("%w: %w", ErrUnavailable, err)
	} else {
		m.publish(w)
	}
	for _, r := range applied {
		r.done <- answer
	}
	return err
}

func (m *Monitor) waiting(wanted bool) *request {
	if wanted {
		select {
		case r := <-m.requests:
			return r
		default:
		}
	}
	return nil
}

// Close waits for the writer and for every open [State], then releases the folder.
// A second call only returns what the first did.
func (m *Monitor) Close() error {
	m.closeOnce.Do(func() { m.closeErr = m.shutDown() })
	return m.closeErr
}

func (m *Monitor) shutDown() error {
	close(m.closing)
	<-m.stopped
	m.readers.Wait()
	if err := m.Fault(); !errors.Is(err, errClosed) {
		return errors.Join(err, m.store.Close())
	}
	return m.store.Close()
}

// After a restart the broker's backlog gets this head start, or every sensor
// would seem to have fallen silent.
const startUpGrace = 3 * time.Second

// Run lets time pass and watches the sensors' health, until ctx ends. Listening
// reports whether readings can reach the monitor. If it is nil, they always can.
func (m *Monitor) Run(ctx context.Context, listening func() bool) {
	if listening == nil {
		listening = func() bool { return true }
	}
	m.RunWithBrokers(ctx, func() (Outages, bool) { return nil, listening() })
}

// RunWithBrokers is Run for a monitor that knows which of its brokers it cannot hear.
func (m *Monitor) RunWithBrokers(ctx context.Context, brokers func() (down Outages, listening bool)) {
	tick := func(first bool) {
		down, listening := brokers()
		t := &Tick{Settle: 2 * allen.Second, Deaf: first || !listening || m.Fault() != nil}
		if len(down) > 0 {
			t.Down = &down
		}
		_, _ = m.Apply(ctx, Command{Tick: t}) // a fault is reported by Fault
	}
	if !pause.For(ctx, startUpGrace) {
		return
	}
	tick(true)
	var watching sync.WaitGroup
	watching.Go(func() { m.watchHealth(ctx) })
	watching.Go(func() { m.keepForecasting(ctx) })
	for pause.For(ctx, time.Second) {
		tick(false)
	}
	watching.Wait()
}
