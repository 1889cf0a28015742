// Package configlint looks for the mistakes that a valid configuration can still have,
// such as a rule that can never fire or that no receiver is told of.
package configlint

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
)

// Config is a configuration that has passed validation.
type Config struct {
	Network   *sngraph.Graph
	Variables map[string]sensors.Variable
	Rules     []flowpaths.Rule
	Receivers []Receiver
}

// Receiver is what a receiver has asked for.
type Receiver struct {
	Name     string
	Segments []string // that it lists
	// Covers reports whether a segment is in its part of the network.
	Covers func(segment string) bool
	// WantsOpening reports whether it is told when a rule fires with a severity.
	WantsOpening func(rule string, severity flowpaths.Severity) bool
}

// Findings are what is doubtful about a configuration.
type Findings struct {
	DeadRules []string // that can never fire
	Warnings  []string
}

type linter struct {
	Config
	Findings
	segments []string // their ids
}

// Check returns the findings. Any segment may turn out to have a sensor, so it counts them all.
func Check(config Config) Findings {
	l := linter{Config: config}
	for n, node := range l.Network.Nodes() {
		l.segments = append(l.segments, node.ID)
		if len(l.Network.Adjacency(sngraph.Both).Of(n)) == 0 && l.Network.NodeCount() > 1 {
			l.warn("%s is disconnected: no link enters or leaves it", node.ID)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(l.Variables)) {
		if l.Variables[name].Hold == 0 {
			l.warn("the variable %s has no hold, so a dead sensor keeps its last category for ever", name)
		}
	}
	for _, rule := range l.Rules {
		l.checkRule(rule)
		l.checkSomeoneIsTold(rule)
	}
	for _, receiver := range l.Receivers {
		l.checkSegments("the receiver "+receiver.Name, receiver.Segments)
		if len(l.segments) > 0 && !slices.ContainsFunc(l.segments, receiver.Covers) {
			l.warn("the receiver %s is told nothing, since no segment is in its part of the network", receiver.Name)
		}
	}
	return l.Findings
}

func (l *linter) warn(format string, args ...any) {
	l.Warnings = append(l.Warnings, fmt.Sprintf(format, args...))
}

func (l *linter) checkSegments(owner string, listed []string) {
	for _, id := range listed {
		if !slices.Contains(l.segments, id) {
			l.warn("%s lists %q, which is not a segment%s", owner, id, suggest.Hint(id, l.segments))
		}
	}
}

func (l *linter) checkRule(rule flowpaths.Rule) {
	categories, _ := l.Variables[rule.Variable].Order() // it is valid
	if err := rule.CannotFire(l.Network, categories, func(sngraph.NodeID) bool { return true }); err != nil && len(l.Variables) > 0 {
		l.DeadRules = append(l.DeadRules, fmt.Sprintf("the rule %s can never fire: %v", rule.Name, err))
	}
	l.checkSegments("the rule "+rule.Name, rule.Segments)
	if rank := slices.Index(categories, fmt.Sprint(rule.Value)); cmp.Or(rule.Op, "=") == "=" && 0 < rank && rank < len(categories)-1 {
		advice := `op: ">="`
		if normal := l.Variables[rule.Variable].Normal; normal == "" && !strings.EqualFold(categories[0], "normal") {
			advice += `, or, if low values are the bad ones, op: "<=" and the variable's normal category`
		} else if rank < slices.Index(categories, normal) {
			advice = `op: "<="`
		}
		l.warn("the rule %s looks for exactly %v, so it misses a sensor that goes straight past that: you may want %s", rule.Name, rule.Value, advice)
	}
}

func (l *linter) checkSomeoneIsTold(rule flowpaths.Rule) {
	for _, severity := range severitiesOf(rule) {
		if slices.ContainsFunc(l.Receivers, func(r Receiver) bool { return r.WantsOpening(rule.Name, severity) }) {
			continue
		}
		if len(l.Receivers) == 0 || len(rule.SeverityFrom) == 0 {
			l.warn("no receiver is told when the rule %s fires", rule.Name)
			return
		}
		l.warn("no receiver is told when the rule %s fires as %s", rule.Name, severity)
	}
}

// severitiesOf returns those that a rule's incidents can have.
func severitiesOf(rule flowpaths.Rule) []flowpaths.Severity {
	severities := slices.Collect(maps.Values(rule.SeverityFrom))
	if _, listed := rule.SeverityFrom[fmt.Sprint(rule.Value)]; !listed {
		severities = append(severities, cmp.Or(rule.Severity, flowpaths.Warning))
	}
	slices.Sort(severities)
	return slices.Compact(severities)
}
