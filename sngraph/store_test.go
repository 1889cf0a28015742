package sngraph

import (
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/sn-tgraph/sntgraph/allen"
)

func must[T any](value T, err error) T {
	ok(err)
	return value
}

func ok(err error) {
	if err != nil {
		panic(err)
	}
}

func between(start, end int) allen.Interval {
	return allen.Interval{Start: allen.Instant(start), End: allen.Instant(end)}
}

// dump lists all that a graph holds, having checked its constraints.
func dump(g *Graph) string {
	ok(g.Check())
	var out strings.Builder
	for n, node := range g.Nodes() {
		fmt.Fprintln(&out, node)
		for _, name := range g.AttributeNames() {
			fmt.Fprintln(&out, name, g.Attribute(name).Of(n).Cells(), g.Attribute(name).Fed(n))
		}
	}
	for e, edge := range g.Edges() {
		fmt.Fprintln(&out, edge)
		for _, history := range g.Properties(e) {
			fmt.Fprintln(&out, history.Name, history.Cells())
		}
	}
	return out.String()
}

func TestTimelineEqualsAnArrayOfInstants(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 500 {
		var timeline Timeline
		var model [40]Value
		for range 20 {
			start := rng.IntN(39)
			during, value := between(start, start+1+rng.IntN(39-start)/(1+rng.IntN(8))), []Value{nil, "a", "b", 1.0}[rng.IntN(4)]
			before, beforeModel := timeline, model
			timeline = timeline.Overwrite(allen.Set{during}, value)
			var differ allen.Interval
			for k := range allen.Instant(len(model)) {
				if during.Contains(k) && model[k] != value {
					model[k], differ = value, differ.Hull(allen.Moment(k))
				}
				if timeline.At(k) != model[k] || before.At(k) != beforeModel[k] {
					t.Fatalf("at %d: %v, want %v", k, timeline.At(k), model[k])
				}
			}
			ok(checkTimeline(timeline, allen.Set{allen.Always()}))
			if got := timeline.Difference(before); got != differ || timeline.Equal(before) != differ.Empty() {
				t.Fatalf("difference %d, want %d", got, differ)
			}
		}
	}
}

func randomEdit(rng *rand.Rand, e *Editor) error {
	id := func() string { return fmt.Sprint(rng.IntN(100)) }
	during := func() allen.Interval { start := rng.IntN(3000); return between(start, start+1+rng.IntN(4)) }
	g := e.Graph()
	switch rng.IntN(4) {
	case 0:
		rows := []ObjectRow{}
		for range 300 {
			i := during()
			rows = append(rows, ObjectRow{ID: id(), Label: "L", During: allen.Always()},
				ObjectRow{ID: "0", Label: "L", During: i, Attributes: []Property{{"x", true}}})
		}
		return e.AddObjects(rows)
	case 1:
		var rows []EdgeRow
		for range 600 {
			rows = append(rows, EdgeRow{From: id(), To: id(), Type: "T", ID: id()[1:], During: allen.Since(during().Start), FitEnd: true, Properties: []Property{{"p", 1.5}}})
		}
		return e.AddEdges(rows)
	case 2:
		if g.EdgeCount() > 0 {
			edge := EdgeID(rng.IntN(g.EdgeCount()))
			return e.SetProperty(edge, Property{"q", id()}, g.EdgeLifespan(edge).Clip(during()))
		}
	case 3:
		if n, found := g.Lookup(id()); found {
			e.RemoveNodes([]NodeID{n}, during())
		}
	}
	return nil
}

func TestEditsSurviveReopeningAndLeaveSnapshotsAlone(t *testing.T) {
	rng, files := rand.New(rand.NewPCG(2, 2)), vfs.NewMem()
	s := must(Open("data", Options{FS: files}))
	for range 25 {
		view := s.View()
		before, want := view.Graph(), dump(view.Graph())
		view.Close()
		tx := s.Begin()
		err := randomEdit(rng, tx.Editor)
		if dump(before) != want {
			t.Fatal("an edit changed a snapshot")
		}
		if err == nil {
			ok(tx.Commit())
			want = dump(tx.Graph())
		}
		ok(errors.Join(s.Sync(), s.Close()))
		s = must(Open("data", Options{FS: files}))
		if dump(s.Begin().Graph()) != want {
			t.Fatal("the graph came back changed")
		}
	}
	if g := s.Begin().Graph(); g.EdgeCount() <= edgesPerChunk || g.Attribute("x").Of(g.nodes.byID["0"]).Len() <= spansPerPage {
		t.Errorf("the test stayed within one chunk or page: %d edges", g.EdgeCount())
	}
	ok(s.Close())
}

func TestConstraintsAreNamed(t *testing.T) {
	base := NewGraph().Edit()
	ok(base.AddObjects([]ObjectRow{
		{ID: "a", Label: "L", During: between(0, 10), Attributes: []Property{{"x", 1.0}}},
		{ID: "b", Label: "L", During: between(5, 20)},
	}))
	g := base.Graph()
	edge := EdgeRow{From: "a", To: "b", Type: "T", During: between(5, 8), Properties: []Property{{"p", 1.0}}}
	for want, err := range map[Constraint]error{
		UniqueID:         g.Edit().AddObjects([]ObjectRow{{ID: "a", Label: "M", During: between(0, 1), Line: 7}}),
		ValuesDisjoint:   g.Edit().AddEdges([]EdgeRow{edge, {From: "a", To: "b", Type: "T", During: between(7, 9), Properties: []Property{{"p", 2.0}}, Line: 7}}),
		EdgeWithinNodes:  g.Edit().AddEdges([]EdgeRow{edge, {From: "a", To: "b", Type: "T", During: between(4, 8), Line: 7}}),
		WellFormed:       g.Edit().AddObjects([]ObjectRow{{ID: "c", Label: "L", During: between(3, 3), Line: 7}}),
		ValueWithinOwner: g.Edit().SetAttribute(0, Property{"x", 2.0}, allen.Set{between(9, 11)}),
	} {
		if v, _ := errors.AsType[*Violation](err); v == nil || v.Constraint != want || (want != ValueWithinOwner && v.Line != 7) {
			t.Errorf("want %s on line 7, got %v", want, err)
		}
	}
}

func TestSyncedReadingsSurvivePowerCuts(t *testing.T) {
	rng, files := rand.New(rand.NewPCG(3, 3)), vfs.NewCrashableMem()
	s := must(Open("data", Options{FS: files, CheckpointEvery: 9000}))
	model := map[string]map[allen.Instant]float64{"a": {}, "b": {}}
	for round := range 80 {
		var batch []Reading
		for range rng.IntN(3000) {
			r := Reading{"ab"[round%2:][:1], "v", allen.Instant(round*500 - rng.IntN(1<<rng.IntN(17))), float64(rng.IntN(100)-50) / float64(7+round%4)}
			batch, model[r.Sensor][r.Time] = append(batch, r), r.Value
		}
		s.Begin().Append([]Reading{{"dropped", "v", 1, 1}, {"a", "v", 1e9, 1}})
		tx := s.Begin()
		tx.Append(batch)
		ok(errors.Join(tx.Commit(), s.Sync()))
		if s.CheckpointDue() {
			ok(s.Checkpoint())
		}
		if rng.IntN(8) == 0 {
			files = files.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: 50, RNG: rng})
			ok(s.Close())
			s = must(Open("data", Options{FS: files, CheckpointEvery: 9000}))
		}
		view := s.View()
		for id, series := range view.AllSeries() {
			times, window := slices.Sorted(maps.Keys(model[series.Sensor])), between(rng.IntN(9000)-20000, rng.IntN(50000))
			var want []Point
			for _, at := range times {
				if window.Contains(at) {
					want = append(want, Point{Time: at, Value: model[series.Sensor][at]})
				}
			}
			if got := must(view.Points(id, window)); !slices.Equal(got, want) || series.First != times[0] || series.Latest.Time != times[len(times)-1] {
				t.Fatalf("round %d, %s: %d readings, want %d", round, series.Sensor, len(got), len(want))
			}
		}
		view.Close()
	}
	ok(s.Close())
}

func TestViewsKeepTheirReadingsAcrossCheckpoints(t *testing.T) {
	const sensors = 150 // enough to be folded in shares
	rng, s := rand.New(rand.NewPCG(4, 4)), must(Open("data", Options{FS: vfs.NewMem(), CheckpointEvery: 1500}))
	model := map[string]map[allen.Instant]float64{}
	var checks []func()
	for round := range 120 {
		var batch []Reading
		for range 300 {
			r := Reading{fmt.Sprint(rng.IntN(sensors)), "v", allen.Instant(3*round + rng.IntN(3) - rng.IntN(30)*(rng.IntN(20)/19)), float64(rng.IntN(100))}
			if model[r.Sensor] == nil {
				model[r.Sensor] = map[allen.Instant]float64{}
			}
			batch, model[r.Sensor][r.Time] = append(batch, r), r.Value
		}
		tx, half := s.Begin(), rng.IntN(len(batch))
		first := tx.Append(batch[:half])
		told := fmt.Sprint(first)
		tx.Append(batch[half:])
		if fmt.Sprint(first) != told {
			t.Fatal("one Append changed the result of another")
		}
		ok(errors.Join(tx.Commit(), s.Sync()))
		if rng.IntN(8) == 0 {
			view, want := s.View(), map[string][]Point{}
			for sensor, readings := range model {
				for _, at := range slices.Sorted(maps.Keys(readings)) {
					want[sensor] = append(want[sensor], Point{Time: at, Value: readings[at]})
				}
			}
			checks = append(checks, func() {
				defer view.Close()
				for id, series := range view.AllSeries() {
					if points := want[series.Sensor]; !slices.Equal(must(view.Points(id, allen.Always())), points) || series.Latest != points[len(points)-1] {
						t.Fatalf("the view of round %d has other readings of %s", round, series.Sensor)
					}
				}
			})
		}
		if s.CheckpointDue() {
			ok(s.Checkpoint())
		}
		for ; len(checks) > 0 && (rng.IntN(6) == 0 || round == 119); checks = checks[1:] {
			checks[0]()
		}
	}
	ok(s.Close())
}

func TestLockedAndNewerStoresAreRefused(t *testing.T) {
	dir := t.TempDir()
	s := must(Open(dir, Options{}))
	if _, err := Open(dir, Options{}); !errors.Is(err, ErrLocked) {
		t.Errorf("second open: %v", err)
	}
	ok(s.Close())
	ok(os.WriteFile(filepath.Join(dir, formatFile), fmt.Appendf(nil, formatLine, FormatVersion+1), 0o600))
	listing := func() string { return fmt.Sprint(must(filepath.Glob(filepath.Join(dir, "*", "*")))) }
	before := listing()
	if _, err := Open(dir, Options{}); !errors.Is(err, ErrNewerFormat) || listing() != before {
		t.Errorf("newer format: %v", err)
	}
}
