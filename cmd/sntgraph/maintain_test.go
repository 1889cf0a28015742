package main

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sn-tgraph/sntgraph/sngraph"
)

// contents prints all that a data folder holds of the river example.
func contents(t *testing.T, dir string) (all string) {
	for _, kind := range []string{"readings", "values", "incidents", "nodes", "edges"} {
		all += succeed(t, "export", kind, "--data", dir)
	}
	return all + succeed(t, "query", "--data", dir, "--format", "csv", "SELECT s.id, s.level_cm FROM early MATCH (s) ORDER BY s.id, s.level_cm") +
		succeed(t, "query", "--data", dir, "--format", "csv", "SELECT count(*) MATCH p = cPath(()-[:flowsTo*..3]->())")
}

func TestABackupTakenWhileServingComesBackWhole(t *testing.T) {
	inExamples(t)
	background(t, append([]string{"serve", "--config", "river/sntgraph.yaml"}, anyPorts...)...).await(t, `url=`)
	succeed(t, "import", "readings", "river/readings.csv")
	succeed(t, "backup", "all.tar.gz")
	if out := succeed(t, "restore", "--data", "again", "all.tar.gz"); out != "the store is sound, with 360 readings\n" {
		t.Error(out)
	}
	// An incident may be resolved at any tick, so only their steps are counted.
	for _, kind := range []string{"readings", "values", "nodes", "edges"} {
		if got, want := succeed(t, "export", kind, "--data", "again"), succeed(t, "export", kind); got != want {
			t.Errorf("got %s\nwant %s", got, want)
		}
	}
	if incidents := succeed(t, "export", "incidents", "--data", "again"); strings.Count(incidents, "flood-1,") != 5 || strings.Count(incidents, "flood-2,") != 4 {
		t.Error(incidents)
	}
	fails(t, "must be a folder that is empty", "restore", "--data", "again", "all.tar.gz")

	whole := must(os.ReadFile("all.tar.gz"))
	flipped := bytes.Clone(whole)
	flipped[len(whole)/2] ^= 1
	for _, damaged := range [][]byte{whole[:len(whole)-1], whole[:len(whole)/2], flipped, nil} {
		ok(os.WriteFile("bad.tar.gz", damaged, 0o600))
		fails(t, "not a whole, undamaged backup", "restore", "--data", "bad", "bad.tar.gz")
		if left, _ := os.ReadDir("bad"); len(left) > 0 {
			t.Error(left)
		}
	}
}

func TestDamageIsReportedAndNeverReadAsData(t *testing.T) {
	inExamples(t)
	sound := loadExample(t, "river")
	want := succeed(t, "export", "readings", "--data", sound)
	tables, reported := must(filepath.Glob(filepath.Join(sound, "store", "*.sst"))), 0
	const places = 12
	for i := range places {
		dir, table := t.TempDir(), tables[i%len(tables)]
		ok(os.CopyFS(dir, os.DirFS(sound)))
		data := must(os.ReadFile(table))
		data[len(data)*i/places] ^= 0x10
		ok(os.WriteFile(filepath.Join(dir, "store", filepath.Base(table)), data, 0o600))
		got, _, failed := sntgraph(t, "", "export", "readings", "--data", dir)
		_, errOut, _ := sntgraph(t, "", "verify", "--data", dir)
		damaged := strings.Contains(errOut, sngraph.ErrDamaged.Error())
		if damaged {
			reported++
		}
		if (failed == 0 && got != want) || (failed != 0 && !damaged) {
			t.Errorf("place %d: %s\n%s", i, errOut, got)
		}
	}
	if reported < places/2 { // some bytes, such as a table's statistics, are never needed
		t.Errorf("only %d were reported", reported)
	}
}

func TestVerifyRebuildsWhatIsDerived(t *testing.T) {
	inExamples(t)
	dir := loadExample(t, "river")
	want := succeed(t, "export", "values", "--data", dir)
	store := must(sngraph.Open(dir, sngraph.Options{}))
	tx := store.Begin()
	ford, _ := tx.Graph().Lookup("ford")
	tx.Underive(ford, "level_cm", 0)
	ok(tx.Commit())
	ok(store.Sync())
	ok(store.Close())

	fails(t, "wrong: the Values of level_cm at ford", "verify", "--data", dir)
	succeed(t, "verify", "--rebuild", "--data", dir)
	succeed(t, "verify", "--data", dir)
	if got := succeed(t, "export", "values", "--data", dir); got != want {
		t.Errorf("got %s\nwant %s", got, want)
	}
}

// Each file in testdata/formats is a backup of the simulated river example, taken
// while serving by the first build with that format. It has readings both in blocks
// and in the log, a stored graph and an index. None may ever be replaced.
func TestEveryStoredFormatOpens(t *testing.T) {
	backups := must(filepath.Glob("testdata/formats/*.tar.gz"))
	if len(backups) != sngraph.FormatVersion {
		t.Errorf("format %d needs a backup in testdata/formats", sngraph.FormatVersion)
	}
	for _, backup := range backups {
		dir := t.TempDir()
		// Unlike the command, this rebuilds nothing.
		ok(sngraph.Restore(bytes.NewReader(must(os.ReadFile(backup))), dir, func() error { return nil }))
		succeed(t, "verify", "--data", dir)
		if got := contents(t, dir); got != string(must(os.ReadFile(strings.TrimSuffix(backup, "tar.gz")+"txt"))) {
			t.Errorf("%s holds:\n%s", backup, got)
		}
		if indexes := succeed(t, "query", "--data", dir, "SHOW INDEXES"); !strings.Contains(indexes, "reach") {
			t.Errorf("%s holds:\n%s", backup, indexes)
		}
	}
}
