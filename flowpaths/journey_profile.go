package flowpaths

import (
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// rest sums up a way to finish a journey. Less is better in each field, and a
// field that does not matter to the quest is zero.
type rest struct {
	arrival allen.Instant // negated if later is better; for LeastDistance, the distance left
	cost    int64
	legs    int
}

// profiles holds, for each node, the ways to a target that no other is as good as.
type profiles struct {
	*quest
	window  allen.Interval
	targets nodeSet
	ofNode  []profile
	bytes   int
	scanned int // legs
}

// profile lists departures from the latest back. Each has the best ways that
// leave then or, where waiting has no limit, then or later.
type profile struct {
	entries []profileEntry
	rests   []rest
}

type profileEntry struct {
	departure allen.Instant
	from, to  int32 // its part of rests
}

// beats reports whether a serves wherever b does. Below the least length, a
// longer way may be allowed where a shorter is not.
func (q *quest) beats(a, b rest) bool {
	return a.arrival <= b.arrival && a.cost <= b.cost && a.legs <= b.legs && a.legs >= min(b.legs, q.MinLegs)
}

// improve adds a way to a list in which none beats another.
func (q *quest) improve(best []rest, way rest) []rest {
	if q.anyBeats(best, way) {
		return best
	}
	return append(slices.DeleteFunc(best, func(old rest) bool { return q.beats(way, old) }), way)
}

func (q *quest) anyBeats(best []rest, way rest) bool {
	for i := range best {
		if q.beats(best[i], way) {
			return true
		}
	}
	return false
}

// ending returns the way that finishes on arriving at an instant.
func (q *quest) ending(arrival allen.Instant) rest {
	switch q.Goal {
	case EarliestArrival, Fastest:
		return rest{arrival: arrival}
	case LatestArrival:
		return rest{arrival: -arrival}
	}
	return rest{}
}

func (q *quest) distance(leg int) int64 {
	if q.distances == nil {
		return 0
	}
	return q.distances.units[leg]
}

// fare is negative for a leg that lacks a number which the quest needs.
func (q *quest) fare(leg int) int64 {
	if q.distance(leg) < 0 {
		return -1
	}
	if q.fares == nil {
		return 0
	}
	return q.fares.units[leg]
}

// scan builds the profiles for some targets, over the legs that avoid some nodes.
func (q *quest) scan(to []sngraph.NodeID, window allen.Interval, avoid []sngraph.NodeID) *profiles {
	p := &profiles{quest: q, window: window, targets: newNodeSet(q.graph, to), ofNode: make([]profile, q.graph.NodeCount())}
	avoided, first, last := newNodeSet(q.graph, append([]sngraph.NodeID{}, avoid...)), q.firstAt(window.Start), q.firstAt(window.End)
	p.scanned, p.bytes = last-first+len(p.ofNode), 50*len(p.ofNode)
	var ways, scratch []rest
	for i := last - 1; i >= first && !q.stopped(); i-- {
		l, fare := &q.legs[i], q.fare(i)
		if l.End > window.End || fare < 0 || avoided[l.to] || (!q.mayRepeat() && (l.from == l.to || (len(to) == 1 && l.from == to[0]))) {
			continue
		}
		ways = append(ways[:0], p.onward(l.to, l.End, &scratch)...)
		if p.targets[l.to] {
			ways = append(ways, q.ending(l.End))
		}
		if len(ways) > 0 {
			p.depart(l, fare, q.distance(i), ways)
		}
	}
	q.held += p.bytes
	q.holding(q.held)
	return p
}

// depart records that the ways are open to whoever takes a leg.
func (p *profiles) depart(l *leg, fare, distance int64, ways []rest) {
	own := &p.ofNode[l.from]
	var later []rest
	if n := len(own.entries); n > 0 && !p.mayRepeat() {
		later = own.rests[own.entries[n-1].from:]
	}
	start := len(own.rests)
	for _, way := range ways {
		way.legs, way.cost = way.legs+1, way.cost+fare
		way.arrival += allen.Instant(distance)
		if way.legs > p.MaxLegs || way.cost > p.budget || p.anyBeats(later, way) {
			continue
		}
		if len(own.rests) == start {
			own.rests = append(own.rests, later...)
		}
		own.rests = append(own.rests[:start], p.improve(own.rests[start:], way)...)
	}
	if len(own.rests) == start {
		return
	}
	own.entries = append(own.entries, profileEntry{departure: l.Start, from: int32(start), to: int32(len(own.rests))})
	before := p.bytes
	p.bytes += 16 + 24*(len(own.rests)-start)
	if p.bytes>>20 != before>>20 {
		p.holding(p.held + p.bytes)
	}
}

// leaving returns how many of a profile's entries depart at or after an instant.
// During the scan the answer is near the end, so it gallops from there.
func (own *profile) leaving(t allen.Instant) int {
	low, high := len(own.entries), len(own.entries)
	for step := 1; low > 0 && own.entries[low-1].departure < t; step *= 2 {
		low, high = max(low-step, 0), low-1
	}
	for low < high {
		if middle := (low + high) / 2; own.entries[middle].departure >= t {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low
}

// from returns the best ways that leave a node at or after an instant, where waiting has no limit.
func (p *profiles) from(n sngraph.NodeID, t allen.Instant) []rest {
	own := &p.ofNode[n]
	if count := own.leaving(t); count > 0 {
		return own.rests[own.entries[count-1].from:own.entries[count-1].to]
	}
	return nil
}

// onward returns the best ways on for someone who arrives at a node.
func (p *profiles) onward(n sngraph.NodeID, arrival allen.Instant, scratch *[]rest) []rest {
	if !p.mayRepeat() {
		return p.from(n, arrival.Add(p.minWait))
	}
	own, best, latest := &p.ofNode[n], (*scratch)[:0], arrival.Add(p.maxWait)
	for i := own.leaving(arrival.Add(p.minWait)) - 1; i >= 0 && own.entries[i].departure <= latest; i-- {
		for _, way := range own.rests[own.entries[i].from:own.entries[i].to] {
			best = p.improve(best, way)
		}
	}
	*scratch = best
	return best
}
