package sensors

import (
	"cmp"
	"math"
	"slices"
	"sort"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

const (
	mostWeeks = 52
	// usualHold stands in where a scale has no hold, or an outage would pass for what is usual.
	usualHold = allen.Day
)

// usualMemory returns how far back what is usual is read from, given the scale of the
// readings. The extra day covers any change of the clocks.
func usualMemory(weeks int, read Scale) allen.Duration {
	return allen.Duration(weeks)*allen.Week + allen.Day + cmp.Or(read.Widest().Hold, usualHold)
}

// settledUntil returns the instant before which Values must stay as they are, because
// they rest on readings that have expired.
func (s *source) settledUntil(horizon allen.Instant) allen.Instant {
	if s.weeks == 0 || horizon == allen.Beginning {
		return horizon
	}
	return horizon.Add(s.memory())
}

// subtractUsual turns values into their departures from the median of the weeks before,
// or NaN unless most of those are known. Of each week it reads only the matching stretch.
func (s *source) subtractUsual(readings *sngraph.Readings, values []sngraph.Point) error {
	if len(values) == 0 {
		return nil
	}
	zone, hold := location(s.zone), cmp.Or(s.read.Widest().Hold, usualHold)
	times := make([]allen.Instant, len(values))
	held := make([]float64, len(values)*s.weeks) // a row for each value
	expired := make([]bool, len(values))
	for back := range s.weeks {
		for i, p := range values {
			times[i] = allen.Instant(p.Time.Time().In(zone).AddDate(0, 0, -7*(back+1)).UnixMilli())
		}
		during := allen.Interval{Start: slices.Min(times).Add(-hold), End: slices.Max(times) + 1}
		earlier, err := s.weekBefore(readings, back, during)
		if err != nil {
			return err
		}
		for i, at := range times {
			held[i*s.weeks+back] = s.heldAt(earlier, at)
			expired[i] = expired[i] || at.Add(-hold) < readings.Horizon()
		}
	}
	for i := range values {
		p := &values[i]
		if p.Value == gone {
			continue
		}
		known := slices.DeleteFunc(held[i*s.weeks:(i+1)*s.weeks], math.IsNaN)
		if expired[i] || 2*len(known) <= s.weeks || !s.read.at(p.Time).plausible(p.Value) {
			p.Value = math.NaN()
			continue
		}
		slices.Sort(known)
		usual := known[(len(known)-1)/2]/2 + known[len(known)/2]/2
		p.Value = tidy(p.Value-usual, math.Abs(p.Value)+math.Abs(usual))
	}
	return nil
}

// stretch is what [source.sent] returned for an interval.
type stretch struct {
	during allen.Interval
	points []sngraph.Point
}

// weekBefore is sent for one of the weeks before. Reading on a little spares the next
// readings in order from decoding a block for each week.
func (s *source) weekBefore(readings *sngraph.Readings, back int, during allen.Interval) ([]sngraph.Point, error) {
	if s.ahead == nil {
		return s.sent(readings, during)
	}
	kept := &s.ahead[back]
	if kept.during.Covers(during) {
		return kept.points, nil
	}
	lead := 32 * min(cmp.Or(s.read.Hold, usualHold), allen.Day/8)
	longer := allen.Interval{Start: during.Start, End: during.End.Add(lead)}
	// A bulk load is too much to keep, and what follows the latest reading may yet change.
	if during.End.Sub(during.Start) > 2*lead || longer.End > readings.Series(s.series).Latest.Time {
		return s.sent(readings, during)
	}
	points, err := s.sent(readings, longer)
	if err == nil {
		*kept = stretch{during: longer, points: points}
	}
	return points, err
}

// readsAhead returns a copy of a feed that keeps what it has read of earlier weeks.
// It serves until its series changes other than at the end.
func (d *Deriver) readsAhead(f *feed) *feed {
	if d.ahead[f.series] == nil {
		d.ahead[f.series] = map[*source]*feed{}
	}
	copies := d.ahead[f.series]
	if copies[f.source] == nil {
		copied := *f
		copied.source = new(*f.source)
		copied.ahead = make([]stretch, f.weeks)
		copies[f.source] = &copied
	}
	return copies[f.source]
}

// sent returns the calibrated readings of a stretch, with NaN for one that ends a Value.
func (s *source) sent(readings *sngraph.Readings, during allen.Interval) (found []sngraph.Point, err error) {
	during = during.Intersect(s.during)
	if during.Empty() {
		return nil, nil
	}
	err = readings.Scan(s.series, during, func(points []sngraph.Point) bool {
		for _, p := range points {
			read := s.read.at(p.Time)
			p.Value = read.Apply(p.Value)
			if read.plausible(p.Value) {
				found = append(found, p)
			} else if read.Hold == 0 {
				found = append(found, sngraph.Point{Time: p.Time, Value: math.NaN()})
			}
		}
		return true
	})
	return found, err
}

// heldAt returns the value of the reading that held at an instant, or NaN.
func (s *source) heldAt(points []sngraph.Point, at allen.Instant) float64 {
	next := sort.Search(len(points), func(i int) bool { return points[i].Time > at })
	if next == 0 {
		return math.NaN()
	}
	last := points[next-1]
	if at.Sub(last.Time) >= cmp.Or(s.read.at(last.Time).Hold, usualHold) {
		return math.NaN()
	}
	return last.Value
}
