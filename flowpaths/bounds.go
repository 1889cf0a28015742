package flowpaths

import (
	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths/internal/searchutil"
)

// hopBounds limit the length of the paths from a step to a target. They are
// exact unless steps form a cycle, and then too wide.
type hopBounds struct {
	fewest, most int32
	search       uint32 // whose targets they are for
}

// promising reports whether a step, so many hops along, may be on a path that is wanted.
func (e *enumeration) promising(id stepID, hops int) bool {
	if e.serial == 0 {
		e.searches++
		e.serial = e.searches
	}
	b := e.boundsOf(id)
	return b.most >= 0 && hops+int(b.most) >= e.MinHops && hops+int(b.fewest) <= e.MaxHops
}

func (e *enumeration) boundsOf(id stepID) hopBounds {
	if int(id) >= len(e.bounds) {
		e.bounds = oneForEach(e.bounds, e.steps)
	}
	if e.bounds[id].search == e.serial || e.Stopped() {
		return e.bounds[id]
	}
	e.bounds[id] = hopBounds{fewest: 0, most: Unbounded - 1, search: e.serial} // what a cycle back to here sees
	b := hopBounds{fewest: Unbounded, most: -1, search: e.serial}
	if e.targets.Has(e.steps[id].Node) {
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

// core has the latest start and the earliest end among a step and all those that
// it leads to, even if they are out of order.
type core struct {
	allen.Interval
	known bool
}

// coreOf is for steps that form no cycle.
func (sg *StepGraph) coreOf(id stepID) allen.Interval {
	if int(id) >= len(sg.cores) {
		sg.cores = oneForEach(sg.cores, sg.steps)
	}
	if !sg.cores[id].known {
		shared := sg.steps[id].Episode
		for _, next := range sg.next(id) {
			shared = shared.Intersect(sg.coreOf(next))
		}
		sg.cores[id] = core{Interval: shared, known: true}
	}
	return sg.cores[id].Interval
}

// oneForEach appends zeros until there is an item for each step.
func oneForEach[T any](items []T, steps []stepNode) []T {
	missing := len(steps) - len(items)
	return append(searchutil.Grow(items, missing, cap(steps)), make([]T, missing)...)
}
