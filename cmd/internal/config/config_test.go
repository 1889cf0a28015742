package config

import (
	"encoding/json"
	"os"
	"strings"
	"testing"
	_ "time/tzdata"

	"github.com/cockroachdb/datadriven"
)

// TestScripts loads each configuration in testdata, with any files that follow it after "-- NAME".
func TestScripts(t *testing.T) {
	t.Setenv("BOUND", "7")
	t.Setenv("ODD", "a: [b")
	datadriven.RunTest(t, "testdata/load", func(t *testing.T, d *datadriven.TestData) string {
		dir := t.TempDir() + string(os.PathSeparator)
		for i, part := range strings.Split(d.Input, "\n-- ") {
			name, text := "c.yaml", part
			if i > 0 {
				name, text, _ = strings.Cut(part, "\n")
			}
			if err := os.WriteFile(dir+name, []byte(text+"\n"), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		c, err := Load(dir + "c.yaml")
		if err == nil && d.Cmd == "serve" {
			_, err = c.Receivers(nil)
		}
		if err == nil && d.Cmd == "cluster" {
			if err = c.CheckCluster(); err == nil {
				return "ok"
			}
		}
		if err != nil {
			return strings.ReplaceAll(err.Error(), dir, "")
		}
		model, _ := json.Marshal(c.Model)
		return strings.ReplaceAll(strings.Join(append(c.Warnings, string(model)), "\n"), dir, "")
	})
}
