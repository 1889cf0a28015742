package flowpaths

import (
	"context"
	"iter"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths/internal/searchutil"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// SensorPath is a sequence of steps, each following the one before, with no node twice.
type SensorPath struct {
	Steps []Step
	// Interval is the intersection of a continuous path's episodes. For the
	// other kinds it runs from the first start to the last end.
	Interval allen.Interval
}

// Relations returns Allen's relation of each step to the next.
func (p SensorPath) Relations() []allen.Relation {
	relations := make([]allen.Relation, len(p.Steps)-1)
	for i := range relations {
		relations[i] = allen.Relate(p.Steps[i].Episode, p.Steps[i+1].Episode)
	}
	return relations
}

// KindsOf returns which of [Continuous], [Pairwise], [Consecutive] and [Flow]
// describe a sequence of intervals, such as the episodes of a path.
func KindsOf(intervals []allen.Interval) []Kind {
	shared := allen.Always()
	for _, interval := range intervals {
		shared = shared.Intersect(interval)
	}
	var found []Kind
	for _, kind := range []Kind{Continuous, Pairwise, Consecutive, Flow} {
		test := (&Motif{Kind: kind}).succession()
		fits := kind != Continuous || !shared.Empty()
		for i := 1; fits && i < len(intervals); i++ {
			fits = test.admits(intervals[i-1], intervals[i])
		}
		if fits {
			found = append(found, kind)
		}
	}
	return found
}

// Paths yields the paths that a search asks for, counting hops between steps.
// If maximal, it keeps only those that no step can extend at either end. A search
// from many basins uses several cores, and yields the same paths in the same order.
func (sg *StepGraph) Paths(ctx context.Context, search Search, maximal bool) iter.Seq2[SensorPath, error] {
	return owned(sg.LentPaths(ctx, search, maximal))
}

// LentPaths is [StepGraph.Paths] for a caller that keeps few of them: the Steps of
// each are overwritten by those of later ones.
func (sg *StepGraph) LentPaths(ctx context.Context, search Search, maximal bool) iter.Seq2[SensorPath, error] {
	return sg.paths(ctx, search, maximal, usualSweep)
}

func owned(lent iter.Seq2[SensorPath, error]) iter.Seq2[SensorPath, error] {
	return func(yield func(SensorPath, error) bool) {
		for path, err := range lent {
			path.Steps = slices.Clone(path.Steps)
			if !yield(path, err) {
				return
			}
		}
	}
}

func (sg *StepGraph) paths(ctx context.Context, search Search, maximal bool, s sweep) iter.Seq2[SensorPath, error] {
	return searchutil.Iterate(ctx, func(lim *searchutil.Limiter, emit func(SensorPath) bool) {
		sources := searchutil.OrAll(sg.graph, search.From)
		if leadsToTarget := sg.nodesBehind(search.To); leadsToTarget != nil {
			sources = slices.DeleteFunc(slices.Clone(sources), func(n sngraph.NodeID) bool { return !leadsToTarget[n] })
		}
		s.run(&enumeration{StepGraph: sg, Search: search, Limiter: lim, maximal: maximal, targets: searchutil.NewNodeSet(sg.graph, search.To)}, sources, emit)
	})
}

// nodesBehind returns the nodes from which the network leads to one of the targets.
func (sg *StepGraph) nodesBehind(targets []sngraph.NodeID) searchutil.NodeSet {
	behind := searchutil.NewNodeSet(sg.graph, targets)
	for pending := slices.Clone(targets); len(pending) > 0; pending = pending[1:] {
		for _, arc := range sg.behind.Of(pending[0]) {
			if !behind[arc.Node] {
				behind[arc.Node], pending = true, append(pending, arc.Node)
			}
		}
	}
	return behind
}

// enumeration is a depth-first search of a step graph.
type enumeration struct {
	*StepGraph
	Search
	*searchutil.Limiter
	maximal bool
	targets searchutil.NodeSet
	emit    func(allen.Interval) bool

	starts []stepID
	path   []stepID
	lent   []Step
	onPath map[sngraph.NodeID]bool // nil where the network has no cycle, so that no node can repeat
	serial uint32                  // among the searches of its graph, or 0 until it needs one
}

// fork returns the same search on a step graph of its own, to be restarted.
func (e *enumeration) fork() *enumeration {
	return &enumeration{StepGraph: newStepGraph(e.graph, e.motif, new(walker), true), Search: e.Search, maximal: e.maximal, targets: e.targets}
}

// restart forgets every step, and keeps the memory.
func (e *enumeration) restart(lim *searchutil.Limiter) {
	e.reset()
	e.Limiter = lim
}

// search lends the paths from some nodes, and reports whether it got to their end.
func (e *enumeration) search(sources []sngraph.NodeID, emit func(SensorPath) bool) bool {
	e.emit = func(interval allen.Interval) bool {
		steps := searchutil.Grow(e.lent[:0], len(e.path), 0)[:len(e.path)]
		for i, id := range e.path {
			steps[i] = e.steps[id].Step
		}
		e.lent = steps
		return emit(SensorPath{Steps: steps, Interval: interval})
	}
	e.extent = len(sources)
	for _, n := range sources {
		own := e.stepsOf(n)
		if e.maximal && own.first < own.end {
			e.invert(n, e.Limiter)
		}
		e.starts = e.starts[:0]
		for id := own.first; id < own.end; id++ {
			e.starts = append(e.starts, id)
		}
		if !e.from(e.starts) {
			return false
		}
	}
	return true
}

// from searches from each start, and reports whether to go on. For maximal
// paths, their nodes must have been inverted.
func (e *enumeration) from(starts []stepID) bool {
	if e.path == nil && !e.acyclic() {
		e.onPath = map[sngraph.NodeID]bool{}
	}
	e.path = slices.Grow(e.path, 1)
	for _, start := range starts {
		if e.maximal && e.alwaysPreceded(start) {
			continue
		}
		if !e.visit(start, e.steps[start].Episode) {
			return false
		}
	}
	return !e.Stopped()
}

func (e *enumeration) visit(id stepID, interval allen.Interval) (more bool) {
	hops, node := len(e.path), e.steps[id].Node
	deadEnds := e.targets != nil || e.MinHops > 1 // else the bounds would rule out nothing
	if hops > e.MaxHops || (deadEnds && !e.promising(id, hops)) {
		return !e.Stopped()
	}
	e.path = append(e.path, id)
	if e.onPath != nil {
		e.onPath[node] = true
	}
	wanted, extended := hops >= e.MinHops && e.targets.Has(node), false
	more = !e.Stopped() && (!wanted || e.maximal || e.emit(interval))
	for _, next := range e.next(id) {
		if step := &e.steps[next].Step; more && e.fits(interval, step) {
			more, extended = e.visit(next, e.extend(interval, step)), true
		}
	}
	if more && wanted && e.maximal && !extended && !e.preceded(interval) {
		more = e.emit(interval)
	}
	e.path = e.path[:hops]
	if e.onPath != nil {
		delete(e.onPath, node)
	}
	return more
}

// fits reports whether a step that is linked to the current path may join it.
func (e *enumeration) fits(interval allen.Interval, step *Step) bool {
	return (!e.continuous || interval.Intersects(step.Episode)) && (e.onPath == nil || !e.onPath[step.Node])
}

// extend returns the interval of the current path with one more step.
func (e *enumeration) extend(interval allen.Interval, step *Step) allen.Interval {
	if e.continuous {
		return interval.Intersect(step.Episode)
	}
	return interval.Hull(step.Episode)
}

// preceded reports whether a step can go before the current path.
func (e *enumeration) preceded(interval allen.Interval) bool {
	for id := range e.earlier(e.path[0]) {
		if e.fits(interval, &e.steps[id].Step) {
			return true
		}
	}
	return false
}

// alwaysPreceded reports whether some step can go before every path from start.
func (e *enumeration) alwaysPreceded(start stepID) bool {
	return e.onPath == nil && e.steps[start].lastBack > 0 && (!e.continuous || e.dominated(start))
}

// dominated reports whether a step that start follows meets every continuous path from it.
func (e *enumeration) dominated(start stepID) bool {
	for id := range e.earlier(start) {
		// Intervals that meet in pairs share an instant, so it is enough to meet every step ahead.
		before := e.steps[id].Episode
		if core := e.coreOf(start); (before.Start < core.End && core.Start < before.End) || before.Covers(e.steps[start].Episode) {
			return true
		}
	}
	return false
}

// acyclic reports whether the network, over all of time, has no cycle.
func (sg *StepGraph) acyclic() bool {
	type key struct{ *sngraph.Adjacency }
	return sg.ahead.Len() == 0 || sngraph.EdgeIndex(sg.graph, key{Adjacency: sg.ahead}, func() bool {
		entering := make([]int, sg.graph.NodeCount())
		var ready []sngraph.NodeID
		for n := range sngraph.NodeID(len(entering)) {
			entering[n] = len(sg.behind.Of(n))
			if entering[n] == 0 {
				ready = append(ready, n)
			}
		}
		for i := 0; i < len(ready); i++ {
			for _, arc := range sg.ahead.Of(ready[i]) {
				entering[arc.Node]--
				if entering[arc.Node] == 0 {
					ready = append(ready, arc.Node)
				}
			}
		}
		return len(ready) == len(entering)
	})
}
