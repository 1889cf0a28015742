package sngraph

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"unique"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph/internal/cow"
	"github.com/sn-tgraph/sntgraph/sngraph/internal/wire"
)

// A log record costs about as much to replay as this many readings.
const recordWeight = 8

// Log records are replayed in groups of this many readings, which share the cost for each series.
const replayedTogether = 1 << 16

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
	sorter sorter
	record wire.Writer
}

// Append stores readings exactly, in any order. A reading replaces any earlier
// one with its sensor, variable and time. The result is valid until the next
// [Store.Begin].
func (tx *Tx) Append(readings []Reading) []Written {
	if len(readings) == 0 {
		return nil
	}
	log := &tx.store.log
	record := log.record[:0]
	var previous allen.Instant
	var id SeriesID
	for i := range readings {
		r := &readings[i]
		// A series that followed itself would displace its true successor.
		if i == 0 || r.Sensor != readings[i-1].Sensor || r.Variable != readings[i-1].Variable {
			id = tx.seriesOf(r)
		}
		log.sorter.add(id, Point{Time: r.Time, Value: r.Value})
		record.Count(int(id))
		record.Int(int64(r.Time - previous))
		record.Decimal(r.Value)
		previous = r.Time
	}
	set(&tx.batch, logKeys.number(log.next), record)
	log.record, log.next = record, log.next+1
	tx.logged += len(readings) + recordWeight
	return tx.store.settle(&tx.series, tx.owner)
}

// seriesOf finds or makes the series of a reading.
func (tx *Tx) seriesOf(r *Reading) SeriesID {
	log := &tx.store.log
	for len(log.successor) <= tx.series.Len() {
		log.successor = append(log.successor, 0)
	}
	id := log.successor[log.last]
	if s := tx.series.bases.Peek(int(id)); int(id) >= tx.series.Len() || s.sensor != r.Sensor || s.variable != r.Variable {
		var known bool
		if id, known = log.index.ids[seriesKey{sensor: r.Sensor, variable: r.Variable}]; !known {
			// The names may be slices of a large message, which they must not keep alive.
			s := Series{Sensor: strings.Clone(r.Sensor), Variable: unique.Make(r.Variable).Value(), First: allen.Forever, foldedEnd: allen.Beginning}
			s.Latest.Time = allen.Beginning
			id = log.index.add(seriesKey{sensor: s.Sensor, variable: s.Variable})
			tx.series.put(tx.owner, int(id), s, nil)
			set(&tx.batch, seriesKeys.number(int(id)), s.encode())
		}
		log.successor[log.last] = id
	}
	log.last = id
	return id
}

// settle moves the readings in the sorter to the heads of their series.
func (s *Store) settle(series *seriesTable, owner *cow.Owner) []Written {
	// A head with room for its share of a checkpoint seldom has to move.
	const mostReserved = 512
	share := s.checkpointWeight(series.Len()) / max(series.Len(), 1)
	written := s.log.sorter.group()
	if series.write(owner, written, min(share+share/16, mostReserved)) > longestHead {
		s.log.longHead = true
	}
	return written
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
			Sensor: r.Text(), Variable: unique.Make(r.Text()).Value(), First: allen.Instant(r.Int()),
			Latest: Point{Time: allen.Instant(r.Int()), Value: r.Float()}, foldedEnd: allen.Instant(r.Int()),
		}
		id := int(log.index.add(seriesKey{sensor: loaded.Sensor, variable: loaded.Variable}))
		if r.Err() != nil || !slices.Equal(k, key{}.number(id)) {
			return fmt.Errorf("%w: series %x", ErrDamaged, k)
		}
		series.put(owner, id, loaded, nil)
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
			t += allen.Instant(r.Int())
			if id >= series.Len() {
				r.Fail()
				break
			}
			log.sorter.add(SeriesID(id), Point{Time: t, Value: r.Decimal()})
			log.weight++
		}
		if r.Err() != nil || len(k) != 4 {
			return fmt.Errorf("%w: batch %x of readings", ErrDamaged, k)
		}
		log.next, log.weight = int(binary.BigEndian.Uint32(k))+1, log.weight+recordWeight
		if len(log.sorter.arrived) >= replayedTogether {
			s.settle(series, owner)
			log.sorter.release()
		}
		return nil
	})
	s.settle(series, owner)
	return err
}
