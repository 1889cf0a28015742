package monitor

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
)

// Findings are what is doubtful about a valid model.
type Findings struct {
	DeadRules []string // that can never fire
	Warnings  []string
}

// Review looks for mistakes that validation allows. Any segment may turn out to
// have a sensor, so it counts them all.
func (m *Model) Review() (f Findings, err error) {
	e := sngraph.NewGraph().Edit()
	if err := cmp.Or(m.Validate(), redeclare(e, Network{}, m.Network)); err != nil {
		return f, err
	}
	g := e.Graph()
	warn := func(format string, args ...any) { f.Warnings = append(f.Warnings, fmt.Sprintf(format, args...)) }
	var ids []string
	for n, node := range g.Nodes() {
		ids = append(ids, node.ID)
		if len(g.Adjacency(sngraph.Both).Of(n)) == 0 && g.NodeCount() > 1 {
			warn("%s is disconnected: no link enters or leaves it", node.ID)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(m.Variables)) {
		if m.Variables[name].Hold == 0 {
			warn("the variable %s has no hold, so a dead sensor keeps its last category for ever", name)
		}
	}
	for _, rule := range m.Rules {
		categories, _ := m.Variables[rule.Variable].Order() // validated above
		if err := rule.CannotFire(g, categories, func(sngraph.NodeID) bool { return true }); err != nil && len(m.Variables) > 0 {
			f.DeadRules = append(f.DeadRules, fmt.Sprintf("the rule %s can never fire: %v", rule.Name, err))
		}
		for _, id := range rule.Segments {
			if !slices.Contains(ids, id) {
				warn("the rule %s lists %q, which is not a segment%s", rule.Name, id, suggest.Hint(id, ids))
			}
		}
		if rank := slices.Index(categories, fmt.Sprint(rule.Value)); cmp.Or(rule.Op, "=") == "=" && 0 < rank && rank < len(categories)-1 {
			advice := `op: ">="`
			if normal := m.Variables[rule.Variable].Normal; normal == "" && !strings.EqualFold(categories[0], "normal") {
				advice += `, or, if low values are the bad ones, op: "<=" and the variable's normal category`
			} else if rank < slices.Index(categories, normal) {
				advice = `op: "<="`
			}
			warn("the rule %s looks for exactly %v, so it misses a sensor that goes straight past that: you may want %s", rule.Name, rule.Value, advice)
		}
		for _, severity := range severitiesOf(rule) {
			opening := &Event{Type: string(flowpaths.IncidentOpened), Rule: rule.Name, Severity: severity}
			if slices.ContainsFunc(m.Routes, func(r Route) bool { return r.Wants(opening) }) {
				continue
			}
			if len(m.Routes) == 0 || len(rule.SeverityFrom) == 0 {
				warn("no receiver is told when the rule %s fires", rule.Name)
				break
			}
			warn("no receiver is told when the rule %s fires as %s", rule.Name, severity)
		}
	}
	for _, route := range m.Routes {
		for _, id := range route.Segments {
			if !slices.Contains(ids, id) {
				warn("the receiver %s lists %q, which is not a segment%s", route.Receiver, id, suggest.Hint(id, ids))
			}
		}
		if len(ids) > 0 && !slices.ContainsFunc(ids, func(id string) bool { return route.covers(g, id) }) {
			warn("the receiver %s is told nothing, since no segment is in its part of the network", route.Receiver)
		}
	}
	return f, nil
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
