package sngraph

import (
	"errors"
	"maps"
	"slices"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"

	"github.com/sn-tgraph/sntgraph/allen"
)

// state is all that a store holds in memory. A copy of it is a snapshot.
type state struct {
	graphs  map[string]*Graph
	series  seriesTable
	horizon allen.Instant
	removed *removal
}

func (s *state) readings(db pebble.Reader, index *seriesIndex) Readings {
	return Readings{db: db, series: s.series, index: index, horizon: s.horizon, removed: s.removed}
}

// View is the store as one Sync left it. It never blocks the writer.
type View struct {
	Readings
	graphs   map[string]*Graph
	snapshot *pebble.Snapshot
	open     *atomic.Int64
}

// View returns the latest synced state. The caller must close it.
func (s *Store) View() *View {
	// A checkpoint folds only readings that are already published, so blocks
	// read at this moment can add nothing that the published state lacks.
	s.removing.RLock()
	defer s.removing.RUnlock()
	s.mu.Lock()
	defer s.mu.Unlock()
	s.openViews.Add(1)
	snapshot := s.db.NewSnapshot()
	return &View{Readings: s.published.readings(snapshot, &s.log.index), graphs: s.published.graphs, snapshot: snapshot, open: &s.openViews}
}

// Close releases the view. Graphs taken from it stay usable, but not its
// Readings, whose memory the writer uses again.
func (v *View) Close() {
	_ = v.snapshot.Close() // which never fails
	v.open.Add(-1)
}

// Graph returns the main graph.
func (v *View) Graph() *Graph { return v.graphs[MainGraph] }

// With returns the view with another main graph, such as a draft's. It lasts as long as v, and is not to be closed.
func (v *View) With(main *Graph) *View {
	other := *v
	other.graphs = maps.Clone(v.graphs)
	other.graphs[MainGraph] = main
	return &other
}

// Named returns a stored graph, or nil.
func (v *View) Named(name string) *Graph { return v.graphs[name] }

// GraphNames returns the names of the stored graphs, sorted.
func (v *View) GraphNames() []string { return slices.Sorted(maps.Keys(v.graphs)) }

// Record returns one record, or nil if there is none.
func (v *View) Record(table, key string) ([]byte, error) {
	value, closer, err := v.snapshot.Get(recordKeys.name(table).text(key))
	if errors.Is(err, pebble.ErrNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	return slices.Clone(value), closer.Close()
}

// Records visits the records of a table in the order of their keys. The value
// is valid only during the call.
func (v *View) Records(table string, visit func(key string, value []byte) error) error {
	return scan(v.snapshot, recordKeys.name(table), func(k, value []byte) error { return visit(string(k), value) })
}
