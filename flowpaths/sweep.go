package flowpaths

import (
	"context"
	"runtime"
	"sync"
	"unsafe"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths/internal/searchutil"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// sweep searches from many sources, a batch of whole basins at a time. No link
// leaves a basin, so a batch's steps can be forgotten after it, which keeps them
// in the processor's cache, and other cores can search the batches to come.
type sweep struct {
	// smallestBatch is the number of sources that pays for handing them to another core.
	smallestBatch int
	// A worker gives a batch up at this many ticks, or steps in its paths. That bounds
	// the time and memory spent on paths that the reader may never ask for.
	mostTicks uint32
	mostSteps int
}

var usualSweep = sweep{smallestBatch: 32, mostTicks: 1 << 20, mostSteps: 1 << 15}

const (
	mostWorkers       = 4 // past this, the one reader of their paths sets the pace
	jobsForEachWorker = 4 // so that none waits while the reader is off its core
)

// job is a batch for a worker, with room for the paths that it finds.
type job struct {
	sources []sngraph.NodeID
	steps   []Step // of all the paths, side by side
	paths   []foundPath
	whole   chan bool // tells, once the worker is done, whether it found them all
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
	workers := min(runtime.GOMAXPROCS(0), mostWorkers, len(batches))
	ring := make([]job, min(jobsForEachWorker*workers, len(batches)))
	jobs := make(chan *job, len(ring))
	for i := range ring {
		ring[i] = job{sources: batches[i], whole: make(chan bool, 1)}
		jobs <- &ring[i]
	}
	ctx, cancel := context.WithCancel(e.Ctx)
	var working sync.WaitGroup
	defer working.Wait()
	defer close(jobs)
	defer cancel()
	for range workers {
		working.Go(func() { s.work(ctx, e, jobs) })
	}
	own := sync.OnceValue(e.fork)
	for i, batch := range batches {
		next := &ring[i%len(ring)]
		if <-next.whole {
			e.Holding(len(ring) * next.bytes())
			if e.Stopped() || !next.report(e.Limiter, emit) {
				return
			}
		} else {
			own().restart(e.Limiter)
			if !own().search(batch, emit) {
				return
			}
		}
		if later := i + len(ring); later < len(batches) {
			next.sources = batches[later]
			jobs <- next
		}
	}
}

func (s sweep) work(ctx context.Context, original *enumeration, jobs <-chan *job) {
	var e *enumeration
	search := func(next *job) (whole bool) {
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
		e.restart(&searchutil.Limiter{Ctx: ctx, MaxTicks: s.mostTicks})
		return ctx.Err() == nil && e.search(next.sources, func(path SensorPath) bool {
			next.steps = append(searchutil.Grow(next.steps, len(path.Steps), min(cap(e.steps), s.mostSteps)), path.Steps...)
			next.paths = append(next.paths, foundPath{end: len(next.steps), interval: path.Interval})
			return len(next.steps) < s.mostSteps
		})
	}
	for next := range jobs {
		next.whole <- search(next)
	}
}

func (done *job) bytes() int {
	return cap(done.steps)*int(unsafe.Sizeof(Step{})) + cap(done.paths)*int(unsafe.Sizeof(foundPath{}))
}

func (done *job) report(lim *searchutil.Limiter, emit func(SensorPath) bool) (more bool) {
	start := 0
	for _, path := range done.paths {
		if lim.Stopped() || !emit(SensorPath{Steps: done.steps[start:path.end:path.end], Interval: path.interval}) {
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
