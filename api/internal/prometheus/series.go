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
	*w = window{selector: s.selector, points: w.points[:0], at: -1}
	if err := s.fill(w); err != nil {
		w.err = err
	}
	if w.err != nil {
		w.clear()
	}
	return w
}

// window holds the points of a series that a selector needs, and iterates over them.
type window struct {
	*selector
	points []sngraph.Point // NaN is no value
	seenAt allen.Instant   // the first step at or after the last point
	at     int
	err    error
}

func (w *window) clear() { w.points = w.points[:0] }

// add takes points in time order, and reports whether more are wanted.
func (w *window) add(p sngraph.Point) bool {
	switch {
	case p.Time >= w.during.End || w.err != nil:
		return false
	case !w.instant():
		if math.IsNaN(p.Value) {
			return true
		}
	case len(w.points) > 0 && p.Time <= w.seenAt:
		w.points[len(w.points)-1] = p // no step saw the last one
		return true
	default:
		steps := (max(p.Time.Sub(w.during.Start), 0) + w.step - 1) / w.step
		w.seenAt = w.during.Start.Add(steps * w.step)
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
