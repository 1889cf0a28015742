package api

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	influxdb2 "github.com/influxdata/influxdb-client-go/v2"

	"github.com/sn-tgraph/sntgraph/api/internal/rig"
	"github.com/sn-tgraph/sntgraph/sensors/payload"
)

func TestTheOfficialInfluxClientWorksUnchanged(t *testing.T) {
	r := rig.New(t, rig.Model())
	r.At(60)
	var settings Influx
	handler := New(r.Monitor, Options{Logger: rig.Quiet, Influx: func() Influx { return settings }})
	server := httptest.NewServer(handler)
	defer server.Close()
	for minute, precision := range []time.Duration{time.Second, time.Millisecond, time.Microsecond, time.Nanosecond} {
		client := influxdb2.NewClientWithOptions(server.URL, "", influxdb2.DefaultOptions().SetPrecision(precision).SetUseGZip(minute%2 == 0).SetLogLevel(0))
		if up, err := client.Ping(t.Context()); !up {
			t.Fatal(err)
		}
		point := influxdb2.NewPoint("river", map[string]string{"sensor": "a, the=weir"}, map[string]any{"level": 100 + minute}, rig.Minute(minute).Time())
		if minute == 3 {
			point.AddField("state", "iced")
		}
		err := client.WriteAPIBlocking("org", "bucket").WritePoint(t.Context(), point)
		client.Close()
		if (minute < 3 && err != nil) || (minute == 3 && (err == nil || !strings.Contains(err.Error(), "partial write: 1 kept and 1 not"))) {
			t.Errorf("%s: %v", precision, err)
		}
	}
	const otherSeries = `level,sensor=a\,\ the\=weir value=104 28487524`
	var refusal struct{ Error, Code, Message string }
	r.Check(json.Unmarshal(ask(handler, http.MethodPost, "/write?db=x&precision=m", otherSeries).Body.Bytes(), &refusal))
	if !strings.Contains(refusal.Error, `the series "level"`) || refusal.Message != refusal.Error || refusal.Code != "invalid" {
		t.Error(refusal)
	}
	if answer := ask(handler, http.MethodPost, "/query?q=CREATE+DATABASE+%22telegraf%22", ""); answer.Body.String() != `{"results":[{"statement_id":0}]}`+"\n" {
		t.Error(answer.Body)
	}
	settings.IgnoreTags = []string{"_measurement"}
	if answer := ask(handler, http.MethodPost, "/write?db=x&precision=m", otherSeries); answer.Code != http.StatusNoContent {
		t.Error(answer.Body)
	}
	want := "sensor,time,variable,value\n"
	for _, minute := range "01234" {
		want += strings.ReplaceAll("\"a, the=weir\",2024-03-01T00:0#:00Z,level,10#\n", "#", string(minute))
	}
	if got := ask(handler, http.MethodGet, "/api/v1/export/readings", "").Body.String(); got != want {
		t.Error(got)
	}
}

func TestAGatewaysTokenWritesOnlyItsOwnSensors(t *testing.T) {
	r := rig.New(t, rig.Model())
	handler := New(r.Monitor, Options{
		Logger: rig.Quiet, Tokens: func() []Token { return []Token{{Secret: "s", Scope: Write}} },
		SensorsOf: func(Token) *payload.Allowed { return &payload.Allowed{"a", "north/*"} },
	})
	for _, c := range []struct {
		path, body string
		want       int
	}{
		{"/api/v1/publish/sensors/a/level?event=up", "ON", http.StatusOK},
		{"/api/v1/publish/sensors/ab/level", "1", http.StatusBadRequest},
		{"/api/v1/publish/elsewhere", "1", http.StatusBadRequest},
		{"/api/v1/readings", `[{"sensor": "b", "variable": "level", "value": 1}]`, http.StatusBadRequest},
		{"/write", "m,sensor=north/1 level=1", http.StatusNoContent},
		{"/write", "m,sensor=b level=1", http.StatusBadRequest},
		{"/api/v1/query", `{"query": "MATCH (n) DELETE n"}`, http.StatusForbidden},
		{"/api/v1/silences", `{}`, http.StatusForbidden},
	} {
		request, answer := httptest.NewRequest(http.MethodPost, c.path, strings.NewReader(c.body)), httptest.NewRecorder()
		request.Header.Set("Authorization", "Bearer s")
		handler.ServeHTTP(answer, request)
		if answer.Code != c.want {
			t.Error(c.path, answer.Code, answer.Body)
		}
	}
	if stored := r.Counts().Readings; stored != 2 {
		t.Error(stored)
	}
}
