package tgql

import (
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

func TestThePresentOfAnEnvironment(t *testing.T) {
	g, then, stated := completeGraph(2), startOfYear(2020), startOfYear(2025)
	present := func(env Environment) allen.Instant {
		return must(answer("SELECT now() MATCH (a {id: 'n0'})", env))[0][0].(allen.Instant)
	}
	before := allen.At(time.Now())
	got := present(Environment{Graph: g})
	if got < before || got > allen.At(time.Now()) {
		t.Errorf("with only a graph, the present is %v, not the time of the call", got)
	}
	for name, c := range map[string]struct {
		env  Environment
		want allen.Instant
	}{
		"the graph's":       {Environment{Graph: g.At(then)}, then},
		"the calendar's":    {Environment{Graph: g.At(then), Calendar: allen.Calendar{Now: stated}}, stated},
		"the start of 1970": {Environment{Graph: g.At(0)}, 0},
	} {
		if got := present(c.env); got != c.want {
			t.Errorf("%s: the present is %v, want %v", name, got, c.want)
		}
	}
}

func TestAGraphAsOfThePastKeepsLaterValuesHidden(t *testing.T) {
	store := must(sngraph.Open("data", sngraph.Options{FS: vfs.NewMem()}))
	defer func() { _ = store.Close() }()
	tx := store.Begin()
	if err := tx.AddObjects([]sngraph.ObjectRow{{ID: "a", Label: sngraph.SegmentLabel, During: allen.Always()}}); err != nil {
		t.Fatal(err)
	}
	if err := tx.Declare("level", []string{"Low", "High"}); err != nil {
		t.Fatal(err)
	}
	low := allen.Interval{Start: startOfYear(2019), End: startOfYear(2021)}
	high := allen.Interval{Start: low.End, End: startOfYear(2022)}
	tx.Derive(0, "level", low.Hull(high), []sngraph.Span{{Interval: low, Value: "Low"}, {Interval: high, Value: "High"}})
	g := tx.Graph()
	for _, from := range []string{"", "FROM main"} {
		query := "SELECT a.id " + from + " MATCH (a) WHERE a.level = 'High'"
		if rows := must(answer(query, Environment{Graph: g})); len(rows) != 1 {
			t.Errorf("%s gives %v today", query, rows)
		}
		if rows := must(answer(query, Environment{Graph: g.AsOf(startOfYear(2020))})); len(rows) != 0 {
			t.Errorf("%s gives %v as of 2020", query, rows)
		}
	}
}

func TestAnIncompleteEnvironmentIsAnError(t *testing.T) {
	for want, env := range map[string]Environment{
		"no Graph": {},
		"no Named": {Graph: completeGraph(2), GraphNames: []string{"other"}},
	} {
		if _, err := answer("SHOW GRAPHS", env); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want one with %q", err, want)
		}
	}
}
