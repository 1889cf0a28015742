package sngraph

import (
	"cmp"
	"errors"
	"runtime"
	"slices"
	"sync"

	"github.com/cockroachdb/pebble/v2"

	"github.com/sn-tgraph/sntgraph/sngraph/internal/block"
	"github.com/sn-tgraph/sntgraph/sngraph/internal/cow"
)

// A reading is first written to the log, and kept in memory in the head of its
// series. A checkpoint folds the heads into compressed blocks and empties the log.
//
// Every synced reading that has not expired or been removed is in the log or in a
// block. Where both have one for the same instant, the log's is the newer and wins.
// Opening the store replays the log into the heads.
//
// The blocks of a series do not overlap, and each is keyed by the time of its last
// reading, so one seek finds the block for an instant. All of them end before the
// series' foldedEnd. A late reading is merged into the block where it belongs.
//
// A checkpoint syncs what was committed, and then writes one atomic batch: the new
// blocks, the records of their series, the deletion of the log, and the derived
// Values. A crash leaves all of that or none. The log is the only record of which
// readings must be derived again, so the caller must have derived them all first.
//
// A view keeps the readings that it had. Emptied heads reuse their memory only if
// no view is open.
//
// Only the writer checkpoints, between transactions. Memory is changed before the
// batch is synced, so after an error it may be ahead of the disk, and the store
// must be closed.

// CheckpointDue reports whether enough readings are logged to be worth folding.
func (s *Store) CheckpointDue() bool {
	return s.log.longHead || s.log.weight >= s.checkpointWeight(s.current.series.Len())
}

func (s *Store) checkpointWeight(series int) int {
	// Folding has a cost for each series, which enough readings of it must share.
	const least, eachSeries, most = 1 << 20, 256, 1 << 24
	return cmp.Or(s.options.CheckpointEvery, min(max(least, eachSeries*series), most))
}

// Checkpoint folds the logged readings into blocks and saves the Values derived
// from them, which must be up to date. After an error the store must be closed.
func (s *Store) Checkpoint() error {
	if err := s.Sync(); err != nil || s.log.weight == 0 || s.rehearsing {
		return err
	}
	if err := s.foldAll(); err != nil {
		return err
	}
	s.emptyHeads()
	removeAll(s.pending, logKeys)
	g := s.current.graphs[MainGraph]
	saveGraph(s.pending, graphKeys.name(MainGraph), s.saved, g)
	s.saved, s.log.next, s.log.weight, s.log.longHead = g, 0, 0, false
	err := s.Sync()
	if s.openViews.Load() > 0 { // one of which may be older than the checkpoint
		s.current.series.vacate(new(cow.Owner))
	}
	return err
}

// foldAll shares the series among the cores, since all writing waits for it.
func (s *Store) foldAll() error {
	const leastShare = 64
	count := s.current.series.Len()
	folders := make([]folder, min(runtime.GOMAXPROCS(0), 1+count/leastShare))
	faults := make([]error, len(folders))
	var folding sync.WaitGroup
	for i := range folders {
		folding.Go(func() {
			faults[i] = folders[i].foldRange(s.db, &s.current.series, count*i/len(folders), count*(i+1)/len(folders))
		})
	}
	folding.Wait()
	for i := range folders {
		faults = append(faults, s.pending.Apply(&folders[i].batch, nil))
	}
	return errors.Join(faults...)
}

// emptyHeads follows foldAll. A room that was well used is kept for the next readings.
func (s *Store) emptyHeads() {
	table, owner := &s.current.series, new(cow.Owner)
	for id := range table.Len() {
		series, room := table.get(id), table.bases.Peek(id).room
		if len(room) == 0 {
			continue
		}
		if len(series.head) < len(room)/4 {
			room = nil
		}
		series.foldedEnd = series.Latest.Time + 1
		table.put(owner, id, series, room)
		if len(series.head) > 0 {
			set(s.pending, seriesKeys.number(id), series.encode())
		}
	}
}

// folder merges the heads of series into their blocks.
type folder struct {
	batch  pebble.Batch
	blocks *pebble.Iterator
	scanBuffers
}

func (f *folder) foldRange(db *pebble.DB, table *seriesTable, from, to int) (err error) {
	if f.blocks, err = db.NewIter(blockKeys.bounds()); err != nil {
		return err
	}
	for id := from; id < to && err == nil; id++ {
		if series := table.get(id); len(series.head) > 0 {
			err = f.fold(id, &series)
		}
	}
	return errors.Join(err, f.blocks.Close())
}

func (f *folder) fold(id int, s *Series) (err error) {
	prefix := blockKeys.number(id)
	f.blocks.SetBounds(prefix, prefix.end())
	for head := s.head; len(head) > 0; {
		take, rewrite := len(head), false
		if head[0].Time < s.foldedEnd {
			rewrite = f.blocks.SeekGE(prefix.instant(head[0].Time))
		} else if f.blocks.SeekGE(prefix.instant(s.foldedEnd - 1)) {
			rewrite = worthJoining(block.Count(f.blocks.Value()), len(head))
		}
		points := head
		if rewrite {
			if f.decoded, err = f.codec.Decode(f.decoded, f.blocks.Value()); err != nil {
				return err
			}
			if end := f.decoded[len(f.decoded)-1].Time + 1; end < s.foldedEnd {
				take = countBefore(head, end)
			}
			remove(&f.batch, f.blocks.Key())
			f.merged = mergePoints(f.merged[:0], f.decoded, head[:take])
			points = f.merged
		} else if err := f.blocks.Error(); err != nil {
			return err
		}
		blocks := (len(points) + block.MaxPoints - 1) / block.MaxPoints
		for part := range slices.Chunk(points, (len(points)+blocks-1)/blocks) {
			set(&f.batch, prefix.instant(part[len(part)-1].Time), f.codec.Encode(part))
		}
		head = head[take:]
	}
	return nil
}

// worthJoining says whether new readings go into the last block. Small blocks
// compress badly, but rewriting a large one for a few readings is wasted work.
func worthJoining(stored, added int) bool {
	return stored < 256 || (stored < 2*added && stored+added <= block.MaxPoints)
}
