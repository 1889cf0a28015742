package tgql

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/synthetic"
)

// measure times a query over each pair of ids in turn, after one run that builds the indexes.
func measure(b *testing.B, g *sngraph.Graph, name, query string, pairs ...[2]string) {
	b.Run(name, func(b *testing.B) {
		run := func(pair [2]string) int {
			return len(must(answer(query, Environment{Graph: g, Params: map[string]any{"a": pair[0], "b": pair[1]}})))
		}
		run(pairs[0])
		rows := 0
		for i := 0; b.Loop(); i++ {
			rows += run(pairs[i%len(pairs)])
		}
		b.ReportMetric(float64(rows)/float64(b.N), "rows")
		b.ReportMetric(b.Elapsed().Seconds()*1000/float64(b.N), "ms/query")
	})
}

func BenchmarkPeople(b *testing.B) {
	g, chains := must(synthetic.People(100_000, 1).Graph()), [][2]string{{"p0", "p12"}, {"p13", "p25"}, {"p26", "p38"}}
	for _, call := range []string{"cPath((a)-[:Friend*12]->(b))", "pairCPath((a)-[:Friend*12]->(b))", "earliestShortestPath((a)-[:Friend*]->(b))", "durableShortestPath((a)-[:Friend*]->(b), {for: '3000d'})"} {
		name, _, _ := strings.Cut(call, "(")
		measure(b, g, name, "SELECT p MATCH (a:Person), (b:Person), p = "+call+" WHERE a.id = $a AND b.id = $b", chains...)
	}
	measure(b, g, "reachability", "SELECT reachability((a)-[:Friend*]->(b)) MATCH (a), (b) WHERE a.id = $a AND b.id = $b", chains...)
}

func BenchmarkFlights(b *testing.B) {
	g := must(synthetic.Flights(5_800_000, 629, 1).Graph())
	for _, function := range []string{"earliestPath", "latestDeparturePath", "fastestPath", "shortestPath", "latestArrivalPath", "cheapestPath", "earliestArrivalPrice"} {
		window := ""
		if strings.HasSuffix(function, "Price") {
			window = ", '2015-06-01', '2015-06-07'" // a year of trade-offs passes the default memory budget
		}
		query := fmt.Sprintf("SELECT p MATCH (a:Airport), (b:Airport), p = %s((a)-[:Flight*]->(b)%s) WHERE a.Code = $a AND b.Code = $b LIMIT 1000", function, window)
		measure(b, g, function, query, [2]string{"A0", "A40"}, [2]string{"A12", "A300"}, [2]string{"A500", "A628"})
	}
}
