package tgql

import (
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

// queryPeriod is the time that a SELECT asks about, which a function uses when it
// is given none of its own. The zero value is all of time.
//
// SNAPSHOT, BETWEEN and trim fix it before any constant is folded. WHEN gives each
// row its own, so there it is a variable, which the planner binds like any other.
type queryPeriod struct {
	trimmed  *allen.Set      // by FROM
	stated   *allen.Interval // by SNAPSHOT or BETWEEN
	snapshot bool            // by the first of those
	when     *whenPeriod
	fixing   bool // what is being compiled must be a constant

	narrows bool          // a lifespan may reach beyond it, and has a part worth measuring
	clips   bool          // the query calls clip, so its author knows the difference
	wholes  []syntax.Expr // what the query measures unclipped
}

// whenPeriod holds the times that WHEN gives the current row.
type whenPeriod struct {
	*variable
	firstUse syntax.Expr
}

// enterPeriod reads the period of a query, before its expressions are compiled.
func (x *execution) enterPeriod(q *syntax.Select) {
	s := x.newScope()
	p := queryPeriod{trimmed: new(s.trimmedTo(q.From))}
	switch {
	case q.Snapshot != nil:
		p.stated = new(x.intervals(q.Snapshot, s.fixed(q.Snapshot)).Hull())
		p.snapshot = true
	case q.Between != nil:
		p.stated = new(s.between(q.Between[0], q.Between[1]))
	case q.When != nil:
		p.when = &whenPeriod{variable: &variable{name: "the period of WHEN", kind: itemVariable}}
	}
	p.narrows = p.when != nil || (p.stated != nil && !p.isInstant())
	x.asked = p
}

// isInstant reports whether it is a SNAPSHOT of one instant.
func (p *queryPeriod) isInstant() bool { return p.snapshot && p.stated.Duration() == allen.Millisecond }

// trimmedTo returns the times that the trims in a graph expression leave.
func (s *scope) trimmedTo(graph syntax.Expr) allen.Set {
	call, isCall := graph.(*syntax.Call)
	if !isCall {
		return allen.Set{allen.Always()}
	}
	times := s.trimmedTo(call.Args[0])
	switch strings.ToLower(call.Function.Text) {
	case "trim":
		return times.Clip(s.between(call.Args[1], call.Args[2]))
	case "union":
		return times.Union(s.trimmedTo(call.Args[1]))
	case "intersection":
		return times.Intersect(s.trimmedTo(call.Args[1]))
	}
	return times
}

// trim returns the part of an interval that FROM leaves.
func (p *queryPeriod) trim(i allen.Interval) allen.Set {
	if p.trimmed == nil {
		return allen.NewSet(i)
	}
	return p.trimmed.Clip(i)
}

// periodFor compiles the query's period, an [allen.Set], for a call that uses it.
func (x *execution) periodFor(call *syntax.Call) expression {
	p := &x.asked
	if p.stated != nil {
		return constant(p.trim(*p.stated))
	}
	all, when := p.trim(allen.Always()), p.when
	if when == nil {
		return constant(all)
	}
	if p.fixing {
		x.warn(call, "a constant is needed here, so %s covers all of time and not the period of WHEN", x.source(call))
		return constant(all)
	}
	if when.firstUse == nil {
		when.firstUse = call
	}
	return combine(func() any {
		times, known := when.value.(allen.Set)
		if !known {
			x.fail(call, "the period of WHEN is not known yet: call %s in SELECT, or use BETWEEN", call.Function.Text)
		}
		return times.Intersect(all)
	}, when.expression())
}

// takeWhen hides the period of WHEN from the expressions inside WHEN, which define it.
func (p *queryPeriod) takeWhen() *whenPeriod {
	when := p.when
	p.when = nil
	return when
}

// bind makes the outer match work out the period for each row, if a function uses
// it. It is the times at which the variables of some inner match hold together.
func (w *whenPeriod) bind(x *execution, outer, inner *match, matches stage, together []*variable) {
	if w == nil || w.firstUse == nil {
		return
	}
	if w.leadsTo(outer, inner.foreign()) {
		x.warn(w.firstUse, "WHEN depends on %s, which therefore covers all of time", x.source(w.firstUse))
		outer.addPeriod(w.variable, constant([]any{allen.Set{allen.Always()}}))
		return
	}
	// A Value that is not selected makes no rows, so every one that fits adds its times.
	hidden := slices.DeleteFunc(slices.Clone(inner.foreign()), func(v *variable) bool { return v.kind != valueVariable || v.selected })
	needs := union(without(inner.foreign(), hidden), owners(hidden))
	tests := slices.DeleteFunc(slices.Clone(outer.conditions), func(c *condition) bool {
		return c.searches || len(without(without(c.needs, needs), hidden)) > 0
	})
	choose := x.chooseAll(hidden)
	outer.addPeriod(w.variable, expression{needs: needs, eval: func() any {
		var all allen.Set
		add := func() bool {
			times := allen.Set{allen.Always()}
			for _, v := range together {
				for _, lifespan := range x.lifespans(v) {
					times = times.Intersect(lifespan)
				}
			}
			all = append(all, times...)
			x.transient(sizeOf(all))
			return true
		}
		choose(func() bool { return !x.allHold(tests) || matches(add) })
		return []any{allen.NewSet(all...)}
	}})
}

func (m *match) addPeriod(v *variable, values expression) {
	m.derivations = append(m.derivations, &derivation{target: m.add(v), values: values, text: "Find " + v.name})
}

// leadsTo reports whether one of some variables is derived from the period.
func (w *whenPeriod) leadsTo(m *match, variables []*variable) bool {
	return slices.Contains(variables, w.variable) || slices.ContainsFunc(m.derivations, func(d *derivation) bool {
		return slices.Contains(variables, d.target) && w.leadsTo(m, d.values.needs)
	})
}

// noteWhole records a selected duration that ignores the period.
func (s *scope) noteWhole(measured syntax.Expr) {
	switch measured.(type) {
	case *syntax.Variable, *syntax.Property:
		if s.enclosingProjection() != nil {
			s.x.asked.wholes = append(s.x.asked.wholes, measured)
		}
	}
}

// warnOfWholes warns of the lifespans that a query with a period measures or selects whole.
func (x *execution) warnOfWholes(q *syntax.Select) {
	if !x.asked.narrows || x.asked.clips {
		return
	}
	for _, measured := range x.asked.wholes {
		x.warn(measured, "duration(%s) counts time outside the query's period too: for the part within it, write duration(clip(%[1]s))", x.source(measured))
	}
	for _, item := range q.Items {
		if field, isField := item.Expr.(*syntax.Property); isField && field.Name.Text == "interval" {
			x.warn(field, "%s includes time outside the query's period: for the part within it, write clip(%s)", x.source(field), x.source(field.Of))
		}
	}
}
