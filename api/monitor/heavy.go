package monitor

import (
	"context"
	"errors"
	"time"

	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/tgql"
)

// The writer does only short work. A statement or a new configuration is first worked out
// beside it, on a snapshot, and the incidents of a long history follow in slices. Such
// commands take turns, so that nothing but readings comes between the snapshot and the result.
//
// In a cluster, one member runs a statement and the log carries its result. If another member's
// change came between, every member refuses that result, and it is worked out again. What took
// long on the first member is announced to the others, so that they too can prepare beside their writers.

func (c *Command) heavy() bool {
	return !c.Notice && (c.Statement != nil || c.Configure != nil || c.Edit != nil || c.Remove != nil || c.Audit != nil)
}

func (m *Monitor) applyHeavy(ctx context.Context, c Command) (Outcome, error) {
	select {
	case m.heavyLock <- struct{}{}:
	case <-ctx.Done():
		return Outcome{}, context.Cause(ctx)
	}
	defer func() { <-m.heavyLock }()
	outcome, err := m.prepareAndSubmit(ctx, c)
	for errors.Is(err, errOvertaken) {
		outcome, err = m.prepareAndSubmit(ctx, c)
	}
	// What an error leaves undone here, a running monitor's ticks go on with.
	for slice := outcome; slice.unchecked; {
		slice, _ = m.submit(m.uninterrupted(ctx), Command{At: c.At, CatchUp: true})
		outcome.Retracted = append(outcome.Retracted, slice.Retracted...)
	}
	return outcome, err
}

// uninterrupted keeps a heavy command from being abandoned in the writer's queue, where the next could overtake it.
func (m *Monitor) uninterrupted(ctx context.Context) context.Context {
	if m.log.Load() != nil {
		return ctx
	}
	return context.WithoutCancel(ctx)
}

func (m *Monitor) prepareAndSubmit(ctx context.Context, c Command) (outcome Outcome, err error) {
	if c.Statement == nil && c.Configure == nil {
		return m.submit(m.uninterrupted(ctx), c)
	}
	defer m.inWriter((*writer).dropPreparation)
	began := time.Now()
	if c.Statement != nil {
		c, err = m.draftStatement(ctx, c)
	} else {
		err = m.prepare(ctx, c)
	}
	if err != nil {
		return outcome, err
	}
	const short = 25 * time.Millisecond
	if time.Since(began) > short {
		m.sendNotice(ctx, c)
	}
	outcome, err = m.submit(m.uninterrupted(ctx), c)
	if err == nil && outcome.Answer == nil && c.drafted != nil {
		outcome.Answer = c.drafted.answer
	}
	return outcome, err
}

// sendNotice lets the other members of a cluster prepare. If they cannot, the command only takes them longer.
func (m *Monitor) sendNotice(ctx context.Context, c Command) {
	log := m.log.Load()
	if log == nil {
		return
	}
	c.Notice = true
	_, err := m.submit(ctx, c)
	if members, waits := (*log).(interface{ AwaitPreparations(context.Context) }); waits && err == nil {
		members.AwaitPreparations(ctx)
	}
}

// inWriter runs something between two commits, unless the writer has stopped.
func (m *Monitor) inWriter(task func(*writer)) {
	done := make(chan struct{})
	run := func(w *writer) {
		task(w)
		close(done)
	}
	select {
	case m.tasks <- run:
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
	clustered := m.log.Load() != nil
	if clustered {
		// Once this is applied, so is all that the other members have acknowledged.
		if _, err := m.submit(ctx, Command{At: c.At}); err != nil {
			return c, err
		}
	}
	var base uint64
	s, err := m.exactState(func(w *writer) { base = w.Place.Position })
	if err != nil {
		return c, err
	}
	defer s.Close()
	calendar, draft := s.Calendar, m.store.Draft(s.View)
	if c.At != 0 {
		calendar.Now = c.At
	}
	answer, err := c.Statement.run(ctx, draft.Tx, s.Layout, calendar, m.options.Logger)
	if err != nil {
		return c, err
	}
	draft.Finish()
	c.drafted = &drafted{draft: draft, answer: answer}
	if clustered {
		c.Result = &Draft{Base: base, Encoded: draft.Encode()}
		m.inWriter(func(w *writer) { w.beginPreparation(c, func() {}).draft = draft })
	}
	return c, nil
}
