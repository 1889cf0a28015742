package api

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/internal/rig"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

func expectRefusal(t *testing.T, answer *httptest.ResponseRecorder, status int, words string) {
	t.Helper()
	if answer.Code != status || !strings.Contains(answer.Body.String(), words) {
		t.Errorf("got %d %.300s, want %d and %q", answer.Code, answer.Body, status, words)
	}
}

func TestOversizedRequestsAreRefused(t *testing.T) {
	model := rig.Model()
	model.MaxSeries = 2
	handler := New(rig.New(t, model).Monitor, Options{Logger: rig.Quiet})
	query := func(text string) *httptest.ResponseRecorder {
		return ask(handler, "POST", v1+"/query", fmt.Sprintf(`{"query": %q}`, text))
	}
	expectRefusal(t, query("SELECT "+strings.Repeat("1+", 50_000)+"1"), 400, "100000")
	expectRefusal(t, query("SELECT "+strings.Repeat("(", 5000)+"1"), 400, "nest")

	huge, packed := bytes.Repeat([]byte{'\n'}, maxBodyBytes+1), new(bytes.Buffer)
	w, _ := gzip.NewWriterLevel(packed, gzip.BestSpeed)
	if _, err := w.Write(huge); err != nil || w.Close() != nil {
		t.Fatal(err)
	}
	expectRefusal(t, askWith(handler, "POST", "http://localhost/write", bytes.NewReader(huge)), 413, "64 MB")
	expectRefusal(t, askWith(handler, "POST", "http://localhost/write", packed, "Content-Encoding", "gzip"), 413, "64 MB")

	expectRefusal(t, ask(handler, "POST", "/write", "m,sensor=a level=1\nm,sensor=b level=1\nm,sensor=c level=1"), 400, "limits.max_series")
	expectRefusal(t, ask(handler, "POST", "/write", "m,sensor=b level=2"), 204, "")
}

func TestOnlySoManyQueriesAndStreamsRunAtOnce(t *testing.T) {
	handler := New(rig.New(t, rig.Model()).Monitor, Options{Logger: rig.Quiet, MaxQueries: 1, MaxStreams: 1})
	server := httptest.NewServer(handler)
	defer server.Close()
	stream, err := http.Get(server.URL + v1 + "/stream")
	if err != nil {
		t.Fatal(err)
	}
	expectRefusal(t, ask(handler, "GET", v1+"/stream", ""), 429, "1 streams are under way")
	_ = stream.Body.Close()

	// A query whose body is still arriving holds its place.
	body, sending := io.Pipe()
	first := make(chan *httptest.ResponseRecorder)
	go func() { first <- askWith(handler, "POST", "http://localhost"+v1+"/query", body) }()
	_, _ = io.WriteString(sending, `{"query": `)
	expectRefusal(t, ask(handler, "POST", v1+"/query", `{"query": "SELECT 1"}`), 429, "1 queries are under way")
	expectRefusal(t, ask(handler, "POST", "/write", "m,sensor=a level=1"), 204, "")
	_, _ = io.WriteString(sending, `"SELECT 6 * 7"}`)
	_ = sending.Close()
	expectRefusal(t, <-first, 200, "42")
	expectRefusal(t, ask(handler, "POST", v1+"/query", `{"query": "SELECT 6 * 7"}`), 200, "42")
}

func TestAFullOutboxDropsTheOldestAndSaysSo(t *testing.T) {
	model := rig.Model("hook")
	model.MaxOutbox = 2
	r := rig.New(t, model)
	r.Wave(10) // each has an opening on its way, an extension and an end
	r.Wave(300)
	r.Crash()
	r.Do(monitor.Command{Tick: &monitor.Tick{}})
	handler := New(r.Monitor, Options{})
	expectRefusal(t, ask(handler, "GET", "/metrics", ""), 200, "sntgraph_dropped_events_total 2\n")
	if events := ask(handler, "GET", v1+"/events", "").Body.String(); strings.Count(events, `"number"`) != 2 || !strings.Contains(events, `"number":6`) {
		t.Error(events)
	}
}

func TestAnExplosiveQueryEndsInAnErrorWhileReadingsAreTaken(t *testing.T) {
	r, complete := rig.New(t, rig.Model()), new(monitor.Edit)
	for i := range 30 {
		complete.Objects = append(complete.Objects, sngraph.ObjectRow{ID: fmt.Sprint(i), Label: "K", During: allen.Always()})
		for j := range 30 {
			if i != j {
				complete.Edges = append(complete.Edges, sngraph.EdgeRow{From: fmt.Sprint(i), To: fmt.Sprint(j), Type: "E", During: allen.Always()})
			}
		}
	}
	r.Do(monitor.Command{Edit: complete})
	handler, answer := New(r.Monitor, Options{Logger: rig.Quiet, QueryMemory: 16 << 20}), make(chan *httptest.ResponseRecorder)
	go func() {
		answer <- ask(handler, "POST", v1+"/query", `{"query": "SELECT p MATCH p = cPath((:K)-[:E*20]->(b:K)) ORDER BY b.id"}`)
	}()
	expectRefusal(t, ask(handler, "POST", "/write", "m,sensor=a level=1"), 204, "")
	expectRefusal(t, <-answer, 422, "ran out of memory")
}
