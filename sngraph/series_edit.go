package sngraph

import (
	"errors"
	"math"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
)

// Overwritten returns how many readings the Tx's one [Tx.Append] replaced by
// different values, and the series and time of one of them.
func (tx *Tx) Overwritten(written []Written) (count int, example Reading, err error) {
	before := tx.Readings
	before.series = tx.store.current.series
	note := func(id SeriesID, p Point) {
		s := tx.Series(id)
		count, example = count+1, Reading{Sensor: s.Sensor, Variable: s.Variable, Time: p.Time, Value: p.Value}
	}
	for _, c := range tx.store.log.sorter.clashes {
		note(c.series, c.Point)
	}
	for _, w := range written {
		if w.Appended || int(w.Series) >= before.SeriesCount() {
			continue
		}
		// Each scan takes one block, so that a few readings far apart read no more.
		for rest := w.Points; len(rest) > 0 && err == nil; {
			wanted := rest
			rest = nil
			err = before.Scan(w.Series, allen.Interval{Start: wanted[0].Time, End: wanted[len(wanted)-1].Time + 1}, func(old []Point) bool {
				rest = wanted[countBefore(wanted, old[len(old)-1].Time+1):]
				for _, p := range wanted[:len(wanted)-len(rest)] {
					old = old[countBefore(old, p.Time):]
					if old[0].Time == p.Time && differ(old[0], p) {
						note(w.Series, p)
					}
				}
				return false
			})
		}
	}
	return count, example, err
}

func differ(a, b Point) bool {
	return a.Value != b.Value && math.Float64bits(a.Value) != math.Float64bits(b.Value)
}

// Remove deletes a series' readings during an interval, and returns how many there were.
// It must be the first change to the readings since a [Store.Checkpoint].
func (tx *Tx) Remove(id SeriesID, during allen.Interval) (removed int, err error) {
	s := tx.Series(id)
	if len(s.head) > 0 || tx.removed != nil {
		return 0, errors.New("readings can be removed only straight after a checkpoint")
	}
	prefix := blockKeys.number(int(id))
	blocks, err := tx.db.NewIter(prefix.bounds())
	if err != nil {
		return 0, err
	}
	defer func() { err = asDamage(errors.Join(err, blocks.Close())) }()

	// The blocks on either side are read too, for the readings that become the first or the latest.
	var b scanBuffers
	before, after := Point{Time: allen.Beginning}, allen.Forever
	ok := blocks.SeekLT(prefix.instant(during.Start)) || blocks.First()
	for ; ok && after == allen.Forever; ok = blocks.Next() {
		if b.decoded, err = b.codec.Decode(b.decoded, blocks.Value()); err != nil {
			return 0, err
		}
		from, to := countBefore(b.decoded, during.Start), countBefore(b.decoded, during.End)
		if from > 0 {
			before = b.decoded[from-1]
		}
		if to < len(b.decoded) {
			after = b.decoded[to].Time
		}
		if from >= to {
			continue
		}
		removed += len(within(b.decoded[from:to], allen.Since(tx.horizon)))
		remove(&tx.batch, blocks.Key())
		if kept := slices.Delete(b.decoded, from, to); len(kept) > 0 {
			set(&tx.batch, prefix.instant(kept[len(kept)-1].Time), b.codec.Encode(kept))
		}
	}
	if during.Contains(s.First) {
		s.First = after
	}
	if during.Contains(s.Latest.Time) {
		s.Latest, s.foldedEnd = before, before.Time+1
	}
	if s.Empty() {
		s.First, s.foldedEnd = allen.Forever, allen.Beginning
	}
	tx.series.put(tx.owner, int(id), s, nil)
	set(&tx.batch, seriesKeys.number(int(id)), s.encode())
	tx.removed, tx.edited = &removal{series: id, during: during}, true // its Values cannot be derived from the log
	return removed, nil
}

// removal hides readings that are still in their blocks until the next sync.
type removal struct {
	series SeriesID
	during allen.Interval
}

func (r *removal) hide(id SeriesID, points []Point) []Point {
	if r == nil || r.series != id {
		return points
	}
	return slices.Delete(points, countBefore(points, r.during.Start), countBefore(points, r.during.End))
}
