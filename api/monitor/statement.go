package monitor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"runtime/debug"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/tgql"
)

// Statement is T-GQL that changes something. Nothing but readings comes
// between what it matches and what it changes.
type Statement struct {
	Text    string         `json:"text"`
	Params  map[string]any `json:"params,omitempty"`
	Timeout allen.Duration `json:"timeout,omitempty"`
	Memory  int            `json:"memory,omitempty"`
}

func (w *writer) execute(c Command) (answer *tgql.Query, err error) {
	switch {
	case c.Result != nil:
		err = w.adoptResult(c)
	case c.drafted != nil:
		err = w.tx.Adopt(c.drafted.draft)
	default:
		answer, err = w.runInWriter(c.Statement)
	}
	if err != nil {
		return nil, err
	}
	return answer, w.rederive()
}

var errOvertaken = errors.New("another member changed the graph meanwhile")

func (w *writer) adoptResult(c Command) error {
	if c.Result.Base < w.Edited {
		return errOvertaken
	}
	if w.preparing.isFor(c) && w.preparing.draft != nil {
		return w.tx.Adopt(w.preparing.draft)
	}
	return w.tx.AdoptEncoded(c.Result.Encoded)
}

// runInWriter is for a cluster with a member of format 1, whose log holds only a statement's text.
func (w *writer) runInWriter(s *Statement) (*tgql.Query, error) {
	q, err := w.applyStatement(s)
	if w.agree != nil {
		return w.conform(s, q, err)
	}
	return q, err
}

var errAlone = errors.New("a statement that another member applied cannot be applied here")

// conform brings this monitor's outcome of a statement into line with its cluster's.
func (w *writer) conform(s *Statement, q *tgql.Query, failure error) (*tgql.Query, error) {
	switch succeeded, err := w.agree(failure == nil); {
	case err != nil:
		return nil, undecided{error: err}
	case !succeeded:
		return nil, cmp.Or(failure, fmt.Errorf("%w on another member; narrow it or allow longer", tgql.ErrDeadline))
	case failure != nil:
		w.tx = w.monitor.store.Begin()
		if q, err = w.applyStatement(&Statement{Text: s.Text, Params: s.Params, Timeout: 365 * allen.Day, Memory: math.MaxInt / 2}); err != nil {
			return nil, fmt.Errorf("%w: %w", errAlone, err)
		}
	}
	return q, nil
}

func (w *writer) applyStatement(s *Statement) (*tgql.Query, error) {
	return s.run(context.Background(), w.tx, w.deriver.Layout(), allen.Calendar{Zone: w.zone, Now: w.Now}, w.monitor.options.Logger)
}

// run touches nothing but the Tx, so even a panic can be a refusal, and no statement can stop the alerts.
func (s *Statement) run(ctx context.Context, tx *sngraph.Tx, layout *sensors.Layout, calendar allen.Calendar, logger *slog.Logger) (_ *tgql.Query, err error) {
	defer func() {
		if fault := recover(); fault != nil {
			logger.Error("a statement failed", "error", fault, "stack", string(debug.Stack()))
			err = fmt.Errorf("the statement met a bug in the monitor, and changed nothing: %v", fault)
		}
	}()
	q, err := tgql.Prepare(s.Text, tgql.Environment{
		Graph: tx.Graph(), Readings: layout.Readings(&tx.Readings), Calendar: calendar,
		Params: s.Params, Timeout: s.Timeout.Std(), Memory: s.Memory, Named: tx.Named, GraphNames: tx.GraphNames(),
	})
	if err != nil {
		return nil, err
	}
	return q, q.Apply(ctx, tx)
}
