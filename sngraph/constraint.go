package sngraph

import (
	"fmt"
	"math"

	"github.com/sn-tgraph/sntgraph/allen"
)

// Constraint names a rule of the model. The numbers are those of Definition 6
// in the T-GQL paper; its other rules hold by the way a graph is stored.
type Constraint string

// The constraints that a write can break.
const (
	UniqueID          Constraint = "unique-id (1)"
	CoalescedEdges    Constraint = "coalesced-edges (5)"
	EdgeWithinNodes   Constraint = "edge-within-nodes (11)"
	ValueWithinOwner  Constraint = "value-within-owner (12, 13)"
	ValuesDisjoint    Constraint = "values-disjoint (14)"
	WellFormed        Constraint = "well-formed"
	DerivedIsReadOnly Constraint = "derived-is-read-only"
)

// Violation is the error for a write that would break a constraint.
type Violation struct {
	Constraint Constraint
	Detail     string
	Line       int // of the row at fault, if it has one
}

func (v *Violation) Error() string {
	return fmt.Sprintf("%s: this breaks the constraint %s", v.Detail, v.Constraint)
}

func violation(constraint Constraint, line int, format string, args ...any) error {
	return &Violation{Constraint: constraint, Detail: fmt.Sprintf(format, args...), Line: line}
}

func checkProperty(p Property, line int) error {
	if p.Name == "" {
		return violation(WellFormed, line, "an attribute has no name")
	}
	switch v := p.Value.(type) {
	case string, bool:
		return nil
	case float64:
		if !math.IsNaN(v) && !math.IsInf(v, 0) {
			return nil
		}
	}
	return violation(WellFormed, line, "%s is %v, which is not text, a finite number or a truth value", p.Name, p.Value)
}

// Check verifies every constraint from scratch. An [Editor] keeps them, so a
// failure means damage.
func (g *Graph) Check() error {
	for n, node := range g.Nodes() {
		if found, _ := g.Lookup(node.ID); found != n {
			return violation(UniqueID, 0, "two Objects have the id %q", node.ID)
		}
	}
	for name, c := range g.columns {
		for n := range c.timelines.Len() {
			node := g.Node(NodeID(n))
			if err := checkTimeline(c.timelines.Get(n), node.Lifespan); err != nil {
				return fmt.Errorf("%s of %q: %w", name, node.ID, err)
			}
		}
	}
	seen := map[edgeKey]bool{}
	for e, edge := range g.Edges() {
		key := edgeKey{from: edge.From, to: edge.To, typ: edge.Type, id: edge.ID}
		if seen[key] {
			return violation(CoalescedEdges, 0, "%s is stored twice", g.describe(edge))
		}
		seen[key] = true
		if len(edge.Lifespan.Subtract(g.coexistence(edge.From, edge.To))) > 0 {
			return violation(EdgeWithinNodes, 0, "%s outlasts one of its ends", g.describe(edge))
		}
		for _, history := range g.Properties(e) {
			if err := checkTimeline(history.Timeline, edge.Lifespan); err != nil {
				return fmt.Errorf("%s of %s: %w", history.Name, g.describe(edge), err)
			}
		}
	}
	return nil
}

func checkTimeline(t Timeline, lifespan allen.Set) error {
	previous := Span{Interval: allen.Interval{End: allen.Beginning}}
	for i := range t.Len() {
		s := t.Span(i)
		if s.Empty() || s.Start < previous.End || (s.Start == previous.End && s.Value == previous.Value) {
			return violation(ValuesDisjoint, 0, "the span %s is out of order or not coalesced", s.Interval)
		}
		if !lifespan.Covers(s.Interval) {
			return violation(ValueWithinOwner, 0, "the span %s lies outside the lifespan", s.Interval)
		}
		previous = s
	}
	return nil
}

func (g *Graph) coexistence(a, b NodeID) allen.Set {
	return g.Node(a).Lifespan.Intersect(g.Node(b).Lifespan)
}

func (g *Graph) describe(e Edge) string {
	return fmt.Sprintf("the %s edge from %q to %q", e.Type, g.Node(e.From).ID, g.Node(e.To).ID)
}
