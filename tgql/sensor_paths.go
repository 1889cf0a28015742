package tgql

import (
	"cmp"
	"iter"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

func init() {
	for name, kind := range map[string]flowpaths.Kind{
		"snCPath": flowpaths.Continuous, "snPairCPath": flowpaths.Pairwise, "snConsecutivePath": flowpaths.Consecutive,
		"snFlowPath": flowpaths.Flow, "snAllenPath": flowpaths.Allen,
	} {
		registerPath(func(c *pathCall) finder { return c.sensorPaths(kind) }, name)
	}
}

func (c *pathCall) sensorPaths(kind flowpaths.Kind) finder {
	x := c.x
	m := flowpaths.Motif{Kind: kind, Direction: c.direction, EdgeTypes: c.types}
	m.Variable = x.known("attribute", x.g.AttributeNames(), c.nextText("the name of a variable, such as 'level'"))[0]
	m.Op = c.nextText("an operator, such as '>='").Text
	at, value := c.next("a value to compare with, such as 'High'")
	switch m.Value = value; value.(type) {
	case string, float64, bool:
	default:
		x.fail(at, "a category or a number is needed here, not %s", kindOf(value))
	}
	m.Window = c.window()
	m.MinDelay, m.MaxDelay = c.durationOption("minDelay"), c.durationOption("maxDelay")
	m.Skip, m.Pick = x.whole(c.call, optionOf(c, "skip", 0.0)), flowpaths.Pick(optionOf(c, "pick", ""))
	m.For = *cmp.Or(c.durationOption("for"), new(allen.Duration))
	maximal := optionOf(c, "maximal", false)
	if kind == flowpaths.Allen {
		m.Relations = c.relationsOption()
	}
	c.finish()
	steps, err := flowpaths.NewStepGraph(x.g, m)
	x.failIf(at, err)

	return finder{method: "depth first in the step graph", paths: func(from, to []sngraph.NodeID) iter.Seq[*path] {
		lent := &path{stepGraph: steps, interval: make(allen.Set, 1), lent: true}
		return converted(steps.LentPaths(x.ctx, c.search(from, to), maximal), func(p flowpaths.SensorPath) *path {
			lent.steps, lent.interval[0], lent.nodes, lent.edges = p.Steps, p.Interval, nil, nil
			return lent
		})
	}}
}

func (c *pathCall) relationsOption() []allen.Relation {
	o, given := c.option("relations")
	names, isList := o.value.([]any)
	if given && !isList {
		names = []any{o.value}
	}
	return mapped(names, func(name any) allen.Relation {
		relation, err := allen.ParseRelation(Formatter{}.Format(name))
		c.x.failIf(o.at, err)
		return relation
	})
}
