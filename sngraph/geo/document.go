package geo

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"unicode/utf8"

	"github.com/paulmach/orb"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/sn-tgraph/sntgraph/sngraph/geo/internal/crs"
)

// document is the features of a file, or of one of its layers.
type document struct {
	features  []*feature
	variables []string // not nil in a file that [Write] wrote
	isModel   bool     // of SWMM or EPANET
	unplaced  bool     // a model whose features have no parts
}

type feature struct {
	file       string
	number     int // from 1, or the line of a row
	isRow      bool
	id         string
	properties map[string]any // numbers are json.Number
	shape      string
	parts      orb.MultiLineString // a point is a part with one position
	system     crs.System          // of the parts as the file has them
}

// String names the feature at the start of a message.
func (f *feature) String() string {
	place := fmt.Sprintf("%s: feature %d", f.file, f.number)
	if f.isRow {
		place = fmt.Sprintf("%s:%d: the row", f.file, f.number)
	}
	if f.id == "" {
		return place
	}
	return fmt.Sprintf("%s (%q)", place, f.id)
}

func (f *feature) isLine() bool {
	return len(f.parts) > 0 && (f.shape == "LineString" || f.shape == "MultiLineString")
}

func (f *feature) isPoint() bool {
	return len(f.parts) == 1 && len(f.parts[0]) == 1 && (f.shape == "Point" || f.shape == "MultiPoint")
}

// withoutMark heeds and removes a byte-order mark.
func withoutMark(data []byte) []byte {
	if text, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), data); err == nil {
		return text
	}
	return data
}

// object is a FeatureCollection, a Feature or an answer from Overpass. It is not
// decoded by orb's geojson package, which rounds long ids, reads a null
// coordinate as 0 and cannot name a feature at fault.
type object struct {
	Type       string          `json:"type"`
	CRS        *namedCRS       `json:"crs"`
	Variables  json.RawMessage `json:"variables"`
	Features   []object        `json:"features"`
	ID         any             `json:"id"`
	Properties map[string]any  `json:"properties"`
	Geometry   struct {
		Type        string          `json:"type"`
		CRS         *namedCRS       `json:"crs"`
		Coordinates json.RawMessage `json:"coordinates"`
	} `json:"geometry"`

	Elements json.RawMessage `json:"elements"`
	Remark   any             `json:"remark"`
}

func (r *reader) readJSON(data []byte, name string) (d document, err error) {
	top, err := decode(data, name)
	if err != nil {
		return d, err
	}
	if top.Type == "" && top.Elements != nil {
		return r.readOverpass(top, name)
	}
	if top.Type == "Feature" {
		top.Features = []object{top}
	} else if top.Type != "FeatureCollection" {
		return d, fmt.Errorf("%s: this is not a GeoJSON FeatureCollection: its type is %q", name, top.Type)
	}
	system := top.CRS.over(crs.System{})
	if err := checkSystem(system, name); err != nil {
		return d, fmt.Errorf("%s: the file %w", name, err)
	}
	if json.Unmarshal(top.Variables, &d.variables) != nil {
		d.variables = nil // some other program's
	}
	for i, o := range top.Features {
		f := &feature{file: name, number: i + 1, id: text(o.ID), properties: o.Properties, shape: o.Geometry.Type, system: o.Geometry.CRS.over(o.CRS.over(system))}
		if err := f.readGeometry(&o); err != nil {
			f.guessID()
			return d, fmt.Errorf("%v %w", f, err)
		}
		d.features = append(d.features, f)
	}
	return d, nil
}

func decode(data []byte, name string) (top object, err error) {
	if !utf8.Valid(data) {
		return top, fmt.Errorf("%s: this is not GeoJSON, which is text in UTF-8 (save it as such from your GIS)", name)
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	err = decoder.Decode(&top)
	offset := decoder.InputOffset()
	if fault, is := errors.AsType[*json.SyntaxError](err); is {
		offset = fault.Offset
	} else if fault, is := errors.AsType[*json.UnmarshalTypeError](err); is {
		offset, err = fault.Offset, fmt.Errorf("a JSON %s cannot stand at %q", fault.Value, "."+fault.Field)
	} else if err != nil {
		offset, err = int64(len(bytes.TrimSpace(data))), errors.New("the file ends too soon")
	} else if len(bytes.TrimSpace(data[offset:])) > 0 {
		err = errors.New("there is more after the first object (save it as one FeatureCollection)")
	}
	if err != nil {
		line := 1 + bytes.Count(data[:min(int(offset), len(data))], []byte("\n"))
		return top, fmt.Errorf("%s:%d: this is not GeoJSON: %w", name, line, err)
	}
	return top, nil
}

// namedCRS is how GeoJSON named its coordinate system before RFC 7946.
type namedCRS struct {
	Properties struct{ Name, Code, Href any }
}

// over returns the system that it names, or else the one that it would override.
func (c *namedCRS) over(outer crs.System) crs.System {
	if c == nil {
		return outer
	}
	return crs.Named(cmp.Or(text(c.Properties.Name)+text(c.Properties.Code)+text(c.Properties.Href), "unnamed"))
}

// nesting is how deep in lists each shape has its numbers.
var nesting = map[string]int{"Point": 1, "MultiPoint": 2, "LineString": 2, "MultiLineString": 3}

func (f *feature) readGeometry(o *object) (err error) {
	if o.Type != "Feature" {
		return fmt.Errorf("has the type %q, not Feature", o.Type)
	}
	if err := checkSystem(f.system, f.file); err != nil || nesting[f.shape] == 0 {
		return err
	}
	if f.parts, err = coordinates(o.Geometry.Coordinates, nesting[f.shape]); err != nil {
		return fmt.Errorf("is not a well-formed %s: %w", f.shape, err)
	}
	return nil
}

// coordinates reads valid JSON whose numbers lie in so many nested lists. It
// drops heights and empty parts.
func coordinates(raw []byte, nested int) (parts orb.MultiLineString, err error) {
	var part orb.LineString
	var p orb.Point
	depth, numbers := 0, 0
	for len(raw) > 0 {
		length := 1
		switch raw[0] {
		case ' ', '\t', '\r', '\n', ',':
		case '[':
			depth++
		case ']':
			if depth == nested && numbers >= 2 {
				part, numbers = append(part, p), 0
			} else if depth == nested && (numbers > 0 || nested > 1) {
				return nil, errors.New("a position needs a longitude and a latitude")
			}
			if depth == max(nested-1, 1) && len(part) > 0 {
				parts, part = append(parts, part), nil
			}
			depth--
		default:
			length = bytes.IndexAny(raw, ",] \t\r\n")
			if length < 0 || depth != nested {
				return nil, fmt.Errorf("its numbers should be %d lists deep", nested)
			}
			numbers++
			if numbers <= 2 {
				if p[numbers-1], err = strconv.ParseFloat(string(raw[:length]), 64); err != nil {
					return nil, fmt.Errorf("%.40s is not a number", raw[:length])
				}
			}
		}
		raw = raw[length:]
	}
	return parts, nil
}
