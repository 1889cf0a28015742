package journey

import (
	"context"
	"errors"
	"iter"
	"math"
	"slices"
	"strconv"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths/internal/searchutil"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Goal is what makes a journey the best.
type Goal int

// The goals.
const (
	EarliestArrival Goal = iota
	LatestDeparture
	LatestArrival
	Fastest
	FewestLegs
	Cheapest
	LeastDistance // the least sum of [Itinerary.Distance]
)

// Endpoints stands for every pair of a node in From and a node in To.
type Endpoints struct{ From, To []sngraph.NodeID }

// Itinerary says which journeys are allowed and which are the best. It needs a
// Window and a MaxLegs: for no limits, give [allen.Always] and [math.MaxInt32].
type Itinerary struct {
	Goal Goal
	// TradeOff asks for the journeys that no other matches on both the goal and
	// the cost and beats on one, cheapest first.
	TradeOff bool

	Window           allen.Interval // it departs at or after the start and arrives by the end
	MinLegs, MaxLegs int            // a MaxLegs of zero allows no journey
	// The next leg departs strictly after an arrival unless MinWait says
	// otherwise. With a MaxWait, a journey may pass a node twice.
	MinWait, MaxWait *allen.Duration

	Cost    string // the property of an edge that is its cost
	MaxCost *float64

	Distance string // the property that LeastDistance adds up; legs without it are left out
}

// NeedsCosts reports whether legs with no cost must be left out.
func (it *Itinerary) NeedsCosts() bool {
	return it.Goal == Cheapest || it.TradeOff || it.MaxCost != nil
}

// Validate says what is wrong with the itinerary, if anything.
func (it *Itinerary) Validate() error {
	switch {
	case it.MinWait != nil && *it.MinWait < 0, it.MaxWait != nil && *it.MaxWait < 0:
		return errors.New("a wait cannot be negative")
	case it.MinWait != nil && it.MaxWait != nil && *it.MinWait > *it.MaxWait:
		return errors.New("the least wait is above the most")
	}
	return nil
}

// Journey is a sequence of legs, each departing after the one before arrives.
type Journey struct {
	Nodes []sngraph.NodeID
	Edges []sngraph.EdgeID
	Legs  []allen.Interval
	Cost  *float64 // nil unless every leg has one
}

// Journeys yields all that attain the optimum over the pairs of endpoints, those
// with fewer legs first.
//
// A backward scan of the timetable gives each node a profile: the best that can
// still be done from there at each time. Those bounds are exact but for the rule
// that no node repeats, so a depth-first search that follows them finds the
// first journey without turning back. Where that rule puts a bound out of reach,
// the search moves on to the next best.
func (t *Timetable) Journeys(ctx context.Context, endpoints []Endpoints, it Itinerary) iter.Seq2[Journey, error] {
	return searchutil.Iterate(ctx, func(lim *searchutil.Limiter, emit func(Journey) bool) {
		q, err := t.newQuery(lim, it)
		if err != nil {
			lim.Fail(err)
			return
		}
		q.emit, endpoints = emit, q.separate(endpoints)
		for window := range q.windows() {
			if found := q.solve(endpoints, window); found || lim.Err != nil {
				return
			}
		}
	})
}

// query is one search for journeys.
type query struct {
	*Timetable
	*searchutil.Limiter
	Itinerary
	minWait, maxWait allen.Duration
	fares            *fares // nil if costs do not matter
	distances        *fares // nil unless the goal is LeastDistance
	budget           int64
	emit             func(Journey) bool
	held             int // bytes of profiles
}

func (t *Timetable) newQuery(lim *searchutil.Limiter, it Itinerary) (*query, error) {
	q := &query{Timetable: t, Limiter: lim, Itinerary: it, minWait: allen.Millisecond, maxWait: allen.Endless, budget: math.MaxInt64 / 2}
	q.MinLegs = max(it.MinLegs, 1)
	if it.MinWait != nil {
		q.minWait = *it.MinWait
	}
	if it.MaxWait != nil {
		q.maxWait = *it.MaxWait
	} else {
		q.MaxLegs = min(it.MaxLegs, t.graph.NodeCount()-1)
	}
	if it.Goal == LeastDistance {
		q.distances = t.fares(it.Distance)
		if q.distances.err != nil {
			return nil, q.distances.err
		}
	}
	if !it.NeedsCosts() {
		return q, it.Validate()
	}
	q.fares = t.fares(it.Cost)
	if it.MaxCost != nil {
		q.budget = int64(max(min(math.Round(*it.MaxCost*q.fares.perWhole), float64(q.budget)), -1))
	}
	return q, errors.Join(it.Validate(), q.fares.err)
}

func (q *query) mayRepeat() bool { return q.MaxWait != nil }

// separate splits the endpoints where a walk through one target and back to it
// would make the bounds far too optimistic.
func (q *query) separate(endpoints []Endpoints) (separated []Endpoints) {
	for _, e := range endpoints {
		switch {
		case len(e.From) == 0 || len(e.To) == 0:
		case len(e.To) == 1 && len(e.From) == 1 && e.To[0] == e.From[0] && !q.mayRepeat():
		case q.Goal == LatestArrival && !q.mayRepeat():
			for _, to := range e.To {
				separated = append(separated, Endpoints{From: slices.DeleteFunc(slices.Clone(e.From), func(n sngraph.NodeID) bool { return n == to }), To: []sngraph.NodeID{to}})
			}
		default:
			separated = append(separated, e)
		}
	}
	return separated
}

// windows yields ever wider parts of the window, such that the best journey in a
// part is the best of all. An early arrival is found without reading a year of legs.
func (q *query) windows() iter.Seq[allen.Interval] {
	return func(yield func(allen.Interval) bool) {
		first, last := q.firstAt(q.Window.Start), q.firstAt(q.Window.End)
		for legs := 8; legs < last-first && q.Goal <= LatestDeparture && !q.TradeOff; legs *= 3 {
			part := allen.Interval{Start: q.Window.Start, End: q.legs[first+legs].Start}
			if q.Goal == LatestDeparture {
				part = allen.Interval{Start: q.legs[last-legs].Start, End: q.Window.End}
			}
			if !yield(part) {
				return
			}
		}
		yield(q.Window)
	}
}

func (q *query) journey(taken []int32) Journey {
	j, total := Journey{Nodes: []sngraph.NodeID{q.legs[taken[0]].from}}, 0.0
	for _, i := range taken {
		l := q.legs[i]
		cost, priced := q.cost(l, q.Cost)
		if !priced {
			cost = math.NaN()
		}
		j.Nodes, j.Edges, j.Legs, total = append(j.Nodes, l.to), append(j.Edges, l.edge), append(j.Legs, l.Interval), total+cost
	}
	if !math.IsNaN(total) {
		total, _ = strconv.ParseFloat(strconv.FormatFloat(total, 'g', 15, 64), 64) // so that 0.1 + 0.2 is 0.3
		j.Cost = &total
	}
	return j
}
