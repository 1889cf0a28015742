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
	// work belongs in it, since EXPLAIN plans too.
	write func(*sngraph.Tx) []any
}

func (x *execution) planStatement(statement *syntax.Statement) (p plan) {
	switch body := statement.Body.(type) {
	case *syntax.Select:
		p.columns, p.rows, p.steps = x.planSelect(body)
	case *syntax.Update:
		p = x.planUpdate(body)
	case *syntax.CreateGraph:
		p = x.planCreateGraph(body)
	case *syntax.DropGraph:
		p = x.planDropGraph(body.Name)
	case *syntax.ShowGraphs:
		p = x.planShowGraphs()
	case *syntax.CreateIndex:
		p = x.planCreateIndex(body)
	case *syntax.DropIndex:
		p = x.planDropIndex(body)
	case *syntax.ShowIndexes:
		p = x.planShowIndexes()
	}
	if statement.Explain {
		return plan{columns: []string{"plan"}, rows: slices.Values(mapped(p.steps, func(step string) []any { return []any{step} }))}
	}
	return p
}

// Writes is [Query.Writes] for a statement that is not yet prepared. One that
// cannot be parsed changes nothing.
func Writes(text string) bool {
	statement, err := syntax.Parse(text)
	return err == nil && statement.Writes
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
