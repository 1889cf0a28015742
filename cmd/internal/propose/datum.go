package propose

import (
	"cmp"
	"math"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Jump is a sudden and lasting change in a sensor's readings, as when its datum moves.
type Jump struct {
	Segment string
	At      allen.Instant // the first reading after it
	Size    float64
}

const (
	mostJumps      = 16
	mostCandidates = 200
	// A jump is judged by a month on either side, and needs a week: a flood is over sooner.
	jumpWindow      = 30 * allen.Day
	leastJumpWindow = 7 * allen.Day
	// This many readings on either side must be calm beside it, unlike those of a spike or a flash flood.
	nearReadings = 6
)

// removeJumps brings the points to their latest datum, and returns the jumps in order of time.
func removeJumps(segment string, points []sngraph.Point, step allen.Duration) (jumps []Jump) {
	least, window := max(int(leastJumpWindow/step), 20), max(int(jumpWindow/step), 60)
	change := func(i int) float64 { return math.Abs(points[i].Value - points[i-1].Value) }
	var changes []float64
	for i := 1; i < len(points); i++ {
		changes = append(changes, change(i))
	}
	sudden := 3 * quantile(changes, 0.99)
	var candidates []int
	for i := least; i <= len(points)-least; i++ {
		if change(i) > sudden && change(i) > 2*max(swing(points[i-nearReadings:i]), swing(points[i:i+nearReadings])) {
			candidates = append(candidates, i)
		}
	}
	// The largest go first, so that a flood beside a jump is judged without it.
	slices.SortStableFunc(candidates, func(a, b int) int { return cmp.Compare(change(b), change(a)) })
	for _, i := range candidates[:min(len(candidates), mostCandidates)] {
		size := points[i].Value - points[i-1].Value
		if len(jumps) == mostJumps || !lasts(size, points[max(i-window, 0):i], points[i:min(i+window, len(points))]) {
			continue
		}
		size = rounded(size, 4)
		for k := range points[:i] {
			points[k].Value += size
		}
		jumps = append(jumps, Jump{Segment: segment, At: points[i].Time, Size: size})
	}
	slices.SortFunc(jumps, func(a, b Jump) int { return cmp.Compare(a.At, b.At) })
	return jumps
}

// swing returns how far some readings spread.
func swing(points []sngraph.Point) float64 {
	values := sortedValues(points)
	return values[len(values)-1] - values[0]
}

// lasts reports whether the usual level moves by about a size, and that dwarfs the swings on either side.
func lasts(size float64, before, after []sngraph.Point) bool {
	var medians []float64
	for _, side := range [][]sngraph.Point{before, after} {
		values := sortedValues(side)
		if math.Abs(size) <= 2*(flowpaths.Quantile(values, 0.75)-flowpaths.Quantile(values, 0.25)) {
			return false
		}
		medians = append(medians, flowpaths.Quantile(values, 0.5))
	}
	share := (medians[1] - medians[0]) / size
	return 0.6 < share && share < 1.6
}

// offsets returns the offset of the earliest readings, and the periods that take it down to none.
func offsets(jumps []Jump) (first float64, periods []sensors.Period) {
	for _, j := range slices.Backward(jumps) {
		periods = append(periods, sensors.Period{From: new(j.At), Changes: sensors.Changes{Offset: new(first)}})
		first = rounded(first+j.Size, 10)
	}
	slices.Reverse(periods)
	return first, periods
}
