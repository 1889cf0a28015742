package tgql

import (
	"fmt"
	"iter"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

func (x *execution) planSelect(q *syntax.Select) (columns []string, rows iter.Seq[[]any], steps []string) {
	s := &scope{x: x, match: newMatch(), byName: map[string]*variable{}}
	if q.From != nil {
		x.useGraph(x.evaluateGraph(q.From))
	}
	x.enterPeriod(q)
	defer x.warnOfWholes(q)
	if q.Snapshot != nil {
		x.asOf = new(x.intervals(q.Snapshot, s.fixed(q.Snapshot)).Hull())
	}
	showPaths := slices.ContainsFunc(q.Items, func(item syntax.Item) bool { return item.Expr == nil })
	addProperties := s.addParts(q.Parts, showPaths)
	projection := s.project(q)
	addProperties()
	s.addCondition(q.Condition)

	switch {
	case q.Snapshot != nil:
		x.period, x.snapshot = *x.asOf, true
	case q.Between != nil:
		x.period = s.between(q.Between[0], q.Between[1])
	}
	if x.period != allen.Always() {
		steps = append(steps, fmt.Sprintf("Keep only nodes, edges, Values and paths that meet %s", x.period))
	}
	p := s.planMatch(q.When)
	return projection.names, projection.rows(p.rows), slices.Concat(steps, p.steps, projection.explain())
}

func isHidden(v *variable) bool { return !v.selected }

// planMatch plans the outer MATCH, and the WHEN that gives it its periods.
func (s *scope) planMatch(when *syntax.Match) *planner {
	x, m := s.x, s.match
	if when == nil {
		return x.plan(m, isHidden)
	}
	inner, rowPeriod := s.inner(newMatch()), x.asked.takeWhen()
	inner.addMatch(*when)
	periods := x.plan(inner.match, nil)
	together := slices.Clone(inner.match.mentioned)
	for _, c := range inner.match.conditions {
		together = union(together, slices.DeleteFunc(slices.Clone(c.needs), func(v *variable) bool { return v.kind != valueVariable }))
	}
	rowPeriod.bind(x, m, inner.match, periods.rows, together)

	// The period is not known until the outer row is. So the Values that are not
	// selected are chosen again here, and the searches in WHERE wait until here.
	hidden := slices.DeleteFunc(slices.Clone(m.variables), func(v *variable) bool { return v.kind != valueVariable || v.selected })
	early := slices.DeleteFunc(slices.Clone(m.conditions), func(c *condition) bool { return c.searches })
	late := slices.DeleteFunc(slices.Clone(m.conditions), func(c *condition) bool { return !c.searches })
	choose := x.chooseAll(hidden)

	// kept reports whether one of the periods meets these variables and passes these conditions.
	kept := func(variables []*variable, early, late []*condition) bool {
		keptDuring := func(period allen.Interval) bool {
			x.period = period
			defer func() { x.period = allen.Always() }()
			misses := func(lifespan allen.Set) bool { return !x.meets(lifespan) }
			return !slices.ContainsFunc(variables, func(v *variable) bool { return slices.ContainsFunc(x.lifespans(v), misses) }) && x.allHold(late)
		}
		noPeriodFits := func() bool {
			times := allen.Set{allen.Always()}
			for _, v := range together {
				for _, lifespan := range x.lifespans(v) {
					times = times.Intersect(lifespan)
				}
			}
			return !slices.ContainsFunc(times, keptDuring)
		}
		return x.allHold(early) && !periods.rows(noPeriodFits)
	}
	m.conditions = early
	// The best journey is chosen among the pairs that WHEN can keep, so test those first.
	fromPaths := func(v *variable) bool { return v.kind == pathVariable || v.kind == itemVariable }
	if slices.ContainsFunc(m.searches, func(s *search) bool { return s.journeys != nil }) && !slices.ContainsFunc(inner.match.foreign(), fromPaths) {
		known := union(inner.match.foreign(), slices.DeleteFunc(slices.Clone(m.variables), func(v *variable) bool { return v.kind != nodeVariable && v.kind != edgeVariable }))
		m.conditions = append(slices.Clip(early), &condition{at: firstOf(when.Parts[0]), expression: expression{needs: known, eval: func() any { return kept(known, nil, nil) }}})
	}
	p := x.plan(m, isHidden)
	p.keep(func() bool { return !choose(func() bool { return !kept(m.variables, early, late) }) }, "Keep the rows that meet a period of WHEN:")
	p.steps = append(p.steps, mapped(periods.steps, func(step string) string { return "  " + step })...)
	return p
}
