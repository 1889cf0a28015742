package tgql

import (
	"encoding/binary"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// While a query runs, a value is nil, a bool, a float64, a string, an
// allen.Instant, an allen.Duration, an allen.Set, a []any, a map[string]any, an
// sngraph.NodeID, an sngraph.EdgeID, a flowpaths.Step, or one of the types below.

// cell is a Value node.
type cell struct {
	sngraph.Cell
	categories []string // its order, if it is a category
}

// cells are all the Values of one attribute. A comparison with them holds if it
// holds for any.
type cells []cell

// pathNode is a node inside a path, whose Values are clipped to the path's interval.
type pathNode struct {
	sngraph.NodeID
	clip allen.Set
}

type path struct {
	nodes    []sngraph.NodeID // read through passed, ends and length
	edges    []sngraph.EdgeID
	interval allen.Set
	timeless bool // a plain pattern's, which sets no condition on time

	// A sensor path lists its nodes and finds its edges only if they are asked for.
	steps     []flowpaths.Step
	stepGraph *flowpaths.StepGraph
	lent      bool // the next path of its search will overwrite it: see [variable.kept]

	value        any              // that holds at every step, if the search was for one value
	chosen       []allen.Interval // an alphaPath's, or the episodes that EXCLUDE leaves
	againstEdges bool             // its alphas are read from its last step to its first

	legs []allen.Interval // of a journey
	cost any
}

// owned returns a copy of a lent path.
func (p *path) owned() *path {
	own := *p
	own.steps, own.interval, own.lent = slices.Clone(p.steps), slices.Clone(p.interval), false
	return &own
}

func (p *path) length() int { return max(len(p.nodes), len(p.steps)) - 1 }

func (p *path) ends() (first, last sngraph.NodeID) {
	if p.steps != nil {
		return p.steps[0].Node, p.steps[len(p.steps)-1].Node
	}
	return p.nodes[0], p.nodes[len(p.nodes)-1]
}

func (p *path) passed() []sngraph.NodeID {
	if p.nodes == nil {
		p.nodes = mapped(p.steps, func(s flowpaths.Step) sngraph.NodeID { return s.Node })
	}
	return p.nodes
}

func (p *path) route() []sngraph.EdgeID {
	if p.edges == nil {
		for i := 1; i < len(p.steps); i++ {
			p.edges = append(p.edges, p.stepGraph.Route(p.steps[i-1], p.steps[i])...)
		}
	}
	return p.edges
}

// bare strips what only display needs: a Value node's lifespan, a node's clipping.
func bare(v any) any {
	switch v := v.(type) {
	case cell:
		return v.Value
	case pathNode:
		return v.NodeID
	}
	return v
}

func listOf[T any](items []T) []any {
	list := make([]any, len(items))
	for i, item := range items {
		list[i] = item
	}
	return list
}

// asList returns the items of a list, the Values of an attribute, or the
// intervals of a set.
func asList(v any) (_ []any, isList bool) {
	switch v := v.(type) {
	case []any:
		return v, true
	case cells:
		return listOf(v), true
	case allen.Set:
		list := make([]any, len(v))
		for i := range v {
			list[i] = v[i : i+1 : i+1]
		}
		return list, true
	}
	return nil, false
}

// asNumber counts a duration in seconds.
func asNumber(v any) (float64, bool) {
	if d, isDuration := v.(allen.Duration); isDuration {
		return d.Seconds(), true
	}
	n, isNumber := bare(v).(float64)
	return n, isNumber
}

func kindOf(v any) string {
	switch bare(v).(type) {
	case nil:
		return "null"
	case bool:
		return "a truth value"
	case float64:
		return "a number"
	case string:
		return "text"
	case allen.Instant:
		return "a time"
	case allen.Duration:
		return "a duration"
	case allen.Set:
		return "an interval"
	case []any, cells:
		return "a list"
	case map[string]any:
		return "a map"
	case sngraph.NodeID:
		return "a node"
	case sngraph.EdgeID:
		return "an edge"
	case flowpaths.Step:
		return "a step"
	}
	return "a path"
}

// appendKey writes bytes that are equal just when values are, for DISTINCT and groups.
func appendKey(key []byte, v any) []byte {
	if n, isNumber := asNumber(v); isNumber {
		return binary.BigEndian.AppendUint64(append(key, 'n'), math.Float64bits(n+0)) // -0 + 0 is 0
	}
	switch v := bare(v).(type) {
	case string:
		return append(binary.AppendUvarint(append(key, 's'), uint64(len(v))), v...)
	case allen.Instant:
		return binary.AppendVarint(append(key, 't'), int64(v))
	case sngraph.NodeID:
		return binary.AppendUvarint(append(key, 'o'), uint64(v))
	case cells:
		return appendKey(key, listOf(v))
	case []any:
		key = append(key, '[')
		for _, item := range v {
			key = appendKey(key, item)
		}
		return append(key, ']')
	case map[string]any:
		key = append(key, '{')
		for _, name := range slices.Sorted(maps.Keys(v)) {
			key = appendKey(appendKey(key, name), v[name])
		}
		return append(key, '}')
	case *path:
		if v.steps != nil {
			return fmt.Appendf(key, "p%d", v.steps)
		}
		return fmt.Appendf(key, "p%d%d%d", v.nodes, v.edges, v.chosenIntervals())
	default:
		return fmt.Appendf(key, "(%T%v)", v, v)
	}
}

// sizeOf estimates the bytes that keeping a value takes.
func sizeOf(v any) int {
	const boxed = 32
	size := boxed
	switch v := v.(type) {
	case string:
		size += len(v)
	case allen.Set:
		size += 16 * len(v)
	case cell:
		size += 2*boxed + 16*len(v.Lifespan)
	case cells:
		return sizeOf(listOf(v))
	case pathNode, flowpaths.Step:
		size += boxed
	case []any:
		for _, item := range v {
			size += sizeOf(item)
		}
	case map[string]any:
		size += 8 * boxed
		for _, item := range v {
			size += boxed + sizeOf(item)
		}
	case *path:
		size += 6*boxed + 4*(v.length()+1+cap(v.edges)) + 16*(cap(v.interval)+cap(v.legs)+cap(v.chosen)) + 24*cap(v.steps)
	}
	return size
}
