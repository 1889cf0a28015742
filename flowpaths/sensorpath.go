package flowpaths

import (
	"context"
	"iter"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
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

// Paths yields the paths that a search asks for, counting hops between steps.
// If maximal, it keeps only those that no step can extend at either end.
func (sg *StepGraph) Paths(ctx context.Context, search Search, maximal bool) iter.Seq2[SensorPath, error] {
	return searching(ctx, func(p *pulse, emit func(SensorPath) bool) {
		e := enumeration{StepGraph: sg, Search: search, pulse: p, maximal: maximal, targets: newNodeSet(sg.graph, search.To)}
		e.emit = func(interval allen.Interval) bool {
			path := SensorPath{make([]Step, len(e.path)), interval}
			for i, id := range e.path {
				path.Steps[i] = sg.steps[id].Step
			}
			return emit(path)
		}
		leadsToTarget := sg.nodesBehind(search.To)
		var starts []stepID
		for _, n := range orAll(sg.graph, search.From) {
			if !leadsToTarget.has(n) {
				continue
			}
			if starts = sg.appendSteps(starts[:0], n, allen.Always()); !e.from(starts) {
				break
			}
		}
	})
}

// nodesBehind returns the nodes from which the network leads to one of the targets.
func (sg *StepGraph) nodesBehind(targets []sngraph.NodeID) nodeSet {
	behind := newNodeSet(sg.graph, targets)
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
	*pulse
	maximal bool
	targets nodeSet
	emit    func(allen.Interval) bool

	path   []stepID
	onPath map[sngraph.NodeID]bool // nil where the network has no cycle, so that no node can repeat
	bounds []hopBounds
}

// hopBounds limit the length of the paths from a step to a target. They are
// exact unless steps form a cycle, and then too wide.
type hopBounds struct {
	fewest, most int32
	known        bool
}

func (e *enumeration) boundsOf(id stepID) hopBounds {
	if int(id) >= len(e.bounds) {
		e.bounds = append(e.bounds, make([]hopBounds, cap(e.steps)-len(e.bounds))...)
	}
	if e.bounds[id].known || e.stopped() {
		return e.bounds[id]
	}
	e.bounds[id] = hopBounds{0, Unbounded - 1, true} // what a cycle back to here sees
	b := hopBounds{Unbounded, -1, true}
	if e.targets.has(e.steps[id].Node) {
		b.fewest, b.most = 0, 0
	}
	for _, next := range e.next(id) {
		if rest := e.boundsOf(next); rest.most >= 0 {
			b.fewest, b.most = min(b.fewest, rest.fewest+1), max(b.most, min(rest.most+1, Unbounded-1))
		}
	}
	e.bounds[id] = b
	return b
}

// from searches from each start, and reports whether to go on.
func (e *enumeration) from(starts []stepID) bool {
	if e.path == nil && !e.acyclic() {
		e.onPath = map[sngraph.NodeID]bool{}
	}
	e.path = slices.Grow(e.path, 1)
	for _, start := range starts {
		if e.maximal && e.alwaysExtensible(start) {
			continue
		}
		if !e.visit(start, e.steps[start].Episode) {
			return false
		}
	}
	return !e.stopped()
}

func (e *enumeration) visit(id stepID, interval allen.Interval) (more bool) {
	hops, node := len(e.path), e.steps[id].Node
	if b := e.boundsOf(id); b.most < 0 || hops+int(b.most) < e.MinHops || hops+int(b.fewest) > e.MaxHops {
		return !e.stopped()
	}
	if e.path = append(e.path, id); e.onPath != nil {
		e.onPath[node] = true
	}
	wanted := hops >= e.MinHops && e.targets.has(node) && (!e.maximal || !e.extensible(interval))
	more = !e.stopped() && (!wanted || e.emit(interval))
	for _, next := range e.next(id) {
		if longer, fits := e.extend(interval, next); more && fits {
			more = e.visit(next, longer)
		}
	}
	e.path = e.path[:hops]
	if e.onPath != nil {
		delete(e.onPath, node)
	}
	return more
}

// extend returns the interval of the current path with one more step, if it may join.
func (e *enumeration) extend(interval allen.Interval, id stepID) (allen.Interval, bool) {
	step := e.steps[id].Step
	if e.motif.Kind == Continuous {
		interval = interval.Intersect(step.Episode)
	} else {
		interval = interval.Hull(step.Episode)
	}
	return interval, !interval.Empty() && (e.onPath == nil || !e.onPath[step.Node])
}

// extensible reports whether a step can go after or before the current path.
func (e *enumeration) extensible(interval allen.Interval) bool {
	for _, id := range e.next(e.path[len(e.path)-1]) {
		if _, fits := e.extend(interval, id); fits {
			return true
		}
	}
	for _, id := range e.previous(e.path[0], e.pulse) {
		if _, fits := e.extend(interval, id); fits {
			return true
		}
	}
	return false
}

// alwaysExtensible reports whether some step can go before every path from start.
func (e *enumeration) alwaysExtensible(start stepID) bool {
	for _, id := range e.previous(start, e.pulse) {
		if e.onPath == nil && (e.motif.Kind != Continuous || e.steps[id].Episode.Covers(e.steps[start].Episode)) {
			return true
		}
	}
	return false
}

// acyclic reports whether the network, over all of time, has no cycle.
func (sg *StepGraph) acyclic() bool {
	type key struct{ *sngraph.Adjacency }
	return sg.ahead.Len() == 0 || sngraph.EdgeIndex(sg.graph, key{sg.ahead}, func() bool {
		entering := make([]int, sg.graph.NodeCount())
		var ready []sngraph.NodeID
		for n := range sngraph.NodeID(len(entering)) {
			if entering[n] = len(sg.behind.Of(n)); entering[n] == 0 {
				ready = append(ready, n)
			}
		}
		for i := 0; i < len(ready); i++ {
			for _, arc := range sg.ahead.Of(ready[i]) {
				if entering[arc.Node]--; entering[arc.Node] == 0 {
					ready = append(ready, arc.Node)
				}
			}
		}
		return len(ready) == len(entering)
	})
}
