package flowpaths

import (
	"context"
	"runtime"
	"slices"
	"sync"

	"github.com/sn-tgraph/sntgraph/sngraph"
)

// sweep searches from many sources, a batch of whole basins at a time. No link
// leaves a basin, so a batch's steps can be forgotten after it, which keeps them
// in the processor's cache, and other cores can search the batches to come.
type sweep struct {
	// smallestBatch is the number of sources that pays for handing them to another core.
	smallestBatch int
	// A scout gives a batch up at this many beats, or steps in its paths. That bounds
	// the time and memory spent on paths that the reader may never ask for.
	mostBeats uint32
	mostSteps int
}

var usualSweep = sweep{smallestBatch: 32, mostBeats: 1 << 20, mostSteps: 1 << 15}

// Past this many scouts, the one reader of their paths sets the pace.
const mostScouts = 4

// errand is a batch for a scout. Its report has all the paths, or is closed without.
type errand struct {
	sources []sngraph.NodeID
	report  chan []SensorPath
}

// run emits the paths from each source in turn.
func (s sweep) run(e *enumeration, sources []sngraph.NodeID, emit func(SensorPath) bool) {
	batches := s.batches(e.graph, sources)
	// A search that ends in the first batch, as under a LIMIT, pays only for what it explores.
	if !e.search(batches[0], emit) || len(batches) == 1 {
		return
	}
	batches = batches[1:]
	scouts := min(runtime.GOMAXPROCS(0), mostScouts, len(batches))
	errands, reports := make(chan errand, 4*scouts), make([]chan []SensorPath, 0, len(batches))
	ctx, cancel := context.WithCancel(e.ctx)
	var scouting sync.WaitGroup
	defer scouting.Wait()
	defer close(errands)
	defer cancel()
	for range scouts {
		scouting.Go(func() { s.scout(ctx, e.fork(), errands) })
	}
	own := sync.OnceValue(e.fork)
	for i, batch := range batches {
		for len(reports) < min(i+cap(errands), len(batches)) {
			next := errand{batches[len(reports)], make(chan []SensorPath, 1)}
			errands <- next
			reports = append(reports, next.report)
		}
		paths, whole := <-reports[i]
		if !whole {
			if own().restart(e.pulse); !own().search(batch, emit) {
				return
			}
		}
		for _, path := range paths {
			if e.stopped() || !emit(path) {
				return
			}
		}
	}
}

func (s sweep) scout(ctx context.Context, e *enumeration, errands <-chan errand) {
	var paths []SensorPath
	for next := range errands {
		steps := 0
		paths = paths[:0]
		e.restart(&pulse{ctx: ctx, limit: s.mostBeats})
		if ctx.Err() == nil && e.search(next.sources, func(path SensorPath) bool {
			paths, steps = append(paths, path), steps+len(path.Steps)
			return steps < s.mostSteps
		}) {
			next.report <- slices.Clone(paths)
		}
		close(next.report)
	}
}

// batches cuts a list of nodes, only where no basin has nodes on both sides.
func (s sweep) batches(g *sngraph.Graph, nodes []sngraph.NodeID) (batches [][]sngraph.NodeID) {
	if len(nodes) < 2*s.smallestBatch {
		return [][]sngraph.NodeID{nodes}
	}
	basin, endOf := basins(g), make([]int32, g.NodeCount()+1)
	for i, n := range nodes {
		endOf[basin[n]] = int32(i + 1)
	}
	start, end := 0, 0
	for i, n := range nodes {
		if end = max(end, int(endOf[basin[n]])); end == i+1 && (end-start >= s.smallestBatch || end == len(nodes)) {
			batches, start = append(batches, nodes[start:end]), end
		}
	}
	return batches
}
