package sngraph

import (
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph/internal/cow"
)

// seriesTable holds every series in memory. A copy of it is a snapshot. A reading
// that comes in order changes only the length of a head, so those stand apart,
// where a batch copies few bytes and no pointers.
type seriesTable struct {
	bases  cow.Array[seriesBase]
	logged cow.Array[int32] // the length of each head
}

type seriesBase struct {
	seriesKey
	// room starts with the head: the readings logged since the last checkpoint,
	// which win over blocks. The writer fills the rest, where no snapshot looks.
	room      []Point
	first     allen.Instant
	folded    Point         // the latest reading before that checkpoint
	foldedEnd allen.Instant // no block has a reading at or after it
}

func (b *seriesBase) latest(head []Point) Point {
	if last := len(head) - 1; last >= 0 && head[last].Time >= b.folded.Time {
		return head[last]
	}
	return b.folded
}

// Len returns the number of series.
func (t *seriesTable) Len() int { return t.bases.Len() }

func (t *seriesTable) get(id int) Series {
	base := t.bases.Get(id)
	head := slices.Clip(base.room[:t.logged.Get(id)])
	return Series{Sensor: base.sensor, Variable: base.variable, First: base.first, Latest: base.latest(head), head: head, foldedEnd: base.foldedEnd}
}

// put sets a series whose head is empty.
func (t *seriesTable) put(owner *cow.Owner, id int, s Series, room []Point) {
	*t.bases.Mutable(owner, id) = seriesBase{seriesKey: seriesKey{sensor: s.Sensor, variable: s.Variable}, room: room, first: s.First, folded: s.Latest, foldedEnd: s.foldedEnd}
	*t.logged.Mutable(owner, id) = 0
}

// write adds readings to the heads, sets Appended, and returns the length of the
// longest head that it changed. Usual is how long a head is expected to grow.
func (t *seriesTable) write(owner *cow.Owner, written []Written, usual int) (longest int) {
	// Each head is far from the last in memory. A loop this short lets the processor fetch many at once.
	for i := range written {
		w := &written[i]
		base := t.bases.Peek(int(w.Series))
		w.Appended = base.latest(base.room[:t.logged.Get(int(w.Series))]).Time < w.Points[0].Time
	}
	for i := range written {
		id, added := int(written[i].Series), written[i].Points
		base, logged := t.bases.Peek(id), t.logged.Mutable(owner, id)
		head := base.room[:*logged]
		switch length := len(head) + len(added); {
		case !written[i].Appended && len(head) > 0 && added[0].Time <= head[len(head)-1].Time:
			head = t.move(owner, id, mergePoints(make([]Point, 0, max(cap(head), length)), head, added))
		case length > cap(head):
			head = t.move(owner, id, append(append(make([]Point, 0, roomFor(length, usual)), head...), added...))
		default:
			head = append(head, added...)
		}
		if added[0].Time < base.first {
			t.bases.Mutable(owner, id).first = added[0].Time
		}
		*logged, longest = int32(len(head)), max(longest, len(head))
	}
	return longest
}

// roomFor goes straight to the usual size, except for a series that may have few readings.
func roomFor(length, usual int) int {
	const few = 16
	if length <= few {
		return few
	}
	return max(usual, length+length/2)
}

func (t *seriesTable) move(owner *cow.Owner, id int, head []Point) []Point {
	t.bases.Mutable(owner, id).room = head[:cap(head)]
	return head
}

// vacate leaves the rooms to the snapshots that still read them. The heads must be empty.
func (t *seriesTable) vacate(owner *cow.Owner) {
	for id := range t.Len() {
		t.bases.Mutable(owner, id).room = nil
	}
}
