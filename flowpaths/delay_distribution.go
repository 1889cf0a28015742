package flowpaths

import (
	"math"
	"slices"
)

// delayDistribution is a distribution of delays: a logistic curve about each one that is
// known, wider the fewer there are. With many it tends to their own spread.
type delayDistribution struct {
	delays []float64
	width  float64
}

// newDelayDistribution spreads some delays over a number of hops, given the network's mean for one.
func newDelayDistribution(delays []float64, observed bool, hop float64, hops int) delayDistribution {
	slices.Sort(delays)
	// The factors were chosen so that the ranges hold about 80% on real rivers and roads.
	doubt := 0.15*math.Abs(delays[len(delays)/2])/math.Sqrt(float64(hops)) + 0.3*hop
	if !observed {
		doubt += 0.2 * math.Abs(delays[0]) // an error of pace adds up along the way
	}
	return delayDistribution{delays: delays, width: max(doubt/math.Sqrt(float64(len(delays))), 1)}
}

// beyond returns the share of delays that are longer than one.
func (dist delayDistribution) beyond(delay float64) (share float64) {
	for _, known := range dist.delays {
		share += 1 / (1 + math.Exp((delay-known)/dist.width))
	}
	return share / float64(len(dist.delays))
}

// quantile returns the delay that a share of those longer than waited are within.
func (dist delayDistribution) quantile(share, waited float64) float64 {
	longest := dist.delays[len(dist.delays)-1]
	if overdue := waited - longest; overdue > 2*dist.width {
		// Past all experience, expect it to go on being late by about as much.
		return waited - overdue/2*math.Log(1-share)
	}
	low, high, wanted := waited, longest+20*dist.width, (1-share)*dist.beyond(waited)
	for high-low > dist.width/100 {
		if middle := (low + high) / 2; dist.beyond(middle) > wanted {
			low = middle
		} else {
			high = middle
		}
	}
	return (low + high) / 2
}
