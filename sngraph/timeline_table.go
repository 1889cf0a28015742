package sngraph

import (
	"cmp"
	"iter"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph/internal/cow"
)

// timelineTable holds a timeline for each Object. A copy of it is a snapshot.
// Most readings only move the end of the last span, so that stands apart, where
// moving it copies few bytes and no pointers.
type timelineTable struct {
	bases cow.Array[Timeline]
	moved cow.Array[allen.Instant] // what to add to that end, wrapping so that an open one fits
}

// Len returns one more than the highest index written.
func (t *timelineTable) Len() int { return t.bases.Len() }

// Get returns timeline n.
func (t *timelineTable) Get(n int) Timeline {
	timeline := t.bases.Get(n)
	timeline.last.End += t.moved.Get(n)
	return timeline
}

var noTimeline Timeline

// base returns timeline n for reading, with a last end that may be out of date.
func (t *timelineTable) base(n int) *Timeline {
	if timeline := t.bases.Peek(n); timeline != nil {
		return timeline
	}
	return &noTimeline
}

func (t *timelineTable) last(n int) Span {
	last := t.base(n).last
	last.End += t.moved.Get(n)
	return last
}

// mutable returns timeline n for changing.
func (t *timelineTable) mutable(owner *cow.Owner, n int) *Timeline {
	timeline := t.bases.Mutable(owner, n)
	if moved := t.moved.Get(n); moved != 0 {
		timeline.last.End += moved
		*t.moved.Mutable(owner, n) = 0
	}
	return timeline
}

func (t *timelineTable) moveEnd(owner *cow.Owner, n int, end allen.Instant) {
	*t.moved.Mutable(owner, n) = end - t.base(n).last.End
}

// sameButForEnd reports whether two timelines agree, apart from their last ends.
func sameButForEnd(a, b *Timeline) bool {
	return a == b || (a.Len() == b.Len() && a.last.Start == b.last.Start && a.last.Value == b.last.Value && a.agreement(*b) >= len(a.past))
}

var (
	noBases [cow.ChunkSize]Timeline
	noMoves [cow.ChunkSize]allen.Instant
)

// chunk returns, for reading, the parts of the timelines from the first of a chunk on.
func (t *timelineTable) chunk(from int) (*[cow.ChunkSize]Timeline, *[cow.ChunkSize]allen.Instant) {
	return cmp.Or(t.bases.Chunk(from), &noBases), cmp.Or(t.moved.Chunk(from), &noMoves)
}

// Changed yields the ranges of indexes in which t may differ from an earlier snapshot.
func (t *timelineTable) Changed(earlier *timelineTable) iter.Seq2[int, int] {
	return func(yield func(from, to int) bool) {
		length := max(t.Len(), earlier.Len())
		for from := 0; from < length; from += cow.ChunkSize {
			shared := t.bases.Chunk(from) == earlier.bases.Chunk(from) && t.moved.Chunk(from) == earlier.moved.Chunk(from)
			if !shared && !yield(from, min(from+cow.ChunkSize, length)) {
				return
			}
		}
	}
}
