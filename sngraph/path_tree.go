package sngraph

import (
	"cmp"
	"fmt"
	"iter"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph/internal/cow"
)

// PathTree lists the paths from one Object as a depth-first search meets them:
// each is followed by those that extend it.
type PathTree struct {
	branches  []branch
	intervals []allen.Interval
}

type branch struct {
	Arc
	next      int32 // the first path that does not extend this one
	intervals int32 // where its own end
}

// Len returns the number of paths.
func (t *PathTree) Len() int { return len(t.branches) }

// Path returns the last arc of path i. Those that extend it lie between i and next.
func (t *PathTree) Path(i int) (last Arc, next int) {
	return t.branches[i].Arc, int(t.branches[i].next)
}

// Times returns all the time when the edges of path i exist together.
func (t *PathTree) Times(i int) allen.Set {
	start, end := int32(0), t.branches[i].intervals
	if i > 0 {
		start = t.branches[i-1].intervals
	}
	return t.intervals[start:end:end]
}

// The sizes in memory of the parts of an index.
const arcBytes, branchBytes, intervalBytes, indexedNodeBytes = 8, 16, 16, 104

func (t *PathTree) bytes() int { return branchBytes*len(t.branches) + intervalBytes*len(t.intervals) }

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

	tree  PathTree
	route []NodeID
}

// following returns the index as it is for a later graph.
func (ix *PathIndex) following(g *Graph, room int) *PathIndex {
	next := *ix
	if next.edges = g.edges; ix.Err != nil {
		return &next
	}
	b := indexer{PathIndex: &next, g: g, owner: new(cow.Owner), room: room, tries: room / 2}
	stale := b.reaching(b.relink(ix.edges))
	for _, n := range stale { // all first, so that only the final size counts
		b.setPaths(n, PathTree{})
	}
	for _, n := range stale {
		b.tree, b.route = PathTree{b.tree.branches[:0], b.tree.intervals[:0]}, append(b.route[:0], n)
		if !b.grow(n, allen.Set{allen.Always()}) {
			break
		}
		b.setPaths(n, PathTree{append([]branch(nil), b.tree.branches...), append([]allen.Interval(nil), b.tree.intervals...)})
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

// relink updates the arcs, and returns the Objects that a changed one leaves.
func (b *indexer) relink(earlier *edgeSet) (tails []NodeID) {
	for e, was := range b.g.edges.changedEdges(earlier) {
		edge := b.g.Edge(e)
		held, holds := was.Lifespan.Intersects(b.Window), edge.Lifespan.Intersects(b.Window)
		if edge.Type != b.Type || edge.From == edge.To || !held && !holds {
			continue
		}
		link := func(from, to NodeID) {
			if tails = append(tails, from); held != holds {
				b.toggle(&b.arcs(from).ahead, Arc{e, to})
				b.toggle(&b.arcs(to).behind, Arc{e, from})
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

// reaching returns the Objects whose paths may take an arc from one of the tails.
// Today's arcs suffice, since a path is unchanged up to its first changed edge.
func (b *indexer) reaching(tails []NodeID) (found []NodeID) {
	seen := map[NodeID]bool{}
	add := func(n NodeID) {
		if !seen[n] {
			seen[n], found = true, append(found, n)
		}
	}
	for _, n := range tails {
		add(n)
	}
	for hops, done := 1, 0; hops < b.Length && done < len(found); hops++ {
		for end := len(found); done < end; done++ {
			for _, arc := range b.nodes.Peek(int(found[done])).behind {
				add(arc.Node)
			}
		}
	}
	slices.Sort(found)
	return found
}

func (b *indexer) setPaths(n NodeID, paths PathTree) {
	node := b.nodes.Mutable(b.owner, int(n))
	b.Paths += paths.Len() - node.paths.Len()
	b.Starts += min(1, paths.Len()) - min(1, node.paths.Len())
	b.Bytes += paths.bytes() - node.paths.bytes()
	node.paths = paths
}

// grow adds the paths that extend the route, and reports whether it kept within the limits.
func (b *indexer) grow(n NodeID, times allen.Set) bool {
	t := &b.tree
	for _, arc := range b.nodes.Peek(int(n)).ahead {
		if b.tries--; b.tries < 0 {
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
		if b.Bytes+t.bytes() > b.room {
			b.Bytes += t.bytes()
			return false
		}
		if b.route = append(b.route, arc.Node); len(b.route) <= b.Length && !b.grow(arc.Node, together) {
			return false
		}
		b.route, t.branches[place].next = b.route[:len(b.route)-1], int32(t.Len())
	}
	return true
}
