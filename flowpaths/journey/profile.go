package journey

import (
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths/internal/searchutil"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// label sums up a way to finish a journey. Less is better in each field, and a
// field that does not matter to the query is zero.
type label struct {
	arrival allen.Instant // negated if later is better; for LeastDistance, the distance left
	cost    int64
	legs    int
}

// profiles holds, for each node, the ways to a target that no other is as good as.
type profiles struct {
	*query
	window  allen.Interval
	targets searchutil.NodeSet
	ofNode  []profile
	bytes   int
	scanned int // legs
}

// profile lists departures from the latest back. Each has the best ways that
// leave then or, where waiting has no limit, then or later.
type profile struct {
	entries []profileEntry
	labels  []label
}

type profileEntry struct {
	departure allen.Instant
	from, to  int32 // its part of labels
}

// dominates reports whether a serves wherever b does. Below the least length, a
// longer way may be allowed where a shorter is not.
func (q *query) dominates(a, b label) bool {
	return a.arrival <= b.arrival && a.cost <= b.cost && a.legs <= b.legs && a.legs >= min(b.legs, q.MinLegs)
}

// improve adds a way to a list in which none dominates another.
func (q *query) improve(best []label, way label) []label {
	if q.anyDominates(best, way) {
		return best
	}
	return append(slices.DeleteFunc(best, func(old label) bool { return q.dominates(way, old) }), way)
}

func (q *query) anyDominates(best []label, way label) bool {
	for i := range best {
		if q.dominates(best[i], way) {
			return true
		}
	}
	return false
}

// ending returns the way that finishes on arriving at an instant.
func (q *query) ending(arrival allen.Instant) label {
	switch q.Goal {
	case EarliestArrival, Fastest:
		return label{arrival: arrival}
	case LatestArrival:
		return label{arrival: -arrival}
	}
	return label{}
}

func (q *query) distance(leg int) int64 {
	if q.distances == nil {
		return 0
	}
	return q.distances.units[leg]
}

// fare is negative for a leg that lacks a number which the query needs.
func (q *query) fare(leg int) int64 {
	if q.distance(leg) < 0 {
		return -1
	}
	if q.fares == nil {
		return 0
	}
	return q.fares.units[leg]
}

// scan builds the profiles for some targets, over the legs that avoid some nodes.
func (q *query) scan(to []sngraph.NodeID, window allen.Interval, avoid []sngraph.NodeID) *profiles {
	p := &profiles{query: q, window: window, targets: searchutil.NewNodeSet(q.graph, to), ofNode: make([]profile, q.graph.NodeCount())}
	avoided, first, last := searchutil.NewNodeSet(q.graph, append([]sngraph.NodeID{}, avoid...)), q.firstAt(window.Start), q.firstAt(window.End)
	p.scanned, p.bytes = last-first+len(p.ofNode), 50*len(p.ofNode)
	var ways, scratch []label
	for i := last - 1; i >= first && !q.Stopped(); i-- {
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
	q.Holding(q.held)
	return p
}

// depart records that the ways are open to whoever takes a leg.
func (p *profiles) depart(l *leg, fare, distance int64, ways []label) {
	own := &p.ofNode[l.from]
	var later []label
	if n := len(own.entries); n > 0 && !p.mayRepeat() {
		later = own.labels[own.entries[n-1].from:]
	}
	start := len(own.labels)
	for _, way := range ways {
		way.legs, way.cost = way.legs+1, way.cost+fare
		way.arrival += allen.Instant(distance)
		if way.legs > p.MaxLegs || way.cost > p.budget || p.anyDominates(later, way) {
			continue
		}
		if len(own.labels) == start {
			own.labels = append(own.labels, later...)
		}
		own.labels = append(own.labels[:start], p.improve(own.labels[start:], way)...)
	}
	if len(own.labels) == start {
		return
	}
	own.entries = append(own.entries, profileEntry{departure: l.Start, from: int32(start), to: int32(len(own.labels))})
	before := p.bytes
	p.bytes += 16 + 24*(len(own.labels)-start)
	if p.bytes>>20 != before>>20 {
		p.Holding(p.held + p.bytes)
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
func (p *profiles) from(n sngraph.NodeID, t allen.Instant) []label {
	own := &p.ofNode[n]
	if count := own.leaving(t); count > 0 {
		return own.labels[own.entries[count-1].from:own.entries[count-1].to]
	}
	return nil
}

// onward returns the best ways on for someone who arrives at a node.
func (p *profiles) onward(n sngraph.NodeID, arrival allen.Instant, scratch *[]label) []label {
	if !p.mayRepeat() {
		return p.from(n, arrival.Add(p.minWait))
	}
	own, best, latest := &p.ofNode[n], (*scratch)[:0], arrival.Add(p.maxWait)
	for i := own.leaving(arrival.Add(p.minWait)) - 1; i >= 0 && own.entries[i].departure <= latest; i-- {
		for _, way := range own.labels[own.entries[i].from:own.entries[i].to] {
			best = p.improve(best, way)
		}
	}
	*scratch = best
	return best
}
