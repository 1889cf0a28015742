package tgql

import (
	"fmt"
	"reflect"
	"slices"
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

func TestSameFindsThePathsOfEachValue(t *testing.T) {
	const values = keptStepGraphs + 4
	nodes, edges := "id,label,start,end,level\n", "from,to,type\n"
	for n := range 5 {
		for i := range 3 * values {
			nodes += fmt.Sprintf("n%d,Sensor,%d,%d,%d\n", n, 1800+3*i+n, 1802+3*i+n, i%values)
		}
		if n > 0 {
			edges += fmt.Sprintf("n%d,n%d,flowsTo\n", n-1, n)
		}
	}
	env := Environment{Graph: graphFrom(nodes, edges)}
	for _, function := range []string{"snCPath", "snPairCPath", "snConsecutivePath", "snFlowPath", "snAllenPath"} {
		rows := func(condition string) []string {
			query := fmt.Sprintf("SELECT p.value, p.steps MATCH p = %s((a)-[*1..2]->(b), 'level', %s)", function, condition)
			return mapped(must(answer(query, env)), func(row []any) string { return fmt.Sprint(row) })
		}
		var want []string
		for value := range values {
			want = append(want, rows(fmt.Sprintf("'=', %d", value))...)
		}
		got := rows("'same'")
		slices.Sort(got)
		slices.Sort(want)
		if len(want) == 0 || !slices.Equal(got, want) {
			t.Errorf("%s: %d paths, want %d", function, len(got), len(want))
		}
	}
}

func TestAlphaPathChoosesEachIntervalOfAnEdge(t *testing.T) {
	env := Environment{Graph: graphFrom("id,label\na,N\nb,N\nc,N\n",
		"from,to,type,start,end\na,b,E,2000,2001\na,b,E,2010,2011\nb,c,E,2002,2003\nb,c,E,2010,2011\nb,c,E,2030,2031\nc,a,E,2000,2031\n")}
	got := must(answer("SELECT DISTINCT p, p.alphas MATCH p = alphaPath(({id: 'a'})-[*2..]->(), '2001', '2020')", env))
	alphas := fmt.Sprint(mapped(got, func(row []any) any { return row[1] }))
	if want := "[[alpha12] [alpha13] [alpha1] [alpha7]]"; alphas != want {
		t.Errorf("%s, want %s", alphas, want)
	}
}
