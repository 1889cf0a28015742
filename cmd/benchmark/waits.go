package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"time"
)

// waits measures the longest that a reading, and so its alert, waits for the writer beside a heavy command.
func (b *bench) waits() {
	b.waitsAmong(1, "")
	b.waitsAmong(3, " in a cluster")
}

// The readings go to the last of the monitors, and the commands to the first.
func (b *bench) waitsAmong(count int, where string) {
	const days = 37
	w := newWorkload(usualSensors, days)
	all := b.monitors(count, w)
	defer all.discard()
	s, listener := all[0], all[count-1]
	w.fill(s, days)
	file := filepath.Join(s.dir, "sntgraph.yaml")
	calm := must(os.ReadFile(file))
	reload := func(text []byte) {
		ok(os.WriteFile(file, text, 0o600))
		s.post("/api/v1/reload", nil)
	}
	update := func(text, timeout string) error {
		_, err := request("POST", s.url+"/api/v1/query", must(json.Marshal(map[string]string{"query": text, "timeout": timeout})))
		return err
	}
	longest := func(heavy func()) func() float64 {
		return func() (milliseconds float64) {
			done := make(chan struct{})
			go func() { defer close(done); heavy() }()
			for {
				milliseconds = max(milliseconds, 1000*seconds(func() { listener.post("/write", []byte("river,sensor="+w.Gauges[0].ID+" level_cm=50")) }))
				select {
				case <-done:
					return milliseconds
				case <-time.After(10 * time.Millisecond):
				}
			}
		}
	}
	results := alternate(
		longest(func() { time.Sleep(5 * time.Second) }),
		longest(func() {
			agree("the update timed out", update("MATCH (a), (b), (c) WHERE a.id + b.id + c.id = 'x' SET a.k = 1", "5s") != nil, true)
		}),
		longest(func() {
			ok(update("MATCH (a), (b) WHERE a.id + b.id = 'x' OR a = b SET a.checked = true", "1m"))
		}),
		longest(func() {
			reload(bytes.Replace(calm, []byte("[180, 250], hysteresis: 10"), fmt.Appendf(nil, "[0, %v]", w.usualLevel()), 1))
			reload(calm)
		}),
		longest(func() { s.post("/api/v1/verify", nil) }),
	)
	for i, what := range []string{"an update that runs to its deadline", "a long update that succeeds", "a reload that moves a bound into the noise, and back", "verify"} {
		compare("longest wait beside "+what+where+", against idle", results[i+1], results[0], "%.0f", "ms")
	}
}

// usualLevel returns the median of the gauges' first readings.
func (w workload) usualLevel() float64 {
	var levels samples
	for i := range w.Gauges {
		levels = append(levels, w.Gauges[i].Read(w.start).Value)
	}
	return levels.median()
}
