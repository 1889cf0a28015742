package tgql

import (
	"maps"
	"slices"

	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

// A query is a row of sections. Each has some MATCH clauses and ends in a
// projection: a WITH or, for the last, the SELECT. Every clause is planned by
// itself and runs once for each row of those before it.
//
// v.Name is one Value throughout. If a section's projection selects it, the clause
// that binds v makes a row for each. If it is only tested, no Value stays bound, so
// a later clause that needs it chooses again under the same tests: see
// [match.inherit]. An aggregate gets its own Values in that way too, which is why
// they multiply no other's rows.

// section is some clauses and the projection that ends them.
type section struct {
	clauses    []*scope
	end        *scope // in which the projection is compiled
	projection *projection
	when       *syntax.Match
	isFirst    bool
	incoming   []*variable  // that earlier sections leave bound
	apart      []*aggregate // that have Values of their own
}

func (x *execution) compileSections(q *syntax.Select) (sections []*section) {
	stages := append([]syntax.Stage{{Match: q.Match}}, q.Stages...)
	before := &scope{x: x, match: newMatch()}
	var incoming []*variable
	for {
		next := &section{incoming: incoming, isFirst: len(sections) == 0}
		sections = append(sections, next)
		// The first stage is a MATCH, or the WHERE of the WITH that ended the last section.
		length := 1 + slices.IndexFunc(stages[1:], func(stage syntax.Stage) bool { return stage.With != nil })
		if length == 0 {
			next.when = q.When
			next.compile(before, stages, q, true)
			return sections
		}
		next.compile(before, stages[:length], stages[length].With, false)
		before, incoming = next.handOver()
		stages = stages[length:]
	}
}

// compile leaves the conditions until the projection has said which Values are selected.
func (t *section) compile(before *scope, stages []syntax.Stage, q *syntax.Select, isLast bool) {
	showPaths := isLast && slices.ContainsFunc(q.Items, func(item syntax.Item) bool { return item.Expr == nil })
	if len(stages) > 1 {
		// What the projection and WHEN add must not fall within an OPTIONAL MATCH.
		stages = append(slices.Clip(stages), syntax.Stage{})
	}
	var addProperties []func()
	t.end = before
	for _, stage := range stages {
		t.end = t.newClause(t.end)
		t.end.match.optional = stage.Optional
		t.clauses = append(t.clauses, t.end)
		addProperties = append(addProperties, t.end.addParts(stage.Parts, showPaths))
		for _, v := range t.end.match.variables {
			v.nullable = stage.Optional
		}
	}
	t.projection = t.end.project(q)
	t.projection.checkNames(!isLast)
	t.separateAggregates()
	for i, s := range t.clauses {
		if isLast {
			s.aliases = q.Items
		}
		addProperties[i]()
		s.addCondition(stages[i].Condition)
		s.aliases = nil
	}
	t.chooseRuns()
}

func (t *section) newClause(outer *scope) *scope {
	s := outer.inner(newMatch())
	s.section = t
	return s
}

// binder returns the match in which the selected Values of a node or an edge make rows.
func (t *section) binder(owner *variable, from *scope) *match {
	if !slices.Contains(t.clauses, from) {
		return from.match // an aggregate's own
	}
	i := slices.IndexFunc(t.clauses, func(s *scope) bool { return slices.Contains(s.match.variables, owner) })
	return t.clauses[max(i, 0)].match
}

// separateAggregates stops a Value from making rows if only some of the aggregates use it.
func (t *section) separateAggregates() {
	p := t.projection
	var shared []*variable
	for _, c := range p.columns {
		shared = union(shared, c.needs)
	}
	for _, s := range t.clauses {
		for _, d := range s.match.derivations {
			shared = union(shared, d.values.needs)
		}
	}
	for _, s := range t.clauses {
		m := s.match
		for _, v := range without(m.variables, shared) {
			users := slices.DeleteFunc(slices.Clone(p.aggregates), func(a *aggregate) bool { return !slices.Contains(a.argument.needs, v) })
			if v.kind != valueVariable || len(users) == 0 || len(users) == len(p.aggregates) {
				continue
			}
			v.selected = false
			t.apart = append(t.apart, users...)
			if len(m.testsOf(v)) == 0 {
				m.variables = without(m.variables, []*variable{v})
				delete(m.values, valueKey{owner: v.owner, attribute: v.attribute})
			}
		}
	}
}

func (m *match) testsOf(v *variable) []*condition {
	return slices.DeleteFunc(slices.Clone(m.conditions), func(c *condition) bool { return !slices.Contains(c.needs, v) })
}

// leavesOpen reports whether a variable is a Value that later clauses find unbound.
func (m *match) leavesOpen(v *variable) bool {
	return v.kind == valueVariable && (!v.selected || slices.Contains(m.released, v))
}

// inherit gives m a Value of its own in place of one that an earlier match left
// open. That match's tests of it come too, with the other Values that they tie it to.
func (m *match) inherit(from *match, v *variable) *variable {
	tests := &filter{choices: []*variable{v}}
	open := slices.DeleteFunc(slices.Clone(from.variables), func(v *variable) bool { return !from.leavesOpen(v) })
	for _, f := range groupConditions(from.conditions, open) {
		if slices.Contains(f.choices, v) {
			tests = f
		}
	}
	copies := mapped(tests.choices, func(old *variable) *variable {
		key := valueKey{owner: old.owner, attribute: old.attribute}
		if m.values[key] == nil {
			m.values[key] = m.add(&variable{name: old.name, kind: valueVariable, owner: old.owner, attribute: old.attribute, nullTested: old.nullTested})
		}
		return m.values[key]
	})
	if len(tests.conditions) > 0 {
		combined := tests.all()
		combined.needs = union(without(combined.needs, tests.choices), copies)
		combined.eval = func() any {
			if from.optional && isNull(v.owner) {
				return true
			}
			for i, old := range tests.choices {
				old.value = copies[i].value
			}
			return all(tests.conditions, func(c *condition) bool { return bare(c.eval()) == true })
		}
		m.conditions = append(m.conditions, &condition{expression: combined, at: tests.conditions[0].at, inherited: true})
	}
	return copies[slices.Index(tests.choices, v)]
}

// bound returns the variables that hold a value when a row reaches the projection.
func (t *section) bound() []*variable {
	bound := slices.Clone(t.incoming)
	for _, s := range t.clauses {
		bound = append(bound, slices.DeleteFunc(slices.Clone(s.match.variables), s.match.leavesOpen)...)
	}
	return bound
}

// handOver returns the scope that follows a WITH, and the variables that stay bound.
func (t *section) handOver() (after *scope, bound []*variable) {
	p, x := t.projection, t.end.x
	var passed []binding
	for _, c := range p.columns {
		b, v := binding{name: c.name, variable: c.variable}, c.expression.variable
		name, isName := c.at.Expr.(*syntax.Variable)
		switch {
		case c.alias == "" && isName:
			b.name = name.Text
		case c.alias == "" && c.at.Expr != nil:
			x.fail(c.at, "WITH needs a name for this: add AS and one")
		}
		if v != nil {
			bound = union(bound, []*variable{v})
			if v.kind != valueVariable {
				b.variable = v // still a node, an edge or a path
			}
		}
		bound = union(bound, []*variable{b.variable})
		if !slices.ContainsFunc(passed, func(other binding) bool { return other.name == b.name }) {
			passed = append(passed, b)
		}
	}
	if !p.merges() {
		others := without(t.bound(), bound)
		bound = append(bound, others...)
		if len(p.keys) > 0 {
			p.carried = others
		}
	}
	after = &scope{x: x, outer: t.end.remainder(bound), match: newMatch(), byName: map[string]*variable{}, passed: passed}
	for _, b := range passed {
		after.byName[b.name] = b.variable
	}
	return after, bound
}

// remainder returns what the clauses so far say about the Values of what stays bound, without their names.
func (s *scope) remainder(bound []*variable) *scope {
	if s == nil {
		return nil
	}
	gone := func(v *variable) bool { return !slices.Contains(bound, v) && !slices.Contains(bound, v.owner) }
	m := &match{optional: s.match.optional, values: maps.Clone(s.match.values)}
	maps.DeleteFunc(m.values, func(_ valueKey, v *variable) bool { return gone(v) })
	if len(m.values) == 0 {
		return s.outer.remainder(bound)
	}
	m.variables = slices.DeleteFunc(slices.Clone(s.match.variables), gone)
	m.released = without(m.variables, bound)
	m.conditions = slices.DeleteFunc(slices.Clone(s.match.conditions), func(c *condition) bool { return slices.ContainsFunc(c.needs, gone) })
	return &scope{x: s.x, outer: s.outer.remainder(bound), match: m}
}

// plan returns the rows that reach the projection. The period must be known.
func (t *section) plan() (rows stage, steps []string) {
	x := t.end.x
	for _, s := range t.clauses {
		s.warnOfNever()
	}
	for _, a := range t.apart {
		if a.values == nil {
			t.planApart(a)
		}
	}
	rows = oneRow
	for _, s := range t.clauses {
		var p *planner
		if s == t.end {
			p = t.planUnderWhen(s)
		} else {
			p = x.plan(s.match, isHidden)
		}
		if t.isFirst && s == t.clauses[0] {
			t.projection.leading = p.leading
		}
		if s.match.optional {
			rows = rows.then(p.orNulls)
			steps = append(steps, "Match if possible, or else give nulls:")
			steps = append(steps, mapped(p.steps, func(step string) string { return "  " + step })...)
		} else {
			rows = rows.then(p.rows)
			steps = append(steps, p.steps...)
		}
	}
	return rows, steps
}

// planApart compiles an aggregate's argument again, with Values that only it sees.
func (t *section) planApart(a *aggregate) {
	s := t.newClause(t.end)
	s.listing = true
	a.argument = s.compile(a.call.Args[0])
	s.listing = false
	for _, v := range a.argument.needs {
		v.selected = v.selected || slices.Contains(s.match.variables, v)
	}
	a.values = t.planUnderWhen(s).rows
}

// planUnderWhen plans a clause after which WHEN, if there is one, tests the whole row.
func (t *section) planUnderWhen(s *scope) *planner {
	if t.when == nil {
		return s.planMatch(nil, nil)
	}
	for in := s.outer; in != nil; in = in.outer {
		for _, v := range in.match.variables {
			if in.match.leavesOpen(v) && !in.match.optional {
				s.valueOf(v.owner, syntax.Name{Span: firstOf(t.when.Parts[0]).Where(), Text: v.attribute})
			}
		}
	}
	return s.planMatch(t.when, without(t.bound(), s.match.variables))
}

// orNulls gives the rows of a match or, if there are none, one in which all that it binds is null.
func (p *planner) orNulls(emit func() bool) bool {
	matched := false
	more := p.rows(func() bool {
		matched = true
		return emit()
	})
	if matched {
		return more
	}
	for _, v := range p.variables {
		v.value = nil
	}
	return emit()
}

// warnOfNever warns of NOT v.name = x where that is the only mention of an
// attribute that changes, since any other Value of any time satisfies it.
func (s *scope) warnOfNever() {
	x, m := s.x, s.match
	if x.snapshot && x.period.End <= x.period.Start+1 {
		return // an instant has one Value
	}
	for _, c := range m.conditions {
		negation, isOperation := c.at.(*syntax.Operation)
		if !isOperation || negation.Operator.Text != "not" || c.inherited || len(c.needs) != 1 {
			continue
		}
		v := c.needs[0]
		test, isTest := negation.Left.(*syntax.Operation)
		if !isTest || test.Operator.Text != "=" || !m.leavesOpen(v) || v.owner.kind != nodeVariable || len(m.testsOf(v)) > 1 {
			continue
		}
		subject, value := test.Left, test.Right
		if _, onLeft := subject.(*syntax.Property); !onLeft {
			subject, value = value, subject
		}
		property, isProperty := subject.(*syntax.Property)
		if isProperty && property.Name.Text == v.attribute && x.changes(v.attribute) {
			x.warn(negation, "this holds if %s was ever anything else; for \"never\", write NOT (%s {%s: %s})",
				x.source(property), x.source(property.Of), x.source(property.Name), x.source(value))
		}
	}
}

// changes reports whether an attribute is a category, or has had several Values on some node.
func (x *execution) changes(name string) bool {
	attribute := x.g.Attribute(name)
	if attribute.Categories() != nil {
		return true
	}
	for n := range x.g.Nodes() {
		x.tick()
		if attribute.Of(n).Len() > 1 {
			return true
		}
	}
	return false
}
