package monitor

import (
	"context"
	"fmt"
	"runtime/debug"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/tgql"
)

// Statement is T-GQL that changes something. The writer plans and runs it, so
// nothing comes between what it matches and what it changes.
type Statement struct {
	Text    string         `json:"text"`
	Params  map[string]any `json:"params,omitempty"`
	Timeout allen.Duration `json:"timeout,omitempty"`
	Memory  int            `json:"memory,omitempty"`
}

func (w *writer) execute(s *Statement) (*tgql.Query, error) {
	q, err := w.applyStatement(s)
	if err != nil {
		return nil, err
	}
	return q, w.rederive(w.model.Settings)
}

// applyStatement touches nothing but the Tx, so even a panic can be a refusal,
// and no statement can stop the alerts.
func (w *writer) applyStatement(s *Statement) (_ *tgql.Query, err error) {
	defer func() {
		if fault := recover(); fault != nil {
			w.monitor.options.Logger.Error("a statement failed", "error", fault, "stack", string(debug.Stack()))
			err = fmt.Errorf("the statement met a bug in the monitor, and changed nothing: %v", fault)
		}
	}()
	q, err := tgql.Prepare(s.Text, tgql.Environment{
		Graph: w.tx.Graph(), Readings: w.deriver.Layout().Readings(&w.tx.Readings), Calendar: allen.Calendar{Zone: w.zone, Now: w.Now},
		Params: s.Params, Timeout: s.Timeout.Std(), Memory: s.Memory, Named: w.tx.Named, GraphNames: w.tx.GraphNames(),
	})
	if err != nil {
		return nil, err
	}
	return q, q.Apply(context.Background(), w.tx)
}
