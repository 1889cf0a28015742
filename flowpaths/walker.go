package flowpaths

import (
	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// passage says how a walk treats a node that it has reached.
type passage int

const (
	stop passage = iota
	free
	costly // one skip
)

// walker explores the network from one node, cheapest routes first. Its scratch
// space is kept between walks, so each costs only what it visits.
type walker struct {
	walks      uint64
	visited    []uint64 // the walk that last reached each node
	now, later []sngraph.NodeID
}

// walk calls reach once for each node that can be reached from origin within a
// budget of skips, over edges valid at some instant of an interval. The origin
// is never entered again.
func (w *walker) walk(g *sngraph.Graph, arcs *sngraph.Adjacency, origin sngraph.NodeID, valid allen.Interval, budget int,
	reach func(from sngraph.NodeID, arc sngraph.Arc) passage,
) {
	if missing := g.NodeCount() - len(w.visited); missing > 0 {
		w.visited = append(w.visited, make([]uint64, missing)...)
	}
	w.walks++
	w.visited[origin], w.now = w.walks, append(w.now[:0], origin)
	for ; budget >= 0 && len(w.now) > 0; budget-- {
		w.later = w.later[:0]
		for i := 0; i < len(w.now); i++ {
			for _, arc := range arcs.Of(w.now[i]) {
				if w.visited[arc.Node] == w.walks || !g.EdgeLifespan(arc.Edge).Intersects(valid) {
					continue
				}
				w.visited[arc.Node] = w.walks
				switch reach(w.now[i], arc) {
				case free:
					w.now = append(w.now, arc.Node)
				case costly:
					w.later = append(w.later, arc.Node)
				}
			}
		}
		w.now, w.later = w.later, w.now
	}
}
