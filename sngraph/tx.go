package sngraph

import (
	"maps"
	"slices"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/batchrepr"

	"github.com/sn-tgraph/sntgraph/allen"
)

// Tx is one change to a store, applied whole or not at all. Its Editor changes
// the main graph. Only one is open at a time, and one that is dropped without
// Commit leaves no trace.
type Tx struct {
	*Editor
	Readings
	store  *Store
	graphs map[string]*Graph
	batch  pebble.Batch
	logged int // readings
}

// Begin starts a change on top of all that was committed.
func (s *Store) Begin() *Tx {
	s.log.index.truncate(s.current.series.Len())
	s.log.sorter.release()
	tx := &Tx{
		Editor:   s.current.graphs[MainGraph].Edit(),
		Readings: s.current.readings(s.db, &s.log.index),
		store:    s,
		graphs:   s.current.graphs,
	}
	if s.spare != nil {
		_ = tx.batch.SetRepr(s.spare) // which is an empty batch
		s.spare = nil
	}
	return tx
}

// The next Tx takes over the memory of a batch of up to this many bytes.
const mostSpared = 1 << 20

// Commit makes the change part of the next [Store.Sync].
func (tx *Tx) Commit() error {
	s, g := tx.store, tx.Graph()
	if tx.edited {
		saveGraph(&tx.batch, graphKeys.name(MainGraph), s.saved, g)
	}
	if err := s.pending.Apply(&tx.batch, nil); err != nil {
		return err
	}
	if tx.batch.Len() <= mostSpared {
		s.spare, tx.batch = tx.batch.Repr()[:batchrepr.HeaderLen], pebble.Batch{}
		clear(s.spare)
	}
	if tx.edited {
		s.saved = g
	}
	s.refreshIndexes(g)
	s.current = state{graphs: maps.Clone(tx.graphs), series: tx.series, horizon: tx.horizon, removed: tx.removed}
	s.current.graphs[MainGraph] = g
	s.log.weight += tx.logged
	return nil
}

// Writes reports whether committing would write anything to disk.
func (tx *Tx) Writes() bool { return tx.edited || !tx.batch.Empty() }

// Named returns a stored graph other than the main one, or nil.
func (tx *Tx) Named(name string) *Graph {
	if name == MainGraph {
		return nil
	}
	return tx.graphs[name]
}

// GraphNames returns the names of the stored graphs, sorted.
func (tx *Tx) GraphNames() []string { return slices.Sorted(maps.Keys(tx.graphs)) }

// PutGraph stores a graph under a name, in place of any that has it. With nil it
// drops that one. The main graph changes only through the Editor.
func (tx *Tx) PutGraph(name string, g *Graph) error {
	if name == MainGraph || name == "" {
		return violation(WellFormed, 0, "a stored graph needs a name other than %s", MainGraph)
	}
	prefix := graphKeys.name(name)
	removeAll(&tx.batch, prefix)
	tx.graphs = maps.Clone(tx.graphs)
	delete(tx.graphs, name)
	if g != nil {
		set(&tx.batch, prefix, nil) // so that an empty graph exists too
		saveGraph(&tx.batch, prefix, NewGraph(), g)
		tx.graphs[name] = g.At(allen.Forever)
		tx.graphs[name].indexes = nil // which belong to the main graph
	}
	return nil
}

// Put stores a record for the store's owner.
func (tx *Tx) Put(table, key string, value []byte) {
	set(&tx.batch, recordKeys.name(table).text(key), value)
}

// Delete removes a record.
func (tx *Tx) Delete(table, key string) { remove(&tx.batch, recordKeys.name(table).text(key)) }

// Declare makes an attribute one whose Values are derived from readings and
// ordered as its categories are. With no categories it drops such an attribute.
func (tx *Tx) Declare(name string, categories []string) error {
	old := tx.draft.Attribute(name).column
	if slices.Equal(old.categories, categories) {
		return nil
	}
	for n := 0; !old.derived() && n < old.timelines.Len(); n++ {
		if old.timelines.Get(n).Len() > 0 {
			return violation(DerivedIsReadOnly, 0, "the variable %s has the name of an attribute of %q", name, tx.draft.Node(NodeID(n)).ID)
		}
	}
	tx.edited = true
	if len(categories) == 0 {
		delete(tx.columns(), name)
	} else {
		tx.column(name).categories = categories
	}
	return nil
}

// Derived returns the Values derived so far for one Object.
func (tx *Tx) Derived(n NodeID, name string) Timeline {
	return tx.draft.Attribute(name).column.timelines.Get(int(n))
}

// Derive replaces the Values of a declared attribute during an interval. The
// spans must be in order, inside the interval and inside the Object's lifespan.
// They reach the disk at the next checkpoint, so they must follow from readings
// that [Tx.Unfolded] lists.
func (tx *Tx) Derive(n NodeID, name string, during allen.Interval, spans []Span) {
	t := tx.timeline(n, name)
	*t = t.splice(during, spans)
	t.fed = true
}

// Tails gives quick access to the last Value derived for each Object. It is valid
// until the Tx next makes a graph or declares an attribute.
type Tails struct{ column *column }

// Tails returns those of a declared attribute.
func (tx *Tx) Tails(name string) Tails { return Tails{column: tx.column(name)} }

// Of returns an Object's last span, which is empty if it has none.
func (t Tails) Of(n NodeID) Span { return t.column.timelines.last(int(n)) }

// Prolong is [Tx.Derive] for readings that only give that span a later end.
func (t Tails) Prolong(n NodeID, end allen.Instant) {
	t.column.timelines.moveEnd(t.column.owner, int(n), end)
}

// Underive removes an Object's derived Values from an instant on, for when their
// source or their settings change. What the Tx derives afterwards is saved with it.
func (tx *Tx) Underive(n NodeID, name string, from allen.Instant) {
	if old := tx.Derived(n, name); old.fed {
		kept := old.Clip(allen.Set{{Start: allen.Beginning, End: from}}).unshared()
		kept.fed = kept.Len() > 0
		*tx.timeline(n, name) = kept
	}
	tx.edited = true
}
