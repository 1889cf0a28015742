package sngraph

import (
	"errors"
	"maps"
	"slices"

	"github.com/sn-tgraph/sntgraph/sngraph/internal/wire"
)

// A draft travels to the other stores of a cluster as its difference from the graphs that it began with.
//
//	draft       | nodes before | edges before | edited | difference of main | stored graphs | dropped indexes | new indexes |
//	stored      | name | whether it exists | difference from an empty graph, if so |
//	difference  | nodes | chunks of edges | attributes |
//
// Each list starts with its length. The main graph's derived Values are left out, since [Tx.Adopt] keeps the store's own.

// ErrUnfitDraft reports an encoded draft that is damaged, or was made on other graphs.
var ErrUnfitDraft = errors.New("the result of a statement does not fit this store's graph")

// Encode returns a finished draft in the form that [Store.DecodeDraft] reads.
func (d *Draft) Encode() []byte {
	var w wire.Writer
	w.Count(d.base.NodeCount())
	w.Count(d.base.EdgeCount())
	w.Value(d.edited)
	writeDifference(&w, d.base, d.result, false)

	either := maps.Clone(d.baseGraphs)
	maps.Copy(either, d.graphs)
	maps.DeleteFunc(either, func(name string, _ *Graph) bool { return d.graphs[name] == d.baseGraphs[name] })
	w.Count(len(either))
	for name := range either {
		g := d.graphs[name]
		w.Text(name)
		w.Value(g != nil)
		if g != nil {
			writeDifference(&w, NewGraph(), g, true)
		}
	}

	for _, list := range [][]IndexDefinition{indexesOnlyIn(d.base, d.result), indexesOnlyIn(d.result, d.base)} {
		w.Count(len(list))
		for _, definition := range list {
			w.Text(definition.Name)
			w.Bytes(definition.encode())
		}
	}
	return w
}

// DecodeDraft makes a finished draft again, on a view whose graphs differ by nothing
// but readings from those that it was made on. It builds the indexes that the draft needs.
func (s *Store) DecodeDraft(v *View, encoded []byte) (*Draft, error) {
	return s.Draft(v).decode(encoded)
}

// AdoptEncoded is [Store.DecodeDraft] and [Tx.Adopt] in the writer itself.
func (tx *Tx) AdoptEncoded(encoded []byte) error {
	d, err := tx.store.Draft(&View{Readings: tx.Readings, graphs: tx.graphs}).decode(encoded)
	if err != nil {
		return err
	}
	return tx.Adopt(d)
}

func (d *Draft) decode(encoded []byte) (*Draft, error) {
	r := wire.NewReader(encoded)
	if r.Count() != d.base.NodeCount() || r.Count() != d.base.EdgeCount() {
		return nil, ErrUnfitDraft
	}
	edited := r.Value() == true
	d.readDifference(r)
	d.edited = edited

	for range r.Length() {
		name := r.Text()
		var g *Graph
		if r.Value() == true {
			e := NewGraph().Edit()
			e.readDifference(r)
			g = e.Graph()
		}
		if d.PutGraph(name, g) != nil {
			r.Fail()
		}
	}

	for range r.Length() {
		name, _ := r.Text(), r.Bytes()
		if d.DropIndex(name) != nil {
			r.Fail()
		}
	}
	for range r.Length() {
		definition, err := decodeIndexDefinition(r.Text(), r.Bytes())
		if err != nil {
			return nil, ErrUnfitDraft
		}
		// Finish builds it. One that is too large here is done without, as after any change.
		d.addIndex(emptyIndex(definition))
	}
	if r.Err() != nil {
		return nil, ErrUnfitDraft
	}
	d.Finish()
	return d, nil
}

func indexesOnlyIn(g, other *Graph) (definitions []IndexDefinition) {
	for _, ix := range g.indexes {
		place, found := other.findIndex(ix.Name)
		if !found || other.indexes[place].IndexDefinition != ix.IndexDefinition {
			definitions = append(definitions, ix.IndexDefinition)
		}
	}
	return definitions
}

// changedNodes lists, in order, the Objects of g that are new or differ from those of an earlier snapshot.
func changedNodes(earlier, g *Graph) (changed []NodeID) {
	for from, to := range g.nodes.all.Changed(&earlier.nodes.all) {
		for n := NodeID(from); n < NodeID(to); n++ {
			if int(n) >= earlier.NodeCount() || !sameNode(earlier.Node(n), g.Node(n)) {
				changed = append(changed, n)
			}
		}
	}
	return changed
}

func sameNode(a, b Node) bool { return a.Label == b.Label && slices.Equal(a.Lifespan, b.Lifespan) }

func writeDifference(w *wire.Writer, earlier, g *Graph, withDerived bool) {
	nodes := changedNodes(earlier, g)
	w.Count(len(nodes))
	for _, n := range nodes {
		node := g.Node(n)
		w.Count(int(n))
		w.Text(node.ID)
		w.Text(node.Label)
		w.Intervals(node.Lifespan)
	}

	chunks := changedChunks(earlier, g)
	w.Count(len(chunks))
	for _, i := range chunks {
		w.Count(i)
		w.Bytes(g.edges.chunks[i].encode())
	}

	columns := maps.Clone(g.columns)
	maps.DeleteFunc(columns, func(name string, c *column) bool { return c == earlier.columns[name] || (c.derived() && !withDerived) })
	w.Count(len(columns))
	for name, c := range columns {
		w.Text(name)
		writeTexts(w, c.categories)
		writeTimelines(w, earlier.Attribute(name).column, c)
	}
}

func writeTimelines(w *wire.Writer, earlier, c *column) {
	var changed []int
	for from, to := range c.timelines.Changed(&earlier.timelines) {
		for n := from; n < to; n++ {
			if !c.timelines.Get(n).storedAs(earlier.timelines.Get(n)) {
				changed = append(changed, n)
			}
		}
	}
	w.Count(len(changed))
	for _, n := range changed {
		t := c.timelines.Get(n)
		w.Count(n)
		w.Value(t.fed)
		writeSpans(w, t, 0, t.Len())
	}
}

func (e *Editor) readDifference(r *wire.Reader) {
	for range r.Length() {
		want := NodeID(r.Count())
		n, node := e.nodeWithID(r.Text())
		node.Label, node.Lifespan = r.Text(), r.Intervals()
		if n != want {
			r.Fail()
		}
	}

	for range r.Length() {
		i, encoded := r.Count(), wire.NewReader(r.Bytes())
		chunk := decodeEdgeChunk(encoded)
		if encoded.Err() != nil || i > len(e.draft.edges.chunks) {
			r.Fail()
			return
		}
		e.setChunk(i, chunk)
	}

	for range r.Length() {
		name := r.Text()
		e.column(name).categories = readTexts(r)
		for range r.Length() {
			n := r.Count()
			if n >= e.draft.NodeCount() {
				r.Fail()
				return
			}
			t := Timeline{fed: r.Value() == true}
			readSpans(r, &t)
			*e.timeline(NodeID(n), name) = t
		}
	}
}
