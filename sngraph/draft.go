package sngraph

import (
	"errors"
	"slices"
)

// Draft is a change that is worked out on a [View], beside the writer. Its Tx must neither
// take readings nor be committed: the writer's own takes it over, with [Tx.Adopt].
type Draft struct {
	*Tx
	base       *Graph
	baseGraphs map[string]*Graph
	result     *Graph
	shortened  []NodeID // the Objects that lost some of their lifespans
}

// Draft starts one. It may be called from any goroutine, and needs the view until it is finished.
func (s *Store) Draft(v *View) *Draft {
	tx := &Tx{Editor: v.Graph().Edit(), Readings: v.Readings, store: s, graphs: v.graphs}
	return &Draft{Tx: tx, base: v.Graph(), baseGraphs: v.graphs}
}

// Finish does the rest of the work that a commit would take long over.
func (d *Draft) Finish() {
	d.result = d.Graph()
	d.store.refreshIndexes(d.result)
	for _, n := range changedNodes(d.base, d.result) {
		if int(n) < d.base.NodeCount() && len(d.base.Node(n).Lifespan.Subtract(d.result.Node(n).Lifespan)) > 0 {
			d.shortened = append(d.shortened, n)
		}
	}
}

// ErrOvertaken reports a draft of a graph that more than readings have changed since.
var ErrOvertaken = errors.New("the graph has changed meanwhile")

// Adopt makes a finished draft's change the first of the Tx. The derived Values stay as they
// now are, within the lifespans that the draft gives. The caller must see to it that no stored
// graph or index has changed since the draft began.
func (tx *Tx) Adopt(d *Draft) error {
	current := tx.Graph()
	if !current.SameStructure(d.base) || len(current.columns) != len(d.base.columns) {
		return ErrOvertaken
	}
	for name, c := range current.columns {
		if was := d.base.columns[name]; was == nil || (!c.derived() && c != was) {
			return ErrOvertaken
		}
	}
	tx.Editor, tx.graphs = d.result.Edit(), d.graphs
	tx.edited = d.edited
	for name, c := range current.columns {
		if !c.derived() {
			continue
		}
		tx.columns()[name] = c
		for _, n := range d.shortened {
			lifespan, now := d.result.Node(n).Lifespan, c.timelines.Get(int(n))
			kept := now.Clip(lifespan)
			kept.fed = now.fed && len(lifespan) > 0
			*tx.timeline(n, name) = kept
		}
	}
	return tx.batch.Apply(&d.batch, nil)
}

// AdoptDerived gives an Object the Values of an attribute that a draft derived for it.
func (tx *Tx) AdoptDerived(d *Draft, n NodeID, name string) {
	*tx.timeline(n, name), tx.edited = d.Derived(n, name), true
}

// unshared returns a timeline that can be appended to while the writer appends to the original.
func (t Timeline) unshared() Timeline {
	t.past = slices.Clip(t.past)
	return t
}
