package geo

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/sngraph/geo/internal/shapefile"
	"github.com/sn-tgraph/sntgraph/sngraph/geo/internal/sqlite"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
)

// role is what a file is read for, where it has layers to choose from.
type role struct {
	lines          bool
	setting, layer string // the setting that names a layer, and its value
}

func (r *reader) forLines() role   { return role{lines: true, setting: "layer", layer: r.Layer} }
func (r *reader) forSensors() role { return role{setting: "sensor_layer", layer: r.SensorLayer} }

// readDocument tells a file's format by its content, and gives its features in degrees.
func (r *reader) readDocument(data []byte, name string, want role) (d document, err error) {
	switch {
	case bytes.HasPrefix(data, []byte(zipMagic)):
		d, err = r.readZip(data, name, want)
	case bytes.HasPrefix(data, []byte(sqlite.Magic)):
		d, err = r.readGeoPackage(data, name, want)
	case bytes.HasPrefix(data, []byte(shapefile.Magic)):
		d, err = r.readShapefile(data, name, r.readBeside)
	default:
		d, err = r.readText(withoutMark(data), name, want)
	}
	if err != nil {
		return d, err
	}
	return d, r.toDegrees(d.features)
}

func (r *reader) readText(data []byte, name string, want role) (document, error) {
	start := bytes.TrimSpace(data[:min(len(data), 1024)])
	switch {
	case want.lines && want.layer != "":
		return document{}, fmt.Errorf("%s: layer is set, but only a GeoPackage or a zip file has layers", name)
	case bytes.HasPrefix(start, []byte("<")):
		return document{}, fmt.Errorf("%s: this is XML, which is not read as a network (ask Overpass for [out:json], or convert GML or KML: ogr2ogr -t_srs EPSG:4326 network.gpkg %s)", name, shellWord(name))
	case !bytes.HasPrefix(start, []byte("{")) && modelSection.Match(data):
		return r.readModel(data, name)
	case slices.ContainsFunc([]string{".dbf", ".prj", ".cpg"}, func(ext string) bool { return hasExtension(name, ext) }):
		return document{}, fmt.Errorf("%s: this is one part of a Shapefile: name its .shp file", name)
	}
	return r.readJSON(data, name)
}

func hasExtension(name, extension string) bool {
	return strings.HasSuffix(strings.ToLower(name), extension)
}

func (r *reader) readBeside(name string) ([]byte, error) {
	if r.ReadFile == nil {
		return nil, fs.ErrNotExist
	}
	return r.ReadFile(name)
}

// offer is a layer that a file holds.
type offer struct {
	name          string
	lines, points bool
}

// choose returns the index of the layer that is named, or of the only one that suits.
func (r *reader) choose(offers []offer, file string, want role) (int, error) {
	var all, suitable, points []string
	for _, o := range offers {
		all = append(all, o.name)
		if (want.lines && o.lines) || (!want.lines && o.points) {
			suitable = append(suitable, o.name)
		}
		if o.points && !o.lines {
			points = append(points, o.name)
		}
	}
	if want.lines && !r.sensorsGiven && len(points) > 0 {
		r.warnf("%s: the points of %q are not taken for sensors (if they are, name their layer with sensor_layer)", file, points)
	}
	shapes := "points"
	if want.lines {
		shapes = "lines"
	}
	switch {
	case want.layer != "":
		if i := slices.IndexFunc(all, func(name string) bool { return strings.EqualFold(name, want.layer) }); i >= 0 {
			return i, nil
		}
		return 0, fmt.Errorf("%s: there is no layer %q among %q, which %s names%s", file, want.layer, all, want.setting, suggest.Hint(want.layer, all))
	case len(suitable) == 0:
		return 0, fmt.Errorf("%s: there is no layer of %s among %q", file, shapes, all)
	case len(suitable) > 1:
		return 0, fmt.Errorf("%s: the layers %q all hold %s: name one with %s", file, suitable, shapes, want.setting)
	}
	return slices.Index(all, suitable[0]), nil
}

func (f File) unpack() ([]byte, error) {
	data, err := io.ReadAll(f)
	if err == nil && bytes.HasPrefix(data, []byte{0x1f, 0x8b}) {
		var packed *gzip.Reader
		if packed, err = gzip.NewReader(bytes.NewReader(data)); err == nil {
			data, err = allowanceFor(data).read(packed)
		}
	}
	if err != nil {
		return nil, fmt.Errorf("%s: cannot be read: %w", f.Name, err)
	}
	return data, nil
}

// allowance is how many more bytes a packed file may unpack to, lest a small one fill the memory.
type allowance struct{ left int64 }

func allowanceFor(packed []byte) *allowance {
	return &allowance{left: 2<<20 + 200*int64(len(packed))}
}

func (a *allowance) read(r io.Reader) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, a.left+1))
	a.left -= int64(len(data))
	if a.left < 0 {
		return nil, errors.New("it unpacks to over 200 times its size (if that is right, unpack it first)")
	}
	return data, err
}
