package sngraph

import (
	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph/internal/cow"
)

// seriesTable holds every series in memory. A copy of it is a snapshot. What each
// reading changes stands apart from the rest, so that a batch copies few bytes
// and no pointers.
type seriesTable struct {
	bases cow.Array[seriesBase]
	tips  cow.Array[seriesTip]
}

type seriesBase struct {
	seriesKey
	first     allen.Instant
	foldedEnd allen.Instant // no block has a reading at or after it
	// room starts with the head: the readings logged since the last checkpoint,
	// which win over blocks. The writer fills the rest, where no snapshot looks.
	room []Point
}

type seriesTip struct {
	latest Point
	logged int // the length of the head
}

// Len returns the number of series.
func (t *seriesTable) Len() int { return t.bases.Len() }

func (t *seriesTable) get(id int) Series {
	base, tip := t.bases.Get(id), t.tips.Get(id)
	return Series{base.sensor, base.variable, base.first, tip.latest, base.room[:tip.logged:tip.logged], base.foldedEnd}
}

// put sets a series whose head is empty.
func (t *seriesTable) put(owner *cow.Owner, id int, s Series, room []Point) {
	*t.bases.Mutable(owner, id) = seriesBase{seriesKey{s.Sensor, s.Variable}, s.First, s.foldedEnd, room}
	*t.tips.Mutable(owner, id) = seriesTip{latest: s.Latest}
}

// write adds readings to the heads, sets Appended, and returns the length of the
// longest head that it changed. A head's first room is for usual readings.
func (t *seriesTable) write(owner *cow.Owner, written []Written, usual int) (longest int) {
	for i := range written {
		w := &written[i]
		id, added := int(w.Series), w.Points
		base, tip := t.bases.Peek(id), t.tips.Mutable(owner, id)
		head := base.room[:tip.logged]
		w.Appended = tip.latest.Time < added[0].Time
		switch length := len(head) + len(added); {
		case !w.Appended && len(head) > 0 && added[0].Time <= head[len(head)-1].Time:
			head = t.move(owner, id, mergePoints(nil, head, added))
		case length > cap(head):
			head = t.move(owner, id, append(append(make([]Point, 0, max(usual, length+len(head))), head...), added...))
		default:
			head = append(head, added...)
		}
		if added[0].Time < base.first {
			t.bases.Mutable(owner, id).first = added[0].Time
		}
		if last := added[len(added)-1]; last.Time >= tip.latest.Time {
			tip.latest = last
		}
		tip.logged, longest = len(head), max(longest, len(head))
	}
	return longest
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
