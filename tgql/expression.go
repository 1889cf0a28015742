package tgql

import (
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

// expression is compiled code, with the variables that must be bound to run it.
type expression struct {
	eval  func() any
	needs []*variable
	// A search's answer depends on the period, so it cannot be known before that is.
	searches bool

	variable        *variable // if it is just that variable
	idOf            *variable // if it is just that variable's id
	timeOf, valueOf *variable // if it is just that field of a stream's reading
}

func constant(v any) expression { return expression{eval: func() any { return v }} }

func (v *variable) expression() expression {
	if v.stream != nil {
		v.stream.mentions++
	}
	return expression{eval: v.kept, needs: []*variable{v}, variable: v}
}

func (e expression) constant() bool { return len(e.needs) == 0 && !e.searches }

// combine returns an expression that needs all that its parts need.
func combine(eval func() any, parts ...expression) expression {
	e := expression{eval: eval}
	for _, part := range parts {
		e.needs, e.searches = union(e.needs, part.needs), e.searches || part.searches
	}
	return e
}

func union(set, more []*variable) []*variable {
	for _, v := range more {
		if !slices.Contains(set, v) {
			set = append(set, v)
		}
	}
	return set
}

func without(set, some []*variable) []*variable {
	return slices.DeleteFunc(slices.Clone(set), func(v *variable) bool { return slices.Contains(some, v) })
}

func (s *scope) compile(e syntax.Expr) expression {
	s.x.tick()
	if p := s.enclosingProjection(); p != nil {
		if column, found := p.column(s, e); found {
			return column
		}
	}
	switch e := e.(type) {
	case *syntax.Literal:
		return constant(e.Value)
	case *syntax.Parameter:
		return constant(s.x.parameter(e))
	case *syntax.Variable:
		if s.lookup(e.Text) == nil && strings.EqualFold(e.Text, "now") {
			return constant("Now")
		}
		if s.lookup(e.Text) == nil {
			if item, found := s.alias(e); found {
				return item
			}
		}
		return s.mustLookup(e).expression()
	case *syntax.Property:
		return s.property(e.Of, s.compile(e.Of), e.Name)
	case *syntax.Index:
		return s.index(e)
	case *syntax.Operation:
		operation := s.operation(e)
		if operation.constant() {
			return s.x.remembered(operation)
		}
		return operation
	case *syntax.LabelTest:
		return s.labelTest(e)
	case *syntax.Call:
		return s.x.remembered(s.call(e))
	case *syntax.List:
		items := s.compileAll(e.Items)
		return folded(combine(func() any { return evalAll(items) }, items...))
	case *syntax.Map:
		return s.mapOf(e)
	case *syntax.Comprehension:
		return s.x.remembered(s.comprehension(e))
	case *syntax.Case:
		return s.branches(e)
	case *syntax.Every:
		s.x.fail(e, "ALL belongs in the WHERE of its path's MATCH, joined to the rest only by AND")
	case *syntax.Pattern:
		return s.x.remembered(s.exists(syntax.Part{Pattern: e}))
	}
	return constant(nil) // a part that was left out
}

// folded evaluates a constant once.
func folded(e expression) expression {
	if e.constant() {
		return constant(e.eval())
	}
	return e
}

func (s *scope) compileAll(list []syntax.Expr) []expression {
	compiled := make([]expression, len(list))
	for i, e := range list {
		compiled[i] = s.compile(e)
	}
	return compiled
}

func evalAll(list []expression) []any {
	values := make([]any, len(list))
	for i, e := range list {
		values[i] = e.eval()
	}
	return values
}

// fixed evaluates an expression that may not depend on the row.
func (s *scope) fixed(e syntax.Expr) any {
	outer := s.x.asked.fixing
	s.x.asked.fixing = true
	compiled := s.compile(e)
	s.x.asked.fixing = outer
	if !compiled.constant() {
		s.x.fail(e, "this must be a constant or a parameter")
	}
	return compiled.eval()
}

func (x *execution) whole(at syntax.Expr, v any) int {
	n, isNumber := bare(v).(float64)
	if !isNumber || n != math.Trunc(n) {
		x.fail(at, "a whole number is needed here")
	}
	return int(min(max(n, math.MinInt32), math.MaxInt32))
}

// count evaluates a number that is whole and not negative, or gives the fallback if it was left out.
func (s *scope) count(e syntax.Expr, fallback int) int {
	if e == nil {
		return fallback
	}
	n := s.x.whole(e, s.fixed(e))
	if n < 0 {
		s.x.fail(e, "this cannot be negative")
	}
	return n
}

func (x *execution) parameter(e *syntax.Parameter) any {
	value, given := x.Params[e.Text]
	if !given {
		x.fail(e, "the parameter $%s was not given%s", e.Text, suggest.Hint(e.Text, slices.Sorted(maps.Keys(x.Params))))
	}
	var convert func(any) any
	convert = func(value any) any {
		switch value := value.(type) {
		case nil, bool, float64, string, allen.Instant, allen.Set:
			return value
		case int:
			return float64(value)
		case []string:
			return listOf(value)
		case []any:
			return mapped(value, convert)
		case map[string]any:
			converted := make(map[string]any, len(value))
			for key, item := range value {
				converted[key] = convert(item)
			}
			return converted
		}
		x.fail(e, "the parameter $%s has the Go type %T, which T-GQL does not know", e.Text, value)
		return nil
	}
	return convert(value)
}

// all reports whether a test holds for every item. It stops at the first that fails.
func all[T any](items []T, test func(T) bool) bool {
	for _, item := range items {
		if !test(item) {
			return false
		}
	}
	return true
}

func mapped[T, U any](list []T, convert func(T) U) []U {
	converted := make([]U, len(list))
	for i, item := range list {
		converted[i] = convert(item)
	}
	return converted
}

func (s *scope) mapOf(e *syntax.Map) expression {
	values := mapped(e.Entries, func(entry syntax.Entry) expression { return s.compile(entry.Value) })
	return combine(func() any {
		result := make(map[string]any, len(values))
		for i, entry := range e.Entries {
			result[entry.Key.Text] = values[i].eval()
		}
		return result
	}, values...)
}

func (x *execution) list(at syntax.Expr, v any) []any {
	list, isList := asList(v)
	if p, isPath := v.(*path); isPath {
		return p.nodeValues()
	} else if !isList && v != nil {
		x.fail(at, "a list is needed here, not %s", kindOf(v))
	}
	return list
}

// index counts from 0, or from the end if negative.
func (s *scope) index(e *syntax.Index) expression {
	x, of, at, until := s.x, s.compile(e.Of), s.compile(e.At), s.compile(e.Until)
	return combine(func() any {
		container, key := of.eval(), bare(at.eval())
		if name, isName := key.(string); container == nil || (isName && !e.Slice) {
			return x.propertyOf(container, syntax.Name{Span: e.Span, Text: name})
		}
		list := x.list(e.Of, container)
		place := func(v any, fallback int) int {
			if v == nil {
				return fallback
			}
			i := x.whole(e, v)
			if i < 0 {
				i += len(list)
			}
			return i
		}
		if e.Slice {
			from := min(max(place(key, 0), 0), len(list))
			return list[from:min(max(place(until.eval(), len(list)), from), len(list))]
		}
		if i := place(key, -1); 0 <= i && i < len(list) {
			return list[i]
		}
		return nil
	}, of, at, until)
}

func (s *scope) comprehension(e *syntax.Comprehension) expression {
	x, list, item, inner := s.x, s.compile(e.List), &variable{name: e.Name.Text, kind: itemVariable}, s.inner(s.match)
	inner.byName[item.name] = item
	condition, result := constant(true), item.expression()
	if e.Condition != nil {
		condition = inner.compile(e.Condition)
	}
	if e.Result != nil {
		result = inner.compile(e.Result)
	}
	compiled := combine(func() any {
		source := list.eval()
		if source == nil {
			return nil
		}
		items, kept, size, unknown := x.list(e.List, source), []any{}, 0, 0
		for _, item.value = range items {
			x.tick()
			switch x.truth(e.Condition, condition.eval()) {
			case true:
				kept = append(kept, result.eval())
				size += sizeOf(kept[len(kept)-1])
				x.transient(size)
			case nil:
				unknown++
			}
		}
		return quantify(e.Quantifier, kept, unknown, len(items))
	}, list, condition, result)
	compiled.needs = without(compiled.needs, []*variable{item})
	return compiled
}

func quantify(quantifier string, kept []any, unknown, total int) any {
	switch {
	case quantifier == "":
		return kept
	case quantifier == "single" && (len(kept) > 1 || unknown == 0):
		return len(kept) == 1
	case quantifier == "single":
		return nil
	case quantifier == "all" && len(kept)+unknown < total:
		return false
	case quantifier != "all" && len(kept) > 0:
		return quantifier == "any"
	case unknown > 0:
		return nil
	}
	return quantifier != "any"
}

// labelTest tests the labels of a node, or the type of an edge.
func (s *scope) labelTest(e *syntax.LabelTest) expression {
	x, of := s.x, s.compile(e.Of)
	inUse := slices.Concat(x.g.Labels(), x.g.EdgeTypes())
	labels := mapped(e.Labels, func(names []syntax.Name) []string { return x.known("label", inUse, names...) })
	return combine(func() any {
		var has func(label string) bool
		switch v := bare(of.eval()).(type) {
		case nil:
			return nil
		case sngraph.NodeID:
			has = func(label string) bool { return x.hasLabel(v, label) }
		case sngraph.EdgeID:
			has = func(label string) bool { return x.g.Edge(v).Type == label }
		default:
			x.fail(e, "only a node or an edge has a label, not %s", kindOf(v))
		}
		return all(labels, func(alternatives []string) bool { return slices.ContainsFunc(alternatives, has) })
	}, of)
}

func (s *scope) branches(e *syntax.Case) expression {
	var tests, results []expression
	for _, branch := range e.Branches {
		test := branch[0]
		if e.Subject != nil {
			test = &syntax.Operation{Span: test.Where(), Operator: syntax.Name{Span: test.Where(), Text: "="}, Left: e.Subject, Right: test}
		}
		tests, results = append(tests, s.compile(test)), append(results, s.compile(branch[1]))
	}
	results = append(results, s.compile(e.Else))
	return combine(func() any {
		i := 0
		for i < len(tests) && s.x.truth(e.Branches[i][0], tests[i].eval()) != true {
			i++
		}
		return results[i].eval()
	}, slices.Concat(tests, results)...)
}

// checkComparison warns of a comparison with a constant that can never hold.
func (s *scope) checkComparison(e *syntax.Operation, subject, other expression) {
	_, ordering := orderings[e.Operator.Text]
	if !other.constant() || (!ordering && !slices.Contains([]string{"=", "<>", "!=", "in", "not in"}, e.Operator.Text)) {
		return
	}
	var categories []string
	if v := subject.variable; v != nil && v.kind == valueVariable && v.owner.kind == nodeVariable {
		categories = s.x.g.Attribute(v.attribute).Categories()
	}
	if categories == nil && subject.idOf == nil {
		return
	}
	values, isList := other.eval().([]any)
	if !isList {
		values = []any{other.eval()}
	}
	for _, value := range values {
		text, _ := literalText(value)
		if _, isNumber := value.(float64); isNumber && subject.idOf != nil {
			s.x.warn(e, "an id is always text: write '%s'", text)
		} else if categories != nil && value != nil && !slices.Contains(categories, text) {
			s.x.warn(e, "%v is not a category of %s, which has %s%s", value, subject.variable.attribute, strings.Join(categories, ", "), suggest.Hint(text, categories))
		}
	}
}
