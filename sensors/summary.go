package sensors

import (
	"cmp"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// ScaleOf returns the scale of a variable on a segment, with the device that was last there.
func (l *Layout) ScaleOf(n sngraph.NodeID, variable string) Scale {
	var device string
	if mountings := l.devices[n]; len(mountings) > 0 {
		device = slices.MaxFunc(mountings, func(a, b mounting) int { return cmp.Compare(a.during.Hull().End, b.during.Hull().End) }).device
	}
	return l.settings.Variables[variable].ScaleOf(l.graph.Node(n).ID, device)
}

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
// It leaves out those that count as not sent.
func (r *SegmentReadings) Summarise(segment sngraph.NodeID, variable string, during allen.Interval) (s Summary, err error) {
	const trendSteps = 3
	scale := r.layout.ScaleOf(segment, variable)
	lead := trendSteps * min(cmp.Or(scale.Hold, allen.Hour), allen.Day)
	var recent [trendSteps + 1]sngraph.Point // a ring
	count := 0                               // since the last gap
	err = r.Scan(segment, variable, allen.Interval{Start: during.Start.Add(-lead), End: during.End}, func(points []sngraph.Point) bool {
		for _, p := range points {
			if !scale.plausible(p.Value) {
				continue
			}
			if count > 0 && scale.Hold > 0 && p.Time.Sub(recent[(count-1)%len(recent)].Time) > scale.Hold {
				count = 0
			}
			recent[count%len(recent)] = p
			count++
			if p.Time <= during.Start {
				s.Found = false // of those up to the start, only the last counts
			}
			if !s.Found || p.Value < s.Lowest.Value {
				s.Lowest = p
			}
			if !s.Found || p.Value > s.Highest.Value {
				s.Highest = p
			}
			s.Latest, s.Earlier, s.Found = p, recent[max(count-len(recent), 0)%len(recent)], true
		}
		return true
	})
	return s, err
}
