package monitor_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/sn-tgraph/sntgraph/api/internal/rig"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/tgql"
)

func asHere(succeeded bool) (bool, error) { return succeeded, nil }

// logOf mixes what operators do, sound or not, into a script of waves.
func logOf(rng *rand.Rand) (entries []monitor.Entry) {
	add := func(c monitor.Command) {
		entries = append(entries, monitor.Entry{Command: &c, Place: monitor.Place{Cluster: "c", Position: uint64(len(entries) + 1)}, Agree: asHere})
	}
	for _, s := range script(rng) {
		add(s.Command)
		c, incident := monitor.Command{At: s.At}, fmt.Sprint("wave-", 1+rng.IntN(3))
		switch rng.IntN(12) {
		case 0:
			c.Silence = &monitor.Silence{Rule: "wave", End: s.At.Add(rig.Minute(25).Sub(rig.Epoch))}
		case 1:
			c.EndSilence = new(1 + rng.IntN(2))
		case 2:
			c.Acknowledge = &monitor.Acknowledgement{Incident: incident}
		case 3:
			c.Attempt = &monitor.Attempt{Event: 1 + rng.IntN(4), Receiver: "hook", Status: monitor.Delivered}
		case 4:
			c.Statement = &monitor.Statement{Text: fmt.Sprintf("MATCH (s:Segment) CREATE (s)-[:near]->(:Note {id: s.id + '%d'})", rng.IntN(3))}
		case 5:
			c.Edit = &monitor.Edit{Closures: []monitor.Closure{{Node: "c", LinkTo: "d", At: s.At}}}
		case 6:
			c.Audit = &monitor.Audit{Rebuild: rng.IntN(2) == 0}
		default:
			c.Tick = &monitor.Tick{Settle: 2000}
		}
		add(c)
	}
	return entries
}

// everything adds to describe all that a receiver or a client could tell two replicas apart by.
func (m *machine) everything() string {
	events, _ := m.Events(0)
	parts := []any{m.Place(), m.Incidents(), events}
	for _, e := range events {
		body, err := m.Body(e.Number)
		m.check(err)
		parts = append(parts, body)
	}
	s := m.State()
	defer s.Close()
	for row := range s.View.Graph().EdgeRows() {
		parts = append(parts, row)
	}
	text, err := json.MarshalIndent(parts, "", "")
	m.check(err)
	return m.describe() + string(text)
}

func TestReplicasAgreeWhateverTheirBatchesAndPowerCuts(t *testing.T) {
	var applied, refused int
	for seed := range uint64(60) {
		rng := rand.New(rand.NewPCG(seed, 2))
		entries := logOf(rng)
		steady := boot(t, vfs.NewCrashableMem(), -1, 0, 0, nil)
		for _, e := range entries {
			results, err := steady.Replay([]monitor.Entry{e})
			steady.check(err)
			if results[0].Refusal != nil {
				refused++
			} else if e.Command.Statement != nil {
				applied++
			}
		}
		want := steady.everything()
		steady.check(steady.Close())

		// This one knows only from its store where to go on.
		for disk, done := vfs.NewCrashableMem(), false; !done; {
			m := boot(t, disk, 1+rng.IntN(100), 4+rng.IntN(40), rng.Uint64(), nil)
			for next := int(m.Place().Position); next < len(entries) && m.enter("replay"); next = int(m.Place().Position) {
				_, err := m.Replay(entries[next:min(next+1+rng.IntN(4), len(entries))])
				m.check(err)
			}
			done = m.enter("replay")
			if done && m.everything() != want {
				t.Fatalf("seed %d: one replica has\n%s\nand the other\n%s", seed, m.everything(), want)
			}
			m.check(m.Close())
			disk = m.remains
		}
	}
	if applied == 0 || refused == 0 {
		t.Errorf("%d statements were applied and %d commands refused", applied, refused)
	}
}

func TestAStatementEndsAsTheClusterSays(t *testing.T) {
	lost := errors.New("no majority")
	for name, c := range map[string]struct {
		memory         int // one byte fails here
		verdict        bool
		trouble        error
		refusal        error
		here, inserted bool
	}{
		"it succeeds everywhere":    {verdict: true, here: true, inserted: true},
		"it fails first elsewhere":  {here: true, refusal: tgql.ErrDeadline},
		"it fails only here":        {memory: 1, verdict: true, inserted: true},
		"it fails everywhere":       {memory: 1, refusal: tgql.ErrMemory},
		"the cluster cannot answer": {trouble: lost, here: true},
	} {
		r := rig.New(t, rig.Model())
		results, err := r.Replay([]monitor.Entry{{
			Command: &monitor.Command{At: rig.Epoch, Statement: &monitor.Statement{Text: "MATCH (s:Segment) CREATE (:Note {id: 'on ' + s.id})", Memory: c.memory}},
			Place:   monitor.Place{Cluster: "c", Position: 1},
			Agree: func(succeeded bool) (bool, error) {
				if succeeded != c.here {
					t.Errorf("%s: it succeeded here: %v", name, succeeded)
				}
				return c.verdict, c.trouble
			},
		}})
		r.Crash()
		s := r.State()
		_, inserted := s.Graph().Lookup("on a")
		s.Close()
		if !errors.Is(err, c.trouble) || inserted != c.inserted || int(r.Place().Position) != len(results) || (err == nil) != (len(results) == 1) || (err == nil && !errors.Is(results[0].Refusal, c.refusal)) {
			t.Errorf("%s: inserted %v at %v, with %v and %v", name, inserted, r.Place(), results, err)
		}
	}
}

func TestAMembersStoreChangesOnlyThroughItsLog(t *testing.T) {
	r := rig.New(t, rig.Model())
	_, err := r.Replay([]monitor.Entry{{Place: monitor.Place{Cluster: "c", Position: 7}}})
	r.Check(err)
	if _, err := r.Apply(t.Context(), monitor.Command{Tick: &monitor.Tick{}}); err == nil || !strings.Contains(err.Error(), "belongs to a cluster") {
		t.Errorf("a tick gives %v", err)
	}
	r.Do(monitor.Command{Detach: true})
	r.Crash()
	r.Wave(10)
	if len(r.Incidents()) != 1 || r.Place() != (monitor.Place{}) {
		t.Errorf("a detached store has %v at %v", r.Incidents(), r.Place())
	}
}
