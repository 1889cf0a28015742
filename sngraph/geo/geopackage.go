package geo

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/paulmach/orb"

	"github.com/sn-tgraph/sntgraph/sngraph/geo/internal/crs"
	"github.com/sn-tgraph/sntgraph/sngraph/geo/internal/sqlite"
)

func (r *reader) readGeoPackage(data []byte, name string, want role) (document, error) {
	if log, _ := r.readBeside(name + "-wal"); len(log) > 0 {
		return document{}, fmt.Errorf("%s: its latest changes may still be in %[1]s-wal: close it in the program that has it open", name)
	}
	return r.readLayer(data, name, want)
}

// readLayer reads one table of features from a GeoPackage.
func (r *reader) readLayer(data []byte, name string, want role) (d document, err error) {
	db, err := sqlite.Open(data)
	if err != nil {
		return d, fmt.Errorf("%s: %w", name, err)
	}
	layers, err := db.Rows("gpkg_geometry_columns")
	if err != nil {
		return d, fmt.Errorf("%s: this is an SQLite database, but not a GeoPackage of features: %w", name, err)
	}
	var offers []offer
	for _, l := range layers {
		shape := strings.ToUpper(text(l["geometry_type_name"]))
		offers = append(offers, offer{
			name:   text(l["table_name"]),
			lines:  shape == "GEOMETRY" || strings.HasSuffix(shape, "STRING") || strings.HasSuffix(shape, "CURVE"),
			points: shape == "GEOMETRY" || strings.HasSuffix(shape, "POINT"),
		})
	}
	chosen, err := r.choose(offers, name, want)
	if err != nil {
		return d, err
	}
	system, err := systemOfLayer(db, layers[chosen])
	if err != nil {
		return d, fmt.Errorf("%s: %w", name, err)
	}
	if err := checkSystem(system, name); err != nil {
		return d, fmt.Errorf("%s: the layer %q %w", name, offers[chosen].name, err)
	}
	rows, err := db.Rows(offers[chosen].name)
	if err != nil {
		return d, fmt.Errorf("%s: %w (save a plain copy: ogr2ogr copy.gpkg %s)", name, err, shellWord(name))
	}
	for i, row := range rows {
		f := &feature{file: name, number: i + 1, properties: row, system: system}
		if err := f.readColumns(text(layers[chosen]["column_name"])); err != nil {
			f.guessID()
			return d, fmt.Errorf("%v %w", f, err)
		}
		d.features = append(d.features, f)
	}
	return d, nil
}

func systemOfLayer(db *sqlite.Database, layer sqlite.Row) (crs.System, error) {
	id, _ := layer["srs_id"].(int64)
	systems, err := db.Rows("gpkg_spatial_ref_sys")
	if err != nil {
		return crs.System{}, err
	}
	for _, row := range systems {
		name := text(row["srs_name"])
		if row["srs_id"] != id || id <= 0 || strings.HasPrefix(name, "Undefined") {
			continue
		}
		code, _ := row["organization_coordsys_id"].(int64)
		system := crs.Numbered(name, int(code))
		if system.ToDegrees == nil || !strings.EqualFold(text(row["organization"]), "EPSG") {
			system = crs.Described(text(row["definition"]))
		}
		system.Name = fmt.Sprintf("%s, %s:%d", name, text(row["organization"]), code)
		return system, nil
	}
	return crs.System{}, nil
}

// readColumns takes the geometry out of a row, and makes its numbers those of JSON.
func (f *feature) readColumns(geometryColumn string) error {
	var geometry []byte
	for column, value := range f.properties {
		switch v := value.(type) {
		case int64:
			f.properties[column] = json.Number(strconv.FormatInt(v, 10))
		case float64:
			f.properties[column] = json.Number(strconv.FormatFloat(v, 'e', -1, 64))
			if math.IsInf(v, 0) || math.IsNaN(v) {
				f.properties[column] = decimal(v)
			}
		case []byte:
			if strings.EqualFold(column, geometryColumn) {
				geometry = v
				delete(f.properties, column)
			}
		}
		if !utf8.ValidString(column + text(value)) {
			return fmt.Errorf("has text in %q that is not UTF-8", column)
		}
	}
	if geometry == nil {
		return nil
	}
	return f.readBlob(geometry)
}

var errDamagedGeometry = errors.New("has a damaged geometry")

// readBlob reads "GP", a version, flags, the system's id, an envelope and then well-known binary.
func (f *feature) readBlob(blob []byte) error {
	const emptyFlag = 0x10
	if len(blob) < 8 || string(blob[:2]) != "GP" {
		return errDamagedGeometry
	}
	start := 8 + [8]int{0, 32, 48, 48, 64}[blob[3]>>1&7]
	if start > len(blob) {
		return errDamagedGeometry
	}
	if blob[3]&emptyFlag != 0 {
		return nil
	}
	w := wkb{rest: blob[start:]}
	f.shape = wkbShapes[w.geometry(0)]
	f.parts = w.parts
	return w.err
}

// The types of well-known binary.
const (
	wkbPoint           = 1
	wkbLineString      = 2
	wkbMultiPoint      = 4
	wkbMultiLineString = 5
	wkbCircularString  = 8
	wkbCompoundCurve   = 9
	wkbMultiCurve      = 11
)

var wkbShapes = map[uint32]string{
	wkbPoint: "Point", wkbMultiPoint: "MultiPoint", wkbLineString: "LineString",
	wkbMultiLineString: "MultiLineString", wkbCompoundCurve: "MultiLineString", wkbMultiCurve: "MultiLineString",
}

// wkb reads well-known binary with heights and measures, which orb's decoder refuses.
type wkb struct {
	rest  []byte
	parts orb.MultiLineString
	err   error
}

// take gives zeros once the data has run out.
func (w *wkb) take(n int) []byte {
	if n > len(w.rest) {
		w.err, w.rest = errDamagedGeometry, nil
		return make([]byte, n)
	}
	taken := w.rest[:n]
	w.rest = w.rest[n:]
	return taken
}

// geometry collects the parts of points and lines, and returns the type.
func (w *wkb) geometry(depth int) (kind uint32) {
	var order binary.ByteOrder = binary.BigEndian
	if w.take(1)[0] == 1 {
		order = binary.LittleEndian
	}
	code := order.Uint32(w.take(4))
	kind = code % 1000
	if code >= 4000 || depth > 2 || (depth > 0 && wkbShapes[kind] == "" && kind != wkbCircularString) {
		w.err = errDamagedGeometry
		return 0
	}
	count := uint32(1)
	if kind != wkbPoint {
		count = order.Uint32(w.take(4))
	}
	switch kind {
	case wkbPoint, wkbLineString:
		var part orb.LineString
		for ; count > 0 && w.err == nil; count-- {
			numbers := w.take(8 * [4]int{2, 3, 3, 4}[code/1000])
			part = append(part, orb.Point{math.Float64frombits(order.Uint64(numbers)), math.Float64frombits(order.Uint64(numbers[8:]))})
		}
		if len(part) > 0 {
			w.parts = append(w.parts, part)
		}
	case wkbMultiPoint, wkbMultiLineString, wkbCompoundCurve, wkbMultiCurve:
		for ; count > 0 && w.err == nil; count-- {
			w.geometry(depth + 1)
		}
	case wkbCircularString:
		w.err = errors.New("has arcs (make them lines with ogr2ogr -nlt CONVERT_TO_LINEAR)")
	}
	return kind
}
