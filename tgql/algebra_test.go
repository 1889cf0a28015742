package tgql

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

// evaluated returns the graph of an expression.
func evaluated(expression string, env Environment) (g *sngraph.Graph, err error) {
	text := "SELECT 1 FROM " + expression
	statement, err := syntax.Parse(text)
	if err != nil {
		return nil, err
	}
	env.Timeout, env.Memory = DefaultTimeout, DefaultMemory
	x := &execution{Environment: env, text: text, g: env.Graph, period: allen.Always()}
	err = x.run(context.Background(), func() { g = x.evaluateGraph(statement.Body.(*syntax.Select).From) })
	return g, err
}

// tuples lists a valid graph as the paper does, with the months of 2015 as numbers.
func tuples(g *sngraph.Graph) (lines []string) {
	must(0, g.Check())
	add := func(name string, during allen.Interval, properties []sngraph.Property) {
		pairs := mapped(properties, func(p sngraph.Property) string { return fmt.Sprintf(" %s=%.6v", p.Name, p.Value) })
		slices.Sort(pairs)
		lines = append(lines, fmt.Sprintf("%s%s [%d,%d)", name, strings.Join(pairs, ""), during.Start.Time().Month(), during.End.Time().Month()))
	}
	for row := range g.ObjectRows(g.AttributeNames()) {
		add(row.ID, row.During, row.Attributes)
	}
	for row := range g.EdgeRows() {
		add(row.From+"-"+row.Type+"-"+row.To, row.During, row.Properties)
	}
	slices.Sort(lines)
	return lines
}

func expectTuples(t *testing.T, g *sngraph.Graph, expression string, want ...string) {
	t.Helper()
	slices.Sort(want)
	got := tuples(must(evaluated(expression, Environment{Graph: g, Calendar: allen.Calendar{Now: must(allen.Calendar{}.Start("2025"))}})))
	if !slices.Equal(got, want) {
		t.Errorf("%s gives\n%s\nwant\n%s", expression, strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

// The tables are those of Moffitt and Stoyanovich, Temporal Graph Algebra, DBPL 2017.
func TestTheAlgebraPapersTables(t *testing.T) {
	g := graphFrom(`id,label,start,end,name,school
v1,P,2015-01,2015-06,Alice,Drexel
v2,P,2015-02,2015-04,Bob,
v2,P,2015-05,2015-09,Bob,CMU
v3,P,2015-01,2015-09,Cathy,Drexel
`, `from,to,type,start,end,cnt
v1,v2,co,2015-02,2015-05,3
v2,v3,co,2015-07,2015-09,4
`)
	const alice, bob, bobAtCMU, cathy = "v1 name=Alice school=Drexel ", "v2 name=Bob ", "v2 name=Bob school=CMU ", "v3 name=Cathy school=Drexel "
	const e1, e2 = "v1-co-v2 cnt=3 ", "v2-co-v3 cnt=4 "
	table1 := []string{alice + "[1,7)", bob + "[2,5)", bobAtCMU + "[5,10)", cathy + "[1,10)", e1 + "[2,6)", e2 + "[7,10)"}
	expectTuples(t, g, "main", table1...)

	// Table 2. The text beside it says that v2 is gone; the table and Definition 3.4 keep it.
	expectTuples(t, g, "trim(main, '2015-05', '2015-07')", alice+"[5,7)", bobAtCMU+"[5,8)", cathy+"[5,8)", e1+"[5,6)", e2+"[7,8)")
	// Table 3.
	expectTuples(t, g, "map(main, MATCH (v) KEEP v.name)", "v1 name=Alice [1,7)", bob+"[2,10)", "v3 name=Cathy [1,10)", e1+"[2,6)", e2+"[7,10)")
	// Table 4 prints v2 through [5,10), but it has no edge in June, so Definition 3.9 leaves that month out.
	expectTuples(t, g, "subgraph(main, MATCH ()--())", alice+"[2,6)", bob+"[2,5)", bobAtCMU+"[5,6)", bobAtCMU+"[7,10)", cathy+"[7,10)", e1+"[2,6)", e2+"[7,10)")
	// Table 5.
	expectTuples(t, g, "createNodes(main, MATCH (v) CREATE (v)-[:studentAt]->(:School {id: v.school, students: count(*)}))", append(table1,
		"Drexel students=2 [1,7)", "Drexel students=1 [7,10)", "CMU students=1 [5,10)",
		"v1-studentAt-Drexel [1,7)", "v3-studentAt-Drexel [1,10)", "v2-studentAt-CMU [5,10)")...)
	// Table 6 prints e1 in [5,6), when by that same table v2 does not exist. Referential integrity (R2) removes it.
	expectTuples(t, g, "window(main, '3 changes', {nodes: 'all', edges: 'exists', attributes: {name: 'first', school: 'first'}})",
		alice+"[1,6)", bobAtCMU+"[6,10)", cathy+"[1,10)", e2+"[6,10)")
	// Example 3.11: v1 reaches v3 through v2, but not the other way round.
	expectTuples(t, g, "map(aggregate(createEdges(main, MATCH p = spreadPath((a)-[*]-(b)) OVER a CREATE (a)-[:j {n: p.length}]->(b)), MATCH (a)-[j]->() SET a.far = max(j.n)), MATCH (v) KEEP v.far)",
		"v1 far=2 [1,7)", "v2 far=1 [2,10)", "v3 far=1 [2,10)", "v3 [1,2)",
		"v1-j-v2 n=1 [2,7)", "v1-j-v3 n=2 [1,7)", "v2-j-v1 n=1 [2,7)", "v2-j-v3 n=1 [2,10)", "v3-j-v2 n=1 [2,10)")
}

// The paper's section 5, on made-up messages between four users.
func TestTheAlgebraPapersUseCases(t *testing.T) {
	g := graphFrom("id,label,start,end\na,U,2015-01,2015-08\nb,U,2015-01,2015-08\nc,U,2015-01,2015-08\nd,U,2015-01,2015-08\n", `from,to,type,start,end,topic
b,a,talk,2015-01,2015-04,storm
c,a,talk,2015-01,2015-02,sport
d,a,talk,2015-01,2015-03,sport
a,c,talk,2015-05,2015-06,storm
c,d,talk,2015-01,2015-01,storm
`)
	degrees := func(of string) string {
		return "aggregate(map(" + of + ", MATCH (v) SET v.deg = 0), MATCH ()-->(v) SET v.deg = count(*))"
	}
	// Influence. From March to April, a has 2 for 31 days and 1 for 30: a mean of 92/61, and a deviation of √930/61.
	expectTuples(t, g, `subgraph(map(window(`+degrees("trim(main, '2015-03', '2015-04')")+`, 'lifetime', {attributes: {mean: avg(deg), sd: stdev(deg)}}),
		MATCH (v) KEEP v.sd SET v.sd = null, v.cv = round(v.sd / v.mean * 100, 2)), MATCH (v) WHERE v.cv > 0)`, "a cv=33.15 [3,5)")
	// The paper's own steps collect the degrees, and so count each once.
	expectTuples(t, g, `subgraph(map(window(`+degrees("trim(main, '2015-03', '2015-04')")+`, 'lifetime', {attributes: {deg: 'collect'}}),
		MATCH (v) SET v.cv = round(stdevOf(collected(v.deg)) / meanOf(collected(v.deg)) * 100, 2)), MATCH (v) WHERE v.cv > 0)`, "a cv=33.33 deg=[2,1] [3,5)")
	// Centrality. The degrees are 3,0,0,0, then 1,0,0,0 twice, then all 0.
	expectTuples(t, g, `subgraph(map(createNodes(`+degrees("window(main, '2 months', {nodes: 'always', edges: 'always'})")+`,
		MATCH (v) CREATE (:All {id: 'all', max: max(v.deg), sum: sum(v.deg), cnt: count(*)})),
		MATCH (v:All) KEEP v.cnt SET v.cent = (v.max * v.cnt - v.sum) / (v.cnt^2 - 3 * v.cnt + 2)), MATCH (:All))`,
		"all cent=1.5 cnt=4 [1,3)", "all cent=0.5 cnt=4 [3,7)", "all cent=0 cnt=4 [7,9)")
	// Spread. News of the storm goes from b through a to c, too late for d.
	spread := `createEdges(subgraph(main, MATCH ()-[{topic: 'storm'}]->()), MATCH p = spreadPath((a)-[*]->(b)) CREATE (a)-[:told {hops: p.length}]->(b))`
	rows := must(answer("SELECT a.id, b.id, e.hops.value FROM "+spread+" MATCH (a)-[e]->(b) ORDER BY a.id, b.id", Environment{Graph: g}))
	if got := fmt.Sprint(rows); got != "[[a c 1] [b a 1] [b c 2] [c d 1]]" {
		t.Errorf("the journeys are %s", got)
	}
	// With every user kept throughout, b is the source whose journeys add up to the most.
	spread = `createEdges(union(subgraph(main, MATCH (v)), subgraph(main, MATCH ()-[{topic: 'storm'}]->())),
		MATCH p = spreadPath((a)-[*]->(b)) OVER '2015' CREATE (a)-[:told {hops: p.length}]->(b))`
	expectTuples(t, g, `subgraph(createNodes(aggregate(`+spread+`, MATCH (v)-[e]->() SET v.reach = sum(e.hops)), MATCH (v) CREATE (v)-[:of]->(:All {id: 'all', most: max(v.reach)})),
		MATCH (v)-[:of]->(all) WHERE v.reach = all.most)`, "b reach=3 [1,9)", "all most=3 [1,9)", "b-of-all [1,9)")
	// The paper's own last step is one subgraph.
	expectTuples(t, g, `subgraph(`+spread+`, MATCH (v)-[e]->() BY v HIGHEST sum(e.hops))`,
		"a [1,9)", "b [1,9)", "c [1,9)", "b-told-a hops=1 [1,9)", "b-told-c hops=2 [1,9)")
}

func randomYear(rng *rand.Rand) *sngraph.Graph {
	b := sngraph.NewBuilder()
	months := func() (set allen.Set) {
		for range 1 + rng.IntN(3) {
			from := 1 + rng.IntN(10)
			set = set.Union(allen.Set{must(allen.Calendar{}.Between(fmt.Sprintf("2015-%02d", from), fmt.Sprintf("2015-%02d", from+rng.IntN(11-from))))})
		}
		return set
	}
	history := func() []sngraph.History {
		var t sngraph.Timeline
		for range rng.IntN(4) {
			t = t.Overwrite(months(), float64(rng.IntN(3)))
		}
		return []sngraph.History{{Name: "x", Timeline: t}}
	}
	for n := range 5 {
		must(b.AddNode(sngraph.Node{ID: fmt.Sprint("n", n), Label: "N", Lifespan: months()}, history()))
	}
	for _, i := range rng.Perm(25)[:12] {
		must(0, b.AddEdge(sngraph.Edge{From: sngraph.NodeID(i % 5), To: sngraph.NodeID(i / 5), Type: "E", Lifespan: months()}, history()))
	}
	return b.Graph()
}

// Nothing changes within a month, so a month is a snapshot.
func TestOperatorsCommuteWithSnapshots(t *testing.T) {
	for _, operator := range []string{
		"subgraph(G, MATCH (a)-[e]->(b) WHERE a.x = b.x OR e.x IS NULL)",
		"subgraph(G, MATCH (a {x: 1})-[*2..3]->(b) WHERE coalesce(b.x, 5) > a.x)",
		"subgraph(G, MATCH p = cPath((a)-[*2]->(b)) WHERE a.x IS NULL)",
		"subgraph(G, MATCH (a)-[*2 {x: 1}]-())",
		"subgraph(G, MATCH (a), i IN [a.x] WHERE i IS NULL OR i = 2)",
		"subgraph(G, MATCH (a)-[e]-() BY a having count(*) > 1)",
		"subgraph(G, MATCH (a)-[e]-(b) BY a.x having count(b) < 4 highest sum(e.x))",
		"subgraph(G, MATCH (a)-[e]-() BY a LOWEST count(e))",
		"aggregate(G, MATCH (a)-[e]-(b) SET a.all = collect(b.x), a.some = collect(DISTINCT e.x), a.n = size(collect(b.id)))",
		"iterate(G, MATCH (a)-[*0..1]->(b) SET b.x = max(a.x))",
		"map(G, MATCH (a) WHERE a.x > 0 SET a.y = a.x * 2, a.x = null)",
		"map(G, MATCH ()<-[e]-() SET e.x = e.x IS NULL)",
		"aggregate(G, MATCH (a)-[e]-(b) SET a.x = sum(e.x) + count(b.x), a.y = avg(b.x), a.z = count(DISTINCT b), a.m = min(b.x))",
		"aggregate(G, MATCH ()-[e]->()-[f]->() SET e.x = max(f.x))",
		"createNodes(G, MATCH (a) CREATE (:X {id: a.x, n: count(*)})-[:has {x: a.x}]->(a))",
		"createEdges(G, MATCH (a)-[e]->()-->(b) CREATE (a)<-[:two {ways: count(*), x: sum(DISTINCT e.x)}]-(b))",
		"union(subgraph(G, MATCH ({x: 1})--()), map(G, MATCH (a) SET a.x = 1), {attributes: {x: 'max'}})",
		"intersection(G, subgraph(G, MATCH ()-[{x: 1}]->()), {properties: {x: 'sum'}})",
		"difference(G, subgraph(G, MATCH ({x: 0})))",
	} {
		compared := 0
		for seed := range uint64(20) {
			env := Environment{Graph: randomYear(rand.New(rand.NewPCG(seed, 0)))}
			for month := 1; month <= 10; month++ {
				snapshot := func(g string) string { return fmt.Sprintf("trim(%s, '2015-%02d', '2015-%02[2]d')", g, month) }
				after := tuples(must(evaluated(snapshot(strings.ReplaceAll(operator, "G", "main")), env)))
				before := tuples(must(evaluated(strings.ReplaceAll(operator, "G", snapshot("main")), env)))
				compared += len(before)
				if !slices.Equal(after, before) {
					t.Fatalf("%s, seed %d:\n%q\n%q", operator, seed, after, before)
				}
			}
		}
		if compared < 50 {
			t.Errorf("%s: only %d tuples were compared", operator, compared)
		}
	}
}

func TestOperatorsObeyTheLimits(t *testing.T) {
	g := completeGraph(30)
	const query = "SELECT 1 FROM createEdges(main, MATCH (a)-[*20]-(b) CREATE (a)-[:far]->(b))"
	if _, err := answer(query, Environment{Graph: g, Timeout: time.Millisecond}); !errors.Is(err, ErrDeadline) {
		t.Error(err)
	}
	for _, query := range []string{query, "SELECT 1 FROM trim(main, '2000', '2001')"} {
		if _, err := answer(query, Environment{Graph: g, Memory: 10_000}); !errors.Is(err, ErrMemory) {
			t.Error(err)
		}
	}
}

func TestAStoredGraphIsAnOperand(t *testing.T) {
	env := example("relays")
	stored := must(evaluated("subgraph(main, MATCH (:Region))", env))
	env.GraphNames, env.Named = []string{"regions"}, func(name string) *sngraph.Graph { return map[string]*sngraph.Graph{"regions": stored}[name] }
	if rows := must(answer("SELECT count(*) FROM difference(main, regions) MATCH (n)", env)); rows[0][0] != 5.0 {
		t.Errorf("%v relays", rows)
	}
	if _, err := answer("SELECT 1 FROM region", env); err == nil || !strings.Contains(err.Error(), `"regions"`) {
		t.Error(err)
	}
}
