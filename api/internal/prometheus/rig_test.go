package prometheus_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strconv"
	"strings"
	"testing"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/api/internal/rig"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

const prefix = "/prometheus/api/v1/"

type client struct {
	*rig.Rig
	t       *testing.T
	handler http.Handler
}

func serve(t *testing.T, model *monitor.Model, options api.Options) client {
	r := rig.New(t, model)
	options.Logger = rig.Quiet
	return client{Rig: r, t: t, handler: api.New(r.Monitor, options)}
}

func (c client) store(readings ...sngraph.Reading) {
	c.Do(monitor.Command{Ingest: &monitor.Ingest{Readings: readings}})
}

func (c client) get(target string) (status int, body string) {
	answer := httptest.NewRecorder()
	c.handler.ServeHTTP(answer, httptest.NewRequest(http.MethodGet, "http://localhost"+target, nil))
	return answer.Code, strings.TrimSpace(answer.Body.String())
}

// samples holds values by their series' labels and their time.
type samples map[string]map[allen.Instant]float64

// only returns the samples of the one series that there should be, if any.
func (s samples) only(t *testing.T) map[allen.Instant]float64 {
	if len(s) > 1 {
		t.Fatalf("there are several series: %v", s)
	}
	for _, values := range s {
		return values
	}
	return nil
}

func parseSamples(t *testing.T, body string) samples {
	t.Helper()
	var answer struct {
		Status string
		Data   struct {
			Result []struct {
				Metric map[string]string
				Value  []any
				Values [][]any
			}
		}
	}
	if err := json.Unmarshal([]byte(body), &answer); err != nil || answer.Status != "success" {
		t.Fatalf("%v: %.500s", err, body)
	}
	found := samples{}
	for _, s := range answer.Data.Result {
		if s.Value != nil {
			s.Values = append(s.Values, s.Value)
		}
		values := map[allen.Instant]float64{}
		for _, pair := range s.Values {
			value, err := strconv.ParseFloat(pair[1].(string), 64)
			if err != nil {
				t.Fatal(err)
			}
			values[allen.Instant(pair[0].(float64)*1000+0.5)] = value
		}
		found[labels.FromMap(s.Metric).String()] = values
	}
	return found
}

func instantPath(query string, at allen.Instant) string {
	return "query?" + url.Values{"query": {query}, "time": {at.String()}}.Encode()
}

func rangePath(query string, start, end allen.Instant, step allen.Duration) string {
	return "query_range?" + url.Values{"query": {query}, "start": {start.String()}, "end": {end.String()}, "step": {fmt.Sprint(step.Seconds())}}.Encode()
}

func (c client) samples(path string) samples {
	c.t.Helper()
	_, body := c.get(prefix + path)
	return parseSamples(c.t, body)
}
