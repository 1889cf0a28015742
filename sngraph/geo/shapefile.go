package geo

import (
	"archive/zip"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"strings"

	"github.com/sn-tgraph/sntgraph/sngraph/geo/internal/crs"
	"github.com/sn-tgraph/sntgraph/sngraph/geo/internal/shapefile"
)

var shapefileShapes = map[shapefile.Kind]string{shapefile.Point: "Point", shapefile.MultiPoint: "MultiPoint", shapefile.PolyLine: "MultiLineString"}

// readShapefile reads a .shp file, and the .dbf, .prj and .cpg beside it.
func (r *reader) readShapefile(shp []byte, name string, readFile func(string) ([]byte, error)) (d document, err error) {
	stem := strings.TrimSuffix(name, ".gz")
	stem = strings.TrimSuffix(stem, path.Ext(stem))
	beside := map[string][]byte{}
	for _, extension := range []string{".dbf", ".prj", ".cpg"} {
		data, err := readFile(stem + extension)
		if errors.Is(err, fs.ErrNotExist) {
			data, err = readFile(stem + strings.ToUpper(extension))
		}
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return d, fmt.Errorf("%s%s: cannot be read: %w", stem, extension, err)
		}
		beside[extension] = data
	}
	if beside[".dbf"] == nil {
		return d, fmt.Errorf("%s: a Shapefile keeps its ids and attributes in %s.dbf, which is missing", name, stem)
	}
	var system crs.System
	if wkt := bytes.TrimSpace(withoutMark(beside[".prj"])); len(wkt) > 0 {
		system = crs.Described(string(wkt))
	} else if r.CRS == "" {
		r.warnf("%s: there is no %s.prj, so it is taken to be in WGS 84 (name its system with crs)", name, stem)
	}
	if err := checkSystem(system, name); err != nil {
		return d, fmt.Errorf("%s: the file %w", name, err)
	}
	shapes, err := shapefile.Shapes(shp)
	if err != nil {
		return d, fmt.Errorf("%s: %w", name, err)
	}
	codePage := string(bytes.TrimSpace(withoutMark(beside[".cpg"])))
	records, err := shapefile.Records(beside[".dbf"], cmp.Or(codePage, r.Table.Encoding))
	if err != nil {
		return d, fmt.Errorf("%s.dbf: %w", stem, err)
	}
	if len(records) != len(shapes) {
		return d, fmt.Errorf("%s: it has %d shapes but its .dbf has %d records, so they do not belong together", name, len(shapes), len(records))
	}
	for i, s := range shapes {
		if records[i] != nil {
			d.features = append(d.features, &feature{file: name, number: i + 1, properties: records[i], shape: shapefileShapes[s.Kind], parts: s.Parts, system: system})
		}
	}
	return d, nil
}

const zipMagic = "PK\x03\x04"

// readZip reads one of the Shapefiles in an archive, or else its only GeoPackage.
func (r *reader) readZip(data []byte, name string, want role) (d document, err error) {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return d, fmt.Errorf("%s: the zip file is damaged or cut short: %w", name, err)
	}
	members := map[string]*zip.File{}
	var shapefiles, packages []string
	var offers []offer
	for _, member := range archive.File {
		full, base := name+"/"+member.Name, path.Base(member.Name)
		members[strings.ToLower(full)] = member
		switch {
		case strings.HasPrefix(base, "._"): // macOS's notes on the file of that name
		case hasExtension(base, ".gpkg"):
			packages = append(packages, full)
		case hasExtension(base, ".shp"):
			kind, err := kindOfMember(member)
			if err != nil {
				return d, fmt.Errorf("%s: cannot be read: %w", full, err)
			}
			shapefiles = append(shapefiles, full)
			offers = append(offers, offer{name: member.Name[:len(member.Name)-len(".shp")], lines: kind == shapefile.PolyLine, points: kind == shapefile.Point || kind == shapefile.MultiPoint})
		}
	}
	limit := allowanceFor(data)
	readMember := func(full string) ([]byte, error) {
		member := members[strings.ToLower(full)]
		if member == nil {
			return nil, fs.ErrNotExist
		}
		content, err := member.Open()
		if err != nil {
			return nil, err
		}
		defer func() { _ = content.Close() }() // only read
		return limit.read(content)
	}
	var chosen string
	switch {
	case len(shapefiles) > 0:
		i, err := r.choose(offers, name, want)
		if err != nil {
			return d, err
		}
		chosen = shapefiles[i]
	case len(packages) == 1:
		chosen = packages[0]
	default:
		return d, fmt.Errorf("%s: this zip file holds no Shapefile, and not just one GeoPackage (unpack it and name the file)", name)
	}
	content, err := readMember(chosen)
	if err != nil {
		return d, fmt.Errorf("%s: cannot be read: %w", chosen, err)
	}
	if len(shapefiles) == 0 {
		return r.readLayer(content, chosen, want)
	}
	return r.readShapefile(content, chosen, readMember)
}

func kindOfMember(member *zip.File) (shapefile.Kind, error) {
	content, err := member.Open()
	if err != nil {
		return 0, err
	}
	defer func() { _ = content.Close() }() // only read
	header, err := io.ReadAll(io.LimitReader(content, 100))
	return shapefile.KindOf(header), err
}

// isZippedLayer reports whether a zip file's list of members names a layer.
func isZippedLayer(data []byte) bool {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return false
	}
	for _, member := range archive.File {
		if hasExtension(member.Name, ".shp") || hasExtension(member.Name, ".gpkg") {
			return true
		}
	}
	return false
}
