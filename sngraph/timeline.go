package sngraph

import (
	"iter"
	"slices"
	"sort"

	"github.com/sn-tgraph/sntgraph/allen"
)

// Span is a Value and one longest interval in which it held.
type Span struct {
	allen.Interval
	Value Value
}

// Cell is a Value node: a Value with all the intervals in which it held.
type Cell struct {
	Value    Value     `json:"value"`
	Lifespan allen.Set `json:"interval"`
}

// Timeline is the history of one Attribute of one Object, or of one property
// of an edge: spans in time order that do not overlap. The zero value is empty.
type Timeline struct {
	// The last span stands apart so that a reading can lengthen it, or append
	// after it, while snapshots go on sharing the rest.
	past []Span
	last Span
	fed  bool // readings feed it, even if none gave a Value
}

// NewTimeline joins spans that are in time order and do not overlap.
func NewTimeline(spans ...Span) (t Timeline) {
	for _, s := range spans {
		t.push(s)
	}
	return t
}

// push appends a span in place, joining it to an equal neighbour.
func (t *Timeline) push(s Span) {
	switch {
	case s.Empty() || s.Value == nil:
	case t.last.Empty():
		t.last = s
	case t.last.End == s.Start && t.last.Value == s.Value:
		t.last.End = s.End
	default:
		if n := len(t.past); n == cap(t.past) && n >= 16 { // long timelines are most of a store's memory
			t.past = append(make([]Span, 0, n+n/4), t.past...)
		}
		t.past, t.last = append(t.past, t.last), s
	}
}

// Len returns the number of spans.
func (t Timeline) Len() int {
	if t.last.Empty() {
		return 0
	}
	return len(t.past) + 1
}

// Span returns span i.
func (t Timeline) Span(i int) Span {
	if i < len(t.past) {
		return t.past[i]
	}
	return t.last
}

// Last returns the latest span, which is empty if there is none.
func (t Timeline) Last() Span { return t.last }

// Search returns the index of the first span that ends after the instant, or Len.
func (t Timeline) Search(instant allen.Instant) int {
	switch n := len(t.past); {
	case t.last.End <= instant:
		return t.Len()
	case n == 0 || t.past[n-1].End <= instant:
		return n
	}
	return sort.Search(len(t.past), func(i int) bool { return t.past[i].End > instant })
}

// At returns the Value at an instant, or nil.
func (t Timeline) At(instant allen.Instant) Value {
	if s := t.Span(t.Search(instant)); s.Contains(instant) {
		return s.Value
	}
	return nil
}

// Meeting yields, unclipped, the spans that intersect an interval.
func (t Timeline) Meeting(during allen.Interval) iter.Seq[Span] {
	return func(yield func(Span) bool) {
		for i := t.Search(during.Start); i < t.Len(); i++ {
			if s := t.Span(i); !s.Intersects(during) || !yield(s) {
				return
			}
		}
	}
}

// All yields every span.
func (t Timeline) All() iter.Seq[Span] { return t.Meeting(allen.Always()) }

// Intersects reports whether there is a Value at some instant of an interval.
func (t Timeline) Intersects(during allen.Interval) bool {
	return t.Span(t.Search(during.Start)).Intersects(during)
}

// Covers reports whether there is a Value at every instant of an interval.
func (t Timeline) Covers(during allen.Interval) bool {
	reached := during.Start
	for s := range t.Meeting(during) {
		if s.Start > reached {
			return false
		}
		reached = s.End
	}
	return reached >= during.End
}

// Clip returns the part of the timeline inside a set.
func (t Timeline) Clip(set allen.Set) (clipped Timeline) {
	for _, during := range set {
		for s := range t.Meeting(during) {
			clipped.push(Span{Interval: s.Intersect(during), Value: s.Value})
		}
	}
	return clipped
}

// Cells returns the Value nodes in order of first appearance.
func (t Timeline) Cells() []Cell {
	if t.Len() == 1 {
		return []Cell{{Value: t.last.Value, Lifespan: allen.Set{t.last.Interval}}}
	}
	var cells []Cell
	index := map[Value]int{}
	for s := range t.All() {
		i, seen := index[s.Value]
		if !seen {
			i, index[s.Value] = len(cells), len(cells)
			cells = append(cells, Cell{Value: s.Value})
		}
		cells[i].Lifespan = append(cells[i].Lifespan, s.Interval)
	}
	return cells
}

// Overwrite returns the timeline with a Value, or none if it is nil, during a set.
func (t Timeline) Overwrite(set allen.Set, value Value) Timeline {
	t.past = slices.Clip(t.past) // so that splice cannot write where t's copies read
	for _, during := range set {
		t = t.splice(during, []Span{{Interval: during, Value: value}})
	}
	return t
}

// splice replaces all that lies in an interval with spans inside it. At the end
// of the timeline it appends in place, which only one line of descent may do.
func (t Timeline) splice(during allen.Interval, spans []Span) Timeline {
	next := Timeline{fed: t.fed}
	first := t.Search(max(during.Start, allen.Beginning+1) - 1) // the first span that may change or be joined
	if first >= len(t.past) && t.last.Start < during.Start && t.Len() > 0 {
		next.past, first = t.past, len(t.past)
	} else if first > 0 {
		next.past = append(make([]Span, 0, t.Len()+len(spans)+1), t.past[:first-1]...)
		next.last = t.past[first-1]
	}
	head := t.Span(first)
	head.End = min(head.End, during.Start)
	next.push(head)
	for _, s := range spans {
		next.push(s)
	}
	for i := t.Search(during.End); i < t.Len(); i++ {
		tail := t.Span(i)
		tail.Start = max(tail.Start, during.End)
		next.push(tail)
	}
	return next
}

// upTo returns the spans that had started by an instant.
func (t Timeline) upTo(instant allen.Instant) Timeline {
	n := t.Search(instant)
	if n < t.Len() && t.Span(n).Start <= instant {
		n++
	}
	if n == 0 {
		return Timeline{fed: t.fed}
	}
	return Timeline{past: t.past[: n-1 : n-1], last: t.Span(n - 1), fed: t.fed}
}

// agreement returns how many leading spans two timelines have in common.
func (t Timeline) agreement(u Timeline) (n int) {
	if len(t.past) > 0 && len(u.past) > 0 && &t.past[0] == &u.past[0] {
		n = min(len(t.past), len(u.past))
	}
	for n < min(t.Len(), u.Len()) && t.Span(n) == u.Span(n) {
		n++
	}
	return n
}

// Equal reports whether two timelines have the same spans.
func (t Timeline) Equal(u Timeline) bool {
	return t.last == u.last && len(t.past) == len(u.past) && t.agreement(u) == t.Len()
}

// Difference returns the shortest interval outside which two timelines agree.
func (t Timeline) Difference(u Timeline) allen.Interval {
	same := t.agreement(u)
	i, j := t.Len()-1, u.Len()-1
	for i >= same && j >= same && t.Span(i) == u.Span(j) {
		i, j = i-1, j-1
	}
	switch {
	case i < same && j < same:
		return allen.Interval{}
	case i < same:
		return u.Span(same).Hull(u.Span(j).Interval)
	case j < same:
		return t.Span(same).Hull(t.Span(i).Interval)
	}
	a, b, y, z := t.Span(same), u.Span(same), t.Span(i), u.Span(j)
	differ := allen.Interval{Start: min(a.Start, b.Start), End: max(y.End, z.End)}
	if a.Start == b.Start && a.Value == b.Value {
		differ.Start = min(a.End, b.End)
	}
	if y.End == z.End && y.Value == z.Value {
		differ.End = max(y.Start, z.Start)
	}
	return differ
}
