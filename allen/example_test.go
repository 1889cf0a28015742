package allen_test

import (
	"fmt"

	"github.com/sn-tgraph/sntgraph/allen"
)

func Example() {
	var utc allen.Calendar
	upstream, _ := utc.Between("2020-01-22 02:15", "2020-01-24")
	downstream, _ := utc.Between("2020-01-22 09:00", "Now")
	fmt.Println(allen.Relate(upstream, downstream), downstream.Start.Sub(upstream.Start))
	fmt.Println(upstream.Intersect(downstream))
	// Output:
	// overlaps 6h45m
	// [2020-01-22T09:00:00Z, 2020-01-25T00:00:00Z)
}
