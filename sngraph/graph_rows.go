package sngraph

import (
	"iter"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
)

// ObjectRows yields rows that state the graph's Objects with some of their attributes.
func (g *Graph) ObjectRows(attributes []string) iter.Seq[ObjectRow] {
	return func(yield func(ObjectRow) bool) {
		histories := make([]History, len(attributes))
		for n, node := range g.Nodes() {
			for i, name := range attributes {
				histories[i] = History{Name: name, Timeline: g.Attribute(name).Of(n)}
			}
			for during, properties := range States(node.Lifespan, histories) {
				if !yield(ObjectRow{ID: node.ID, Label: node.Label, During: during, Attributes: properties}) {
					return
				}
			}
		}
	}
}

// EdgeRows yields rows that state the graph's edges.
func (g *Graph) EdgeRows() iter.Seq[EdgeRow] {
	return func(yield func(EdgeRow) bool) {
		for e, edge := range g.Edges() {
			for during, properties := range States(edge.Lifespan, g.Properties(e)) {
				if !yield(EdgeRow{From: g.Node(edge.From).ID, To: g.Node(edge.To).ID, Type: edge.Type, ID: edge.ID, During: during, Properties: properties}) {
					return
				}
			}
		}
	}
}

// States cuts a lifespan wherever a property changes, and yields each part with
// the properties that hold in it.
func States(lifespan allen.Set, histories []History) iter.Seq2[allen.Interval, []Property] {
	return func(yield func(allen.Interval, []Property) bool) {
		for _, rest := range lifespan {
			for !rest.Empty() {
				part, properties := rest, []Property(nil)
				for _, h := range histories {
					switch s := h.Span(h.Search(rest.Start)); {
					case s.Contains(rest.Start):
						part.End, properties = min(part.End, s.End), append(properties, Property{Name: h.Name, Value: s.Value})
					case !s.Empty() && s.Start > rest.Start:
						part.End = min(part.End, s.Start)
					}
				}
				rest.Start = part.End
				if !yield(part, slices.Clip(properties)) {
					return
				}
			}
		}
	}
}
