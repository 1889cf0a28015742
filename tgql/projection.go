package tgql

import (
	"cmp"
	"fmt"
	"iter"
	"math"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

// projection turns matches into the rows of the result.
type projection struct {
	x       *execution
	query   *syntax.Select
	names   []string
	columns []*column
	keys    []expression // of ORDER BY
	having  expression
	carried []*variable // that a WITH keeps through its sort, besides its columns

	aggregates []*aggregate
	leading    *variable // the node by which the rows come in order, if any
	runs       *variable // whose readings come in runs, if any
	// While an aggregate's argument is compiled, names mean what they do in MATCH.
	inAggregate bool
	sorting     bool // ORDER BY or HAVING is being compiled
	// An aggregate in HAVING groups the rows even if none is selected.
	groupedByHaving bool
	skip, limit     int
}

// column is a selected item. Its variable holds its value in the current row.
type column struct {
	expression
	*variable
	at         syntax.Item
	source     string // without spaces
	alias      string
	aggregated bool
}

func (s *scope) project(q *syntax.Select) *projection {
	p := &projection{x: s.x, query: q, skip: s.count(q.Skip, 0), limit: s.count(q.Limit, math.MaxInt32)}
	s.projection = p
	defer func() { s.projection = nil }()

	// Plain items go first, since those with aggregates may refer to them.
	columns := make([][]*column, len(q.Items))
	for _, aggregated := range []bool{false, true} {
		for i, item := range q.Items {
			if containsAggregate(item.Expr) == aggregated {
				columns[i] = p.addItem(s, item, aggregated)
			}
		}
	}
	p.columns = slices.Concat(columns...)
	p.names = mapped(p.columns, func(c *column) string { return c.name })

	p.sorting, p.groupedByHaving = true, containsAggregate(q.Having)
	p.having = s.compile(q.Having)
	if p.grouped() {
		p.mustFollowColumns(q.Having, p.having, "with aggregates, HAVING can use only what is selected")
	}
	for _, key := range q.Order {
		if literal, isLiteral := key.Expr.(*syntax.Literal); isLiteral {
			place := s.x.whole(literal, literal.Value)
			if place < 1 || place > len(p.columns) {
				s.x.fail(literal, "there is no column %d to order by", place)
			}
			p.keys = append(p.keys, p.columns[place-1].read())
			continue
		}
		p.keys = append(p.keys, s.compile(key.Expr))
	}
	for i, key := range p.keys {
		if p.grouped() || q.Distinct {
			p.mustFollowColumns(q.Order[i].Expr, key, "with DISTINCT or aggregates, ORDER BY can use only what is selected")
		}
	}
	return p
}

// checkNames refuses one name for two things, since a reader could not tell which it has.
func (p *projection) checkNames(passedOn bool) {
	sources := map[string]string{}
	for _, c := range p.columns {
		source, repeated := sources[c.name]
		switch {
		case !repeated:
		case source != c.source && passedOn:
			p.x.fail(c.at, "two columns are named %s: rename one with AS", c.name)
		case source != c.source: // which programs written for the first release may rely on
			p.x.warn(c.at, "two columns are named %s: rename one with AS", c.name)
		default:
			p.x.warn(c.at, "the column %s is selected twice", c.name)
		}
		sources[c.name] = c.source
	}
}

func (p *projection) addItem(s *scope, item syntax.Item, aggregated bool) (added []*column) {
	newColumn := func(name, source string, e expression) {
		added = append(added, &column{
			expression: e, variable: &variable{name: name, kind: itemVariable},
			at: item, source: squeezed(source), alias: item.Alias, aggregated: aggregated,
		})
	}
	if item.Expr == nil {
		if len(s.shown()) == 0 {
			p.x.fail(item, "* needs a named node, or a pattern with an edge")
		}
		for _, b := range s.shown() {
			newColumn(b.name, b.name, b.variable.expression())
		}
	} else {
		p.inAggregate = !aggregated
		e := s.compile(item.Expr)
		p.inAggregate = false
		if aggregated {
			p.mustFollowColumns(item, e, "beside an aggregate, this can use only what is selected on its own")
		}
		newColumn(cmp.Or(item.Alias, p.x.source(item)), p.x.source(item.Expr), e)
	}
	p.columns = append(p.columns, added...)
	return added
}

func squeezed(source string) string {
	if strings.ContainsAny(source, "'\"`") {
		return source
	}
	return strings.Join(strings.Fields(source), "")
}

func (c *column) read() expression {
	v := c.variable
	return expression{eval: func() any { return v.value }, needs: []*variable{v}}
}

func (p *projection) grouped() bool { return len(p.aggregates) > 0 || p.groupedByHaving }

func (p *projection) merges() bool { return p.grouped() || p.query.Distinct }

// column resolves an alias, or a repeat of a selected expression, to that column.
func (p *projection) column(s *scope, e syntax.Expr) (_ expression, found bool) {
	if p.inAggregate || e == nil {
		return expression{}, false
	}
	name, isName := e.(*syntax.Variable)
	if isName && s.projection == nil && s.lookup(name.Text) != nil && s.lookup(name.Text).kind == itemVariable {
		return expression{}, false // a comprehension's own
	}
	source := squeezed(p.x.source(e))
	i := slices.IndexFunc(p.columns, func(c *column) bool { return isName && p.sorting && c.alias == name.Text })
	// Where rows are not merged, a.Name in ORDER BY must bind a Value as it would in SELECT.
	if i < 0 && (!isName || !p.sorting || p.grouped() || p.query.Distinct) {
		i = slices.IndexFunc(p.columns, func(c *column) bool { return c.source == source && (p.sorting || !c.aggregated) })
	}
	if i < 0 {
		return expression{}, false
	}
	return p.columns[i].read(), true
}

func (p *projection) mustFollowColumns(at syntax.Expr, e expression, message string) {
	allowed := slices.Concat(mapped(p.columns, func(c *column) *variable { return c.variable }), mapped(p.aggregates, func(a *aggregate) *variable { return a.result }))
	if others := without(e.needs, allowed); len(others) > 0 {
		p.x.fail(at, "%s, and %s is not", message, others[0].name)
	}
}

// row evaluates the columns, the sort keys and what is carried. It is nil if HAVING rejects it.
func (p *projection) row() []any {
	row := make([]any, 0, len(p.columns)+len(p.keys)+len(p.carried))
	for _, c := range p.columns {
		if c.aggregated || !p.grouped() {
			c.value = c.eval()
		}
		row = append(row, c.value)
	}
	if having := p.query.Having; having != nil && p.x.truth(having, p.having.eval()) != true {
		return nil
	}
	for _, key := range p.keys {
		row = append(row, key.eval())
	}
	for _, v := range p.carried {
		row = append(row, v.kept())
	}
	return row
}

// rows returns the result of SELECT.
func (p *projection) rows(matches stage) iter.Seq[[]any] {
	return func(yield func([]any) bool) {
		for row := range p.wholeRows(matches) {
			row = row[:len(p.columns)]
			if p.merges() {
				row = mapped(row, mergedValue)
			}
			if !yield(row) {
				return
			}
		}
	}
}

// pass binds the result of WITH, a row at a time, for the clauses after it.
func (p *projection) pass(matches stage) stage {
	return func(emit func() bool) bool {
		for row := range p.wholeRows(matches) {
			p.x.tick()
			for i, c := range p.columns {
				c.value = row[i]
				if value, isCell := row[i].(cell); isCell && p.merges() {
					value.Lifespan = nil // but a category keeps its order
					c.value = value
				}
				if v := c.expression.variable; v != nil {
					v.value = row[i]
				}
			}
			for i, v := range p.carried {
				v.value = row[len(p.columns)+len(p.keys)+i]
			}
			if !emit() {
				return false
			}
		}
		return true
	}
}

func (p *projection) wholeRows(matches stage) iter.Seq[[]any] {
	if p.grouped() {
		matches = p.groups(matches)
	}
	rows := func(yield func([]any) bool) {
		matches(func() bool {
			row := p.row()
			return row == nil || yield(row)
		})
	}
	if p.query.Distinct {
		rows = p.distinct(rows)
	}
	if len(p.keys) > 0 {
		rows = p.sorted(rows)
	}
	return func(yield func([]any) bool) {
		if p.limit == 0 {
			return
		}
		seen := 0
		for row := range rows {
			seen++
			if seen > p.skip && !yield(row) {
				return
			}
			if p.query.Limit != nil && seen == p.skip+p.limit {
				return
			}
		}
	}
}

// mergedValue drops the lifespan of a Value that stands for those of many rows.
func mergedValue(v any) any {
	if c, isCell := v.(cell); isCell {
		return c.Value
	}
	return v
}

func (p *projection) distinct(rows iter.Seq[[]any]) iter.Seq[[]any] {
	return func(yield func([]any) bool) {
		seen := p.x.newValueSet()
		for row := range rows {
			if seen.add(row[:len(p.columns)]) && !yield(row) {
				return
			}
		}
	}
}

// sorted keeps, under a LIMIT, only the rows that can still be within it.
func (p *projection) sorted(rows iter.Seq[[]any]) iter.Seq[[]any] {
	x, wanted := p.x, p.skip+p.limit
	order := func(a, b []any) int {
		x.tick()
		for i, key := range p.query.Order {
			order := x.sortOrder(a[len(p.columns)+i], b[len(p.columns)+i])
			if key.Descending && a[len(p.columns)+i] != nil && b[len(p.columns)+i] != nil {
				order = -order
			}
			if order != 0 {
				return order
			}
		}
		return 0
	}
	return func(yield func([]any) bool) {
		var kept [][]any
		for row := range rows {
			x.hold(sizeOf(row))
			kept = append(kept, row)
			if len(kept) > 2*wanted+1000 {
				slices.SortStableFunc(kept, order)
				for _, dropped := range kept[wanted:] {
					x.held -= sizeOf(dropped)
				}
				kept = slices.Delete(kept, wanted, len(kept))
			}
		}
		slices.SortStableFunc(kept, order)
		for i, row := range kept {
			x.held -= sizeOf(row)
			kept[i] = nil
			if !yield(row) {
				return
			}
		}
	}
}

func (p *projection) explain() (steps []string) {
	if p.grouped() {
		steps = append(steps, "Group and aggregate")
	}
	if p.runs != nil {
		steps[0] += ", taking " + p.runs.name + " in runs"
	}
	steps = append(steps, "Select "+strings.Join(p.names, ", "))
	if p.query.Having != nil {
		steps = append(steps, "Filter "+p.x.source(p.query.Having))
	}
	if p.query.Distinct {
		steps = append(steps, "Drop repeated rows")
	}
	if len(p.keys) > 0 {
		steps = append(steps, "Sort")
	}
	if p.query.Limit != nil {
		steps = append(steps, fmt.Sprintf("Stop after %d rows", p.skip+p.limit))
	}
	return steps
}
