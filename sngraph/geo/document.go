package geo

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"unicode/utf8"

	"github.com/paulmach/orb"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// document is a GeoJSON file. It is not decoded by orb's geojson package, which
// rounds long ids, reads a null coordinate as 0 and cannot name a feature at fault.
type document struct {
	features  []*feature
	variables []string // not nil in a file that [Write] wrote
}

type feature struct {
	file       string
	number     int // from 1, or the line of a row
	isRow      bool
	id         string
	properties map[string]any // numbers are json.Number
	shape      string
	parts      orb.MultiLineString // a point is a part with one position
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

func (f File) unpack() ([]byte, error) {
	data, err := io.ReadAll(f)
	if err == nil && bytes.HasPrefix(data, []byte{0x1f, 0x8b}) {
		var packed *gzip.Reader
		if packed, err = gzip.NewReader(bytes.NewReader(data)); err == nil {
			data, err = io.ReadAll(packed)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("%s: cannot be read: %w", f.Name, err)
	}
	return data, nil
}

// withoutMark heeds and removes a byte-order mark.
func withoutMark(data []byte) []byte {
	if text, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), data); err == nil {
		return text
	}
	return data
}

// object is a FeatureCollection or a Feature.
type object struct {
	Type       string          `json:"type"`
	CRS        *crs            `json:"crs"`
	Variables  json.RawMessage `json:"variables"`
	Features   []object        `json:"features"`
	ID         any             `json:"id"`
	Properties map[string]any  `json:"properties"`
	Geometry   struct {
		Type        string          `json:"type"`
		CRS         *crs            `json:"crs"`
		Coordinates json.RawMessage `json:"coordinates"`
	} `json:"geometry"`
}

func parse(data []byte, name string) (d document, err error) {
	top, err := decode(withoutMark(data), name)
	if err != nil {
		return d, err
	}
	if top.Type == "Feature" {
		top.Features = []object{top}
	} else if top.Type != "FeatureCollection" {
		return d, fmt.Errorf("%s: this is not a GeoJSON FeatureCollection: its type is %q", name, top.Type)
	}
	if err := top.CRS.check(); err != nil {
		return d, fmt.Errorf("%s: the file %w", name, err)
	}
	if json.Unmarshal(top.Variables, &d.variables) != nil {
		d.variables = nil // some other program's
	}
	for i, o := range top.Features {
		f := &feature{file: name, number: i + 1, id: text(o.ID), properties: o.Properties, shape: o.Geometry.Type}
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

// crs is how GeoJSON named its coordinate system before RFC 7946.
type crs struct {
	Properties struct{ Name, Code, Href any }
}

var wgs84 = regexp.MustCompile(`(?i)(^|\D)(4326|4979)$|CRS:?84h?$|^WGS ?84$`)

const reproject = "save it in WGS 84, as by ogr2ogr -t_srs EPSG:4326"

func (c *crs) check() error {
	if c == nil {
		return nil
	}
	if name := text(c.Properties.Name) + text(c.Properties.Code) + text(c.Properties.Href); !wgs84.MatchString(name) {
		return fmt.Errorf("is in the coordinate system %q (%s)", name, reproject)
	}
	return nil
}

// nesting is how deep in lists each shape has its numbers.
var nesting = map[string]int{"Point": 1, "MultiPoint": 2, "LineString": 2, "MultiLineString": 3}

func (f *feature) readGeometry(o *object) (err error) {
	if o.Type != "Feature" {
		return fmt.Errorf("has the type %q, not Feature", o.Type)
	}
	if err := errors.Join(o.CRS.check(), o.Geometry.CRS.check()); err != nil || nesting[f.shape] == 0 {
		return err
	}
	if f.parts, err = coordinates(o.Geometry.Coordinates, nesting[f.shape]); err != nil {
		return fmt.Errorf("is not a well-formed %s: %w", f.shape, err)
	}
	for _, part := range f.parts {
		for i, p := range part {
			if err := checkPosition(p); err != nil {
				return err
			} else if f.isLine() && i > 0 && max(p.Lon()-part[i-1].Lon(), part[i-1].Lon()-p.Lon()) > 180 {
				return errors.New("crosses the antimeridian (cut it in two there)")
			}
		}
		if f.isLine() && len(part) < 2 {
			return errors.New("has a line of only one position")
		}
	}
	return nil
}

func checkPosition(p orb.Point) error {
	if onEarth(p) {
		return nil
	}
	cause := "is out of range: a longitude is within ±180 and a latitude within ±90"
	if onEarth(swapped(p)) {
		cause = "looks swapped: the latitude is beyond ±90"
	} else if max(p[0], -p[0], p[1], -p[1]) > 360 {
		cause = "looks projected, not in degrees (" + reproject + ")"
	}
	return fmt.Errorf("has longitude %s and latitude %s, which %s", decimal(p.Lon()), decimal(p.Lat()), cause)
}

func swapped(p orb.Point) orb.Point { return orb.Point{p[1], p[0]} }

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
			if length = bytes.IndexAny(raw, ",] \t\r\n"); length < 0 || depth != nested {
				return nil, fmt.Errorf("its numbers should be %d lists deep", nested)
			}
			if numbers++; numbers <= 2 {
				if p[numbers-1], err = strconv.ParseFloat(string(raw[:length]), 64); err != nil {
					return nil, fmt.Errorf("%.40s is not a number", raw[:length])
				}
			}
		}
		raw = raw[length:]
	}
	return parts, nil
}
