package monitor_test

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"sync"
	"testing"

	"github.com/sn-tgraph/sntgraph/api/internal/rig"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/tgql"
)

func statement(text string) monitor.Command {
	return monitor.Command{Statement: &monitor.Statement{Text: text}}
}

func expectRows(t *testing.T, r *rig.Rig, query, want string) {
	t.Helper()
	s := r.State()
	defer s.Close()
	q, err := tgql.Prepare(query, s.Environment())
	r.Check(err)
	var got []string
	for row, err := range q.Rows(t.Context()) {
		r.Check(err)
		got = append(got, fmt.Sprint(row))
	}
	if strings.Join(got, "") != want {
		t.Errorf("%s:\n got %s\nwant %s", query, strings.Join(got, ""), want)
	}
}

func expectNoDrift(t *testing.T, r *rig.Rig) {
	t.Helper()
	if differences := r.Do(monitor.Command{Audit: &monitor.Audit{}}).Differences; len(differences) > 0 {
		t.Error(differences)
	}
}

// restart cuts the power, then loads a configuration whose network is unchanged.
func restart(r *rig.Rig) {
	r.Crash()
	r.Do(monitor.Command{Configure: rig.Model()})
	r.Do(monitor.Command{Configure: rig.Model("hook")})
}

func TestAClosedLinkStopsAWaveUntilItIsCreatedAgain(t *testing.T) {
	r := rig.New(t, rig.Model())
	r.Do(statement("MATCH ({id: 'b'})-[e:flowsTo]->() DELETE e"))
	r.Wave(10)
	restart(r)
	r.Wave(200)
	expectEvents(t, r, "")
	r.Do(statement("CREATE ({id: 'b'})-[:flowsTo]->({id: 'plain'})"))
	r.Wave(400)
	expectEvents(t, r, "wave-1 opened; wave-1 extended; wave-1 resolved recovered")
	expectNoDrift(t, r)
}

func TestReversedLinksTurnTheRulesRound(t *testing.T) {
	for _, between := range []func(*rig.Rig){func(*rig.Rig) {}, restart} {
		r := rig.New(t, rig.Model())
		r.Do(statement("MATCH (a)-[e:flowsTo]->(b) DELETE e CREATE (b)-[:flowsTo]->(a)"))
		between(r)
		r.Wave(10)
		expectEvents(t, r, "")
		for i, sensor := range []string{"d", "c", "b"} {
			r.Read(200+10*i, 150, sensor)
		}
		expectEvents(t, r, "wave-1 opened")
		expectNoDrift(t, r)
	}
}

func TestCorrectingThePastRevisesAnIncident(t *testing.T) {
	r := rig.New(t, rig.Model())
	open(r)
	r.Do(statement("MATCH ({id: 'a'})-[e]->() ERASE e"))
	r.Do(statement("CREATE ({id: 'a'})-[:flowsTo]->({id: 'b'}) BETWEEN null AND null"))
	expectEvents(t, r, "wave-1 opened; wave-1 resolved retracted; wave-1 reopened")
}

func TestValuesFollowTheReadingsWhateverAStatementDoes(t *testing.T) {
	r := rig.New(t, rig.Model())
	open(r)
	for _, text := range []string{
		"MATCH (s {id: 'a'}) SET s.level = 'Normal'", "MATCH (s {id: 'a'}) ERASE s.level",
		"MATCH (s {id: 'plain'}) DELETE s.level", "CREATE (:Segment {id: 'e', level: 'High'})",
	} {
		_, err := r.Apply(t.Context(), statement(text))
		if violation, is := errors.AsType[*sngraph.Violation](err); !is || violation.Constraint != sngraph.DerivedIsReadOnly {
			t.Errorf("%s: %v", text, err)
		}
	}
	r.Read(31, 150, "logger")
	for _, text := range []string{
		"MATCH (s {id: 'b'}) DELETE s BETWEEN '2024-03-01 00:15' AND '2024-03-01 00:25'", "CREATE (:Segment {id: 'b'}) AT '2024'",
		"MATCH (s {id: 'a'}) ERASE s", "CREATE (:Segment {id: 'a'}) AT '2024'", "MATCH (s {id: 'plain'}) SET s.sensor = 'logger'",
	} {
		r.Do(statement(text))
		expectNoDrift(t, r)
	}
	r.Crash()
	expectRows(t, r, "SELECT s.id MATCH (s {level: 'High'}) SNAPSHOT 'Now' ORDER BY s.id", "[a][b][c][plain]")
}

func TestAStoredGraphKeepsItsCategories(t *testing.T) {
	r := rig.New(t, rig.Model())
	open(r)
	r.Do(statement("CREATE GRAPH kept AS main"))
	r.Read(40, 10, "a", "b", "c")
	r.Crash()
	r.At(3000)
	expectRows(t, r, "SELECT s.id FROM kept MATCH (s:Sensor) WHERE s.level > 'Normal' SNAPSHOT 'Now' ORDER BY s.id", "[a][b][c]")
	r.Do(statement("DROP GRAPH kept"))
	r.Crash()
	expectRows(t, r, "SHOW GRAPHS", "[main 5 4]")
}

func TestConcurrentStatementsLoseNoUpdate(t *testing.T) {
	r := rig.New(t, rig.Model())
	var writers sync.WaitGroup
	for range 50 {
		writers.Go(func() {
			if _, err := r.Apply(t.Context(), statement("MATCH (s {id: 'a'}) SET s.visits = coalesce(s.visits, 0) + 1")); err != nil {
				t.Error(err)
			}
		})
	}
	writers.Wait()
	expectRows(t, r, "SELECT s.visits MATCH (s {id: 'a'}) SNAPSHOT 'Now'", "[50]")
}

func TestAFullDiskRefusesStatements(t *testing.T) {
	m, err := monitor.Open(t.TempDir(), monitor.Options{MinFree: math.MaxUint64, Logger: rig.Quiet})
	if err != nil {
		t.Fatal(err)
	}
	_, err = m.Apply(t.Context(), statement("CREATE (:N {id: 'a'})"))
	if closing := m.Close(); !errors.Is(err, monitor.ErrUnavailable) || closing != nil {
		t.Error(err, closing)
	}
}
