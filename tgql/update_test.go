package tgql

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/datadriven"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// session runs statements on a real store. The present is the start of 2025.
type session struct {
	testing.TB
	files vfs.FS
	store *sngraph.Store
}

func newSession(t testing.TB) *session {
	s := &session{TB: t, files: vfs.NewMem()}
	s.store = must(sngraph.Open("data", sngraph.Options{FS: s.files}))
	t.Cleanup(func() { s.sound(s.store.Close()) })
	return s
}

func (s *session) sound(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *session) reopen() {
	s.sound(s.store.Close())
	s.store = must(sngraph.Open("data", sngraph.Options{FS: s.files}))
}

func (s *session) graph() *sngraph.Graph { return s.store.Begin().Graph() }

func (s *session) run(text string, params map[string]any) (string, error) {
	tx := s.store.Begin()
	q, err := Prepare(text, Environment{
		Graph: tx.Graph(), Calendar: allen.Calendar{Now: must(allen.Calendar{}.Start("2025"))}, Params: params, Named: tx.Named, GraphNames: tx.GraphNames(),
	})
	if err != nil {
		return "", err
	}
	if Writes(text) != q.Writes() {
		s.Errorf("%s: Writes differs before and after Prepare", text)
	}
	if q.Writes() {
		if err := q.Apply(s.Context(), tx); err != nil {
			return "", err
		}
		s.sound(tx.Graph().Check())
		s.sound(tx.Commit())
		s.sound(s.store.Sync())
	}
	lines := mapped(q.Warnings, func(w *Error) string { return "warning: " + w.Error() })
	for row, err := range q.Rows(s.Context()) {
		if err != nil {
			return "", err
		}
		lines = append(lines, strings.Join(mapped(row, Formatter{Zone: time.UTC}.Format), " | "))
	}
	return strings.Join(lines, "\n"), nil
}

// TestUpdateScripts runs each line as a statement, after opening the store again.
func TestUpdateScripts(t *testing.T) {
	params := map[string]any{"nothing": nil, "rows": []any{map[string]any{"id": "x", "depth": 2.0}, map[string]any{"id": "y"}}}
	datadriven.Walk(t, "testdata/updates", func(t *testing.T, path string) {
		s := newSession(t)
		datadriven.RunTest(t, path, func(_ *testing.T, d *datadriven.TestData) string {
			return strings.Join(mapped(strings.Split(d.Input, "\n"), func(statement string) string {
				s.reopen()
				answer, err := s.run(statement, params)
				if err != nil {
					return "error: " + err.Error()
				}
				return answer
			}), "\n")
		})
	})
}

func TestAWriteHasNoRowsUntilItIsApplied(t *testing.T) {
	if _, err := answer("CREATE (:N {id: 'a'})", example("relays")); err == nil {
		t.Error("it seemed to succeed")
	}
}

// The model is a set of facts for each year: "a" and "a>b" exist, and "a.v" has a value.
func TestUpdatesAgreeWithAYearByYearModel(t *testing.T) {
	const first, years = 2000, 8
	outcomes := map[bool]int{}
	for seed := range uint64(10) {
		s, random := newSession(t), rand.New(rand.NewPCG(seed, 1))
		var model [years]map[string]any
		for y := range model {
			model[y] = map[string]any{}
		}
		for range 150 {
			a, b, value := string(rune('a'+random.IntN(3))), string(rune('a'+random.IntN(3))), float64(random.IntN(2))
			from := random.IntN(years)
			period := model[from : from+1+random.IntN(min(4, years-from))]
			holds := func(facts ...string) (count int) {
				for _, year := range period {
					if year[facts[0]] != nil && year[facts[len(facts)-1]] != nil {
						count++
					}
				}
				return count
			}
			statement, refused, change := "", false, func(map[string]any) {}
			switch kind := random.IntN(7); kind {
			case 0, 1:
				statement, change = "CREATE (:N {id: $a})", func(year map[string]any) { year[a] = true }
			case 2:
				statement, change = "CREATE ({id: $a})-[:E]->({id: $b})", func(year map[string]any) { year[a+">"+b] = true }
				refused = holds(a, b) < len(period)
			case 3, 4:
				statement = "MATCH (n {id: $a}) SET n.v = $value"
				if holds(a) > 0 {
					refused, change = holds(a) < len(period), func(year map[string]any) { year[a+".v"] = value }
				}
			case 5:
				statement, change = "MATCH ({id: $a})-[e]->({id: $b}) DELETE e", func(year map[string]any) { delete(year, a+">"+b) }
			case 6:
				statement, change = "MATCH (n {id: $a}) ERASE n", func(year map[string]any) {
					maps.DeleteFunc(year, func(fact string, _ any) bool { return strings.Contains(fact, a) })
				}
			}
			statement += fmt.Sprintf(" BETWEEN '%d' AND '%d'", first+from, first+from+len(period)-1)
			if _, err := s.run(statement, map[string]any{"a": a, "b": b, "value": value}); (err != nil) != refused {
				t.Fatalf("seed %d: %s (%s, %s): %v", seed, statement, a, b, err)
			}
			for i := 0; i < len(period) && !refused; i++ {
				change(period[i])
			}
			outcomes[refused]++
			if random.IntN(30) == 0 {
				s.reopen()
			}
			for y, want := range model {
				if got := factsAt(s.graph(), must(allen.Calendar{}.Start(fmt.Sprint(first+y)))); !maps.Equal(got, want) {
					t.Fatalf("seed %d: after %s (%s, %s), %d has %v, want %v", seed, statement, a, b, first+y, got, want)
				}
			}
		}
	}
	if min(outcomes[true], outcomes[false]) < 100 {
		t.Errorf("refused or not: %v", outcomes)
	}
}

func factsAt(g *sngraph.Graph, at allen.Instant) map[string]any {
	facts := map[string]any{}
	for n, node := range g.Nodes() {
		if node.Lifespan.Contains(at) {
			facts[node.ID] = true
		}
		if value := g.Attribute("v").Of(n).At(at); value != nil {
			facts[node.ID+".v"] = value
		}
	}
	for _, edge := range g.Edges() {
		if edge.Lifespan.Contains(at) {
			facts[g.Node(edge.From).ID+">"+g.Node(edge.To).ID] = true
		}
	}
	return facts
}

// FuzzUpdate checks that no statement can panic or break a constraint.
func FuzzUpdate(f *testing.F) {
	for line := range strings.Lines(string(must(os.ReadFile("testdata/updates/changes")))) {
		if Writes(line) {
			f.Add(line)
		}
	}
	s := newSession(f)
	must(s.run("CREATE (:N {id: 'a', n: 1})-[:E {w: 1}]->(:N {id: 'b'})-[:E]->(:N {id: 'c'}) AT '2000'", nil))
	f.Fuzz(func(t *testing.T, text string) {
		tx := s.store.Begin()
		q, err := Prepare(text, Environment{Graph: tx.Graph(), Timeout: 50 * time.Millisecond, Memory: 1 << 20})
		if err == nil && q.Writes() && q.Apply(t.Context(), tx) == nil {
			if err := tx.Graph().Check(); err != nil {
				t.Fatal(err)
			}
		}
	})
}

// BenchmarkUpdate changes one edge in a chain of 100,000, in a store in memory.
func BenchmarkUpdate(b *testing.B) {
	s, ids := newSession(b), make([]any, 100_000)
	for i := range ids {
		ids[i] = []any{fmt.Sprint(i), fmt.Sprint(i + 1)}
	}
	must(s.run("MATCH r IN $ids CREATE (:N {id: r[0]})-[:E]->(:N {id: r[1]}) AT '2000'", map[string]any{"ids": ids}))
	for i := 0; b.Loop(); i++ {
		tx := s.store.Begin()
		q := must(Prepare("MATCH ({id: $id})-[e]->() DELETE e AT '2020'", Environment{Graph: tx.Graph(), Params: map[string]any{"id": fmt.Sprint(i % len(ids))}}))
		s.sound(q.Apply(b.Context(), tx))
		s.sound(tx.Commit())
		s.sound(s.store.Sync())
	}
}
