package tgql

import (
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/algebra"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

var graphColumns = []string{"graph", "objects", "edges"}

func graphRow(name string, g *sngraph.Graph) []any {
	var objects, edges float64
	for range g.Nodes() {
		objects++
	}
	for range g.Edges() {
		edges++
	}
	return []any{name, objects, edges}
}

// isStored reports whether a name is taken. It fails for the main graph's.
func (x *execution) isStored(name syntax.Name) bool {
	if name.Text == sngraph.MainGraph {
		x.fail(name, "%s is the monitor's own graph, which cannot be replaced or dropped", name.Text)
	}
	return slices.Contains(x.GraphNames, name.Text)
}

func (x *execution) planCreateGraph(c *syntax.CreateGraph) plan {
	if x.isStored(c.Name) && !c.Replace {
		x.fail(c.Name, "there is already a graph %s: drop it, or write CREATE OR REPLACE GRAPH", c.Name.Text)
	}
	return plan{columns: graphColumns, steps: []string{"Compute " + x.source(c.Graph), "Store it as " + c.Name.Text}, write: func(tx *sngraph.Tx) []any {
		g := x.evaluateGraph(c.Graph)
		if _, isCopy := c.Graph.(*syntax.Variable); isCopy {
			// As in any operator's result, a category that holds now must stay open.
			var err error
			g, err = algebra.Trim(algebra.WithBudget(x.ctx, x.charge), g, allen.Always())
			x.check()
			abortIf(err)
		}
		abortIf(tx.PutGraph(c.Name.Text, g))
		return graphRow(c.Name.Text, g)
	}}
}

func (x *execution) planDropGraph(name syntax.Name) plan {
	if !x.isStored(name) {
		x.fail(name, "there is no such graph%s", suggest.Hint(name.Text, x.GraphNames))
	}
	return plan{columns: graphColumns, steps: []string{"Drop the graph " + name.Text}, write: func(tx *sngraph.Tx) []any {
		row := graphRow(name.Text, tx.Named(name.Text))
		abortIf(tx.PutGraph(name.Text, nil))
		return row
	}}
}

func (x *execution) planShowGraphs() plan {
	return plan{columns: graphColumns, steps: []string{"Count the Objects and edges of each graph"}, rows: func(yield func([]any) bool) {
		more := yield(graphRow(sngraph.MainGraph, x.Graph))
		for _, name := range x.GraphNames {
			if more && name != sngraph.MainGraph {
				more = yield(graphRow(name, x.Named(name)))
			}
		}
	}}
}
