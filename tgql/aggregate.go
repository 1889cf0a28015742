package tgql

import (
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

var aggregateNames = []string{"count", "sum", "min", "max", "avg", "collect"}

func isAggregate(call *syntax.Call) bool {
	return slices.Contains(aggregateNames, strings.ToLower(call.Function.Text))
}

func containsAggregate(e syntax.Expr) bool {
	var parts []syntax.Expr
	switch e := e.(type) {
	case *syntax.Call:
		if parts = e.Args; isAggregate(e) {
			return true
		}
	case *syntax.Property:
		parts = []syntax.Expr{e.Of}
	case *syntax.Index:
		parts = []syntax.Expr{e.Of, e.At, e.Until}
	case *syntax.Operation:
		parts = []syntax.Expr{e.Left, e.Right}
	case *syntax.List:
		parts = e.Items
	case *syntax.Map:
		parts = mapped(e.Entries, func(entry syntax.Entry) syntax.Expr { return entry.Value })
	case *syntax.Comprehension:
		parts = []syntax.Expr{e.List}
	case *syntax.Case:
		parts = []syntax.Expr{e.Subject, e.Else}
		for _, branch := range e.Branches {
			parts = append(parts, branch[:]...)
		}
	}
	return slices.ContainsFunc(parts, containsAggregate)
}

// aggregate is one call of an aggregate function.
type aggregate struct {
	call     *syntax.Call
	function string
	argument expression
	result   *variable
}

func (s *scope) aggregate(call *syntax.Call) expression {
	p, function := s.projection, strings.ToLower(call.Function.Text)
	switch {
	case len(call.Args) > 1 && function != "count" && function != "collect":
		s.x.fail(call, "%s aggregates one expression over rows; for a sensor's readings use minReading, maxReading or meanReading", function)
	case call.Star && function != "count", !call.Star && len(call.Args) != 1:
		s.x.fail(call, "%s takes one expression", function)
	case p == nil || p.inAggregate:
		s.x.fail(call, "an aggregate can stand only in SELECT or ORDER BY, and not inside another")
	case p.sorting && !p.grouped():
		s.x.fail(call, "ORDER BY can use an aggregate only if SELECT has one")
	}
	a := &aggregate{call, function, constant(true), &variable{name: s.x.source(call), kind: itemVariable}}
	if !call.Star {
		p.inAggregate = true
		a.argument = s.compile(call.Args[0])
		p.inAggregate = false
	}
	p.aggregates = append(p.aggregates, a)
	return expression{eval: func() any { return a.result.value }, needs: []*variable{a.result}}
}

// accumulator is the state of one aggregate in one group. Nulls never reach it.
type accumulator struct {
	count     int
	sum       float64
	durations bool
	extreme   any
	items     []any
	seen      *valueSet
}

func (x *execution) accumulate(a *aggregate, into *accumulator, v any) {
	if a.call.Distinct && into.seen == nil {
		into.seen = x.newValueSet()
	}
	if v == nil || a.call.Distinct && !into.seen.add(v) {
		return
	}
	into.count++
	switch a.function {
	case "sum", "avg":
		n, isNumber := asNumber(v)
		if !isNumber {
			x.fail(a.call, "%s needs numbers, not %s", a.function, kindOf(v))
		}
		_, into.durations = v.(allen.Duration)
		into.sum += n
	case "min", "max":
		if order := x.sortOrder(v, into.extreme); into.extreme == nil || order != 0 && (order < 0) == (a.function == "min") {
			into.extreme = v
		}
	case "collect":
		x.hold(sizeOf(v))
		into.items = append(into.items, mergedValue(v))
	}
}

func (x *execution) conclude(a *aggregate, from *accumulator) any {
	total := from.sum
	switch a.function {
	case "count":
		return float64(from.count)
	case "min", "max":
		return from.extreme
	case "collect":
		return append([]any{}, from.items...)
	case "avg":
		total /= float64(from.count)
	}
	if from.durations {
		return x.duration(a.call, total)
	}
	return finite(total)
}

// groups reads all the matches, then binds the columns and aggregates for each group.
func (p *projection) groups(matches stage) stage {
	type group struct {
		key          []any
		accumulators []accumulator
	}
	x := p.x
	plain := slices.DeleteFunc(slices.Clone(p.columns), func(c *column) bool { return c.aggregated })
	return func(emit func() bool) bool {
		var groups []group
		keys := x.newValueSet()
		find := func() []accumulator {
			if len(plain) == 0 && len(groups) > 0 {
				return groups[0].accumulators
			}
			key := mapped(plain, func(c *column) any { return c.eval() })
			i := keys.place(key)
			if i == len(groups) {
				x.hold(sizeOf(key) + 100*len(p.aggregates))
				groups = append(groups, group{key, make([]accumulator, len(p.aggregates))})
			}
			return groups[i].accumulators
		}
		if len(plain) == 0 {
			find() // count(*) of nothing is a row with 0
		}
		matches(func() bool {
			accumulators := find()
			for i, a := range p.aggregates {
				x.accumulate(a, &accumulators[i], a.argument.eval())
			}
			return true
		})
		for _, g := range groups {
			for i, c := range plain {
				c.value = g.key[i]
			}
			for i, a := range p.aggregates {
				a.result.value = x.conclude(a, &g.accumulators[i])
			}
			if !emit() {
				return false
			}
		}
		return true
	}
}

// valueSet numbers distinct values in order of first appearance.
type valueSet struct {
	x      *execution
	places map[string]int
	key    []byte
}

func (x *execution) newValueSet() *valueSet { return &valueSet{x: x, places: map[string]int{}} }

func (s *valueSet) place(v any) int {
	s.key = appendKey(s.key[:0], v)
	i, seen := s.places[string(s.key)]
	if !seen {
		s.x.hold(len(s.key) + 64)
		i = len(s.places)
		s.places[string(s.key)] = i
	}
	return i
}

// add reports whether a value is new.
func (s *valueSet) add(v any) bool {
	before := len(s.places)
	return s.place(v) == before
}
