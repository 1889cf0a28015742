package tgql

import (
	"fmt"
	"slices"

	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

// creation states that Objects and edges exist, as the rows of a file would.
type creation struct {
	*update
	nodes []*newNode
	edges []*newEdge

	objectRows []sngraph.ObjectRow
	edgeRows   []sngraph.EdgeRow
	noted      map[string]bool // since many matches may state the same
}

// newNode is a node of a CREATE pattern. With no label it stands for an Object
// that exists: one that was matched, or one with a given id.
type newNode struct {
	at      syntax.NodePattern
	matched *variable
	label   string
	entries []entry
	id      string // for the current match
}

type newEdge struct {
	from, to *newNode
	typ      string
	entries  []entry
}

type entry struct {
	syntax.Entry
	value expression
}

func (u *update) creation(patterns []*syntax.Pattern) change {
	c := &creation{update: u, noted: map[string]bool{}}
	for _, pattern := range patterns {
		ends := mapped(pattern.Nodes, c.addNode)
		if len(ends) == 1 && ends[0].label == "" {
			u.x.fail(pattern, "a new Object needs one label and an id, as in (:Segment {id: 'weir'})")
		}
		for i, edge := range pattern.Edges {
			c.addEdge(edge, ends[i], ends[i+1])
		}
	}
	return c
}

func (c *creation) addNode(at syntax.NodePattern) *newNode {
	name, n := at.Name.Text, &newNode{at: at}
	n.matched = c.lookup(name)
	if n.matched != nil || c.created[name] != nil {
		if at.Labels != nil || at.Properties != nil {
			c.x.fail(at, "%s is already bound, so write just (%[1]s)", name)
		} else if n.matched == nil {
			return c.created[name]
		}
	} else {
		hasID := slices.ContainsFunc(at.Properties, func(e syntax.Entry) bool { return e.Key.Text == "id" })
		if labels := slices.Concat(at.Labels...); hasID && len(labels) == 1 {
			n.label = labels[0].Text
		} else if !hasID || len(labels) > 1 || len(at.Properties) > 1 {
			c.x.fail(at, "a new Object needs one label and an id, as in (:Segment {id: 'weir'})")
		}
		n.entries = c.entries(at.Properties, nodeFields)
		if name != "" {
			c.created[name] = n
		}
	}
	c.nodes = append(c.nodes, n)
	return n
}

func (c *creation) addEdge(at syntax.EdgePattern, from, to *newNode) {
	if len(at.Types) != 1 || at.Repeated || at.Direction == sngraph.Both {
		c.x.fail(at, "a new edge needs one type and a direction, as in -[:flowsTo]->")
	} else if c.lookup(at.Name.Text) != nil {
		c.x.fail(at.Name, "%s is already bound, so leave the new edge unnamed", at.Name.Text)
	} else if at.Direction == sngraph.Backward {
		from, to = to, from
	}
	c.edges = append(c.edges, &newEdge{from: from, to: to, typ: at.Types[0].Text, entries: c.entries(at.Properties, edgeFields)})
}

func (c *creation) entries(written []syntax.Entry, fields []string) (entries []entry) {
	for _, e := range written {
		if e.Key.Text != "id" {
			c.x.refuseField(e.Key, fields)
		}
		if slices.ContainsFunc(entries, func(other entry) bool { return other.Key.Text == e.Key.Text }) {
			c.x.fail(e.Key, "%s is given twice", e.Key.Text)
		}
		entries = append(entries, entry{Entry: e, value: c.operand(e.Value)})
	}
	return entries
}

// evaluate parts the id from the attributes, leaving out those that are null.
func (c *creation) evaluate(entries []entry) (id string, properties []sngraph.Property) {
	for _, e := range entries {
		value := c.x.storable(e.Value, e.value.eval())
		if e.Key.Text == "id" {
			id, _ = value.(string)
			if id == "" {
				c.x.fail(e.Value, "an id is always text, and cannot be empty")
			}
		} else if value != nil {
			properties = append(properties, sngraph.Property{Name: e.Key.Text, Value: value})
		}
	}
	return id, properties
}

// isNew reports whether no earlier match stated the same, and if so counts it.
func (c *creation) isNew(properties []sngraph.Property, identity ...any) bool {
	key := appendKey(nil, identity)
	for _, p := range properties {
		key = appendKey(appendKey(key, p.Name), p.Value)
	}
	if c.noted[string(key)] {
		return false
	}
	c.x.hold(2 * (noteSize + len(key)))
	c.noted[string(key)] = true
	c.values += len(properties)
	return true
}

func (c *creation) note() {
	for _, n := range c.nodes {
		var attributes []sngraph.Property
		n.id, attributes = c.evaluate(n.entries)
		if n.matched != nil {
			node, isNode := bare(n.matched.value).(sngraph.NodeID)
			if !isNode {
				c.x.fail(n.at, "a node is needed here, not %s", kindOf(n.matched.value))
			}
			n.id = c.x.g.Node(node).ID
		}
		if n.label != "" && c.isNew(attributes, n.id, n.label) {
			c.objectRows = append(c.objectRows, sngraph.ObjectRow{ID: n.id, Label: n.label, During: c.during, Attributes: attributes})
		}
	}
	for _, e := range c.edges {
		if id, properties := c.evaluate(e.entries); c.isNew(properties, e.from.id, e.to.id, e.typ, id) {
			c.edgeRows = append(c.edgeRows, sngraph.EdgeRow{
				From: e.from.id, To: e.to.id, Type: e.typ, ID: id, During: c.during, FitStart: c.fitStart, FitEnd: c.fitEnd, Properties: properties,
			})
		}
	}
}

func (c *creation) apply(e *sngraph.Editor) error {
	for _, row := range c.objectRows {
		// A segment would keep its lifespan and lose the Values that its readings give.
		if c.deleted[row.ID] {
			return &sngraph.Violation{Constraint: sngraph.WellFormed, Detail: fmt.Sprintf("one statement both deletes and creates %q", row.ID)}
		}
	}
	if err := e.AddObjects(c.objectRows); err != nil {
		return err
	}
	return e.AddEdges(c.edgeRows)
}
