// Package rig sets up a small monitor for tests: the river a → b → plain → c → d,
// a store in memory whose power can be cut, and a clock that a test moves.
package rig

import (
	"bytes"
	"context"
	"log/slog"
	"math/rand/v2"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Epoch is minute 0 of a test.
var Epoch = allen.At(time.Date(2024, 3, 1, 0, 0, 0, 0, time.UTC))

// Minute returns an instant after Epoch.
func Minute(n int) allen.Instant { return Epoch.Add(allen.Duration(n) * allen.Minute) }

// Quiet is a logger that says nothing.
var Quiet = slog.New(slog.DiscardHandler)

// Rig is a running monitor.
type Rig struct {
	*monitor.Monitor
	t     testing.TB
	files *vfs.MemFS
	now   atomic.Int64
}

// Model has the variable level, High from 100, and the flow rule wave of two hops.
func Model(receivers ...string) *monitor.Model {
	m := &monitor.Model{
		Settings: sensors.Settings{Variables: map[string]sensors.Variable{
			"level": {Scale: sensors.Scale{Categories: []string{"Normal", "High"}, Bounds: []float64{100}, Hold: 6 * allen.Hour}},
		}},
		Rules: []flowpaths.Rule{{Name: "wave", MinHops: 2, Motif: flowpaths.Motif{Kind: flowpaths.Flow, Variable: "level", Value: "High", MaxDelay: new(30 * allen.Minute)}}},
	}
	ids := []string{"a", "b", "plain", "c", "d"}
	for i, id := range ids {
		m.Network.Segments = append(m.Network.Segments, sngraph.ObjectRow{ID: id, Label: sngraph.SegmentLabel, During: allen.Always()})
		if i > 0 {
			m.Network.Links = append(m.Network.Links, sngraph.EdgeRow{From: ids[i-1], To: id, Type: sngraph.FlowsTo, During: allen.Always(), FitStart: true, FitEnd: true})
		}
	}
	for _, name := range receivers {
		m.Routes = append(m.Routes, monitor.Route{Receiver: name})
	}
	return m
}

// New starts a monitor at minute 0.
func New(t testing.TB, model *monitor.Model) *Rig {
	r := &Rig{t: t, files: vfs.NewCrashableMem()}
	r.now.Store(int64(Epoch))
	r.open()
	t.Cleanup(func() { r.Check(r.Close()) })
	r.Do(monitor.Command{Configure: model})
	return r
}

// Restore starts a monitor from a backup, at a minute.
func Restore(t testing.TB, backup []byte, minute int) *Rig {
	r, dir := &Rig{t: t, files: vfs.NewCrashableMem()}, t.TempDir()
	r.Check(sngraph.Restore(bytes.NewReader(backup), dir, func() error { return nil }))
	_, err := vfs.Clone(vfs.Default, r.files, dir, "data", vfs.CloneSync)
	r.Check(err)
	r.now.Store(int64(Minute(minute)))
	r.open()
	t.Cleanup(func() { r.Check(r.Close()) })
	return r
}

func (r *Rig) open() {
	var err error
	r.Monitor, err = monitor.Open("data", monitor.Options{
		Store: sngraph.Options{FS: r.files}, Logger: Quiet, Clock: func() time.Time { return allen.Instant(r.now.Load()).Time() },
	})
	r.Check(err)
}

// Check ends the test at an error.
func (r *Rig) Check(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

// Crash cuts the power and starts again.
func (r *Rig) Crash() {
	r.files = r.files.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: 50, RNG: rand.New(rand.NewPCG(1, 1))})
	r.Check(r.Close())
	r.open()
}

// Do applies a command that must succeed.
func (r *Rig) Do(command monitor.Command) monitor.Outcome {
	r.t.Helper()
	outcome, err := r.Apply(context.Background(), command)
	r.Check(err)
	return outcome
}

// At moves the clock to a minute and lets incidents end.
func (r *Rig) At(minute int) {
	r.now.Store(int64(Minute(minute)))
	r.Do(monitor.Command{Tick: &monitor.Tick{}})
}

// Read stores the same level at a minute for some sensors, moving the clock on to it if need be.
func (r *Rig) Read(minute int, level float64, sensors ...string) {
	r.now.Store(max(r.now.Load(), int64(Minute(minute))))
	in := new(monitor.Ingest)
	for _, sensor := range sensors {
		in.Readings = append(in.Readings, sngraph.Reading{Sensor: sensor, Variable: "level", Time: Minute(minute), Value: level})
	}
	r.Do(monitor.Command{Ingest: in})
}

// Wave sends a wave down all four gauges from a minute on, ten minutes apart, and ends it after 100.
func (r *Rig) Wave(minute int) {
	r.Read(minute-1, 10, "a", "b", "c", "d")
	for i, sensor := range []string{"a", "b", "c", "d"} {
		r.Read(minute+10*i, 150, sensor)
	}
	r.Read(minute+100, 10, "a", "b", "c", "d")
	r.At(minute + 101)
}

// Deliver has every receiver take all that it is owed, and returns that as "receiver type; ...".
func (r *Rig) Deliver() string {
	var taken []string
	for pending, _ := r.Pending(); len(pending) > 0; pending, _ = r.Pending() {
		e := pending[0]
		for _, d := range e.Deliveries {
			if d.Status == monitor.Pending {
				_, kind, _ := strings.Cut(e.Type, ".")
				taken = append(taken, d.Receiver+" "+kind)
				r.Do(monitor.Command{Attempt: &monitor.Attempt{Event: e.Number, Receiver: d.Receiver, Status: monitor.Delivered}})
			}
		}
	}
	return strings.Join(taken, "; ")
}

// Eventually waits for a condition that another goroutine brings about.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(20 * time.Second); !holds(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting until " + what)
		}
	}
}
