package sngraph

import (
	"cmp"
	"fmt"
	"iter"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
)

// AddObjects states that Objects exist, adding to the lifespans and attributes
// of those that already do. The rows may come in any order.
func (e *Editor) AddObjects(rows []ObjectRow) error {
	owners := make([]int32, len(rows))
	for i, row := range rows {
		if row.ID == "" || row.Label == "" || row.During.Empty() {
			return violation(WellFormed, row.Line, "an Object needs an id, a label, and a start before its end")
		}
		n, node := e.nodeWithID(row.ID)
		if len(node.Lifespan) == 0 {
			node.Label, node.Lifespan = row.Label, allen.Set{row.During}
		} else if node.Label != row.Label {
			return violation(UniqueID, row.Line, "%q is already a %s and cannot also be a %s", row.ID, node.Label, row.Label)
		}
		owners[i] = int32(n)
	}
	var facts statements
	for owner, group := range groups(owners) {
		n := NodeID(owner)
		facts.reset()
		for _, i := range group {
			if err := facts.add(rows[i].During, rows[i].Attributes, rows[i].Line); err != nil {
				return err
			}
		}
		node := e.node(n)
		node.Lifespan = facts.extend(node.Lifespan)
		for stated := range facts.byName() {
			if err := e.checkWritable(stated[0].Name, stated[0].line); err != nil {
				return err
			}
			if err := merge(e.timeline(n, stated[0].Name), stated); err != nil {
				err.Detail = node.ID + " " + err.Detail
				return err
			}
		}
	}
	return nil
}

type edgeKey struct {
	from, to NodeID
	typ, id  string
}

// AddEdges states that edges exist, adding to the lifespans and properties of
// those that already do. The rows may come in any order.
func (e *Editor) AddEdges(rows []EdgeRow) error {
	if len(rows) == 0 {
		return nil
	}
	g := e.Graph()
	owners, err := g.numberEdges(rows)
	if err != nil {
		return err
	}
	var facts statements
	var both allen.Set
	for id, group := range groups(owners) {
		edge, first := e.edge(EdgeID(id)), &rows[group[0]]
		edge.From, edge.To, edge.Type, edge.ID = g.nodes.byID[first.From], g.nodes.byID[first.To], first.Type, first.ID
		both = g.Node(edge.From).Lifespan.AppendIntersect(both[:0], g.Node(edge.To).Lifespan)
		facts.reset()
		for _, i := range group {
			row := &rows[i]
			lifespan := row.fit(both)
			if len(lifespan) == 0 {
				return violation(EdgeWithinNodes, row.Line, "%s is stated for %s, but its ends exist together only in: %s", g.describe(edge.Edge), row.During, both)
			}
			for _, during := range lifespan {
				if err := facts.add(during, row.Properties, row.Line); err != nil {
					return err
				}
			}
		}
		edge.Lifespan = facts.extend(edge.Lifespan)
		for stated := range facts.byName() {
			if err := merge(edge.history(stated[0].Name), stated); err != nil {
				err.Detail = g.describe(edge.Edge) + " " + err.Detail + " (edges with different ids stay apart)"
				return err
			}
		}
	}
	return nil
}

// fit returns the lifespan that a row states, or nothing if it would not lie
// in the time when both its nodes exist.
func (row *EdgeRow) fit(both allen.Set) allen.Set {
	during := row.During
	switch {
	case !row.FitStart && !row.FitEnd:
		if both.Covers(during) {
			return allen.Set{during}
		}
	case (row.FitStart || both.Contains(during.Start)) && (row.FitEnd || both.Contains(during.End-1)):
		return both.Clip(during)
	}
	return nil
}

// numberEdges returns the id of each row's edge, taking the next free ones for
// edges that are new.
func (g *Graph) numberEdges(rows []EdgeRow) ([]int32, error) {
	adjacency, next := g.Adjacency(Forward), EdgeID(g.EdgeCount())
	leaving := map[NodeID]map[edgeKey]EdgeID{}
	ids := make([]int32, len(rows))
	for i := range rows {
		row := &rows[i]
		if row.Type == "" || row.During.Empty() {
			return nil, violation(WellFormed, row.Line, "an edge needs a type, and a start before its end")
		}
		key := edgeKey{typ: row.Type, id: row.ID}
		var known bool
		if key.from, known = g.Lookup(row.From); !known {
			return nil, violation(EdgeWithinNodes, row.Line, "the edge starts at %.200q, which is not a node", row.From)
		}
		if key.to, known = g.Lookup(row.To); !known {
			return nil, violation(EdgeWithinNodes, row.Line, "the edge ends at %.200q, which is not a node", row.To)
		}
		siblings := leaving[key.from]
		if siblings == nil {
			siblings = map[edgeKey]EdgeID{}
			for _, arc := range adjacency.Of(key.from) {
				edge := g.Edge(arc.Edge)
				siblings[edgeKey{from: edge.From, to: edge.To, typ: edge.Type, id: edge.ID}] = arc.Edge
			}
			leaving[key.from] = siblings
		}
		id, known := siblings[key]
		if !known {
			id, siblings[key] = next, next
			next++
		}
		ids[i] = int32(id)
	}
	return ids, nil
}

// groups yields, for each distinct owner in order, the indexes at which it occurs.
func groups(owners []int32) iter.Seq2[int32, []int32] {
	return func(yield func(int32, []int32) bool) {
		sorted := make([]int64, len(owners))
		for i, owner := range owners {
			sorted[i] = int64(owner)<<32 | int64(i)
		}
		slices.Sort(sorted)
		var group []int32
		for i, pair := range sorted {
			group = append(group, int32(pair))
			if i+1 == len(sorted) || sorted[i+1]>>32 != pair>>32 {
				if !yield(int32(pair>>32), group) {
					return
				}
				group = group[:0]
			}
		}
	}
}

// statements gathers what rows say about one Object or edge.
type statements struct {
	intervals []allen.Interval
	values    []statement
}

type statement struct {
	Property
	during allen.Interval
	line   int
}

func (s *statements) reset() { s.intervals, s.values = s.intervals[:0], s.values[:0] }

func (s *statements) add(during allen.Interval, properties []Property, line int) error {
	s.intervals = append(s.intervals, during)
	for _, p := range properties {
		if err := checkProperty(p, line); err != nil {
			return err
		}
		s.values = append(s.values, statement{Property: p, during: during, line: line})
	}
	return nil
}

func (s *statements) extend(lifespan allen.Set) allen.Set {
	s.intervals = append(s.intervals, lifespan...)
	return allen.NewSet(s.intervals...)
}

func (s *statements) byName() iter.Seq[[]statement] {
	return func(yield func([]statement) bool) {
		slices.SortFunc(s.values, func(a, b statement) int { return cmp.Compare(a.Name, b.Name) })
		for rest := s.values; len(rest) > 0; {
			n := 1
			for n < len(rest) && rest[n].Name == rest[0].Name {
				n++
			}
			if !yield(rest[:n:n]) {
				return
			}
			rest = rest[n:]
		}
	}
}

// merge adds statements about one attribute to its timeline.
func merge(t *Timeline, stated []statement) *Violation {
	for s := range t.All() {
		stated = append(stated, statement{Property: Property{Name: stated[0].Name, Value: s.Value}, during: s.Interval, line: 0})
	}
	slices.SortFunc(stated, func(a, b statement) int { return cmp.Compare(a.during.Start, b.during.Start) })
	*t = Timeline{}
	var longest statement // of those so far, the one that ends last
	for i, s := range stated {
		span := Span{Interval: s.during, Value: s.Value}
		if i > 0 && s.during.Start < longest.during.End {
			if s.Value != longest.Value {
				detail := fmt.Sprintf("has two values of %s, %v and %v, during %s", s.Name, longest.Value, s.Value, s.during.Intersect(longest.during))
				return &Violation{Constraint: ValuesDisjoint, Detail: detail, Line: max(s.line, longest.line)}
			}
			span.Start = longest.during.End
		}
		t.push(span)
		if !span.Empty() {
			longest = s
		}
	}
	return nil
}
