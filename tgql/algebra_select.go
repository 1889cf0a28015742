package tgql

import (
	"iter"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/algebra"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

func init() {
	registerOperators(
		graphOperator{usage: "subgraph(graph, MATCH pattern [WHERE condition])", operands: 1, fewest: 2, most: 2, apply: (*graphCall).subgraph},
		graphOperator{usage: "map(graph, MATCH (n) [WHERE condition] [KEEP n.name, ...] [SET n.name = value, ...])", operands: 1, fewest: 2, most: 2, apply: (*graphCall).mapStates},
	)
	registerPath((*pathCall).spreading, "spreadPath")
}

func (c *graphCall) subgraph() (*sngraph.Graph, error) {
	c.pattern(func(keeps, sets, creates bool) bool { return !keeps && !sets && !creates })
	matches := c.chosenMatches()
	return algebra.Subgraph(c.ctx, c.x.g, func(yield func(algebra.Match) bool) {
		var m algebra.Match
		for m.During = range matches {
			m.Nodes, m.Edges = m.Nodes[:0], m.Edges[:0]
			for _, v := range c.match.mentioned {
				switch v.kind {
				case nodeVariable:
					m.Nodes = append(m.Nodes, v.node())
				case edgeVariable, trailVariable:
					m.Edges = append(m.Edges, edgesOf(v)...)
				default:
					p := v.kept().(*path)
					m.Nodes = append(m.Nodes, p.passed()...)
					if p.legs == nil {
						m.Edges = append(m.Edges, p.route()...)
					}
					for i, leg := range p.legs { // and not the other departures of its edge
						if !yield(algebra.Match{Edges: p.edges[i : i+1], During: leg.Intersect(m.During)}) {
							return
						}
					}
				}
			}
			if !yield(m) {
				return
			}
		}
	})
}

// target returns the one node or edge whose attributes some settings name.
func (c *graphCall) target(settings []syntax.GraphSetting) *variable {
	v := c.mustLookup(new(syntax.Variable(settings[0].Owner)))
	if v.kind != nodeVariable && v.kind != edgeVariable {
		c.x.fail(settings[0].Owner, "%s is %s, and only a node or an edge has attributes", v.name, v.kind)
	}
	for _, s := range settings {
		if s.Owner.Text != v.name {
			c.x.fail(s.Owner, "one operator changes only %s: nest another for %s", v.name, s.Owner.Text)
		}
		c.refuseField(v.kind, s.Key)
	}
	return v
}

func (c *graphCall) refuseField(kind variableKind, name syntax.Name) {
	if (kind == nodeVariable && slices.Contains(nodeFields, name.Text)) || (kind == edgeVariable && slices.Contains(edgeFields, name.Text)) {
		c.x.fail(name, "%s is a field of %s itself, not an attribute", name.Text, kind)
	}
}

// storable converts a value for an attribute: a time becomes text, and a duration seconds.
func (c *graphCall) storable(kind variableKind, entry syntax.Entry, v any) sngraph.Value {
	switch v := v.(type) {
	case nil, bool, float64, string:
	case cell:
		if v.categories != nil && kind == nodeVariable {
			c.orders[entry.Key.Text] = v.categories
		}
		return v.Value
	case allen.Duration:
		return v.Seconds()
	case allen.Instant:
		if v.Open() {
			return nil
		}
		return v.String()
	default:
		c.x.fail(entry.Value, "%s can be text, a number or a truth value, not %s", entry.Key.Text, kindOf(v))
	}
	return v
}

func (c *graphCall) mapStates() (*sngraph.Graph, error) {
	x, m := c.x, c.match
	clause := c.pattern(func(keeps, sets, creates bool) bool { return (keeps || sets) && !creates })
	subject := c.target(slices.Concat(clause.Keep, clause.Set))
	inUse, what := x.g.AttributeNames(), "attribute"
	if subject.kind == edgeVariable {
		inUse, what = x.g.PropertyNames(), "edge property"
	}
	kept := x.known(what, inUse, mapped(clause.Keep, func(s syntax.GraphSetting) syntax.Name { return s.Key })...)
	values := mapped(clause.Set, func(s syntax.GraphSetting) expression { return c.operand(s.Value) })
	readers := c.valueReaders()
	alone := (len(m.hops) == 0 && len(m.mentioned) == 1) || (len(m.hops) == 1 && m.hops[0].edge == subject && m.hops[0].direction != sngraph.Both)
	if !alone || len(clause.Parts) > 1 || clause.Parts[0].Name.Text != "" || clause.Over != nil ||
		slices.ContainsFunc(readers, func(r *valueReader) bool { return r.owner != subject }) {
		x.fail(clause, "map reads one node (n) or one edge ()-[e]->() by itself; aggregate can read its neighbours")
	}
	change := func(fits bool, state algebra.State) []sngraph.Property {
		for _, r := range readers {
			r.bind(state.During.Start)
		}
		x.tick()
		if !fits || !x.allHold(m.conditions) {
			return state.Properties
		}
		properties := slices.DeleteFunc(state.Properties, func(p sngraph.Property) bool { return kept != nil && !slices.Contains(kept, p.Name) })
		for i, s := range clause.Set {
			properties = append(properties, sngraph.Property{Name: s.Key.Text, Value: c.storable(subject.kind, s.Entry, values[i].eval())})
		}
		return properties
	}
	labels := &planner{x: x, match: m}
	if subject.kind == nodeVariable {
		accepts := labels.acceptor(subject)
		return algebra.MapNodes(c.ctx, x.g, func(n sngraph.NodeID, state algebra.State) []sngraph.Property {
			subject.value = n
			return change(accepts(n), state)
		})
	}
	h := m.hops[0]
	from, to := h.from, h.to
	if h.direction == sngraph.Backward {
		from, to = to, from
	}
	acceptsFrom, acceptsTo := labels.acceptor(from), labels.acceptor(to)
	return algebra.MapEdges(c.ctx, x.g, func(e sngraph.EdgeID, state algebra.State) []sngraph.Property {
		edge := x.g.Edge(e)
		subject.value, from.value, to.value = e, edge.From, edge.To
		typed := h.types == nil || slices.Contains(h.types, edge.Type)
		return change(typed && (from != to || edge.From == edge.To) && acceptsFrom(edge.From) && acceptsTo(edge.To), state)
	})
}

// spreading finds the algebra's journeys, whose edges are crossed in no time.
func (c *pathCall) spreading() finder {
	x, window, arcs := c.x, c.window(), c.x.g.Adjacency(c.direction, c.types...)
	if c.fewest != 1 {
		x.fail(c.pattern.Edges[0], "spreadPath takes only an upper bound on its length, as in *..5")
	}
	return finder{method: "the earliest for each pair, breadth first" + describeWindow(window), paths: func(from, to []sngraph.NodeID) iter.Seq[*path] {
		if from == nil {
			for n := range x.g.Nodes() {
				from = append(from, n)
			}
		}
		return func(yield func(*path) bool) {
			for _, source := range from {
				for j, err := range algebra.Journeys(x.ctx, x.g, arcs, source, window, c.most) {
					abortIf(err)
					_, wanted := slices.BinarySearch(to, j.Nodes[len(j.Nodes)-1])
					if (wanted || to == nil) && !yield(&path{nodes: j.Nodes, edges: j.Edges, interval: allen.Set{j.During}}) {
						return
					}
				}
			}
		}
	}}
}
