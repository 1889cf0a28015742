package tgql

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// sameReadings gives every node the same readings, in blocks of one.
type sameReadings []sngraph.Point

func (r sameReadings) Variables() []string { return []string{"v"} }

func (r sameReadings) Scan(_ sngraph.NodeID, _ string, during allen.Interval, visit func([]sngraph.Point) bool) error {
	for i, p := range r {
		if during.Contains(p.Time) && !visit(r[i:i+1]) {
			break
		}
	}
	return nil
}

func (r sameReadings) Latest(_ sngraph.NodeID, _ string, during allen.Interval) (sngraph.Point, bool, error) {
	for _, p := range slices.Backward(r) {
		if during.Contains(p.Time) {
			return p, true, nil
		}
	}
	return sngraph.Point{}, false, nil
}

func relaysWithReadings() Environment {
	env := example("relays")
	start := func(year string) allen.Instant { return must(env.Calendar.Start(year)) }
	env.Readings = sameReadings{{Time: start("2002"), Value: 9}, {Time: start("2007"), Value: 4}, {Time: start("2012"), Value: 7}, {Time: start("2013"), Value: 7}, {Time: start("2020"), Value: 1}}
	env.Incidents = func(string) ([]*flowpaths.Incident, error) {
		return []*flowpaths.Incident{
			{ID: "late", Start: start("2010"), End: start("2012")},
			{ID: "merged", Start: start("2010"), End: start("2011"), Reason: flowpaths.Merged},
			{ID: "early", Start: start("2002"), End: start("2003")},
		}, nil
	}
	return env
}

func expectAnswers(t *testing.T, env Environment, cases map[string]string) {
	t.Helper()
	for query, want := range cases {
		rows, err := answer(query, env)
		got := strings.Join(mapped(rows, func(row []any) string { return strings.Join(mapped(row, Formatter{Zone: time.UTC}.Format), " | ") }), "; ")
		if (err == nil && got != want) || (err != nil && !strings.HasSuffix(err.Error(), want)) {
			t.Errorf("%s\ngives %s (%v)\nwant  %s", query, got, err, want)
		}
	}
}

func TestFunctionsFollowThePeriod(t *testing.T) {
	const r1, highest = " MATCH (r {id: 'r1'}) ", "SELECT maxReading(r, 'v')"
	expectAnswers(t, relaysWithReadings(), map[string]string{
		highest + r1: "9",
		highest + r1 + "BETWEEN '2005' AND '2010'":                                                        "4",
		highest + r1 + "SNAPSHOT '2012'":                                                                  "7",
		highest + " FROM trim(main, '2005', '2010')" + r1 + "BETWEEN '2000' AND '2020'":                   "4",
		highest + r1 + "WHEN MATCH (r) WHERE r.Name = 'North Peak'":                                       "7",
		highest + r1 + "WHERE r.Name = 'North Peak' WHEN MATCH (r) WHERE r.Name <> ''":                    "7",
		"SELECT maxReading('r1', 'v') MATCH ({id: 'r1'}) SNAPSHOT '2007'":                                 "4",
		"SELECT maxReading(r, 'v', '2002')" + r1 + "SNAPSHOT '2007'":                                      "9",
		"SELECT r.Name, maxReading(r, 'v')" + r1 + "WHEN MATCH (r) WHERE r.Name <> '' ORDER BY 2 LIMIT 1": "North Peak | 7",
		"SELECT count(*)" + r1 + ", x IN readings(r, 'v') WHEN MATCH (r) WHERE r.Name = 'Old North'":      "2",
		"SELECT count(*)" + r1 + ", x IN readings(r, 'v') WHEN MATCH (r) WHERE x.value = 7":               "2",
		"SELECT latestReading(r, 'v'), maxReading(r, 'v')" + r1 + "SNAPSHOT '2008-01-01 12:00'":           "4 | null",
		"SELECT latestReading(r, 'v')" + r1 + "SNAPSHOT '2008'":                                           "null",
		"SELECT peak(r, 'v').time" + r1 + "BETWEEN '2005' AND '2020'":                                     "2012-01-01",
		"SELECT clip(r), working(r, 'Name')" + r1 + "SNAPSHOT '2008'":                                     "[2008-01-01, 2009-01-01) | [2008-01-01, 2009-01-01)",
		"SELECT e.start, e.end MATCH e IN episodes('r1', 'Name', '=', 'Old North') SNAPSHOT '2008'":       "2000-01-01 | 2010-01-01",
		"SELECT episodes('r1', 'Name', '=', 'Old North') MATCH ({id: 'r1'}) SNAPSHOT '2011'":              "[]",
		"SELECT episodes('r1', 'Name', '~', 'x')":                                                         "not one of = <> < <= > >=",
		"SELECT incidents('any').id":                                                                      "[early, late]",
		"SELECT i.id, clip(i) MATCH i IN incidents('any') SNAPSHOT '2011'":                                "late | [2011-01-01, 2012-01-01)",
	})
}

func TestAWholeLifespanUnderAPeriodWarns(t *testing.T) {
	for query, want := range map[string]string{
		"SELECT duration(r.Name) MATCH (r) BETWEEN '2008' AND '2009'":              "write duration(clip(r.Name))",
		"SELECT r.interval MATCH (r) SNAPSHOT '2008'":                              "write clip(r)",
		"SELECT duration(r), r.interval MATCH (r)":                                 "",
		"SELECT duration(r) MATCH (r) SNAPSHOT '2008-01-01 12:00'":                 "",
		"SELECT duration(r), duration(clip(r)) MATCH (r) SNAPSHOT '2008'":          "",
		"SELECT duration('1h') MATCH (r) WHERE duration(r) > '1d' SNAPSHOT '2008'": "",
	} {
		warnings := must(Prepare(query, example("relays"))).Warnings
		if (want == "") != (len(warnings) == 0) || !strings.Contains(fmt.Sprint(warnings), want) {
			t.Errorf("%s: %v", query, warnings)
		}
	}
}

func TestTheCalendarFollowsTheZone(t *testing.T) {
	env := example("relays")
	env.Calendar.Zone = must(time.LoadLocation("Europe/Berlin"))
	expectAnswers(t, env, map[string]string{
		"SELECT year(t), month(t), day(t), hour(t), weekday(t) MATCH t IN [time('2023-12-31T23:30:00Z')]": "2024 | 1 | 1 | 0 | 1",
		"SELECT bucket('2024-03-31 12:00', u) MATCH u IN ['year', 'month', 'week', 'day', '1d', '6h']":    "2023-12-31 23:00; 2024-02-29 23:00; 2024-03-24 23:00; 2024-03-30 23:00; 2024-03-30 23:00; 2024-03-31 10:00",
		"SELECT bucket('2024-03-31 03:30', '2h')":                                                         "2024-03-31 01:00",
		"SELECT bucket('2024-10-27T00:30:00Z', 'hour'), bucket('2024-10-27T01:30:00Z', 'hour')":           "2024-10-27 | 2024-10-27 01:00",
		"SELECT bucket('1960-01-01 07:10', '1h')":                                                         "1960-01-01 06:00",
		"SELECT year(r.interval.end) MATCH (r {id: 'r1'})":                                                "null",
		"SELECT bucket('2024', '0s')":                                                                     "a positive duration such as '15m'",
	})
}

func TestRangesAndText(t *testing.T) {
	env := example("relays")
	expectAnswers(t, env, map[string]string{
		"SELECT range(1, 3), range(5, 0, -2), range(1, 0)": "[1, 2, 3] | [5, 3, 1] | []",
		"SELECT range(1, 3, 0)":                            "the step cannot be 0",
		"SELECT substring('Děčín', 1, 2), substring('abc', 1), size(substring('abc', 9, 9))": "ěč | bc | 0",
		"SELECT substring('abc', -1)":                                            "this cannot be negative",
		"SELECT split('a-b', '-'), replace('a-b-c', '-', '+'), split(null, '-')": "[a, b] | a+b+c | null",
	})
	env.Memory = 1 << 20
	env.Params = map[string]any{"text": strings.Repeat("a", 100_000)}
	for _, query := range []string{"SELECT range(0, 1e18)", "SELECT replace($text, 'a', $text)", "SELECT split($text, '')"} {
		if _, err := answer(query, env); !errors.Is(err, ErrMemory) {
			t.Errorf("%s: %v", query, err)
		}
	}
}
