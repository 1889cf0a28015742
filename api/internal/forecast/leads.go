package forecast

import (
	"math"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
)

// leads returns some up to twice the longest time that a change takes to come from an input.
// Weirs and noise can hide that time, so they also reach as far as a rule lets a wave take.
func (f *frame) leads(slowest allen.Duration) (leads []allen.Duration) {
	const fewestSteps, mostSteps = 6, 150
	longest := int(min(max(slowest/f.own.step, fewestSteps), mostSteps))
	for _, other := range f.others {
		longest = max(longest, 2*travelSteps(other, f.own))
	}
	for _, share := range []float64{1. / 12, 1. / 6, 1. / 3, 1. / 2, 3. / 4, 1} {
		leads = append(leads, allen.Duration(max(math.Round(share*float64(longest)), 1))*f.own.step)
	}
	return slices.Compact(leads)
}

// travelSteps returns the lag at which the changes in one grid best match those in another, or 0 if they never do.
func travelSteps(from, to *grid) int {
	const span, looked, faint = 2, 2000, 0.15
	// With its root, one spike decides nothing.
	change := func(g *grid, i int) float64 { return root(known(g.at(i) - g.at(i-span))) }
	best, likeness := 0, faint
	for _, lag := range []int{0, 1, 2, 3, 4, 6, 9, 12, 18, 24, 36, 48} {
		var both, first, second float64
		for i := 0; i < len(to.values); i += max(len(to.values)/looked, 1) {
			x, y := change(from, i-lag), change(to, i)
			both, first, second = both+x*y, first+x*x, second+y*y
		}
		if correlation := both / math.Sqrt(first*second); correlation > likeness {
			best, likeness = lag, correlation
		}
	}
	return best
}
