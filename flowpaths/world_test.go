package flowpaths

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths/internal/pathtest"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

func must[T any](value T, err error) T {
	ok(err)
	return value
}

func ok(err error) {
	if err != nil {
		panic(err)
	}
}

var categories = []string{"Low", "Mid", "High"}

// world is a network whose Values of the variable v a test sets directly.
type world struct{ *sngraph.Tx }

func openStore(t testing.TB) *sngraph.Store {
	store := must(sngraph.Open("data", sngraph.Options{FS: vfs.NewMem()}))
	t.Cleanup(func() { ok(store.Close()) })
	return store
}

func newWorld(store *sngraph.Store, nodes int) world {
	w, rows := world{store.Begin()}, make([]sngraph.ObjectRow, nodes)
	for n := range rows {
		rows[n] = sngraph.ObjectRow{ID: fmt.Sprint("n", n), Label: sngraph.SegmentLabel, During: allen.Always()}
	}
	ok(w.AddObjects(rows))
	ok(w.Declare("v", categories))
	return w
}

func (w world) set(n int, during allen.Interval, value sngraph.Value) {
	w.Derive(sngraph.NodeID(n), "v", during, []sngraph.Span{{Interval: during, Value: value}})
}

const horizon = pathtest.Horizon // of random worlds

var between, link, randomInterval = pathtest.Between, pathtest.Link, pathtest.RandomInterval

// randomWorld has plain segments, dead spells, confluences, passing links and
// sometimes cycles.
func randomWorld(store *sngraph.Store, rng *rand.Rand) world {
	nodes, cyclic := 3+rng.IntN(6), rng.IntN(3) == 0
	w := newWorld(store, nodes)
	var links []sngraph.EdgeRow
	for range nodes + rng.IntN(nodes) {
		from, to, during := rng.IntN(nodes), rng.IntN(nodes), allen.Always()
		if !cyclic {
			from = rng.IntN(nodes - 1)
			to = min(from+1+rng.IntN(3)/2, nodes-1)
		}
		if rng.IntN(5) == 0 {
			during = randomInterval(rng, 30)
		}
		links = append(links, link(from, to, during))
	}
	ok(w.AddEdges(links))
	for n := range nodes {
		if rng.IntN(4) > 0 {
			w.set(n, between(0, horizon), "Low")
		}
	}
	for range rng.IntN(8 * nodes) {
		w.disturb(rng)
	}
	return w
}

func (w world) disturb(rng *rand.Rand) {
	w.set(rng.IntN(w.Graph().NodeCount()), randomInterval(rng, 12), []sngraph.Value{nil, "Low", "Mid", "High", "High"}[rng.IntN(5)])
}

func randomMotif(rng *rand.Rand) Motif {
	m := Motif{
		Kind: Kind(kinds[rng.IntN(len(kinds))]), Variable: "v", Op: []string{"=", ">=", ">", "<>"}[rng.IntN(4)], Value: categories[1+rng.IntN(2)],
		Direction: []sngraph.Direction{sngraph.Forward, sngraph.Forward, sngraph.Backward, sngraph.Both}[rng.IntN(4)],
		Skip:      rng.IntN(5) / 2, Pick: []Pick{"", "", PickFirst, PickAll}[rng.IntN(4)],
	}
	for m.Kind == Allen && (len(m.Relations) == 0 || rng.IntN(5) > 0) {
		m.Relations = append(m.Relations, allen.Relation(rng.IntN(13)))
	}
	if rng.IntN(5) == 0 {
		m.For = allen.Duration(rng.IntN(8))
	}
	if rng.IntN(2) == 0 {
		m.MaxDelay = new(allen.Duration(3 + rng.IntN(12)))
	}
	if rng.IntN(2) == 0 {
		m.MinDelay = new(allen.Duration(3 - rng.IntN(10)))
	}
	return m
}

// brute follows the definitions word for word, with no regard for speed.
type brute struct {
	g *sngraph.Graph
	m Motif
}

func (b brute) steps() (steps []Step) {
	wanted := slices.Index(categories, b.m.Value.(string))
	for n := range b.g.Nodes() {
		var matching []allen.Interval
		for s := range b.g.Attribute("v").Of(n).All() {
			rank := slices.Index(categories, s.Value.(string))
			if map[string]bool{"=": rank == wanted, ">=": rank >= wanted, ">": rank > wanted, "<>": rank != wanted}[b.m.Op] {
				matching = append(matching, s.Interval)
			}
		}
		for _, episode := range allen.NewSet(matching...) {
			end := episode.End
			if end == allen.Forever {
				end = max(b.g.Now(), episode.Start)
			}
			if end.Sub(episode.Start) >= b.m.For && (b.m.Window.Empty() || episode.Intersects(b.m.Window)) {
				steps = append(steps, Step{n, episode})
			}
		}
	}
	return steps
}

func (b brute) qualifies(i, j allen.Interval) bool {
	delay := allen.Duration(j.Start - i.Start)
	if (b.m.MaxDelay != nil && max(delay, -delay) > *b.m.MaxDelay) || (b.m.MinDelay != nil && delay < *b.m.MinDelay) {
		return false
	}
	switch b.m.Kind {
	case Consecutive:
		return i.End <= j.Start
	case Flow:
		return b.m.MinDelay != nil || i.Start < j.Start
	case Allen:
		return slices.Contains(b.m.Relations, allen.Relate(i, j))
	}
	return i.Intersects(j)
}

func (b brute) links() map[Step][]Step {
	links, steps := map[Step][]Step{}, b.steps()
	first := b.m.Pick == PickFirst || (b.m.Pick == "" && (b.m.Kind == Flow || b.m.Kind == Consecutive))
	for _, s := range steps {
		var walk func(route []sngraph.NodeID, skips int)
		walk = func(route []sngraph.NodeID, skips int) {
			for _, edge := range b.g.Edges() {
				for direction, ends := range map[sngraph.Direction][2]sngraph.NodeID{sngraph.Forward: {edge.From, edge.To}, sngraph.Backward: {edge.To, edge.From}} {
					n := ends[1]
					if direction == b.m.Direction.Reverse() || ends[0] != route[len(route)-1] || slices.Contains(route, n) || !edge.Lifespan.Intersects(s.Episode) {
						continue
					}
					following := slices.DeleteFunc(slices.Clone(steps), func(j Step) bool { return j.Node != n || !b.qualifies(s.Episode, j.Episode) })
					for k, j := range following {
						if (k == 0 || !first) && !slices.Contains(links[s], j) {
							links[s] = append(links[s], j)
						}
					}
					cost := min(b.g.Attribute("v").Of(n).Clip(allen.Set{s.Episode}).Len(), 1)
					if len(following) == 0 && skips+cost <= b.m.Skip {
						walk(append(slices.Clip(route), n), skips+cost)
					}
				}
			}
		}
		walk([]sngraph.NodeID{s.Node}, 0)
	}
	return links
}

// paths returns every path, or nothing if there are too many to compare.
func (b brute) paths() (paths []SensorPath, complete bool) {
	links := b.links()
	for _, s := range b.steps() {
		paths = append(paths, SensorPath{[]Step{s}, s.Episode})
	}
	for i := 0; i < len(paths); i++ {
		if len(paths) > 3000 {
			return nil, false
		}
		p := paths[i]
		for _, next := range links[p.Steps[len(p.Steps)-1]] {
			interval := p.Interval.Hull(next.Episode)
			if b.m.Kind == Continuous {
				interval = p.Interval.Intersect(next.Episode)
			}
			if !interval.Empty() && !slices.ContainsFunc(p.Steps, func(s Step) bool { return s.Node == next.Node }) {
				paths = append(paths, SensorPath{append(slices.Clip(p.Steps), next), interval})
			}
		}
	}
	return paths, true
}
