package prometheus

import (
	"context"
	"math"
	"slices"
	"sort"

	"github.com/prometheus/prometheus/model/histogram"
	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/model/value"
	"github.com/prometheus/prometheus/tsdb/chunkenc"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// series is one that the catalogue has found, and not yet read.
type series struct {
	labels labels.Labels
	own    labels.Label   // tells it from the others of its metric and sensor, if there are any
	extent allen.Interval // outside which it has no value
	fill   func(*window) error
}

// selector says which samples the engine will ask for.
type selector struct {
	ctx    context.Context
	budget *budget
	during allen.Interval
	// step is the time between the instants at which an instant selector is
	// evaluated, from the start of during. It is zero for a range selector.
	step allen.Duration
	// A range selector with an extreme needs only the greatest (1) or least (-1) point of
	// each stretch from the start of during, since each of its ranges is whole stretches.
	extreme float64
	stretch allen.Duration
}

func (s *selector) instant() bool { return s.step > 0 }

// selected is a series as one selector sees it.
type selected struct {
	*series
	selector *selector
}

func (s selected) Labels() labels.Labels { return s.labels }

func (s selected) Iterator(spare chunkenc.Iterator) chunkenc.Iterator {
	w, reusable := spare.(*window)
	if !reusable {
		w = new(window)
	}
	*w = window{selector: s.selector, points: w.points[:0], settled: allen.Beginning, at: -1}
	if err := s.fill(w); err != nil {
		w.err = err
	}
	if w.err != nil {
		w.points = nil
	}
	return w
}

// window holds the points of a series that a selector needs, and iterates over them.
type window struct {
	*selector
	points  []sngraph.Point // NaN is no value
	settled allen.Instant   // up to which a point competes with the last one: the next step, or the end of a stretch
	at      int
	err     error
}

// add takes points in time order, and reports whether more are wanted.
func (w *window) add(p sngraph.Point) bool {
	switch {
	case p.Time >= w.during.End || w.err != nil:
		return false
	case !w.instant() && math.IsNaN(p.Value):
		return true
	case len(w.points) > 0 && p.Time <= w.settled:
		if last := &w.points[len(w.points)-1]; w.instant() || p.Value*w.extreme > last.Value*w.extreme {
			*last = p
		}
		return true
	case w.instant():
		steps := (max(p.Time.Sub(w.during.Start), 0) + w.step - 1) / w.step
		w.settled = w.during.Start.Add(steps * w.step)
	case w.extreme != 0:
		stretches := p.Time.Sub(w.during.Start)/w.stretch + 1
		w.settled = w.during.Start.Add(stretches*w.stretch - 1)
	}
	if len(w.points) == cap(w.points) {
		more := max(len(w.points), 4)
		w.err = w.budget.spend(w.ctx, more*pointBytes)
		if w.err != nil {
			return false
		}
		w.points = slices.Grow(w.points, more)
	}
	w.points = append(w.points, p)
	return true
}

// expire ends the last point at some age, if it reaches that before an instant.
func (w *window) expire(age allen.Duration, before allen.Instant) {
	if len(w.points) == 0 {
		return
	}
	if end := w.points[len(w.points)-1].Time.Add(age); end < before {
		w.add(sngraph.Point{Time: end, Value: math.NaN()})
	}
}

func (w *window) current() chunkenc.ValueType {
	if w.at < len(w.points) {
		return chunkenc.ValFloat
	}
	return chunkenc.ValNone
}

func (w *window) Next() chunkenc.ValueType {
	w.at++
	return w.current()
}

// milliseconds keeps go vet from taking Seek for that of package io.
type milliseconds = int64

func (w *window) Seek(t milliseconds) chunkenc.ValueType {
	w.at = min(max(w.at, 0), len(w.points))
	rest := w.points[w.at:]
	w.at += sort.Search(len(rest), func(i int) bool { return int64(rest[i].Time) >= t })
	return w.current()
}

func (w *window) At() (int64, float64) {
	p := w.points[w.at]
	if math.IsNaN(p.Value) {
		return int64(p.Time), math.Float64frombits(value.StaleNaN)
	}
	return int64(p.Time), p.Value
}

func (w *window) AtT() int64 { return int64(w.points[w.at].Time) }
func (w *window) Err() error { return w.err }

// Readings have no start times, and none is a histogram.

func (*window) AtST() int64 { return 0 }

func (*window) AtHistogram(*histogram.Histogram) (int64, *histogram.Histogram) { return 0, nil }

func (*window) AtFloatHistogram(*histogram.FloatHistogram) (int64, *histogram.FloatHistogram) {
	return 0, nil
}
