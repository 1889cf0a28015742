package tgql

import (
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

// The fields that belong to a thing itself. Any other name on a node or an edge is an attribute.
var (
	nodeFields     = []string{"id", "label", "interval", "attributes"}
	edgeFields     = []string{"id", "type", "from", "to", "interval", "attributes"}
	pathFields     = []string{"path", "edges", "length", "interval", "steps", "relations", "legs", "departure", "arrival", "duration", "cost", "kinds", "value", "intervals", "alphas"}
	stepFields     = []string{"sensor", "node", "start", "end", "interval"}
	cellFields     = []string{"value", "interval"}
	intervalFields = []string{"start", "end"}
)

// FieldNames returns the names that may follow a dot, besides attributes.
func FieldNames() []string {
	return slices.Concat(nodeFields, edgeFields, pathFields, stepFields, cellFields)
}

// property compiles of.name. On a pattern's node or edge, an attribute binds one Value.
func (s *scope) property(at syntax.Expr, of expression, name syntax.Name) expression {
	v := of.variable
	switch {
	case v == nil:
	case v.stream != nil && (name.Text == "time" || name.Text == "value"):
		return s.x.readingField(v, name)
	case v.kind == nodeVariable && !slices.Contains(nodeFields, name.Text), v.kind == edgeVariable && !slices.Contains(edgeFields, name.Text):
		return s.valueOf(v, name).expression()
	case v.kind == pathVariable && !slices.Contains(pathFields, name.Text):
		s.x.noField(name, "a path", pathFields)
	case v.kind == pathVariable && name.Text == "length": // for which a lent path will do
		return combine(func() any { return s.x.propertyOf(v.value, name) }, of)
	case v.kind == trailVariable:
		s.x.fail(at, "%s is a list of edges: write [e IN %[1]s | e.%s]", v.name, name.Text)
	}
	e := combine(func() any { return s.x.propertyOf(of.eval(), name) }, of)
	if v != nil && v.kind == nodeVariable && name.Text == "id" {
		e.idOf = v
	}
	return e
}

func (x *execution) noField(name syntax.Name, kind string, fields []string) any {
	x.fail(name, "%s has no %s, only %s%s", kind, name.Text, strings.Join(fields, ", "), suggest.Hint(name.Text, fields))
	return nil
}

func (x *execution) propertyOf(v any, name syntax.Name) any {
	switch v := v.(type) {
	case nil:
		return nil
	case sngraph.NodeID:
		return x.nodeProperty(pathNode{NodeID: v}, name.Text)
	case pathNode:
		return x.nodeProperty(v, name.Text)
	case sngraph.EdgeID:
		return x.edgeProperty(v, name.Text)
	case *path:
		return x.pathProperty(v, name)
	case *run: // only readingField asks
		if name.Text == "time" {
			return v.points[0].Time
		}
		return v.points[0].Value
	case map[string]any:
		return v[name.Text]
	case cells:
		return mapped(v, func(c cell) any { return x.propertyOf(c, name) })
	case []any:
		return mapped(v, func(item any) any { return x.propertyOf(item, name) })
	case flowpaths.Step:
		return x.pick(name, v, stepFields, x.g.Node(v.Node).ID, v.Node, v.Episode.Start, v.Episode.End, allen.Set{v.Episode})
	case cell:
		return x.pick(name, v, cellFields, v.Value, v.Lifespan)
	case allen.Set:
		if len(v) == 0 {
			return x.pick(name, v, intervalFields, nil, nil)
		}
		return x.pick(name, v, intervalFields, v.Hull().Start, v.Hull().End)
	}
	x.fail(name, "%s has no fields", kindOf(v))
	return nil
}

func (x *execution) pick(name syntax.Name, of any, fields []string, values ...any) any {
	if i := slices.Index(fields, name.Text); i >= 0 {
		return values[i]
	}
	if _, isCell := of.(cell); isCell {
		return x.noField(name, string(valueVariable), fields)
	}
	return x.noField(name, kindOf(of), fields)
}

func (x *execution) nodeProperty(n pathNode, name string) any {
	switch node := x.g.Node(n.NodeID); name {
	case "id":
		return node.ID
	case "label":
		return node.Label
	case "interval":
		return node.Lifespan
	case "attributes":
		attributes := map[string]any{}
		for _, name := range x.g.AttributeNames() {
			if values := x.cellsInPeriod(x.nodeCells(n, name)); values != nil {
				attributes[name] = values
			}
		}
		return attributes
	}
	return x.cellsInPeriod(x.nodeCells(n, name))
}

func (x *execution) edgeProperty(e sngraph.EdgeID, name string) any {
	switch edge := x.g.Edge(e); name {
	case "id":
		return x.edgeID(e)
	case "type":
		return edge.Type
	case "from":
		return x.g.Node(edge.From).ID
	case "to":
		return x.g.Node(edge.To).ID
	case "interval":
		return edge.Lifespan
	case "attributes":
		attributes := map[string]any{}
		for _, history := range x.g.Properties(e) {
			if values := x.cellsInPeriod(cellsOf(history.Timeline, nil)); values != nil {
				attributes[history.Name] = values
			}
		}
		return attributes
	}
	return x.cellsInPeriod(cellsOf(x.g.Property(e, name), nil))
}

// edgeID returns an edge's own id, or one made of its ends and its type.
func (x *execution) edgeID(e sngraph.EdgeID) string {
	edge := x.g.Edge(e)
	if edge.ID != "" {
		return edge.ID
	}
	return x.g.Node(edge.From).ID + ":" + edge.Type + ":" + x.g.Node(edge.To).ID
}

func cellsOf(t sngraph.Timeline, categories []string) cells {
	return mapped(t.Cells(), func(c sngraph.Cell) cell { return cell{Cell: c, categories: categories} })
}

func (x *execution) nodeCells(n pathNode, name string) cells {
	attribute := x.g.Attribute(name)
	t := attribute.Of(n.NodeID)
	if n.clip != nil {
		t = t.Clip(n.clip)
	}
	return cellsOf(t, attribute.Categories())
}

// cellsInPeriod returns the Values that SNAPSHOT leaves, or null.
func (x *execution) cellsInPeriod(values cells) any {
	if x.snapshot {
		values = slices.DeleteFunc(values, func(c cell) bool { return !x.meets(c.Lifespan) })
	}
	if len(values) == 0 {
		return nil
	}
	return values
}

func (p *path) nodeValues() []any {
	if p.timeless {
		return listOf(p.nodes)
	}
	return mapped(p.passed(), func(n sngraph.NodeID) any { return pathNode{NodeID: n, clip: p.interval} })
}

func (p *path) relations() []allen.Relation { return flowpaths.SensorPath{Steps: p.steps}.Relations() }

func (x *execution) pathProperty(p *path, name syntax.Name) any {
	switch name.Text {
	case "path":
		return p.nodeValues()
	case "edges":
		return listOf(p.route())
	case "length":
		return float64(p.length())
	case "interval":
		return p.interval
	case "steps", "relations":
		if p.steps == nil {
			x.fail(name, "only a sensor path has %s", name.Text)
		}
		if name.Text == "steps" {
			return listOf(p.steps)
		}
		return mapped(p.relations(), func(r allen.Relation) any { return r.String() })
	case "duration":
		return x.length(p.interval)
	case "kinds":
		return mapped(flowpaths.KindsOf(x.sequence(p, name)), func(kind flowpaths.Kind) any { return string(kind) })
	case "value":
		return p.value
	case "intervals":
		return x.pathIntervals(p)
	case "alphas":
		return x.alphas(p, name)
	}
	if p.legs == nil && slices.Contains(pathFields, name.Text) {
		x.fail(name, "only a journey has %s", name.Text)
	}
	switch name.Text {
	case "legs":
		return mapped(p.legs, func(leg allen.Interval) any { return allen.Set{leg} })
	case "departure":
		return p.legs[0].Start
	case "arrival":
		return p.legs[len(p.legs)-1].End
	case "cost":
		return p.cost
	}
	return x.noField(name, "a path", pathFields)
}

// length returns the total duration of a set, up to the present where it is open.
func (x *execution) length(set allen.Set) any {
	if total := set.Elapsed(x.Calendar.Now); total != allen.Endless {
		return total
	}
	return nil
}
