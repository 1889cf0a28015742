package flowpaths

import (
	"runtime"
	"slices"
	"testing"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths/internal/searchutil"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// A panic on another core would end the process, since no caller could recover from it.
func TestAPanicInASweepReachesItsCallerAfterThePathsBeforeIt(t *testing.T) {
	const basins, sound = 8, 3
	w := newWorld(openStore(t), 2*basins)
	for n := range 2 * basins {
		w.set(n, between(0, 10), "High")
		if n%2 == 1 {
			ok(w.AddEdges([]sngraph.EdgeRow{link(n-1, n, allen.Always())}))
		}
	}
	sg := must(NewStepGraph(w.Graph(), Motif{Kind: Continuous, Variable: "v", Op: "=", Value: "High"}))
	// The set is too short, so a search of any later basin indexes past its end.
	targets := searchutil.NodeSet(slices.Repeat([]bool{true}, 2*sound))
	e := &enumeration{StepGraph: sg, Search: Search{MinHops: 1, MaxHops: Unbounded}, Limiter: &searchutil.Limiter{Ctx: t.Context()}, targets: targets}
	var starts []sngraph.NodeID
	defer func() {
		fault := recover()
		if _, is := fault.(runtime.Error); !is || !e.swept {
			t.Errorf("recovered %v, and other cores were used: %t", fault, e.swept)
		}
		if !slices.Equal(starts, []sngraph.NodeID{0, 2, 4}) {
			t.Errorf("the paths before it start at %v", starts)
		}
	}()
	sweep{smallestBatch: 1, mostTicks: 1 << 12, mostSteps: 1 << 10}.run(e, searchutil.OrAll(sg.graph, nil), func(path SensorPath) bool {
		starts = append(starts, path.Steps[0].Node)
		return true
	})
}
