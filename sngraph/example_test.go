package sngraph_test

import (
	"fmt"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

func Example() {
	var utc allen.Calendar
	years, _ := utc.Between("2010", "2017")
	e := sngraph.NewGraph().Edit()
	fmt.Println(e.AddObjects([]sngraph.ObjectRow{
		{ID: "weir", Label: "Segment", During: years},
		{ID: "mouth", Label: "Segment", During: allen.Always()},
	}))
	fmt.Println(e.AddEdges([]sngraph.EdgeRow{
		{From: "weir", To: "mouth", Type: "flowsTo", During: allen.Always(), FitStart: true, FitEnd: true},
	}))
	fmt.Println(e.Graph().Edge(0).Lifespan)
	// Output:
	// <nil>
	// <nil>
	// [2010-01-01T00:00:00Z, 2018-01-01T00:00:00Z)
}
