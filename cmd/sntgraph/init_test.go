package main

import (
	"os"
	"strings"
	"testing"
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
