package main

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/sn-tgraph/sntgraph/api"
)

func megabytes(s *server) float64 { return s.metric("process_resident_memory_bytes") / (1 << 20) }

// copyOf returns a copy of a folder, for a round that writes to it.
func (b *bench) copyOf(dir string) string {
	copied := filepath.Join(b.folder(), "copy")
	ok(os.CopyFS(copied, os.DirFS(dir)))
	return copied
}

func (b *bench) year() {
	w, dir := b.yearFolder()
	var serving, afterKill samples
	ready := alternate(func() float64 {
		var s *server
		copied := b.copyOf(dir)
		taken := seconds(func() { s = b.sntgraph(copied) })
		defer func() { s.discard() }()
		for step := 365 * stepsInDay; step < 369*stepsInDay; step++ { // just short of a checkpoint
			w.lines(step, step+1, 1).send(s)
		}
		b.askWeek(s, w, 360)
		serving = append(serving, megabytes(s))
		_, _ = s.process.Process.Kill(), s.process.Wait()
		afterKill = append(afterKill, seconds(func() { s = b.sntgraph(copied) }))
		return taken
	})[0]
	readings := float64(365 * stepsInDay * usualSensors)
	fmt.Printf("  %.0f million readings in %.2f bytes each\n", readings/1e6, size(dir+"/data")/readings)
	fmt.Printf("  ready in %s s, or %s s after a kill; %s MB resident while serving\n", ready.format("%.2f"), afterKill.format("%.2f"), serving.format("%.0f"))
}

func query(text string) []byte { return must(json.Marshal(api.QueryRequest{Query: text})) }

// askWeek returns the milliseconds to find the flow paths of the week before a day.
func (b *bench) askWeek(s *server, w workload, day int) float64 {
	body := query(fmt.Sprintf(`SELECT count(*) MATCH p = snFlowPath((:Sensor)-[:flowsTo*]->(:Sensor), 'level_cm', '=', 'High', '%s', '%s', {maxDelay: '3h', maximal: true})`,
		w.at((day-7)*stepsInDay), w.at(day*stepsInDay)))
	var taken samples
	for range 101 {
		taken = append(taken, 1000*seconds(func() { s.post("/api/v1/query", body) }))
	}
	return taken.median()
}

// growth compares the usual size with others. Each round starts from a stored history and adds to it.
func (b *bench) growth() {
	const shortHistory = 37
	short := newWorkload(usualSensors, shortHistory+7)
	dense := short // the same floods, read ten times as often
	dense.step /= 10
	long, longDir := b.yearFolder()
	shortDir, denseDir := b.filled(short, shortHistory), b.filled(dense, 10*shortHistory)
	var memory, week [3]samples
	adding := func(dir string, l load, beside func(*server) (stop func()), after func(*server)) func() float64 {
		return func() float64 {
			s := b.sntgraph(b.copyOf(dir))
			defer s.discard()
			stop := beside(s)
			rate := l.send(s) / 1e6
			stop()
			agree("readings stored", int(s.metric("sntgraph_readings_total")), l.readings)
			after(s)
			return rate
		}
	}
	alone, nothing := func(*server) func() { return func() {} }, func(*server) {}
	observe := func(i int, w workload, day int) func(*server) {
		return func(s *server) {
			week[i], memory[i] = append(week[i], b.askWeek(s, w, day)), append(memory[i], megabytes(s))
		}
	}
	usual := short.lines(shortHistory*stepsInDay, (shortHistory+7)*stepsInDay, 1)
	results := alternate(
		adding(shortDir, usual, alone, observe(0, short, shortHistory)),
		adding(longDir, long.lines(365*stepsInDay, 372*stepsInDay, 1), alone, observe(1, long, 365)),
		adding(shortDir, short.lines(shortHistory*stepsInDay, (shortHistory+7)*stepsInDay, stepsInDay), alone, nothing),
		adding(shortDir, usual, b.heavyQuery, nothing),
		adding(denseDir, usual, alone, observe(2, short, shortHistory)),
	)
	for i, what := range []string{"with a year of history, against 37 days", "a day at once from each sensor, against in order", "beside a heavy query, against alone"} {
		compare("ingest "+what, results[i+1], results[0], "%.2f", "million readings/s")
	}
	compare("a week's paths in a year of history, against 37 days", week[1], week[0], "%.1f", "ms")
	compare("memory with a year of history, against 37 days", memory[1], memory[0], "%.0f", "MB")
	compare("memory with ten times the readings in those 37 days", memory[2], memory[0], "%.0f", "MB")
}

// filled returns a folder with so many times stepsInDay steps stored.
func (b *bench) filled(w workload, days int) string {
	s := b.sntgraph(b.configure(w, ""))
	defer s.stop()
	w.fill(s, days)
	return s.dir
}

// width gives both networks the same number of readings, on top of the same number stored.
func (b *bench) width() {
	const days = 3                         // of the wider one
	const oneEach = usualSensors / writers // lines in a request that holds no sensor twice, in either network
	const atOnce = linesPerRequest / oneEach
	usual, wide := newWorkload(usualSensors, 20*days), newWorkload(10*usualSensors, 2*days)
	usualDir, wideDir := b.filled(usual, 10*days), b.filled(wide, days)
	var memory samples
	adding := func(dir string, l load) func() float64 {
		return func() float64 {
			s := b.sntgraph(b.copyOf(dir))
			defer s.discard()
			rate := l.send(s) / 1e6
			agree("readings stored", int(s.metric("sntgraph_readings_total")), l.readings)
			if dir == wideDir {
				memory = append(memory, megabytes(s))
			}
			return rate
		}
	}
	const from, to = days * stepsInDay, 2 * days * stepsInDay
	for _, shape := range []struct {
		name         string
		size, atOnce int
	}{{"8 readings of each in a request", linesPerRequest, atOnce}, {"1 reading of each in a request", oneEach, 1}, {"10,000 lines in order of time", linesPerRequest, 1}} {
		results := alternate(adding(wideDir, wide.requestsOf(shape.size, from, to, shape.atOnce)), adding(usualDir, usual.requestsOf(shape.size, 10*from, 10*to, shape.atOnce)))
		compare("25,000 sensors against 2,500, "+shape.name, results[0], results[1], "%.2f", "million readings/s")
	}
	fmt.Printf("  25,000 sensors take %s MB\n", memory.format("%.0f"))
}

// heavyQuery keeps a core busy with a query until it is stopped.
func (b *bench) heavyQuery(s *server) (stop func()) {
	ctx, cancel := context.WithCancel(b.ctx)
	var asking sync.WaitGroup
	asking.Go(func() {
		body := query("SELECT count(*) MATCH (a:Sensor), (b:Sensor), (c:Sensor) WHERE a.id + b.id = c.id + 'x'")
		if response, err := http.DefaultClient.Do(must(http.NewRequestWithContext(ctx, http.MethodPost, s.url+"/api/v1/query", bytes.NewReader(body)))); err == nil {
			panic("the heavy query ended early: " + response.Status)
		}
	})
	time.Sleep(100 * time.Millisecond)
	return func() { cancel(); asking.Wait() }
}
