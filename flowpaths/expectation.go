package flowpaths

import (
	"cmp"
	"math"

	"github.com/sn-tgraph/sntgraph/allen"
)

// Expectation is when the forecast of a sensor's readings has it meet the condition, and how likely that is.
type Expectation struct {
	Chance                     float64
	Earliest, Expected, Latest allen.Instant
}

// withReadings gives the readings their say, the more the likelier they make an arrival.
func (f *forecaster) withReadings(a Arrival) Arrival {
	if f.Expect == nil || a.Basis == TooLate {
		return a
	}
	n, _ := f.graph.Lookup(a.Sensor)
	e := f.Expect(n, f.graph.Now())
	const faint = 0.02
	if e == (Expectation{}) || (e.Chance < faint && a.Expected == nil) {
		return a
	}
	// Waits are averaged as logarithms, since they err by a factor and not by an amount.
	now, margin := f.graph.Now(), float64(f.grid)/2
	logWait := func(t allen.Instant) float64 { return math.Log(max(float64(t.Sub(now)), 0) + margin) }
	weight := 0.9 * math.Pow(e.Chance, 0.25)
	blend := func(known *allen.Instant, foreseen allen.Instant) float64 {
		return weight*logWait(foreseen) + (1-weight)*logWait(*cmp.Or(known, &foreseen))
	}
	// What comes although the readings doubt it needs more rain or traffic, and so comes late.
	doubt := 1 - e.Chance
	expected := blend(a.Expected, e.Expected.Add(allen.Duration(doubt/2*float64(e.Latest.Sub(e.Expected)))))
	// Two estimates together are surer than either.
	narrowing := 1 - weight/4
	earliest := expected + narrowing*(blend(a.Earliest, e.Earliest)-expected)
	latest := expected + narrowing*(blend(a.Latest, e.Latest)-expected)
	if left := f.arrived[a.From]; !left.Open() && f.index.hops.total > 0 {
		usual := left.Add(allen.Duration(f.index.hops.mean() * float64(a.Hops)))
		expected = max(expected, logWait(now.Add(allen.Duration(doubt*float64(usual.Sub(now))))))
	}
	// The grid is that on which the incident's arrivals lie.
	origin := *cmp.Or(a.Expected, &now)
	at := func(logarithm float64) *allen.Instant {
		steps := (math.Exp(logarithm) - margin + float64(now.Sub(origin))) / float64(f.grid)
		return new(origin.Add(allen.Duration(math.Round(steps)) * f.grid))
	}
	a.Earliest, a.Expected, a.Latest = at(min(earliest, expected)), at(expected), at(max(latest, expected))
	if e.Chance >= faint {
		a.Basis, a.Chance = FromReadings, new(max(e.Chance, *cmp.Or(a.Chance, &e.Chance)))
	}
	return a
}
