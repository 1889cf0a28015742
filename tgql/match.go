package tgql

import (
	"slices"
	"strconv"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths/traversal"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

// match is a checked MATCH with its WHERE: what must be found, in no order yet.
type match struct {
	variables []*variable // that it binds
	named     []*variable // of those, the ones that SELECT * shows
	mentioned []*variable // the nodes, edges and paths of its patterns, its own or not
	values    map[valueKey]*variable
	labels    map[*variable][][]string

	hops        []*hop
	searches    []*search
	derivations []*derivation
	conditions  []*condition

	optional bool
	released []*variable // Values that it selected, but whose rows a WITH has merged
}

// condition is one of the things that WHERE joins with AND.
type condition struct {
	expression
	at syntax.Expr
	// If it reads "subject = key" or "subject IN key", an index may serve it.
	equalities []equality
	inherited  bool // it repeats tests of an earlier clause
}

type equality struct {
	subject, key expression
	many         bool
}

// derivation binds a variable from others: a plain pattern's path, or a list's items.
type derivation struct {
	target *variable
	values expression // a list, or the readingsQuery of a stream
	text   string     // for EXPLAIN
}

func newMatch() *match {
	return &match{values: map[valueKey]*variable{}, labels: map[*variable][][]string{}}
}

func (m *match) add(v *variable) *variable {
	m.variables = append(m.variables, v)
	return v
}

// foreign returns the variables of outer queries that the match uses.
func (m *match) foreign() []*variable {
	used := slices.Clone(m.mentioned)
	for _, c := range m.conditions {
		used = union(used, c.needs)
	}
	for _, d := range m.derivations {
		used = union(used, d.values.needs)
	}
	for _, v := range m.variables {
		if v.owner != nil {
			used = union(used, []*variable{v.owner})
		}
	}
	return without(used, m.variables)
}

// addParts declares the variables of MATCH. It returns the work that must wait
// until SELECT has said which Values are selected.
func (s *scope) addParts(parts []syntax.Part, showPaths bool) (addProperties func()) {
	var later []func()
	for _, part := range parts {
		switch {
		case part.Pattern != nil:
			s.addPattern(part, showPaths, &later)
		case part.Call != nil:
			s.addSearch(part, showPaths, &later)
		}
	}
	for _, part := range parts {
		if part.List != nil {
			s.addListing(part)
		}
	}
	return func() {
		for _, add := range later {
			add()
		}
	}
}

// addListing declares the x of "x IN list".
func (s *scope) addListing(part syntax.Part) {
	s.listing = true
	list, isStream := s.streamed(part.List)
	if !isStream {
		list = s.compile(part.List)
	}
	s.listing = false
	for _, v := range list.needs {
		v.selected = true // its items make rows
	}
	d := &derivation{target: s.declare(part.Name, itemVariable, ""), values: list, text: "Take each " + part.Name.Text + " in " + s.x.source(part.List)}
	if isStream {
		d.target.stream = new(stream)
	} else {
		d.values = combine(func() any { return s.x.list(part.List, list.eval()) }, list)
	}
	s.match.derivations = append(s.match.derivations, d)
}

func (s *scope) addMatch(m syntax.Match) {
	s.addParts(m.Parts, false)()
	s.addCondition(m.Condition)
}

func (s *scope) mention(name syntax.Name, kind variableKind, fallback string) *variable {
	v := s.declare(name, kind, fallback)
	s.match.mentioned = union(s.match.mentioned, []*variable{v})
	return v
}

func (s *scope) addNode(node syntax.NodePattern, later *[]func()) *variable {
	v := s.mention(node.Name, nodeVariable, s.x.source(node))
	for _, alternatives := range node.Labels {
		s.match.labels[v] = append(s.match.labels[v], s.x.known("label", s.x.g.Labels(), alternatives...))
	}
	s.addProperties(v, node.Properties, later)
	return v
}

// addProperties treats (v {key: value}) as WHERE v.key = value.
func (s *scope) addProperties(v *variable, properties []syntax.Entry, later *[]func()) {
	for _, entry := range properties {
		*later = append(*later, func() {
			span := syntax.Span{From: entry.Key.From, To: entry.Value.Where().To}
			at := &syntax.Operation{Span: span, Operator: syntax.Name{Span: span, Text: "="}}
			subject, key, equal := s.property(at, v.expression(), entry.Key), s.compile(entry.Value), s.x.binary(at, "=")
			s.checkComparison(at, subject, key)
			test := combine(func() any {
				a, b := subject.eval(), key.eval()
				return a != nil && b != nil && equal(a, b) == true
			}, subject, key)
			s.match.conditions = append(s.match.conditions, &condition{expression: test, at: at, equalities: []equality{{subject: subject, key: key}}})
		})
	}
}

func (s *scope) addCondition(e syntax.Expr) {
	if e == nil {
		return
	}
	operation, isOperation := e.(*syntax.Operation)
	if isOperation && operation.Operator.Text == "and" {
		s.addCondition(operation.Left)
		s.addCondition(operation.Right)
		return
	}
	c := &condition{expression: s.compile(e), at: e}
	if isOperation && !c.searches && (operation.Operator.Text == "=" || operation.Operator.Text == "in") {
		left, right := s.compile(operation.Left), s.compile(operation.Right)
		c.equalities = []equality{{subject: left, key: right, many: operation.Operator.Text == "in"}}
		if operation.Operator.Text == "=" {
			c.equalities = append(c.equalities, equality{subject: right, key: left})
		}
	}
	s.match.conditions = append(s.match.conditions, c)
}

// bounds returns the fewest and the most hops of an edge pattern.
func (s *scope) bounds(edge syntax.EdgePattern) (fewest, most int) {
	if !edge.Repeated {
		return 1, 1
	}
	fewest, most = s.count(edge.Min, 1), s.count(edge.Max, traversal.Unbounded)
	if fewest > most {
		s.x.fail(edge, "the length cannot be at least %d and at most %d", fewest, most)
	}
	return fewest, most
}

func (s *scope) addPattern(part syntax.Part, showPath bool, later *[]func()) {
	nodes := []*variable{s.addNode(part.Pattern.Nodes[0], later)}
	var edges []*variable
	for i, edge := range part.Pattern.Edges {
		h := &hop{from: nodes[i], direction: edge.Direction, types: s.x.known("edge type", s.x.g.EdgeTypes(), edge.Types...), text: s.x.source(edge)}
		h.fewest, h.most = s.bounds(edge)
		if edge.Repeated {
			h.edge = s.mention(edge.Name, trailVariable, h.text)
			for _, entry := range edge.Properties {
				h.required = append(h.required, sngraph.Property{Name: s.x.known("edge property", s.x.g.PropertyNames(), entry.Key)[0], Value: s.fixed(entry.Value)})
			}
		} else {
			h.edge = s.mention(edge.Name, edgeVariable, h.text)
			s.addProperties(h.edge, edge.Properties, later)
		}
		if slices.ContainsFunc(s.match.hops, func(other *hop) bool { return other.edge == h.edge }) {
			s.x.fail(edge, "one MATCH cannot use the edge %s twice", h.edge.name)
		}
		h.to = s.addNode(part.Pattern.Nodes[i+1], later)
		nodes, edges, s.match.hops = append(nodes, h.to), append(edges, h.edge), append(s.match.hops, h)
	}
	if part.Name.Text != "" || (showPath && len(edges) > 0) {
		target := s.declarePath(part.Name, showPath)
		values := expression{eval: func() any { return []any{s.x.plainPath(nodes[0].node(), edges)} }, needs: union(edges, nodes)}
		s.match.derivations = append(s.match.derivations, &derivation{target: target, values: values, text: "Assemble the path " + target.name})
	}
}

// declarePath gives a path that has no name a column of its own under SELECT *.
func (s *scope) declarePath(name syntax.Name, show bool) *variable {
	fallback := "path"
	for n := 2; slices.ContainsFunc(s.shown(), func(b binding) bool { return b.name == fallback }); n++ {
		fallback = "path" + strconv.Itoa(n)
	}
	v := s.declare(name, pathVariable, fallback)
	if name.Text == "" && show {
		s.match.named = append(s.match.named, v)
	}
	return v
}

// edgesOf returns what an edge pattern's variable is bound to.
func edgesOf(v *variable) []sngraph.EdgeID {
	if trail, isTrail := v.value.([]any); isTrail {
		return mapped(trail, func(e any) sngraph.EdgeID { return e.(sngraph.EdgeID) })
	}
	return []sngraph.EdgeID{v.value.(sngraph.EdgeID)}
}

func (x *execution) plainPath(start sngraph.NodeID, hops []*variable) *path {
	p := &path{nodes: []sngraph.NodeID{start}, interval: x.g.Node(start).Lifespan, timeless: true}
	for _, v := range hops {
		for _, e := range edgesOf(v) {
			edge := x.g.Edge(e)
			start = edge.From + edge.To - start // the other end
			p.nodes, p.edges, p.interval = append(p.nodes, start), append(p.edges, e), p.interval.Intersect(edge.Lifespan)
		}
	}
	return p
}

// exists compiles a pattern or a path function that stands as a condition.
func (s *scope) exists(part syntax.Part) expression {
	inner := s.inner(newMatch())
	inner.addMatch(syntax.Match{Parts: []syntax.Part{part}})
	inner.refuseNames(firstOf(part))
	rows := s.x.plan(inner.match, nil).rows
	nullable := slices.DeleteFunc(slices.Clone(inner.match.mentioned), func(v *variable) bool { return !v.nullable })
	found := func() any {
		if slices.ContainsFunc(nullable, isNull) {
			return nil
		}
		return !rows(stopAtOnce)
	}
	return expression{eval: found, needs: inner.match.foreign(), searches: true}
}

// refuseNames fails for a new name in a pattern that binds nothing, since it is
// most likely a misspelling of one that is bound.
func (s *scope) refuseNames(at syntax.Expr) {
	for _, v := range s.match.named {
		s.x.fail(at, "a pattern outside MATCH cannot introduce %s: leave it unnamed, or put it in MATCH", v.name)
	}
}

func isNull(v *variable) bool { return v.value == nil }

func stopAtOnce() bool { return false }

func firstOf(part syntax.Part) syntax.Expr {
	if part.Call != nil {
		return part.Call
	} else if part.List != nil {
		return part.List
	}
	return part.Pattern
}

// lifespans returns the lifespan of each thing that a variable is bound to.
func (x *execution) lifespans(v *variable) []allen.Set {
	switch value := v.value.(type) {
	case nil:
		return nil
	case *path:
		if value.timeless {
			return nil // its nodes and edges are variables too
		}
	}
	switch v.kind {
	case itemVariable:
		return nil
	case trailVariable:
		return mapped(edgesOf(v), x.g.EdgeLifespan)
	}
	return []allen.Set{x.intervals(nil, v.value)}
}
