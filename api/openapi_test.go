package api

import (
	"bytes"
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"

	"github.com/sn-tgraph/sntgraph/api/console"
	"github.com/sn-tgraph/sntgraph/api/internal/rig"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/api/notify"
)

// document is the OpenAPI document, made strict: an answer may have no field that it leaves out.
var document = sync.OnceValues(func() (*openapi3.T, error) {
	openapi3filter.RegisterBodyDecoder("application/geo+json", openapi3filter.JSONBodyDecoder)
	openapi3filter.RegisterBodyDecoder("text/event-stream", openapi3filter.PlainBodyDecoder)
	openapi3filter.RegisterBodyDecoder("text/html", openapi3filter.PlainBodyDecoder)
	openapi3filter.RegisterBodyDecoder(gzipType, openapi3filter.FileBodyDecoder)
	openapi3filter.RegisterBodyDecoder(pmtilesType, openapi3filter.FileBodyDecoder)
	openapi3filter.RegisterBodyDecoder(yamlType, openapi3filter.FileBodyDecoder)
	encoded, err := json.Marshal(describe(routes()))
	if err != nil {
		return nil, err
	}
	doc, err := openapi3.NewLoader().LoadFromData(encoded)
	if err != nil {
		return nil, err
	}
	for _, schema := range doc.Components.Schemas {
		schema.Value.AdditionalProperties.Has = new(false)
	}
	return doc, doc.Validate(context.Background())
})

// routeOf finds the route of a request, and its path parameters.
func routeOf(request *http.Request) (_ route, parameters map[string]string, found bool) {
	for _, r := range routes() {
		pattern := regexp.MustCompile("^" + pathParameter.ReplaceAllString(strings.Replace(r.path, "*", "(?P<topic>.+)", 1), "(?P<$1>[^/]+)") + "$")
		if match := pattern.FindStringSubmatch(request.URL.EscapedPath()); match != nil && r.method == request.Method {
			parameters = map[string]string{}
			for i, name := range pattern.SubexpNames() {
				parameters[name] = match[i]
			}
			return r, parameters, true
		}
	}
	return route{}, nil, false
}

// described fails the test at any answer, or any accepted request, that is not as the document says.
func described(t *testing.T, handler http.Handler) http.Handler {
	doc, err := document()
	if err != nil {
		t.Fatal(err)
	}
	return http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		sent, _ := io.ReadAll(request.Body) // from memory
		request.Body = io.NopCloser(bytes.NewReader(sent))
		handler.ServeHTTP(w, request)
		r, parameters, found := routeOf(request)
		if !found {
			return
		}
		answer, item := w.(*httptest.ResponseRecorder), doc.Paths.Value(r.template())
		asked := &openapi3filter.RequestValidationInput{
			Request: request, PathParams: parameters, Options: &openapi3filter.Options{AuthenticationFunc: openapi3filter.NoopAuthenticationFunc},
			Route: &routers.Route{Spec: doc, PathItem: item, Method: r.method, Operation: item.GetOperation(r.method)},
		}
		err := openapi3filter.ValidateResponse(t.Context(), &openapi3filter.ResponseValidationInput{
			RequestValidationInput: asked, Status: answer.Code, Header: answer.Header(), Body: io.NopCloser(bytes.NewReader(answer.Body.Bytes())),
		})
		if err == nil && answer.Code < http.StatusBadRequest {
			body := asked.Route.Operation.RequestBody
			if body == nil && len(sent) > 0 {
				t.Errorf("%s %s reads a body: describe it with takes", r.method, r.path)
			} else if body != nil {
				for mediaType := range body.Value.Content {
					request.Header.Set("Content-Type", mediaType)
				}
			}
			request.Body = io.NopCloser(bytes.NewReader(sent))
			err = openapi3filter.ValidateRequest(t.Context(), asked)
		}
		if err != nil {
			t.Errorf("%s %s is not as described: %v", request.Method, request.URL, err)
		}
	})
}

// examples has a request for each route that needs more than its path.
const examples = `POST /api/v1/query {"query": "SELECT s, s.level MATCH (s:Sensor)", "timeout": "5s"}
POST /api/v1/query?format=csv {"query": "SELECT s.id MATCH (s:Sensor)"}
POST /api/v1/query?format=table {"query": "SELECT s.id MATCH (s:Sensor)"}
POST /api/v1/readings [{"sensor": "e", "variable": "level", "time": "2024-03-01T00:00:00Z", "value": 1}]
POST /write river,sensor=a level=150
POST /api/v2/write?precision=s river,sensor=a level=150
GET /api/v1/readings?sensor=a&variable=level
GET /api/v1/incidents/wave-2
GET /api/v1/origin?sensor=c
GET /api/v1/health?from=2024
GET /api/v1/stream?after=0
GET /api/v1/export/readings
GET /api/v1/export/readings?format=json
GET /api/v1/export/values?format=json
GET /api/v1/export/incidents?format=json
GET /api/v1/views/frame?variable=level&readings=true
GET /api/v1/views/timelines?variable=level&sensor=a&sensor=d&from=2024&to=2024
GET /api/v1/views/series?variable=level&sensor=a&from=2024&to=2024
POST /api/v1/configuration/draft {"rule": "wave", "bounds": {"usual": [120]}}
GET /api/v1/views/bounds?variable=level
POST /api/v1/backtest {"rule": "wave", "settings": {"min_hops": 1}}
POST /api/v1/incidents/wave-2/acknowledge {"by": "duty desk"}
POST /api/v1/incidents/wave-2/notes {"text": "the quay is closed", "by": "duty desk"}
GET /api/v1/incidents/wave-2/notes
GET /api/v1/incidents/wave-2/report
GET /api/v1/incidents/wave-2/report?format=csv
POST /api/v1/silences {"rule": "wave", "for": "1h"}
GET /api/v1/silences
DELETE /api/v1/silences/1
POST /api/v1/events/1/retry
POST /api/v1/graph {"objects": [{"id": "x", "label": "Pump", "during": {"start": null, "end": null}}]}
POST /api/v1/segments {"id": "e", "attributes": {"name": "Estuary"}}
POST /api/v1/links {"from": "d", "to": "e"}
DELETE /api/v1/links/d/e?at=2025
DELETE /api/v1/segments/e?at=2025
POST /api/v1/publish/sensors/d/level 12
DELETE /api/v1/readings?sensor=d&variable=level&from=2024&to=2024
GET /api/v1/forecast?lead=1h
GET /prometheus/api/v1/query?query=level
POST /prometheus/api/v1/query query=level&format=csv
GET /prometheus/api/v1/query_range?query=level&start=1709251200&end=1709254800&step=600
POST /prometheus/api/v1/query_range query=level&start=1709251200&end=1709254800&step=10m
GET /prometheus/api/v1/series?match[]=level
POST /prometheus/api/v1/series match[]=level
POST /prometheus/api/v1/labels match[]=level
POST /prometheus/api/v1/query_exemplars query=level
POST /query?q=CREATE+DATABASE+x
POST /api/v1/login {"token": "secret"}`

func TestEveryRouteAnswersAsDescribed(t *testing.T) {
	r := rig.New(t, rig.Model("hook"))
	r.Wave(10)
	r.Read(200, 150, "a")
	r.Read(210, 150, "b")
	r.Read(220, 150, "c")
	r.Do(monitor.Command{Ingest: &monitor.Ingest{Rejected: []monitor.Rejection{{Reason: "not a number"}}}})
	var tokens []Token
	closed := make(chan struct{})
	close(closed) // so that a stream ends
	handler := described(t, New(r.Monitor, Options{
		Logger: rig.Quiet, Closing: closed,
		Tokens: func() []Token { return tokens },
		Draft:  func(Proposal) ([]byte, error) { return []byte("rules: []"), nil },
		Background: func() console.Background {
			return console.Background{File: "background.go", Credit: "any file will do"}
		},
		Reload: func(context.Context) ([]string, error) { return nil, nil },
		Receivers: func() map[string]notify.Receiver {
			return map[string]notify.Receiver{"hook": notify.Publisher(func(context.Context, []byte) error { return nil })}
		},
	}))
	tried := map[string]bool{}
	try := func(method, target, body string) {
		tokens = nil
		if target == v1+"/login" {
			tokens = []Token{{Secret: "secret", Scope: Read}}
		}
		if answer := ask(handler, method, target, body); answer.Code >= http.StatusBadRequest {
			t.Errorf("%s %s needs a working request among the examples: %s", method, target, answer.Body)
		}
		asked, _, _ := routeOf(httptest.NewRequest(method, target, nil))
		tried[asked.method+asked.path] = true
	}
	for line := range strings.SplitSeq(examples, "\n") {
		parts := append(strings.SplitN(line, " ", 3), "")
		try(parts[0], parts[1], parts[2])
	}
	for _, route := range routes() {
		if route.answer == reflect.TypeFor[written]() && route.answers == nil {
			t.Errorf("%s %s writes its own answer: describe it with gives", route.method, route.path)
		}
		if !tried[route.method+route.path] {
			try(route.method, route.path, "")
		}
	}
}

func TestTheDocsListEveryRoute(t *testing.T) {
	const page, head = "../docs/api.md", "| Route | Does | Parameters | Scope |\n|---|---|---|---|\n"
	table := head
	for _, r := range slices.SortedStableFunc(slices.Values(routes()), func(a, b route) int { return strings.Compare(a.path, b.path) }) {
		var names []string
		for _, field := range reflect.VisibleFields(r.parameters) {
			if name := field.Tag.Get("query"); name != "" && name != "cursor" {
				names = append(names, "`"+name+"`")
			}
		}
		table += fmt.Sprintf("| `%s %s` | %s | %s | %s |\n", r.method, r.template(), r.summary, strings.Join(names, " "), r.scope())
	}
	text, err := os.ReadFile(page)
	if err != nil {
		t.Fatal(err)
	}
	guide, _, _ := strings.Cut(string(text), head)
	if flag.Lookup("rewrite").Value.String() == "true" { // the flag of the scripts
		err = os.WriteFile(page, []byte(guide+table), 0o600)
	} else if string(text) != guide+table {
		t.Error("the table of routes is out of date: run go test ./api -rewrite")
	}
	if err != nil {
		t.Fatal(err)
	}
}
