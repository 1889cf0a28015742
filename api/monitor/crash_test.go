package monitor_test

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/internal/rig"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/api/notify"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

var crashSeeds = flag.Uint64("crash-seeds", 300, "how many seeded runs have their power cut")

// A seed fixes the script and how many writes precede each cut. What those
// writes are also depends on how Pebble's background work is scheduled.
func TestPowerCutsLoseNothing(t *testing.T) {
	cuts := map[string]int{}
	for seed := range *crashSeeds {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) { cutPower(t, seed, cuts) })
	}
	t.Log("cuts by what was under way:", cuts)
	for _, phase := range []string{"start-up", "ingest", "checkpoint", "compaction", "re-derivation", "delivery", "shutdown"} {
		if cuts[phase] == 0 && cuts["seeds"] >= 300 {
			t.Errorf("the power was never cut during %s", phase)
		}
	}
}

type step struct {
	phase string
	monitor.Command
}

// script makes waves pass, with late readings, corrections and changes of the bound.
func script(rng *rand.Rand) []step {
	minute, gauges := 0, []string{"a", "b", "c", "d"}
	var steps []step
	add := func(phase string, c monitor.Command) {
		c.At = rig.Minute(minute)
		steps = append(steps, step{phase, c})
	}
	configure := func(bound float64) {
		model := rig.Model("hook")
		model.Variables["level"].Bounds[0] = bound
		add("re-derivation", monitor.Command{Configure: model})
	}
	configure(100)
	for round := range 16 {
		minute += 10
		in := new(monitor.Ingest)
		for i, gauge := range gauges {
			r := sngraph.Reading{Sensor: gauge, Variable: "level", Time: rig.Minute(minute), Value: float64(rng.IntN(90))}
			if age := (round + 8 - i) % 8; age >= 1 && age <= 3 {
				r.Value += 120
			}
			in.Readings = append(in.Readings, r)
			if rng.IntN(10) == 0 {
				r.Time, r.Value = rig.Minute(5*rng.IntN(minute/5)), float64(rng.IntN(200))
				in.Readings = append(in.Readings, r)
			}
		}
		add("ingest", monitor.Command{Ingest: in})
		switch rng.IntN(10) {
		case 0:
			add("compaction", monitor.Command{})
		case 1, 2:
			configure(float64(80 + 20*rng.IntN(5)))
		case 3, 4, 5:
			add("delivery", monitor.Command{})
		case 6, 7:
			add("tick", monitor.Command{Tick: &monitor.Tick{}})
		}
	}
	configure(100)
	minute += 3000
	add("tick", monitor.Command{Tick: &monitor.Tick{}})
	add("delivery", monitor.Command{})
	return steps
}

// machine is a monitor on a disk whose power fails at a chosen write. The monitor
// runs on, but nothing that it does from then on counts.
type machine struct {
	*monitor.Monitor
	t     *testing.T
	now   atomic.Int64
	heard *[]notify.Message

	mu         sync.Mutex
	writesLeft int
	phase      string     // stays as it was at the cut
	remains    *vfs.MemFS // nil until the cut
	sends      int
}

func boot(t *testing.T, disk *vfs.MemFS, writes, checkpointEvery int, seed uint64, heard *[]notify.Message) *machine {
	m := &machine{t: t, writesLeft: writes, phase: "start-up", heard: heard}
	files := errorfs.Wrap(disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if op.Kind.ReadOrWrite() == errorfs.OpIsWrite {
			m.mu.Lock()
			defer m.mu.Unlock()
			m.writesLeft--
			if m.writesLeft == 0 {
				rng := rand.New(rand.NewPCG(seed, 1))
				m.remains = disk.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: 50 * rng.IntN(3), RNG: rng})
				if checkpointing() {
					m.phase = "checkpoint"
				}
			}
		}
		return nil
	}))
	var err error
	m.Monitor, err = monitor.Open("data", monitor.Options{
		Store: sngraph.Options{FS: files, CheckpointEvery: checkpointEvery}, Logger: rig.Quiet,
		Clock: func() time.Time { return allen.Instant(m.now.Load()).Time() },
	})
	m.check(err)
	return m
}

// checkpointing looks at the stacks, since the writer starts a checkpoint unasked.
func checkpointing() bool {
	stacks := make([]byte, 1<<17)
	return bytes.Contains(stacks[:runtime.Stack(stacks, true)], []byte("(*Store).Checkpoint("))
}

func (m *machine) check(err error) {
	m.t.Helper()
	if err != nil {
		m.t.Fatal(err)
	}
}

// enter names what happens next, and reports whether the power is still on.
func (m *machine) enter(phase string) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.remains == nil {
		m.phase = phase
	}
	return m.remains == nil
}

// Send is a receiver that is down for every third message.
func (m *machine) Send(_ context.Context, message notify.Message) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.sends++
	if m.sends%3 == 0 {
		return errors.New("down")
	} else if m.remains == nil {
		*m.heard = append(*m.heard, message)
	}
	return nil
}

// do reports whether a step was acknowledged before the cut.
func (m *machine) do(s step) bool {
	m.now.Store(int64(s.At))
	if !m.enter(s.phase) {
		return false
	}
	switch s.phase {
	case "compaction":
		m.check(m.Compact(m.t.Context()))
	case "delivery":
		m.deliver()
	default:
		_, err := m.Apply(m.t.Context(), s.Command)
		m.check(err)
	}
	return m.enter(s.phase)
}

func (m *machine) deliver() {
	ctx, stop := context.WithTimeout(m.t.Context(), 20*time.Second)
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	running.Go(func() {
		notify.Run(ctx, m.Monitor, map[string]notify.Receiver{"hook": m}, notify.Options{Logger: rig.Quiet, FirstRetry: time.Microsecond})
	})
	for pending, changed := m.Pending(); len(pending) > 0; pending, changed = m.Pending() {
		select {
		case <-changed:
		case <-ctx.Done():
			m.t.Fatalf("%d events were never delivered", len(pending))
		}
	}
}

// describe checks the constraints, and spells out the readings, Values, incidents and events.
func (m *machine) describe() string {
	s := m.State()
	defer s.Close()
	m.check(s.View.Graph().Check())
	var text strings.Builder
	for id, series := range s.AllSeries() {
		points, err := s.Points(id, allen.Always())
		m.check(err)
		fmt.Fprintf(&text, "%s %d\n", series.Sensor, len(points))
		for _, p := range points {
			fmt.Fprintln(&text, series.Sensor, int64(p.Time), p.Value)
		}
	}
	for row := range s.View.Graph().At(rig.Minute(10_000)).ObjectRows([]string{"level"}) {
		fmt.Fprintln(&text, row.ID, int64(row.During.Start), int64(row.During.End), row.Attributes)
	}
	for _, i := range m.Incidents() {
		fmt.Fprintln(&text, i.ID, i.Status, i.Reason, i.Steps)
	}
	events, _ := m.Events(0)
	for _, e := range events {
		if !e.Directed { // which depend on when receivers took the others
			fmt.Fprintln(&text, e.Subject, e.Type)
		}
	}
	return text.String()
}

func cutPower(t *testing.T, seed uint64, cuts map[string]int) {
	rng := rand.New(rand.NewPCG(seed, 0))
	steps := script(rng)
	clean := boot(t, vfs.NewCrashableMem(), -1, 0, 0, nil)
	after := []string{clean.describe()} // so many steps, with no cut, checkpoint or compaction
	for i, s := range steps {
		after = append(after, after[i])
		if s.Command != (monitor.Command{At: s.At}) {
			clean.do(s)
			after[i+1] = clean.describe()
		}
	}
	clean.check(clean.Close())

	var heard []notify.Message
	disk, done := vfs.NewCrashableMem(), 0
	for cuts["seeds"]++; ; {
		m := boot(t, disk, 1+rng.IntN(160), 4+rng.IntN(40), rng.Uint64(), &heard)
		// The step that was cut short happened in full or not at all.
		if got := m.describe(); got != after[done] && got != after[min(done+1, len(steps))] {
			t.Fatalf("after %d acknowledged steps the store has\n%s\nand not\n%s", done, got, after[done])
		}
		for done < len(steps) && m.do(steps[done]) {
			done++
		}
		if done == len(steps) {
			if got := m.describe(); got != after[done] {
				t.Fatalf("it ends with\n%s\nand not\n%s", got, after[done])
			}
			m.checkReadings(steps)
			m.checkHeard()
		}
		m.enter("shutdown")
		m.check(m.Close())
		if m.remains == nil {
			return
		}
		cuts[m.phase]++
		disk = m.remains
	}
}

// checkReadings compares the store with the script itself.
func (m *machine) checkReadings(steps []step) {
	type key struct {
		sensor string
		time   allen.Instant
	}
	got, want := map[key]float64{}, map[key]float64{}
	for _, s := range steps {
		for i := 0; s.Ingest != nil && i < len(s.Ingest.Readings); i++ {
			r := s.Ingest.Readings[i]
			want[key{r.Sensor, r.Time}] = r.Value
		}
	}
	s := m.State()
	defer s.Close()
	for id, series := range s.AllSeries() {
		points, err := s.Points(id, allen.Always())
		m.check(err)
		for _, p := range points {
			got[key{series.Sensor, p.Time}] = p.Value
		}
	}
	if !maps.Equal(got, want) {
		m.t.Errorf("readings:\n got %v\nwant %v", got, want)
	}
}

// checkHeard requires that the receiver had every event on record as delivered, and
// no other but an all-clear that was cancelled. It must know the end of each incident that it heard of.
func (m *machine) checkHeard() {
	events, _ := m.Events(0)
	m.mu.Lock()
	heard := slices.Clone(*m.heard)
	m.mu.Unlock()
	last := map[string]string{}
	for _, e := range events {
		body, err := m.Body(e.Number)
		m.check(err)
		before, delivered := len(heard), len(e.Deliveries) == 1 && e.Deliveries[0].Status == monitor.Delivered
		if delivered {
			last[e.Subject] = e.Type
		} else if len(e.Deliveries) == 0 || e.Deliveries[0].Status != monitor.Cancelled {
			continue
		}
		heard = slices.DeleteFunc(heard, func(h notify.Message) bool { return h.ID == e.ID && string(h.Data) == string(body.Data) })
		if len(heard) == before && delivered {
			m.t.Errorf("%s of %s was never delivered", e.Type, e.Subject)
		}
	}
	for _, i := range m.Incidents() {
		if last[i.ID] != "" && last[i.ID] != string(i.Told) {
			m.t.Errorf("of %s it last heard %q, not %q", i.ID, last[i.ID], i.Told)
		}
	}
	for _, stray := range heard {
		m.t.Errorf("%s was delivered as %s, which is not on record", stray.Type, stray.ID)
	}
}
