package flowpaths_test

import (
	"context"
	"errors"
	"fmt"
	"log"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// A wave passes from one gauge to another through a segment that has none.
func Example() {
	high := func(id, from, to string) sngraph.ObjectRow {
		during, _ := allen.Calendar{}.Between(from, to)
		return sngraph.ObjectRow{ID: id, Label: "Segment", During: during, Attributes: []sngraph.Property{{Name: "level", Value: "High"}}}
	}
	flows := func(from, to string) sngraph.EdgeRow {
		return sngraph.EdgeRow{From: from, To: to, Type: "flowsTo", During: allen.Always(), FitStart: true, FitEnd: true}
	}
	e := sngraph.NewGraph().Edit()
	err := errors.Join(
		e.AddObjects([]sngraph.ObjectRow{
			high("weir", "2020-01-22 02:00", "2020-01-22 12:00"),
			{ID: "meadow", Label: "Segment", During: allen.Always()},
			high("bridge", "2020-01-22 05:00", "2020-01-22 18:00"),
		}),
		e.AddEdges([]sngraph.EdgeRow{flows("weir", "meadow"), flows("meadow", "bridge")}),
	)
	if err != nil {
		log.Fatal(err)
	}
	g := e.Graph()
	steps, err := flowpaths.NewStepGraph(g, flowpaths.Motif{Kind: flowpaths.Flow, Variable: "level", Op: "=", Value: "High", Direction: sngraph.Forward})
	if err != nil {
		log.Fatal(err)
	}
	for path, err := range steps.Paths(context.Background(), flowpaths.Search{MinHops: 1, MaxHops: flowpaths.Unbounded}, true) {
		fmt.Println(g.Node(path.Steps[0].Node).ID, path.Relations()[0], g.Node(path.Steps[1].Node).ID, err)
	}
	// Output: weir overlaps bridge <nil>
}
