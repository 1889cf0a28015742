package api

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"

	"github.com/cockroachdb/datadriven"

	"github.com/sn-tgraph/sntgraph/api/internal/rig"
)

// TestScripts runs testdata. Besides "wave MINUTE" and "at MINUTE", each command
// is "http", with a method and a path on the first line and a body on the rest.
// "http only=(a,b)" shows only those fields of the answer.
func TestScripts(t *testing.T) {
	datadriven.Walk(t, "testdata", func(t *testing.T, path string) {
		r := rig.New(t, rig.Model("hook"))
		handler := described(t, New(r.Monitor, Options{Logger: rig.Quiet}))
		datadriven.RunTest(t, path, func(t *testing.T, d *datadriven.TestData) string {
			if act := map[string]func(int){"wave": r.Wave, "at": r.At}[d.Cmd]; act != nil {
				minute, err := strconv.Atoi(d.CmdArgs[0].Key)
				r.Check(err)
				act(minute)
				return ""
			}
			line, body, _ := strings.Cut(d.Input, "\n")
			method, target, _ := strings.Cut(line, " ")
			var only []string
			d.MaybeScanArgs(t, "only", &only)
			return show(ask(handler, method, target, body), only)
		})
	})
}

func ask(handler http.Handler, method, target, body string) *httptest.ResponseRecorder {
	answer := httptest.NewRecorder()
	handler.ServeHTTP(answer, httptest.NewRequest(method, "http://localhost"+target, strings.NewReader(body)))
	return answer
}

func show(answer *httptest.ResponseRecorder, only []string) string {
	body := answer.Body.Bytes()
	var value any
	if only != nil && json.Unmarshal(body, &value) == nil {
		body, _ = json.Marshal(pick(value, only))
	}
	return fmt.Sprintf("%d %s\n%s\n", answer.Code, answer.Header().Get("Content-Type"), bytes.TrimSpace(body))
}

func pick(value any, fields []string) any {
	switch value := value.(type) {
	case []any:
		for i := range value {
			value[i] = pick(value[i], fields)
		}
	case map[string]any:
		picked := map[string]any{}
		for _, field := range fields {
			if item, has := value[field]; has {
				picked[field] = pick(item, fields)
			}
		}
		return picked
	}
	return value
}
