package flowpaths

import (
	"cmp"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// A change of bounds, rule or network can alter incidents throughout the history, and alerts
// cannot wait for that. So the recent past is done at once, and the rest a slice at a time.

// sliceSpans is about how many Values one slice has.
var sliceSpans = 4000

// UpdateRecent is [Tracker.Update] where much may have changed. If it has, only the incidents
// that are open or recent are found again, and the rest are left to [Tracker.CatchUp].
func (t *Tracker) UpdateRecent(g *sngraph.Graph) []Change {
	values, spans := g.Attribute(t.rule.Variable), 0
	if t.findsAfresh(g) {
		for n := range g.Nodes() {
			spans += values.Of(n).Len()
		}
		spans += len(t.index.incidents)
	} else {
		before := t.graph.Attribute(t.rule.Variable)
		for n := range values.Changed(before) {
			spans += values.Of(n).Len() + before.Of(n).Len()
		}
	}
	if spans <= 4*sliceSpans {
		return t.Update(g)
	}
	recent := g.Now().Add(-cmp.Or(t.rule.NotifyWithin, DefaultNotifyWithin))
	t.graph, t.due, t.Unchecked = g, allen.Beginning, allen.Interval{Start: allen.Beginning, End: recent}
	return t.recheck(allen.Since(recent), t.index.listed(t.index.open))
}

// CatchUp finds again the incidents of the earliest slice of Unchecked, in the last snapshot.
func (t *Tracker) CatchUp() []Change {
	if t.Unchecked.Empty() {
		return nil
	}
	const earliest = -1 << 52
	values := t.graph.Attribute(t.rule.Variable)
	var timelines []sngraph.Timeline
	for n := range t.graph.Nodes() {
		if own := values.Of(n); own.Len() > 0 {
			timelines = append(timelines, own)
		}
	}
	workBefore := func(at allen.Instant) int {
		work := 4 * t.index.endingAfter(at)
		for _, own := range timelines {
			work += own.Search(at)
		}
		return work
	}
	short, end := max(t.Unchecked.Start, earliest), t.Unchecked.End
	done := workBefore(short)
	for work := workBefore(end) - done; work > 2*sliceSpans && end-short > 1; {
		middle := short + (end-short)/2
		if less := workBefore(middle) - done; less < sliceSpans {
			short = middle
		} else {
			end, work = middle, less
		}
	}
	changes := t.recheck(allen.Interval{Start: t.Unchecked.Start, End: end}, nil)
	t.Unchecked = t.Unchecked.Intersect(allen.Since(end))
	return changes
}

// recheck finds again some incidents, and all that have a step during an interval or had one.
func (t *Tracker) recheck(during allen.Interval, incidents []*Incident) []Change {
	var seeds []difference
	for n := range sngraph.NodeID(t.graph.NodeCount()) {
		seeds = append(seeds, difference{node: n, during: during, filtered: true})
		for _, c := range t.index.stepsDuring(t.graph.Node(n).ID, during) {
			incidents = append(incidents, t.index.incidents[c.number])
		}
	}
	return t.find(seeds, slices.Compact(incidents), false)
}
