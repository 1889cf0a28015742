package forecast

import (
	"sort"
	"sync"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Source is a snapshot to forecast from. It keeps the readings that it has lately
// read, since neighbours and later times need the same. It is safe for concurrent use.
type Source struct {
	Graph    *sngraph.Graph
	Layout   *sensors.Layout
	Readings *sensors.SegmentReadings
	Zone     *time.Location
	// Until is the latest time that forecasts will be made from, if that is known.
	Until allen.Instant

	mu      sync.Mutex
	firsts  map[input]allen.Instant
	stretch map[input]stretch
	held    int // points
}

// input is one variable at one sensor.
type input struct {
	node     sngraph.NodeID
	variable string
}

type stretch struct {
	allen.Interval
	points []sngraph.Point
}

// points returns an input's readings that count as sent. They must not be changed.
func (s *Source) points(in input, during allen.Interval) ([]sngraph.Point, error) {
	const mostHeld = 1 << 21
	s.mu.Lock()
	known := s.stretch[in]
	s.mu.Unlock()
	if !known.Covers(during) {
		// It reads ahead, but only so far that many such stretches fit in memory.
		known = stretch{Interval: during}
		known.End = max(during.End, min(s.Until+1, during.End.Add(64*min(during.Duration(), 30*allen.Day))))
		scale := s.Layout.ScaleOf(in.node, in.variable)
		err := s.Readings.Scan(in.node, in.variable, known.Interval, func(points []sngraph.Point) bool {
			if scale.Range == nil && scale.Periods == nil {
				known.points = append(known.points, points...)
				return true
			}
			for _, p := range points {
				if scale.Plausible(p) {
					known.points = append(known.points, p)
				}
			}
			return true
		})
		if err != nil {
			return nil, err
		}
		s.mu.Lock()
		if s.stretch == nil || s.held > mostHeld {
			s.stretch, s.held = map[input]stretch{}, 0
		}
		s.stretch[in], s.held = known, s.held+len(known.points)-len(s.stretch[in].points)
		s.mu.Unlock()
	}
	before := func(t allen.Instant) int {
		return sort.Search(len(known.points), func(i int) bool { return known.points[i].Time >= t })
	}
	return known.points[before(during.Start):before(during.End)], nil
}

// first returns the time of an input's first reading, or Forever.
func (s *Source) first(in input) (first allen.Instant, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if first, known := s.firsts[in]; known {
		return first, nil
	}
	first = allen.Forever
	err = s.Readings.Scan(in.node, in.variable, allen.Always(), func(points []sngraph.Point) bool {
		first = points[0].Time
		return false
	})
	if s.firsts == nil {
		s.firsts = map[input]allen.Instant{}
	}
	if err == nil {
		s.firsts[in] = first
	}
	return first, err
}
