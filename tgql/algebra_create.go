package tgql

import (
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/algebra"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

func init() {
	registerOperators(
		graphOperator{usage: "aggregate(graph, MATCH pattern [WHERE condition] SET n.name = count(*), ...)", operands: 1, fewest: 2, most: 2, apply: (*graphCall).aggregateMatches},
		graphOperator{usage: "createNodes(graph, MATCH pattern [WHERE condition] CREATE [(n)-[:Type]->](:Label {id: value, ...}))", operands: 1, fewest: 2, most: 2, apply: (*graphCall).createNodes},
		graphOperator{usage: "createEdges(graph, MATCH pattern [WHERE condition] CREATE (a)-[:Type {name: value, ...}]->(b))", operands: 1, fewest: 2, most: 2, apply: (*graphCall).createEdges},
	)
}

func (c *graphCall) aggregateMatches() (*sngraph.Graph, error) {
	settings := c.pattern(func(keeps, sets, creates bool) bool { return sets && !keeps && !creates }).Set
	subject := c.target(settings)
	if subject.kind == nodeVariable {
		return algebra.Aggregate(c.ctx, c.x.g, groupedBy[sngraph.NodeID](c, subject))
	}
	return algebra.AggregateEdges(c.ctx, c.x.g, groupedBy[sngraph.EdgeID](c, subject))
}

func groupedBy[ID comparable](c *graphCall, subject *variable) *algebra.Groups[ID] {
	groups := newGrouping[ID](c, subject.kind, mapped(c.clause.Set, func(s syntax.GraphSetting) syntax.Entry { return s.Entry }))
	for during := range c.matches() {
		groups.add(bare(subject.value).(ID), during)
	}
	return groups.Groups
}

func onlyCreates(keeps, sets, creates bool) bool { return creates && !keeps && !sets }

// identity compiles the id among some entries, and returns the others. The id
// is nil if there is none, and is empty while it is null.
func (c *graphCall) identity(entries []syntax.Entry) (id func() string, others []syntax.Entry) {
	i := slices.IndexFunc(entries, func(entry syntax.Entry) bool { return entry.Key.Text == "id" })
	if i < 0 {
		return nil, entries
	}
	e := c.operand(entries[i].Value)
	return func() string {
		v := c.storable(itemVariable, entries[i], e.eval())
		text, fits := literalText(v)
		if v != nil && (!fits || text == "") {
			c.x.fail(entries[i].Value, "an id must be a number, or text that is not empty")
		}
		return text
	}, slices.Delete(slices.Clone(entries), i, i+1)
}

// matchedEnd returns the node of MATCH that an end of a new edge names.
func (c *graphCall) matchedEnd(node syntax.NodePattern) *variable {
	if node.Name.Text == "" || node.Labels != nil || node.Properties != nil {
		c.x.fail(node, "this end must be just the name of a node in MATCH")
	}
	v := c.mustLookup(new(syntax.Variable(node.Name)))
	if v.kind != nodeVariable {
		c.x.fail(node, "%s is %s, not a node", v.name, v.kind)
	}
	return v
}

// newEdges compiles the edge of CREATE. Add takes its ends in the order written.
func (c *graphCall) newEdges(edge syntax.EdgePattern) (_ *algebra.Groups[algebra.EdgeKey], add func(left, right sngraph.NodeID, during allen.Interval)) {
	if len(edge.Types) != 1 || edge.Repeated || edge.Direction == sngraph.Both {
		c.x.fail(edge, "a new edge needs one type and a direction, as in -[:Type]->")
	}
	id, entries := c.identity(edge.Properties)
	groups := newGrouping[algebra.EdgeKey](c, edgeVariable, entries)
	return groups.Groups, func(left, right sngraph.NodeID, during allen.Interval) {
		key := algebra.EdgeKey{From: left, To: right, Type: edge.Types[0].Text}
		if edge.Direction == sngraph.Backward {
			key.From, key.To = right, left
		}
		if id != nil {
			key.ID = id()
		}
		groups.add(key, during)
	}
}

func (c *graphCall) createEdges() (*sngraph.Graph, error) {
	created := c.pattern(onlyCreates).Create
	if len(created.Edges) != 1 {
		c.x.fail(created, "write %s", c.usage)
	}
	left, right := c.matchedEnd(created.Nodes[0]), c.matchedEnd(created.Nodes[1])
	edges, add := c.newEdges(created.Edges[0])
	for during := range c.matches() {
		add(left.node(), right.node(), during)
	}
	return algebra.CreateEdges(c.ctx, c.x.g, edges)
}

func (c *graphCall) createNodes() (*sngraph.Graph, error) {
	created := c.pattern(onlyCreates).Create
	place := slices.IndexFunc(created.Nodes, func(node syntax.NodePattern) bool { return node.Labels != nil })
	if place < 0 || len(created.Edges) > 1 {
		c.x.fail(created, "write %s", c.usage)
	}
	node := created.Nodes[place]
	id, entries := c.identity(node.Properties)
	if id == nil || len(node.Labels) > 1 || len(node.Labels[0]) > 1 || c.lookup(node.Name.Text) != nil {
		c.x.fail(node, "a new node needs one label and an id, as in (:Town {id: s.town})")
	}
	nodes, links := newGrouping[algebra.NodeKey](c, nodeVariable, entries), algebra.NewGroups[algebra.EdgeKey](c.ctx)
	link := func(sngraph.NodeID, allen.Interval) {}
	if len(created.Edges) == 1 {
		member := c.matchedEnd(created.Nodes[1-place])
		groups, add := c.newEdges(created.Edges[0])
		links, link = groups, func(n sngraph.NodeID, during allen.Interval) {
			ends := [2]sngraph.NodeID{member.node(), member.node()}
			ends[place] = n
			add(ends[0], ends[1], during)
		}
	}
	for during := range c.matches() {
		if key := (algebra.NodeKey{ID: id(), Label: node.Labels[0][0].Text}); key.ID != "" {
			link(sngraph.NodeID(c.x.g.NodeCount()+nodes.add(key, during)), during)
		}
	}
	return algebra.CreateNodes(c.ctx, c.x.g, nodes.Groups, links)
}
