package geo

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/paulmach/orb"

	"github.com/sn-tgraph/sntgraph/sngraph/geo/internal/crs"
)

// element is a node, a way or a relation in an answer from Overpass, or a relation's member.
type element struct {
	osmPosition
	Type     string         `json:"type"`
	ID       int64          `json:"id"`
	Ref      int64          `json:"ref"` // a member's id
	Tags     map[string]any `json:"tags"`
	Nodes    []int64        `json:"nodes"`
	Geometry []osmPosition  `json:"geometry"`
	Members  []element      `json:"members"`
}

type osmPosition struct{ Lat, Lon *float64 }

func (p osmPosition) known() bool      { return p.Lat != nil && p.Lon != nil }
func (p osmPosition) point() orb.Point { return orb.Point{*p.Lon, *p.Lat} }

// overpass holds each node and way once, although an answer may repeat them.
type overpass struct {
	inOrder     []*element
	nodes, ways map[int64]*element
}

func (o *overpass) add(e element) *element {
	byID := o.ways
	if e.Type == "node" {
		byID = o.nodes
	}
	earlier := byID[e.ID]
	if earlier == nil {
		byID[e.ID], o.inOrder = &e, append(o.inOrder, &e)
		return &e
	}
	if earlier.Tags == nil {
		earlier.Tags = e.Tags
	}
	if earlier.Nodes == nil {
		earlier.Nodes = e.Nodes
	}
	if earlier.Geometry == nil {
		earlier.Geometry = e.Geometry
	}
	if !earlier.known() {
		earlier.osmPosition = e.osmPosition
	}
	return earlier
}

// addMembers adds the ways that only a relation draws, and lends its name to those with no tags.
func (o *overpass) addMembers(relation element) (absent int) {
	lent := map[string]any{}
	for _, tag := range []string{"name", "waterway", "route"} {
		if relation.Tags[tag] != nil {
			lent[tag] = relation.Tags[tag]
		}
	}
	if relation.Tags["type"] == "multipolygon" || relation.Tags["type"] == "boundary" {
		lent["area"] = "yes"
	}
	for _, member := range relation.Members {
		switch {
		case member.Type != "way":
		case member.Geometry == nil && o.ways[member.Ref] == nil:
			absent++
		default:
			o.add(element{Type: "way", ID: member.Ref, Geometry: member.Geometry, Tags: maps.Clone(lent)})
		}
	}
	return absent
}

const askForGeometry = "end the query with `out geom;` or `(._;>;); out;`"

// readOverpass makes lines of the ways, and points of the nodes that may be sensors.
func (r *reader) readOverpass(top object, name string) (d document, err error) {
	if strings.Contains(text(top.Remark), "error") {
		return d, fmt.Errorf("%s: Overpass did not finish this answer: %.200q", name, text(top.Remark))
	}
	var elements []element
	decoder := json.NewDecoder(bytes.NewReader(top.Elements))
	decoder.UseNumber()
	if err := decoder.Decode(&elements); err != nil {
		return d, fmt.Errorf("%s: its elements are not those of an answer from Overpass: %w", name, err)
	}
	o := overpass{nodes: map[int64]*element{}, ways: map[int64]*element{}}
	inWay := map[int64]bool{}
	for _, e := range elements {
		if e.Type == "node" || e.Type == "way" {
			o.add(e)
		} else if e.Type != "relation" {
			r.warnf("%s: the element %d is left out, as its type is %.40q, not node, way or relation", name, e.ID, e.Type)
		}
		for _, id := range e.Nodes {
			inWay[id] = true
		}
	}
	for _, e := range elements {
		if absent := o.addMembers(e); absent > 0 {
			r.warnf("%s: %d of the ways of relation/%d are not in the file (%s)", name, absent, e.ID, askForGeometry)
		}
	}
	for _, e := range o.inOrder {
		f := &feature{file: name, number: len(d.features) + 1, id: e.Type + "/" + strconv.FormatInt(e.ID, 10), properties: e.Tags, system: crs.Degrees}
		switch {
		case e.Type == "way" && (e.Tags["area"] == "yes" || e.Tags["natural"] == "water" || e.Tags["waterway"] == "riverbank"):
			f.shape = "Polygon"
		case e.Type == "way":
			f.shape = "MultiLineString"
			if f.parts, err = o.course(e); err != nil {
				return d, fmt.Errorf("%v %w", f, err)
			}
		case len(e.Tags) == 0 || (inWay[e.ID] && e.Tags["man_made"] != "monitoring_station"):
			continue // a bend, a weir or a crossing
		case e.known():
			f.shape, f.parts = "Point", orb.MultiLineString{{e.point()}}
		}
		d.features = append(d.features, f)
	}
	return d, nil
}

// course returns a way's line, in parts if `out geom` clipped it to a box.
func (o *overpass) course(way *element) (parts orb.MultiLineString, err error) {
	positions := way.Geometry
	if positions == nil {
		for _, id := range way.Nodes {
			node := o.nodes[id]
			if node == nil || !node.known() {
				return nil, fmt.Errorf("has the node %d, whose position is not in the file (%s)", id, askForGeometry)
			}
			positions = append(positions, node.osmPosition)
		}
	}
	if positions == nil {
		return nil, fmt.Errorf("has no positions (%s)", askForGeometry)
	}
	for i := 1; i < len(positions); i++ {
		if positions[i-1].known() && positions[i].known() {
			parts = withEdge(parts, positions[i-1].point(), positions[i].point())
		}
	}
	return parts, nil
}

// withEdge lengthens the last part, or starts another if that ends elsewhere.
func withEdge(parts orb.MultiLineString, from, to orb.Point) orb.MultiLineString {
	if last := len(parts) - 1; last >= 0 && parts[last][len(parts[last])-1] == from {
		parts[last] = append(parts[last], to)
		return parts
	}
	return append(parts, orb.LineString{from, to})
}

// relationID returns the id of a feature that is an OpenStreetMap relation, as its exporters mark one.
func (f *feature) relationID() string {
	for _, id := range []string{f.id, f.idFrom("@id"), f.idFrom("id")} {
		if strings.HasPrefix(id, "relation/") {
			return id
		}
	}
	if f.properties["osm_type"] == "relation" || f.properties["@type"] == "relation" {
		return f.idFrom("osm_id") + f.idFrom("@id")
	}
	return ""
}

// withoutRepeatedWays keeps of each relation only the stretches that no way draws.
func withoutRepeatedWays(lines []*feature) (kept []*feature) {
	if !slices.ContainsFunc(lines, func(f *feature) bool { return f.relationID() != "" }) {
		return lines
	}
	drawn := map[[2]orb.Point]bool{}
	draw := func(f *feature) (fresh orb.MultiLineString, repeats bool) {
		for _, part := range f.parts {
			for i, to := range part[1:] {
				if from := part[i]; drawn[[2]orb.Point{from, to}] || drawn[[2]orb.Point{to, from}] {
					repeats = true
				} else {
					drawn[[2]orb.Point{from, to}], fresh = true, withEdge(fresh, from, to)
				}
			}
		}
		return fresh, repeats
	}
	for _, f := range lines {
		if f.relationID() == "" {
			draw(f)
		}
	}
	for _, f := range lines {
		id := f.relationID()
		if id == "" {
			kept = append(kept, f)
			continue
		}
		fresh, repeats := draw(f)
		if !repeats {
			kept = append(kept, f)
			continue
		}
		for i, part := range fresh {
			kept = append(kept, f.stretchOf(id, i+1, part))
		}
	}
	return kept
}

// stretchOf returns a part of a relation as a line of its own, with the relation's name.
func (f *feature) stretchOf(relationID string, number int, part orb.LineString) *feature {
	stretch := *f
	stretch.id = fmt.Sprintf("%s/%d", relationID, number)
	stretch.parts = orb.MultiLineString{part}
	stretch.properties = map[string]any{"name": f.properties["name"]}
	for _, name := range []string{"id", "@id", "osm_id"} {
		if f.properties[name] != nil {
			stretch.properties[name] = stretch.id
		}
	}
	return &stretch
}
