package tgql

import (
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// memo is the last result of an expression, with all that it depended on.
type memo struct {
	valid  bool
	inputs []any
	period allen.Interval
	graph  *sngraph.Graph
	result any
	size   int // charged to the query
}

// remembered works an expression out again only when something that it needs has
// changed. So a sensor's maximum is found once for all the rows of its readings.
func (x *execution) remembered(e expression) expression {
	eval, needs := e.eval, e.needs
	last := memo{inputs: make([]any, len(needs))}
	unchanged := func() bool {
		for i, v := range needs {
			if !identical(v.value, last.inputs[i]) {
				return false
			}
		}
		return last.period == x.period && last.graph == x.g
	}
	e.eval = func() any {
		if last.valid && unchanged() {
			return last.result
		}
		x.held -= last.size
		last.valid, last.result, last.size = false, nil, 0
		result := eval()
		for i, v := range needs {
			if !identical(v.value, v.value) {
				return result
			}
			last.inputs[i] = v.value
		}
		// A large result is worked out again rather than take the memory that rows need.
		size := sizeOf(result)
		if size > smallResult && x.held+size > x.Memory/4 {
			return result
		}
		last.valid, last.period, last.graph, last.result, last.size = true, x.period, x.g, result, size
		x.held += size
		return result
	}
	return e
}

// smallResult is the size in bytes up to which a result is always remembered.
const smallResult = 1024

// identical is a cheap test that two values are the same. It is false for kinds
// that have no such test.
func identical(a, b any) bool {
	switch a := a.(type) {
	case nil, bool, float64, string, allen.Instant, allen.Duration, sngraph.NodeID, sngraph.EdgeID, flowpaths.Step:
		return a == b
	case cell:
		other, isCell := b.(cell)
		return isCell && a.Value == other.Value && sameSlice(a.categories, other.categories) && slices.Equal(a.Lifespan, other.Lifespan)
	case allen.Set:
		other, isSet := b.(allen.Set)
		return isSet && slices.Equal(a, other)
	case []any:
		other, isList := b.([]any)
		return isList && sameSlice(a, other)
	case *path:
		return !a.lent && a == b
	}
	return false
}

func sameSlice[T any](a, b []T) bool { return len(a) == len(b) && (len(a) == 0 || &a[0] == &b[0]) }
