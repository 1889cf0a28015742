package sngraph

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph/internal/cow"
	"github.com/sn-tgraph/sntgraph/sngraph/internal/wire"
)

// A log record costs about as much to replay as this many readings.
const recordWeight = 8

// A late reading copies its series' head, so heads are kept short.
const longestHead = 1 << 15

// readingLog is the writer's state for the readings since the last checkpoint.
type readingLog struct {
	index    seriesIndex
	next     int  // sequence number
	weight   int  // readings logged
	longHead bool // some head is past longestHead

	// Gateways send their series in the same order time after time, so the one that
	// came next last time is tried before the index.
	successor []SeriesID
	last      SeriesID

	// Scratch for one batch.
	touched []SeriesID
	marks   []int // for each series, one more than its head's length before the batch; else 0
	record  wire.Writer
}

// Written lists, in time order, the readings that a batch gave one series.
type Written struct {
	Series SeriesID
	Points []Point
	// Appended says that they all come after the readings that it had.
	Appended bool
}

// Append stores readings exactly, in any order. A reading replaces any earlier
// one with its sensor, variable and time.
func (tx *Tx) Append(readings []Reading) []Written {
	if len(readings) == 0 {
		return nil
	}
	log := &tx.store.log
	log.record = log.record[:0]
	var previous allen.Instant
	for i := range readings {
		r := &readings[i]
		id, series := tx.seriesOf(r)
		log.add(series, id, Point{Time: r.Time, Value: r.Value})
		log.record.Count(int(id))
		log.record.Int(int64(r.Time - previous))
		log.record.Decimal(r.Value)
		previous = r.Time
	}
	set(&tx.batch, logKeys.number(log.next), log.record)
	log.next++
	tx.logged += len(readings) + recordWeight
	return log.settle(&tx.series, tx.owner)
}

// seriesOf finds or makes the series of a reading.
func (tx *Tx) seriesOf(r *Reading) (SeriesID, *Series) {
	log := &tx.store.log
	for len(log.successor) <= tx.series.Len() {
		log.successor = append(log.successor, 0)
	}
	id := log.successor[log.last]
	if s := tx.series.Peek(int(id)); s == nil || int(id) >= tx.series.Len() || s.Sensor != r.Sensor || s.Variable != r.Variable {
		var known bool
		if id, known = log.index.ids[seriesKey{r.Sensor, r.Variable}]; !known {
			// The names may be slices of a large message, which they must not keep alive.
			s := Series{Sensor: strings.Clone(r.Sensor), Variable: strings.Clone(r.Variable), First: allen.Forever, foldedEnd: allen.Beginning}
			s.Latest.Time = allen.Beginning
			id = log.index.add(seriesKey{s.Sensor, s.Variable})
			*tx.series.Mutable(tx.owner, int(id)) = s
			set(&tx.batch, seriesKeys.number(int(id)), s.encode())
		}
		log.successor[log.last] = id
	}
	log.last = id
	return id, tx.series.Mutable(tx.owner, int(id))
}

// Unfolded lists the readings written since the last checkpoint. After opening
// a store, they are what its derived Values may not reflect yet.
func (tx *Tx) Unfolded() (written []Written) {
	for id, s := range tx.AllSeries() {
		if len(s.head) > 0 {
			written = append(written, Written{Series: id, Points: s.head})
		}
	}
	return written
}

// add appends past the end of the head, where no snapshot looks.
func (log *readingLog) add(s *Series, id SeriesID, p Point) {
	for int(id) >= len(log.marks) {
		log.marks = append(log.marks, 0)
	}
	if log.marks[id] == 0 {
		log.marks[id], log.touched = len(s.head)+1, append(log.touched, id)
		if s.head == nil {
			s.head = make([]Point, 0, s.folded+s.folded/8) // which saves growing it again
		}
	}
	s.head = append(s.head, p)
}

// settle puts what add appended into time order.
func (log *readingLog) settle(series *cow.Array[Series], owner *cow.Owner) []Written {
	written := make([]Written, len(log.touched))
	for i, id := range log.touched {
		s, before := series.Mutable(owner, int(id)), log.marks[id]-1
		added := lastWins(s.head[before:])
		written[i], log.marks[id] = Written{id, added, s.Latest.Time < added[0].Time}, 0
		if before == 0 || written[i].Appended || s.head[before-1].Time < added[0].Time {
			s.head = s.head[:before+len(added)]
		} else {
			s.head = mergePoints(nil, s.head[:before], added)
		}
		s.First = min(s.First, added[0].Time)
		if last := added[len(added)-1]; last.Time >= s.Latest.Time {
			s.Latest = last
		}
		log.longHead = log.longHead || len(s.head) > longestHead
	}
	log.touched = log.touched[:0]
	return written
}

// lastWins sorts points in place and keeps the last one given for each instant.
func lastWins(points []Point) []Point {
	byTime := func(a, b Point) int { return cmp.Compare(a.Time, b.Time) }
	if !slices.IsSortedFunc(points, byTime) {
		slices.SortStableFunc(points, byTime)
	}
	kept := points[:0]
	for i, p := range points {
		if i+1 == len(points) || points[i+1].Time != p.Time {
			kept = append(kept, p)
		}
	}
	return kept
}

func (s *Series) encode() []byte {
	var w wire.Writer
	w.Text(s.Sensor)
	w.Text(s.Variable)
	w.Int(int64(s.First))
	w.Int(int64(s.Latest.Time))
	w.Float(s.Latest.Value)
	w.Int(int64(s.foldedEnd))
	return w
}

// loadSeries reads the series and replays the log into their heads.
func (s *Store) loadSeries() error {
	log, series, owner := &s.log, &s.current.series, new(cow.Owner)
	err := scan(s.db, seriesKeys, func(k, value []byte) error {
		r := wire.NewReader(value)
		loaded := Series{
			Sensor: r.Text(), Variable: r.Text(), First: allen.Instant(r.Int()),
			Latest: Point{Time: allen.Instant(r.Int()), Value: r.Float()}, foldedEnd: allen.Instant(r.Int()),
		}
		id := int(log.index.add(seriesKey{loaded.Sensor, loaded.Variable}))
		if r.Err() != nil || !slices.Equal(k, key{}.number(id)) {
			return fmt.Errorf("%w: series %x", ErrDamaged, k)
		}
		*series.Mutable(owner, id) = loaded
		return nil
	})
	if err != nil {
		return err
	}
	err = scan(s.db, logKeys, func(k, value []byte) error {
		r := wire.NewReader(value)
		var t allen.Instant
		for r.More() {
			id := r.Count()
			if t += allen.Instant(r.Int()); id >= series.Len() {
				r.Fail()
				break
			}
			log.add(series.Mutable(owner, id), SeriesID(id), Point{Time: t, Value: r.Decimal()})
			log.weight++
		}
		if r.Err() != nil || len(k) != 4 {
			return fmt.Errorf("%w: batch %x of readings", ErrDamaged, k)
		}
		log.next, log.weight = int(binary.BigEndian.Uint32(k))+1, log.weight+recordWeight
		return nil
	})
	log.settle(series, owner)
	return err
}
