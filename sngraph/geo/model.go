package geo

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/paulmach/orb"
	"golang.org/x/text/encoding/htmlindex"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/geo/internal/crs"
)

var (
	modelSection = regexp.MustCompile(`(?i)(^|[\r\n])[ \t]*\[(CONDUITS|PIPES|JUNCTIONS)\]`)
	modelWord    = regexp.MustCompile(`"[^"]*"|\S+`)
	lineEnds     = strings.NewReplacer("\r\n", "\n", "\r", "\n")

	// conduitKinds are the sections whose rows start with an id and two nodes.
	conduitKinds = map[string]string{
		"[CONDUITS]": "conduit", "[PIPES]": "pipe", "[PUMPS]": "pump", "[VALVES]": "valve",
		"[ORIFICES]": "orifice", "[WEIRS]": "weir", "[OUTLETS]": "outlet",
	}
	// With these units of flow, and by default, lengths are in feet.
	customaryFlows = []string{"", "CFS", "GPM", "MGD", "IMGD", "AFD"}
)

// model is what the input file of SWMM or EPANET says of its network.
type model struct {
	conduits  []*feature
	lineOf    map[string]int // by a conduit's id
	lengths   map[*feature]float64
	nodes     map[string]orb.Point
	vertices  map[string]orb.LineString
	flowUnits string
	inDegrees bool
	hasPipes  bool
}

// readModel gives the conduits no parts unless it is known where on earth the model is.
func (r *reader) readModel(data []byte, name string) (d document, err error) {
	if page, _ := htmlindex.Get(r.Table.Encoding); page != nil && !utf8.Valid(data) {
		if data, err = page.NewDecoder().Bytes(data); err != nil {
			return d, fmt.Errorf("%s: %w", name, err)
		}
	}
	m := model{lineOf: map[string]int{}, lengths: map[*feature]float64{}, nodes: map[string]orb.Point{}, vertices: map[string]orb.LineString{}}
	section, number := "", 0
	for row := range strings.Lines(lineEnds.Replace(string(data))) {
		number++
		row, _, _ = strings.Cut(row, ";")
		words := modelWord.FindAllString(row, 4)
		if len(words) == 0 {
			continue
		}
		if strings.HasPrefix(words[0], "[") {
			section = strings.ToUpper(words[0])
		} else if err := m.readRow(section, words, name, number); err != nil {
			return d, fmt.Errorf("%s:%d: %w", name, number, err)
		}
	}
	if len(m.conduits) == 0 {
		return d, fmt.Errorf("%s: this model has no conduits or pipes", name)
	}
	if m.hasPipes {
		r.warnf("%s: water is taken to flow from each pipe's first node to its second, although under pressure it may go either way", name)
	} else {
		m.unifyCase()
	}
	metresInUnit := 1.0
	if slices.Contains(customaryFlows, m.flowUnits) {
		metresInUnit = 0.3048
	}
	for f, length := range m.lengths {
		f.properties["length_m"] = json.Number(decimal(math.Round(length*metresInUnit*1000) / 1000))
	}
	d = document{features: m.conduits, isModel: true, unplaced: r.CRS == "" && !m.inDegrees}
	switch {
	case d.unplaced:
		return d, nil
	case m.inDegrees:
		return d, m.draw(crs.Degrees)
	}
	return d, m.draw(crs.Named(r.CRS))
}

// unifyCase spells each node one way, since SWMM, unlike EPANET, ignores the case of names.
func (m *model) unifyCase() {
	spellings := map[string]string{}
	for _, node := range slices.Sorted(maps.Keys(m.nodes)) {
		spellings[strings.ToUpper(node)] = node
	}
	for _, f := range m.conduits {
		for _, end := range []string{"from_node", "to_node"} {
			key := strings.ToUpper(f.idFrom(end))
			spellings[key] = cmp.Or(spellings[key], f.idFrom(end))
			f.properties[end] = spellings[key]
		}
	}
}

func (m *model) readRow(section string, words []string, file string, number int) error {
	for i, word := range words {
		words[i] = strings.Trim(word, `"`)
	}
	isUnits := len(words) > 1 && (strings.EqualFold(words[0], "UNITS") || strings.EqualFold(words[0], "FLOW_UNITS"))
	switch {
	case isUnits && section == "[OPTIONS]":
		m.flowUnits = strings.ToUpper(words[1])
	case isUnits && (section == "[MAP]" || section == "[BACKDROP]"):
		m.inDegrees = strings.EqualFold(words[1], "DEGREES")
	case conduitKinds[section] != "":
		return m.readConduit(conduitKinds[section], words, file, number)
	case section == "[COORDINATES]" || section == "[VERTICES]":
		if len(words) < 3 {
			return fmt.Errorf("a row of %s needs an id, x and y", section)
		}
		x, xErr := strconv.ParseFloat(words[1], 64)
		y, yErr := strconv.ParseFloat(words[2], 64)
		if xErr != nil || yErr != nil {
			return fmt.Errorf("%.40q and %.40q are not both numbers", words[1], words[2])
		}
		if section == "[COORDINATES]" {
			m.nodes[words[0]] = orb.Point{x, y}
		} else {
			m.vertices[words[0]] = append(m.vertices[words[0]], orb.Point{x, y})
		}
	}
	return nil
}

func (m *model) readConduit(kind string, words []string, file string, number int) error {
	if len(words) < 3 || slices.Contains(words[:3], "") {
		return fmt.Errorf("a %s needs an id and two nodes", kind)
	}
	if names := strings.Join(words[:3], " "); !utf8.ValidString(names) {
		return fmt.Errorf("%.60q is not UTF-8 (name the file's encoding with encoding, such as windows-1252)", names)
	}
	if earlier := m.lineOf[words[0]]; earlier > 0 {
		return fmt.Errorf("the id %q is already used on line %d", words[0], earlier)
	}
	f := &feature{file: file, number: number, isRow: true, id: words[0], properties: map[string]any{"kind": kind, "from_node": words[1], "to_node": words[2]}}
	if len(words) > 3 && (kind == "conduit" || kind == "pipe") {
		length, err := strconv.ParseFloat(words[3], 64)
		if err != nil || math.IsNaN(length) || length < 0 || length > 1e9 {
			return fmt.Errorf("%.40q is not a length", words[3])
		}
		m.lengths[f] = length
	}
	m.conduits, m.lineOf[f.id] = append(m.conduits, f), number
	m.hasPipes = m.hasPipes || kind == "pipe"
	return nil
}

func (m *model) draw(system crs.System) error {
	for _, f := range m.conduits {
		var ends [2]orb.Point
		for i, node := range []string{f.idFrom("from_node"), f.idFrom("to_node")} {
			p, found := m.nodes[node]
			if !found {
				return fmt.Errorf("%v has the node %q, which is not under [COORDINATES]", f, node)
			}
			ends[i] = p
		}
		f.shape, f.system = "LineString", system
		f.parts = orb.MultiLineString{slices.Concat(ends[:1], m.vertices[f.id], ends[1:])}
	}
	return nil
}

// readUnplaced makes a segment of each conduit of a model whose map could be anywhere.
func (r *reader) readUnplaced(conduits []*feature) (n Network, err error) {
	for _, f := range conduits {
		l := &line{feature: f, attributes: r.values(f), fromNode: f.idFrom("from_node"), toNode: f.idFrom("to_node")}
		if r.Reverse {
			l.fromNode, l.toNode = l.toNode, l.fromNode
		}
		r.lines = append(r.lines, l)
		n.Segments = append(n.Segments, sngraph.ObjectRow{ID: f.id, Label: sngraph.SegmentLabel, During: allen.Always(), Attributes: sorted(l.attributes)})
	}
	pairs, err := r.pairsAtNodes()
	if err != nil {
		return Network{}, err
	}
	for _, pair := range pairs {
		before, _ := pair.from.attributes["length_m"].(float64)
		after, _ := pair.to.attributes["length_m"].(float64)
		n.Links = append(n.Links, link(&piece{id: pair.from.id}, &piece{id: pair.to.id}, (before+after)/2))
	}
	r.warnOfLoops(n.Links)
	return n, nil
}
