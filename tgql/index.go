package tgql

import (
	"fmt"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths/traversal"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

var indexColumns = []string{"name", "pattern", "form", "window", "paths", "bytes", "state"}

func indexRow(ix *sngraph.PathIndex) []any {
	form, state := "all paths", "ready"
	if ix.Pairs {
		form = "pairs"
	}
	if ix.Err != nil {
		state = "unusable: " + ix.Err.Error()
	}
	var window any
	if ix.Window != allen.Always() {
		window = allen.Set{ix.Window}
	}
	return []any{ix.Name, indexPattern(ix.IndexDefinition), form, window, float64(ix.Paths), float64(ix.Bytes), state}
}

func indexPattern(d sngraph.IndexDefinition) string {
	edge := fmt.Sprintf("[:%s*..%d]", d.Type, d.Length)
	if d.Pairs {
		edge = "[:" + d.Type + "*]"
	}
	return fmt.Sprintf([]string{sngraph.Forward: "()-%s->()", sngraph.Both: "()-%s-()", sngraph.Backward: "()<-%s-()"}[d.Direction], edge)
}

func (x *execution) planShowIndexes() plan {
	return plan{columns: indexColumns, steps: []string{"List the path indexes"}, rows: slices.Values(mapped(x.g.PathIndexes(), indexRow))}
}

func (x *execution) planCreateIndex(q *syntax.CreateIndex) plan {
	s := x.newScope()
	d := sngraph.IndexDefinition{
		Name: q.Name.Text, Type: x.known("edge type", x.g.EdgeTypes(), q.Edge.Types...)[0],
		Direction: q.Edge.Direction, Window: allen.Always(), Pairs: q.Pairs,
	}
	_, d.Length = s.bounds(q.Edge)
	switch {
	case q.Pairs && q.Edge.Repeated && d.Length != 2 && d.Length != traversal.Unbounded:
		x.fail(q.Edge, "an index of pairs serves every length, so write * alone")
	case q.Pairs:
		d.Length = 2
	case !q.Edge.Repeated || d.Length == traversal.Unbounded:
		x.fail(q.Edge, "an index needs an upper bound on its length, as in *..4, or USING PAIRS")
	}
	if q.Between != nil {
		d.Window = s.between(q.Between[0], q.Between[1])
	}
	step := fmt.Sprintf("Build the index %s of the continuous paths %s%s", d.Name, indexPattern(d), describeWindow(d.Window))
	return plan{columns: indexColumns, steps: []string{step}, write: func(tx *sngraph.Tx) []any {
		ix, err := tx.CreateIndex(d)
		x.failIf(q.Name, err)
		return indexRow(ix)
	}}
}

func (x *execution) planDropIndex(q *syntax.DropIndex) plan {
	return plan{columns: []string{"dropped"}, steps: []string{"Drop the index " + q.Name.Text}, write: func(tx *sngraph.Tx) []any {
		x.failIf(q.Name, tx.DropIndex(q.Name.Text))
		return []any{q.Name.Text}
	}}
}
