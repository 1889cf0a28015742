package tgql

import (
	"context"
	"errors"
	"iter"
	"slices"

	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

// plan is a planned statement. It has either rows or write.
type plan struct {
	columns []string
	steps   []string // for EXPLAIN
	rows    iter.Seq[[]any]
	// write makes the change and returns the one row of the answer. All costly
	// work belongs in it, since planning comes before the check of permission.
	write func(*sngraph.Tx) []any
}

func (x *execution) planStatement(statement *syntax.Statement) (p plan) {
	switch body := statement.Body.(type) {
	case *syntax.Select:
		p.columns, p.rows, p.steps = x.planSelect(body)
	}
	if statement.Explain {
		return plan{columns: []string{"plan"}, rows: slices.Values(mapped(p.steps, func(step string) []any { return []any{step} }))}
	}
	return p
}

// Writes reports whether the statement changes something, and so needs
// [Query.Apply] before it has rows. With EXPLAIN, none does.
func (q *Query) Writes() bool { return q.plan.write != nil }

// Apply makes a statement's change in tx, whose graphs must be the ones that it
// was prepared against. After an error, tx must be dropped. Otherwise
// [Query.Rows] gives one row that says what was done.
func (q *Query) Apply(ctx context.Context, tx *sngraph.Tx) error {
	if !q.Writes() || q.plan.rows != nil {
		return errors.New("the statement has no change left to apply")
	}
	return q.x.run(ctx, func() { q.plan.rows = slices.Values([][]any{q.plan.write(tx)}) })
}
