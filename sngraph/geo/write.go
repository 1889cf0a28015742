package geo

import (
	"bufio"
	"encoding/json"
	"io"
	"slices"
	"strings"

	"github.com/paulmach/orb"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

const (
	// kindProperty holds an Object's label, or flowsTo for a link. It marks a
	// feature that is to be read back as it stands.
	kindProperty = "sntgraph"
	// escapeSuffix keeps an attribute apart from a property of the format's own.
	escapeSuffix = ":any"
)

type writtenFeature struct {
	Type       string           `json:"type"`
	ID         string           `json:"id,omitempty"`
	Geometry   *writtenGeometry `json:"geometry"`
	Properties map[string]any   `json:"properties"`
}

type writtenGeometry struct {
	Type        string       `json:"type"`
	Coordinates orb.Geometry `json:"coordinates"`
}

// Write writes the network at an instant as a FeatureCollection.
//
// A segment is its line, or else its point, or has no geometry. Its properties
// are its attributes and the category of each variable that has one; the
// collection's member "variables" says which are which. A link has the properties
// from and to, and runs straight between the positions of its ends. The property
// "sntgraph" holds a segment's label, or "flowsTo". An Object with some other
// label is written if a link ends at it.
func Write(w io.Writer, g *sngraph.Graph, at allen.Instant) error {
	s := snapshot{Graph: g, at: at, attributes: g.AttributeNames()}
	variables := []string{}
	for _, name := range s.attributes {
		if g.Attribute(name).Categories() != nil {
			variables = append(variables, name)
		}
	}
	list, _ := json.Marshal(variables) // of strings
	out := bufio.NewWriter(w)          // keeps its first error
	_, _ = out.WriteString(`{"type":"FeatureCollection","variables":` + string(list) + `,"features":[`)
	separator := "\n"
	for f := range s.features {
		text, err := json.Marshal(f)
		if err != nil {
			return err
		}
		_, _ = out.WriteString(separator)
		if _, err := out.Write(text); err != nil {
			return err
		}
		separator = ",\n"
	}
	_, _ = out.WriteString("\n]}\n")
	return out.Flush()
}

type snapshot struct {
	*sngraph.Graph
	at         allen.Instant
	attributes []string
}

func (s snapshot) features(yield func(writtenFeature) bool) {
	var links []sngraph.EdgeID
	linked := make([]bool, s.NodeCount())
	for e, edge := range s.Edges(sngraph.FlowsTo) {
		if edge.Lifespan.Contains(s.at) {
			links, linked[edge.From], linked[edge.To] = append(links, e), true, true
		}
	}
	for n, node := range s.Nodes() {
		wanted := linked[n] || node.Label == sngraph.SegmentLabel || node.Label == sngraph.SensorLabel
		if wanted && node.Lifespan.Contains(s.at) && !yield(s.segment(n)) {
			return
		}
	}
	for _, e := range links {
		if !yield(s.link(e)) {
			return
		}
	}
}

func (s snapshot) segment(n sngraph.NodeID) writtenFeature {
	node := s.Node(n)
	f := writtenFeature{Type: "Feature", ID: node.ID, Properties: map[string]any{kindProperty: node.Label}}
	for _, name := range s.attributes {
		f.set(name, s.Attribute(name).Of(n).At(s.at), kindProperty)
	}
	text, _ := f.Properties[GeometryAttribute].(string)
	if parts, err := DecodeLine(text); err == nil {
		delete(f.Properties, GeometryAttribute)
		f.draw(parts)
		if len(parts) == 1 {
			f.draw(parts[0])
		}
	} else if p, known := s.position(n); known {
		f.draw(p)
	}
	return f
}

func (s snapshot) link(e sngraph.EdgeID) writtenFeature {
	edge := s.Edge(e)
	f := writtenFeature{Type: "Feature", Properties: map[string]any{kindProperty: sngraph.FlowsTo, "from": s.Node(edge.From).ID, "to": s.Node(edge.To).ID}}
	if edge.ID != "" {
		f.Properties["link_id"] = edge.ID // not the feature's id, since it need not be unique
	}
	for _, p := range s.Properties(e) {
		f.set(p.Name, p.At(s.at), kindProperty, "from", "to", "link_id")
	}
	from, fromKnown := s.position(edge.From)
	if to, toKnown := s.position(edge.To); fromKnown && toKnown {
		f.draw(orb.LineString{from, to})
	}
	return f
}

func (s snapshot) position(n sngraph.NodeID) (_ orb.Point, known bool) {
	lon, hasLon := s.Attribute("lon").Of(n).At(s.at).(float64)
	lat, hasLat := s.Attribute("lat").Of(n).At(s.at).(float64)
	return orb.Point{lon, lat}, hasLon && hasLat && onEarth(orb.Point{lon, lat})
}

func (f *writtenFeature) draw(g orb.Geometry) {
	f.Geometry = &writtenGeometry{Type: g.GeoJSONType(), Coordinates: g}
}

func (f *writtenFeature) set(name string, value sngraph.Value, reserved ...string) {
	if value != nil {
		f.Properties[escape(name, reserved...)] = value
	}
}

func escape(name string, reserved ...string) string {
	if slices.Contains(reserved, name) || strings.HasSuffix(name, escapeSuffix) {
		return name + escapeSuffix
	}
	return name
}
