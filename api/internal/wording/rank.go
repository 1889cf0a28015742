package wording

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/sn-tgraph/sntgraph/flowpaths"
)

type sensorState = flowpaths.SensorState

// Ranking has an incident's sensors, the worst first.
type Ranking struct {
	Unrecovered []sensorState // by their latest readings
	ByPeak      []sensorState // all of them
}

// Rank orders the sensors of an incident.
func Rank(state []sensorState) Ranking {
	byLatest := ranked(state, func(x *sensorState) (int, float64) { return x.Depth, Margin(x.Value, x.Bound, x.Low) })
	return Ranking{
		Unrecovered: slices.DeleteFunc(byLatest, func(x sensorState) bool { return x.Recovered || x.Category == "" }),
		ByPeak:      ranked(state, func(x *sensorState) (int, float64) { return x.PeakDepth, Margin(x.Peak, x.PeakBound, x.Low) }),
	}
}

// Worst returns the sensor that the text leads with.
func (r Ranking) Worst() sensorState {
	if len(r.Unrecovered) > 0 {
		return r.Unrecovered[0]
	}
	if len(r.ByPeak) > 0 {
		return r.ByPeak[0]
	}
	return sensorState{}
}

// ByUrgency returns the places in a state: first those that have not recovered, the worst first.
func ByUrgency(state []sensorState) []int {
	return ranking(state, func(x *sensorState) (int, float64) {
		if x.Recovered {
			return x.PeakDepth - 1<<16, Margin(x.Peak, x.PeakBound, x.Low)
		}
		return x.Depth, Margin(x.Value, x.Bound, x.Low)
	})
}

// ranked returns a copy of a state with the deepest first, and of those the furthest past its bound.
func ranked(state []sensorState, measure func(*sensorState) (depth int, margin float64)) []sensorState {
	sorted := make([]sensorState, len(state))
	for i, place := range ranking(state, measure) {
		sorted[i] = state[place]
	}
	return sorted
}

func ranking(state []sensorState, measure func(*sensorState) (depth int, margin float64)) []int {
	order, depths, margins := make([]int, len(state)), make([]int, len(state)), make([]float64, len(state))
	for i := range state {
		order[i] = i
		depths[i], margins[i] = measure(&state[i])
	}
	slices.SortFunc(order, func(a, b int) int {
		return cmp.Or(cmp.Compare(depths[b], depths[a]), cmp.Compare(margins[b], margins[a]), cmp.Compare(a, b))
	})
	return order
}

// Margin is how far a value is past its bound. Gauges have datums of their own, so levels do not compare.
func Margin(value, bound *float64, low bool) float64 {
	switch {
	case value == nil || bound == nil:
		return math.Inf(-1)
	case low:
		return Difference(*bound, *value)
	}
	return Difference(*value, *bound)
}

// Difference subtracts without the binary noise in 3.3 - 3.1, and never overflows.
func Difference(a, b float64) float64 {
	exact := min(max(a-b, -math.MaxFloat32), math.MaxFloat32)
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(exact, 'g', 9, 64), 64)
	return rounded
}
