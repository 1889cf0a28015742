package sngraph

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/sn-tgraph/sntgraph/allen"
)

// indexTest is a store of Objects n0, n1 and so on, which always exist.
type indexTest struct {
	*testing.T
	*Store
}

func newIndexTest(t *testing.T, nodes, limit int) indexTest {
	s, err := Open("data", Options{FS: vfs.NewMem(), IndexBytes: limit})
	it := indexTest{t, s}
	it.check(err)
	t.Cleanup(func() { it.check(s.Close()) })
	var rows []ObjectRow
	for n := range nodes {
		rows = append(rows, ObjectRow{ID: fmt.Sprint("n", n), Label: "N", During: allen.Always()})
	}
	it.change(func(tx *Tx) { it.check(tx.AddObjects(rows)) })
	return it
}

func (t indexTest) check(err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (t indexTest) change(edit func(*Tx)) *Graph {
	tx := t.Begin()
	edit(tx)
	t.check(tx.Commit())
	return t.Begin().Graph()
}

func indexedEdge(from, to int, id string, start, end int) EdgeRow {
	return EdgeRow{From: fmt.Sprint("n", from), To: fmt.Sprint("n", to), Type: "E", ID: id, During: allen.Interval{Start: allen.Instant(start), End: allen.Instant(end)}}
}

// everyPath lists what an index should hold from the end of a route.
func everyPath(g *Graph, d IndexDefinition, route []NodeID, times allen.Set) (paths []string) {
	for _, arc := range g.Adjacency(d.Direction, d.Type).Of(route[len(route)-1]) {
		if together := times.Intersect(g.EdgeLifespan(arc.Edge)); len(route) <= d.Length && together.Intersects(d.Window) && !slices.Contains(route, arc.Node) {
			longer := everyPath(g, d, append(slices.Clip(route), arc.Node), together)
			paths = append(append(paths, fmt.Sprint(arc, len(longer), flatten(together))), longer...)
		}
	}
	return paths
}

func flatten(times allen.Set) (ends []int64) {
	for _, i := range times {
		ends = append(ends, int64(i.Start), int64(i.End))
	}
	return ends
}

func TestAnIndexKeepsEveryPathOfEachSnapshot(t *testing.T) {
	const nodes = 9
	compared := 0
	for seed := range uint64(24) {
		rng, s := rand.New(rand.NewPCG(seed, 0)), newIndexTest(t, nodes, 0)
		d := IndexDefinition{Name: "i", Type: "E", Direction: Direction(seed % 3), Length: 1 + int(seed%4), Window: allen.Always()}
		if seed >= 12 {
			d.Window = allen.Interval{Start: 8, End: 12}
		}
		var snapshots []*Graph
		for step := range 50 {
			snapshots = append(snapshots, s.change(func(tx *Tx) {
				for range 1 + rng.IntN(4) {
					start := rng.IntN(20)
					row := indexedEdge(rng.IntN(nodes), rng.IntN(nodes), "", start, start+1+rng.IntN(10))
					if edges := tx.Graph().EdgeCount(); edges > 0 && rng.IntN(2) == 0 {
						tx.RemoveEdges([]EdgeID{EdgeID(rng.IntN(edges))}, []allen.Interval{row.During, row.During, allen.Always()}[rng.IntN(3)])
					} else {
						s.check(tx.AddEdges([]EdgeRow{row}))
					}
					if step == int(seed%5) && len(tx.draft.indexes) == 0 { // among other edits
						_, err := tx.CreateIndex(d)
						s.check(err)
					}
				}
			}))
		}
		for step, g := range snapshots[seed%5:] {
			ix, total := g.PathIndexes()[0], 0
			for n := range NodeID(nodes) {
				var held []string
				for tree, i := ix.From(n), 0; i < tree.Len(); i++ {
					arc, next := tree.Path(i)
					held = append(held, fmt.Sprint(arc, next-i-1, flatten(tree.Times(i))))
				}
				if want := everyPath(g, d, []NodeID{n}, allen.Set{allen.Always()}); !slices.Equal(held, want) {
					t.Fatalf("seed %d, step %d, from %d:\n%v\nwant\n%v", seed, step, n, held, want)
				}
				total += len(held)
			}
			compared += total
			if ix.Paths != total {
				t.Fatalf("seed %d, step %d: it counts %d paths of %d", seed, step, ix.Paths, total)
			}
		}
	}
	if compared < 20_000 {
		t.Errorf("only %d paths were compared", compared)
	}
}

func TestAChangeSharesThePathsThatCannotReachIt(t *testing.T) {
	const nodes = 3 * edgesPerChunk
	s := newIndexTest(t, nodes, 0)
	before := s.change(func(tx *Tx) {
		var chain []EdgeRow
		for n := range nodes - 1 {
			chain = append(chain, indexedEdge(n, n+1, "", 0, 10))
		}
		s.check(tx.AddEdges(chain))
		_, err := tx.CreateIndex(IndexDefinition{Name: "i", Type: "E", Length: 3, Window: allen.Always()})
		s.check(err)
	}).PathIndexes()[0]
	if s.change(func(tx *Tx) { tx.Put("table", "key", nil) }).PathIndexes()[0] != before {
		t.Error("a commit that changed no edge made a new index")
	}
	after := s.change(func(tx *Tx) {
		tx.RemoveEdges([]EdgeID{2000}, allen.Since(5))
		if len(tx.Graph().PathIndexes()) > 0 {
			t.Error("an edited graph offers an index of the edges it had")
		}
	}).PathIndexes()[0]
	var rebuilt []NodeID
	for n := range NodeID(nodes - 1) {
		if &before.From(n).branches[0] != &after.From(n).branches[0] {
			rebuilt = append(rebuilt, n)
		}
	}
	if !slices.Equal(rebuilt, []NodeID{1998, 1999, 2000}) {
		t.Errorf("the paths from %v were made again", rebuilt)
	}
}

func TestAnIndexOfDeadEndsIsRefusedBeforeItTakesLong(t *testing.T) {
	s := newIndexTest(t, 3, 1<<20)
	var rows []EdgeRow
	for i := range 2000 {
		rows = append(rows, indexedEdge(i%2, i%2+1, fmt.Sprint(i), i, i+1))
	}
	tx := s.Begin()
	s.check(tx.AddEdges(rows))
	if _, err := tx.CreateIndex(IndexDefinition{Name: "i", Type: "E", Length: 2, Window: allen.Always()}); !errors.Is(err, ErrIndexTooLarge) {
		t.Errorf("got %v", err)
	}
}
