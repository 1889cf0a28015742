package sngraph

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"slices"
	"sort"
	"sync"

	"github.com/cockroachdb/pebble/v2"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph/internal/block"
)

// Point is the time and value of one reading of a series.
type Point = block.Point

// SeriesID numbers a store's series from 0, in order of their first readings.
type SeriesID int32

// Series is the readings of one variable by one sensor.
type Series struct {
	Sensor, Variable string
	First            allen.Instant
	Latest           Point // by its own time, not by arrival

	head      []Point       // logged since the last checkpoint; wins over blocks
	foldedEnd allen.Instant // no block has a reading at or after it
}

// Empty reports whether all its readings have been removed.
func (s Series) Empty() bool { return s.Latest.Time == allen.Beginning }

type seriesKey struct{ sensor, variable string }

// seriesIndex only grows, so all snapshots share it and ignore the ids beyond
// their own. The writer reads it without the lock.
type seriesIndex struct {
	mu  sync.RWMutex
	ids map[seriesKey]SeriesID
}

func (x *seriesIndex) add(k seriesKey) SeriesID {
	x.mu.Lock()
	defer x.mu.Unlock()
	if x.ids == nil {
		x.ids = map[seriesKey]SeriesID{}
	}
	id := SeriesID(len(x.ids))
	x.ids[k] = id
	return id
}

// truncate forgets the series of a Tx that was dropped.
func (x *seriesIndex) truncate(length int) {
	if len(x.ids) == length {
		return
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	for k, id := range x.ids {
		if int(id) >= length {
			delete(x.ids, k)
		}
	}
}

// Readings reads the raw series of a [View] or a [Tx].
type Readings struct {
	db      pebble.Reader
	series  seriesTable
	index   *seriesIndex
	horizon allen.Instant
	removed *removal
}

// SeriesCount returns the number of series.
func (r *Readings) SeriesCount() int { return r.series.Len() }

// Series returns a series.
func (r *Readings) Series(id SeriesID) Series { return r.series.get(int(id)) }

// AllSeries yields every series that is not empty.
func (r *Readings) AllSeries() iter.Seq2[SeriesID, Series] {
	return func(yield func(SeriesID, Series) bool) {
		for id := range SeriesID(r.series.Len()) {
			if s := r.Series(id); !s.Empty() && !yield(id, s) {
				return
			}
		}
	}
}

// SortedSeries returns the same, by sensor and then by variable.
func (r *Readings) SortedSeries() []SeriesID {
	ids := make([]SeriesID, 0, r.series.Len())
	for id := range r.AllSeries() {
		ids = append(ids, id)
	}
	slices.SortFunc(ids, func(a, b SeriesID) int {
		x, y := r.Series(a), r.Series(b)
		return cmp.Or(cmp.Compare(x.Sensor, y.Sensor), cmp.Compare(x.Variable, y.Variable))
	})
	return ids
}

// FindSeries looks up the series of a sensor and a variable.
func (r *Readings) FindSeries(sensor, variable string) (SeriesID, bool) {
	r.index.mu.RLock()
	defer r.index.mu.RUnlock()
	id, found := r.index.ids[seriesKey{sensor: sensor, variable: variable}]
	return id, found && int(id) < r.series.Len()
}

// scanBuffers are what a Scan that reaches the disk needs.
type scanBuffers struct {
	codec           block.Codec
	decoded, merged []Point
}

var scanPool = sync.Pool{New: func() any { return new(scanBuffers) }}

// Scan passes a series' readings during an interval to visit, in time order and
// some at a time, until it returns false. They are valid only during the call.
func (r *Readings) Scan(id SeriesID, during allen.Interval, visit func([]Point) bool) error {
	s := r.Series(id)
	during.Start = max(during.Start, r.horizon)
	head := within(s.head, during)
	if during.Start < s.foldedEnd {
		var err error
		head, err = r.scanBlocks(id, during, head, visit)
		if err != nil {
			return fmt.Errorf("readings of %s at %s: %w", s.Variable, s.Sensor, err)
		}
	}
	if len(head) > 0 {
		visit(head)
	}
	return nil
}

// scanBlocks merges a head into the blocks, and returns what is still to be visited of it.
func (r *Readings) scanBlocks(id SeriesID, during allen.Interval, head []Point, visit func([]Point) bool) (rest []Point, err error) {
	prefix := blockKeys.number(int(id))
	it, err := r.db.NewIter(prefix.bounds())
	if err != nil {
		return nil, err
	}
	b := scanPool.Get().(*scanBuffers)
	// A query may end by a panic in visit.
	defer func() {
		scanPool.Put(b)
		err = asDamage(errors.Join(err, it.Close()))
	}()
	for ok := it.SeekGE(prefix.instant(during.Start)); ok; ok = it.Next() {
		if b.decoded, err = b.codec.Decode(b.decoded, it.Value()); err != nil {
			return nil, err
		}
		last, points := b.decoded[len(b.decoded)-1].Time, r.removed.hide(id, within(b.decoded, during))
		if newer := countBefore(head, last+1); newer > 0 {
			b.merged = mergePoints(b.merged[:0], points, head[:newer])
			points, head = b.merged, head[newer:]
		}
		if len(points) > 0 && !visit(points) {
			return nil, nil
		}
		if last >= during.End {
			break
		}
	}
	return head, nil
}

// Points returns a series' readings during an interval.
func (r *Readings) Points(id SeriesID, during allen.Interval) (points []Point, err error) {
	err = r.Scan(id, during, func(some []Point) bool {
		points = append(points, some...)
		return true
	})
	return points, err
}

func countBefore(points []Point, t allen.Instant) int {
	if n := len(points); n == 0 || points[n-1].Time < t {
		return n
	} else if near := n - 8; near > 0 && points[near].Time < t { // most searches are for the newest few
		return near + countBefore(points[near:], t)
	}
	return sort.Search(len(points), func(i int) bool { return points[i].Time >= t })
}

func within(points []Point, during allen.Interval) []Point {
	points = points[:countBefore(points, during.End)]
	return points[countBefore(points, during.Start):]
}

// mergePoints appends both lists in time order. At one instant, newer wins.
func mergePoints(merged, older, newer []Point) []Point {
	merged = slices.Grow(merged, len(older)+len(newer))
	for _, p := range newer {
		n := countBefore(older, p.Time)
		merged, older = append(append(merged, older[:n]...), p), older[n:]
		if len(older) > 0 && older[0].Time == p.Time {
			older = older[1:]
		}
	}
	return append(merged, older...)
}
