package tgql

import (
	"encoding/json"
	"math"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/algebra"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

// A Value is never a list, so an attribute holds one as JSON text. That way it
// coalesces, is stored and is exported like any other.

func init() {
	register(
		ofOne("collected", func(c invocation) any {
			if values, isAttribute := c.args[0].(cells); isAttribute && len(values) == 1 {
				c.args[0] = values[0]
			}
			var items []any
			err := json.Unmarshal([]byte(argument[string](c, 0)), &items)
			if err != nil || items == nil {
				c.fail(c.call.Args[0], "collected needs a list written as text, as collect stores it")
			}
			return items
		}),
		ofNumbers("sumOf", sumOf),
		ofNumbers("meanOf", meanOf),
		ofNumbers("stdevOf", func(numbers []float64) float64 {
			mean := meanOf(numbers)
			return math.Sqrt(meanOf(mapped(numbers, func(n float64) float64 { return (n - mean) * (n - mean) })))
		}),
	)
}

func sumOf(numbers []float64) (sum float64) {
	for _, n := range numbers {
		sum += n
	}
	return sum
}

func meanOf(numbers []float64) float64 { return sumOf(numbers) / float64(len(numbers)) }

// ofNumbers makes a function of the numbers in one list, leaving out nulls.
func ofNumbers(name string, apply func([]float64) float64) function {
	return ofOne(name, func(c invocation) any {
		var numbers []float64
		for _, item := range c.items(0) {
			if values, isAttribute := item.(cells); isAttribute && len(values) == 1 {
				item = values[0]
			}
			if n, isNumber := asNumber(item); isNumber {
				numbers = append(numbers, n)
			} else if item != nil {
				c.fail(c.call.Args[0], "%s needs numbers, not %s", name, kindOf(item))
			}
		}
		return finite(apply(numbers))
	})
}

// keepList writes a list for an attribute.
func (c *graphCall) keepList(values []sngraph.Value) string {
	text := jsonText(values)
	c.lists += len(text)
	c.x.hold(len(text))
	return text
}

func jsonText(v any) string {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	abortIf(encoder.Encode(v))
	return strings.TrimSuffix(text.String(), "\n")
}

// collectSpans is the reducer that lists a window's Values in time order.
func (c *graphCall) collectSpans(spans []sngraph.Span) (sngraph.Value, error) {
	return c.keepList(mapped(spans, func(s sngraph.Span) sngraph.Value { return s.Value })), nil
}

// collection lists a group's Values. They are sorted, so that the order of
// matching neither shows nor splits an interval.
func (f *folding) collection(a *aggregate, argument expression) result {
	x, name := f.x, f.x.source(a.call)
	entry := syntax.Entry{Key: syntax.Name{Text: "an item of " + name}, Value: a.call}
	join := func(left, right sngraph.Value) (sngraph.Value, error) {
		joined := left.(string) + "," + right.(string)
		return joined, x.charge(len(joined))
	}
	joined := f.add(name, algebra.Fold{Resolve: join, Distinct: a.call.Distinct}, func() sngraph.Value {
		item := f.storable(itemVariable, entry, argument.eval())
		if item == nil {
			return nil
		}
		text := jsonText(item)
		x.hold(len(text))
		return text
	})
	return func(s algebra.State) any {
		x.check()
		text, _ := joined(s).(string)
		items := []any{}
		abortIf(json.Unmarshal([]byte("["+text+"]"), &items))
		slices.SortFunc(items, x.sortOrder)
		return items
	}
}
