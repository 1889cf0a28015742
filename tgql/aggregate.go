package tgql

import (
	"math"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

var aggregateNames = []string{"count", "sum", "min", "max", "avg", "collect", "stdev", "percentileCont", "percentileDisc"}

func isAggregate(call *syntax.Call) bool {
	return slices.ContainsFunc(aggregateNames, func(name string) bool { return strings.EqualFold(name, call.Function.Text) })
}

func containsAggregate(e syntax.Expr) bool {
	var parts []syntax.Expr
	switch e := e.(type) {
	case *syntax.Call:
		parts = e.Args
		if isAggregate(e) {
			return true
		}
	case *syntax.Property:
		parts = []syntax.Expr{e.Of}
	case *syntax.LabelTest:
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
	fraction float64 // of a percentile
	// values, if set, binds in each way the Values that are this aggregate's own.
	values stage
	// readings is the stream of which it can take a run at once, if any.
	readings *variable
}

func (s *scope) aggregate(call *syntax.Call) expression {
	p, function := s.projection, strings.ToLower(call.Function.Text)
	percentile := strings.HasPrefix(function, "percentile")
	switch {
	case percentile && len(call.Args) != 2:
		s.x.fail(call, "%s takes an expression and a fraction, such as 0.5 for the median", call.Function.Text)
	case !percentile && len(call.Args) > 1 && function != "count" && function != "collect":
		s.x.fail(call, "%s aggregates one expression over rows; for a sensor's readings use minReading, maxReading or meanReading", function)
	case call.Star && function != "count", !percentile && !call.Star && len(call.Args) != 1:
		s.x.fail(call, "%s takes one expression", function)
	case p == nil || p.inAggregate:
		s.x.fail(call, "an aggregate can stand only in SELECT, WITH, HAVING or ORDER BY, and not inside another")
	case p.sorting && !p.grouped():
		s.x.fail(call, "ORDER BY can use an aggregate only if SELECT has one")
	}
	a := &aggregate{call: call, function: function, argument: constant(true), result: &variable{name: s.x.source(call), kind: itemVariable}}
	if !call.Star {
		p.inAggregate = true
		a.argument = s.compile(call.Args[0])
		if percentile {
			a.fraction = s.fraction(call.Args[1])
		}
		p.inAggregate = false
		noteAggregate(a)
		if (function == "min" || function == "max") && isWrittenAsList(call.Args[0]) {
			s.x.warn(call, "%s compares whole lists, one from each row; for the items of one, put x IN the list in MATCH and select %[1]s(x)", function)
		}
	}
	p.aggregates = append(p.aggregates, a)
	return expression{eval: func() any { return a.result.value }, needs: []*variable{a.result}}
}

func isWrittenAsList(e syntax.Expr) bool {
	comprehension, isComprehension := e.(*syntax.Comprehension)
	_, isList := e.(*syntax.List)
	return isList || (isComprehension && comprehension.Quantifier == "")
}

func (s *scope) fraction(e syntax.Expr) float64 {
	fraction, isNumber := s.fixed(e).(float64)
	if !isNumber || fraction < 0 || fraction > 1 {
		s.x.fail(e, "a percentile is a fraction from 0 to 1")
	}
	return fraction
}

// accumulator is the state of one aggregate in one group. Nulls never reach it.
type accumulator struct {
	held      int // bytes, besides those of seen
	count     int
	sum       float64
	durations bool
	extreme   any
	items     []any
	seen      *valueSet
	numbers   []float64 // of a percentile
	// Welford's running mean and sum of squared deviations, which do not cancel as sums of squares do.
	mean, deviations float64
}

// feed gives an aggregate all that it takes from the current row.
func (x *execution) feed(a *aggregate, into *accumulator) {
	if a.values == nil {
		x.accumulate(a, into, a.argument.eval())
		return
	}
	a.values(func() bool {
		x.accumulate(a, into, a.argument.eval())
		return true
	})
}

func (x *execution) accumulate(a *aggregate, into *accumulator, v any) {
	// The attribute of a list's item comes as all its Values, where a pattern's comes one to a row.
	if values, isAttribute := v.(cells); isAttribute && a.function != "count" && a.function != "collect" {
		for _, c := range values {
			if x.meets(c.Lifespan) {
				x.accumulate(a, into, c)
			}
		}
		return
	}
	if a.call.Distinct && into.seen == nil {
		into.seen = x.newValueSet()
	}
	if v == nil || (a.call.Distinct && !into.seen.add(v)) {
		return
	}
	into.count++
	switch a.function {
	case "sum", "avg":
		into.sum += x.measure(a, into, v)
	case "stdev":
		n := x.measure(a, into, v)
		step := n - into.mean
		into.mean += step / float64(into.count)
		into.deviations += step * (n - into.mean)
	case "percentilecont", "percentiledisc":
		before := cap(into.numbers)
		into.numbers = append(into.numbers, x.measure(a, into, v))
		x.holdIn(&into.held, 8*(cap(into.numbers)-before))
	case "min", "max":
		if into.extreme == nil {
			into.extreme = v
		} else if order := x.extremeOrder(v, into.extreme); order != 0 && (order < 0) == (a.function == "min") {
			into.extreme = v
		}
	case "collect":
		x.holdIn(&into.held, sizeOf(v))
		into.items = append(into.items, mergedValue(v))
	}
}

// measure reads a number, or a duration as one.
func (x *execution) measure(a *aggregate, into *accumulator, v any) float64 {
	n, isNumber := asNumber(v)
	if !isNumber {
		x.fail(a.call, "%s needs numbers, not %s", a.call.Function.Text, kindOf(v))
	}
	_, into.durations = v.(allen.Duration)
	return n
}

// percentile sorts numbers, and either interpolates between two or takes the nearest rank.
func percentile(numbers []float64, fraction float64, interpolate bool) float64 {
	slices.Sort(numbers)
	if !interpolate {
		const slack = 1e-9 // 0.07 * 100 is a little over 7
		rank := int(math.Ceil(fraction*float64(len(numbers)) - slack))
		return numbers[max(rank, 1)-1]
	}
	whole, part := math.Modf(fraction * float64(len(numbers)-1))
	below := numbers[int(whole)]
	if part == 0 {
		return below
	}
	return below + part*(numbers[int(whole)+1]-below)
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
	case "stdev":
		if from.count == 0 {
			return nil
		}
		total = math.Sqrt(from.deviations / float64(max(from.count-1, 1)))
	case "percentilecont", "percentiledisc":
		if from.count == 0 {
			return nil
		}
		total = percentile(from.numbers, a.fraction, a.function == "percentilecont")
	}
	if from.durations {
		return x.duration(a.call, total)
	}
	return finite(total)
}
