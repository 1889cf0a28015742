package tgql

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

// function is a scalar function. Unless it takes nulls, a null argument gives null.
type function struct {
	name         string
	fewest, most int // arguments
	apply        func(invocation) any
	takesNull    bool
	// With up to this many arguments, a call uses the query's period.
	periodUpTo int
	// note, if set, is told of each call as it is compiled.
	note func(*scope, *syntax.Call)
	// until, if set, returns up to when the result stays what it is for a time as the first argument.
	until func(invocation, allen.Instant) allen.Instant
	// compile, if set, replaces all the above but the name.
	compile func(*scope, *syntax.Call) expression
}

// functions holds each by its name in lower case.
var functions = map[string]function{}

func register(all ...function) {
	for _, f := range all {
		functions[strings.ToLower(f.name)] = f
	}
}

// invocation is a call with the values of its arguments.
type invocation struct {
	*execution
	call   *syntax.Call
	args   []any
	within allen.Set // the query's period, if the call uses it
}

func (s *scope) call(call *syntax.Call) expression {
	name := strings.ToLower(call.Function.Text)
	f, known := functions[name]
	switch _, isPath := pathFunctions[name]; {
	case isAggregate(call):
		return s.aggregate(call)
	case isPath:
		return s.exists(syntax.Part{Call: call})
	case !known:
		s.x.fail(call, "there is no function %s%s", call.Function.Text, suggest.Hint(call.Function.Text, FunctionNames()))
	}
	return s.callOf(f, call)
}

func (s *scope) callOf(f function, call *syntax.Call) expression {
	switch {
	case call.Star || call.Distinct:
		s.x.fail(call, "only an aggregate takes * or DISTINCT")
	case f.compile != nil:
		return f.compile(s, call)
	case len(call.Args) < f.fewest:
		s.x.fail(call, "%s needs at least %d arguments", f.name, f.fewest)
	case len(call.Args) > f.most:
		s.x.fail(call.Args[f.most], "%s takes at most %d arguments", f.name, f.most)
	}
	if f.note != nil {
		f.note(s, call)
	}
	args, period := s.compileAll(call.Args), constant(allen.Set(nil))
	if f.periodUpTo > 0 && len(args) <= f.periodUpTo {
		period = s.x.periodFor(call)
	}
	s.x.noteCalendarPart(f, call, args)
	return folded(combine(func() any {
		values := evalAll(args)
		if !f.takesNull && slices.ContainsFunc(values, func(v any) bool { return v == nil }) {
			return nil
		}
		return f.apply(invocation{execution: s.x, call: call, args: values, within: period.eval().(allen.Set)})
	}, append(slices.Clip(args), period)...))
}

// FunctionNames returns the names of all the functions, sorted.
func FunctionNames() []string {
	names := slices.Concat(pathFunctionNames(), aggregateNames)
	for _, f := range functions {
		names = append(names, f.name)
	}
	slices.Sort(names)
	return names
}

func argument[T any](c invocation, i int) T {
	value, fits := bare(c.args[i]).(T)
	if !fits {
		c.fail(c.call.Args[i], "%s needs %s here, not %s", c.call.Function.Text, kindOf(value), kindOf(c.args[i]))
	}
	return value
}

func (c invocation) number(i int) float64 {
	if n, isNumber := asNumber(c.args[i]); isNumber {
		return n
	}
	return argument[float64](c, i)
}

// set reads an argument as times. A map, such as an incident, stands for its interval.
func (c invocation) set(i int) allen.Set {
	fields, _ := c.args[i].(map[string]any)
	if times, hasInterval := fields["interval"].(allen.Set); hasInterval {
		return times
	}
	return c.intervals(c.call.Args[i], c.args[i])
}

func (c invocation) items(i int) []any { return c.list(c.call.Args[i], c.args[i]) }

func ofOne(name string, apply func(invocation) any) function {
	return function{name: name, fewest: 1, most: 1, apply: apply}
}

func ofTwo(name string, apply func(invocation) any) function {
	return function{name: name, fewest: 2, most: 2, apply: apply}
}

func init() {
	for name, apply := range map[string]func(float64) float64{"abs": math.Abs, "floor": math.Floor, "ceil": math.Ceil, "sqrt": math.Sqrt} {
		register(ofOne(name, func(c invocation) any { return finite(apply(c.number(0))) }))
	}
	for name, apply := range map[string]func(string) string{"toLower": strings.ToLower, "toUpper": strings.ToUpper} {
		register(ofOne(name, func(c invocation) any { return apply(argument[string](c, 0)) }))
	}
	for name, field := range map[string]string{"id": "id", "label": "label", "type": "type", "nodes": "path", "edges": "edges", "length": "length"} {
		register(ofOne(name, func(c invocation) any { return c.propertyOf(c.args[0], syntax.Name{Span: c.call.Span, Text: field}) }))
	}
	register(
		ofOne("size", size),
		ofOne("head", func(c invocation) any { return append(slices.Clip(c.items(0)), nil)[0] }),
		ofOne("last", func(c invocation) any { items := c.items(0); return append([]any{nil}, items...)[len(items)] }),
		ofOne("toString", func(c invocation) any { return Formatter{}.Format(c.export(c.args[0])) }),
		ofOne("toNumber", toNumber),
		function{name: "round", fewest: 1, most: 2, apply: round},
		function{name: "coalesce", fewest: 1, most: math.MaxInt, takesNull: true, apply: coalesce},
		function{name: "exists", compile: func(s *scope, call *syntax.Call) expression {
			if len(call.Args) != 1 {
				s.x.fail(call, "exists takes one pattern or attribute")
			}
			e := s.compile(call.Args[0])
			if _, isPattern := call.Args[0].(*syntax.Pattern); isPattern {
				return e
			}
			return combine(func() any { return e.eval() != nil }, e)
		}},
	)
}

func size(c invocation) any {
	if text, isText := bare(c.args[0]).(string); isText {
		return float64(utf8.RuneCountInString(text))
	}
	return float64(len(c.items(0)))
}

func toNumber(c invocation) any {
	if n, isNumber := asNumber(c.args[0]); isNumber {
		return n
	}
	if n, err := strconv.ParseFloat(strings.TrimSpace(argument[string](c, 0)), 64); err == nil {
		return finite(n)
	}
	return nil
}

func round(c invocation) any {
	scale := 1.0
	if len(c.args) == 2 {
		scale = math.Pow10(c.whole(c.call.Args[1], c.args[1]))
	}
	return finite(math.Round(c.number(0)*scale) / scale)
}

func coalesce(c invocation) any {
	for _, v := range c.args {
		if v != nil {
			return v
		}
	}
	return nil
}

// node reads an argument that is a node, a step or an id.
func (c invocation) node(i int) (_ sngraph.NodeID, found bool) {
	switch v := bare(c.args[i]).(type) {
	case flowpaths.Step:
		return v.Node, true
	case string:
		return c.g.Lookup(v)
	}
	return argument[sngraph.NodeID](c, i), true
}
