package tgql

import (
	"fmt"
	"testing"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/synthetic"
)

// BenchmarkIndexes times queries on simulated graphs with no index and with each
// form, whether or not the planner would choose it. Most friendships overlap in
// time, and few flights do.
func BenchmarkIndexes(b *testing.B) {
	alwaysIndex(b)
	for _, data := range []struct {
		name, edge string
		rows       synthetic.Rows
	}{{"people", "Friend", synthetic.People(5000, 1)}, {"flights", "Flight", synthetic.Flights(20_000, 200, 1)}} {
		for _, form := range [][2]string{{"plain", ""}, {"all", "*..5]->())"}, {"pairs", "*]->()) USING PAIRS"}} {
			b.Run(data.name+"/"+form[0], func(b *testing.B) {
				s := newIndexedStore(b, must(data.rows.Graph()), 0)
				if form[1] != "" {
					create := "CREATE INDEX i ON cPath(()-[:" + data.edge + form[1]
					must(s.run(create))
					b.Run("build", func(b *testing.B) {
						for b.Loop() {
							must(s.run("DROP INDEX i"))
							b.ReportMetric(must(s.run(create))[0][5].(float64)/(1<<20), "MB")
						}
					})
				}
				measureSearches(b, s.env().Graph, data.edge, form[0] != "all")
				measureChanges(b, s)
			})
		}
	}
}

func measureSearches(b *testing.B, g *sngraph.Graph, edge string, long bool) {
	var pairs [][2]string
	for i := range 200 {
		id := func(n int) string { return g.Node(sngraph.NodeID(n % g.NodeCount())).ID }
		pairs = append(pairs, [2]string{id(100 + i*37), id(51 + i*41)})
	}
	for _, shape := range []struct {
		name, where string
		lengths     []int
	}{
		{"from", "WHERE a.id = $a", []int{2, 5, 8}},
		{"between", "WHERE a.id = $a AND b.id = $b", []int{2, 4, 5, 6, 7, 8}},
		{"to", "WHERE b.id = $b", []int{3}},
		{"any", "", []int{3}},
	} {
		for _, length := range shape.lengths {
			if long || length <= 5 {
				query := fmt.Sprintf("SELECT count(*) MATCH p = cPath((a)-[:%s*%d]->(b)) %s", edge, length, shape.where)
				measure(b, g, fmt.Sprint(shape.name, length), query, pairs...)
			}
		}
	}
}

// measureChanges times a commit that erases one edge, the most that one edge can change.
func measureChanges(b *testing.B, s *indexedStore) {
	i := 0 // kept between runs, so that each erases edges that still exist
	b.Run("change", func(b *testing.B) {
		for ; b.Loop(); i++ {
			s.change(func(tx *sngraph.Tx) {
				tx.RemoveEdges([]sngraph.EdgeID{sngraph.EdgeID(i * 7919 % tx.Graph().EdgeCount())}, allen.Always())
			})
		}
	})
}
