package tgql

import (
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// lookup is a way to list the candidates for a node. It may list too many,
// since every condition is tested afterwards.
type lookup struct {
	nodes    func() []sngraph.NodeID // in order; nil for all
	needs    []*variable
	estimate float64
	text     string
}

// lookup chooses between the index of ids, that of attribute values, and that of labels.
func (p *planner) lookup(v *variable) lookup {
	g := p.x.g
	best := lookup{nodes: func() []sngraph.NodeID { return nil }, estimate: float64(g.NodeCount()), text: "among all nodes"}
	for _, alternatives := range p.labels[v] {
		if nodes := merged(mapped(alternatives, p.x.labelled)); float64(len(nodes)) <= best.estimate {
			best = lookup{nodes: func() []sngraph.NodeID { return nodes }, needs: nil, estimate: float64(len(nodes)), text: "by the label " + strings.Join(alternatives, "|")}
		}
	}
	fallback := best.nodes
	for _, c := range p.conditions {
		for _, e := range c.equalities {
			if indexed, usable := p.indexed(v, e, fallback); usable && indexed.estimate <= best.estimate {
				best = indexed
				best.text += " for " + p.x.source(c.at)
			}
		}
	}
	if len(p.conditionsOn(v)) > 0 && best.estimate > 2 {
		best.estimate /= 2
	}
	return best
}

// merged returns the union of ordered lists, which is never nil.
func merged(lists [][]sngraph.NodeID) []sngraph.NodeID {
	if len(lists) == 1 && lists[0] != nil {
		return lists[0]
	}
	nodes := append([]sngraph.NodeID{}, slices.Concat(lists...)...)
	slices.Sort(nodes)
	return slices.Compact(nodes)
}

func (p *planner) indexed(v *variable, e equality, fallback func() []sngraph.NodeID) (l lookup, usable bool) {
	g, value := p.x.g, e.subject.variable
	var find func(key any) []sngraph.NodeID
	switch {
	case slices.ContainsFunc(e.key.needs, func(need *variable) bool { return !p.bound[need] }):
		return l, false
	case e.subject.idOf == v:
		l.estimate, l.text = 1, "by id"
		find = func(key any) []sngraph.NodeID {
			id, _ := key.(string)
			if n, found := g.Lookup(id); found {
				return []sngraph.NodeID{n}
			}
			return nil
		}
	case value != nil && value.owner == v && g.Attribute(value.attribute).Categories() == nil: // derived Values change too often to index
		l.estimate, l.text, find = 10, "by the values of "+value.attribute, g.Attribute(value.attribute).Holders
	default:
		return l, false
	}
	l.nodes = func() []sngraph.NodeID {
		keys := []any{e.key.eval()}
		if list, isList := keys[0].([]any); isList && e.many {
			keys = list
		}
		lists := make([][]sngraph.NodeID, len(keys))
		for i, key := range keys {
			switch key := bare(key).(type) {
			case nil:
			case string, float64, bool:
				lists[i] = find(key)
			default: // it may equal text without being text
				return fallback()
			}
		}
		return merged(lists)
	}
	l.needs = e.key.needs
	if e.key.constant() {
		nodes := l.nodes()
		l.nodes, l.estimate = func() []sngraph.NodeID { return nodes }, float64(len(nodes))
		return l, nodes != nil
	}
	return l, true
}

// conditionsOn returns the conditions that concern one node and nothing else.
func (p *planner) conditionsOn(v *variable) []*condition {
	return slices.DeleteFunc(slices.Clone(p.conditions), func(c *condition) bool { return !slices.Equal(owners(c.needs), []*variable{v}) })
}

// acceptor tests a node's labels and lifespan.
func (p *planner) acceptor(v *variable) func(sngraph.NodeID) bool {
	x, labels := p.x, p.labels[v]
	return func(n sngraph.NodeID) bool {
		for _, alternatives := range labels {
			if !slices.ContainsFunc(alternatives, func(label string) bool { return x.hasLabel(n, label) }) {
				return false
			}
		}
		return x.period == allen.Always() || x.meets(x.g.Node(n).Lifespan)
	}
}

// each binds a variable to each candidate that has its labels.
func (p *planner) each(v *variable, l lookup) stage {
	accepts := p.acceptor(v)
	return func(emit func() bool) bool {
		try := func(n sngraph.NodeID) bool {
			p.x.tick()
			if !accepts(n) {
				return true
			}
			v.value = n
			return emit()
		}
		if nodes := l.nodes(); nodes != nil {
			return all(nodes, try)
		}
		for n := range p.x.g.Nodes() {
			if !try(n) {
				return false
			}
		}
		return true
	}
}

func (p *planner) scan(v *variable, l lookup) {
	each := p.each(v, l)
	if len(p.steps) == 0 {
		p.leading = v
		each = each.then(func(emit func() bool) bool { return emit() && (v.finished == nil || v.finished()) })
	}
	p.then(each, "Find %s %s (about %.0f)", v.name, l.text, l.estimate)
	p.bind(v)
}

// candidates returns, for a path search, the nodes that an end can be: itself if
// it is bound, else those that pass all that concerns it alone. Unless they must
// be exact, an end with no conditions is left as nil, which is any node.
func (p *planner) candidates(v *variable, exact bool) (nodes func() []sngraph.NodeID, text string) {
	if p.bound[v] {
		return func() []sngraph.NodeID { return []sngraph.NodeID{v.node()} }, v.name
	}
	l, conditions := p.lookup(v), p.conditionsOn(v)
	text = v.name + " " + l.text
	if len(conditions) == 0 && !exact {
		if int(l.estimate)*2 > p.x.g.NodeCount() {
			return func() []sngraph.NodeID { return nil }, "any " + v.name
		}
		return l.nodes, text
	}
	values := slices.DeleteFunc(slices.Clone(p.variables), func(value *variable) bool { return value.owner != v })
	each, passes := p.each(v, l), p.x.test(&filter{conditions: conditions, choices: values})
	var found []sngraph.NodeID
	var foundFor any // the period, on which the Values depend
	return func() []sngraph.NodeID {
		if foundFor != p.x.period || len(l.needs) > 0 {
			found, foundFor = []sngraph.NodeID{}, p.x.period
			each(func() bool {
				if passes() {
					found = append(found, v.node())
				}
				return true
			})
		}
		return found
	}, text
}
