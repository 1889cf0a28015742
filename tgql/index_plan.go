package tgql

import (
	"cmp"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths/traversal"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// pathsPerTarget is how many paths an index can read in the time that the plain
// search, which works back from its targets as well, spends on one target.
// BenchmarkIndexes measures it.
var pathsPerTarget = 1000.0

// ends estimates how many nodes a search is given at each end.
type ends struct {
	sources, targets float64
	anyTarget        bool
}

// withIndex returns the finder of a cPath that reads an index, if one covers the
// search and should be faster, and otherwise plain.
func (c *pathCall) withIndex(plain finder, g *sngraph.Graph, window allen.Interval, e ends) finder {
	x := c.x
	covering := slices.DeleteFunc(g.PathIndexes(), func(ix *sngraph.PathIndex) bool {
		return ix.Err != nil || ix.Direction != c.direction || !slices.Equal(g.TypesAmong(c.types), []string{ix.Type}) ||
			(!ix.Pairs && ix.Length < c.most) || !ix.Window.Covers(x.pruning(window))
	})
	if len(covering) == 0 {
		return plain
	}
	joins := func(ix *sngraph.PathIndex) int { return max(0, c.most-1) / ix.Length }
	ix := slices.MinFunc(covering, func(a, b *sngraph.PathIndex) int {
		return cmp.Or(cmp.Compare(joins(a), joins(b)), cmp.Compare(a.Paths, b.Paths))
	})
	fromEach := math.Pow(float64(ix.Paths)/float64(max(1, ix.Starts)), float64(c.most)/float64(ix.Length))
	if !e.anyTarget && e.sources*fromEach > pathsPerTarget*e.targets {
		plain.method += fmt.Sprintf(" (the index %s would be slower)", ix.Name)
		return plain
	}
	method := "read from the index " + ix.Name
	if joins(ix) > 0 {
		method = "joined from pairs in the index " + ix.Name
	}
	return finder{method: method + describeWindow(window), paths: func(from, to []sngraph.NodeID) iter.Seq[*path] {
		within := x.pruning(window)
		if !ix.Window.Covers(within) { // the period is no longer the one planned for
			return plain.paths(from, to)
		}
		return converted(traversal.Indexed(x.ctx, g, ix, within, c.search(from, to)), traversed)
	}}
}

// pruning returns the window of a cPath. A continuous path must meet the row's
// period, so that can prune where the call has no window of its own.
func (x *execution) pruning(window allen.Interval) allen.Interval {
	if window == allen.Always() {
		return x.period
	}
	return window
}

// ends must agree with [planner.candidates] on which end is left open.
func (p *planner) ends(s *search) ends {
	count := func(v *variable) float64 {
		if p.bound[v] {
			return 1
		}
		return p.lookup(v).estimate
	}
	e := ends{sources: count(s.from), targets: count(s.to)}
	e.anyTarget = !p.bound[s.to] && len(p.conditionsOn(s.to)) == 0 && int(e.targets)*2 > p.x.g.NodeCount()
	return e
}
