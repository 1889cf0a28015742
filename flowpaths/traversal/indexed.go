package traversal

import (
	"context"
	"iter"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths/internal/searchutil"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Indexed yields what [Traversal.Continuous] would, in the same order, from one
// of the graph's usable indexes, whose window must cover this one. Paths longer
// than the index holds are joined from those that it does.
func Indexed(ctx context.Context, g *sngraph.Graph, index *sngraph.PathIndex, window allen.Interval, search Search) iter.Seq2[Path, error] {
	return searchutil.Iterate(ctx, func(lim *searchutil.Limiter, emit func(Path) bool) {
		r := indexReader{Limiter: lim, Search: search, index: index, window: window, emit: emit}
		if len(search.To) > 1 {
			r.To = slices.Sorted(slices.Values(search.To))
		}
		if (search.To != nil && len(search.To) == 0) || search.MinHops > min(search.MaxHops, g.NodeCount()-1) {
			return
		}
		for _, n := range searchutil.OrAll(g, search.From) {
			r.nodes = append(r.nodes[:0], n)
			if lifespan := g.Node(n).Lifespan; lifespan.Intersects(window) && r.wanted(n, 0) && !r.found(lifespan) {
				return
			}
			if tree := index.From(n); r.Stopped() || (r.MaxHops > 0 && !r.read(tree, 0, tree.Len(), nil)) {
				return
			}
		}
	})
}

type indexReader struct {
	*searchutil.Limiter
	Search
	index  *sngraph.PathIndex
	window allen.Interval
	emit   func(Path) bool

	nodes   []sngraph.NodeID
	edges   []sngraph.EdgeID
	buffers []allen.Set // one for each depth
}

func (r *indexReader) wanted(n sngraph.NodeID, hops int) bool {
	if len(r.To) > 1 && hops >= r.MinHops {
		_, isTarget := slices.BinarySearch(r.To, n)
		return isTarget
	}
	return hops >= r.MinHops && (r.To == nil || r.To[0] == n)
}

func (r *indexReader) found(times allen.Set) (more bool) {
	return r.emit(Path{Nodes: slices.Clone(r.nodes), Edges: slices.Clone(r.edges[:len(r.nodes)-1]), Interval: times})
}

// read extends the path by each of a tree's branches between two places. If the
// tree starts at a join, before is when the path up to there exists.
func (r *indexReader) read(tree *sngraph.PathTree, from, to int, before allen.Set) (more bool) {
	hops := len(r.nodes)
	if hops > len(r.edges) {
		r.edges, r.buffers = append(r.edges, 0), append(r.buffers, nil)
	}
	for from < to {
		i := from
		arc, next := tree.Path(i)
		from = next
		wanted := r.wanted(arc.Node, hops)
		if r.Stopped() {
			return false
		} else if !wanted && hops == r.MaxHops {
			continue
		}
		times := tree.Times(i)
		if before != nil {
			times = together(r.buffers[hops-1][:0], before, times)
			r.buffers[hops-1] = times
		}
		if !times.Intersects(r.window) || (before != nil && slices.Contains(r.nodes[:hops], arc.Node)) {
			continue
		}
		r.nodes, r.edges[hops-1] = append(r.nodes[:hops], arc.Node), arc.Edge
		switch {
		case wanted && before == nil && !r.found(times), wanted && before != nil && !r.found(slices.Clone(times)):
			return false
		case hops == r.MaxHops, wanted && len(r.To) == 1: // it cannot come here again
		case hops%r.index.Length != 0:
			if !r.read(tree, i+1, next, before) {
				return false
			}
		default:
			if joined := r.index.From(arc.Node); !r.read(joined, 0, joined.Len(), times) {
				return false
			}
		}
	}
	return true
}
