package algebra_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/algebra"
)

// The months in which a gauge was High most of the time.
func Example() {
	flood, _ := allen.Calendar{}.Between("2024-01-10", "2024-02-05")
	editor := sngraph.NewGraph().Edit()
	if err := editor.AddObjects([]sngraph.ObjectRow{
		{ID: "mill", Label: "Gauge", During: allen.Always()},
		{ID: "mill", Label: "Gauge", During: flood, Attributes: []sngraph.Property{{Name: "level", Value: "High"}}},
	}); err != nil {
		log.Fatal(err)
	}
	ctx, g := context.Background(), editor.Graph()

	high, err := algebra.Subgraph(ctx, g, algebra.NodesWhere(g, func(_ sngraph.NodeID, s algebra.State) bool { return s.Get("level") == "High" }))
	if err != nil {
		log.Fatal(err)
	}
	monthly, err := algebra.Window(ctx, high, algebra.Months(1, time.UTC), allen.Forever, algebra.Zoom{Quantifier: algebra.Most}, algebra.Zoom{})
	if err != nil {
		log.Fatal(err)
	}
	for _, gauge := range monthly.Nodes() {
		fmt.Println(gauge.ID, gauge.Lifespan[0].Start, gauge.Lifespan[0].End)
	}
	// Output: mill 2024-01-01T00:00:00Z 2024-02-01T00:00:00Z
}
