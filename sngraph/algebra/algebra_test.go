package algebra

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Random graphs change only from instant 0 to horizon.
const horizon = 24

func randomSet(rng *rand.Rand) allen.Set {
	var intervals []allen.Interval
	for range 1 + rng.IntN(3) {
		start := allen.Instant(rng.IntN(horizon))
		during := allen.Interval{Start: start, End: min(start+1+allen.Instant(rng.IntN(14)), horizon)}
		switch rng.IntN(10) {
		case 0:
			during.Start = allen.Beginning
		case 1:
			during.End = allen.Forever
		}
		intervals = append(intervals, during)
	}
	return allen.NewSet(intervals...)
}

func randomHistory(rng *rand.Rand) []sngraph.History {
	var t sngraph.Timeline
	for range rng.IntN(4) {
		t = t.Overwrite(randomSet(rng), float64(rng.IntN(4)))
	}
	return []sngraph.History{{Name: "x", Timeline: t}}
}

func randomGraph(rng *rand.Rand) *sngraph.Graph {
	b := sngraph.NewBuilder()
	for _, i := range rng.Perm(6)[:5] {
		must(b.AddNode(sngraph.Node{ID: strconv.Itoa(i), Label: "N", Lifespan: randomSet(rng)}, randomHistory(rng)))
	}
	for _, i := range rng.Perm(50)[:25] {
		edge := sngraph.Edge{From: sngraph.NodeID(i % 5), To: sngraph.NodeID(i / 10), Type: "E", ID: strconv.Itoa(i / 5 % 2), Lifespan: randomSet(rng)}
		must(0, b.AddEdge(edge, randomHistory(rng)))
	}
	return b.Graph()
}

// thing is an Object, with only from set, or an edge.
type thing struct{ from, to, id string }

// snapshot holds the x of each thing that exists.
type snapshot map[thing]sngraph.Value

func snap(g *sngraph.Graph, t allen.Instant) snapshot {
	s := snapshot{}
	for n, node := range g.Nodes() {
		if node.Lifespan.Contains(t) {
			s[thing{from: node.ID}] = g.Attribute("x").Of(n).At(t)
		}
	}
	for e, edge := range g.Edges() {
		if edge.Lifespan.Contains(t) {
			s[thing{g.Node(edge.From).ID, g.Node(edge.To).ID, edge.ID}] = g.Property(e, "x").At(t)
		}
	}
	return s
}

func (s snapshot) has(k thing) bool { _, found := s[k]; return found }

func (s snapshot) withoutLooseEdges() snapshot {
	maps.DeleteFunc(s, func(k thing, _ sngraph.Value) bool {
		return k.to != "" && (!s.has(thing{from: k.from}) || !s.has(thing{from: k.to}))
	})
	return s
}

func plus(a, b sngraph.Value) sngraph.Value {
	if a == nil {
		return b
	} else if b == nil {
		return a
	}
	return a.(float64) + b.(float64)
}

// agree checks a result at every instant against what is computed from snapshots alone.
func agree(t *testing.T, name string, g *sngraph.Graph, want func(allen.Instant, snapshot)) {
	t.Helper()
	if err := g.Check(); err != nil {
		t.Fatalf("%s: %v", name, err)
	}
	for at := allen.Instant(-8); at < horizon+8; at++ {
		s := snapshot{}
		want(at, s)
		if !maps.Equal(snap(g, at), s.withoutLooseEdges()) {
			t.Fatalf("%s at %d:\n got %v\nwant %v", name, at, snap(g, at), s)
		}
	}
}

func TestSnapshotReducibility(t *testing.T) {
	ctx := t.Context()
	for seed := range uint64(150) {
		rng := rand.New(rand.NewPCG(seed, 0))
		g, h, period := randomGraph(rng), randomGraph(rng), randomSet(rng)[0]
		// each builds the expected snapshot from each thing in that of g.
		each := func(name string, result *sngraph.Graph, f func(at allen.Instant, k thing, x sngraph.Value, s snapshot)) {
			agree(t, fmt.Sprint(name, " ", seed), result, func(at allen.Instant, s snapshot) {
				before := snap(g, at)
				for _, edges := range []bool{false, true} {
					for k, x := range before {
						if (k.to != "") == edges {
							f(at, k, x, s)
						}
					}
				}
			})
		}
		each("trim", must(Trim(ctx, g, period)), func(at allen.Instant, k thing, x sngraph.Value, s snapshot) {
			if period.Contains(at) {
				s[k] = x
			}
		})
		isOne := func(s State) []sngraph.Property { return []sngraph.Property{{Name: "x", Value: s.Get("x") == 1.0}} }
		mapped := must(MapNodes(ctx, g, func(_ sngraph.NodeID, s State) []sngraph.Property { return isOne(s) }))
		mapped = must(MapEdges(ctx, mapped, func(_ sngraph.EdgeID, s State) []sngraph.Property { return isOne(s) }))
		each("map", mapped, func(_ allen.Instant, k thing, x sngraph.Value, s snapshot) { s[k] = x == 1.0 })
		each("nodes where", must(Subgraph(ctx, g, NodesWhere(g, func(_ sngraph.NodeID, s State) bool { return s.Get("x") != 1.0 }))),
			func(_ allen.Instant, k thing, x sngraph.Value, s snapshot) {
				if k.to == "" && x != 1.0 {
					s[k] = x
				}
			})
		each("edges where", must(Subgraph(ctx, g, EdgesWhere(g, func(_ sngraph.EdgeID, s State) bool { return s.Get("x") == nil }))),
			func(at allen.Instant, k thing, x sngraph.Value, s snapshot) {
				if from, to := (thing{from: k.from}), (thing{from: k.to}); k.to != "" && x == nil {
					s[k], s[from], s[to] = x, snap(g, at)[from], snap(g, at)[to]
				}
			})

		adding := Resolvers{Default: Sum}
		agree(t, "union", must(Union(ctx, g, h, adding)), func(at allen.Instant, s snapshot) {
			maps.Copy(s, snap(g, at))
			for k, x := range snap(h, at) {
				s[k] = plus(s[k], x)
			}
		})
		each("intersection", must(Intersection(ctx, g, h, adding)), func(at allen.Instant, k thing, x sngraph.Value, s snapshot) {
			if other, found := snap(h, at)[k]; found {
				s[k] = plus(x, other)
			}
		})
		each("difference", must(Difference(ctx, g, h)), func(at allen.Instant, k thing, x sngraph.Value, s snapshot) {
			if !snap(h, at).has(k) {
				s[k] = x
			}
		})

		degrees, reversed := NewGroups[sngraph.NodeID](ctx, Count("x")), NewGroups[EdgeKey](ctx, Fold{Name: "x", Resolve: Sum})
		for e, edge := range g.Edges() {
			for during, properties := range sngraph.States(edge.Lifespan, g.Properties(e)) {
				must(degrees.Add(edge.To, during, true))
				must(reversed.Add(EdgeKey{From: edge.To, To: edge.From, Type: "E"}, during, State{during, properties}.Get("x")))
			}
		}
		agree(t, "aggregate", must(Aggregate(ctx, g, degrees)), func(at allen.Instant, s snapshot) {
			degree := snapshot{}
			for k, x := range snap(g, at) {
				s[k] = x
				if k.to != "" {
					degree[thing{from: k.to}] = plus(degree[thing{from: k.to}], 1.0)
				}
			}
			maps.Copy(s, degree)
		})
		each("create edges", must(CreateEdges(ctx, g, reversed)), func(_ allen.Instant, k thing, x sngraph.Value, s snapshot) {
			if k.to != "" {
				k = thing{from: k.to, to: k.from}
			}
			s[k] = plus(s[k], x)
		})
	}
}

func TestWindowsAgainstCountingInstants(t *testing.T) {
	for seed := range uint64(100) {
		rng := rand.New(rand.NewPCG(seed, 1))
		g, size := randomGraph(rng), allen.Instant(1+rng.IntN(7))
		quantifier := []Quantifier{All, Most, AtLeast(0.25), Exists}[seed%4]
		zoom := Zoom{quantifier, []Reduction{{"x", "x", Last}}}
		agree(t, fmt.Sprint("window ", seed), must(Window(t.Context(), g, Every(allen.Duration(size)), allen.Forever, zoom, zoom)), func(at allen.Instant, s snapshot) {
			start, instants := (at+100*size)/size*size-100*size, map[thing]float64{}
			for i := range size {
				for k, x := range snap(g, start+i) {
					instants[k]++
					if x != nil || !s.has(k) {
						s[k] = x
					}
				}
			}
			maps.DeleteFunc(s, func(k thing, _ sngraph.Value) bool { return !quantifier(instants[k] / float64(size)) })
		})
	}
}

func TestCalendarWindowsTileTime(t *testing.T) {
	for _, name := range []string{"UTC", "America/Sao_Paulo", "Pacific/Apia", "Europe/Berlin"} {
		zone := must(time.LoadLocation(name))
		for i, windows := range []Windows{Days(1, zone), Days(7, zone), Months(3, zone)} {
			for w := windows(allen.At(time.Date(1968, 1, 1, 0, 0, 0, 0, zone))); w.End.Time().Year() < 2020; w = windows(w.End) {
				start := w.End.Time().In(zone)
				aligned := []bool{true, start.Weekday() == time.Monday, start.Day() == 1 && start.Month()%3 == 1}[i]
				if !aligned || windows(w.End).Start != w.End || windows(w.End-1) != w || start.Day() == (w.End-1).Time().In(zone).Day() {
					t.Fatalf("%s: %s is followed by %s", name, w, windows(w.End))
				}
			}
		}
	}
}

func TestJourneysAgainstSpreadingInstantByInstant(t *testing.T) {
	for seed := range uint64(200) {
		g := randomGraph(rand.New(rand.NewPCG(seed, 2)))
		want, got := map[sngraph.NodeID]allen.Instant{0: 0}, map[sngraph.NodeID]allen.Instant{0: 0}
		for at := range allen.Instant(horizon) {
			for range g.NodeCount() {
				for _, edge := range g.Edges() {
					_, knows := want[edge.From]
					if _, known := want[edge.To]; knows && !known && edge.Lifespan.Contains(at) {
						want[edge.To] = at
					}
				}
			}
		}
		for j, err := range Journeys(t.Context(), g, g.Adjacency(sngraph.Forward), 0, allen.Interval{End: horizon}, 100) {
			at := must(j.During.Start, err)
			for _, e := range j.Edges {
				at = g.EdgeLifespan(e).Clip(allen.Since(at))[0].Start
			}
			got[j.Nodes[len(j.Nodes)-1]] = at
		}
		if !maps.Equal(got, want) {
			t.Fatalf("seed %d: got %v, want %v", seed, got, want)
		}
	}
}

func TestAResultStandsByItself(t *testing.T) {
	b, order := sngraph.NewBuilder(), []string{"Normal", "High"}
	level := sngraph.NewTimeline(sngraph.Span{Interval: allen.Interval{Start: 0, End: 12}, Value: "High"})
	b.MarkFed(must(b.AddNode(sngraph.Node{ID: "a", Label: sngraph.SegmentLabel, Lifespan: allen.Set{allen.Always()}}, []sngraph.History{{Name: "level", Timeline: level}})), "level")
	g := b.Graph().Ordered("level", order).At(10) // when High still holds
	for _, end := range []allen.Instant{5, 50, allen.Forever} {
		trimmed := must(Trim(t.Context(), g, allen.Interval{End: end})).Settled(20)
		attribute := trimmed.Attribute("level")
		if attribute.Of(0).Last().End != end || !slices.Equal(attribute.Categories(), order) || !trimmed.HasLabel(0, sngraph.SensorLabel) {
			t.Errorf("trimmed to %d: %v, %v", end, attribute.Of(0), attribute.Categories())
		}
	}
}

func TestOperatorsStop(t *testing.T) {
	g, stop := randomGraph(rand.New(rand.NewPCG(1, 1))), errors.New("stop")
	ended, cancel := context.WithCancelCause(t.Context())
	cancel(stop)
	for _, ctx := range []context.Context{ended, WithBudget(t.Context(), func(int) error { return stop })} {
		_, trim := Trim(ctx, g, allen.Always())
		_, union := Union(ctx, g, g, Resolvers{})
		_, window := Window(ctx, g, Every(2), allen.Forever, Zoom{}, Zoom{})
		_, add := NewGroups[int](ctx).Add(1, allen.Always())
		for i, err := range []error{trim, union, window, add} {
			if !errors.Is(err, stop) {
				t.Errorf("operator %d: %v", i, err)
			}
		}
	}
}
