// Package pathtest makes the small random graphs on which tests compare searches with brute force.
package pathtest

import (
	"fmt"
	"iter"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths/internal/searchutil"
	"github.com/sn-tgraph/sntgraph/flowpaths/traversal"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Horizon is the instant before which random intervals start.
const Horizon = 60

// Must returns a value, and panics at an error.
func Must[T any](value T, err error) T {
	ok(err)
	return value
}

func ok(err error) {
	if err != nil {
		panic(err)
	}
}

// Between returns the interval from one instant up to another.
func Between(start, end int) allen.Interval {
	return allen.Interval{Start: allen.Instant(start), End: allen.Instant(end)}
}

// Link returns an edge between two of the nodes that [GraphOf] makes.
func Link(from, to int, during allen.Interval) sngraph.EdgeRow {
	return sngraph.EdgeRow{From: fmt.Sprint("n", from), To: fmt.Sprint("n", to), Type: sngraph.FlowsTo, During: during}
}

// RandomInterval is at most so long, and starts before the [Horizon].
func RandomInterval(rng *rand.Rand, longest int) allen.Interval {
	start := rng.IntN(Horizon)
	return Between(start, start+1+rng.IntN(longest))
}

// GraphOf returns a graph of the nodes n0, n1 and so on, which always exist.
func GraphOf(nodes int, edges []sngraph.EdgeRow) *sngraph.Graph {
	e, rows := sngraph.NewGraph().Edit(), make([]sngraph.ObjectRow, nodes)
	for n := range rows {
		rows[n] = sngraph.ObjectRow{ID: fmt.Sprint("n", n), Label: "L", During: allen.Always()}
	}
	ok(e.AddObjects(rows))
	ok(e.AddEdges(edges))
	return e.Graph()
}

// Puzzle is a random small graph with a random question about it.
type Puzzle struct {
	*sngraph.Graph
	traversal.Search
	Direction sngraph.Direction
	Window    allen.Interval
}

// RandomPuzzle makes one whose edges last at most so long, but for a few with an open end.
func RandomPuzzle(rng *rand.Rand, longest int) Puzzle {
	nodes := 3 + rng.IntN(4)
	edges := make([]sngraph.EdgeRow, nodes*(1+rng.IntN(5)))
	for i := range edges {
		edges[i] = Link(rng.IntN(nodes), rng.IntN(nodes), RandomInterval(rng, longest))
		switch rng.IntN(30) {
		case 0:
			edges[i].During.End = allen.Forever
		case 1:
			edges[i].During.Start = allen.Beginning
		}
		if rng.IntN(2) == 0 {
			edges[i].ID, edges[i].Properties = fmt.Sprint(i), []sngraph.Property{{Name: "price", Value: float64(rng.IntN(5)) / 10}}
		}
	}
	some := func() (picked []sngraph.NodeID) {
		for _, n := range rng.Perm(nodes)[:[]int{0, 1, 1, 2}[rng.IntN(4)]] {
			picked = append(picked, sngraph.NodeID(n))
		}
		return picked
	}
	p := Puzzle{Graph: GraphOf(nodes, edges), Window: allen.Always()}
	p.From, p.To = some(), some()
	p.MinHops = []int{0, 1, 1, 1, 2, 3}[rng.IntN(6)]
	p.MaxHops = []int{3, 4, traversal.Unbounded}[rng.IntN(3)]
	p.Direction = sngraph.Direction(rng.IntN(3))
	if rng.IntN(3) > 0 {
		p.Window = RandomInterval(rng, 60)
	}
	return p
}

// Joins reports whether a path has the ends and the length that the search asks for.
func (p Puzzle) Joins(path traversal.Path) bool {
	return len(path.Edges) >= p.MinHops && len(path.Edges) <= p.MaxHops &&
		slices.Contains(searchutil.OrAll(p.Graph, p.From), path.Nodes[0]) && slices.Contains(searchutil.OrAll(p.Graph, p.To), path.Nodes[len(path.Edges)])
}

// Arcs lists the edges that leave a node, without the graph's index.
func (p Puzzle) Arcs(n sngraph.NodeID) (arcs []sngraph.Arc) {
	for id, e := range p.Edges() {
		if e.From == n && p.Direction != sngraph.Backward {
			arcs = append(arcs, sngraph.Arc{Edge: id, Node: e.To})
		} else if e.To == n && p.Direction != sngraph.Forward {
			arcs = append(arcs, sngraph.Arc{Edge: id, Node: e.From})
		}
	}
	return arcs
}

// Collect lists what a search finds, and panics at an error.
func Collect[T any](found iter.Seq2[T, error]) (all []T) {
	for item, err := range found {
		all = append(all, Must(item, err))
	}
	return all
}

// ExpectSame compares two lists in any order, and returns their length.
func ExpectSame[T any](t *testing.T, what string, got, want []T, key func(T) string) int {
	t.Helper()
	keys := func(items []T) (keys []string) {
		for _, item := range items {
			keys = append(keys, key(item))
		}
		slices.Sort(keys)
		return keys
	}
	if !slices.Equal(keys(got), keys(want)) {
		t.Fatalf("%s:\n got %v\nwant %v", what, keys(got), keys(want))
	}
	return len(want)
}
