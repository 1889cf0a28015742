package configlint_test

import (
	"strings"
	"testing"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/internal/configlint"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// sound has two linked segments, a rule for both and a receiver of everything.
func sound(t *testing.T) configlint.Config {
	e := sngraph.NewGraph().Edit()
	for _, id := range []string{"weir", "mill"} {
		if err := e.AddObjects([]sngraph.ObjectRow{{ID: id, Label: sngraph.SegmentLabel, During: allen.Always()}}); err != nil {
			t.Fatal(err)
		}
	}
	if err := e.AddEdges([]sngraph.EdgeRow{{From: "weir", To: "mill", Type: sngraph.FlowsTo, During: allen.Always()}}); err != nil {
		t.Fatal(err)
	}
	level := sensors.Scale{Categories: []string{"Normal", "High", "Severe"}, Bounds: []float64{100, 200}, Hold: allen.Hour}
	motif := flowpaths.Motif{Kind: flowpaths.Flow, Variable: "level", Op: ">=", Value: "High"}
	return configlint.Config{
		Network:   e.Graph(),
		Variables: map[string]sensors.Variable{"level": {Scale: level}},
		Rules:     []flowpaths.Rule{{Name: "wave", MinHops: 1, Motif: motif}},
		Receivers: []configlint.Receiver{{
			Name:         "pager",
			Covers:       func(string) bool { return true },
			WantsOpening: func(string, flowpaths.Severity) bool { return true },
		}},
	}
}

func TestEachMistakeGivesOneFinding(t *testing.T) {
	if found := configlint.Check(sound(t)); len(found.DeadRules)+len(found.Warnings) > 0 {
		t.Fatalf("a sound configuration has %v", found)
	}
	for want, spoil := range map[string]func(*configlint.Config){
		"the rule wave can never fire":         func(c *configlint.Config) { c.Rules[0].MinHops = 2 },
		"the rule wave looks for exactly High": func(c *configlint.Config) { c.Rules[0].Op = "" },
		"no receiver is told when the rule":    func(c *configlint.Config) { c.Receivers = nil },
		`the receiver pager lists "wier"`:      func(c *configlint.Config) { c.Receivers[0].Segments = []string{"wier"} },
		"the receiver pager is told nothing":   func(c *configlint.Config) { c.Receivers[0].Covers = func(string) bool { return false } },
		"the variable level has no hold": func(c *configlint.Config) {
			level := c.Variables["level"]
			level.Hold = 0
			c.Variables["level"] = level
		},
		"no receiver is told when the rule wave fires as critical": func(c *configlint.Config) {
			c.Rules[0].SeverityFrom = map[string]flowpaths.Severity{"Severe": flowpaths.Critical}
			c.Receivers[0].WantsOpening = func(_ string, s flowpaths.Severity) bool { return s == flowpaths.Warning }
		},
	} {
		config := sound(t)
		spoil(&config)
		found := configlint.Check(config)
		if all := append(found.DeadRules, found.Warnings...); len(all) != 1 || !strings.HasPrefix(all[0], want) {
			t.Errorf("want %q, got %q", want, all)
		}
	}
}
