package sngraph_test

import (
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

func TestOnlyNewNamesMustBeShort(t *testing.T) {
	store, err := sngraph.Open("data", sngraph.Options{FS: vfs.NewMem()})
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = store.Close() }()
	long := strings.Repeat("x", sngraph.MaxNameBytes+1)
	for year, isNew := range []bool{true, false} {
		during := allen.Interval{Start: allen.Instant(year), End: allen.Instant(year + 1)}
		properties := []sngraph.Property{{Name: long, Value: true}}
		tx := store.Begin()
		if err := tx.AddObjects([]sngraph.ObjectRow{{ID: long, Label: long, During: during, Attributes: properties}}); err != nil {
			t.Fatal(err)
		}
		if err := tx.AddEdges([]sngraph.EdgeRow{{From: long, To: long, Type: long, ID: long, During: during, Properties: properties}}); err != nil {
			t.Fatal(err)
		}
		if err := tx.CheckNames(); (err != nil) != isNew {
			t.Errorf("new %v: %v", isNew, err)
		}
		// An earlier release did not check.
		if err := tx.Commit(); err != nil {
			t.Fatal(err)
		}
	}
}
