package journey

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Timetable lists legs in order of departure. A leg is one interval of an edge:
// it departs at the start and arrives at the end.
type Timetable struct {
	graph *sngraph.Graph
	*legIndex
}

type legIndex struct {
	legs []leg
	// The legs that leave node n are leaving[starts[n]:starts[n+1]], in order.
	starts, leaving []int32
}

type leg struct {
	allen.Interval
	from, to sngraph.NodeID
	edge     sngraph.EdgeID
}

// NewTimetable returns the timetable of the edges of the given types, or of all
// if none is given. It is kept with the graph for as long as no edge changes.
func NewTimetable(g *sngraph.Graph, direction sngraph.Direction, types []string) *Timetable {
	type key struct {
		direction sngraph.Direction
		types     string
	}
	types = g.TypesAmong(types)
	if len(types) == 0 {
		return &Timetable{graph: g, legIndex: new(legIndex)}
	}
	return &Timetable{graph: g, legIndex: sngraph.EdgeIndex(g, key{direction: direction, types: fmt.Sprintf("%q", types)}, func() *legIndex { return indexLegs(g, direction, types) })}
}

func indexLegs(g *sngraph.Graph, direction sngraph.Direction, types []string) *legIndex {
	each := func(visit func(leg)) {
		for id, e := range g.Edges(types...) {
			for _, during := range e.Lifespan {
				if direction != sngraph.Backward {
					visit(leg{Interval: during, from: e.From, to: e.To, edge: id})
				}
				if direction == sngraph.Backward || (direction == sngraph.Both && e.From != e.To) {
					visit(leg{Interval: during, from: e.To, to: e.From, edge: id})
				}
			}
		}
	}
	x := &legIndex{starts: make([]int32, g.NodeCount()+1)}
	var span allen.Interval
	each(func(l leg) {
		x.starts[l.from+1]++
		if !l.Start.Open() {
			span = span.Hull(allen.Moment(l.Start))
		}
	})
	for n := range g.NodeCount() {
		x.starts[n+1] += x.starts[n]
	}
	x.legs = sortByDeparture(each, int(x.starts[g.NodeCount()]), span)
	x.leaving = make([]int32, len(x.legs))
	next := slices.Clone(x.starts)
	for i, l := range x.legs {
		x.leaving[next[l.from]] = int32(i)
		next[l.from]++
	}
	return x
}

// sortByDeparture deals the legs into buckets of time and sorts each, which for
// millions is several times faster than one sort.
func sortByDeparture(each func(func(leg)), count int, span allen.Interval) []leg {
	buckets := count/64 + 1
	width := span.Duration()/allen.Duration(buckets) + 1
	bucket := func(l leg) int { return int(max(l.Start.Sub(span.Start), 0) / width) }
	ends, legs := make([]int32, buckets+1), make([]leg, count)
	each(func(l leg) { ends[bucket(l)+1]++ })
	for b := range buckets {
		ends[b+1] += ends[b]
	}
	each(func(l leg) {
		b := bucket(l)
		legs[ends[b]] = l
		ends[b]++
	})
	start := int32(0)
	for _, end := range ends {
		slices.SortFunc(legs[start:end], func(a, b leg) int {
			if a.Start != b.Start {
				return cmp.Compare(a.Start, b.Start)
			}
			return cmp.Or(cmp.Compare(a.edge, b.edge), cmp.Compare(a.from, b.from))
		})
		start = end
	}
	return legs
}

// firstAt returns the index of the first leg that departs at or after an instant.
func (x *legIndex) firstAt(t allen.Instant) int {
	return sort.Search(len(x.legs), func(i int) bool { return x.legs[i].Start >= t })
}

// departures returns the indexes of the legs that leave a node at or after an instant.
func (x *legIndex) departures(n sngraph.NodeID, t allen.Instant) []int32 {
	if int(n)+1 >= len(x.starts) {
		return nil
	}
	own := x.leaving[x.starts[n]:x.starts[n+1]]
	return own[sort.Search(len(own), func(i int) bool { return x.legs[own[i]].Start >= t }):]
}

// fares holds each leg's cost as a whole number of small units, so that sums
// which are equal on paper are equal here, in whatever order they are added.
type fares struct {
	units    []int64 // negative for a leg that has no cost
	perWhole float64
	unpriced int
	err      error
}

func (t *Timetable) fares(property string) *fares {
	type key struct {
		*legIndex
		property string
	}
	if !slices.Contains(t.graph.PropertyNames(), property) {
		return &fares{err: fmt.Errorf("no edge has the property %q to give its cost", property)}
	} else if len(t.legs) == 0 {
		return &fares{perWhole: 1}
	}
	return sngraph.EdgeIndex(t.graph, key{legIndex: t.legIndex, property: property}, func() *fares {
		f, costs := &fares{units: make([]int64, len(t.legs)), perWhole: 1e9}, make([]float64, len(t.legs))
		for i, l := range t.legs {
			cost, priced := t.cost(l, property)
			costs[i] = cost
			if !priced {
				costs[i], f.unpriced = -1, f.unpriced+1
			} else if cost < 0 {
				f.err = fmt.Errorf("the %s of an edge from %s is %v, but a cost cannot be negative", property, t.graph.Node(l.from).ID, cost)
			}
		}
		for dearest := slices.Max(costs); dearest*f.perWhole > 1e15; {
			f.perWhole /= 10
		}
		for i, cost := range costs {
			f.units[i] = -1
			if cost >= 0 {
				f.units[i] = int64(math.Round(cost * f.perWhole))
			}
		}
		return f
	})
}

// cost returns the value of a property when a leg departs.
func (t *Timetable) cost(l leg, property string) (_ float64, priced bool) {
	cost, priced := t.graph.Property(l.edge, property).At(l.Start).(float64)
	return cost, priced
}

// Unpriced returns how many legs have no number for a property. A search that
// needs costs leaves them out.
func (t *Timetable) Unpriced(property string) (int, error) {
	f := t.fares(property)
	return f.unpriced, f.err
}

// Untimed returns how many legs have neither a departure nor an arrival or, if
// no leg ever arrives, how many there are. No other leg can follow one of them.
func (t *Timetable) Untimed() (count int) {
	arrives := func(l leg) bool { return !l.End.Open() }
	if !slices.ContainsFunc(t.legs, arrives) {
		return len(t.legs)
	}
	for _, l := range t.legs[:t.firstAt(allen.Beginning+1)] {
		if l.End.Open() {
			count++
		}
	}
	return count
}
