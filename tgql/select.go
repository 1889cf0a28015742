package tgql

import (
	"fmt"
	"iter"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

func (x *execution) planSelect(q *syntax.Select) (columns []string, rows iter.Seq[[]any], steps []string) {
	if q.From != nil {
		x.useGraph(x.evaluateGraph(q.From))
	}
	x.enterPeriod(q)
	defer x.warnOfWholes(q)
	sections := x.compileSections(q)
	last := sections[len(sections)-1]

	if x.asked.stated != nil {
		x.period, x.snapshot = *x.asked.stated, x.asked.snapshot
	}
	if x.period != allen.Always() {
		steps = append(steps, fmt.Sprintf("Keep only nodes, edges, Values and paths that meet %s", x.period))
	}
	matches := stage(oneRow)
	for _, section := range sections {
		found, findSteps := section.plan()
		matches = matches.then(found)
		steps = slices.Concat(steps, findSteps, section.projection.explain())
		if section != last {
			matches = section.projection.pass(matches)
		}
	}
	return last.projection.names, last.projection.rows(matches), steps
}

func isHidden(v *variable) bool { return !v.selected }

// planMatch plans the outer MATCH, and the WHEN that gives it its periods. Those
// also apply to what earlier clauses have bound.
func (s *scope) planMatch(when *syntax.Match, earlier []*variable) *planner {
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
			meetsPeriod := func(v *variable) bool { return all(x.lifespans(v), x.meets) }
			return all(variables, meetsPeriod) && x.allHold(late)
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
		return x.allHold(early) && periods.rows.finds(noPeriodFits)
	}
	m.conditions = early
	// The best journey is chosen among the pairs that WHEN can keep, so test those first.
	fromPaths := func(v *variable) bool { return v.kind == pathVariable || v.kind == itemVariable }
	if slices.ContainsFunc(m.searches, func(s *search) bool { return s.journeys != nil }) && !slices.ContainsFunc(inner.match.foreign(), fromPaths) {
		known := union(inner.match.foreign(), slices.DeleteFunc(slices.Clone(m.variables), func(v *variable) bool { return v.kind != nodeVariable && v.kind != edgeVariable }))
		m.conditions = append(slices.Clip(early), &condition{at: firstOf(when.Parts[0]), expression: expression{needs: known, eval: func() any { return kept(known, nil, nil) }}})
	}
	p, row := x.plan(m, isHidden), slices.Concat(earlier, m.variables)
	keepLooking := func() bool { return !kept(row, early, late) }
	p.keep(func() bool { return choose.finds(keepLooking) }, "Keep the rows that meet a period of WHEN:")
	p.steps = append(p.steps, mapped(periods.steps, func(step string) string { return "  " + step })...)
	return p
}
