package tgql

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/algebra"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

// grouping gathers an operator's matches, and computes each group's attributes at each instant.
type grouping[K comparable] struct {
	*algebra.Groups[K]
	inputs []func() sngraph.Value
	values []sngraph.Value
}

func (g *grouping[K]) add(key K, during allen.Interval) int {
	g.values = g.values[:0]
	for _, input := range g.inputs {
		g.values = append(g.values, input())
	}
	number, err := g.Add(key, during, g.values...)
	abortIf(err)
	return number
}

// folding collects the folds that some entries need.
type folding struct {
	*graphCall
	folds  []algebra.Fold
	inputs []func() sngraph.Value
}

// result reads a fold's Value from a group's state.
type result func(algebra.State) any

func (f *folding) add(name string, fold algebra.Fold, input func() sngraph.Value) result {
	fold.Name = name
	for n := 2; slices.ContainsFunc(f.folds, func(other algebra.Fold) bool { return other.Name == fold.Name }); n++ {
		fold.Name = name + " (" + strconv.Itoa(n) + ")"
	}
	f.folds, f.inputs = append(f.folds, fold), append(f.inputs, input)
	return func(s algebra.State) any { return s.Get(fold.Name) }
}

func newGrouping[K comparable](c *graphCall, kind variableKind, entries []syntax.Entry) *grouping[K] {
	f := &folding{graphCall: c}
	results := mapped(entries, func(entry syntax.Entry) result { return f.entry(kind, entry) })
	g := &grouping[K]{Groups: algebra.NewGroups[K](c.ctx, f.folds...), inputs: f.inputs}
	properties := make([]sngraph.Property, len(entries))
	g.Finish = func(s algebra.State) []sngraph.Property {
		for i, entry := range entries {
			v := results[i](s)
			if items, isList := v.([]any); isList {
				v = c.keepList(mapped(items, func(item any) any { return c.storable(itemVariable, entry, item) }))
			}
			properties[i] = sngraph.Property{Name: entry.Key.Text, Value: c.storable(kind, entry, v)}
		}
		return properties
	}
	return g
}

func agreeing(left, right sngraph.Value) (sngraph.Value, error) {
	if left != right {
		return nil, fmt.Errorf("one match gives %v and another %v; choose with an aggregate such as min or max", left, right)
	}
	return left, nil
}

func (f *folding) entry(kind variableKind, entry syntax.Entry) result {
	f.refuseField(kind, entry.Key)
	if !containsAggregate(entry.Value) {
		e := f.operand(entry.Value)
		return f.add(entry.Key.Text, algebra.Fold{Resolve: agreeing}, func() sngraph.Value { return f.storable(kind, entry, e.eval()) })
	}
	// SELECT's compiler finds the aggregates, but their Values must not multiply rows.
	p, selected := &projection{x: f.x, query: new(syntax.Select)}, slices.DeleteFunc(slices.Clone(f.match.variables), isHidden)
	f.projection = p
	e := f.operand(entry.Value)
	f.projection = nil
	for _, v := range without(f.match.variables, selected) {
		v.selected = false
	}
	p.mustFollowColumns(entry.Value, e, "beside an aggregate, everything must be inside one")
	results := mapped(p.aggregates, f.aggregated)
	return func(s algebra.State) any {
		for i, a := range p.aggregates {
			a.result.value = results[i](s)
		}
		return e.eval()
	}
}

func (f *folding) aggregated(a *aggregate) result {
	x, name, argument := f.x, f.x.source(a.call), f.refuseSearch(a.call, a.argument)
	count, sum := algebra.Count(""), algebra.Fold{Resolve: algebra.Sum, Distinct: a.call.Distinct}
	count.Distinct = a.call.Distinct
	number := func() sngraph.Value {
		v := argument.eval()
		if n, isNumber := asNumber(v); isNumber {
			return n
		} else if v != nil {
			x.fail(a.call, "%s needs numbers, not %s", a.function, kindOf(v))
		}
		return nil
	}
	switch a.function {
	case "count":
		return orZero(f.add(name, count, func() sngraph.Value {
			switch v := argument.eval(); {
			case v == nil:
				return nil
			case a.call.Distinct:
				key := appendKey(nil, v)
				x.hold(sizeOf(nil) + len(key))
				return string(key)
			}
			return true
		}))
	case "sum":
		return orZero(f.add(name, sum, number))
	case "avg":
		total, members := orZero(f.add(name, sum, number)), orZero(f.add(name, count, number))
		return func(s algebra.State) any { return finite(total(s).(float64) / members(s).(float64)) }
	case "min", "max":
		return f.extreme(a)
	case "collect":
		return f.collection(a, argument)
	}
	x.fail(a.call, "%s cannot be used in a graph operator, only count, sum, avg, min, max and collect", a.function)
	return nil
}

func orZero(r result) result {
	return func(s algebra.State) any {
		if v := r(s); v != nil {
			return v
		}
		return 0.0
	}
}

func (f *folding) extreme(a *aggregate) result {
	var categories []string
	ordered := func(v any) any {
		if v == nil || categories == nil {
			return v
		}
		return cell{Cell: sngraph.Cell{Value: v}, categories: categories}
	}
	pick := algebra.Min
	if a.function == "max" {
		pick = algebra.Max
	}
	resolve := pick(func(v, w sngraph.Value) (int, bool) { return f.x.sortOrder(ordered(v), ordered(w)), true })
	found := f.add(f.x.source(a.call), algebra.Fold{Resolve: resolve}, func() sngraph.Value {
		switch v := a.argument.eval().(type) {
		case nil, bool, float64, string, allen.Instant, allen.Duration:
			return v
		case cell:
			categories = v.categories
			return v.Value
		default:
			f.x.fail(a.call, "%s cannot take %s here", a.function, kindOf(v))
			return nil
		}
	})
	return func(s algebra.State) any { return ordered(found(s)) }
}
