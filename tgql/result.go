package tgql

import (
	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Node is an Object in a result. Each attribute is a list of [sngraph.Cell].
// Under SNAPSHOT it is a bare value, or a list of them if several held in the period.
type Node struct {
	ID         string         `json:"id"`
	Label      string         `json:"label"`
	Interval   allen.Set      `json:"interval"`
	Attributes map[string]any `json:"attributes"`
}

// Edge is an edge in a result, with its properties as a [Node] has attributes.
type Edge struct {
	ID         string         `json:"id"`
	Type       string         `json:"type"`
	From       string         `json:"from"`
	To         string         `json:"to"`
	Interval   allen.Set      `json:"interval"`
	Attributes map[string]any `json:"attributes"`
}

// Step is a sensor with one of its episodes.
type Step = flowpaths.Episode

// Path is a path in a result.
type Path struct {
	Nodes    []Node    `json:"path"`
	Edges    []Edge    `json:"edges"`
	Length   int       `json:"length"`
	Interval allen.Set `json:"interval"`

	Steps     []Step           `json:"steps,omitzero"` // of a sensor path
	Relations []allen.Relation `json:"relations,omitzero"`
	*Journey
}

// Journey is what a consecutive path has besides.
type Journey struct {
	Departure allen.Instant    `json:"departure"`
	Arrival   allen.Instant    `json:"arrival"`
	Duration  any              `json:"duration"` // seconds
	Cost      any              `json:"cost"`     // null unless every leg has one
	Legs      []allen.Interval `json:"legs"`
}

func (x *execution) exportList(list []any) []any { return mapped(list, x.export) }

// export turns a value into one that stands without the graph.
func (x *execution) export(v any) any {
	switch v := v.(type) {
	case allen.Duration:
		return v.Seconds()
	case cell:
		if x.snapshot || v.Lifespan == nil { // it stands for the Values of many rows
			return v.Value
		}
		return v.Cell
	case cells:
		if x.snapshot && len(v) == 1 {
			return v[0].Value
		}
		return x.exportList(listOf(v))
	case []any:
		return x.exportList(v)
	case map[string]any:
		return x.exportMap(v)
	case sngraph.NodeID, pathNode:
		return x.exportNode(v)
	case sngraph.EdgeID:
		return x.exportEdge(v)
	case flowpaths.Step:
		return x.exportStep(v)
	case *path:
		return x.exportPath(v)
	}
	return v
}

func (x *execution) exportMap(m map[string]any) map[string]any {
	exported := make(map[string]any, len(m))
	for key, item := range m {
		exported[key] = x.export(item)
	}
	return exported
}

func (x *execution) exportNode(v any) Node {
	x.tick()
	n, inPath := v.(pathNode)
	if !inPath {
		n.NodeID = v.(sngraph.NodeID)
	}
	node := x.g.Node(n.NodeID)
	return Node{ID: node.ID, Label: node.Label, Interval: node.Lifespan, Attributes: x.exportMap(x.nodeProperty(n, "attributes").(map[string]any))}
}

func (x *execution) exportEdge(e sngraph.EdgeID) Edge {
	edge, attributes := x.g.Edge(e), x.exportMap(x.edgeProperty(e, "attributes").(map[string]any))
	return Edge{ID: x.edgeID(e), Type: edge.Type, From: x.g.Node(edge.From).ID, To: x.g.Node(edge.To).ID, Interval: edge.Lifespan, Attributes: attributes}
}

func (x *execution) exportStep(s flowpaths.Step) Step { return s.In(x.g) }

func (x *execution) exportPath(p *path) Path {
	exported := Path{Nodes: mapped(p.nodeValues(), x.exportNode), Edges: mapped(p.route(), x.exportEdge), Length: p.length(), Interval: p.interval}
	if p.steps != nil {
		exported.Steps, exported.Relations = mapped(p.steps, x.exportStep), p.relations()
	}
	if p.legs != nil {
		exported.Journey = &Journey{Departure: p.legs[0].Start, Arrival: p.legs[len(p.legs)-1].End, Duration: x.export(x.length(p.interval)), Cost: p.cost, Legs: p.legs}
		// An edge stands for every flight on its route; the journey took one.
		for i, leg := range p.legs {
			exported.Edges[i] = x.exportLeg(p.edges[i], leg, exported.Edges[i])
		}
	}
	return exported
}

func (x *execution) exportLeg(e sngraph.EdgeID, leg allen.Interval, edge Edge) Edge {
	edge.Interval, edge.Attributes = allen.Set{leg}, map[string]any{}
	for _, history := range x.g.Properties(e) {
		if values := cellsOf(history.Clip(edge.Interval), nil); len(values) > 0 {
			edge.Attributes[history.Name] = x.export(values)
		}
	}
	return edge
}
