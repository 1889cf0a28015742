// Package poll goes and gets readings: from a URL on a schedule, or from a
// folder to which loggers upload. Both are read by package readingfile.
//
// A poll works in rounds. An answer is stored only once all its pages have been
// read, oldest reading first, so the latest stored reading is always a safe
// place to resume from, and a URL needs no state of its own. A file is recorded
// as taken together with its last readings.
//
// A poll is failing when its source is. One sensor's failed request, or one bad
// file, is only a warning: otherwise it would hide the failures that follow it.
//
// No text that leaves the package holds an address or a secret.
package poll

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"maps"
	"reflect"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/sn-tgraph/sntgraph/sensors/readingfile"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Store keeps what polls bring.
type Store interface {
	// Latest returns the time of a sensor's latest reading of a variable or, if
	// none is named, of each that it has.
	Latest(sensor, variable string) []time.Time
	// Files returns the Files of all a poll's deliveries.
	Files(poll string) (map[string]string, error)
	// Failure returns why a poll is on record as failing, or "".
	Failure(poll string) string
	// Keep returns once a delivery is on disk, whole.
	Keep(ctx context.Context, poll string, d Delivery) error
}

// Delivery is something that a poll has to store.
type Delivery struct {
	Readings []sngraph.Reading
	Sensors  []string          // that are heard through the poll
	Files    map[string]string // the version of each that was taken, or "" for one that is gone
	Problem  string            // why something gave no readings
}

// Status is the state of a poll.
type Status struct {
	Name        string
	Failure     string // why its source cannot be read
	Warning     string
	LastSuccess time.Time
}

// Options connects polls to the world. Only Store is required: the rest default
// to the default logger and the real clock.
type Options struct {
	Store  Store
	Logger *slog.Logger
	Now    func() time.Time
	After  func(time.Duration) <-chan time.Time
}

// source is a URL or a folder.
type source interface {
	// round stores what is new. It returns what is amiss, and an error if the source itself is.
	round(ctx context.Context) (warnings []string, err error)
	try(ctx context.Context, only string, show func(Trial)) error
}

type poll struct {
	Options
	settings Settings
	secrets  secrets
	source   source
	failures int // of rounds, in a row
	stop     func()

	mu     sync.Mutex // guards the rest
	status Status
	logged map[string]bool // the warnings of the last round
}

func newPoll(s Settings, o Options, servers *servers) *poll {
	o.Logger = cmp.Or(o.Logger, slog.Default())
	if o.Now == nil {
		o.Now = time.Now
	}
	if o.After == nil {
		o.After = time.After
	}
	p := &poll{Options: o, settings: s, secrets: secretsOf(s), status: Status{Name: s.Name}}
	if s.Folder != "" {
		p.source = newFolder(p)
	} else {
		p.source = newService(p, servers)
	}
	return p
}

// step runs a round, and returns how long to wait for the next.
func (p *poll) step(ctx context.Context) time.Duration {
	const firstRetry, slowestRetry = 15 * time.Second, 15 * time.Minute
	began, every := p.Now(), p.settings.Interval()
	warnings, err := p.source.round(ctx)
	if ctx.Err() != nil {
		return 0
	}
	p.record(warnings, err)
	if err == nil {
		p.failures = 0
		return max(every-p.Now().Sub(began), every/10)
	}
	p.failures++
	if p.settings.Folder != "" {
		return every
	}
	backOff := min(min(every, firstRetry)<<min(p.failures-1, 20), max(every, slowestRetry))
	return max(backOff, waitAskedBy(err, p.Now()))
}

func (p *poll) record(warnings []string, err error) {
	const shown = 3
	p.mu.Lock()
	defer p.mu.Unlock()
	logger, logged := p.Logger.With("name", p.settings.Name), map[string]bool{}
	for i, warning := range warnings {
		warning = p.secrets.hide(warning)
		if !p.logged[warning] {
			logger.Warn("a poll has a warning", "warning", warning)
		}
		warnings[i], logged[warning] = warning, true
	}
	if len(warnings) > shown {
		warnings = append(warnings[:shown], fmt.Sprintf("and %d more", len(warnings)-shown))
	}
	p.logged, p.status.Warning = logged, strings.Join(warnings, "; ")
	if err != nil {
		failure := p.secrets.hide(err.Error())
		if p.failures == 0 {
			logger.Error("a poll is failing", "error", failure)
		}
		p.status.Failure = failure
		return
	}
	if p.status.Failure != "" {
		logger.Info("a poll works again")
	}
	p.status.Failure, p.status.LastSuccess = "", p.Now()
}

func (p *poll) keep(ctx context.Context, d Delivery) error {
	d.Problem = p.secrets.hide(d.Problem)
	if err := p.Store.Keep(ctx, p.settings.Name, d); err != nil {
		return &unstored{cause: err}
	}
	return nil
}

// unstored is a failure that is not the fault of what was fetched.
type unstored struct{ cause error }

func (u *unstored) Error() string { return "its readings cannot be stored: " + u.cause.Error() }

func (p *poll) start(ctx context.Context) {
	// A failure outlasts a restart or a reload, until a round shows otherwise.
	p.status.Failure = p.Store.Failure(p.settings.Name)
	ctx, cancel := context.WithCancel(ctx)
	var running sync.WaitGroup
	running.Go(func() {
		for ctx.Err() == nil {
			select {
			case <-ctx.Done():
			case <-p.After(p.step(ctx)):
			}
		}
	})
	p.stop = func() {
		cancel()
		running.Wait()
	}
}

// Group runs the polls of a configuration. The zero value runs none.
type Group struct {
	servers servers

	mu    sync.Mutex
	polls map[string]*poll
}

// Set makes the running polls those of a list, which must be valid. One that is
// unchanged goes on undisturbed. Calls must not overlap.
func (g *Group) Set(ctx context.Context, list []Settings, o Options) {
	before, next := g.running(), map[string]*poll{}
	for _, s := range list {
		if p := before[s.Name]; p != nil && reflect.DeepEqual(p.settings, s) {
			next[s.Name] = p
		}
	}
	for name, p := range before {
		if next[name] == nil {
			p.stop()
		}
	}
	for _, s := range list {
		if next[s.Name] == nil {
			next[s.Name] = newPoll(s, o, &g.servers)
			next[s.Name].start(ctx)
		}
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	g.polls = next
}

// Stop ends every poll, and waits for them.
func (g *Group) Stop() { g.Set(context.Background(), nil, Options{}) }

func (g *Group) running() map[string]*poll {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.polls
}

// Statuses returns the state of each running poll, by name.
func (g *Group) Statuses() (list []Status) {
	polls := g.running()
	for _, name := range slices.Sorted(maps.Keys(polls)) {
		p := polls[name]
		p.mu.Lock()
		list = append(list, p.status)
		p.mu.Unlock()
	}
	return list
}

// Trial is what came of one request, or one file.
type Trial struct {
	Subject  string // the sensor or the file, if the poll has several
	Readings int
	Pages    int
	Report   string // how the file, or the first page with rows, was understood
	Error    string
}

// Try fetches once, as if nothing were stored, and stores nothing. If only is
// set, it is the one sensor to try.
func Try(ctx context.Context, s Settings, only string, now func() time.Time, show func(Trial)) error {
	p := newPoll(s, Options{Now: now}, new(servers))
	return p.source.try(ctx, only, func(t Trial) {
		t.Report, t.Error = p.secrets.hide(t.Report), p.secrets.hide(t.Error)
		show(t)
	})
}

func newTrial(subject string, report readingfile.Report, err error) Trial {
	t := Trial{Subject: subject, Readings: report.Readings}
	if err != nil {
		t.Error = err.Error()
	} else if report.Format != "" {
		t.Report = strings.TrimSpace(report.String())
	}
	return t
}
