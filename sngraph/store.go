package sngraph

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/sn-tgraph/sntgraph/sngraph/internal/wire"
)

// The kinds of error that opening a store can give, for [errors.Is].
var (
	ErrLocked      = errors.New("the data folder is in use by another process")
	ErrNewerFormat = errors.New("the store was written by a newer release")
	ErrDamaged     = wire.ErrDamaged
)

// MainGraph names the graph that readings, rules and plain queries use.
const MainGraph = "main"

// Options adjusts a store. The zero value suits a real one.
type Options struct {
	FS     vfs.FS // nil is the disk
	Logger *slog.Logger
	// CheckpointEvery is how many readings are logged before they are folded
	// into blocks. It bounds both memory and the time to recover. By default
	// it grows with the number of series.
	CheckpointEvery int
	// IndexBytes limits the memory of all path indexes together. Zero is 256 MB.
	IndexBytes int
}

// Store keeps graphs, readings and records on disk. View may be called from any
// goroutine; all else belongs to the one writer.
type Store struct {
	dir     string
	db      *pebble.DB
	lock    *pebble.Lock
	options Options

	current    state         // with every committed Tx
	saved      *Graph        // the main graph as the disk will have it after Sync
	pending    *pebble.Batch // committed, not yet synced
	spare      []byte        // an empty batch with room, for the next Tx
	log        readingLog
	rehearsing bool

	removing  sync.RWMutex
	mu        sync.Mutex
	published state // as of the last Sync
	openViews atomic.Int64
	damage    atomic.Pointer[error]
}

// Open opens the store in a folder, creating it if need be.
func Open(dir string, options Options) (_ *Store, err error) {
	options.FS = cmp.Or(options.FS, vfs.Default)
	options.Logger = cmp.Or(options.Logger, slog.Default())
	options.IndexBytes = cmp.Or(options.IndexBytes, 256<<20)
	s := &Store{dir: dir, options: options}
	if err := s.openDatabase(dir); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	s.pending = s.db.NewBatch()
	if s.current.graphs, err = loadGraphs(s.db); err == nil {
		err = errors.Join(s.loadSeries(), s.loadHorizon(), s.loadIndexes())
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", dir, err), s.Close())
	}
	s.saved, s.published = s.current.graphs[MainGraph], s.current
	return s, nil
}

func (s *Store) openDatabase(dir string) error {
	files := s.options.FS
	current, err := checkFormat(files, dir)
	if err != nil {
		return err
	}
	path := files.PathJoin(dir, databaseDir)
	if err := files.MkdirAll(path, 0o750); err != nil {
		return err
	}
	var cannotCreate *fs.PathError
	if s.lock, err = pebble.LockDirectory(path, files); errors.As(err, &cannotCreate) {
		return err
	} else if err != nil {
		return fmt.Errorf("%w: %s", ErrLocked, dir)
	}
	if !current {
		if err := writeFormat(files, dir); err != nil {
			return err
		}
	}
	options := &pebble.Options{
		FS: manifestFirst{FS: files}, Lock: s.lock, Logger: pebbleLogger{Logger: s.options.Logger},
		FormatMajorVersion: pebble.FormatWALSyncChunks, // pinned, so that upgrading Pebble changes no store
		// Two memtables count against the cache. Without room beside them, every seek reads its index from disk.
		CacheSize:    16 << 20,
		MemTableSize: 4 << 20,
		// Each checkpoint adds a block to every series, so its files overlap all the others.
		// A small first level keeps what they are merged with from growing with the history.
		LBaseMaxBytes: 8 << 20, L0CompactionThreshold: 8, L0StopWritesThreshold: 24,
		// A bad checksum fails the read that met it. By default it would end the process.
		EventListener: &pebble.EventListener{DataCorruption: s.noteCorruption},
	}
	// The log is soon deleted. In files of its own, it is not rewritten with its neighbours first.
	options.Experimental.SpanPolicyFunc = pebble.MakeStaticSpanPolicyFunc(bytes.Compare, pebble.KeyRange{Start: logKeys, End: logKeys.end()}, pebble.SpanPolicy{})
	s.db, err = pebble.Open(path, options)
	return errors.Join(asDamage(err), s.removeUnfinishedBackups())
}

func (s *Store) noteCorruption(info pebble.DataCorruptionInfo) {
	s.options.Logger.Error("the store is damaged", "file", info.Path)
	s.noteDamage(fmt.Errorf("%w: the file %s is corrupt; restore a backup", ErrDamaged, s.options.FS.PathBase(info.Path)))
}

func (s *Store) noteDamage(err error) {
	if errors.Is(err, ErrDamaged) {
		s.damage.CompareAndSwap(nil, &err)
	}
}

// Damage returns the first that a read, a compaction or a backup has met since the
// store was opened, or nil. Like View, it may be called from any goroutine.
func (s *Store) Damage() error {
	if err := s.damage.Load(); err != nil {
		return *err
	}
	return nil
}

// Close releases the folder. What was committed and not synced is lost, and
// every View must be closed first.
func (s *Store) Close() (err error) {
	if s.db != nil {
		err = s.db.Close()
	}
	if s.lock != nil {
		err = errors.Join(err, s.lock.Close())
	}
	return err
}

// Sync puts every committed Tx on disk with one write, then shows it to readers.
// After an error the store must be closed.
func (s *Store) Sync() error {
	if s.rehearsing {
		s.pending.Reset()
	}
	if s.current.removed != nil {
		// A view must not see the blocks without those readings beside a series that has them.
		s.removing.Lock()
		defer s.removing.Unlock()
	}
	if !s.pending.Empty() {
		if err := s.pending.Commit(pebble.Sync); err != nil {
			return err
		}
		if err := s.pending.Close(); err != nil {
			return err
		}
		s.pending = s.db.NewBatch()
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.current.removed = nil
	s.published = s.current
	return nil
}

// Flush moves what is synced out of Pebble's own log, which makes the next Open quick.
func (s *Store) Flush() error { return s.db.Flush() }

// Compact rewrites the files, freeing the room of all that was replaced or has expired.
// Like View, it may be called from any goroutine.
func (s *Store) Compact(ctx context.Context) error {
	return s.db.Compact(ctx, []byte{0}, []byte{0xff}, false)
}

// Rehearse makes every later change visible without ever writing it, to show
// what it would do. It cannot be undone.
func (s *Store) Rehearse() error {
	err := s.Sync()
	s.rehearsing = true
	return err
}

// pebbleLogger keeps Pebble's routine notes out of the user's log.
type pebbleLogger struct{ *slog.Logger }

func (l pebbleLogger) Infof(format string, args ...any)  { l.Debug(fmt.Sprintf(format, args...)) }
func (l pebbleLogger) Errorf(format string, args ...any) { l.Error(fmt.Sprintf(format, args...)) }
func (l pebbleLogger) Fatalf(format string, args ...any) { panic(fmt.Sprintf(format, args...)) }
