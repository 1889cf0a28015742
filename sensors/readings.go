package sensors

import (
	"maps"
	"math"
	"slices"
	"sync"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// SegmentReadings reads calibrated readings by segment, whichever devices took them.
type SegmentReadings struct {
	layout    *Layout
	readings  *sngraph.Readings
	variables func() []string
}

// Readings returns the readings of a snapshot as the layout assigns them.
func (l *Layout) Readings(readings *sngraph.Readings) *SegmentReadings {
	return &SegmentReadings{layout: l, readings: readings, variables: sync.OnceValue(func() []string {
		names := map[string]bool{}
		for _, series := range readings.AllSeries() {
			names[series.Variable] = true
		}
		for name := range l.settings.Variables {
			names[name] = true
		}
		return slices.Sorted(maps.Keys(names))
	})}
}

// Variables returns, sorted, the names of all that are configured or have readings.
func (r *SegmentReadings) Variables() []string { return r.variables() }

// Horizon returns the instant before which readings have expired.
func (r *SegmentReadings) Horizon() allen.Instant { return r.readings.Horizon() }

// Scan is [sngraph.Readings.Scan] for the values of a segment.
func (r *SegmentReadings) Scan(segment sngraph.NodeID, variable string, during allen.Interval, visit func([]sngraph.Point) bool) error {
	more := true
	for _, s := range r.layout.sources(r.readings, segment, variable) {
		if !more || !s.during.Intersects(during) {
			continue
		}
		err := s.scan(r.readings, during, func(points []sngraph.Point) bool {
			if slices.ContainsFunc(points, valueless) {
				points = slices.DeleteFunc(points, valueless) // such points are the scan's own copies
			}
			more = len(points) == 0 || visit(points)
			return more
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func valueless(p sngraph.Point) bool { return math.IsNaN(p.Value) || p.Value == gone }

// Latest returns a segment's last value during an interval.
func (r *SegmentReadings) Latest(segment sngraph.NodeID, variable string, during allen.Interval) (latest sngraph.Point, found bool, err error) {
	var extent allen.Interval
	for _, s := range r.layout.sources(r.readings, segment, variable) {
		series := r.readings.Series(s.series)
		if s.verbatim() && s.during.End == allen.Forever && s.during.Intersect(during).Contains(series.Latest.Time) {
			return series.Latest, true, nil
		}
		extent = extent.Hull(s.during.Intersect(allen.Interval{Start: series.First, End: series.Latest.Time + 1}))
	}
	// Readings are read forwards, so look back over ever longer stretches.
	during = during.Intersect(extent)
	for back := allen.Hour; !during.Empty() && !found && err == nil; back *= 8 {
		stretch := during.Intersect(allen.Since(during.End.Add(-back)))
		err = r.Scan(segment, variable, stretch, func(points []sngraph.Point) bool {
			latest, found = points[len(points)-1], true
			return true
		})
		during.End = stretch.Start
	}
	return latest, found, err
}
