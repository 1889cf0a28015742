package sngraph

import (
	"cmp"
	"fmt"
	"iter"
	"maps"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph/internal/cow"
)

// indexedNode has arcs of its own because a graph's [Adjacency] is built whole
// after any edge changes, and the work of a commit must follow its change.
type indexedNode struct {
	owner         *cow.Owner // of the arcs
	ahead, behind []Arc      // in the order of their edges
	paths         PathTree
}

// indexer makes the next version of an index.
type indexer struct {
	*PathIndex
	g     *Graph
	owner *cow.Owner
	room  int // bytes
	tries int // arcs that it may still try, since dead ends take time but no room

	stale map[NodeID]staleness
	old   *PathTree // from the start of the route
	tree  PathTree
	route []NodeID
}

// following returns the index as it is for a later graph.
func (ix *PathIndex) following(g *Graph, room int) *PathIndex {
	next := *ix
	next.edges = g.edges
	if ix.Err != nil {
		return &next
	}
	b := indexer{PathIndex: &next, g: g, owner: new(cow.Owner), room: room, tries: room / 2}
	hops := ix.Length
	if ix.Paths == 0 { // every arc is new, so there is nothing further to reach
		hops = 1
	}
	b.markStale(b.relink(ix.edges), hops)
	stale := slices.Sorted(maps.Keys(b.stale))
	for _, n := range stale { // all first, so that only the final size counts
		b.setPaths(n, PathTree{})
	}
	for _, n := range stale {
		b.tree, b.route = PathTree{branches: b.tree.branches[:0], intervals: b.tree.intervals[:0]}, append(b.route[:0], n)
		b.old = ix.From(n)
		if !b.grow(n, allen.Set{allen.Always()}, 0, b.old.Len()) {
			b.Bytes += b.tree.bytes()
			break
		}
		b.setPaths(n, PathTree{branches: append([]branch(nil), b.tree.branches...), intervals: append([]allen.Interval(nil), b.tree.intervals...)})
	}
	var excess string
	switch {
	case b.Bytes > room:
		excess = fmt.Sprintf("it needs more than the %.4g MB left for indexes", float64(room)/(1<<20))
	case b.tries < 0:
		excess = fmt.Sprintf("finding its paths takes over %d steps", room/2)
	default:
		return &next
	}
	err := fmt.Errorf("%w: %s; choose shorter paths or a narrower window", ErrIndexTooLarge, excess)
	return &PathIndex{IndexDefinition: ix.IndexDefinition, Err: err, edges: g.edges}
}

// changedEdges yields, as they were, the edges in the chunks that two sets do not share.
func (s *edgeSet) changedEdges(earlier *edgeSet) iter.Seq2[EdgeID, Edge] {
	return func(yield func(EdgeID, Edge) bool) {
		for c, chunk := range s.chunks {
			old := new(edgeChunk)
			if c < len(earlier.chunks) {
				old = earlier.chunks[c]
			}
			for i := 0; chunk != old && i < len(chunk.heads)-1; i++ {
				var was Edge
				if i < len(old.heads)-1 {
					was = old.edge(i)
				}
				if !slices.Equal(was.Lifespan, chunk.lifespan(i)) && !yield(EdgeID(c*edgesPerChunk+i), was) {
					return
				}
			}
		}
	}
}

// relink updates the arcs. It returns the Objects that changed ones leave, with
// the times that were added to them or taken from them.
func (b *indexer) relink(earlier *edgeSet) map[NodeID][]allen.Interval {
	tails := map[NodeID][]allen.Interval{}
	for e, was := range b.g.edges.changedEdges(earlier) {
		edge := b.g.Edge(e)
		held, holds := was.Lifespan.Intersects(b.Window), edge.Lifespan.Intersects(b.Window)
		if edge.Type != b.Type || edge.From == edge.To || (!held && !holds) {
			continue
		}
		changed := append(edge.Lifespan.Subtract(was.Lifespan), was.Lifespan.Subtract(edge.Lifespan)...)
		link := func(from, to NodeID) {
			tails[from] = append(tails[from], changed...)
			if held != holds {
				b.toggle(&b.arcs(from).ahead, Arc{Edge: e, Node: to})
				b.toggle(&b.arcs(to).behind, Arc{Edge: e, Node: from})
			}
		}
		if b.Direction != Backward {
			link(edge.From, edge.To)
		}
		if b.Direction != Forward {
			link(edge.To, edge.From)
		}
	}
	return tails
}

// arcs returns an Object whose arcs may be changed in place.
func (b *indexer) arcs(n NodeID) *indexedNode {
	node := b.nodes.Mutable(b.owner, int(n))
	if node.owner == nil {
		b.Bytes += indexedNodeBytes
	}
	if node.owner != b.owner {
		node.owner, node.ahead, node.behind = b.owner, slices.Clone(node.ahead), slices.Clone(node.behind)
	}
	return node
}

// toggle adds an arc, or removes it if it is there.
func (b *indexer) toggle(arcs *[]Arc, arc Arc) {
	if i, found := slices.BinarySearchFunc(*arcs, arc, func(a, b Arc) int { return cmp.Compare(a.Edge, b.Edge) }); found {
		*arcs, b.Bytes = slices.Delete(*arcs, i, i+1), b.Bytes-arcBytes
	} else {
		*arcs, b.Bytes = slices.Insert(*arcs, i, arc), b.Bytes+arcBytes
	}
}

// staleness says when a changed arc can be reached from an Object, and in how
// few hops at any time, that arc included.
type staleness struct {
	times allen.Set
	hops  int
}

// markStale spreads the times of the changes backwards. Today's arcs suffice: if
// a path gained or lost an instant, then its edges before the first that changed
// at that instant still exist at it.
func (b *indexer) markStale(frontier map[NodeID][]allen.Interval, longest int) {
	b.stale = make(map[NodeID]staleness, len(frontier))
	for hops := 1; len(frontier) > 0; hops++ {
		next := map[NodeID][]allen.Interval{}
		for n, intervals := range frontier {
			known := b.stale[n]
			fresh := allen.NewSet(intervals...).Subtract(known.times)
			b.stale[n] = staleness{times: known.times.Union(fresh), hops: cmp.Or(known.hops, hops)}
			if hops == longest || len(fresh) == 0 {
				continue
			}
			for _, arc := range b.nodes.Peek(int(n)).behind {
				lifespan := b.g.EdgeLifespan(arc.Edge)
				if both := fresh.Meeting(lifespan.Hull()).Intersect(lifespan); len(both) > 0 {
					next[arc.Node] = append(next[arc.Node], both...)
				}
			}
		}
		frontier = next
	}
}

func (b *indexer) setPaths(n NodeID, paths PathTree) {
	node := b.nodes.Mutable(b.owner, int(n))
	b.Paths += paths.Len() - node.paths.Len()
	b.Starts += min(1, paths.Len()) - min(1, node.paths.Len())
	b.Bytes += paths.bytes() - node.paths.bytes()
	node.paths = paths
}

// grow adds the paths that extend the route, and reports whether it kept within
// the limits. The old tree has those that used to extend it between two places.
func (b *indexer) grow(n NodeID, times allen.Set, old, end int) bool {
	t, hopsLeft := &b.tree, b.Length-len(b.route)
	for _, arc := range b.nodes.Peek(int(n)).ahead {
		b.tries--
		if b.tries < 0 {
			return false
		}
		start, place := len(t.intervals), t.Len()
		t.intervals = times.AppendIntersect(t.intervals, b.g.EdgeLifespan(arc.Edge))
		together := allen.Set(t.intervals[start:])
		if !together.Intersects(b.Window) || slices.Contains(b.route, arc.Node) {
			t.intervals = t.intervals[:start]
			continue
		}
		t.branches = append(t.branches, branch{Arc: arc, intervals: int32(len(t.intervals))})
		for old < end && b.old.branches[old].Edge < arc.Edge {
			old = int(b.old.branches[old].next)
		}
		existed, within := old < end && b.old.branches[old].Edge == arc.Edge, true
		b.route = append(b.route, arc.Node)
		switch {
		case hopsLeft == 0:
		case !existed:
			within = b.grow(arc.Node, together, 0, 0)
		case slices.Equal(b.old.Times(old), together) && !b.stale[arc.Node].affects(together, hopsLeft):
			t.graft(b.old, old)
		default:
			within = b.grow(arc.Node, together, old+1, int(b.old.branches[old].next))
		}
		if !within || b.Bytes+t.bytes() > b.room {
			return false
		}
		b.route, t.branches[place].next = b.route[:len(b.route)-1], int32(t.Len())
	}
	return true
}

func (s staleness) affects(times allen.Set, hopsLeft int) bool {
	return s.hops <= hopsLeft && slices.ContainsFunc(times, s.times.Intersects)
}
