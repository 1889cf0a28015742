package tgql

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// naiveQuery writes a random query while it works out the answer, a whole table at a time.
type naiveQuery struct {
	*rand.Rand
	weights [][]int // the Values of each node's w
	targets [][]int

	clauses string
	names   []string
	rows    []naiveRow
	fresh   int
}

type naiveRow map[string]naiveNode

// naiveNode is a node, or -1 for null, whose Value of w must be above a floor.
type naiveNode struct{ node, floor int }

func (n naiveNode) id() any {
	if n.node < 0 {
		return nil
	}
	return fmt.Sprint("n", n.node)
}

func newNaiveQuery(seed uint64) (*naiveQuery, *sngraph.Graph) {
	const size = 6
	q := &naiveQuery{Rand: rand.New(rand.NewPCG(seed, 0)), clauses: "MATCH (v0)", names: []string{"v0"}}
	nodes, edges := "id,label,start,end,w\n", "from,to,type\n"
	for n := range size {
		weights := mapped(q.Perm(9)[:q.IntN(4)], func(w int) int { return w + 1 })
		for i, w := range weights {
			nodes += fmt.Sprintf("n%d,N,%d,%[2]d,%d\n", n, 2000+i, w)
		}
		nodes += fmt.Sprintf("n%d,N,2010,Now,\n", n)
		targets := slices.DeleteFunc(q.Perm(size)[:q.IntN(4)], func(to int) bool { return to == n })
		for _, to := range targets {
			edges += fmt.Sprintf("n%d,n%d,E\n", n, to)
		}
		q.weights, q.targets = append(q.weights, weights), append(q.targets, targets)
		q.rows = append(q.rows, naiveRow{"v0": {node: n}})
	}
	return q, graphFrom(nodes, edges)
}

func (q *naiveQuery) someName() string { return q.names[q.IntN(len(q.names))] }

func (q *naiveQuery) values(n naiveNode) []int {
	if n.node < 0 {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(q.weights[n.node]), func(w int) bool { return w <= n.floor })
}

func (q *naiveQuery) match(optional bool) {
	q.fresh++
	from, to := q.someName(), fmt.Sprint("v", q.fresh)
	q.names = append(q.names, to)
	tested, floor := to, q.IntN(2)*q.IntN(6)
	if optional {
		q.clauses += " OPTIONAL"
	} else {
		tested = q.someName()
	}
	q.clauses += fmt.Sprintf(" MATCH (%s)-[:E]->(%s)", from, to)
	if floor > 0 {
		q.clauses += fmt.Sprintf(" WHERE %s.w > %d", tested, floor)
	}
	var rows []naiveRow
	for _, row := range q.rows {
		before := len(rows)
		for source, targets := range q.targets {
			for _, target := range targets {
				next := maps.Clone(row)
				next[to] = naiveNode{node: target}
				next[tested] = naiveNode{node: next[tested].node, floor: max(floor, next[tested].floor)}
				if source == row[from].node && (floor == 0 || len(q.values(next[tested])) > 0) {
					rows = append(rows, next)
				}
			}
		}
		if optional && len(rows) == before {
			row[to] = naiveNode{node: -1}
			rows = append(rows, row)
		}
	}
	q.rows = rows
}

func (q *naiveQuery) groups(name string) map[naiveNode][]naiveRow {
	groups := map[naiveNode][]naiveRow{}
	for _, row := range q.rows {
		groups[row[name]] = append(groups[row[name]], row)
	}
	return groups
}

func (q *naiveQuery) merge() {
	name, least := q.someName(), q.IntN(3)
	if least == 0 {
		q.clauses += " WITH DISTINCT " + name
	} else {
		q.clauses += fmt.Sprintf(" WITH %s, count(*) AS n WHERE n >= %d", name, least)
	}
	groups := q.groups(name)
	q.names, q.rows = []string{name}, nil
	for node, members := range groups {
		if len(members) >= least {
			q.rows = append(q.rows, naiveRow{name: node})
		}
	}
}

func (q *naiveQuery) page() {
	skip, limit := q.IntN(2), 1+q.IntN(8)
	q.clauses += fmt.Sprintf(" WITH %s ORDER BY %s.id SKIP %d LIMIT %d", strings.Join(q.names, ", "), strings.Join(q.names, ".id, "), skip, limit)
	key := func(row naiveRow) []uint { // in which null is last
		return mapped(q.names, func(name string) uint { return uint(row[name].node) })
	}
	slices.SortFunc(q.rows, func(a, b naiveRow) int { return slices.Compare(key(a), key(b)) })
	q.rows = q.rows[min(skip, len(q.rows)):min(skip+limit, len(q.rows))]
}

func (q *naiveQuery) selectValues() (query string, rows [][]any) {
	a, b := q.someName(), q.someName()
	for _, row := range q.rows {
		values := listOf(q.values(row[b]))
		if len(values) == 0 {
			values = []any{nil}
		}
		for _, w := range values {
			rows = append(rows, []any{row[a].id(), w})
		}
	}
	return fmt.Sprintf("SELECT %s.id, %s.w.value %s", a, b, q.clauses), rows
}

func (q *naiveQuery) selectAggregates() (query string, rows [][]any) {
	key, a, b, least := q.someName(), q.someName(), q.someName(), q.IntN(3)
	for node, members := range q.groups(key) {
		var sample []int
		total := 0
		for _, row := range members {
			sample = append(sample, q.values(row[b])...)
			for _, w := range q.values(row[a]) {
				total += w
			}
		}
		if len(members) >= least {
			rows = append(rows, append([]any{node.id(), len(members), total}, naiveStatistics(sample)...))
		}
	}
	const form = "SELECT %s.id, count(*) AS members, sum(%s.w), percentileCont(%s.w, .5), percentileDisc(%[3]s.w, .5), round(stdev(%[3]s.w), 6) %s HAVING members >= %d"
	return fmt.Sprintf(form, key, a, b, q.clauses, least), rows
}

func naiveStatistics(sample []int) []any {
	n := len(sample)
	if n == 0 {
		return []any{nil, nil, nil}
	}
	slices.Sort(sample)
	squares := 0
	for _, a := range sample {
		for _, b := range sample {
			squares += (a - b) * (a - b)
		}
	}
	deviation := math.Sqrt(float64(squares) / float64(max(2*n*(n-1), 1)))
	return []any{float64(sample[(n-1)/2]+sample[n/2]) / 2, sample[(n-1)/2], math.Round(deviation*1e6) / 1e6}
}

func (q *naiveQuery) finish() (query string, rows [][]any) {
	for range q.IntN(6) {
		switch kind := q.IntN(6); kind {
		case 0:
			q.merge()
		case 1:
			q.page()
		default:
			q.match(kind%2 == 0)
		}
	}
	if q.IntN(2) == 0 {
		return q.selectValues()
	}
	return q.selectAggregates()
}

func TestClausesEqualANaiveEvaluator(t *testing.T) {
	sorted := func(rows [][]any) []string {
		return slices.Sorted(slices.Values(mapped(rows, func(row []any) string { return fmt.Sprint(row) })))
	}
	compared := 0
	for seed := range uint64(2000) {
		q, g := newNaiveQuery(seed)
		query, want := q.finish()
		got, err := answer(query, Environment{Graph: g})
		if err != nil || !slices.Equal(sorted(got), sorted(want)) {
			t.Fatalf("seed %d: %s\ngot  %v, %v\nwant %v", seed, query, sorted(got), err, sorted(want))
		}
		compared += len(want)
	}
	if compared < 5000 {
		t.Errorf("only %d rows were compared", compared)
	}
}

func TestClausesKeepToTheLimits(t *testing.T) {
	const endless = "MATCH p = (a)-[*20]-(b) "
	g := completeGraph(30)
	rows := must(answer("SELECT c.id "+endless+"WITH b LIMIT 2 MATCH (c {id: 'n0'})", Environment{Graph: g}))
	if len(rows) != 2 {
		t.Errorf("%d rows", len(rows))
	}
	_, err := answer("SELECT b "+endless+"WITH b WHERE b IS NULL OPTIONAL MATCH (b)-->()", Environment{Graph: g, Timeout: time.Millisecond})
	if !errors.Is(err, ErrDeadline) {
		t.Error(err)
	}
	for _, with := range []string{"p ORDER BY b.id", "DISTINCT p", "percentileCont(p.length, .5) AS median"} {
		_, err := answer("SELECT count(*) "+endless+"WITH "+with, Environment{Graph: g, Memory: 1 << 20})
		if !errors.Is(err, ErrMemory) {
			t.Errorf("%s: %v", with, err)
		}
	}
}

// countedReadings gives every node the same rising series, and counts the scans.
type countedReadings struct {
	Readings
	scans int
}

func (*countedReadings) Variables() []string { return []string{"level"} }

func (r *countedReadings) Scan(_ sngraph.NodeID, _ string, _ allen.Interval, visit func([]sngraph.Point) bool) error {
	r.scans++
	points := make([]sngraph.Point, 100)
	for i := range points {
		points[i] = sngraph.Point{Time: allen.Instant(i), Value: float64(i)}
	}
	visit(points)
	return nil
}

func TestWhatDoesNotDependOnTheRowIsWorkedOutOnce(t *testing.T) {
	readings := &countedReadings{}
	const query = "SELECT r.time MATCH (s), r IN readings(s, 'level') WHERE r.value = maxReading(s, 'level')"
	rows := must(answer(query, Environment{Graph: completeGraph(3), Readings: readings}))
	if len(rows) != 3 || readings.scans != 6 {
		t.Errorf("%d rows from %d scans, want 3 from 6", len(rows), readings.scans)
	}
}
