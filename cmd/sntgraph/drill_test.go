package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
)

func TestDrill(t *testing.T) {
	inExamples(t)
	temporary := t.TempDir()
	t.Setenv("TMPDIR", temporary)
	heard := new(output)
	hooks := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		_, _ = fmt.Fprintf(heard, "%s %s\n", r.URL.Path, must(io.ReadAll(r.Body)))
	}))
	defer hooks.Close()
	ok(os.WriteFile("river/drill.yaml", fmt.Appendf(must(os.ReadFile("river/sntgraph.yaml")), `
public_url: https://real.example.org
heartbeat: {url: "%[1]s/heartbeat"}
receivers:
  - {name: duty, url: "%[1]s/duty", template: "Wake up\n{{.type}}"}
  - {name: chief, url: "%[1]s/chief", secret: "${SNTGRAPH_TEST_UNSET}"}
`, hooks.URL), 0o600))
	succeed(t, "import", "readings", "river/readings.csv", "--config", "river/sntgraph.yaml")
	stored := func() string {
		return succeed(t, "export", "readings") + succeed(t, "export", "incidents", "--format", "json")
	}
	before := stored()
	drill := []string{"drill", "--config", "river/drill.yaml", "--from", "2024-03-03T07:00"}

	out := succeed(t, append(drill, "--speed", "0", "--to", "2024-03-03T09:00")...)
	if !strings.Contains(out, "(would go to duty)\n  EXERCISE: Wake up") || heard.String() != "" {
		t.Fatalf("with no receiver named, it sent %q and printed\n%s", heard, out)
	}
	for name, complaint := range map[string]string{"dutty": `did you mean "duty"`, "chief": "SNTGRAPH_TEST_UNSET"} {
		if _, errOut, status := sntgraph(t, "", append(drill, "--receiver", name)...); status == 0 || !strings.Contains(errOut, complaint) {
			t.Errorf("the receiver %s gave %s", name, errOut)
		}
	}

	// Beside a server, and interrupted while the flood is going on.
	background(t, "serve", "--http", "127.0.0.1:0", "--mqtt", "127.0.0.1:0").await(t, "msg=serving")
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	printed, status := new(output), make(chan int)
	go func() {
		status <- run(ctx, []string{"drill", "--config", "river/drill.yaml", "--from", "2024-03-03T09:00", "--speed", "1", "--receiver", "duty"}, nil, printed, printed)
	}()
	console := printed.await(t, `Console +(\S+)`)[0]
	heard.await(t, `incident.opened.*"title":"EXERCISE: Wake up".*"url":"`+console+`/incidents/`)
	interrupt()
	if <-status != 0 {
		t.Fatal(printed)
	}
	heard.await(t, `incident.resolved.*"reason":"exercise-over"(?s:.*)exercise.ended`)
	for line := range strings.Lines(heard.String()) {
		if !strings.HasPrefix(line, "/duty ") || strings.Contains(line, "real.example.org") {
			t.Errorf("it sent %s", line)
		}
	}
	if after := stored(); after != before {
		t.Errorf("the store changed to %s", after)
	}
	if left := must(os.ReadDir(temporary)); len(left) > 0 {
		t.Errorf("%v is left", left)
	}
}
