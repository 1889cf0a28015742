package main

import (
	"bytes"
	"os"
	"strings"
	"testing"
)

func TestGeneratedFilesImport(t *testing.T) {
	t.Chdir(t.TempDir())
	expect := func(data, query, want string) {
		t.Helper()
		if got := strings.Fields(succeed(t, "query", "--data", data, query)); len(got) < 3 || got[2] != want {
			t.Errorf("%s gives %q, want %s", query, got, want)
		}
	}
	for kind, size := range map[string]string{"social": "--people=20", "flights": "--flights=300"} {
		succeed(t, "generate", kind, kind, size)
		succeed(t, "generate", kind, kind+"-again", size)
		if !bytes.Equal(must(os.ReadFile(kind+"/edges.csv")), must(os.ReadFile(kind+"-again/edges.csv"))) {
			t.Errorf("%s differs from run to run", kind)
		}
		succeed(t, "import", "nodes", "--data", kind+"-data", kind+"/nodes.csv")
		succeed(t, "import", "edges", "--data", kind+"-data", kind+"/edges.csv")
	}
	expect("social-data", "SELECT count(*) MATCH (:Person)-[:LivedIn]->(:City)", "40")
	expect("flights-data", "SELECT count(*) MATCH (:City)-->(:Airport)-[f:Flight]->() WHERE f.distance_km > 0", "300")

	succeed(t, "generate", "river", "river", "--days", "14")
	succeed(t, "import", "readings", "--data", "river-data", "--config", "river/sntgraph.yaml", "river/readings.csv")
	expect("river-data", "SELECT count(*) MATCH (s:Sensor)", "20")
	expect("river-data", "SELECT count(*)>0 MATCH p = snFlowPath((a)-[:flowsTo*2]->(b), 'level_cm', '=', 'High')", "true")
}

func TestGenerateRefusesAndLeavesNothing(t *testing.T) {
	t.Chdir(t.TempDir())
	ok(os.WriteFile("edges.csv", []byte("mine"), 0o600))
	for args, want := range map[string]string{
		"social .": "already exists", "social . --people=0": "--people", "flights . --airports=1": "--airports",
		"river . --days=0": "--days", "river . --start=soon": "--start",
	} {
		_, said, status := sntgraph(t, "", strings.Fields("generate "+args)...)
		if status != 1 || !strings.Contains(said, want) {
			t.Errorf("%s: %s", args, said)
		}
	}
	if len(must(os.ReadDir("."))) != 1 || string(must(os.ReadFile("edges.csv"))) != "mine" {
		t.Error("the folder was changed")
	}
}
