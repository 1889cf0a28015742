package sensors

import (
	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// A run that has rejoined the old Values goes on for this many readings in the
// hope of meeting the next change, since starting another means a seek.
const patience = 512

func (f *feed) inHand(w sngraph.Written) bool { return w.Appended && w.Points[0].Time > f.inHandAfter }

// prolong is the short cut for readings in hand that all keep the last Value
// going. It reports whether they do, and otherwise changes nothing.
func (f *feed) prolong(tails sngraph.Tails, points []sngraph.Point) bool {
	last := tails.Of(f.segment)
	category := f.scale.index(last.Value)
	if category == none || last.Start >= points[0].Time {
		return false
	}
	for _, p := range points {
		if p.Time > last.End || f.scale.next(category, p.Value) != category {
			return false
		}
		last.End = p.Time.Add(f.scale.Hold)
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
	for len(changed) > 0 && changed[0].Time < f.during.End {
		r := run{feed: f, old: tx.Derived(f.segment, f.variable), changed: changed, spans: d.spans[:0], category: none}
		r.replaces = allen.Interval{Start: changed[0].Time, End: f.during.End}
		if r.replaces.Start > f.during.Start {
			r.category, r.heldUntil = f.scale.index(r.old.At(r.replaces.Start-1)), r.replaces.Start
		}
		if inHand {
			r.take(changed)
		} else if err := r.scan(&tx.Readings); err != nil {
			return err
		}
		if r.read {
			tx.Derive(f.segment, f.variable, r.replaces, r.spans)
		}
		if d.spans, changed = r.spans, r.changed; r.replaces.End == f.during.End {
			break
		}
	}
	return nil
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
		if p.Time > r.heldUntil {
			r.category = none
		}
		r.category = r.scale.next(r.category, p.Value)
		r.heldUntil = min(p.Time.Add(r.scale.Hold), r.during.End)
		value := r.scale.value(r.category)

		if last := len(r.spans) - 1; last >= 0 {
			r.spans[last].End = min(r.spans[last].End, p.Time)
		}
		for ; len(r.changed) > 0 && r.changed[0].Time <= p.Time; r.changed = r.changed[1:] {
			r.affected = r.changed[0].Time.Add(r.memory())
		}
		if r.unchanged++; p.Time <= r.affected {
			r.unchanged = 0
		}
		if r.unchanged > 0 && (len(r.changed) == 0 || r.unchanged > patience) && value != nil && r.old.At(p.Time) == value {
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
