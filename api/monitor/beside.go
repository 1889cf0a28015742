package monitor

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/tgql"
)

// The writer does only short work. A statement or a new configuration is first worked out
// beside it, on a snapshot, and the incidents of a long history follow in slices. Such
// commands take turns, so that nothing but readings comes between the snapshot and the result.

func (c *Command) heavy() bool {
	return c.Statement != nil || c.Configure != nil || c.Edit != nil || c.Remove != nil || c.Audit != nil
}

func (m *Monitor) applyHeavy(ctx context.Context, c Command) (outcome Outcome, err error) {
	select {
	case m.turn <- struct{}{}:
	case <-ctx.Done():
		return outcome, context.Cause(ctx)
	}
	defer func() { <-m.turn }()
	switch {
	case c.Statement != nil:
		c, err = m.draftStatement(ctx, c)
	case c.Configure != nil:
		defer m.inWriter(func(w *writer) { w.preparing = nil })
		err = m.prepare(ctx, c.Configure)
	}
	if err != nil {
		return outcome, err
	}
	// It must not be abandoned in the writer's queue, where the next could overtake it.
	if m.log.Load() == nil {
		ctx = context.WithoutCancel(ctx)
	}
	outcome, err = m.submit(ctx, c)
	// What an error leaves undone here, a running monitor's ticks go on with.
	for slice := outcome; slice.unchecked; {
		slice, _ = m.submit(ctx, Command{At: c.At, CatchUp: true})
		outcome.Retracted = append(outcome.Retracted, slice.Retracted...)
	}
	return outcome, err
}

// inWriter runs something between two commits, unless the writer has stopped.
func (m *Monitor) inWriter(chore func(*writer)) {
	done := make(chan struct{})
	select {
	case m.chores <- func(w *writer) { chore(w); close(done) }:
		<-done
	case <-m.stopped:
	}
}

// exactState is State with no commit half published.
func (m *Monitor) exactState(also func(*writer)) (s *State, err error) {
	m.inWriter(func(w *writer) {
		s = m.State()
		also(w)
	})
	if s == nil {
		return nil, m.Fault()
	}
	return s, nil
}

// drafted is a statement that has been worked out.
type drafted struct {
	draft  *sngraph.Draft
	answer *tgql.Query
}

func (m *Monitor) draftStatement(ctx context.Context, c Command) (Command, error) {
	s, err := m.exactState(func(*writer) {})
	if err != nil {
		return c, err
	}
	defer s.Close()
	calendar, draft := s.Calendar, m.store.Draft(s.View)
	if c.At != 0 {
		calendar.Now = c.At
	}
	answer, err := c.Statement.run(ctx, draft.Tx, s.Layout, calendar, m.options.Logger)
	if m.log.Load() != nil {
		// Each member must run it for itself. They are spared one that cannot finish.
		if ctx.Err() != nil || errors.Is(err, tgql.ErrDeadline) || errors.Is(err, tgql.ErrMemory) {
			return c, errors.Join(err, context.Cause(ctx))
		}
		return c, nil
	}
	if err != nil {
		return c, err
	}
	draft.Finish()
	c.drafted = &drafted{draft: draft, answer: answer}
	return c, nil
}

// preparation is the Values for a model that is about to be configured.
type preparation struct {
	digest string
	layout *sensors.Layout // that was in force when it began
	values *sensors.Prepared
	since  map[sngraph.SeriesID]allen.Instant // the earliest reading of each series since then
}

func (p *preparation) note(written []sngraph.Written) {
	for _, w := range written {
		if earliest, known := p.since[w.Series]; !known || w.Points[0].Time < earliest {
			p.since[w.Series] = w.Points[0].Time
		}
	}
}

// prepare fails only if ctx ends. Whatever else is wrong, the writer will find.
func (m *Monitor) prepare(ctx context.Context, model *Model) error {
	if model.Validate() != nil {
		return nil //nolint:nilerr // as said above
	}
	p := &preparation{digest: model.Digest(), since: map[sngraph.SeriesID]allen.Instant{}}
	s, err := m.exactState(func(w *writer) { p.layout, w.preparing = w.deriver.Layout(), p })
	if err != nil {
		return err
	}
	defer s.Close()
	draft := m.store.Draft(s.View)
	if s.Digest == p.digest || declare(draft.Tx, s.Model, model, s.shelved) != nil {
		return nil
	}
	if values, err := sensors.Prepare(ctx, draft, s.Layout, model.Settings); err == nil {
		m.inWriter(func(*writer) { p.values = values })
	}
	return context.Cause(ctx)
}

// stuckAfter is how long one commit may take before the monitor calls itself unready.
const stuckAfter = 30 * time.Second

// stopwatch times the writer's commits, for which every alert may have to wait.
type stopwatch struct {
	mu      sync.Mutex
	started time.Time // of the one under way
	// The longest that ended in this period and in the one before.
	longest [2]time.Duration
	period  time.Time
}

func (s *stopwatch) start(now time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.started = now
}

func (s *stopwatch) stop(now time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if now.Sub(s.period) > 5*time.Minute {
		s.period, s.longest = now, [2]time.Duration{0, s.longest[0]}
	}
	s.longest[0], s.started = max(s.longest[0], now.Sub(s.started)), time.Time{}
}

func (s *stopwatch) read(now time.Time) (current, longest time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.started.IsZero() {
		current = now.Sub(s.started)
	}
	return current, max(current, s.longest[0], s.longest[1])
}

// Stuck reports a writer that has been at one commit for so long that nobody should rely on it.
func (m *Monitor) Stuck() error {
	if current, _ := m.stopwatch.read(m.options.Clock()); current > stuckAfter {
		return errors.New("the writer has been busy with one change for " + current.Truncate(time.Second).String() + ", and readings and alerts are waiting")
	}
	return nil
}
