package tgql

import (
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

func init() {
	for relation := range allen.Any.All() {
		first, by, _ := strings.Cut(relation.String(), "-")
		register(ofTwo(first+strings.Replace(by, "b", "B", 1), func(c invocation) any {
			return c.allenTest(c.call, allen.AnyOf(relation))(c.args[0], c.args[1])
		}))
	}
	register(
		function{name: "now", apply: func(c invocation) any { return c.Calendar.Now }},
		ofOne("time", func(c invocation) any { return c.instant(c.call.Args[0], c.args[0], false) }),
		function{name: "interval", fewest: 1, most: 2, takesNull: true, apply: interval},
		function{name: "duration", fewest: 1, most: 1, apply: duration, note: func(s *scope, call *syntax.Call) { s.noteWhole(call.Args[0]) }},
		ofTwo("intersects", func(c invocation) any { return len(c.set(0).Intersect(c.set(1))) > 0 }),
		ofTwo("intersection", func(c invocation) any { return c.set(0).Intersect(c.set(1)) }),
		ofTwo("union", func(c invocation) any { return c.set(0).Union(c.set(1)) }),
		ofTwo("difference", func(c invocation) any { return c.set(0).Subtract(c.set(1)) }),
		ofTwo("relation", func(c invocation) any {
			if i, j := c.set(0).Hull(), c.set(1).Hull(); !i.Empty() && !j.Empty() {
				return allen.Relate(i, j).String()
			}
			return nil
		}),
		function{name: "valueAt", fewest: 3, most: 3, apply: valueAt},

		ofReadings("latestReading", latestReading),
		ofReadings("minReading", summarised(func(s summary) any { return s.least })),
		ofReadings("maxReading", summarised(func(s summary) any { return s.most.Value })),
		ofReadings("peak", summarised(func(s summary) any { return readingFields(s.most) })),
		ofReadings("meanReading", summarised(func(s summary) any { return finite(s.sum / float64(s.count)) })),
		ofReadings("readings", listReadings),
	)
}

func interval(c invocation) any {
	if len(c.args) == 1 {
		if c.args[0] == nil {
			return nil
		}
		return c.set(0)
	}
	return allen.NewSet(allen.Interval{Start: c.instant(c.call.Args[0], c.args[0], false), End: c.instant(c.call.Args[1], c.args[1], true)})
}

// duration reads a duration's literal, or measures an interval.
func duration(c invocation) any {
	switch c.args[0].(type) {
	case string, float64, allen.Duration:
		return c.duration(c.call.Args[0], c.args[0])
	}
	return c.length(c.set(0))
}

func valueAt(c invocation) any {
	n, found := c.node(0)
	if !found {
		return nil
	}
	name, at := argument[string](c, 1), c.set(2).Hull().Start
	if !c.g.Attribute(name).Known() {
		c.fail(c.call.Args[1], "the graph has no attribute %q%s", name, suggest.Hint(name, c.g.AttributeNames()))
	}
	for _, value := range c.nodeCells(pathNode{NodeID: n}, name) {
		if value.Lifespan.Contains(at) {
			return value
		}
	}
	return nil
}

// readingsQuery names the readings that a function works on.
type readingsQuery struct {
	invocation
	segment   sngraph.NodeID
	variable  string
	during    allen.Set
	atInstant bool // during is the instant of a SNAPSHOT
}

// readingsVariable reads an argument that names a variable with readings.
func (c invocation) readingsVariable(i int) string {
	name := argument[string](c, i)
	var variables []string
	if c.Readings != nil {
		variables = c.Readings.Variables()
	}
	if !slices.Contains(variables, name) {
		c.fail(c.call.Args[i], "there are no readings of %q%s", name, suggest.Hint(name, variables))
	}
	return name
}

// ofReadings makes a function of (sensor, variable[, interval | from, to]). With
// no time given, a step means its episode, and a node the query's period.
func ofReadings(name string, apply func(readingsQuery) any) function {
	return function{name: name, fewest: 2, most: 4, periodUpTo: 2, apply: func(c invocation) any {
		q := readingsQuery{invocation: c, variable: c.readingsVariable(1), during: c.periodAt(2)}
		if step, isStep := c.args[0].(flowpaths.Step); isStep && len(c.args) == 2 {
			q.during = allen.Set{step.Episode}
		} else {
			q.atInstant = len(c.args) == 2 && c.asked.isInstant()
		}
		var found bool
		if q.segment, found = c.node(0); !found {
			return nil
		}
		return apply(q)
	}}
}

// eachBlock visits the readings in order, as the store decodes them, until visit returns false.
func (q readingsQuery) eachBlock(visit func([]sngraph.Point) bool) (more bool) {
	more = true
	for _, during := range q.during {
		abortIf(q.Readings.Scan(q.segment, q.variable, during, func(points []sngraph.Point) bool {
			more = visit(points)
			return more && q.ctx.Err() == nil
		}))
		q.check()
		if !more {
			break
		}
	}
	return more
}

type summary struct {
	count      int
	sum, least float64
	most       sngraph.Point // the first of the highest
}

func (s *summary) add(points []sngraph.Point) {
	if s.count == 0 && len(points) > 0 {
		s.least, s.most = points[0].Value, points[0]
	}
	sum, least, most := s.sum, s.least, s.most
	for _, p := range points {
		sum += p.Value
		if p.Value < least {
			least = p.Value
		}
		if p.Value > most.Value {
			most = p
		}
	}
	*s = summary{count: s.count + len(points), sum: sum, least: least, most: most}
}

func summarised(result func(summary) any) func(readingsQuery) any {
	return func(q readingsQuery) any {
		var s summary
		q.eachBlock(func(points []sngraph.Point) bool {
			s.add(points)
			return true
		})
		if s.count == 0 {
			return nil
		}
		return result(s)
	}
}

func latestReading(q readingsQuery) any {
	if q.atInstant && len(q.during) > 0 {
		q.during = q.asked.trim(allen.Interval{Start: allen.Beginning, End: q.during[0].End})
	}
	for _, during := range slices.Backward(q.during) {
		point, found, err := q.Readings.Latest(q.segment, q.variable, during)
		abortIf(err)
		if found {
			return point.Value
		}
	}
	return nil
}

func readingFields(p sngraph.Point) map[string]any {
	return map[string]any{"time": p.Time, "value": p.Value}
}

func listReadings(q readingsQuery) any {
	list, before := []any{}, q.held
	q.eachBlock(func(points []sngraph.Point) bool {
		for _, p := range points {
			list = append(list, readingFields(p))
			q.held += sizeOf(list[0])
		}
		return q.held <= q.Memory
	})
	q.hold(0)
	q.held = before
	return list
}
