package flowpaths

import (
	"context"
	"runtime"
	"sync"
	"unsafe"

	"github.com/sn-tgraph/sntgraph/allen"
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

const (
	mostScouts          = 4 // past this, the one reader of their paths sets the pace
	errandsForEachScout = 4 // so that none waits while the reader is off its core
)

// errand is a batch for a scout, with room for the paths that it finds.
type errand struct {
	sources []sngraph.NodeID
	steps   []Step // of all the paths, side by side
	paths   []foundPath
	whole   chan bool // tells, once the scout is done, whether it found them all
}

type foundPath struct {
	end      int // in steps
	interval allen.Interval
}

// run lends the paths from each source in turn.
func (s sweep) run(e *enumeration, sources []sngraph.NodeID, emit func(SensorPath) bool) {
	// A search that is repeated, as for each row of a query, gains more from keeping its steps.
	if e.swept {
		e.search(sources, emit)
		return
	}
	batches := s.batches(e.graph, sources)
	// A search that ends in the first batch, as under a LIMIT, pays only for what it explores.
	if !e.search(batches[0], emit) || len(batches) == 1 {
		return
	}
	batches, e.swept = batches[1:], true
	scouts := min(runtime.GOMAXPROCS(0), mostScouts, len(batches))
	ring := make([]errand, min(errandsForEachScout*scouts, len(batches)))
	errands := make(chan *errand, len(ring))
	for i := range ring {
		ring[i] = errand{sources: batches[i], whole: make(chan bool, 1)}
		errands <- &ring[i]
	}
	ctx, cancel := context.WithCancel(e.ctx)
	var scouting sync.WaitGroup
	defer scouting.Wait()
	defer close(errands)
	defer cancel()
	for range scouts {
		scouting.Go(func() { s.scout(ctx, e, errands) })
	}
	own := sync.OnceValue(e.fork)
	for i, batch := range batches {
		next := &ring[i%len(ring)]
		if <-next.whole {
			e.holding(len(ring) * next.bytes())
			if e.stopped() || !next.report(e.pulse, emit) {
				return
			}
		} else if own().restart(e.pulse); !own().search(batch, emit) {
			return
		}
		if later := i + len(ring); later < len(batches) {
			next.sources = batches[later]
			errands <- next
		}
	}
}

func (s sweep) scout(ctx context.Context, original *enumeration, errands <-chan *errand) {
	var e *enumeration
	search := func(next *errand) (whole bool) {
		// The reader searches that batch again, and meets the panic where its caller can recover.
		defer func() {
			if recover() != nil {
				e = nil
			}
		}()
		if e == nil {
			e = original.fork()
		}
		next.steps, next.paths = next.steps[:0], next.paths[:0]
		e.restart(&pulse{ctx: ctx, limit: s.mostBeats})
		return ctx.Err() == nil && e.search(next.sources, func(path SensorPath) bool {
			next.steps = append(roomy(next.steps, len(path.Steps), min(cap(e.steps), s.mostSteps)), path.Steps...)
			next.paths = append(next.paths, foundPath{end: len(next.steps), interval: path.Interval})
			return len(next.steps) < s.mostSteps
		})
	}
	for next := range errands {
		next.whole <- search(next)
	}
}

func (done *errand) bytes() int {
	return cap(done.steps)*int(unsafe.Sizeof(Step{})) + cap(done.paths)*int(unsafe.Sizeof(foundPath{}))
}

func (done *errand) report(p *pulse, emit func(SensorPath) bool) (more bool) {
	start := 0
	for _, path := range done.paths {
		if p.stopped() || !emit(SensorPath{Steps: done.steps[start:path.end:path.end], Interval: path.interval}) {
			return false
		}
		start = path.end
	}
	return true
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
		end = max(end, int(endOf[basin[n]]))
		if end == i+1 && (end-start >= s.smallestBatch || end == len(nodes)) {
			batches, start = append(batches, nodes[start:end]), end
		}
	}
	return batches
}
