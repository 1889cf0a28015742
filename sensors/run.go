package sensors

import (
	"math"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// A run that has rejoined the old Values goes on for this many readings in the
// hope of meeting the next change, since starting another means a seek.
const overshoot = 512

func (f *feed) inHand(w sngraph.Written) bool { return w.Appended && w.Points[0].Time > f.inHandAfter }

// prolong is the short cut for readings in hand that all keep the last Value
// going. It reports whether they do, and otherwise changes nothing.
func (f *feed) prolong(tails sngraph.Tails, points []sngraph.Point) bool {
	last := tails.Of(f.segment)
	category := f.scale.index(last.Value)
	if category == none || f.scale.Median > 1 || last.Start >= points[0].Time {
		return false
	}
	for _, p := range points {
		scale := f.scale.at(p.Time)
		end := p.Time.Add(scale.Hold)
		if p.Time > last.End || end < last.End || scale.next(category, p.Value) != category {
			return false
		}
		last.End = end
	}
	tails.Prolong(f.segment, last.End)
	return true
}

// derive recomputes a feed's Values from each changed reading until they
// rejoin the old ones.
func (d *Deriver) derive(tx *sngraph.Tx, f *feed, written sngraph.Written) error {
	changed, inHand := written.Points, f.inHand(written)
	for len(changed) > 0 && changed[0].Time < max(f.during.Start, tx.Horizon()) {
		changed = changed[1:]
	}
	changed = deferTo(f.settledUntil(tx.Horizon()), changed)
	for len(changed) > 0 && changed[0].Time < f.during.End {
		r := run{feed: f, old: tx.Derived(f.segment, f.variable), changed: changed, spans: d.spans[:0], category: none}
		r.replaces = allen.Interval{Start: changed[0].Time, End: f.during.End}
		if r.replaces.Start > f.during.Start {
			r.category, r.heldUntil = f.scale.index(r.old.At(r.replaces.Start-1)), r.replaces.Start
			if err := r.recall(&tx.Readings); err != nil {
				return err
			}
		}
		if inHand {
			r.take(changed)
		} else if err := r.scan(&tx.Readings); err != nil {
			return err
		}
		if r.read || len(r.spans) > 0 || r.old.Intersects(r.replaces) {
			tx.Derive(f.segment, f.variable, r.replaces, r.spans)
		}
		d.spans, changed = r.spans, r.changed
		if r.replaces.End == f.during.End {
			break
		}
	}
	return nil
}

// deferTo replaces the changes before an instant by one at it, as they still bear on later values.
func deferTo(start allen.Instant, changed []sngraph.Point) []sngraph.Point {
	if len(changed) == 0 || changed[0].Time >= start {
		return changed
	}
	for len(changed) > 0 && changed[0].Time <= start {
		changed = changed[1:]
	}
	return append([]sngraph.Point{{Time: start}}, changed...)
}

// run categorises consecutive readings.
type run struct {
	*feed
	old      sngraph.Timeline
	changed  []sngraph.Point // not yet passed
	replaces allen.Interval  // the old Values that the spans stand for
	spans    []sngraph.Span

	read      bool
	category  int
	heldUntil allen.Instant
	affected  allen.Instant // the changes passed so far alter no reading after it
	unchanged int           // readings since then

	window, sorted []float64 // the latest values since a gap, for the median
}

// passesOver reports whether a value counts as not sent. A death does not, nor
// a rate or a departure that cannot be worked out: they end the Value.
func (f *feed) passesOver(p sngraph.Point) bool {
	return !f.scale.at(p.Time).plausible(p.Value) && f.scale.Hold != allen.Endless && p.Value != gone && (!f.computed() || !math.IsNaN(p.Value))
}

// recall takes up the readings before the run, where it depends on more than their
// category: for a median, or because the last of them may hold on into it.
func (r *run) recall(readings *sngraph.Readings) error {
	first := r.changed[0]
	startsWithValue := !r.computed() && !r.hasDied && r.scale.at(first.Time).plausible(r.source.read.at(first.Time).Apply(first.Value))
	if r.category == none || (r.scale.Median <= 1 && startsWithValue) {
		return nil
	}
	earlier, err := r.before(readings, r.replaces.Start, max(r.scale.Median-1, 1))
	for _, p := range earlier {
		scale := r.scale.at(p.Time)
		if p.Time > r.heldUntil || !scale.plausible(p.Value) {
			r.window = r.window[:0]
		}
		if scale.plausible(p.Value) {
			r.window = append(r.window, p.Value)
		}
		r.heldUntil = min(p.Time.Add(scale.Hold), r.during.End)
	}
	if r.heldUntil > r.replaces.Start {
		held := allen.Interval{Start: r.replaces.Start, End: r.heldUntil}
		r.spans = append(r.spans, sngraph.Span{Interval: held, Value: r.scale.value(r.category)})
	}
	return err
}

// before returns the last few readings before an instant that count as sent, or
// fewer if a gap comes first.
func (f *feed) before(readings *sngraph.Readings, end allen.Instant, count int) (found []sngraph.Point, err error) {
	first := max(readings.Series(f.series).First, f.during.Start)
	earliest := end // of those found
	// Readings are read forwards, so look back over ever longer stretches.
	for back := allen.Minute; len(found) < count && end > max(first, earliest.Add(-f.scale.Hold)) && err == nil; back *= 8 {
		var stretch []sngraph.Point
		err = f.scan(readings, allen.Interval{Start: end.Add(-back), End: end}, func(points []sngraph.Point) bool {
			for _, p := range points {
				if !f.passesOver(p) {
					stretch = append(stretch, p)
				}
			}
			stretch = stretch[max(len(stretch)-count, 0):]
			return true
		})
		found, end = append(stretch, found...), end.Add(-back)
		if len(found) > 0 {
			earliest = found[0].Time
		}
	}
	return found[max(len(found)-count, 0):], err
}

// smooth returns what a value is categorised as.
func (r *run) smooth(scale *categoriser, value float64) float64 {
	if r.scale.Median <= 1 || !scale.plausible(value) {
		return value
	}
	if r.category == none {
		r.window = r.window[:0]
	}
	r.window = append(r.window[max(len(r.window)+1-r.scale.Median, 0):], value)
	r.sorted = append(r.sorted[:0], r.window[max(len(r.window)-max(scale.Median, 1), 0):]...)
	return scale.middle(r.sorted)
}

// scan works on a copy, so that a run which needs no scan stays off the heap.
func (r *run) scan(readings *sngraph.Readings) error {
	onHeap := *r
	err := r.source.scan(readings, r.replaces, onHeap.take)
	*r = onHeap
	return err
}

func (r *run) take(points []sngraph.Point) (more bool) {
	r.read = true
	for _, p := range points {
		if r.passesOver(p) {
			continue
		}
		if p.Time > r.heldUntil {
			r.category = none
		}
		scale := r.scale.at(p.Time)
		r.category = scale.next(r.category, r.smooth(scale, p.Value))
		r.heldUntil = min(p.Time.Add(scale.Hold), r.during.End)
		value := r.scale.value(r.category)

		if last := len(r.spans) - 1; last >= 0 {
			r.spans[last].End = min(r.spans[last].End, p.Time)
		}
		for ; len(r.changed) > 0 && r.changed[0].Time <= p.Time; r.changed = r.changed[1:] {
			r.affected, r.unchanged = r.changed[0].Time.Add(r.memory()), 0
		}
		if p.Time > r.affected {
			r.unchanged++
		}
		if r.unchanged >= max(r.scale.Median, 1) && (len(r.changed) == 0 || r.unchanged > overshoot) && value != nil && r.old.At(p.Time) == value {
			r.replaces.End = p.Time
			return false
		}
		if last := len(r.spans) - 1; last >= 0 && r.spans[last].End == p.Time && r.spans[last].Value == value {
			r.spans[last].End = r.heldUntil
		} else {
			r.spans = append(r.spans, sngraph.Span{Interval: allen.Interval{Start: p.Time, End: r.heldUntil}, Value: value})
		}
	}
	return true
}
