package main

import (
	"fmt"
	"math"
	"os"
	"strings"
	"testing"
	"time"
)

func TestInitPassesOnTheSettingsOfTheNetwork(t *testing.T) {
	inExamples(t)
	gauges := strings.ReplaceAll(string(must(os.ReadFile("gis/gauges.csv"))), "id,name", "tag,name")
	ok(os.WriteFile("gauges.csv", []byte(strings.ReplaceAll(gauges, "Alder Mill", "M\xf8lle")), 0o600))
	_, table, status := sntgraph(t, "", "init", "--config", "gis/new.yaml", "--network", "gis/river.geojson", "--sensors", "gauges.csv",
		"--sensor-id", "tag", "--reverse", "--tolerance-m", "2.5", "--snap-warn-m", "200", "--encoding", "windows-1250", "river/readings.csv")
	if status != 0 {
		t.Fatal(table)
	}
	written := string(must(os.ReadFile("gis/new.yaml")))
	for _, setting := range []string{"geojson: river.geojson", "../gauges.csv", "sensor_id: tag", "reverse: true", "2.5", "snap_warn_m:", "encoding: windows-1250", "quay: {bounds"} {
		if !strings.Contains(written, setting) {
			t.Errorf("%s is not in:\n%s", setting, written)
		}
	}
	checked, _, _ := strings.Cut(succeed(t, "check", "gis/new.yaml"), "gis/new.yaml is valid")
	if !strings.Contains(checked, "quay") || !strings.Contains(table, checked) {
		t.Errorf("init found:\n%s\nbut check finds:\n%s", table, checked)
	}
}

// draftFor runs init on 100 days of hourly readings from a chain of eight sensors.
func draftFor(t *testing.T, variable string, value func(sensor, hour int) float64, flags ...string) (draft, notes string) {
	t.Helper()
	t.Chdir(t.TempDir())
	links, readings := []byte("from,to\n"), []byte("sensor,time,variable,value\n")
	for sensor := range 8 {
		if sensor > 0 {
			links = fmt.Appendf(links, "s%d,s%d\n", sensor-1, sensor)
		}
		for hour := range 2400 {
			at := time.Date(2024, 1, 1, hour, 0, 0, 0, time.UTC).Format(time.RFC3339)
			readings = fmt.Appendf(readings, "s%d,%s,%s,%.2f\n", sensor, at, variable, value(sensor, hour))
		}
	}
	ok(os.WriteFile("links.csv", links, 0o600))
	ok(os.WriteFile("readings.csv", readings, 0o600))
	_, notes, status := sntgraph(t, "", append([]string{"init", "--links", "links.csv", "readings.csv"}, flags...)...)
	if status != 0 {
		t.Fatal(notes)
	}
	succeed(t, "check")
	return string(must(os.ReadFile("sntgraph.yaml"))), notes
}

// wave rises to 1 and falls again once in 240 hours.
func wave(hour int) float64 { return math.Exp(-math.Pow(float64((hour+240)%240-120)/8, 2)) }

func expectAll(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in:\n%s", part, text)
		}
	}
}

func TestInitNoticesLowValuesAndQueues(t *testing.T) {
	queue := func(sensor, hour int) float64 { return 60 + float64(hour%2) - 50*wave(hour+sensor) }
	draft, notes := draftFor(t, "v", queue)
	expectAll(t, notes, "--high v")
	expectAll(t, draft, "bounds: [30.5, 45.8]", `op: "<="`, "direction: upstream", "finds 10 incidents", "min_hops: 1 ", "max_delay: 2h")

	draft, _ = draftFor(t, "v", func(sensor, hour int) float64 { return queue(sensor, hour) + float64(hour%37)/10 }, "--high", "v")
	expectAll(t, draft, `op: ">="`)

	draft, _ = draftFor(t, "volts", func(sensor, hour int) float64 { return 12 + float64(hour%2)/10 - wave(hour-sensor) })
	expectAll(t, draft, "(3 and 10)", "direction: downstream")
}

func TestInitAsksForMoreHopsThanLocalEventsGo(t *testing.T) {
	draft, _ := draftFor(t, "level", func(sensor, hour int) float64 {
		level := 100 + 200*wave(hour-sensor)
		if sensor < 2 && (hour-sensor)%240 == 20 {
			level = 400
		}
		return level
	})
	expectAll(t, draft, "20 with 1, 10 with 2", "min_hops: 2 ")
}

func TestInitSurvivesAChangeOfDatum(t *testing.T) {
	river := func(sensor, hour int) float64 { return 100 + 200*wave(hour-sensor) }
	draft, notes := draftFor(t, "level", func(sensor, hour int) float64 {
		switch {
		case sensor == 2 && hour == 1100: // a spike
			return 900
		case sensor == 2 && hour >= 1200:
			return river(sensor, hour) + 600
		}
		return river(sensor, hour)
	})
	if strings.Count(notes, "warning") != 1 {
		t.Error(notes)
	}
	expectAll(t, notes, "level at s2 jumps by 600 at 2024-02-20T00:00:00Z")
	expectAll(t, draft, `offset: 600, periods: [{from: "2024-02-20T00:00:00Z", offset: 0}]`, "finds 10 incidents")
}
