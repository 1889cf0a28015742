package tgql

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/datadriven"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/graphfile"
	"github.com/sn-tgraph/sntgraph/sngraph/synthetic"
	"github.com/sn-tgraph/sntgraph/sngraph/table"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func answer(query string, env Environment) (rows [][]any, _ error) {
	q, err := Prepare(query, env)
	if err != nil {
		return nil, err
	}
	for row, err := range q.Rows(context.Background()) {
		if err != nil {
			return nil, err
		}
		rows = append(rows, row)
	}
	return rows, nil
}

func graphFrom(nodes, edges string) *sngraph.Graph {
	return must(synthetic.Rows{
		Objects: must(graphfile.ReadNodes(strings.NewReader(nodes), "nodes", table.Options{})),
		Edges:   must(graphfile.ReadEdges(strings.NewReader(edges), "edges", table.Options{})),
	}.Graph())
}

func example(name string) Environment {
	read := func(file string) string { return string(must(os.ReadFile("../docs/examples/" + name + "/" + file))) }
	return Environment{Graph: graphFrom(read("nodes.csv"), read("edges.csv")), Calendar: allen.Calendar{Now: must(allen.Calendar{}.Start("2025"))}}
}

// TestScripts runs testdata. The command names the example data, and "json" after
// it shows the rows as the API would. The present is the start of 2025.
func TestScripts(t *testing.T) {
	datadriven.Walk(t, "testdata/scripts", func(t *testing.T, path string) {
		datadriven.RunTest(t, path, func(t *testing.T, d *datadriven.TestData) string {
			var lines []string
			q, err := Prepare(d.Input, example(d.Cmd))
			if err != nil {
				return "error: " + err.Error()
			}
			for _, warning := range q.Warnings {
				lines = append(lines, "warning: "+warning.Error())
			}
			for row, err := range q.Rows(t.Context()) {
				switch {
				case err != nil:
					lines = append(lines, "error: "+err.Error())
				case d.HasArg("json"):
					lines = append(lines, string(must(json.Marshal(row))))
				default:
					lines = append(lines, strings.Join(mapped(row, Formatter{Zone: time.UTC}.Format), " | "))
				}
			}
			return strings.Join(lines, "\n")
		})
	})
}

func completeGraph(n int) *sngraph.Graph {
	nodes, edges := "id,label\n", "from,to,type\n"
	for a := range n {
		nodes += fmt.Sprintf("n%d,N\n", a)
		for b := range a {
			edges += fmt.Sprintf("n%d,n%d,E\n", a, b)
		}
	}
	return graphFrom(nodes, edges)
}

func TestLimitsEndAQueryWithAnError(t *testing.T) {
	g := completeGraph(30)
	for _, match := range []string{"p = cPath((a)-[*20]-(b))", "p = (a)-[*20]-(b)"} {
		if rows := must(answer("SELECT p MATCH "+match+" LIMIT 3", Environment{Graph: g})); len(rows) != 3 {
			t.Errorf("%s: %d rows", match, len(rows))
		}
		if _, err := answer("SELECT count(*) MATCH "+match, Environment{Graph: g, Timeout: time.Millisecond}); !errors.Is(err, ErrDeadline) {
			t.Errorf("%s: %v", match, err)
		}
		for _, query := range []string{"SELECT p MATCH %s ORDER BY b.id", "SELECT DISTINCT p MATCH %s", "SELECT collect(p) MATCH %s", "SELECT p, count(*) MATCH %s"} {
			if _, err := answer(fmt.Sprintf(query, match), Environment{Graph: g, Memory: 1 << 20}); !errors.Is(err, ErrMemory) {
				t.Errorf("%s, %s: %v", query, match, err)
			}
		}
	}
}

// A condition written so that no index or path search can use it must give the
// same rows as one that they do use, in whichever order the parts are written.
func TestThePlanDoesNotChangeTheAnswer(t *testing.T) {
	env, compared := Environment{Graph: must(synthetic.People(40, 1).Graph())}, 0
	rowsOf := func(query string) []string {
		return slices.Sorted(slices.Values(mapped(must(answer(query, env)), func(row []any) string { return string(must(json.Marshal(row))) })))
	}
	for _, link := range []string{"(a)-[:Friend]->(b)", "(a)<-[:Friend*0..3]-(b)", "p = cPath((a)-[*2..3]->(b))", "p = pairCPath((a)-[*2]-(b))", "p = fastestPath((a)-[*]->(b))", "p = shortestPath((b)-[*2..]->(a))"} {
		for _, where := range []string{"a.id = 'p1'", "b.id IN ['p2', 'p3']", "a.Name = 'Person 4' AND b.town < 500", "c.id = 'p5' AND b.id = c.id", "a.id = 'p6' AND NOT cPath((b)-[*1..2]->(c))"} {
			for _, when := range []string{"", "SNAPSHOT '1995'", "WHEN MATCH (a)-->(x) WHERE x.town < 300"} {
				query := func(parts, where string) string {
					return "SELECT a.id, b.id, c.id MATCH " + parts + " WHERE " + where + " " + when
				}
				got := rowsOf(query("(a:Person)-->(c), "+link, where))
				want := rowsOf(query(link+", (c)<--(a:Person)", "("+where+" OR a.id + b.id + c.id = '')"))
				compared += len(want)
				if !slices.Equal(got, want) {
					t.Errorf("%s: %d rows, want %d", query(link, where), len(got), len(want))
				}
			}
		}
	}
	if compared < 2000 {
		t.Errorf("only %d rows were compared", compared)
	}
}

// FuzzQuery checks that no text can make the parser, the planner or the executor
// panic, and that each fault has a place.
func FuzzQuery(f *testing.F) {
	for _, query := range regexp.MustCompile("(?s)```tgql \\w+\n(.*?)```").FindAllStringSubmatch(string(must(os.ReadFile("../docs/tgql.md"))), -1) {
		f.Add(query[1])
	}
	f.Add("SELECT p.alphas, p.kinds MATCH p = SNalphaPath((a)<-[*2..3]-(b), '2000', 'Now') WHERE ALL p.attribute.watts = 60 EXCLUDE 2")
	f.Add("SELECT p.intervals, q.value MATCH p = alphaPath((a)-[*2]->(b)), q = snCPath((a)-[*]-(), 'watts', 'same')")
	for _, query := range regexp.MustCompile("relays\n(.*)\n----").FindAllStringSubmatch(string(must(os.ReadFile("testdata/scripts/clauses"))), -1) {
		f.Add(query[1])
	}
	f.Add(strings.Repeat("SELECT (", 200))
	f.Add("SELECT a FROM subgraph(main, MATCH (a)-[e]->() BY a HAVING count(*) > 1 HIGHEST size(collect(e.id))) MATCH (a)")
	f.Add("SELECT a.x FROM iterate(main, MATCH (a)--(b) SET a.x = min(b.id), {rounds: 9}) MATCH (a)")
	environments := []Environment{example("relays"), example("ferries")}
	f.Fuzz(func(t *testing.T, query string) {
		for _, env := range environments {
			env.Timeout, env.Memory = 50*time.Millisecond, 1<<20
			rows, err := answer(query, env)
			if fault, placed := errors.AsType[*Error](err); (placed && fault.Line < 1) || (!placed && err != nil && !errors.Is(err, ErrDeadline) && !errors.Is(err, ErrMemory)) {
				t.Fatal(err)
			}
			must(json.Marshal(rows))
		}
	})
}
