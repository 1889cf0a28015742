//go:build unix

package tgql

import (
	"fmt"
	"syscall"
	"testing"

	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/synthetic"
)

// processorSeconds, unlike the clock, says little of what else the machine is doing.
func processorSeconds() float64 {
	var usage syscall.Rusage
	must(0, syscall.Getrusage(syscall.RUSAGE_SELF, &usage))
	return float64(usage.Utime.Nano()+usage.Stime.Nano()) / 1e9
}

// BenchmarkAlgebra runs each operator within the default limits.
func BenchmarkAlgebra(b *testing.B) {
	for _, edges := range []int{100_000, 1_000_000} {
		b.Run(fmt.Sprint(edges), func(b *testing.B) {
			env := Environment{Graph: must(synthetic.Flights(edges, 629, 1).Graph())}
			stored := map[string]*sngraph.Graph{
				"late": must(evaluated("trim(main, '2015-04', '2015-12')", env)), "hub": must(evaluated("subgraph(main, MATCH ({id: 'A0'}))", env)),
			}
			env.Named = func(name string) *sngraph.Graph { return stored[name] }
			for _, operator := range [][2]string{
				{"trim", "trim(main, '2015-02', '2015-11')"},
				{"union", "union(main, late)"},
				{"intersection", "intersection(main, late)"},
				{"difference", "difference(main, hub)"},
				{"mapNodes", "map(main, MATCH (a) SET a.Code = toLower(a.Code))"},
				{"mapEdges", "map(main, MATCH ()-[e]->() SET e.price = e.price * 2)"},
				{"subgraph", "subgraph(main, MATCH ()-[e]->() WHERE e.price < 250)"},
				{"aggregate", "aggregate(main, MATCH ()-->(a) SET a.inbound = count(*))"},
				{"createNodes", "createNodes(main, MATCH ()-[e]->() CREATE (:Fare {id: e.price, flights: count(*)}))"},
				{"windowByTime", "window(main, '1 month')"},
				{"windowBySecond", "window(main, '1s')"},
				{"windowByChanges", "window(main, '100 changes')"},
				{"createEdges", "createEdges(main, MATCH (a)-[e]->(b) CREATE (b)-[:Back {id: e.id}]->(a))"},
				{"journeys", "createEdges(main, MATCH p = spreadPath((a {id: 'A0'})-[*]->(b)) CREATE (a)-[:Reaches]->(b))"},
			} {
				b.Run(operator[0], func(b *testing.B) {
					before := processorSeconds()
					for b.Loop() {
						must(evaluated(operator[1], env))
					}
					b.ReportMetric((processorSeconds()-before)/float64(b.N), "cpu-s/op")
				})
			}
		})
	}
}
