package forecast

import "math"

const spreadTerms = 5

// shares are those of the outcomes below each quantile that a forecast has.
var shares = [...]float64{0.01, 0.04, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.96, 0.99}

// The places among them of the median and of the range's ends.
const lowQuantile, medianQuantile, highQuantile = 2, 5, 8

// signs are what tells how far out a forecast may be.
func (v *view) signs(i int, change, pull float64) [spreadTerms]float64 {
	return [...]float64{1, math.Abs(change), pull, v.unrest(i, max(v.lead, 4)), v.unrest(i, 4*v.lags[windows])}
}

func (m *model) spreadOf(signs [spreadTerms]float64) (spread float64) {
	for k, sign := range signs {
		spread += m.spread[k] * sign
	}
	return spread
}

// fitSpread regresses the size of the errors on their signs, with no coefficient below zero.
func (m *model) fitSpread(v *view, e *examples) {
	errors, signs := make([]float64, len(e.steps)), make([][spreadTerms]float64, len(e.steps))
	var sums [spreadTerms]float64
	size := 0.0
	for i, step := range e.steps {
		change, pull := m.predict(e.row(i), e.levels[i])
		errors[i], signs[i] = e.changes[i]-change, v.signs(step, change, pull)
		size += math.Abs(errors[i])
		for k, sign := range signs[i] {
			sums[k] += sign
		}
	}
	floor := max(size/float64(len(errors))/50, math.SmallestNonzeroFloat32)
	for k, sum := range sums {
		if sum > 0 {
			m.spread[k] = size / sum / spreadTerms
		}
	}
	// Each round multiplies, which keeps them positive, and raises the likelihood of Laplace errors.
	for range 12 {
		var observed, expected [spreadTerms]float64
		for i := range errors {
			spread := max(m.spreadOf(signs[i]), floor)
			for k, sign := range signs[i] {
				observed[k] += sign * min(math.Abs(errors[i])/spread, 10) / spread
				expected[k] += sign / spread
			}
		}
		for k := range m.spread {
			m.spread[k] *= observed[k] / max(expected[k], math.SmallestNonzeroFloat32)
		}
	}
	m.spread[0] = max(m.spread[0], floor)
	// Errors on the examples that it was fitted to are smaller than those to come.
	optimism := 1 + min(2*float64(e.width)/e.apart, 1)
	for i := range errors {
		errors[i] *= optimism / m.spreadOf(signs[i])
	}
	copy(m.quantiles[:], weightedQuantiles(errors, e.weights, shares[:]...))
}

// trial is how a model has lately done.
type trial struct {
	trust    float64 // the share of its change that is forecast
	widening float64
	skill    float64 // its error as a share of that of "no change", or NaN
}

const trials = 24

func trialSpacing(lead int) int { return max(lead/2, 1) }

// try forecasts again from the latest steps whose outcomes are known at one.
func (m *model) try(v *view, now int) trial {
	var own, unchanged, expected, count, inSpreads float64
	var x []float64
	for k := range trials {
		i := now - v.lead - k*trialSpacing(v.lead)
		outcome := v.own.at(i+v.lead) - v.own.at(i)
		if math.IsNaN(outcome) {
			continue
		}
		x = v.row(x[:0], i)
		change, pull := m.predict(x, v.own.values[i])
		spread := m.spreadOf(v.signs(i, change, pull))
		own, unchanged = own+math.Abs(outcome-change), unchanged+math.Abs(outcome)
		expected, count, inSpreads = expected+m.spread[0], count+1, inSpreads+min(math.Abs(outcome-change)/spread, 5)
	}
	// It is trusted in full up to 1.4 times the error of "no change", and not at all from 1.9.
	// Both are drawn towards what was learnt, so that a few unlucky forecasts change little.
	excess := (own + expected/2) / (unchanged + expected/2 + math.SmallestNonzeroFloat32)
	return trial{
		trust:    min(max((1.9-excess)/0.5, 0), 1),
		widening: (inSpreads + trials) / (count + trials),
		skill:    own / unchanged,
	}
}
