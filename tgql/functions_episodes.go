package tgql

import (
	"cmp"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

func init() {
	register(
		function{name: "clip", fewest: 1, most: 1, periodUpTo: 1,
			note:  func(s *scope, _ *syntax.Call) { s.x.asked.clips = true },
			apply: func(c invocation) any { return c.set(0).Intersect(c.within) }},
		function{name: "episodes", fewest: 4, most: 6, periodUpTo: 4, apply: episodes},
		function{name: "working", fewest: 2, most: 4, periodUpTo: 2, apply: working},
		function{name: "incidents", fewest: 1, most: 3, periodUpTo: 1, apply: incidents},
	)
}

// periodAt reads the arguments from the ith on as an interval, or as a start and
// an end. If there are none it is the query's period.
func (c invocation) periodAt(i int) allen.Set {
	switch len(c.args) - i {
	case 0:
		return c.within
	case 1:
		return c.set(i)
	}
	return allen.NewSet(allen.Interval{Start: c.instant(c.call.Args[i], c.args[i], false), End: c.instant(c.call.Args[i+1], c.args[i+1], true)})
}

// attributeName reads an argument that names an attribute of the graph. A graph
// may lack one that has readings, as when it is trimmed to a time without Values.
func (c invocation) attributeName(i int) string {
	name := argument[string](c, i)
	if !c.g.Attribute(name).Known() && !c.Graph.Attribute(name).Known() {
		c.fail(c.call.Args[i], "the graph has no attribute %q%s", name, suggest.Hint(name, c.g.AttributeNames()))
	}
	return name
}

func episodes(c invocation) any {
	period := c.periodAt(4)
	m := flowpaths.Motif{Kind: flowpaths.Flow, Variable: c.attributeName(1), Op: argument[string](c, 2), Window: period.Hull()}
	m.Value = c.comparand(c.call.Args[3], bare(c.args[3]))
	c.failIf(c.call, m.Validate(c.g.Attribute(m.Variable).Categories()))
	n, found := c.node(0)
	if !found {
		return nil
	}
	steps := []any{}
	for _, episode := range flowpaths.Episodes(c.g, &m, n) {
		if period.Intersects(episode) {
			steps = append(steps, flowpaths.Step{Node: n, Episode: episode})
		}
	}
	c.transient(sizeOf(steps))
	return steps
}

// working returns the times within the period at which a sensor has a Value.
func working(c invocation) any {
	attribute, period := c.g.Attribute(c.attributeName(1)), c.periodAt(2)
	n, found := c.node(0)
	if !found {
		return nil
	}
	if len(period) == 0 {
		return period
	}
	return attribute.Of(n).AppendStretches(nil, period.Hull(), func(sngraph.Value) bool { return true }).Intersect(period)
}

func incidents(c invocation) any {
	if c.Incidents == nil {
		c.fail(c.call, "there are no incidents here: they need a monitor's rules")
	}
	all, err := c.Incidents(argument[string](c, 0))
	c.failIf(c.call.Args[0], err)
	period := c.periodAt(1)
	all = slices.DeleteFunc(slices.Clone(all), func(i *flowpaths.Incident) bool { return i.Withdrawn() || !period.Intersects(i.Interval()) })
	slices.SortFunc(all, func(a, b *flowpaths.Incident) int {
		return cmp.Or(cmp.Compare(a.Start, b.Start), cmp.Compare(a.Number, b.Number))
	})
	size := 0
	return mapped(all, func(i *flowpaths.Incident) any {
		c.tick()
		fields := c.incidentFields(i)
		size += sizeOf(fields)
		c.transient(size)
		return fields
	})
}

func (x *execution) incidentFields(i *flowpaths.Incident) map[string]any {
	steps := []any{}
	for _, step := range i.Steps {
		if n, found := x.g.Lookup(step.Sensor); found {
			steps = append(steps, flowpaths.Step{Node: n, Episode: step.Interval()})
		}
	}
	return map[string]any{
		"id": i.ID, "rule": i.Rule, "status": string(i.Status), "start": i.Start, "end": i.End,
		"interval": allen.NewSet(i.Interval()), "sensors": listOf(i.Sensors()), "steps": steps,
	}
}
