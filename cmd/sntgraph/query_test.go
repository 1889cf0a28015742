package main

import (
	"os"
	"strings"
	"testing"
)

func TestAScriptThatWritesMakesItsDataFolder(t *testing.T) {
	t.Chdir(t.TempDir())
	succeed(t, "query", "--data", "new", "EXPLAIN CREATE (:N {id: 'a'})")
	if _, err := os.Stat("new"); err == nil {
		t.Error("EXPLAIN made the folder")
	}
	if _, errOut, status := sntgraph(t, "SHOW GRAPHS; CREATE (:N {id: $id}); CREATE GRAPH g AS main", "query", "--data", "new", "-p", "id=a"); status != 0 {
		t.Fatal(errOut)
	}
	if out := succeed(t, "query", "--data", "new", "--format", "csv", "SELECT n.id AS id FROM g MATCH (n)"); strings.Join(strings.Fields(out), " ") != "id a" {
		t.Error(out)
	}
}

func TestAnUpdateNeedsTheFoldersOwnConfiguration(t *testing.T) {
	inExamples(t)
	dir, closeLink := loadExample(t, "river"), "MATCH ({id: 'mill'})-[e]->() DELETE e"
	expectLinks := func(want string) {
		t.Helper()
		if out := succeed(t, "query", "--data", dir, "--format", "json", "SELECT count(*) MATCH ()-->() SNAPSHOT 'Now'"); !strings.Contains(out, "[["+want+"]]") {
			t.Errorf("not %s links: %s", want, out)
		}
	}
	ok(os.WriteFile("river/other.yaml", []byte(strings.Replace(string(must(os.ReadFile("river/sntgraph.yaml"))), "180", "170", 1)), 0o600))
	if _, errOut, status := sntgraph(t, "", "query", "--data", dir, "--config", "river/other.yaml", closeLink); status == 0 || !strings.Contains(errOut, "nothing can be changed") {
		t.Error(status, errOut)
	}
	expectLinks("5")
	succeed(t, "query", "--data", dir, "--config", "river/sntgraph.yaml", closeLink)
	expectLinks("4")

	background(t, append([]string{"serve", "--data", dir, "--config", "river/sntgraph.yaml"}, anyPorts...)...).await(t, `url=(\S+)`)
	expectLinks("4")
	succeed(t, "query", "--data", dir, "MATCH ({id: 'ford'})-[e]->() DELETE e")
	expectLinks("3")
}

func TestAScriptIsReadInItsMarkedEncodingOrRefused(t *testing.T) {
	t.Chdir(t.TempDir())
	utf16 := "\xff\xfe" + strings.Join(strings.Split("SELECT '?' AS x", ""), "\x00") + "\x00"
	if out, errOut, _ := sntgraph(t, strings.Replace(utf16, "?", "\xe9", 1), "query", "--format", "csv"); out != "x\né\n" {
		t.Error(out, errOut)
	}
	if out, errOut, _ := sntgraph(t, "SELECT 1;\nCREATE (:P {id: '\xe9'})", "query"); out != "" || !strings.Contains(errOut, "line 2 is not UTF-8") {
		t.Error(out, errOut)
	}
}
