package tgql

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

func TestFixedPointsAndChoicesEqualBruteForce(t *testing.T) {
	for seed := range uint64(30) {
		g := randomYear(rand.New(rand.NewPCG(seed, 1)))
		result := func(expression string) *sngraph.Graph { return must(evaluated(expression, Environment{Graph: g})) }
		parts := result("iterate(map(main, MATCH (v) SET v.part = v.id), MATCH (v)-[*0..1]-(w) SET v.part = min(w.part))")
		ranks := result(`iterate(aggregate(map(main, MATCH (v) SET v.rank = 0.15), MATCH (v)-->() SET v.out = count(*)),
			MATCH (w)-->(v) SET v.rank = 0.15 + 0.85 * sum(w.rank / w.out))`)
		lists := result("aggregate(main, MATCH (v)-->(w) SET v.next = collect(w.id))")
		busiest := result("subgraph(main, MATCH (v)-->() BY v HAVING count(*) < 3 HIGHEST count(*))")
		for month := 1; month <= 10; month++ {
			at := must(allen.Calendar{}.Start(fmt.Sprintf("2015-%02d", month)))
			next, part, rank := map[string][]string{}, map[string]string{}, map[string]float64{}
			for _, node := range g.Nodes() {
				if node.Lifespan.Contains(at) {
					part[node.ID] = node.ID
				}
			}
			for _, e := range g.Edges() {
				if e.Lifespan.Contains(at) {
					next[g.Node(e.From).ID] = append(next[g.Node(e.From).ID], g.Node(e.To).ID)
				}
			}
			for range 200 {
				shares := map[string]float64{}
				for from, targets := range next {
					for _, to := range targets {
						least := min(part[from], part[to])
						part[from], part[to] = least, least
						shares[to] += rank[from] / float64(len(targets))
					}
				}
				for id := range part {
					rank[id] = 0.15 + 0.85*shares[id]
				}
			}
			most, kept := 0, map[string]int{}
			for _, targets := range next {
				if len(targets) < 3 {
					most = max(most, len(targets))
				}
			}
			for _, e := range busiest.Edges() {
				if e.Lifespan.Contains(at) {
					kept[busiest.Node(e.From).ID]++
				}
			}
			for id := range part {
				value := func(of *sngraph.Graph, name string) any {
					n, _ := of.Lookup(id)
					return of.Attribute(name).Of(n).At(at)
				}
				if value(parts, "part") != part[id] || math.Abs(value(ranks, "rank").(float64)-rank[id]) > 1e-7 {
					t.Fatalf("seed %d, month %d: %s has %v and %v, want %v and %v", seed, month, id, value(parts, "part"), value(ranks, "rank"), part[id], rank[id])
				}
				slices.Sort(next[id])
				if len(next[id]) > 0 && value(lists, "next") != jsonText(next[id]) {
					t.Fatalf("seed %d, month %d: %s lists %v, want %v", seed, month, id, value(lists, "next"), next[id])
				}
				want := 0
				if len(next[id]) == most {
					want = most
				}
				if kept[id] != want {
					t.Fatalf("seed %d, month %d: %s keeps %d edges, want %d", seed, month, id, kept[id], want)
				}
			}
		}
	}
}

func TestIterateAndCollectObeyTheLimits(t *testing.T) {
	g := completeGraph(30)
	const endless = "SELECT 1 FROM iterate(main, MATCH (v) SET v.n = coalesce(v.n, 0) + 1, {rounds: %d})"
	if _, err := answer(fmt.Sprintf(endless, 1_000_000_000), Environment{Graph: g, Timeout: 5 * time.Millisecond}); !errors.Is(err, ErrDeadline) {
		t.Error(err)
	}
	// Rounds that are over take no memory.
	if _, err := answer(fmt.Sprintf(endless, 300), Environment{Graph: g, Memory: 200_000}); err == nil || !strings.Contains(err.Error(), "after 300 rounds") {
		t.Error(err)
	}
	long := "SELECT 1 FROM aggregate(main, MATCH (a)--() SET a.all = collect('" + strings.Repeat("x", 2000) + "'))"
	if _, err := answer(long, Environment{Graph: g, Memory: 1 << 20}); !errors.Is(err, ErrMemory) {
		t.Error(err)
	}
}
