package tgql

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/algebra"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

// graphOperator is an operator of the Temporal Graph Algebra. Its arguments
// start with its operands.
type graphOperator struct {
	usage                  string
	operands, fewest, most int
	apply                  func(*graphCall) (*sngraph.Graph, error)
}

// graphOperators holds each by its name in lower case.
var graphOperators = map[string]graphOperator{}

func (o graphOperator) name() string { return o.usage[:strings.IndexByte(o.usage, '(')] }

func registerOperators(all ...graphOperator) {
	for _, o := range all {
		graphOperators[strings.ToLower(o.name())] = o
	}
}

func init() {
	registerOperators(graphOperator{usage: "trim(graph, from, to)", operands: 1, fewest: 3, most: 3, apply: func(c *graphCall) (*sngraph.Graph, error) {
		return algebra.Trim(c.ctx, c.x.g, c.between(c.call.Args[1], c.call.Args[2]))
	}})
}

// graphCall is an operator at work. Its expressions read its first operand.
type graphCall struct {
	*scope
	ctx      context.Context
	call     *syntax.Call
	clause   *syntax.GraphMatch // if it takes a pattern
	usage    string
	operands []*sngraph.Graph
	orders   map[string][]string // the categories of the attributes that it sets
	lists    int                 // bytes of the lists that it and its operands made, which algebra.Size cannot see
}

// evaluateGraph returns the graph that an expression names or computes, as seen
// at the present. A computed one stays charged to the memory budget.
func (x *execution) evaluateGraph(e syntax.Expr) *sngraph.Graph {
	switch e := e.(type) {
	case *syntax.Variable:
		return x.namedGraph(e)
	case *syntax.ResultGraph:
		return x.resultGraph(e)
	case *syntax.Call:
		g, _ := x.applyOperator(e)
		return g
	}
	x.fail(e, "a graph is needed here: main, the name of a stored graph, or an operator such as trim(main, '2020', '2021')")
	return nil
}

func (x *execution) namedGraph(name *syntax.Variable) *sngraph.Graph {
	if name.Text == sngraph.MainGraph {
		return x.Graph
	}
	if x.Named != nil {
		if g := x.Named(name.Text); g != nil {
			return g.Settled(x.Calendar.Now)
		}
	}
	x.fail(name, "there is no such graph%s", suggest.Hint(name.Text, append([]string{sngraph.MainGraph}, x.GraphNames...)))
	return nil
}

func (x *execution) applyOperator(call *syntax.Call) (_ *sngraph.Graph, lists int) {
	operator, known := graphOperators[strings.ToLower(call.Function.Text)]
	if !known {
		var names []string
		for _, o := range graphOperators {
			names = append(names, o.name())
		}
		slices.Sort(names)
		x.fail(call, "%s is not one of the graph operators %s%s", call.Function.Text, strings.Join(names, ", "), suggest.Hint(call.Function.Text, names))
	}
	if call.Distinct || len(call.Args) < operator.fewest || len(call.Args) > operator.most {
		x.fail(call, "write %s", operator.usage)
	}
	held := x.held
	c := &graphCall{
		scope: x.newScope(), ctx: algebra.WithBudget(x.ctx, x.charge),
		call: call, usage: operator.usage, orders: map[string][]string{},
	}
	c.operands = mapped(call.Args[:operator.operands], c.evaluateOperand)
	defer x.useGraph(c.operands[0])()
	g, err := operator.apply(c)
	x.check()
	if errors.Is(err, ErrMemory) {
		abortIf(err)
	}
	x.failIf(call, err)
	for name, categories := range c.orders {
		g = g.Ordered(name, categories)
	}
	x.held = held // the operands and the working memory are free again
	x.hold(algebra.Size(g) + c.lists)
	return g.Settled(x.Calendar.Now), c.lists
}

func (c *graphCall) evaluateOperand(e syntax.Expr) *sngraph.Graph {
	call, isCall := e.(*syntax.Call)
	if !isCall {
		return c.x.evaluateGraph(e)
	}
	g, lists := c.x.applyOperator(call)
	c.lists += lists
	return g
}

// useGraph makes patterns and expressions read another graph, until restore is called.
func (x *execution) useGraph(g *sngraph.Graph) (restore func()) {
	graph, readings := x.g, x.Readings
	x.g = g
	if readings != nil {
		byID := readingsByID{Readings: readings, main: x.Graph, g: g}
		if outer, isTranslated := readings.(readingsByID); isTranslated {
			byID.Readings = outer.Readings
		}
		x.Readings = byID
	}
	return func() { x.g, x.Readings = graph, readings }
}

// readingsByID serves the main graph's readings to a graph that numbers its Objects otherwise.
type readingsByID struct {
	Readings
	main, g *sngraph.Graph
}

func (r readingsByID) Scan(n sngraph.NodeID, variable string, during allen.Interval, visit func([]sngraph.Point) bool) error {
	if segment, found := r.main.Lookup(r.g.Node(n).ID); found {
		return r.Readings.Scan(segment, variable, during, visit)
	}
	return nil
}

func (r readingsByID) Latest(n sngraph.NodeID, variable string, during allen.Interval) (sngraph.Point, bool, error) {
	if segment, found := r.main.Lookup(r.g.Node(n).ID); found {
		return r.Readings.Latest(segment, variable, during)
	}
	return sngraph.Point{}, false, nil
}
