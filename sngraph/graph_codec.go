package sngraph

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/cockroachdb/pebble/v2"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph/internal/cow"
	"github.com/sn-tgraph/sntgraph/sngraph/internal/wire"
)

const spansPerPage = 256

// saveGraph writes the records in which g differs from the graph last saved.
func saveGraph(b *pebble.Batch, prefix key, saved, g *Graph) {
	for from, to := range g.nodes.all.Changed(&saved.nodes.all) {
		var w wire.Writer
		for n := from; n < to; n++ {
			node := g.Node(NodeID(n))
			w.Text(node.ID)
			w.Text(node.Label)
			w.Intervals(node.Lifespan)
		}
		set(b, prefix.kind('n').number(from/cow.ChunkSize), w)
	}
	for _, i := range changedChunks(saved, g) {
		set(b, prefix.kind('e').number(i), g.edges.chunks[i].encode())
	}
	for name := range saved.columns {
		if g.columns[name] == nil {
			remove(b, prefix.kind('a').name(name))
			removeAll(b, prefix.kind('t').name(name))
		}
	}
	for name, c := range g.columns {
		old := saved.Attribute(name).column
		if old == noColumn || !slices.Equal(old.categories, c.categories) {
			var w wire.Writer
			writeTexts(&w, c.categories)
			set(b, prefix.kind('a').name(name), w)
		}
		for from, to := range c.timelines.Changed(&old.timelines) {
			for n := from; n < to; n++ {
				saveTimeline(b, prefix.kind('t').name(name).number(n), old.timelines.Get(n), c.timelines.Get(n))
			}
		}
	}
}

func changedChunks(earlier, g *Graph) (changed []int) {
	for i, c := range g.edges.chunks {
		if i >= len(earlier.edges.chunks) || earlier.edges.chunks[i] != c {
			changed = append(changed, i)
		}
	}
	return changed
}

func (t Timeline) storedAs(other Timeline) bool {
	return t.Len() == other.Len() && t.fed == other.fed && t.agreement(other) == t.Len()
}

func saveTimeline(b *pebble.Batch, prefix key, saved, t Timeline) {
	if t.storedAs(saved) {
		return
	}
	same := t.agreement(saved)
	if t.fed != saved.fed {
		same = 0
	}
	for page := same / spansPerPage; page < max(t.pages(), saved.pages()); page++ {
		if page >= t.pages() {
			remove(b, prefix.number(page))
			continue
		}
		var w wire.Writer
		w.Value(t.fed)
		writeSpans(&w, t, page*spansPerPage, min((page+1)*spansPerPage, t.Len()))
		set(b, prefix.number(page), w)
	}
}

func (t Timeline) pages() int {
	if t.fed && t.Len() == 0 {
		return 1
	}
	return (t.Len() + spansPerPage - 1) / spansPerPage
}

// writeSpans writes each span's interval and the index of its Value, followed
// by the Value itself where that is new.
func writeSpans(w *wire.Writer, t Timeline, from, to int) {
	w.Count(to - from)
	index := map[Value]int{}
	var previous allen.Instant
	for i := from; i < to; i++ {
		s := t.Span(i)
		w.Interval(s.Interval, previous)
		previous = s.End
		if known, seen := index[s.Value]; seen {
			w.Count(known)
			continue
		}
		w.Count(len(index))
		w.Value(s.Value)
		index[s.Value] = len(index)
	}
}

// readSpans appends to a timeline. It uses a known Value in place of an equal one,
// so that all the timelines of an attribute share their few categories.
func readSpans(r *wire.Reader, t *Timeline, known ...Value) {
	count := r.Length()
	if count > 1 {
		t.past = slices.Grow(t.past, count+count/16) // so that the next few Values do not move it
	}
	var values []Value
	var previous allen.Instant
	for range count {
		during, index := r.Interval(previous), r.Count()
		if index == len(values) {
			values = append(values, r.Value())
			if i := slices.Index(known, values[index]); i >= 0 {
				values[index] = known[i]
			}
		}
		if index >= len(values) {
			r.Fail()
			return
		}
		t.push(Span{Interval: during, Value: values[index]})
		previous = during.End
	}
}

func writeTexts(w *wire.Writer, texts []string) {
	w.Count(len(texts))
	for _, text := range texts {
		w.Text(text)
	}
}

func readTexts(r *wire.Reader) (texts []string) {
	for range r.Length() {
		texts = append(texts, r.Text())
	}
	return texts
}

func (c *edgeChunk) encode() []byte {
	var w wire.Writer
	writeTexts(&w, c.types)
	writeTexts(&w, c.names)
	w.Intervals(c.intervals)
	w.Text(c.ids)
	w.Bytes(c.properties)
	w.Count(len(c.heads) - 1)
	for i, head := range c.heads[1:] {
		before := c.heads[i]
		for _, n := range [...]uint32{
			uint32(head.from), uint32(head.to), head.typ,
			head.intervals - before.intervals, head.id - before.id, head.properties - before.properties,
		} {
			w.Count(int(n))
		}
	}
	return w
}

func decodeEdgeChunk(r *wire.Reader) *edgeChunk {
	c := &edgeChunk{types: readTexts(r), names: readTexts(r), intervals: r.Intervals(), ids: r.Text(), properties: slices.Clone(r.Bytes())}
	c.heads = make([]edgeHead, r.Length()+1)
	var head edgeHead
	for i := range c.heads[1:] {
		head.from, head.to, head.typ = NodeID(r.Count()), NodeID(r.Count()), uint32(r.Count())
		head.intervals += uint32(r.Count())
		head.id += uint32(r.Count())
		head.properties += uint32(r.Count())
		c.heads[i+1] = head
		if int(head.typ) >= len(c.types) {
			r.Fail()
		}
	}
	if int(head.intervals) != len(c.intervals) || int(head.id) != len(c.ids) || int(head.properties) != len(c.properties) {
		r.Fail()
	}
	return c
}

// loadGraphs reads every stored graph.
func loadGraphs(db pebble.Reader) (map[string]*Graph, error) {
	editors, categories := map[string]*Editor{MainGraph: NewGraph().Edit()}, map[string][]Value{}
	err := scan(db, graphKeys, func(k, value []byte) error {
		path, r := wire.NewReader(k), wire.NewReader(value)
		name := path.Bytes()
		e := editors[string(name)]
		if e == nil {
			e = NewGraph().Edit()
			editors[string(name)] = e
		}
		e.load(path, r, categories)
		if path.Err() != nil || r.Err() != nil {
			return fmt.Errorf("%w: key %q of a graph", ErrDamaged, k)
		}
		return nil
	})
	graphs := map[string]*Graph{}
	for name, e := range editors {
		graphs[name] = e.Graph()
	}
	return graphs, err
}

// load adds one record to the graph. Key order brings chunks and pages in order.
func (e *Editor) load(path, r *wire.Reader, categories map[string][]Value) {
	number := func() int {
		if b := path.Take(4); b != nil {
			return int(binary.BigEndian.Uint32(b))
		}
		return 0
	}
	switch string(path.Take(1)) {
	case "a":
		name := path.Text()
		e.column(name).categories = readTexts(r)
		for _, category := range e.column(name).categories {
			categories[name] = append(categories[name], category)
		}
	case "e":
		if number()*edgesPerChunk != e.draft.EdgeCount() {
			path.Fail()
		}
		e.draft.edges.chunks = append(e.draft.edges.chunks, decodeEdgeChunk(r))
	case "n":
		if number()*cow.ChunkSize != e.draft.NodeCount() {
			path.Fail()
		}
		for r.More() {
			_, node := e.nodeWithID(r.Text())
			node.Label, node.Lifespan = r.Text(), r.Intervals()
		}
	case "t":
		name, n, page := path.Text(), number(), number()
		if n >= e.draft.NodeCount() {
			path.Fail()
			return
		}
		t := e.timeline(NodeID(n), name)
		if page*spansPerPage != t.Len() {
			path.Fail()
		}
		t.fed = r.Value() == true
		readSpans(r, t, categories[name]...)
	case "": // the record that says an empty graph exists
		*path = wire.Reader{}
	default:
		path.Fail()
	}
}
