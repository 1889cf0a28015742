package tgql

import (
	"fmt"
	"reflect"
	"testing"
)

// A search overwrites each path with the next, so whatever outlasts its row must be a copy.
func TestPathsThatAreKeptStayAsTheyWereFound(t *testing.T) {
	const gauges = 600 // in rivers of 4, which are enough to be searched on several cores
	nodes, edges := "id,label,start,end,level\n", "from,to,type\n"
	for n := range gauges {
		nodes += fmt.Sprintf("n%d,Sensor,%d,%d,High\n", n, 1400+n, 2020)
		if n%4 > 0 {
			edges += fmt.Sprintf("n%d,n%d,flowsTo\n", n-1, n)
		}
	}
	env := Environment{Graph: graphFrom(nodes, edges)}
	const match = " MATCH p = snFlowPath((a:Sensor)-[:flowsTo*]->(b), 'level', '=', 'High')"
	for _, item := range []string{"p", "p.steps", "p.interval", "p.path", "p.edges", "p.length"} {
		streamed := must(answer("SELECT "+item+match, env))
		if len(streamed) != gauges/4*6 {
			t.Fatalf("%s: %d rows", item, len(streamed))
		}
		if sorted := must(answer("SELECT "+item+match+" ORDER BY a.label", env)); !reflect.DeepEqual(sorted, streamed) {
			t.Errorf("%s: sorting changed the rows", item)
		}
		collected := must(answer("SELECT collect("+item+")"+match, env))[0][0]
		if !reflect.DeepEqual(collected, mapped(streamed, func(row []any) any { return row[0] })) {
			t.Errorf("%s: collecting changed the rows", item)
		}
	}
	// A journey holds back the rows before it.
	const journey = ", j = shortestPath((b)<-[:flowsTo*1..1]-())"
	if held, streamed := must(answer("SELECT count(DISTINCT p)"+match+journey, env)), float64(gauges/4*6); held[0][0] != streamed {
		t.Errorf("%v paths were held for a journey, not %v", held, streamed)
	}
}
