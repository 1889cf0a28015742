package main

import (
	"bytes"
	"context"
	"os"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/sn-tgraph/sntgraph/cmd/internal/demo"
	"github.com/sn-tgraph/sntgraph/sensors/mqtt"
)

// output collects what a command that runs on prints.
type output struct {
	sync.Mutex
	text bytes.Buffer
}

func (o *output) Write(p []byte) (int, error) {
	o.Lock()
	defer o.Unlock()
	return o.text.Write(p)
}

func (o *output) String() string {
	o.Lock()
	defer o.Unlock()
	return o.text.String()
}

func eventually(t *testing.T, holds func() bool, explain func() string) {
	t.Helper()
	for deadline := time.Now().Add(60 * time.Second); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting: " + explain())
		}
	}
}

// await returns the groups of a pattern once it has been printed.
func (o *output) await(t *testing.T, pattern string) (groups []string) {
	t.Helper()
	eventually(t, func() bool { groups = regexp.MustCompile(pattern).FindStringSubmatch(o.String()); return groups != nil }, o.String)
	return groups[1:]
}

// background runs a command until the test ends, when it must stop cleanly.
func background(t *testing.T, args ...string) *output {
	ctx, cancel := context.WithCancel(context.Background())
	out, status := new(output), make(chan int)
	go func() { status <- run(ctx, args, nil, out, out) }()
	t.Cleanup(func() {
		cancel()
		if <-status != 0 {
			t.Errorf("%q failed: %s", args, out)
		}
	})
	return out
}

var anyPorts = []string{"--http", "127.0.0.1:0", "--mqtt", "127.0.0.1:0"}

func TestTheDemoDetectsAWave(t *testing.T) {
	out := background(t, append([]string{"demo"}, anyPorts...)...)
	url := out.await(t, `--server (\S+)`)[0]
	out.await(t, `signature valid: incident.opened`)
	out.await(t, `(?s)signature valid: watch.opened.*signature valid: incident.opened`)
	out.await(t, `The watch for flood is confirmed`)
	if answer := succeed(t, "query", "--server", url, demo.Query); !strings.Contains(answer, "(1 row;") {
		t.Error(answer)
	}
}

func TestCommandsGoThroughTheServerThatHoldsTheFolder(t *testing.T) {
	inExamples(t)
	direct := loadExample(t, "river")
	broker := background(t, append([]string{"serve", "--data", "served", "--config", "river/sntgraph.yaml"}, anyPorts...)...).await(t, `mqtt=(\S+)`)[0]
	succeed(t, "import", "readings", "--data", "served", "river/readings.csv")
	for _, command := range [][]string{{"export", "readings"}, {"query", "--format", "json", "SELECT s MATCH (s:Sensor)"}} {
		if got, want := succeed(t, append(command, "--data", "served")...), succeed(t, append(command, "--data", direct)...); got != want {
			t.Errorf("%q:\n got %s\nwant %s", command, got, want)
		}
	}
	if _, errOut, _ := sntgraph(t, "from,to,type\nmill,ford,T\nmill,sea,T\n", "import", "edges", "--data", "served", "-"); !strings.Contains(errOut, `standard input:3: the edge ends at "sea"`) {
		t.Error(errOut)
	}
	if _, errOut, _ := sntgraph(t, "", "serve", "--data", "served"); !strings.Contains(errOut, "another sntgraph is using served") {
		t.Error(errOut)
	}

	gateway := must(mqtt.Dial(t.Context(), mqtt.ClientOptions{URL: "tcp://" + broker}))
	ok(gateway.Publish(t.Context(), mqtt.Message{Topic: "sensors/mill/level_cm", Payload: []byte("{")}, mqtt.Message{Topic: "sensors/mill/level_cm", Payload: []byte("300")}))
	ok(gateway.Close())
	high := func() string {
		return succeed(t, "query", "--data", "served", "--format", "csv", "SELECT s.id, s.level_cm MATCH (s:Sensor) SNAPSHOT 'Now'")
	}
	eventually(t, func() bool { return high() == "s.id,s.level_cm\nmill,High\n" }, high)
}

func TestABadFileChangesNothing(t *testing.T) {
	inExamples(t)
	dir := loadExample(t, "river")
	before := succeed(t, "export", "readings", "--data", dir)
	ok(os.WriteFile("bad.csv", []byte("sensor,time,variable,value\n"+strings.Repeat("new,2024-01-01T00:00:00Z,v,1\n", 150_000)+"new,yesterday,v,1\n"), 0o600))
	if _, errOut, status := sntgraph(t, "", "import", "readings", "--data", dir, "bad.csv"); status == 0 || !strings.Contains(errOut, "bad.csv:150002: ") {
		t.Error(status, errOut)
	}
	if succeed(t, "export", "readings", "--data", dir) != before {
		t.Error("part of the file was stored")
	}
}

func TestQueriesFromStandardInputAndFlagsFromTheEnvironment(t *testing.T) {
	inExamples(t)
	t.Setenv("SNTGRAPH_DATA", loadExample(t, "ferries"))
	out, errOut, _ := sntgraph(t, "SELECT ';' AS x; // a comment; really\nSELECT count(*) + $n AS y MATCH (:Port)", "query", "--format", "csv", "-p", "n=1")
	if strings.NewReplacer(`"`, "").Replace(out) != "x\n;\ny\n5\n" {
		t.Errorf("%q %s", out, errOut)
	}
}

func TestExportsImportBackUnchanged(t *testing.T) {
	inExamples(t)
	for _, name := range []string{"relays", "ferries", "river"} {
		original, copied := loadExample(t, name), name+"-copy"
		for _, export := range [][]string{{"nodes"}, {"edges"}, {"readings"}, {"readings", "--format", "json"}} {
			file := succeed(t, append([]string{"export", "--data", original}, export...)...)
			if export[0] == "readings" && name != "river" {
				continue
			}
			if _, errOut, status := sntgraph(t, file, "import", export[0], "--data", copied, "-"); status != 0 {
				t.Fatal(name, export, errOut)
			}
		}
		for _, command := range [][]string{{"query", "--format", "json", "SELECT * MATCH (a)-[e*0..1]->(b) ORDER BY a, b, e"}, {"export", "readings"}} {
			if got, want := succeed(t, append(command, "--data", copied)...), succeed(t, append(command, "--data", original)...); got != want {
				t.Errorf("%s:\n got %s\nwant %s", name, got, want)
			}
		}
	}
}
