package tgql

import (
	"errors"
	"fmt"

	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/algebra"
)

func init() {
	registerOperators(graphOperator{
		usage:    "iterate(graph, MATCH pattern [WHERE condition] SET n.name = min(m.name), ...[, options])",
		operands: 1, fewest: 2, most: 3, apply: (*graphCall).iterate,
	})
}

// iterate repeats aggregate until its result settles.
func (c *graphCall) iterate() (*sngraph.Graph, error) {
	x, options := c.x, c.options("tolerance", "rounds")
	tolerance, rounds := 1e-9, 1000
	if e := options["tolerance"]; e != nil {
		given, isNumber := c.fixed(e).(float64)
		if !isNumber || given < 0 {
			x.fail(e, "tolerance must be a number, 0 or more")
		}
		tolerance = given
	}
	if e := options["rounds"]; e != nil {
		rounds = x.whole(e, c.fixed(e))
		if rounds < 1 {
			x.fail(e, "rounds must be 1 or more")
		}
	}
	held, inherited := x.held, c.lists
	g, err := algebra.FixedPoint(c.ctx, x.g, func(g *sngraph.Graph) (*sngraph.Graph, error) {
		defer x.useGraph(g)()
		// A plan belongs to one graph, so each round compiles its own.
		c.scope, c.lists = x.newScope(), inherited
		next, err := c.aggregateMatches()
		if err != nil {
			return nil, err
		}
		for name, categories := range c.orders {
			next = next.Ordered(name, categories)
		}
		x.held = held // the round before is free again
		return next.Settled(x.Calendar.Now), x.charge(algebra.Size(next) + c.lists - inherited)
	}, tolerance, rounds)
	if errors.Is(err, algebra.ErrUnsettled) {
		return nil, fmt.Errorf("%w after %d rounds; allow more with the option rounds, or raise the tolerance", err, rounds)
	}
	return g, err
}
