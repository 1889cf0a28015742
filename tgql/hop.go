package tgql

import (
	"slices"

	"github.com/sn-tgraph/sntgraph/sngraph"
)

// hop is one edge pattern of a plain pattern, with the nodes on either side.
type hop struct {
	from, to, edge *variable
	direction      sngraph.Direction
	types          []string
	fewest, most   int
	required       []sngraph.Property // of each edge of a variable-length pattern
	text           string
}

// fanOut estimates how many rows the hop makes of one.
func (h *hop) fanOut(g *sngraph.Graph) float64 {
	degree := float64(g.Adjacency(h.direction, h.types...).Len()) / float64(max(g.NodeCount(), 1))
	return max(degree, 1) * float64(min(h.most, 100))
}

// expansion follows a hop from the end that is bound.
type expansion struct {
	*hop
	x            *execution
	arcs, back   *sngraph.Adjacency
	start, end   *variable
	backwards    bool
	endBound     bool
	edgeBound    bool
	accepts      func(sngraph.NodeID) bool
	used         map[sngraph.EdgeID]bool // by the whole MATCH, which repeats no edge
	trail        []any
	hopsToTarget map[sngraph.NodeID]int
}

func (p *planner) expand(h *hop) {
	e := &expansion{hop: h, x: p.x, start: h.from, end: h.to, edgeBound: p.bound[h.edge], used: p.usedEdges}
	direction := h.direction
	e.backwards = !p.bound[h.from]
	if e.backwards {
		e.start, e.end, direction = h.to, h.from, direction.Reverse()
	}
	e.arcs, e.endBound, e.accepts = p.x.g.Adjacency(direction, h.types...), p.bound[e.end], p.acceptor(e.end)
	if e.endBound && h.most > 2 {
		e.back = p.x.g.Adjacency(direction.Reverse(), h.types...)
	}
	p.then(e.run, "Expand (%s)%s(%s) from %s", h.from.name, h.text, h.to.name, e.start.name)
	p.bind(e.end, h.edge)
}

func (e *expansion) run(emit func() bool) bool {
	if e.back != nil {
		e.measure()
	}
	return e.visit(e.start.node(), emit)
}

// measure finds how far each node is from the far end, so that the search can
// leave out those too far away.
func (e *expansion) measure() {
	e.hopsToTarget = map[sngraph.NodeID]int{e.end.node(): 0}
	for queue := []sngraph.NodeID{e.end.node()}; len(queue) > 0 && e.hopsToTarget[queue[0]] < e.most; queue = queue[1:] {
		for _, arc := range e.back.Of(queue[0]) {
			e.x.tick()
			if _, seen := e.hopsToTarget[arc.Node]; !seen {
				e.hopsToTarget[arc.Node], queue = e.hopsToTarget[queue[0]]+1, append(queue, arc.Node)
			}
		}
	}
}

func (e *expansion) visit(n sngraph.NodeID, emit func() bool) bool {
	if len(e.trail) >= e.fewest && !e.arrive(n, emit) {
		return false
	}
	if len(e.trail) == e.most {
		return true
	}
	for _, arc := range e.arcs.Of(n) {
		e.x.tick()
		if !e.mayTake(arc) {
			continue
		}
		e.used[arc.Edge], e.trail = true, append(e.trail, arc.Edge)
		more := e.visit(arc.Node, emit)
		e.trail = e.trail[:len(e.trail)-1]
		delete(e.used, arc.Edge)
		if !more {
			return false
		}
	}
	return true
}

func (e *expansion) mayTake(arc sngraph.Arc) bool {
	left := e.most - len(e.trail) - 1
	if e.endBound && left == 0 && arc.Node != e.end.node() {
		return false
	}
	if hops, reaches := e.hopsToTarget[arc.Node]; e.back != nil && (!reaches || hops > left) {
		return false
	}
	if e.used[arc.Edge] || (e.edgeBound && e.edge.value != arc.Edge) || !e.x.meets(e.x.g.EdgeLifespan(arc.Edge)) {
		return false
	}
	for _, p := range e.required {
		fits := func(c sngraph.Cell) bool { return c.Value == p.Value && e.x.meets(c.Lifespan) }
		if !slices.ContainsFunc(e.x.g.Property(arc.Edge, p.Name).Cells(), fits) {
			return false
		}
	}
	return true
}

func (e *expansion) arrive(n sngraph.NodeID, emit func() bool) bool {
	if (e.endBound && n != e.end.node()) || (!e.endBound && !e.accepts(n)) {
		return true
	}
	e.end.value = n
	if e.edge.kind == edgeVariable {
		e.edge.value = e.trail[0]
		return emit()
	}
	trail := append([]any{}, e.trail...)
	e.edge.value = trail
	if e.backwards {
		slices.Reverse(trail)
	}
	return emit()
}
