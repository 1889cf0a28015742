package main

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"time"
)

// waits measures the longest that a reading, and so its alert, waits for the writer beside a heavy command.
func (b *bench) waits() {
	const days = 37
	w := newWorkload(usualSensors, days)
	dir := b.configure(w, "limits: {query_timeout: 5s}")
	s := b.sntgraph(dir)
	defer s.discard()
	w.fill(s, days)
	file := filepath.Join(dir, "sntgraph.yaml")
	calm := must(os.ReadFile(file))
	reload := func(text []byte) {
		ok(os.WriteFile(file, text, 0o600))
		s.post("/api/v1/reload", nil)
	}
	longest := func(heavy func()) func() float64 {
		return func() (milliseconds float64) {
			done := make(chan struct{})
			go func() { defer close(done); heavy() }()
			for {
				milliseconds = max(milliseconds, 1000*seconds(func() { s.post("/write", []byte("river,sensor="+w.Gauges[0].ID+" level_cm=50")) }))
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
			_, err := request("POST", s.url+"/api/v1/query", []byte(`{"query": "MATCH (a), (b), (c) WHERE a.id + b.id + c.id = 'x' SET a.k = 1"}`))
			agree("the update timed out", err != nil, true)
		}),
		longest(func() {
			reload(bytes.Replace(calm, []byte("[180, 250], hysteresis: 10"), fmt.Appendf(nil, "[0, %v]", w.usualLevel()), 1))
			reload(calm)
		}),
		longest(func() { s.post("/api/v1/verify", nil) }),
	)
	for i, what := range []string{"an update that runs to its deadline", "a reload that moves a bound into the noise, and back", "verify"} {
		compare("longest wait beside "+what+", against idle", results[i+1], results[0], "%.0f", "ms")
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
