package tgql

import (
	"slices"
	"sort"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

// "r IN readings(...)" binds r straight from the store's blocks, with no list between.
//
// Where a query only aggregates r.value and takes calendar parts of r.time, one row stands
// for a run of readings in which none of those parts changes, and the aggregates take the
// whole run at once. So a day's maximum costs one row, not one for each reading.

// stream is how such a variable is used.
type stream struct {
	// Of so many mentions, so many would do with a run.
	mentions, ofRuns int
	// Each says until when, from a time, one calendar part stays the same.
	limits []func(allen.Instant) allen.Instant
	inRuns bool
}

// run is what the variable is bound to. Its points are lent: see [variable.kept].
type run struct{ points []sngraph.Point }

// streamed compiles the list of "x IN list" as a stream, if it is a call of readings.
func (s *scope) streamed(list syntax.Expr) (query expression, isStream bool) {
	call, isCall := list.(*syntax.Call)
	if !isCall || !strings.EqualFold(call.Function.Text, "readings") {
		return expression{}, false
	}
	return s.callOf(ofReadings("readings", func(q readingsQuery) any { return q }), call), true
}

func (x *execution) eachReading(v *variable, query expression) stage {
	return func(emit func() bool) bool {
		q, named := query.eval().(readingsQuery)
		if !named {
			return true
		}
		current := new(run)
		return q.eachBlock(func(points []sngraph.Point) bool {
			for len(points) > 0 {
				length := v.stream.runLength(points)
				current.points, points = points[:length], points[length:]
				v.value = current
				x.tick()
				if !emit() {
					return false
				}
			}
			return true
		})
	}
}

func (s *stream) runLength(points []sngraph.Point) int {
	if !s.inRuns {
		return 1
	}
	end := allen.Forever
	for _, limit := range s.limits {
		end = min(end, limit(points[0].Time))
	}
	return max(sort.Search(len(points), func(i int) bool { return points[i].Time >= end }), 1)
}

// readingField compiles r.time or r.value.
func (x *execution) readingField(v *variable, name syntax.Name) expression {
	e := expression{needs: []*variable{v}, eval: func() any { return x.propertyOf(v.value, name) }}
	if name.Text == "time" {
		e.timeOf = v
	} else {
		e.valueOf = v
	}
	return e
}

// noteCalendarPart lets a stream's runs serve a call whose first argument is their time.
func (x *execution) noteCalendarPart(f function, call *syntax.Call, args []expression) {
	if f.until == nil || args[0].timeOf == nil || slices.ContainsFunc(args[1:], func(e expression) bool { return !e.constant() }) {
		return
	}
	c := invocation{execution: x, call: call, args: slices.Concat([]any{nil}, evalAll(args[1:]))}
	if slices.ContainsFunc(c.args[1:], func(v any) bool { return v == nil }) {
		return
	}
	s := args[0].timeOf.stream
	s.ofRuns++
	s.limits = append(s.limits, func(t allen.Instant) allen.Instant { return f.until(c, t) })
}

// noteAggregate lets a stream's runs serve an aggregate of it.
func noteAggregate(a *aggregate) {
	v := a.argument.valueOf
	if a.function == "count" && !a.call.Distinct {
		for _, counted := range []*variable{a.argument.timeOf, a.argument.variable} {
			if counted != nil && counted.stream != nil {
				v = counted
			}
		}
	}
	// A list's order could change, where other rows multiply the readings'.
	if v != nil && a.function != "collect" {
		v.stream.ofRuns++
		a.readings = v
	}
}

// chooseRuns takes a section's readings in runs, if nothing in it could tell.
func (t *section) chooseRuns() {
	var streams []*variable
	for _, s := range t.clauses {
		streams = append(streams, slices.DeleteFunc(slices.Clone(s.match.variables), func(v *variable) bool { return v.stream == nil })...)
	}
	p := t.projection
	if len(streams) != 1 || t.when != nil || !p.grouped() {
		return
	}
	v := streams[0]
	takesRuns := func(a *aggregate) bool { return a.call.Star || a.readings == v }
	if v.stream.mentions == v.stream.ofRuns && all(p.aggregates, takesRuns) {
		v.stream.inRuns, p.runs = true, v
	}
}

// accumulateRun is accumulate for each of some readings.
func (x *execution) accumulateRun(a *aggregate, into *accumulator, points []sngraph.Point) {
	switch {
	case a.call.Distinct:
	case a.function == "count":
		into.count += len(points)
		return
	case a.function == "sum" || a.function == "avg":
		into.count += len(points)
		for _, p := range points {
			into.sum += p.Value
		}
		return
	case a.function == "min" || a.function == "max":
		var s summary
		s.add(points)
		if a.function == "min" {
			x.accumulate(a, into, s.least)
		} else {
			x.accumulate(a, into, s.most.Value)
		}
		return
	}
	for _, p := range points {
		x.tick()
		x.accumulate(a, into, p.Value)
	}
}
