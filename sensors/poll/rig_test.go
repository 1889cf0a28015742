package poll

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sn-tgraph/sntgraph/sngraph"
)

// rig is a store in memory, a clock that a test moves, and a server on loopback.
type rig struct {
	t   *testing.T
	now time.Time
	log bytes.Buffer

	mu       sync.Mutex
	readings []sngraph.Reading
	files    map[string]string
	problems []string
	requests []string
	full     error // why nothing can be stored
	failure  string
}

func newRig(t *testing.T) *rig {
	return &rig{t: t, now: time.Date(2024, 3, 1, 12, 0, 0, 0, time.UTC), files: map[string]string{}}
}

func (r *rig) Latest(sensor, _ string) (latest []time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, reading := range r.readings {
		if reading.Sensor == sensor && (latest == nil || reading.Time.Time().After(latest[0])) {
			latest = []time.Time{reading.Time.Time()}
		}
	}
	return latest
}

func (r *rig) Files(string) (map[string]string, error) { return r.files, nil }
func (r *rig) Failure(string) string                   { return r.failure }

func (r *rig) Keep(_ context.Context, _ string, d Delivery) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.full != nil {
		return r.full
	}
	r.readings = append(r.readings, d.Readings...)
	maps.Copy(r.files, d.Files)
	maps.DeleteFunc(r.files, func(_, version string) bool { return version == "" })
	if d.Problem != "" {
		r.problems = append(r.problems, d.Problem)
	}
	return nil
}

func (r *rig) options() Options {
	return Options{Store: r, Logger: slog.New(slog.NewTextHandler(&r.log, nil)), Now: func() time.Time { return r.now }}
}

func (r *rig) poll(s Settings) *poll {
	r.t.Helper()
	s.Name, s.Variable = "test", "level"
	r.check(s.Validate())
	return newPoll(s, r.options(), new(servers))
}

// step runs a round, and moves the clock on to the next.
func (r *rig) step(p *poll) time.Duration {
	wait := p.step(r.t.Context())
	r.now = r.now.Add(wait)
	return wait
}

func (r *rig) serve(handler http.HandlerFunc) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		r.mu.Lock()
		r.requests = append(r.requests, request.RequestURI)
		r.mu.Unlock()
		handler(w, request)
	}))
	r.t.Cleanup(server.Close)
	return server.URL
}

func (r *rig) check(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) expect(got, want any) {
	r.t.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		r.t.Errorf("got %v, want %v\n%s", got, want, &r.log)
	}
}

func (r *rig) expectIn(text, words string) {
	r.t.Helper()
	if !strings.Contains(text, words) {
		r.t.Errorf("got %q, want %q in it", text, words)
	}
}

// stored lists the readings in the order of their arrival.
func (r *rig) stored() string {
	var list []string
	for _, reading := range r.readings {
		list = append(list, fmt.Sprint(reading.Sensor, "=", reading.Value))
	}
	return strings.Join(list, " ")
}

func write(w http.ResponseWriter, format string, args ...any) { _, _ = fmt.Fprintf(w, format, args...) }

// row has the level of its hour.
func row(hour int) string {
	return fmt.Sprintf(`{"time":"2024-03-01T%02d:00:00Z","value":%[1]d}`, hour)
}
