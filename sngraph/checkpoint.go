package sngraph

import (
	"cmp"
	"errors"
	"slices"

	"github.com/cockroachdb/pebble/v2"

	"github.com/sn-tgraph/sntgraph/sngraph/internal/block"
	"github.com/sn-tgraph/sntgraph/sngraph/internal/cow"
)

// CheckpointDue reports whether enough readings are logged to be worth folding.
func (s *Store) CheckpointDue() bool {
	// Folding has a cost for each series, which enough readings of it must share.
	const least, eachSeries, most = 1 << 20, 256, 1 << 24
	return s.log.longHead || s.log.weight >= cmp.Or(s.options.CheckpointEvery, min(max(least, eachSeries*s.current.series.Len()), most))
}

// Checkpoint folds the logged readings into blocks and saves the Values derived
// from them, which must be up to date. After an error the store must be closed.
func (s *Store) Checkpoint() error {
	if err := s.Sync(); err != nil || s.log.weight == 0 || s.rehearsing {
		return err
	}
	it, err := s.db.NewIter(blockKeys.bounds())
	if err != nil {
		return err
	}
	f, owner := folder{batch: s.pending, blocks: it}, new(cow.Owner)
	for id := 0; id < s.current.series.Len() && err == nil; id++ {
		if len(s.current.series.Get(id).head) > 0 {
			err = f.fold(id, s.current.series.Mutable(owner, id))
		}
	}
	if err := errors.Join(err, it.Close()); err != nil {
		return err
	}
	removeAll(s.pending, logKeys)
	g := s.current.graphs[MainGraph]
	saveGraph(s.pending, graphKeys.name(MainGraph), s.saved, g)
	s.saved, s.log.next, s.log.weight, s.log.longHead = g, 0, 0, false
	return s.Sync()
}

// folder merges the heads of series into their blocks.
type folder struct {
	batch  *pebble.Batch
	blocks *pebble.Iterator
	scanBuffers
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
			remove(f.batch, f.blocks.Key())
			f.merged = mergePoints(f.merged[:0], f.decoded, head[:take])
			points = f.merged
		} else if err := f.blocks.Error(); err != nil {
			return err
		}
		blocks := (len(points) + block.MaxPoints - 1) / block.MaxPoints
		for part := range slices.Chunk(points, (len(points)+blocks-1)/blocks) {
			set(f.batch, prefix.instant(part[len(part)-1].Time), f.codec.Encode(part))
		}
		head = head[take:]
	}
	s.folded, s.head, s.foldedEnd = len(s.head), nil, s.Latest.Time+1
	set(f.batch, seriesKeys.number(id), s.encode())
	return nil
}

// worthJoining says whether new readings go into the last block. Small blocks
// compress badly, but rewriting a large one for a few readings is wasted work.
func worthJoining(stored, added int) bool {
	return stored < 256 || stored < 2*added && stored+added <= block.MaxPoints
}
