package sensors

import (
	"maps"
	"slices"
	"sync"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// SegmentReadings reads raw readings by segment, whichever devices took them.
type SegmentReadings struct {
	layout    *Layout
	readings  *sngraph.Readings
	variables func() []string
}

// Readings returns the readings of a snapshot as the layout assigns them.
func (l *Layout) Readings(readings *sngraph.Readings) *SegmentReadings {
	return &SegmentReadings{l, readings, sync.OnceValue(func() []string {
		names := map[string]bool{}
		for _, series := range readings.AllSeries() {
			names[series.Variable] = true
		}
		return slices.Sorted(maps.Keys(names))
	})}
}

// Variables returns, sorted, the names of all that have readings.
func (r *SegmentReadings) Variables() []string { return r.variables() }

// Scan is [sngraph.Readings.Scan] for a segment.
func (r *SegmentReadings) Scan(segment sngraph.NodeID, variable string, during allen.Interval, visit func([]sngraph.Point) bool) error {
	more := true
	for _, source := range r.layout.Sources(r.readings, segment, variable) {
		if !more || !source.During.Intersects(during) {
			continue
		}
		err := r.readings.Scan(source.Series, source.During.Intersect(during), func(points []sngraph.Point) bool {
			more = visit(points)
			return more
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// Latest returns a segment's last reading during an interval.
func (r *SegmentReadings) Latest(segment sngraph.NodeID, variable string, during allen.Interval) (_ sngraph.Point, found bool, _ error) {
	for _, source := range slices.Backward(r.layout.Sources(r.readings, segment, variable)) {
		if point, found, err := r.readings.Latest(source.Series, source.During.Intersect(during)); found || err != nil {
			return point, found, err
		}
	}
	return sngraph.Point{}, false, nil
}
