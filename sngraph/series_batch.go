package sngraph

import (
	"cmp"
	"slices"
)

// Written lists, in time order, the readings that a batch gave one series.
type Written struct {
	Series SeriesID
	Points []Point
	// Appended says that they all come after the readings that it had.
	Appended bool
}

// sorter groups a batch of readings by series. It keeps its memory for the next one.
type sorter struct {
	ids     []SeriesID // of each reading, as they arrived
	arrived []Point
	touched []SeriesID // in order of their first readings
	tally   []int32    // for each series, its readings and then its place in grouped; between batches, 0

	grouped []Point
	written []Written
	clashes []clash
}

// clash is a reading that replaced a different one of the same batch.
type clash struct {
	series SeriesID
	Point
}

func (s *sorter) add(id SeriesID, p Point) {
	for int(id) >= len(s.tally) {
		s.tally = append(s.tally, 0)
	}
	s.tally[id]++
	if s.tally[id] == 1 {
		s.touched = append(s.touched, id)
	}
	s.ids, s.arrived = append(s.ids, id), append(s.arrived, p)
}

// group returns what was added since it was last called. That stays valid until release.
func (s *sorter) group() []Written {
	start, first := int32(len(s.grouped)), len(s.written)
	end := start
	for _, id := range s.touched {
		s.tally[id], end = end, end+s.tally[id]
	}
	s.grouped = slices.Grow(s.grouped, len(s.arrived))[:end]
	for i, id := range s.ids {
		s.grouped[s.tally[id]] = s.arrived[i]
		s.tally[id]++
	}
	s.written = slices.Grow(s.written, len(s.touched))
	for _, id := range s.touched {
		end, s.tally[id] = s.tally[id], 0
		s.written, start = append(s.written, Written{Series: id, Points: s.lastWins(id, s.grouped[start:end:end])}), end
	}
	s.ids, s.arrived, s.touched = s.ids[:0], s.arrived[:0], s.touched[:0]
	return slices.Clip(s.written[first:])
}

// release lets the memory be used again, or frees it after an unusually large batch.
func (s *sorter) release() {
	const mostKept = 1 << 17
	s.grouped, s.written, s.clashes = s.grouped[:0], s.written[:0], nil
	if cap(s.grouped) > mostKept {
		*s = sorter{tally: s.tally}
	}
}

// lastWins sorts points in place and keeps the last one given for each instant.
func (s *sorter) lastWins(id SeriesID, points []Point) []Point {
	rising := 1
	for rising < len(points) && points[rising-1].Time < points[rising].Time {
		rising++
	}
	if rising >= len(points) {
		return points
	}
	slices.SortStableFunc(points, func(a, b Point) int { return cmp.Compare(a.Time, b.Time) })
	kept := points[:0]
	for i, p := range points {
		if i+1 == len(points) || points[i+1].Time != p.Time {
			kept = append(kept, p)
		} else if differ(p, points[i+1]) {
			s.clashes = append(s.clashes, clash{series: id, Point: points[i+1]})
		}
	}
	return kept
}
