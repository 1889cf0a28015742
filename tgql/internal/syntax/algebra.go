package syntax

import (
	"slices"
	"strings"
)

// GraphMatch is the argument of a graph operator that takes a pattern:
// MATCH ... [WHERE ...] [OVER ...] [BY ...] [HAVING ...] [HIGHEST ... | LOWEST ...]
// [KEEP ...] [SET ...] [CREATE ...].
type GraphMatch struct {
	Span
	Match
	Over   Expr
	By     []Expr
	Having Expr
	Rank   Expr // of HIGHEST or LOWEST
	Lowest bool
	Keep   []GraphSetting // with no values
	Set    []GraphSetting
	Create *Pattern
}

// GraphSetting is Owner.Key = Value.
type GraphSetting struct {
	Owner Name
	Entry
}

var patternOperators = []string{"subgraph", "map", "aggregate", "iterate", "createnodes", "createedges"}

// argumentOf returns the reader of a function's arguments.
func (p *parser) argumentOf(function Name) func() Expr {
	return func() Expr {
		if p.is("MATCH") && slices.Contains(patternOperators, strings.ToLower(function.Text)) {
			return p.nested(p.graphMatch)
		}
		return p.expression()
	}
}

func (p *parser) graphMatch() Expr {
	from := p.advance().From
	m := &GraphMatch{Match: p.match()}
	if p.accept("OVER") {
		m.Over = p.expression()
	}
	if p.accept("BY") {
		m.By = separated(p, ",", p.expression)
	}
	if p.accept("HAVING") {
		m.Having = p.expression()
	}
	m.Lowest = p.accept("LOWEST")
	if m.Lowest || p.accept("HIGHEST") {
		m.Rank = p.expression()
	}
	if p.accept("KEEP") {
		m.Keep = separated(p, ",", p.graphTarget)
	}
	if p.accept("SET") {
		m.Set = []GraphSetting{p.graphSetting()}
		for !p.is(",", "{") && p.accept(",") { // a map is the operator's options
			m.Set = append(m.Set, p.graphSetting())
		}
	}
	if p.accept("CREATE") {
		m.Create = p.pattern()
	}
	m.Span = p.since(from)
	return m
}

func (p *parser) graphSetting() GraphSetting {
	setting := p.graphTarget()
	p.expect("=")
	setting.Value = p.expression()
	return setting
}

func (p *parser) graphTarget() (setting GraphSetting) {
	setting.Owner = p.name("a node or an edge of the pattern")
	p.expect(".")
	setting.Key = p.name("the name of an attribute")
	return setting
}
