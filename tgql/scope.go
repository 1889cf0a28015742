package tgql

import (
	"maps"
	"slices"

	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

type variableKind string

const (
	nodeVariable  variableKind = "a node"
	edgeVariable  variableKind = "an edge"
	trailVariable variableKind = "a list of edges"
	pathVariable  variableKind = "a path"
	valueVariable variableKind = "a Value" // v.Name
	itemVariable  variableKind = "an item of a list"
)

// variable is a name, or an anonymous part of a pattern, with its current value.
type variable struct {
	name  string // for an anonymous one, what EXPLAIN calls it
	kind  variableKind
	value any

	// A valueVariable is one Value of an attribute of its owner. Unless it is
	// selected, some Value must fit, and rows do not multiply.
	owner      *variable
	attribute  string
	selected   bool
	nullTested bool
	lapses     func() bool // if set, says whether null is also one of its Values
}

func (v *variable) node() sngraph.NodeID { return bare(v.value).(sngraph.NodeID) }

// kept returns the value in a form that outlasts the row. Most paths that are only
// counted or tested are never asked for, and so cost no memory.
func (v *variable) kept() any {
	if p, isPath := v.value.(*path); isPath && p.lent {
		v.value = p.owned()
	}
	return v.value
}

type valueKey struct {
	owner     *variable
	attribute string
}

// scope holds the names of one MATCH, or of one comprehension.
type scope struct {
	x      *execution
	outer  *scope
	match  *match // that binds the Values first mentioned here
	byName map[string]*variable

	// While SELECT and ORDER BY are compiled, projection is set.
	projection *projection
}

func (s *scope) inner(m *match) *scope {
	return &scope{x: s.x, outer: s, match: m, byName: map[string]*variable{}}
}

func (s *scope) lookup(name string) *variable {
	for ; s != nil; s = s.outer {
		if v := s.byName[name]; v != nil {
			return v
		}
	}
	return nil
}

func (s *scope) mustLookup(name *syntax.Variable) *variable {
	v := s.lookup(name.Text)
	if v == nil {
		var known []string
		for in := s; in != nil; in = in.outer {
			known = append(known, slices.Sorted(maps.Keys(in.byName))...)
		}
		s.x.fail(name, "%s is not a variable of this query%s", name.Text, suggest.Hint(name.Text, known))
	}
	return v
}

// declare returns the variable of a name in a pattern, which is new unless a
// node or an edge is mentioned again.
func (s *scope) declare(name syntax.Name, kind variableKind, fallback string) *variable {
	if name.Text == "" {
		return s.match.add(&variable{name: fallback, kind: kind})
	}
	v := s.lookup(name.Text)
	switch {
	case v == nil:
		v = s.match.add(&variable{name: name.Text, kind: kind})
		s.byName[name.Text], s.match.named = v, append(s.match.named, v)
	case v.kind != kind || kind != nodeVariable && kind != edgeVariable:
		s.x.fail(name, "%s is already %s", name.Text, v.kind)
	}
	return v
}

// valueOf returns the one Value that owner.attribute stands for throughout the query.
func (s *scope) valueOf(owner *variable, attribute syntax.Name) *variable {
	key, selected := valueKey{owner, attribute.Text}, s.enclosingProjection() != nil
	for in := s; in != nil; in = in.outer {
		if v := in.match.values[key]; v != nil {
			v.selected = v.selected || selected
			return v
		}
	}
	if owner.kind == nodeVariable {
		s.x.known("attribute", s.x.g.AttributeNames(), attribute)
	} else {
		s.x.known("edge property", s.x.g.PropertyNames(), attribute)
	}
	v := &variable{name: owner.name + "." + attribute.Text, kind: valueVariable, owner: owner, attribute: attribute.Text, selected: selected}
	s.match.values[key] = v
	return s.match.add(v)
}

// enclosingProjection looks out through comprehensions, but not out of a pattern.
func (s *scope) enclosingProjection() *projection {
	for in := s; in != nil && in.match == s.match; in = in.outer {
		if in.projection != nil {
			return in.projection
		}
	}
	return nil
}
