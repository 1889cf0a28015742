package monitor_test

import (
	"context"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"

	"github.com/sn-tgraph/sntgraph/api/internal/rig"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// sharedLog replays each command on all its members at once, through JSON as a real log does.
type sharedLog struct {
	mu       sync.Mutex
	members  []*rig.Rig
	position uint64
	// before runs ahead of each result that is submitted.
	before func(monitor.Command)
}

type logMember struct {
	*sharedLog
	index int
}

func newSharedLog(t *testing.T, members int) *sharedLog {
	log := &sharedLog{before: func(monitor.Command) {}}
	for i := range members {
		r := rig.New(t, rig.Model())
		r.Follow(logMember{log, i})
		log.members = append(log.members, r)
	}
	return log
}

func (m logMember) Submit(_ context.Context, c monitor.Command) (monitor.Outcome, error) {
	if c.Result != nil && !c.Notice {
		m.before(c)
	}
	results, err := m.add(c)
	if err != nil {
		return monitor.Outcome{}, err
	}
	return results[m.index].Outcome, results[m.index].Refusal
}

func (l *sharedLog) add(c monitor.Command) (all []monitor.Result, _ error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.position++
	text, err := json.Marshal(c)
	if err != nil {
		return nil, err
	}
	for _, member := range l.members {
		entry := monitor.Entry{Place: monitor.Place{Cluster: "c", Position: l.position}, Agree: func(bool) (bool, error) { panic("a member ran the statement itself") }}
		if err := json.Unmarshal(text, &entry.Command); err != nil {
			return nil, err
		}
		results, err := member.Replay([]monitor.Entry{entry})
		if err != nil {
			return nil, err
		}
		all = append(all, results...)
	}
	return all, nil
}

func (l *sharedLog) announce(t *testing.T, c monitor.Command) {
	c.Notice = true
	_, err := l.add(c)
	l.members[0].Check(err)
	for _, member := range l.members {
		rig.Eventually(t, "it has prepared", func() bool { return !member.Preparing() })
	}
}

func allGraphs(r *rig.Rig) string {
	s := r.State()
	defer s.Close()
	var text strings.Builder
	for _, name := range s.GraphNames() {
		g := s.Named(name)
		fmt.Fprintln(&text, name, g.AttributeNames(), g.Attribute("level").Categories())
		for row := range g.ObjectRows(g.AttributeNames()) {
			fmt.Fprintln(&text, row)
		}
		for row := range g.EdgeRows() {
			fmt.Fprintln(&text, row)
		}
		for _, ix := range g.PathIndexes() {
			fmt.Fprintln(&text, ix.IndexDefinition, ix.Paths)
		}
	}
	incidents, _ := json.Marshal(r.Incidents())
	return text.String() + string(incidents)
}

const statementKinds = 12

func randomStatement(rng *rand.Rand, kind int) string {
	id := func() string { return []string{"a", "b", "plain", "c", "d", "e"}[rng.IntN(6)] }
	at := rig.Minute(rng.IntN(60))
	return [statementKinds]string{
		fmt.Sprintf("MATCH (s {id: '%s'}) DELETE s AT '%s'", id(), at),
		fmt.Sprintf("MATCH (s {id: '%s'}) ERASE s", id()),
		fmt.Sprintf("CREATE (:Segment {id: '%s', owner: 'mill'}) AT '2024'", id()),
		fmt.Sprintf("MATCH (s:Segment) SET s.top = maxReading(s, 'level') AT '%s'", at),
		fmt.Sprintf("MATCH (s {id: '%s'}) ERASE s.top", id()),
		fmt.Sprintf("MATCH (s {id: '%s'}), (z {id: '%s'}) CREATE (s)-[:flowsTo {km: %d}]->(z) AT '%s'", id(), id(), rng.IntN(2), at),
		fmt.Sprintf("MATCH (s {id: '%s'})-[e]->() DELETE e AT '%s'", id(), at),
		fmt.Sprintf("MATCH (s {id: 'a'}), n IN range(1, 1500) CREATE (s)-[:has]->(:Note {id: '%s' + toString(n)})", id()),
		fmt.Sprintf("CREATE GRAPH g%d AS trim(main, '%s', null)", rng.IntN(2), at),
		fmt.Sprintf("DROP GRAPH g%d", rng.IntN(2)),
		"CREATE INDEX near ON cPath(()-[:flowsTo*..2]->())",
		"DROP INDEX near",
	}[kind]
}

func TestAStatementsResultDoesOnEveryMemberWhatItDoesOnOneMonitor(t *testing.T) {
	succeeded := map[int]bool{}
	for seed := range uint64(12) {
		rng := rand.New(rand.NewPCG(seed, 3))
		alone, log := rig.New(t, rig.Model()), newSharedLog(t, 2)
		log.before = func(c monitor.Command) {
			if seed%2 == 0 {
				log.announce(t, c)
			}
		}
		for minute := range 25 {
			kind := rng.IntN(statementKinds)
			at, text := rig.Minute(minute*2), randomStatement(rng, kind)
			reading := sngraph.Reading{Sensor: string(rune('a' + rng.IntN(5))), Variable: "level", Time: at, Value: float64(rng.IntN(300))}
			var outcomes []string
			for _, r := range []*rig.Rig{alone, log.members[rng.IntN(2)]} {
				r.Do(monitor.Command{At: at, Ingest: &monitor.Ingest{Readings: []sngraph.Reading{reading}}})
				outcome, err := r.Apply(t.Context(), monitor.Command{At: at, Statement: &monitor.Statement{Text: text}})
				outcomes = append(outcomes, fmt.Sprint(outcome.Answer != nil, err))
				if err == nil {
					succeeded[kind] = true
				}
			}
			if outcomes[0] != outcomes[1] {
				t.Fatalf("seed %d: %s gives %q", seed, text, outcomes)
			}
		}
		for _, restarted := range []bool{false, true} {
			for _, r := range append(log.members, alone) {
				if restarted {
					r.Crash()
				}
			}
			for _, member := range log.members {
				if got, want := allGraphs(member), allGraphs(alone); got != want {
					t.Fatalf("seed %d: a member has\n%.3000s\nand one monitor\n%.3000s", seed, got, want)
				}
			}
		}
	}
	if len(succeeded) != statementKinds {
		t.Errorf("only these kinds of statement were applied: %v", succeeded)
	}
}

func TestAStatementThatAnotherMemberOvertakesIsWorkedOutAgain(t *testing.T) {
	log := newSharedLog(t, 2)
	visit := statement("MATCH (s {id: 'a'}) SET s.visits = coalesce(s.visits, 0) + 1")
	log.before = func(monitor.Command) {
		log.before = func(monitor.Command) {}
		log.members[1].Do(visit)
	}
	log.members[0].Do(visit)
	for _, member := range log.members {
		expectRows(t, member, "SELECT s.visits MATCH (s {id: 'a'}) SNAPSHOT 'Now'", "[2]")
	}
}

func TestAnAnnouncedModelGivesTheSameValuesAfterLateReadings(t *testing.T) {
	log := newSharedLog(t, 2)
	log.members[0].Wave(10)
	model := rig.Model()
	model.Variables["level"].Bounds[0] = 5
	log.announce(t, monitor.Command{At: rig.Minute(120), Configure: model})
	log.members[0].Read(50, 1, "a", "c")
	_, err := log.add(monitor.Command{At: rig.Minute(120), Configure: model})
	log.members[0].Check(err)
	for _, member := range log.members {
		expectNoDrift(t, member)
		expectRows(t, member, "SELECT s.id MATCH (s {level: 'Normal'}) ORDER BY s.id", "[a][c]")
	}
}
