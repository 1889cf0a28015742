package journey_test

import (
	"cmp"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths/internal/pathtest"
	"github.com/sn-tgraph/sntgraph/flowpaths/internal/searchutil"
	"github.com/sn-tgraph/sntgraph/flowpaths/journey"
	"github.com/sn-tgraph/sntgraph/flowpaths/traversal"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// puzzle answers its question about journeys by brute force.
type puzzle struct{ pathtest.Puzzle }

// journeys lists all that an itinerary allows, or reports that there are too many.
func (p puzzle) journeys(it journey.Itinerary) (all []journey.Journey, complete bool) {
	for _, n := range searchutil.OrAll(p.Graph, p.From) {
		all = append(all, journey.Journey{Nodes: []sngraph.NodeID{n}, Cost: new(0.0)})
	}
	for i := 0; i < len(all) && len(all) < 5000; i++ {
		j := all[i]
		for _, arc := range p.Arcs(j.Nodes[len(j.Legs)]) {
			for _, leg := range p.Edge(arc.Edge).Lifespan {
				fits := p.Window.Covers(leg) && (it.MaxWait != nil || !slices.Contains(j.Nodes, arc.Node))
				if len(j.Legs) > 0 {
					wait := leg.Start.Sub(j.Legs[len(j.Legs)-1].End)
					fits = fits && ((it.MinWait == nil && wait > 0) || (it.MinWait != nil && wait >= *it.MinWait)) && (it.MaxWait == nil || wait <= *it.MaxWait)
				}
				next := journey.Journey{Nodes: append(slices.Clip(j.Nodes), arc.Node), Edges: append(slices.Clip(j.Edges), arc.Edge), Legs: append(slices.Clip(j.Legs), leg)}
				if price, priced := p.Property(arc.Edge, "price").At(leg.Start).(float64); priced && j.Cost != nil {
					next.Cost = new((*j.Cost*10 + price*10) / 10)
				}
				if fits && (!it.NeedsCosts() || (next.Cost != nil && (it.MaxCost == nil || *next.Cost <= *it.MaxCost))) {
					all = append(all, next)
				}
			}
		}
	}
	complete = len(all) < 5000
	return slices.DeleteFunc(all, func(j journey.Journey) bool {
		return len(j.Legs) == 0 || !p.Joins(traversal.Path{Nodes: j.Nodes, Edges: j.Edges})
	}), complete
}

func compareJourneys(goal journey.Goal, a, b journey.Journey) int {
	ends := func(j journey.Journey) (allen.Instant, allen.Instant) {
		return j.Legs[0].Start, j.Legs[len(j.Legs)-1].End
	}
	aStart, aEnd := ends(a)
	bStart, bEnd := ends(b)
	if goal == journey.Cheapest {
		return cmp.Compare(*a.Cost, *b.Cost)
	}
	return []int{cmp.Compare(aEnd, bEnd), cmp.Compare(bStart, aStart), cmp.Compare(bEnd, aEnd), cmp.Compare(aEnd.Sub(aStart), bEnd.Sub(bStart)), len(a.Legs) - len(b.Legs)}[goal]
}

func TestJourneysEqualBruteForce(t *testing.T) {
	compared := 0
	for seed := range uint64(25_000) {
		rng := rand.New(rand.NewPCG(seed, 5))
		p := puzzle{pathtest.RandomPuzzle(rng, 6)}
		it := journey.Itinerary{Goal: journey.Goal(rng.IntN(6)), TradeOff: rng.IntN(4) == 0, Window: p.Window, MinLegs: p.MinHops, MaxLegs: p.MaxHops, Cost: "price"}
		if rng.IntN(3) == 0 {
			it.MinWait = new(allen.Duration(rng.IntN(3)))
		}
		if rng.IntN(3) == 0 {
			it.MaxWait = new(allen.Duration(2 + rng.IntN(15)))
		}
		if rng.IntN(5) == 0 {
			it.MaxCost = new(float64(rng.IntN(8)) / 10)
		}
		all, complete := p.journeys(it)
		if !complete || len(p.PropertyNames()) == 0 {
			continue
		}
		want := slices.DeleteFunc(slices.Clone(all), func(j journey.Journey) bool {
			return slices.ContainsFunc(all, func(other journey.Journey) bool {
				measure := compareJourneys(it.Goal, other, j)
				if !it.TradeOff {
					return measure < 0
				}
				cost := compareJourneys(journey.Cheapest, other, j)
				return measure <= 0 && cost <= 0 && (measure < 0 || cost < 0)
			})
		})
		endpoints := []journey.Endpoints{{From: searchutil.OrAll(p.Graph, p.From), To: searchutil.OrAll(p.Graph, p.To)}}
		from := endpoints[0].From
		if rng.IntN(2) == 0 {
			endpoints = []journey.Endpoints{{From: from[:1], To: endpoints[0].To}, {From: from[1:], To: endpoints[0].To}}
		}
		got := pathtest.Collect(journey.NewTimetable(p.Graph, p.Direction, nil).Journeys(t.Context(), endpoints, it))
		compared += pathtest.ExpectSame(t, fmt.Sprintf("seed %d, %+v", seed, it), got, want, func(j journey.Journey) string {
			return fmt.Sprintf("%d%d%d%v", j.Nodes, j.Edges, j.Legs, *cmp.Or(j.Cost, new(-1.0)))
		})
		if it.TradeOff && !slices.IsSortedFunc(got, func(a, b journey.Journey) int { return compareJourneys(journey.Cheapest, a, b) }) {
			t.Fatalf("seed %d: not cheapest first", seed)
		}
	}
	if compared < 10_000 {
		t.Errorf("only %d journeys were compared", compared)
	}
}

// Every way on from the hub but one leads back to it, through more detours than
// could ever be listed.
func TestDetoursThatMustRepeatANodeAreNotExplored(t *testing.T) {
	const source, hub, target, nodes = 0, 1, 2, 30
	edges := []sngraph.EdgeRow{pathtest.Link(source, hub, pathtest.Between(0, 1)), pathtest.Link(hub, target, pathtest.Between(1000, 1001))}
	for at := 2; at < 200; at += 2 {
		for a := 3; a < nodes; a++ {
			edges = append(edges, pathtest.Link(hub, a, pathtest.Between(at, at+1)), pathtest.Link(a, hub, pathtest.Between(at, at+1)), pathtest.Link(a, 3+(a*at)%(nodes-3), pathtest.Between(at, at+1)))
		}
	}
	it := journey.Itinerary{Window: allen.Always(), MaxLegs: traversal.Unbounded}
	found := pathtest.Collect(journey.NewTimetable(pathtest.GraphOf(nodes, edges), sngraph.Forward, nil).Journeys(t.Context(), []journey.Endpoints{{From: []sngraph.NodeID{source}, To: []sngraph.NodeID{target}}}, it))
	if len(found) != 1 {
		t.Errorf("%d journeys", len(found))
	}
}

func TestLeastDistanceEqualsBruteForce(t *testing.T) {
	compared := 0
	for seed := range uint64(5000) {
		rng := rand.New(rand.NewPCG(seed, 7))
		p := puzzle{pathtest.RandomPuzzle(rng, 6)}
		edges := slices.Collect(p.EdgeRows())
		for i := range edges {
			edges[i].ID, edges[i].Properties = fmt.Sprint(i), []sngraph.Property{{Name: "price", Value: float64(rng.IntN(5)) / 10}}
			if i == 0 || rng.IntN(8) > 0 {
				edges[i].Properties = append(edges[i].Properties, sngraph.Property{Name: "km", Value: float64(rng.IntN(6))})
			}
		}
		p.Graph = pathtest.GraphOf(p.NodeCount(), edges)
		it := journey.Itinerary{Goal: journey.LeastDistance, Distance: "km", TradeOff: rng.IntN(2) == 0, Window: p.Window, MinLegs: p.MinHops, MaxLegs: p.MaxHops, Cost: "price"}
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
		distance := func(j journey.Journey) (sum float64) {
			for i, e := range j.Edges {
				km, measured := p.Property(e, "km").At(j.Legs[i].Start).(float64)
				if !measured {
					return -1
				}
				sum += km
			}
			return sum
		}
		all = slices.DeleteFunc(all, func(j journey.Journey) bool { return distance(j) < 0 })
		want := slices.DeleteFunc(slices.Clone(all), func(j journey.Journey) bool {
			return slices.ContainsFunc(all, func(other journey.Journey) bool {
				saved := distance(j) - distance(other)
				if !it.TradeOff {
					return saved > 0
				}
				return (saved > 0 && *other.Cost <= *j.Cost) || (saved == 0 && *other.Cost < *j.Cost)
			})
		})
		endpoints := []journey.Endpoints{{From: searchutil.OrAll(p.Graph, p.From), To: searchutil.OrAll(p.Graph, p.To)}}
		got := pathtest.Collect(journey.NewTimetable(p.Graph, p.Direction, nil).Journeys(t.Context(), endpoints, it))
		compared += pathtest.ExpectSame(t, fmt.Sprintf("seed %d, %+v", seed, it), got, want, func(j journey.Journey) string { return fmt.Sprintf("%d%d%d", j.Nodes, j.Edges, j.Legs) })
	}
	if compared < 2000 {
		t.Errorf("only %d journeys were compared", compared)
	}
}
