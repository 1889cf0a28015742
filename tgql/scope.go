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
	// What an OPTIONAL MATCH binds may be null.
	nullable bool

	// A valueVariable is one Value of an attribute of its owner. Unless it is
	// selected, some Value must fit, and rows do not multiply.
	owner      *variable
	attribute  string
	selected   bool
	nullTested bool
	lapses     func() bool // if set, says whether null is also one of its Values

	stream *stream // if it is bound by "IN readings(...)"
	// finished, if set, is called when all the rows with its present value have been made.
	finished func() (more bool)
}

func (v *variable) node() sngraph.NodeID { return bare(v.value).(sngraph.NodeID) }

// kept returns the value in a form that outlasts the row. Most paths that are only
// counted or tested are never asked for, and so cost no memory.
func (v *variable) kept() any {
	if p, isPath := v.value.(*path); isPath && p.lent {
		v.value = p.owned()
	}
	if r, isRun := v.value.(*run); isRun {
		return readingFields(r.points[0])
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
	// While the list of "x IN list" is compiled, its Values make rows.
	listing bool

	// The rest is set on the scope of a clause of SELECT.
	section *section
	passed  []binding     // by the WITH before it
	aliases []syntax.Item // that its WHERE may use
}

// binding is a variable under the name that the query now has for it.
type binding struct {
	name     string
	variable *variable
}

// shown returns what * stands for.
func (s *scope) shown() []binding {
	if s == nil {
		return nil
	}
	named := mapped(s.match.named, func(v *variable) binding { return binding{name: v.name, variable: v} })
	return slices.Concat(s.outer.shown(), s.passed, named)
}

// alias compiles the selected item that a name in WHERE stands for.
func (s *scope) alias(name *syntax.Variable) (_ expression, found bool) {
	for in := s; in != nil; in = in.outer {
		aliases := in.aliases
		i := slices.IndexFunc(aliases, func(item syntax.Item) bool { return item.Alias == name.Text })
		if i < 0 {
			continue
		}
		if containsAggregate(aliases[i].Expr) {
			s.x.fail(name, "%s is an aggregate, which WHERE comes before: test it in HAVING", name.Text)
		}
		in.aliases = nil // an item cannot use another's name
		e := in.compile(aliases[i].Expr)
		in.aliases = aliases
		return e, true
	}
	return expression{}, false
}

func (x *execution) newScope() *scope {
	return &scope{x: x, match: newMatch(), byName: map[string]*variable{}}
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
	case v.kind == itemVariable && kind == nodeVariable && !slices.Contains(s.match.variables, v):
		return s.nodeFor(name, v)
	case v.kind != kind || (kind != nodeVariable && kind != edgeVariable):
		s.x.fail(name, "%s is already %s", name.Text, v.kind)
	}
	return v
}

// nodeFor returns a node of the pattern that must be the one which an item holds.
func (s *scope) nodeFor(name syntax.Name, item *variable) *variable {
	x, v := s.x, s.match.add(&variable{name: name.Text, kind: nodeVariable})
	id := combine(func() any {
		n, isNode := bare(item.value).(sngraph.NodeID)
		if isNode {
			return x.g.Node(n).ID
		}
		if item.value != nil {
			x.fail(name, "%s is %s, not a node", name.Text, kindOf(item.value))
		}
		return nil
	}, item.expression())
	same := combine(func() any { return id.eval() == x.g.Node(v.node()).ID }, id, v.expression())
	byID := equality{subject: expression{idOf: v}, key: id}
	s.match.conditions = append(s.match.conditions, &condition{expression: same, at: name, equalities: []equality{byID}})
	return v
}

// valueOf returns the one Value that owner.attribute stands for throughout the query.
func (s *scope) valueOf(owner *variable, attribute syntax.Name) *variable {
	key, selected := valueKey{owner: owner, attribute: attribute.Text}, s.listing || s.enclosingProjection() != nil
	clause, home := s.clause(), s.match
	if clause != nil && selected && s.match == clause.match {
		home = clause.section.binder(owner, clause)
	}
	earlier := false // whether the search has left the clause
	for in := s; in != nil; in = in.outer {
		v := in.match.values[key]
		// An OPTIONAL MATCH may have failed, so it settles nothing about what it did not bind.
		if v != nil && (!earlier || !in.match.optional || slices.Contains(in.match.variables, owner)) {
			if earlier && in.match.leavesOpen(v) && in.match != home {
				if !selected {
					home = clause.match
				}
				v = home.inherit(in.match, v)
			}
			v.selected = v.selected || selected
			return v
		}
		earlier = earlier || in == clause
	}
	if owner.kind == nodeVariable {
		s.x.known("attribute", s.x.g.AttributeNames(), attribute)
	} else {
		s.x.known("edge property", s.x.g.PropertyNames(), attribute)
	}
	v := &variable{name: owner.name + "." + attribute.Text, kind: valueVariable, owner: owner, attribute: attribute.Text, selected: selected}
	home.values[key] = v
	return home.add(v)
}

// clause returns the scope of the clause of SELECT that this one is in, if any.
func (s *scope) clause() *scope {
	for s != nil && s.section == nil {
		s = s.outer
	}
	return s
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
