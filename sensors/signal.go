package sensors

import (
	"cmp"
	"math"
	"slices"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Signal is one variable at one place, as a function of time.
type Signal struct {
	readings *sngraph.Readings
	feeds    []*feed // in time order
}

// Signal returns that of a segment, or nil if none of its devices ever sent the variable.
func (r *SegmentReadings) Signal(segment sngraph.NodeID, variable string) *Signal {
	sources := r.layout.allSources(r.readings, segment, variable)
	return r.signal(r.layout.graph.Node(segment).ID, variable, sources)
}

// DeviceSignal returns that of a device wherever it is, or nil if it never sent the variable.
func (r *SegmentReadings) DeviceSignal(device, variable string) *Signal {
	series, found := r.readings.FindSeries(device, variable)
	if !found {
		return nil
	}
	s := source{series: series, device: device, during: allen.Always(), read: r.layout.settings.Variables[variable].ScaleOf(device, device)}
	s.deaths, s.hasDied = r.readings.FindSeries(device, OfflineVariable)
	return r.signal(device, variable, []source{s})
}

func (r *SegmentReadings) signal(id, variable string, sources []source) *Signal {
	if len(sources) == 0 {
		return nil
	}
	signal := &Signal{readings: r.readings}
	for _, s := range sources {
		scale := r.layout.settings.Variables[variable].ScaleOf(id, s.device)
		signal.feeds = append(signal.feeds, &feed{source: &s, scale: newCategoriser(scale)})
	}
	return signal
}

// Extent returns an interval outside which it has no value.
func (s *Signal) Extent() (extent allen.Interval) {
	for _, f := range s.feeds {
		if series := s.readings.Series(f.series); !series.Empty() {
			held := allen.Interval{Start: series.First, End: series.Latest.Time.Add(f.scale.Hold)}
			extent = extent.Hull(held.Intersect(f.during))
		}
	}
	return extent
}

// Readings visits those of an interval that [SegmentReadings.Scan] would, until visit returns false.
func (s *Signal) Readings(during allen.Interval, visit func(sngraph.Point) bool) error {
	more := true
	for _, f := range s.feeds {
		if !more || !f.during.Intersects(during) {
			continue
		}
		err := f.scan(s.readings, during, func(points []sngraph.Point) bool {
			for i := 0; i < len(points) && more; i++ {
				if !valueless(points[i]) {
					more = visit(points[i])
				}
			}
			return more
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// Held visits what decides the value at each instant of an interval, so it may start
// earlier. Each point stands until the next, and NaN is no value. The rules are
// those of the Values: a reading that counts as sent stands for its hold, unless
// its device goes offline or leaves the segment first.
func (s *Signal) Held(during allen.Interval, visit func(sngraph.Point) bool) error {
	more := true
	for _, f := range s.feeds {
		if !more || !f.during.Intersects(during) {
			continue
		}
		start, err := f.heldFrom(s.readings, during.Start)
		if err != nil {
			return err
		}
		expiry := allen.Forever
		err = f.scan(s.readings, allen.Interval{Start: start, End: during.End}, func(points []sngraph.Point) bool {
			for _, p := range points {
				scale := f.scale.at(p.Time)
				plausible := scale.plausible(p.Value)
				if !plausible && f.passesOver(p) {
					continue
				}
				if expiry < p.Time {
					more = visit(sngraph.Point{Time: expiry, Value: math.NaN()})
				}
				expiry = min(p.Time.Add(scale.Hold), f.during.End)
				if !plausible {
					p.Value, expiry = math.NaN(), allen.Forever
				}
				more = more && visit(p)
				if !more {
					break
				}
			}
			return more
		})
		if err != nil {
			return err
		}
		if more && expiry < during.End {
			more = visit(sngraph.Point{Time: expiry, Value: math.NaN()})
		}
	}
	return nil
}

// heldFrom returns where a scan must start to meet the reading that holds at an instant.
func (f *feed) heldFrom(readings *sngraph.Readings, t allen.Instant) (allen.Instant, error) {
	if f.scale.Hold <= allen.Day {
		return t.Add(-f.scale.Hold), nil // which is cheaper than a search
	}
	earlier, err := f.before(readings, t, 1)
	if len(earlier) == 0 {
		return t, err
	}
	return earlier[0].Time, err
}

// Scales returns that of each of its devices.
func (s *Signal) Scales() (scales []*Scale) {
	for _, f := range s.feeds {
		scales = append(scales, &f.scale.Scale)
	}
	return scales
}

// ScaleAt returns the settings for a reading of some time. Between devices, they are those of the last.
func (s *Signal) ScaleAt(t allen.Instant) *Scale {
	current := s.feeds[0]
	for _, f := range s.feeds {
		if f.during.Start <= t {
			current = f
		}
	}
	return &current.scale.at(t).Scale
}

// ScaleChanges returns the start of a bounded interval, then each of its instants at which ScaleAt may change.
func (s *Signal) ScaleChanges(during allen.Interval) []allen.Instant {
	changes := []allen.Instant{during.Start}
	for _, f := range s.feeds {
		changes = append(changes, f.during.Start)
		var zone *time.Location // which all periods of months share
		for _, p := range f.scale.Periods {
			changes = append(changes, *cmp.Or(p.From, &during.Start), *cmp.Or(p.To, &during.Start))
			if len(p.Months) > 0 {
				zone = location(p.Zone)
			}
		}
		for t := during.Start; zone != nil && t < during.End; {
			t = nextMonth(t, zone)
			changes = append(changes, t)
		}
	}
	changes = slices.DeleteFunc(changes, func(t allen.Instant) bool { return !during.Contains(t) })
	slices.Sort(changes)
	return slices.Compact(changes)
}

func nextMonth(t allen.Instant, zone *time.Location) allen.Instant {
	year, month, _ := t.Time().In(zone).Date()
	next := time.Date(year, month+1, 1, 0, 0, 0, 0, zone)
	if next.Month() == month { // the clocks skip that midnight
		_, next = next.ZoneBounds()
	}
	return allen.At(next)
}
