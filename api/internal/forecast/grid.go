package forecast

import (
	"math"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// grid has the value that held at each of some evenly spaced instants, or NaN.
type grid struct {
	first  allen.Instant
	step   allen.Duration
	values []float64
}

func (g *grid) at(i int) float64 {
	if i < 0 || i >= len(g.values) {
		return math.NaN()
	}
	return g.values[i]
}

func (g *grid) time(i int) allen.Instant { return g.first.Add(allen.Duration(i) * g.step) }

// grid returns so many values of an input, the last of them at an instant.
func (s *Source) grid(in input, last allen.Instant, step allen.Duration, count int) (*grid, error) {
	const stepsHeld = 12 // where there is no hold, so that an outage is not learnt as calm
	hold := s.Layout.ScaleOf(in.node, in.variable).Widest().Hold
	if hold == 0 {
		hold = stepsHeld * step
	}
	g := &grid{first: last.Add(-allen.Duration(count-1) * step), step: step, values: make([]float64, 0, count)}
	held, next := sngraph.Point{Time: allen.Beginning}, g.first
	fillUntil := func(end allen.Instant) {
		for expires := held.Time.Add(hold); next < end; next += allen.Instant(step) {
			if next < expires {
				g.values = append(g.values, held.Value)
			} else {
				g.values = append(g.values, math.NaN())
			}
		}
	}
	points, err := s.points(in, allen.Interval{Start: g.first.Add(-hold), End: last + 1})
	for _, p := range points {
		fillUntil(p.Time)
		held = p
	}
	fillUntil(last + 1)
	return g, err
}

var usualSteps = []allen.Duration{
	allen.Second, 2 * allen.Second, 5 * allen.Second, 10 * allen.Second, 15 * allen.Second, 30 * allen.Second,
	allen.Minute, 2 * allen.Minute, 5 * allen.Minute, 10 * allen.Minute, 15 * allen.Minute, 20 * allen.Minute, 30 * allen.Minute,
	allen.Hour, 2 * allen.Hour, 3 * allen.Hour, 6 * allen.Hour, 12 * allen.Hour, allen.Day, allen.Week,
}

// sampling is how a sensor reports.
type sampling struct {
	step       allen.Duration // the usual one nearest to its own, or 0 if it has under two readings
	resolution float64        // of its values, or 0 if they show none
}

// sampling looks at an input's last few hundred readings during an interval.
func (s *Source) sampling(in input, during allen.Interval) (_ sampling, err error) {
	const wanted = 500
	var points []sngraph.Point
	for back, from := allen.Day, allen.Forever; len(points) < wanted && from > during.Start && err == nil; back *= 8 {
		from = during.End.Add(-back)
		points, err = s.points(in, allen.Interval{Start: from, End: during.End})
	}
	points = points[max(len(points)-4*wanted, 0):]
	if len(points) < 2 {
		return sampling{}, err
	}
	var gaps, changes []float64
	for i, p := range points[1:] {
		gaps = append(gaps, float64(p.Time.Sub(points[i].Time)))
		if change := math.Abs(p.Value - points[i].Value); change > 0 {
			changes = append(changes, change)
		}
	}
	gap := median(gaps)
	distance := func(step allen.Duration) float64 { return math.Abs(math.Log(float64(step) / gap)) }
	step := slices.MinFunc(usualSteps, func(a, b allen.Duration) int { return int(math.Copysign(1, distance(a)-distance(b))) })
	return sampling{step: step, resolution: resolution(changes)}, err
}

// resolution returns the least of some changes, if nearly all are multiples of it.
func resolution(changes []float64) float64 {
	if len(changes) == 0 {
		return 0
	}
	least, whole := slices.Min(changes), 0
	for _, change := range changes {
		if _, part := math.Modf(change/least + 0.01); part < 0.02 {
			whole++
		}
	}
	if 10*whole < 9*len(changes) {
		return 0
	}
	return least
}

// median sorts its values.
func median(values []float64) float64 {
	slices.Sort(values)
	return (values[len(values)/2] + values[(len(values)-1)/2]) / 2
}
