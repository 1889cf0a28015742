package sngraph

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph/internal/cow"
	"github.com/sn-tgraph/sntgraph/sngraph/internal/wire"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
)

// ErrIndexTooLarge is the error of a path index that would pass [Options.IndexBytes].
var ErrIndexTooLarge = errors.New("the index is too large")

// IndexDefinition says which continuous paths an index holds: those with no node
// twice whose edges all exist at some instant of the window.
type IndexDefinition struct {
	Name      string
	Type      string // of the edges
	Direction Direction
	Window    allen.Interval
	Length    int  // of the longest paths held
	Pairs     bool // the Length is 2, and longer paths are joined from those
}

// PathIndex holds the continuous paths of one snapshot, by their first Object.
// It never changes: a commit makes the next one, which shares what it can.
type PathIndex struct {
	IndexDefinition
	Paths, Bytes int
	Starts       int // the Objects that have paths
	// Err says why the index holds nothing and must not be used. It outgrew its
	// limit, which is no reason to refuse a change to the graph.
	Err error

	edges *edgeSet // that it is true of
	nodes cow.Array[indexedNode]
}

// From returns the paths that start at an Object.
func (ix *PathIndex) From(n NodeID) *PathTree {
	if node := ix.nodes.Peek(int(n)); node != nil {
		return &node.paths
	}
	return new(PathTree)
}

// PathIndexes returns the graph's indexes by name. They are brought up to date
// by [Tx.Commit], so a graph whose edges were edited since has none.
func (g *Graph) PathIndexes() []*PathIndex {
	return slices.DeleteFunc(slices.Clone(g.indexes), func(ix *PathIndex) bool { return ix.edges != g.edges })
}

func (d IndexDefinition) check() error {
	switch {
	case d.Name == "" || d.Type == "":
		return errors.New("an index needs a name and an edge type")
	case d.Length < 1 || (d.Pairs && d.Length != 2):
		return fmt.Errorf("this index cannot have a length of %d", d.Length)
	case d.Window.Empty():
		return errors.New("the window of an index must end after it starts")
	case d.Direction < Forward || d.Direction > Backward:
		return fmt.Errorf("%d is not a direction", d.Direction)
	}
	return nil
}

func (g *Graph) findIndex(name string) (place int, found bool) {
	return slices.BinarySearchFunc(g.indexes, name, func(ix *PathIndex, name string) int { return strings.Compare(ix.Name, name) })
}

// CreateIndex builds a path index of the main graph, which every later commit keeps current.
func (tx *Tx) CreateIndex(d IndexDefinition) (*PathIndex, error) {
	if err := d.check(); err != nil {
		return nil, err
	}
	g := tx.Graph()
	if _, taken := g.findIndex(d.Name); taken {
		return nil, fmt.Errorf("there is already an index named %q", d.Name)
	}
	ix := emptyIndex(d).following(g, tx.store.options.IndexBytes-bytesOf(g.indexes))
	if ix.Err != nil {
		return nil, ix.Err
	}
	tx.addIndex(ix)
	return ix, nil
}

func (tx *Tx) addIndex(ix *PathIndex) {
	place, _ := tx.draft.findIndex(ix.Name)
	tx.draft.indexes = slices.Insert(slices.Clone(tx.draft.indexes), place, ix)
	set(&tx.batch, indexKeys.text(ix.Name), ix.encode())
}

// DropIndex removes a path index.
func (tx *Tx) DropIndex(name string) error {
	place, found := tx.draft.findIndex(name)
	if !found {
		var names []string
		for _, ix := range tx.draft.indexes {
			names = append(names, ix.Name)
		}
		return fmt.Errorf("there is no index named %q%s", name, suggest.Hint(name, names))
	}
	tx.draft.indexes = slices.Delete(slices.Clone(tx.draft.indexes), place, place+1)
	remove(&tx.batch, indexKeys.text(name))
	return nil
}

func emptyIndex(d IndexDefinition) *PathIndex {
	return &PathIndex{IndexDefinition: d, edges: new(edgeSet)}
}

func bytesOf(indexes []*PathIndex) (bytes int) {
	for _, ix := range indexes {
		bytes += ix.Bytes
	}
	return bytes
}

// refreshIndexes makes the indexes of a graph that is not yet shared true of its edges.
func (s *Store) refreshIndexes(g *Graph) {
	stale := func(ix *PathIndex) bool { return ix.edges != g.edges }
	if !slices.ContainsFunc(g.indexes, stale) {
		return
	}
	g.indexes = slices.Clone(g.indexes)
	for i, old := range g.indexes {
		g.indexes[i] = old.following(g, s.options.IndexBytes-bytesOf(g.indexes)+old.Bytes)
		if err := g.indexes[i].Err; err != nil && old.Err == nil {
			s.options.Logger.Warn("queries will do without a path index", "index", old.Name, "error", err)
		}
	}
}

func (d IndexDefinition) encode() []byte {
	var w wire.Writer
	w.Text(d.Type)
	w.Count(int(d.Direction))
	w.Interval(d.Window, 0)
	w.Count(d.Length)
	w.Value(d.Pairs)
	return w
}

func decodeIndexDefinition(name string, encoded []byte) (IndexDefinition, error) {
	r := wire.NewReader(encoded)
	d := IndexDefinition{Name: name, Type: r.Text(), Direction: Direction(r.Count()), Window: r.Interval(0), Length: r.Count(), Pairs: r.Value() == true}
	if r.Err() != nil || d.check() != nil {
		return d, fmt.Errorf("%w: the definition of the index %q", ErrDamaged, name)
	}
	return d, nil
}

// loadIndexes builds the indexes again. Only their definitions are stored, so
// their paths cost a commit no writing and cannot disagree with the edges.
func (s *Store) loadIndexes() error {
	g := s.current.graphs[MainGraph]
	err := scan(s.db, indexKeys, func(name, value []byte) error {
		d, err := decodeIndexDefinition(string(name), value)
		if err != nil {
			return err
		}
		g.indexes = append(g.indexes, emptyIndex(d))
		return nil
	})
	s.refreshIndexes(g)
	return err
}
