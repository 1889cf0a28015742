package flowpaths

import (
	"math"
	"slices"
)

// outlook is a distribution of delays: a logistic curve about each one that is
// known, wider the fewer there are. With many it tends to their own spread.
type outlook struct {
	delays []float64
	width  float64
}

// newOutlook spreads some delays over a number of hops, given the network's mean for one.
func newOutlook(delays []float64, observed bool, hop float64, hops int) outlook {
	slices.Sort(delays)
	// The factors were chosen so that the ranges hold about 80% on real rivers and roads.
	doubt := 0.15*math.Abs(delays[len(delays)/2])/math.Sqrt(float64(hops)) + 0.3*hop
	if !observed {
		doubt += 0.2 * math.Abs(delays[0]) // an error of pace adds up along the way
	}
	return outlook{delays: delays, width: max(doubt/math.Sqrt(float64(len(delays))), 1)}
}

// beyond returns the share of delays that are longer than one.
func (o outlook) beyond(delay float64) (share float64) {
	for _, known := range o.delays {
		share += 1 / (1 + math.Exp((delay-known)/o.width))
	}
	return share / float64(len(o.delays))
}

// quantile returns the delay that a share of those longer than waited are within.
func (o outlook) quantile(share, waited float64) float64 {
	longest := o.delays[len(o.delays)-1]
	if overdue := waited - longest; overdue > 2*o.width {
		// Past all experience, expect it to go on being late by about as much.
		return waited - overdue/2*math.Log(1-share)
	}
	low, high, wanted := waited, longest+20*o.width, (1-share)*o.beyond(waited)
	for high-low > o.width/100 {
		if middle := (low + high) / 2; o.beyond(middle) > wanted {
			low = middle
		} else {
			high = middle
		}
	}
	return (low + high) / 2
}
