package tgql

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// blockReadings gives each node its own readings, a few at a time.
type blockReadings struct {
	sameReadings
	byNode [][]sngraph.Point
}

func (r blockReadings) Scan(n sngraph.NodeID, _ string, during allen.Interval, visit func([]sngraph.Point) bool) error {
	points := slices.DeleteFunc(slices.Clone(r.byNode[n]), func(p sngraph.Point) bool { return !during.Contains(p.Time) })
	for block := range slices.Chunk(points, 37) {
		if !visit(block) {
			break
		}
	}
	return nil
}

// aroundClockChanges has three sensors with uneven readings, and one with none.
func aroundClockChanges(t *testing.T, rng *rand.Rand, count int) Environment {
	zone, err := time.LoadLocation([]string{"UTC", "Europe/Paris", "Australia/Lord_Howe", "America/Sao_Paulo", "Asia/Kathmandu"}[rng.IntN(5)])
	if err != nil {
		t.Fatal(err)
	}
	start := time.Date(2017, time.Month(1+rng.IntN(12)), 1, 0, 0, 0, 0, zone)
	if _, change := start.ZoneBounds(); !change.IsZero() && change.Year() < 2020 {
		start = change.Add(-30 * time.Hour)
	}
	editor, readings := sngraph.NewGraph().Edit(), blockReadings{byNode: make([][]sngraph.Point, 4)}
	for n := range readings.byNode {
		row := sngraph.ObjectRow{ID: fmt.Sprint("s", n), Label: "Sensor", During: allen.Always(), Attributes: []sngraph.Property{{Name: "side", Value: float64(n % 2)}}}
		if err := editor.AddObjects([]sngraph.ObjectRow{row}); err != nil {
			t.Fatal(err)
		}
		for at := allen.At(start); n != 2 && len(readings.byNode[n]) < count; at = at.Add(allen.Duration(1+rng.IntN(5)) * 5 * allen.Minute) {
			readings.byNode[n] = append(readings.byNode[n], sngraph.Point{Time: at, Value: float64(rng.IntN(40))})
		}
	}
	return Environment{Graph: editor.Graph(), Readings: readings, Calendar: allen.Calendar{Zone: zone}}
}

func rowsAndWarnings(t *testing.T, query string, env Environment) (text string, warnings []*Error) {
	t.Helper()
	q, err := Prepare(query, env)
	if err != nil {
		t.Fatalf("%s: %v", query, err)
	}
	for row, err := range q.Rows(t.Context()) {
		if err != nil {
			t.Fatalf("%s: %v", query, err)
		}
		text += fmt.Sprintln(row)
	}
	return text, q.Warnings
}

func TestAStreamOfReadingsEqualsTheirList(t *testing.T) {
	inRuns := 0
	const seeds = 400
	for seed := range uint64(seeds) {
		rng := rand.New(rand.NewPCG(seed, 18))
		some := func(most int, all ...string) []string {
			rng.Shuffle(len(all), func(i, j int) { all[i], all[j] = all[j], all[i] })
			return all[:1+rng.IntN(most)]
		}
		keys := some(3, "s.id", "s.id", "s.side", "bucket(r.time, 'day')", "bucket(r.time, '150m')", "bucket(r.time, '20m')", "bucket(r.time, 'hour')",
			"bucket(r.time, 'week')", "hour(r.time)", "weekday(r.time)", "month(r.time)", "r.value > 20")
		aggregates := some(2, "count(*)", "count(r)", "max(r.value)", "min(r.value)", "sum(r.value)", "avg(r.value)", "count(DISTINCT r.value)",
			"percentileDisc(r.value, 0.5)", "count(r.time)", "max(r.time)", "sum(s.side)", "collect(r.value)")
		match := some(1, "(s:Sensor), r IN LIST", "(s:Sensor) OPTIONAL MATCH r IN LIST", "(s:Sensor), r IN LIST, k IN [1, 2]",
			"(s:Sensor), r IN LIST WHERE hour(r.time) <> 2", "(s:Sensor), r IN LIST WHERE r.value > 5", "(s:Sensor), r IN LIST WITH s, r ORDER BY r.value")[0]
		query := "SELECT " + strings.Join(slices.Concat(slices.Compact(keys), aggregates), ", ") + " MATCH " + match + some(1, "", " LIMIT 7")[0]
		env := aroundClockChanges(t, rng, 200)

		// The peer's list is built whole, and its rows come from no scan of nodes, so all its groups are held.
		listed := strings.NewReplacer("LIST", "readings(s, 'v')[0..]", "MATCH (s", "MATCH one IN [1], (s").Replace(query)
		query = strings.Replace(query, "LIST", "readings(s, 'v')", 1)
		got, _ := rowsAndWarnings(t, query, env)
		if want, _ := rowsAndWarnings(t, listed, env); got != want {
			t.Fatalf("seed %d: %s in %s gives\n%sand not\n%s", seed, query, env.Calendar.Zone, got, want)
		}
		if plan, _ := rowsAndWarnings(t, "EXPLAIN "+query, env); strings.Contains(plan, "in runs") {
			inRuns++
		}
	}
	if inRuns < seeds/5 || inRuns > seeds*4/5 {
		t.Errorf("%d of %d queries took runs", inRuns, seeds)
	}
}

func TestOnlyOneSensorsGroupsAreHeld(t *testing.T) {
	env := aroundClockChanges(t, rand.New(rand.NewPCG(1, 1)), 1000)
	env.Memory = 500_000 // which holds neither all the groups nor a sensor's list twice
	got, _ := rowsAndWarnings(t, "SELECT count(*) MATCH (s:Sensor), r IN readings(s, 'v') WITH s, r.time AS t, max(r.value) AS top", env)
	if got != "[3000]\n" {
		t.Error(got)
	}
}

func TestUnderWhenAConstantCoversAllOfTimeAndWarns(t *testing.T) {
	env := aroundClockChanges(t, rand.New(rand.NewPCG(1, 1)), 100)
	got, warnings := rowsAndWarnings(t, "SELECT s.id MATCH (s:Sensor) WHEN MATCH (z {id: 's0'}) ORDER BY s.id LIMIT minReading('s0', 'v') + 1", env)
	if want, _ := rowsAndWarnings(t, "SELECT s.id MATCH (s:Sensor) ORDER BY s.id LIMIT minReading('s0', 'v') + 1", env); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if len(warnings) != 1 || !strings.Contains(warnings[0].Message, "covers all of time") {
		t.Error(warnings)
	}
}
