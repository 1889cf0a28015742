package tgql

import (
	"bytes"
	"cmp"
	"slices"
	"strconv"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

// orderings says, for each operator, whether less, equal and greater pass.
var orderings = map[string][3]bool{
	"<": {true, false, false}, "<=": {true, true, false}, ">": {false, false, true}, ">=": {false, true, true},
}

// compare orders two values that are not null, if they are of kinds that have an
// order. Text beside a time or a duration is read as one.
func (x *execution) compare(at syntax.Expr, a, b any) (order int, comparable bool) {
	switch b.(type) {
	case allen.Instant, allen.Duration:
		if _, isLiteral := literalText(a); isLiteral {
			order, comparable = x.compare(at, b, a)
			return -order, comparable
		}
	}
	switch a := a.(type) {
	case allen.Duration:
		if _, isText := bare(b).(string); isText {
			return cmp.Compare(a, x.duration(at, b)), true
		}
	case allen.Instant:
		if literal, isLiteral := literalText(b); isLiteral {
			return x.compareWithLiteral(at, a, literal), true
		}
	}
	return compareAlike(a, b)
}

// compareWithLiteral treats a time as equal to any period that it lies in, so
// that granularities can be mixed.
func (x *execution) compareWithLiteral(at syntax.Expr, t allen.Instant, literal string) int {
	period := x.intervals(at, literal).Hull()
	if end, _ := x.Calendar.End(literal); period.Contains(t) || (t == allen.Forever && end == t) {
		return 0
	}
	return cmp.Compare(t, period.Start)
}

func compareAlike(a, b any) (order int, comparable bool) {
	for _, v := range [...]any{a, b} {
		if c, isCell := v.(cell); isCell && c.categories != nil {
			rank := func(v any) int { name, _ := literalText(v); return slices.Index(c.categories, name) }
			return cmp.Compare(rank(a), rank(b)), rank(a) >= 0 && rank(b) >= 0
		}
	}
	if m, isNumber := asNumber(a); isNumber {
		n, alike := asNumber(b)
		return cmp.Compare(m, n), alike
	}
	if s, isTime := a.(allen.Instant); isTime {
		t, alike := b.(allen.Instant)
		return cmp.Compare(s, t), alike
	}
	return sngraph.CompareValues(bare(a), bare(b))
}

// equal compares two values that are not null. A null inside them can make the answer null.
func (x *execution) equal(at syntax.Expr, a, b any) any {
	if order, comparable := x.compare(at, a, b); comparable {
		return order == 0
	}
	if n, isNode := bare(a).(sngraph.NodeID); isNode {
		return n == bare(b)
	}
	if kindOf(a) != kindOf(b) {
		return false
	}
	return equalInside(a, b)
}

// equalInside compares lists and maps item by item, and returns true, false or nil.
func equalInside(a, b any) any {
	if a == nil || b == nil {
		return nil
	}
	left, right, paired := pairItems(a, b)
	if !paired {
		return bytes.Equal(appendKey(nil, a), appendKey(nil, b))
	}
	var result any = true
	for i := range left {
		switch equalInside(left[i], right[i]) {
		case false:
			return false
		case nil:
			result = nil
		}
	}
	return result
}

// pairItems lines up two lists of one length, or two maps with the same keys.
func pairItems(a, b any) (left, right []any, paired bool) {
	switch a := a.(type) {
	case []any:
		list, isList := b.([]any)
		return a, list, isList && len(a) == len(list)
	case map[string]any:
		other, isMap := b.(map[string]any)
		for key, item := range a {
			counterpart, found := other[key]
			if !found {
				return nil, nil, false
			}
			left, right = append(left, item), append(right, counterpart)
		}
		return left, right, isMap && len(a) == len(other)
	}
	return nil, nil, false
}

// cypherKinds is the order in which min and max put values of different kinds.
var cypherKinds = []string{"a map", "a node", "an edge", "a list", "a path", "a step", "an interval", "a time", "text", "a truth value", "a duration", "a number"}

// extremeOrder is the order of min and max.
func (x *execution) extremeOrder(a, b any) int {
	if order, comparable := compareAlike(a, b); comparable {
		return order
	}
	if kindOf(a) != kindOf(b) {
		return cmp.Compare(slices.Index(cypherKinds, kindOf(a)), slices.Index(cypherKinds, kindOf(b)))
	}
	return x.sortOrder(a, b)
}

// sortOrder is a total order: by value within a kind, then by kind, with null last.
func (x *execution) sortOrder(a, b any) int {
	if a == nil || b == nil {
		order, _ := sngraph.CompareValues(a == nil, b == nil)
		return order
	}
	if order, comparable := compareAlike(a, b); comparable {
		return order
	}
	if kindOf(a) != kindOf(b) {
		return cmp.Compare(kindOf(a), kindOf(b))
	}
	return slices.CompareFunc(x.sortFields(a), x.sortFields(b), x.sortOrder)
}

// sortFields breaks a value that has no order of its own into some that have.
func (x *execution) sortFields(v any) (fields []any) {
	switch v := bare(v).(type) {
	case allen.Set:
		for _, i := range v {
			fields = append(fields, i.Start, i.End)
		}
		return fields
	case sngraph.NodeID:
		return []any{x.g.Node(v).ID}
	case sngraph.EdgeID:
		return []any{x.edgeID(v)}
	case flowpaths.Step:
		return []any{v.Episode.Start, v.Node}
	case *path:
		return []any{v.interval, listOf(v.passed())}
	case string:
		return []any{v}
	}
	if list, isList := asList(v); isList {
		return list
	}
	return []any{string(appendKey(nil, v))}
}

// literalText returns a time literal, which for a year may be written as a number.
func literalText(v any) (string, bool) {
	switch v := bare(v).(type) {
	case string:
		return v, true
	case float64:
		return strconv.FormatFloat(v, 'f', -1, 64), true
	}
	return "", false
}

// intervals reads a value as a set of times: an interval, a literal's period, an
// instant, or the lifespan of whatever has one.
func (x *execution) intervals(at syntax.Expr, v any) allen.Set {
	switch v := v.(type) {
	case allen.Set:
		return v
	case allen.Instant:
		if v == allen.Forever {
			v = x.Calendar.Now
		}
		return allen.NewSet(allen.Moment(v))
	case cell:
		return v.Lifespan
	case pathNode:
		return x.g.Node(v.NodeID).Lifespan
	case sngraph.NodeID:
		return x.g.Node(v).Lifespan
	case sngraph.EdgeID:
		return x.g.EdgeLifespan(v)
	case flowpaths.Step:
		return allen.Set{v.Episode}
	case *path:
		return v.interval
	}
	literal, isLiteral := literalText(v)
	if !isLiteral {
		x.fail(at, "a time or an interval is needed here, not %s", kindOf(v))
	}
	period, err := x.Calendar.Period(literal)
	x.failIf(at, err)
	return allen.NewSet(period)
}

// instant reads a value as a start or, if isEnd, as an end. Null leaves it open.
func (x *execution) instant(at syntax.Expr, v any, isEnd bool) allen.Instant {
	read, open := x.Calendar.Start, allen.Beginning
	if isEnd {
		read, open = x.Calendar.End, allen.Forever
	}
	if t, isInstant := v.(allen.Instant); isInstant {
		return t
	} else if v == nil {
		return open
	}
	literal, isLiteral := literalText(v)
	if !isLiteral {
		x.fail(at, "a time is needed here, not %s", kindOf(v))
	}
	t, err := read(literal)
	x.failIf(at, err)
	return t
}

// duration reads a duration, its literal, or a number of seconds.
func (x *execution) duration(at syntax.Expr, v any) allen.Duration {
	if seconds, isNumber := asNumber(v); isNumber {
		const longest = 1 << 53
		return allen.Duration(min(max(seconds*1000+0.5*float64(cmp.Compare(seconds, 0)), -longest), longest))
	}
	literal, isText := bare(v).(string)
	if !isText {
		x.fail(at, "a duration such as '2h' is needed here, not %s", kindOf(v))
	}
	d, err := allen.ParseDuration(literal)
	x.failIf(at, err)
	return d
}
