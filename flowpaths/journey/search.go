package journey

import (
	"math"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// score ranks journeys, least first: by the goal's measure or, for a trade-off,
// by cost and then by that measure.
type score [2]int64

var worstScore = score{math.MaxInt64, math.MaxInt64}

// noLength is more legs than any journey has.
const noLength = math.MaxInt32

// A prefix takes about this much memory.
const prefixBytes = 96

func (s score) above(other score) bool {
	return s[0] > other[0] || (s[0] == other[0] && s[1] > other[1])
}

// enumeration lists the journeys that have one score and one length. On the way it
// notes the next score and the next length at which there might be some.
type enumeration struct {
	*query
	wanted, nextScore  score
	length, nextLength int
	// For a trade-off, a journey must measure no more than this to be worth its cost.
	ceiling int64

	endpoints Endpoints
	taken     []int32
	visited   []sngraph.NodeID
	spent     int64
	travelled int64
	scratch   []label

	round, found, work int
}

// solve emits the best journeys in a window, and reports whether there were any.
func (q *query) solve(endpoints []Endpoints, window allen.Interval) (found bool) {
	q.held = 0
	roots := make([]prefix, len(endpoints))
	for i, e := range endpoints {
		var avoid []sngraph.NodeID
		if len(e.From) == 1 && !q.mayRepeat() {
			avoid = e.From
		}
		roots[i].bounds = q.scan(e.To, window, avoid)
		if q.Stopped() {
			return false
		}
	}
	lowest := score{math.MinInt64, math.MinInt64}
	t := enumeration{query: q, wanted: lowest, ceiling: math.MaxInt64}
	for {
		before := t.found
		t.nextScore = worstScore
		for t.length = q.MinLegs; t.length != noLength; t.length = t.nextLength {
			t.nextLength, t.round = noLength, t.round+1
			for i := range endpoints {
				t.endpoints = endpoints[i]
				if !t.setOut(&roots[i]) {
					return true
				}
			}
		}
		switch {
		case t.found > before && q.TradeOff && t.wanted[1] > math.MinInt64:
			t.ceiling, t.wanted = t.wanted[1]-1, lowest
		case t.found > before, t.nextScore == worstScore:
			return t.found > 0
		default:
			t.wanted = t.nextScore
		}
	}
}

// rate scores the journey so far, finished in one way, if that is allowed.
func (t *enumeration) rate(way label) (_ score, allowed bool) {
	legs, cost, departure := len(t.taken)+way.legs, t.spent+way.cost, t.legs[t.taken[0]].Start
	var measure int64
	switch t.Goal {
	case EarliestArrival, LatestArrival:
		measure = int64(way.arrival)
	case LatestDeparture:
		measure = ^int64(departure) // the negative, without overflow
	case Fastest:
		measure = int64(way.arrival.Sub(departure))
	case FewestLegs:
		measure = int64(legs)
	case Cheapest:
		measure = cost
	case LeastDistance:
		measure = t.travelled + int64(way.arrival)
	}
	allowed = t.MinLegs <= legs && legs <= t.MaxLegs && cost <= t.budget && measure <= t.ceiling
	if t.TradeOff {
		return score{cost, measure}, allowed
	}
	return score{measure}, allowed
}

// promising reports whether one of the ways could give a journey that is wanted now.
func (t *enumeration) promising(ways ...label) (promising bool) {
	for _, way := range ways {
		switch s, allowed := t.rate(way); {
		case !allowed:
		case s.above(t.wanted):
			if t.nextScore.above(s) {
				t.nextScore = s
			}
		case len(t.taken)+way.legs > t.length:
			t.nextLength = min(t.nextLength, len(t.taken)+way.legs)
		default:
			promising = true
		}
	}
	return promising
}

// prefix is what has been learnt about the journeys that begin with some nodes.
// The bounds that prove unattainable there may all depend on passing one of them again.
// Once those have cost more than a scan, a scan without the nodes replaces the bounds.
type prefix struct {
	bounds  *profiles
	refined bool
	wasted  int
	longer  map[sngraph.NodeID]*prefix

	// In this round, of the last so many legs that leave its last node, these led to journeys.
	round, tried int
	fruitful     []int32
}

func (t *enumeration) extend(from *prefix, n sngraph.NodeID) *prefix {
	if t.mayRepeat() {
		return from
	}
	next := from.longer[n]
	if next == nil {
		next = new(prefix)
		if from.longer == nil {
			from.longer = map[sngraph.NodeID]*prefix{}
		}
		from.longer[n], t.held = next, t.held+prefixBytes
		t.Holding(t.held)
	}
	if !next.refined {
		next.bounds = from.bounds
	}
	return next
}

func (t *enumeration) setOut(root *prefix) (more bool) {
	for _, source := range t.endpoints.From {
		t.visited = append(t.visited[:0], source)
		if !t.leave(t.extend(root, source), root.bounds.window) {
			return false
		}
	}
	return true
}

// leave tries each leg that departs from the last node visited during an interval.
func (t *enumeration) leave(at *prefix, departs allen.Interval) (more bool) {
	here := t.visited[len(t.visited)-1]
	untried := t.departures(here, departs.Start)
	if len(untried) == 0 {
		return true
	}
	// Unless a sum or the first departure counts, what a leg leads to does not
	// depend on the legs before it. A hub's legs are then tried only once.
	if at.round != t.round || t.fares != nil || t.distances != nil || t.mayRepeat() || t.Goal == Fastest || t.Goal == LatestDeparture {
		at.round, at.tried, at.fruitful = t.round, 0, nil
	}
	known, tried := at.fruitful, max(at.tried, len(untried))
	skipped, _ := slices.BinarySearch(known, untried[0])
	var fruitful []int32
	for _, i := range untried[:tried-at.tried] {
		l, found, work := &t.legs[i], t.found, t.work
		if l.Start > departs.End || (len(t.taken) > 0 && !t.mayRepeat() && !t.promising(at.bounds.from(here, l.Start)...)) {
			break
		}
		t.work++
		if t.Stopped() || !t.take(at, i) {
			return false
		}
		if t.found > found {
			fruitful = append(fruitful, i)
			continue
		}
		at.wasted += t.work - work
		if !at.refined && !t.mayRepeat() && at.wasted > at.bounds.scanned {
			at.bounds, at.refined = t.scan(t.endpoints.To, at.bounds.window, t.visited), true
		}
	}
	at.tried = tried
	if fruitful != nil {
		at.fruitful = append(fruitful, known...)
	}
	for _, i := range known[skipped:] {
		if !t.take(at, i) {
			return false
		}
	}
	return true
}

func (t *enumeration) take(at *prefix, i int32) (more bool) {
	p, l, fare := at.bounds, &t.legs[i], t.fare(int(i))
	if l.End > p.window.End || fare < 0 || (!t.mayRepeat() && slices.Contains(t.visited, l.to)) {
		return true
	}
	t.taken, t.visited, t.spent = append(t.taken, i), append(t.visited, l.to), t.spent+fare
	t.travelled += t.distance(int(i))
	more = true
	if end := t.ending(l.End); p.targets[l.to] && t.promising(end) && len(t.taken) == t.length {
		t.found++
		more = t.emit(t.journey(t.taken))
	}
	if more && t.promising(p.onward(l.to, l.End, &t.scratch)...) {
		more = t.leave(t.extend(at, l.to), allen.Interval{Start: l.End.Add(t.minWait), End: min(l.End.Add(t.maxWait), p.window.End)})
	}
	t.taken, t.visited, t.spent = t.taken[:len(t.taken)-1], t.visited[:len(t.visited)-1], t.spent-fare
	t.travelled -= t.distance(int(i))
	return more
}
