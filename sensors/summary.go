package sensors

import (
	"cmp"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Summary sums up a segment's readings during a period.
type Summary struct {
	// Latest and the extremes, each the first of its value, are set if there was any reading.
	Latest, Lowest, Highest sngraph.Point
	Found                   bool
	// Earlier is up to three readings before Latest, with no gap between. It may be
	// from before the period. If there is none, it is Latest.
	Earlier sngraph.Point
}

// Summarise reads a segment's values during a period, from the one that it began with.
// It leaves out those that count as not sent, and from the extremes the spikes that a median removes.
func (r *SegmentReadings) Summarise(segment sngraph.NodeID, variable string, during allen.Interval) (s Summary, err error) {
	const trendSteps = 3
	own := r.layout.ScaleOf(segment, variable)
	scale := own.Widest()
	lead := allen.Duration(max(trendSteps, scale.Median)) * min(cmp.Or(scale.Hold, allen.Hour), allen.Day)
	var recent [trendSteps + 1]sngraph.Point // a ring
	smooth := smoother{scale: &own, longest: scale.Median}
	count := 0 // since the last gap
	err = r.Scan(segment, variable, allen.Interval{Start: during.Start.Add(-lead), End: during.End}, func(points []sngraph.Point) bool {
		for _, p := range points {
			if !own.at(p.Time).plausible(p.Value) {
				continue
			}
			if count > 0 && p.Time.Sub(s.Latest.Time) > cmp.Or(own.at(s.Latest.Time).Hold, allen.Endless) {
				count, smooth.window = 0, nil
			}
			recent[count%len(recent)] = p
			count++
			if p.Time <= during.Start {
				s.Found = false // of those up to the start, only the last counts
			}
			counted := smooth.next(p)
			if !s.Found || counted.Value < s.Lowest.Value {
				s.Lowest = counted
			}
			if !s.Found || counted.Value > s.Highest.Value {
				s.Highest = counted
			}
			s.Latest, s.Earlier, s.Found = p, recent[max(count-len(recent), 0)%len(recent)], true
		}
		return true
	})
	return s, err
}

// smoother finds the reading that each is categorised as.
type smoother struct {
	scale   *Scale
	longest int // of its medians
	window  []sngraph.Point
	values  []float64
}

func (s *smoother) next(p sngraph.Point) sngraph.Point {
	if s.longest < 2 {
		return p
	}
	s.window = append(s.window[max(len(s.window)+1-s.longest, 0):], p)
	s.values = s.values[:0]
	scale := s.scale.at(p.Time)
	for _, earlier := range s.window[max(len(s.window)-max(scale.Median, 1), 0):] {
		s.values = append(s.values, earlier.Value)
	}
	middle := scale.middle(s.values)
	return s.window[slices.IndexFunc(s.window, func(q sngraph.Point) bool { return q.Value == middle })]
}
