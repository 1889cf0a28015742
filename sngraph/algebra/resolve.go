package algebra

import (
	"fmt"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Resolver makes one Value of two that hold at once. It must be associative.
type Resolver func(left, right sngraph.Value) (sngraph.Value, error)

// Left is the [Resolver] that prefers the first operand.
func Left(left, _ sngraph.Value) (sngraph.Value, error) { return left, nil }

// Right is the [Resolver] that prefers the second operand.
func Right(_, right sngraph.Value) (sngraph.Value, error) { return right, nil }

// Sum is the [Resolver] that adds numbers.
func Sum(left, right sngraph.Value) (sngraph.Value, error) {
	a, isNumber := left.(float64)
	b, alike := right.(float64)
	if !isNumber || !alike {
		return nil, fmt.Errorf("%v and %v are not both numbers, and cannot be added", left, right)
	}
	return a + b, nil
}

// Order compares Values, as [sngraph.CompareValues] and [sngraph.Attribute.Compare] do.
type Order func(x, y sngraph.Value) (order int, comparable bool)

// Min returns the [Resolver] that takes the lesser Value.
func Min(compare Order) Resolver { return extreme(compare, -1) }

// Max returns the [Resolver] that takes the greater Value.
func Max(compare Order) Resolver { return extreme(compare, 1) }

func extreme(compare Order, sign int) Resolver {
	return func(left, right sngraph.Value) (sngraph.Value, error) {
		switch order, comparable := compare(right, left); {
		case !comparable:
			return nil, fmt.Errorf("%v and %v have no order", left, right)
		case order*sign > 0:
			return right, nil
		}
		return left, nil
	}
}

// overlay merges two lists of spans, each in time order, resolving where both have a Value.
func (m *meter) overlay(name string, left, right []sngraph.Span, resolve Resolver) []sngraph.Span {
	merged := make([]sngraph.Span, 0, len(left)+len(right)+1)
	for at := allen.Beginning; len(left)+len(right) > 0 && m.spend(0); {
		a, b := spanFrom(left, at), spanFrom(right, at)
		if b.Start < a.Start {
			a, b = b, a
		}
		next := a
		next.End = min(a.End, b.Start)
		if a.Start == b.Start {
			var err error
			next.End = min(a.End, b.End)
			if next.Value, err = resolve(a.Value, b.Value); err != nil {
				m.fail(fmt.Errorf("%s during %s: %w", name, next.Interval, err))
			}
		}
		if last := len(merged) - 1; last >= 0 && merged[last].End == next.Start && merged[last].Value == next.Value {
			merged[last].End = next.End
		} else if next.Value != nil {
			merged = append(merged, next)
		}
		at = next.End
		left, right = after(left, at), after(right, at)
	}
	return merged
}

// spanFrom returns what is left of the first span, or one that never starts.
func spanFrom(spans []sngraph.Span, at allen.Instant) sngraph.Span {
	if len(spans) == 0 {
		return sngraph.Span{Interval: allen.Since(allen.Forever)}
	}
	s := spans[0]
	s.Start = max(s.Start, at)
	return s
}

func after(spans []sngraph.Span, at allen.Instant) []sngraph.Span {
	if len(spans) > 0 && spans[0].End <= at {
		return spans[1:]
	}
	return spans
}

// fold resolves spans that may overlap. Merging halves keeps it to n log n
// steps, however many hold at once.
func (m *meter) fold(name string, spans []sngraph.Span, resolve Resolver) []sngraph.Span {
	if len(spans) <= 1 {
		return spans
	}
	half := len(spans) / 2
	return m.overlay(name, m.fold(name, spans[:half], resolve), m.fold(name, spans[half:], resolve), resolve)
}

// combine adds the right histories to the left, which it may change.
func (m *meter) combine(left, right []sngraph.History, resolvers map[string]Resolver, fallback Resolver) []sngraph.History {
	for _, h := range right {
		i := slices.IndexFunc(left, func(other sngraph.History) bool { return other.Name == h.Name })
		resolve := resolvers[h.Name]
		if resolve == nil {
			resolve = fallback
		}
		switch {
		case i < 0:
			left = append(left, h)
		case resolve == nil && left[i].Equal(h.Timeline):
		default:
			if resolve == nil {
				resolve = Left
			}
			left[i].Timeline = sngraph.NewTimeline(m.overlay(h.Name, slices.Collect(left[i].All()), slices.Collect(h.All()), resolve)...)
		}
	}
	return left
}
