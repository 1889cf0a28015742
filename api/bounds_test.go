package api

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sn-tgraph/sntgraph/api/internal/rig"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sensors/payload"
	"github.com/sn-tgraph/sntgraph/sensors/payload/gateway"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// peakGrowth returns how far the live heap rose during some work.
func peakGrowth(work func()) int {
	defer debug.SetGCPercent(debug.SetGCPercent(25))
	live := func() int {
		sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
		metrics.Read(sample)
		return int(sample[0].Value.Uint64())
	}
	runtime.GC()
	runtime.GC() // which empties the pools
	before, peak, done := live(), 0, make(chan struct{})
	go func() {
		defer close(done)
		work()
	}()
	for {
		select {
		case <-done:
			return max(peak, live()) - before
		case <-time.After(time.Millisecond):
			peak = max(peak, live())
		}
	}
}

func TestRubbishStaysSmall(t *testing.T) {
	const size = 1 << 20
	var sources []gateway.Source
	formats := strings.Fields("plain json ttn chirpstack senml thingsboard tasmota esphome sensorthings will influx")
	for _, format := range formats {
		sources = append(sources, gateway.Source{Format: format, Topics: []string{format + "/{sensor}"}})
	}
	router, err := gateway.NewRouter(append(sources, gateway.Source{Format: "sparkplug"}), nil)
	r := rig.New(t, rig.Model())
	r.Check(err)
	handler := New(r.Monitor, Options{Logger: rig.Quiet, Decode: func(topic string, body []byte, c payload.Context) payload.Result {
		return router.Decode(topic, body, c).Result
	}})
	try := func(path, start, item, end string) {
		body := start + strings.Repeat(item, size/len(item)) + end
		var status, answered int
		used := peakGrowth(func() {
			answer := ask(handler, "POST", path, body)
			status, answered = answer.Code, answer.Body.Len()
		})
		t.Logf("%s %s%q: %d, %d MB", path, start, item, status, used>>20)
		if used > 40*size || answered > 64<<10 || status >= 500 {
			t.Errorf("%s %s%q: status %d, a peak of %d MB and an answer of %d bytes", path, start, item, status, used>>20, answered)
		}
	}
	paths := []string{v1 + "/readings"}
	for _, format := range formats {
		paths = append(paths, v1+"/publish/"+format+"/a")
	}
	for _, path := range paths {
		try(path, "[", "1,", "1]")
		try(path, `{"a":[`, "{},", "1]}")
	}
	try(v1+"/readings", "[", `{"value":1},`, "x]")
	try(v1+"/publish/spBv1.0/g/NDATA/n", "", "\x12\x00", "")
	try(v1+"/publish/influx/a", "", "x\n", "")
	try("/write", "", "x\n", "")
	try("/write", "m", ",a=", " v=1")
	try("/write", "m,sensor=a ", "v=1,", "v=1 4000000000")
	try(v1+"/graph", `{"edges":[`, "{},", "{}]}")
	try(v1+"/graph", `{"objects":[`, "1,", "1]}")
	try(v1+"/graph", `{"`, "x", `":1}`)
	try(v1+"/query", `{"params":{"a":[`, `{"":1},`, "1]}}")
	try(v1+"/login", `{"token":"`, "x", `"}`)
}

func TestWhatIsNotSpelledOutIsCounted(t *testing.T) {
	r := rig.New(t, rig.Model())
	const each = 25_000
	body := "[" + strings.Repeat(`null,`, each) + strings.Repeat(`{},{"value":1},`, each) + `{"sensor":"a","variable":"level","value":1}]`
	var got Receipt
	r.Check(json.Unmarshal(ask(New(r.Monitor, Options{Logger: rig.Quiet}), "POST", v1+"/readings", body).Body.Bytes(), &got))
	if got.Accepted != 1 || got.Missing != each || got.Rejected != 2*each || r.Counts().Rejected != each+1 {
		t.Error(got.Accepted, got.Missing, got.Rejected, r.Counts().Rejected)
	}
}

func TestALongListIsReadOrRefusedWhole(t *testing.T) {
	handler := New(rig.New(t, rig.Model()).Monitor, Options{Logger: rig.Quiet})
	var items []string
	for i := range 2000 {
		items = append(items, fmt.Sprintf(`{"sensor":"a],\"[","variable":"level","time":%d,"value":1}`, 1_700_000_000+i))
	}
	list := "[" + strings.Join(items, ",")
	expectRefusal(t, ask(handler, "POST", v1+"/readings", list+"]"), 200, `"accepted":2000`)
	for _, end := range []string{"", ",]", "],[1]"} {
		expectRefusal(t, ask(handler, "POST", v1+"/readings", list+end), 400, "0 kept and 1 not")
	}
}

func TestIdleLoginsHoldUpNoWrite(t *testing.T) {
	tokens := func() []Token { return []Token{{Name: "w", Secret: "secret", Scope: Write}} }
	handler := New(rig.New(t, rig.Model()).Monitor, Options{Logger: rig.Quiet, Tokens: tokens})
	var logins sync.WaitGroup
	defer logins.Wait()
	for range maxBodies {
		body, sending := io.Pipe()
		defer func() { _ = sending.Close() }()
		logins.Go(func() { askWith(handler, "POST", "http://localhost"+v1+"/login", body) })
		_, _ = sending.Write([]byte("{")) // returns once the route is reading
	}
	large := bytes.NewReader(bytes.Repeat([]byte{'\n'}, 2<<20))
	expectRefusal(t, askWith(handler, "POST", "http://localhost/write", large, "Authorization", "Bearer secret"), 204, "")
}

func TestJunkSeriesLockOutNoSensor(t *testing.T) {
	model := rig.Model()
	model.MaxSeries = 20
	handler := New(rig.New(t, model).Monitor, Options{Logger: rig.Quiet})
	var junk string
	for i := range 15 {
		junk += fmt.Sprintf("m,sensor=junk%d level=1\nm,sensor=a junk%d=1\n", i, i)
	}
	expectRefusal(t, ask(handler, "POST", "/write", junk), 400, "20 kept and 10 not")
	expectRefusal(t, ask(handler, "POST", "/write", "m,sensor=a level=1"), 204, "")
	expectRefusal(t, ask(handler, "POST", "/write", "other,sensor=a level=1"), 400, "would be merged")
}

func TestALongIDIsRefused(t *testing.T) {
	handler := New(rig.New(t, rig.Model()).Monitor, Options{Logger: rig.Quiet})
	long := strings.Repeat("x", sngraph.MaxNameBytes+1)
	expectRefusal(t, ask(handler, "POST", v1+"/segments", fmt.Sprintf(`{"id":%q}`, long)), 409, "the limit is 1024")
}

func TestADamagedStoreGivesNoBackupAndSaysSo(t *testing.T) {
	dir := t.TempDir()
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	m, err := monitor.Open(dir, monitor.Options{Logger: rig.Quiet, Store: sngraph.Options{Logger: rig.Quiet}})
	check(err)
	defer func() { _ = m.Close() }()
	in := new(monitor.Ingest)
	for i := range 20_000 {
		in.Readings = append(in.Readings, sngraph.Reading{Sensor: "a", Variable: "level", Time: rig.Minute(i), Value: float64(i * 7919 % 24001)})
	}
	_, err = m.Apply(t.Context(), monitor.Command{Ingest: in})
	check(err)
	check(m.Compact(t.Context()))
	handler := New(m, Options{Logger: rig.Quiet})
	expectRefusal(t, ask(handler, "POST", v1+"/verify", ""), http.StatusOK, "") // which fills the cache
	expectRefusal(t, ask(handler, "GET", "/metrics", ""), http.StatusOK, "sntgraph_store_damaged 0")

	tables, err := filepath.Glob(filepath.Join(dir, "store", "*.sst"))
	check(err)
	for _, table := range tables {
		content, err := os.ReadFile(table)
		if os.IsNotExist(err) {
			continue // the compaction replaced it
		}
		check(err)
		content[len(content)/3] ^= 16
		check(os.WriteFile(table, content, 0o600))
	}
	expectRefusal(t, ask(handler, "GET", v1+"/backup", ""), http.StatusInternalServerError, "the store is damaged")
	expectRefusal(t, ask(handler, "GET", v1+"/status", ""), http.StatusOK, `"damage":"the store is damaged`)
	expectRefusal(t, ask(handler, "GET", "/metrics", ""), http.StatusOK, "sntgraph_store_damaged 1")
}
