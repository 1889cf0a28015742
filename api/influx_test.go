package api

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	influxdb2 "github.com/influxdata/influxdb-client-go/v2"

	"github.com/sn-tgraph/sntgraph/api/internal/rig"
)

func TestTheOfficialInfluxClientWorksUnchanged(t *testing.T) {
	r := rig.New(t, rig.Model())
	r.At(60)
	handler := New(r.Monitor, Options{Logger: rig.Quiet})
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
		if client.Close(); minute < 3 && err != nil || minute == 3 && (err == nil || !strings.Contains(err.Error(), "partial write: 1 kept and 1 not")) {
			t.Errorf("%s: %v", precision, err)
		}
	}
	if answer := ask(handler, http.MethodPost, "/write?db=x&precision=m", `level,sensor=a\,\ the\=weir value=104 28487524`); answer.Code != http.StatusNoContent {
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
