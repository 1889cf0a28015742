package tgql

import (
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

// operation compiles an operator. Null is "unknown", as in SQL and Cypher.
func (s *scope) operation(e *syntax.Operation) expression {
	x, name, left := s.x, e.Operator.Text, s.compile(e.Left)
	if e.Right == nil {
		if left.variable != nil && name == "is null" {
			left.variable.nullTested = true
		}
		return combine(func() any { return x.unary(e, left.eval()) }, left)
	}
	right := s.compile(e.Right)
	s.checkComparison(e, left, right)
	s.checkComparison(e, right, left)
	if name == "and" || name == "or" {
		decisive := name == "or"
		return combine(func() any {
			a := x.truth(e.Left, left.eval())
			if a == decisive {
				return a
			}
			if b := x.truth(e.Right, right.eval()); b != !decisive {
				return b
			}
			return a
		}, left, right)
	}
	apply := x.binary(e.Operator, name)
	return combine(func() any {
		a, b := left.eval(), right.eval()
		if a == nil && (name == "in" || name == "not in") && isEmptyList(b) {
			return name == "not in"
		}
		if a == nil || b == nil {
			return nil
		}
		return apply(a, b)
	}, left, right)
}

func isEmptyList(v any) bool {
	list, isList := v.([]any)
	return isList && len(list) == 0
}

// truth returns true, false or nil.
func (x *execution) truth(at syntax.Expr, v any) any {
	v = bare(v)
	if _, isTruth := v.(bool); !isTruth && v != nil {
		x.fail(at, "a condition is needed here, not %s", kindOf(v))
	}
	return v
}

func not(truth any) any {
	if truth == nil {
		return nil
	}
	return truth == false
}

func (x *execution) unary(e *syntax.Operation, v any) any {
	switch e.Operator.Text {
	case "is null":
		return v == nil
	case "is not null":
		return v != nil
	case "not":
		return not(x.truth(e.Left, v))
	}
	if v == nil {
		return nil
	}
	if e.Operator.Text == "+" {
		return x.arithmetic(e.Operator, "*", v, 1.0)
	}
	return x.arithmetic(e.Operator, "*", v, -1.0)
}

// binary returns an operator's function, whose operands are not null.
func (x *execution) binary(at syntax.Expr, name string) func(a, b any) any {
	switch name {
	case "+", "-", "*", "/", "%", "^":
		return func(a, b any) any { return x.arithmetic(at, name, a, b) }
	case "xor":
		return func(a, b any) any { return x.truth(at, a) != x.truth(at, b) }
	case "=":
		return forAnyCell(func(a, b any) any { return x.equal(at, a, b) })
	case "<>", "!=":
		return forAnyCell(func(a, b any) any { return not(x.equal(at, a, b)) })
	case "<", "<=", ">", ">=":
		passes := orderings[name]
		return forAnyCell(func(a, b any) any {
			if order, comparable := x.compare(at, a, b); comparable {
				return passes[order+1]
			}
			return nil
		})
	case "in":
		return func(a, b any) any { return x.member(at, a, b) }
	case "not in":
		return func(a, b any) any { return not(x.member(at, a, b)) }
	case "starts with":
		return textTest(strings.HasPrefix)
	case "ends with":
		return textTest(strings.HasSuffix)
	case "=~":
		return textTest(x.matcher(at))
	case "contains":
		inText, inTime := textTest(strings.Contains), x.allenTest(at, allen.AnyOf(allen.Contains))
		return func(a, b any) any {
			switch bare(a).(type) {
			case string, float64, bool, cells:
				return inText(a, b)
			}
			return inTime(a, b)
		}
	case "intersects":
		return x.allenTest(at, allen.Intersecting)
	}
	relation, err := allen.ParseRelation(strings.ReplaceAll(name, " ", "-"))
	x.failIf(at, err)
	return x.allenTest(at, allen.AnyOf(relation))
}

// forAnyCell lets a test hold for an attribute if it holds for one of its Values.
func forAnyCell(test func(a, b any) any) func(a, b any) any {
	var lifted func(a, b any) any
	lifted = func(a, b any) any {
		_, aIsList := a.([]any)
		_, bIsList := b.([]any)
		if values, isCells := a.(cells); isCells && !bIsList {
			return slices.ContainsFunc(values, func(c cell) bool { return lifted(c, b) == true })
		}
		if values, isCells := b.(cells); isCells && !aIsList {
			return slices.ContainsFunc(values, func(c cell) bool { return test(a, c) == true })
		}
		return test(a, b)
	}
	return lifted
}

func textTest(test func(text, part string) bool) func(a, b any) any {
	return forAnyCell(func(a, b any) any {
		text, aIsText := bare(a).(string)
		part, bIsText := bare(b).(string)
		if !aIsText || !bIsText {
			return nil
		}
		return test(text, part)
	})
}

// matcher tests whole strings against regular expressions, compiling each once in a row.
func (x *execution) matcher(at syntax.Expr) func(text, pattern string) bool {
	var compiled *regexp.Regexp
	var last string
	return func(text, pattern string) bool {
		if compiled == nil || pattern != last {
			var err error
			compiled, err = regexp.Compile(`^(?:` + pattern + `)$`)
			x.failIf(at, err)
			last = pattern
		}
		return compiled.MatchString(text)
	}
}

// allenTest holds if some interval of a has one of the relations to some interval of b.
func (x *execution) allenTest(at syntax.Expr, relations allen.Relations) func(a, b any) any {
	return func(a, b any) any {
		others := x.intervals(at, b)
		return slices.ContainsFunc(x.intervals(at, a), func(i allen.Interval) bool {
			x.tick()
			return slices.ContainsFunc(others, func(j allen.Interval) bool { return relations.Has(allen.Relate(i, j)) })
		})
	}
}

// member tests for an item in a list, or for a time in an interval.
func (x *execution) member(at syntax.Expr, item, in any) any {
	if set, isSet := in.(allen.Set); isSet {
		return len(set.Intersect(x.intervals(at, item))) > 0
	}
	list, isList := asList(in)
	if !isList {
		x.fail(at, "IN needs a list or an interval, not %s", kindOf(in))
	}
	equal := forAnyCell(func(a, b any) any { return x.equal(at, a, b) })
	var result any = false
	for _, candidate := range list {
		x.tick()
		if candidate == nil {
			result = nil
			continue
		}
		switch equal(item, candidate) {
		case true:
			return true
		case nil:
			result = nil
		}
	}
	return result
}

func (x *execution) arithmetic(at syntax.Expr, operator string, a, b any) any {
	if result, applies := x.sumOfOthers(at, operator, bare(a), bare(b)); applies {
		return result
	}
	m, aIsNumber := asNumber(a)
	n, bIsNumber := asNumber(b)
	if !aIsNumber || !bIsNumber {
		x.fail(at, "%s cannot be applied to %s and %s", operator, kindOf(a), kindOf(b))
	}
	switch operator {
	case "+":
		m += n
	case "-":
		m -= n
	case "*":
		m *= n
	case "/":
		m /= n
	case "%":
		m = math.Mod(m, n)
	case "^":
		m = math.Pow(m, n)
	}
	return finite(m)
}

// finite makes null of a result that is no number, such as that of dividing by zero.
func finite(n float64) any {
	if math.IsNaN(n) || math.IsInf(n, 0) {
		return nil
	}
	return n + 0 // never -0
}

// sumOfOthers adds and subtracts what are not numbers: times, durations, text and lists.
func (x *execution) sumOfOthers(at syntax.Expr, operator string, a, b any) (result any, applies bool) {
	sign := map[string]allen.Duration{"+": 1, "-": -1}[operator]
	if sign == 0 {
		return nil, false
	}
	switch a := a.(type) {
	case allen.Instant:
		if t, isInstant := b.(allen.Instant); isInstant && sign < 0 {
			return x.elapsed(t, a), true
		}
		return a.Add(sign * x.duration(at, b)), true
	case allen.Duration:
		return a + sign*x.duration(at, b), true
	case string:
		if text, isText := b.(string); isText && sign > 0 {
			x.transient(len(a) + len(text))
			return a + text, true
		}
	case []any:
		if list, isList := b.([]any); isList && sign > 0 {
			x.transient(16 * (len(a) + len(list)))
			return slices.Concat(a, list), true
		}
	}
	return nil, false
}

// transient refuses to build one value that alone would pass the memory budget.
func (x *execution) transient(bytes int) { abortIf(x.affords(bytes)) }

// elapsed returns the time between two instants, where an open end is the
// present. It is null for a start that is open.
func (x *execution) elapsed(from, to allen.Instant) any {
	if from == allen.Beginning || to == allen.Beginning {
		return nil
	}
	if from == allen.Forever {
		from = x.Calendar.Now
	}
	if to == allen.Forever {
		to = max(x.Calendar.Now, from)
	}
	return to.Sub(from)
}
