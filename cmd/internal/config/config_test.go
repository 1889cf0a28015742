package config

import (
	"encoding/json"
	"os"
	"slices"
	"strings"
	"testing"
	_ "time/tzdata"

	"github.com/cockroachdb/datadriven"

	"github.com/sn-tgraph/sntgraph/api"
)

// TestScripts loads each configuration in testdata, with any files that follow it after "-- NAME".
func TestScripts(t *testing.T) {
	t.Setenv("BOUND", "7")
	t.Setenv("ODD", "a: [b")
	t.Setenv("PRIVATE", "from-the-environment")
	run := func(t *testing.T, d *datadriven.TestData) string {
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
		if err == nil && d.Cmd == "draft" {
			return strings.ReplaceAll(draftOf(t, d, c), dir, "")
		}
		if err != nil {
			return strings.ReplaceAll(err.Error(), dir, "")
		}
		model, _ := json.Marshal(c.Model)
		return strings.ReplaceAll(strings.Join(append(c.Warnings, string(model)), "\n"), dir, "")
	}
	datadriven.RunTest(t, "testdata/load", run)
	datadriven.RunTest(t, "testdata/console", run)
}

// draftOf proposes the first rule with the arguments name, hops, usual (the last of the usual bounds) and own (that of the sensor a).
func draftOf(t *testing.T, d *datadriven.TestData, c *Config) string {
	p := api.Proposal{Rule: c.Model.Rules[0]}
	d.MaybeScanArgs(t, "name", &p.Rule.Name)
	d.MaybeScanArgs(t, "hops", &p.Rule.MinHops)
	v := c.Model.Variables[p.Rule.Variable]
	if d.HasArg("usual") {
		d.ScanArgs(t, "usual", &v.Bounds[len(v.Bounds)-1])
		p.Variable = &v
	}
	if d.HasArg("own") {
		scale := v.ScaleOf("a", "a")
		scale.Bounds = slices.Clone(scale.Bounds)
		d.ScanArgs(t, "own", &scale.Bounds[len(scale.Bounds)-1])
		v.Sensors["a"], p.Variable = scale, &v
	}
	text, err := c.Draft(p)
	if err != nil {
		return err.Error()
	}
	return string(text)
}
