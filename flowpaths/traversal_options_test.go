package flowpaths

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

func TestWindowsWithGapsEqualBruteForce(t *testing.T) {
	compared := map[string]int{}
	for seed := range uint64(1000) {
		rng := rand.New(rand.NewPCG(seed, 6))
		p, least := randomPuzzle(rng, 60), allen.Duration(1+rng.IntN(8))
		window := allen.NewSet(randomInterval(rng, 6), randomInterval(rng, 6), randomInterval(rng, 6))
		want, byPair := map[string][]Path{}, map[[2]sngraph.NodeID][]Path{}
		for _, path := range p.simplePaths() {
			path.Interval = path.Interval.Intersect(window)
			if pair := [2]sngraph.NodeID{path.Nodes[0], path.Nodes[len(path.Edges)]}; len(path.Interval) > 0 {
				byPair[pair] = append(byPair[pair], path)
			}
		}
		traversal := NewTraversalDuring(p.Graph, p.direction, nil, window)
		p.expectReachability(t, seed, traversal, byPair)
		addShortest(want, byPair, func(s allen.Set) bool { return slices.Equal(s, window) }, least)
		expectPaths(t, seed, p.shortest(t.Context(), traversal, least), want, compared)
	}
	for name, count := range compared {
		if count < 200 {
			t.Errorf("only %d %s paths were compared", count, name)
		}
	}
}

func TestLeastDistanceEqualsBruteForce(t *testing.T) {
	compared := 0
	for seed := range uint64(5000) {
		rng := rand.New(rand.NewPCG(seed, 7))
		p := randomPuzzle(rng, 6)
		edges := slices.Collect(p.EdgeRows())
		for i := range edges {
			edges[i].ID, edges[i].Properties = fmt.Sprint(i), []sngraph.Property{{Name: "price", Value: float64(rng.IntN(5)) / 10}}
			if i == 0 || rng.IntN(8) > 0 {
				edges[i].Properties = append(edges[i].Properties, sngraph.Property{Name: "km", Value: float64(rng.IntN(6))})
			}
		}
		p.Graph = graphOf(p.NodeCount(), edges)
		it := Itinerary{Goal: LeastDistance, Distance: "km", TradeOff: rng.IntN(2) == 0, Window: p.window, MinLegs: p.MinHops, MaxLegs: p.MaxHops, Cost: "price"}
		if rng.IntN(3) == 0 {
			it.MaxWait = new(allen.Duration(2 + rng.IntN(15)))
		}
		if rng.IntN(4) == 0 {
			it.MaxCost = new(float64(rng.IntN(8)) / 10)
		}
		all, complete := p.journeys(it)
		if !complete {
			continue
		}
		distance := func(j Journey) (sum float64) {
			for i, e := range j.Edges {
				km, measured := p.Property(e, "km").At(j.Legs[i].Start).(float64)
				if !measured {
					return -1
				}
				sum += km
			}
			return sum
		}
		all = slices.DeleteFunc(all, func(j Journey) bool { return distance(j) < 0 })
		want := slices.DeleteFunc(slices.Clone(all), func(j Journey) bool {
			return slices.ContainsFunc(all, func(other Journey) bool {
				saved := distance(j) - distance(other)
				if !it.TradeOff {
					return saved > 0
				}
				return (saved > 0 && *other.Cost <= *j.Cost) || (saved == 0 && *other.Cost < *j.Cost)
			})
		})
		endpoints := []Endpoints{{From: orAll(p.Graph, p.From), To: orAll(p.Graph, p.To)}}
		got := collect(NewTimetable(p.Graph, p.direction, nil).Journeys(t.Context(), endpoints, it))
		compared += expectSame(t, fmt.Sprintf("seed %d, %+v", seed, it), got, want, func(j Journey) string { return fmt.Sprintf("%d%d%d", j.Nodes, j.Edges, j.Legs) })
	}
	if compared < 2000 {
		t.Errorf("only %d journeys were compared", compared)
	}
}
