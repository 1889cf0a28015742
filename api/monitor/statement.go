package monitor

import (
	"context"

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
	before := w.tx.Graph()
	q, err := tgql.Prepare(s.Text, tgql.Environment{
		Graph: before, Readings: w.deriver.Layout().Readings(&w.tx.Readings), Calendar: allen.Calendar{Zone: w.zone, Now: w.Now},
		Params: s.Params, Timeout: s.Timeout.Std(), Memory: s.Memory, Named: w.tx.Named, GraphNames: w.tx.GraphNames(),
	})
	if err != nil {
		return nil, err
	}
	if err := q.Apply(context.Background(), w.tx); err != nil {
		return nil, err
	}
	return q, w.rederive(w.model.Settings)
}
