package monitor

import (
	"bytes"
	"context"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// preparation is the long part of a command that is about to be applied. Using it
// changes nothing but the time that the command takes.
type preparation struct {
	cancel context.CancelFunc

	// For a statement's result:
	result *Draft
	draft  *sngraph.Draft

	// For a model:
	digest string
	layout *sensors.Layout // that was in force when it began
	values *sensors.Prepared
	since  map[sngraph.SeriesID]allen.Instant // the earliest reading of each series since then
}

func (p *preparation) isFor(c Command) bool {
	switch {
	case p == nil:
		return false
	case c.Configure != nil:
		return p.digest == c.Configure.Digest()
	}
	return p.result != nil && p.result.Base == c.Result.Base && bytes.Equal(p.result.Encoded, c.Result.Encoded)
}

func (p *preparation) note(written []sngraph.Written) {
	for _, w := range written {
		if earliest, known := p.since[w.Series]; !known || w.Points[0].Time < earliest {
			p.since[w.Series] = w.Points[0].Time
		}
	}
}

func (w *writer) beginPreparation(c Command, cancel context.CancelFunc) *preparation {
	w.dropPreparation()
	w.preparing = &preparation{cancel: cancel, result: c.Result, layout: w.deriver.Layout(), since: map[sngraph.SeriesID]allen.Instant{}}
	if c.Configure != nil {
		w.preparing.digest = c.Configure.Digest()
	}
	return w.preparing
}

func (w *writer) dropPreparation() {
	if w.preparing != nil {
		w.preparing.cancel()
		w.preparing = nil
	}
}

// takeNotice starts to prepare for a command that another member has announced.
func (w *writer) takeNotice(c Command) {
	if (c.Configure == nil && c.Result == nil) || w.preparing.isFor(c) {
		return
	}
	m := w.monitor
	m.preparations.Add(1)
	go func() {
		defer m.preparations.Add(-1)
		_ = m.prepare(context.Background(), c) // which fails only if it is no longer wanted
	}()
}

// Preparing reports whether an announced command is still being prepared for.
func (m *Monitor) Preparing() bool { return m.preparations.Load() > 0 }

// prepare fails only if ctx ends or the writer stops. Whatever else is wrong, the writer will find.
func (m *Monitor) prepare(ctx context.Context, c Command) error {
	if c.Configure != nil && c.Configure.Validate() != nil {
		return nil //nolint:nilerr // as said above
	}
	m.preparations.Add(1)
	defer m.preparations.Add(-1)
	wanted, cancel := context.WithCancel(ctx)
	defer cancel()
	var p *preparation
	s, err := m.exactState(func(w *writer) {
		if c.Configure != nil || c.Result.Base >= w.Edited {
			p = w.beginPreparation(c, cancel)
		}
	})
	if err != nil {
		return err
	}
	defer s.Close()
	switch {
	case p == nil:
	case c.Result != nil:
		if draft, err := m.store.DecodeDraft(s.View, c.Result.Encoded); err == nil {
			m.inWriter(func(*writer) { p.draft = draft })
		}
	case s.Digest != p.digest:
		draft := m.store.Draft(s.View)
		if declare(draft.Tx, s.Model, c.Configure, s.archived) != nil {
			break
		}
		if values, err := sensors.Prepare(wanted, draft, s.Layout, c.Configure.Settings); err == nil {
			m.inWriter(func(*writer) { p.values = values })
		}
	}
	return context.Cause(ctx)
}
