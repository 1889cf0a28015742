package tgql

import (
	"cmp"
	"iter"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

func init() {
	for name, kind := range map[string]flowpaths.Kind{
		"snCPath": flowpaths.Continuous, "snPairCPath": flowpaths.Pairwise, "snConsecutivePath": flowpaths.Consecutive,
		"snFlowPath": flowpaths.Flow, "snAllenPath": flowpaths.Allen,
	} {
		registerPath(func(c *pathCall) finder { return c.sensorPaths(kind) }, name)
	}
}

// sameValue stands for an operator and a value: any value, if it is one throughout.
const sameValue = "same"

func (c *pathCall) sensorPaths(kind flowpaths.Kind) finder {
	x := c.x
	m := flowpaths.Motif{Kind: kind, Direction: c.direction, EdgeTypes: c.types}
	read := c.readCondition
	if c.call.Every != nil {
		read = c.readEvery
	}
	at := read(&m)
	m.MinDelay, m.MaxDelay = c.durationOption("minDelay"), c.durationOption("maxDelay")
	m.Skip, m.Pick = x.whole(c.call, optionOf(c, "skip", 0.0)), flowpaths.Pick(optionOf(c, "pick", ""))
	m.For = *cmp.Or(c.durationOption("for"), new(allen.Duration))
	maximal := optionOf(c, "maximal", false)
	if kind == flowpaths.Allen {
		m.Relations = c.relationsOption()
	}
	c.finish()
	if m.Op == sameValue {
		return c.sameValuePaths(m, maximal)
	}
	steps, err := flowpaths.NewStepGraph(x.g, m)
	x.failIf(at, err)
	var value any
	if m.Op == "=" {
		value = m.Value
	}
	return finder{method: "depth first in the step graph", paths: func(from, to []sngraph.NodeID) iter.Seq[*path] {
		return c.stepPaths(steps, value, from, to, maximal)
	}}
}

// readCondition reads the positional arguments into a motif.
func (c *pathCall) readCondition(m *flowpaths.Motif) (valueAt syntax.Expr) {
	m.Variable = c.x.known("attribute", c.x.g.AttributeNames(), c.nextText("the name of a variable, such as 'level'"))[0]
	m.Op = c.nextText("an operator, such as '>='").Text
	if strings.EqualFold(m.Op, sameValue) {
		m.Op = sameValue
	} else {
		at, value := c.next("a value to compare with, such as 'High'")
		valueAt, m.Value = at, c.x.comparand(at, value)
	}
	m.Window = c.window()
	return valueAt
}

func (x *execution) comparand(at syntax.Expr, value any) sngraph.Value {
	switch value.(type) {
	case string, float64, bool:
	default:
		x.fail(at, "a category or a number is needed here, not %s", kindOf(value))
	}
	return value
}

func (c *pathCall) stepPaths(steps *flowpaths.StepGraph, value any, from, to []sngraph.NodeID, maximal bool) iter.Seq[*path] {
	lent := &path{stepGraph: steps, value: value, interval: make(allen.Set, 1), lent: true}
	return converted(steps.LentPaths(c.x.ctx, c.search(from, to), maximal), func(p flowpaths.SensorPath) *path {
		lent.steps, lent.interval[0], lent.nodes, lent.edges = p.Steps, p.Interval, nil, nil
		return lent
	})
}

// keptStepGraphs is enough for any list of categories. An attribute with a value
// for every node would otherwise keep memory that is quadratic in the network.
const keptStepGraphs = 16

// sameValuePaths searches the step graph of each value that a source has.
func (c *pathCall) sameValuePaths(m flowpaths.Motif, maximal bool) finder {
	x, g := c.x, c.x.g
	attribute := g.Attribute(m.Variable)
	m.Op, m.Value = "=", ""
	x.failIf(c.call, m.Validate(nil))
	kept := map[sngraph.Value]*flowpaths.StepGraph{}
	stepGraph := func(value sngraph.Value) *flowpaths.StepGraph {
		if steps := kept[value]; steps != nil {
			return steps
		}
		m.Value = value
		steps, err := flowpaths.NewStepGraph(g, m)
		x.failIf(c.call, err)
		if len(kept) < keptStepGraphs {
			kept[value] = steps
		}
		return steps
	}
	return finder{method: "depth first in the step graph of each value", paths: func(from, to []sngraph.NodeID) iter.Seq[*path] {
		if from == nil {
			for n := range g.Nodes() {
				from = append(from, n)
			}
		}
		return func(yield func(*path) bool) {
			values, holders := x.valuesAmong(attribute, from, m.Window)
			for _, value := range values {
				x.check()
				for p := range c.stepPaths(stepGraph(value), value, holders[value], to, maximal) {
					if !yield(p) {
						return
					}
				}
			}
		}
	}}
}

// valuesAmong returns the values that some nodes have in a window, in the order
// in which they are met, and which of the nodes have each.
func (x *execution) valuesAmong(attribute sngraph.Attribute, nodes []sngraph.NodeID, window allen.Interval) (values []sngraph.Value, holders map[sngraph.Value][]sngraph.NodeID) {
	holders = map[sngraph.Value][]sngraph.NodeID{}
	for _, n := range nodes {
		for span := range attribute.Of(n).Meeting(window) {
			x.tick()
			known := holders[span.Value]
			if known == nil {
				values = append(values, span.Value)
			}
			if known == nil || known[len(known)-1] != n {
				holders[span.Value] = append(known, n)
			}
		}
	}
	return values, holders
}

func (c *pathCall) relationsOption() []allen.Relation {
	o, given := c.option("relations")
	if !given {
		return slices.Collect(allen.Any.All())
	}
	names, isList := o.value.([]any)
	if !isList {
		names = []any{o.value}
	}
	return mapped(names, func(name any) allen.Relation {
		relation, err := allen.ParseRelation(Formatter{}.Format(name))
		c.x.failIf(o.at, err)
		return relation
	})
}
