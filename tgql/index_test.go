package tgql

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/datadriven"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/synthetic"
)

// indexedStore is a real store in memory.
type indexedStore struct {
	*sngraph.Store
	options sngraph.Options
}

func newIndexedStore(tb testing.TB, g *sngraph.Graph, limit int) *indexedStore {
	s := &indexedStore{options: sngraph.Options{FS: vfs.NewMem(), IndexBytes: limit, Logger: slog.New(slog.DiscardHandler)}}
	s.Store = must(sngraph.Open("data", s.options))
	tb.Cleanup(func() { abortIf(s.Close()) })
	s.change(func(tx *sngraph.Tx) {
		abortIf(tx.AddObjects(slices.Collect(g.ObjectRows(nil))))
		abortIf(tx.AddEdges(slices.Collect(g.EdgeRows())))
	})
	return s
}

func (s *indexedStore) change(edit func(*sngraph.Tx)) {
	tx := s.Begin()
	edit(tx)
	abortIf(tx.Commit())
	abortIf(s.Sync())
}

func (s *indexedStore) restart() {
	abortIf(s.Close())
	s.Store = must(sngraph.Open("data", s.options))
}

func (s *indexedStore) env() Environment {
	view := s.View()
	defer view.Close()
	return Environment{Graph: view.Graph(), Calendar: allen.Calendar{Now: startOfYear(2025)}}
}

func (s *indexedStore) run(statement string) (rows [][]any, _ error) {
	q, err := Prepare(statement, s.env())
	if err != nil {
		return nil, err
	}
	if q.Writes() {
		tx := s.Begin()
		if err := q.Apply(context.Background(), tx); err != nil {
			return nil, err
		}
		abortIf(tx.Commit())
		abortIf(s.Sync())
	}
	for row, err := range q.Rows(context.Background()) {
		rows = append(rows, must(row, err))
	}
	return rows, nil
}

func startOfYear(y int) allen.Instant { return allen.At(time.Date(y, 1, 1, 0, 0, 0, 0, time.UTC)) }

// alwaysIndex makes the planner use every index that covers a search.
func alwaysIndex(tb testing.TB) {
	measured := pathsPerTarget
	pathsPerTarget = math.Inf(1)
	tb.Cleanup(func() { pathsPerTarget = measured })
}

// TestIndexScript runs statements on 300 simulated people, with room for 2 MB of indexes.
func TestIndexScript(t *testing.T) {
	s := newIndexedStore(t, must(synthetic.People(300, 1).Graph()), 2<<20)
	datadriven.RunTest(t, "testdata/index", func(_ *testing.T, d *datadriven.TestData) string {
		switch d.Cmd {
		case "restart":
			s.restart()
		case "befriend-all":
			var rows []sngraph.EdgeRow
			for pair := range 40 * 40 {
				rows = append(rows, sngraph.EdgeRow{From: fmt.Sprint("p", pair/40), To: fmt.Sprint("p", pair%40), Type: "Friend", During: allen.Since(startOfYear(2021))})
			}
			s.change(func(tx *sngraph.Tx) { abortIf(tx.AddEdges(rows)) })
		}
		var lines []string
		for statement := range strings.Lines(d.Input) {
			rows, err := s.run(statement)
			if err != nil {
				lines = append(lines, "error: "+err.Error())
			}
			for _, row := range rows {
				line := strings.Join(mapped(row, Formatter{Zone: time.UTC}.Format), " | ")
				if d.Cmd != "methods" {
					lines = append(lines, line)
				} else if strings.HasPrefix(line, "Search") {
					lines = append(lines, line[strings.LastIndex(line, ": ")+2:])
				}
			}
		}
		return strings.Join(lines, "\n")
	})
}

const indexedPeople = 13

// changeAtRandom inserts, extends, closes or erases edges, or removes a person.
func changeAtRandom(rng *rand.Rand, tx *sngraph.Tx) {
	g, from := tx.Graph(), 1980+rng.IntN(45)
	during := allen.Interval{Start: startOfYear(from), End: startOfYear(from + 1 + rng.IntN(25))}
	if rng.IntN(3) == 0 {
		during.End = allen.Forever
	}
	person := func() string { return fmt.Sprint("p", rng.IntN(indexedPeople)) }
	row := sngraph.EdgeRow{From: person(), To: person(), Type: []string{"Friend", "Friend", "Knows"}[rng.IntN(3)], ID: []string{"", "twin"}[rng.IntN(2)], During: during}
	e := sngraph.EdgeID(rng.IntN(g.EdgeCount()))
	switch edge := g.Edge(e); rng.IntN(8) {
	case 0, 1:
		row.From, row.To, row.Type, row.ID = g.Node(edge.From).ID, g.Node(edge.To).ID, edge.Type, edge.ID
	case 2, 3:
		tx.RemoveEdges([]sngraph.EdgeID{e}, during)
		return
	case 4:
		tx.RemoveEdges([]sngraph.EdgeID{e}, allen.Always())
		return
	case 5:
		tx.RemoveNodes([]sngraph.NodeID{edge.To}, []allen.Interval{during, during, during, allen.Always()}[rng.IntN(4)])
		return
	}
	abortIf(tx.AddObjects([]sngraph.ObjectRow{{ID: row.From, Label: "Person", During: during}, {ID: row.To, Label: "Person", During: during}}))
	abortIf(tx.AddEdges([]sngraph.EdgeRow{row}))
}

func TestIndexesDoNotChangeTheAnswer(t *testing.T) {
	alwaysIndex(t)
	arrows := []string{"-[%s]->", "-[%s]-", "<-[%s]-"}
	compared, indexed := 0, 0
	for seed := range uint64(12) {
		rng, g := rand.New(rand.NewPCG(seed, 9)), must(synthetic.People(indexedPeople, seed).Graph())
		pick := func(from ...string) string { return from[rng.IntN(len(from))] }
		with, without := newIndexedStore(t, g, 0), newIndexedStore(t, g, 0)
		arrow, length, form := arrows[seed%3], "*..3", ""
		if seed%2 == 0 {
			length, form = "*", "USING PAIRS"
		}
		window := []string{"", "BETWEEN '1995' AND '2010'"}[seed/6]
		must(with.run(fmt.Sprintf("CREATE INDEX i ON cPath(()"+arrow+"()) %s %s", ":Friend"+length, window, form)))

		for step := range uint64(25) {
			earlier := [2]Environment{with.env(), without.env()}
			for _, s := range []*indexedStore{with, without} {
				same := rand.New(rand.NewPCG(seed, step))
				s.change(func(tx *sngraph.Tx) {
					for range 1 + same.IntN(3) {
						changeAtRandom(same, tx)
					}
				})
			}
			if step%8 == 7 {
				kept := must(with.run("SHOW INDEXES"))[0][4]
				with.restart()
				if must(with.run("SHOW INDEXES"))[0][4] != kept {
					t.Fatalf("seed %d: the index kept %v paths, unlike one built afresh", seed, kept)
				}
			}
			for _, envs := range [][2]Environment{earlier, {with.env(), without.env()}, {with.env(), without.env()}} {
				edge := fmt.Sprintf(pick(arrow, arrow, arrow, arrow, pick(arrows...)), pick(":Friend", ":Friend", ":Friend", ":Friend", ":Knows", "")+pick("*0..2", "*1", "*2", "*3", "*..3", "*2..3", "*0", "*4"))
				query := fmt.Sprintf("SELECT p MATCH p = cPath((a)%s(b)%s) %s %s LIMIT 400", edge, pick("", "", ", '1995', '2010'", ", '2000', '2001'", ", '2009', '2012'"),
					pick("", "WHERE a.id = 'p1'", "WHERE b.id = 'p2'", "WHERE a.id = 'p3' AND b.id = 'p4'", "WHERE a.id IN ['p5', 'p0'] AND b.id IN ['p7', 'p6', 'p5']", "WHERE a.id = 'p8' AND b.id = 'nobody'"),
					pick("", "", "SNAPSHOT '2000'", "SNAPSHOT '2024'", "BETWEEN '1996' AND '2003'", "WHEN MATCH (a)-[:Knows]-(x)"))
				got, want := must(answer(query, envs[0])), must(answer(query, envs[1]))
				if !slices.Equal(must(json.Marshal(got)), must(json.Marshal(want))) {
					t.Fatalf("seed %d, step %d: %s gave %d rows, which are not the %d without the index", seed, step, query, len(got), len(want))
				}
				if strings.Contains(fmt.Sprint(must(answer("EXPLAIN "+query, envs[0]))), "the index i") {
					compared, indexed = compared+len(want), indexed+1
				}
			}
		}
	}
	if indexed < 250 || compared < 5000 {
		t.Errorf("only %d queries, with %d rows, used an index", indexed, compared)
	}
}
