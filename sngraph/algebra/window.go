package algebra

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Quantifier says whether existing for a share of a window, above 0 and at most 1, is enough.
type Quantifier func(share float64) bool

// All is the [Quantifier] for the whole window.
func All(share float64) bool { return share == 1 }

// Most is the [Quantifier] for more than half of it.
func Most(share float64) bool { return share > 0.5 }

// AtLeast returns the [Quantifier] for a share of it.
func AtLeast(least float64) Quantifier { return func(share float64) bool { return share >= least } }

// Exists is the [Quantifier] for any of it.
func Exists(float64) bool { return true }

// Reducer makes one Value of the spans, at least one, that lie in a window. A
// run of windows in which nothing changes comes as one, so the answer for a
// single span must not depend on its length.
type Reducer func([]sngraph.Span) (sngraph.Value, error)

// First is the [Reducer] that takes the earliest Value.
func First(spans []sngraph.Span) (sngraph.Value, error) { return spans[0].Value, nil }

// Last is the [Reducer] that takes the latest Value.
func Last(spans []sngraph.Span) (sngraph.Value, error) { return spans[len(spans)-1].Value, nil }

// Longest is the [Reducer] that takes the Value that held longest in all, or the first to reach that.
func Longest(spans []sngraph.Span) (sngraph.Value, error) {
	best, totals := spans[0].Value, map[sngraph.Value]allen.Duration{}
	for _, s := range spans {
		totals[s.Value] += s.Duration()
		if totals[s.Value] > totals[best] {
			best = s.Value
		}
	}
	return best, nil
}

// Mean is the [Reducer] that averages numbers, weighted by time.
func Mean(spans []sngraph.Span) (sngraph.Value, error) {
	mean, _, err := moments(spans)
	return mean, err
}

// Deviation is the [Reducer] for the standard deviation of numbers, weighted by time.
func Deviation(spans []sngraph.Span) (sngraph.Value, error) {
	_, variance, err := moments(spans)
	return math.Sqrt(variance), err
}

func moments(spans []sngraph.Span) (mean, variance float64, _ error) {
	total := 0.0
	for _, s := range spans {
		value, isNumber := s.Value.(float64)
		if !isNumber {
			return 0, 0, fmt.Errorf("%v is not a number", s.Value)
		}
		weight, delta := float64(s.Duration()), value-mean
		total += weight
		mean += delta * (weight / total)
		variance += weight * delta * (value - mean)
	}
	return mean, max(variance/total, 0), nil
}

// Reducing returns the [Reducer] that resolves a window's Values in time order.
func Reducing(resolve Resolver) Reducer {
	return func(spans []sngraph.Span) (value sngraph.Value, err error) {
		value = spans[0].Value
		for i := 1; i < len(spans) && err == nil; i++ {
			value, err = resolve(value, spans[i].Value)
		}
		return value, err
	}
}

// Reduction sets Name, in each window, from the Values of the attribute or property Of.
type Reduction struct {
	Name, Of string
	Reduce   Reducer
}

// Zoom says what a window keeps of Objects, or of edges.
type Zoom struct {
	Quantifier Quantifier  // nil is [Exists]
	Reductions []Reduction // any other name keeps its [First] Value
}

// Window is node creation by window: a thing exists, with one Value of each
// name, throughout each window in which it passes its quantifier.
//
// The window that holds the present is judged by its part so far, unless the
// thing has a change stated for later. [allen.Forever] is no present.
func Window(ctx context.Context, g *sngraph.Graph, windows Windows, now allen.Instant, nodes, edges Zoom) (*sngraph.Graph, error) {
	o := newOutput(ctx)
	return o.rewrite(g, zooming[sngraph.NodeID](&o.meter, windows, now, nodes), zooming[sngraph.EdgeID](&o.meter, windows, now, edges))
}

func zooming[ID any](m *meter, windows Windows, now allen.Instant, zoom Zoom) change[ID] {
	z := &zoomer{Zoom: zoom, meter: m}
	var changes []allen.Instant
	var w allen.Interval // the last one used, which the next thing often shares
	return func(_ ID, lifespan allen.Set, histories []sngraph.History) (allen.Set, []sngraph.History) {
		z.lifespan, z.histories, z.kept = lifespan, histories, z.kept[:0]
		changes = appendChanges(changes[:0], lifespan, histories)
		done := allen.Beginning
		for _, t := range changes {
			if t < done || !m.spend(0) {
				continue
			}
			if !w.Contains(t) {
				w = windows(t)
			}
			steady, judged := allen.Interval{Start: done, End: w.Start}, w
			if w.Contains(now) && changes[len(changes)-1] <= now {
				judged.End = now + 1
			}
			z.visit(steady, steady)
			z.visit(w, judged)
			done = w.End
		}
		z.visit(allen.Since(done), allen.Since(done))
		return allen.NewSet(z.kept...), z.recorder.take()
	}
}

// zoomer takes one thing through its windows.
type zoomer struct {
	Zoom
	meter     *meter
	lifespan  allen.Set
	histories []sngraph.History

	kept     []allen.Interval
	recorder recorder
	spans    []sngraph.Span
}

func (z *zoomer) visit(window, judged allen.Interval) {
	if judged.Empty() || !z.lifespan.Intersects(judged) {
		return
	}
	share := 1.0
	if !z.lifespan.Covers(judged) {
		share = float64(z.lifespan.Clip(judged).Duration()) / float64(judged.Duration())
	}
	if z.Quantifier != nil && !z.Quantifier(share) {
		return
	}
	z.kept = append(z.kept, window)
	for _, h := range z.histories {
		z.spans = z.spans[:0]
		for s := range h.Meeting(judged) {
			z.spans = append(z.spans, sngraph.Span{Interval: s.Intersect(judged), Value: s.Value})
		}
		if len(z.spans) == 0 {
			continue
		}
		if !slices.ContainsFunc(z.Reductions, func(r Reduction) bool { return r.Name == h.Name }) {
			z.recorder.add(sngraph.Property{Name: h.Name, Value: z.spans[0].Value}, window)
		}
		for _, r := range z.Reductions {
			if r.Of != h.Name {
				continue
			}
			value, err := r.Reduce(z.spans)
			if err != nil {
				z.meter.fail(fmt.Errorf("%s during %s: %w", r.Of, window, err))
			}
			z.recorder.add(sngraph.Property{Name: r.Name, Value: value}, window)
		}
	}
}
