package geo

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"fmt"
	"io/fs"
	"math"
	"math/rand/v2"
	"os"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/sn-tgraph/sntgraph/sngraph"
)

// fixture returns a file that GDAL wrote, without any gzip.
func fixture(name string) []byte {
	return must(File{Reader: bytes.NewReader(must(os.ReadFile("testdata/gdal/" + name)))}.unpack())
}

func readFixtures(o Options, names ...string) (Network, error) {
	var files []File
	for _, name := range names {
		files = append(files, File{Reader: bytes.NewReader(fixture(name)), Name: name})
	}
	o.ReadFile = func(name string) ([]byte, error) { return os.ReadFile("testdata/gdal/" + name) }
	return Read(files[0], o, files[1:]...)
}

func TestEveryFormatGivesTheNetworkOfItsSource(t *testing.T) {
	want := must(readFixtures(Options{}, "river.geojson", "gauges.geojson"))
	for _, c := range []struct {
		files   string
		options Options
	}{
		{files: "utm.shp gauges.shp"},
		{files: "cp1250.shp both.zip"},
		{files: "both.zip", options: Options{SensorLayer: "gauges"}},
		{files: "both.gpkg.gz both.gpkg.gz"},
		{files: "several.gpkg.gz gauges.geojson", options: Options{Layer: "Curves"}},
	} {
		c.options.Table.Warn = func(message string) { t.Errorf("%s: %s", c.files, message) }
		got, err := readFixtures(c.options, strings.Fields(c.files)...)
		for i, s := range got.Segments {
			got.Segments[i].Attributes = slices.DeleteFunc(s.Attributes, func(p sngraph.Property) bool { return strings.HasSuffix(p.Name, "fid") })
		}
		if err != nil || !reflect.DeepEqual(got.Segments, want.Segments) || !reflect.DeepEqual(got.Links, want.Links) {
			t.Errorf("%s: %v\ngot  %v\nwant %v", c.files, err, got, want)
		}
	}
}

func TestALongGeoPackageIsReadWhole(t *testing.T) {
	n := must(readFixtures(Options{}, "chain.gpkg.gz"))
	if len(n.Segments) != 1000 || len(n.Links) != 999 {
		t.Fatalf("%d segments and %d links", len(n.Segments), len(n.Links))
	}
	for i, s := range n.Segments {
		note := sngraph.Property{Name: "note", Value: strings.Repeat(string(rune('a'+i%26)), i%700+1)}
		if s.ID != fmt.Sprint(i) || !slices.Contains(s.Attributes, note) {
			t.Fatalf("segment %d is %v", i, s)
		}
	}
}

// shapefileOf reads a Shapefile from its parts. One that is nil is missing.
func shapefileOf(shp, dbf, prj, cpg []byte, o Options) (Network, error) {
	o.ReadFile = func(name string) ([]byte, error) {
		if data := map[string][]byte{"a.DBF": dbf, "a.prj": prj, "a.cpg": cpg}[name]; data != nil {
			return data, nil
		}
		return nil, fs.ErrNotExist
	}
	return Read(File{Reader: bytes.NewReader(shp), Name: "a.shp"}, o)
}

func zipOf(name string, content []byte) []byte {
	var packed bytes.Buffer
	w := zip.NewWriter(&packed)
	must(must(w.Create(name)).Write(content))
	ok(w.Close())
	return packed.Bytes()
}

func TestWhatCannotBeReadIsNamed(t *testing.T) {
	refuses := func(want string) func(Network, error) {
		return func(_ Network, err error) {
			t.Helper()
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("got %v, want %s", err, want)
			}
		}
	}
	shp, dbf, prj := fixture("utm.shp"), fixture("utm.dbf"), fixture("utm.prj")
	refuses(`"ETRS_1989_LAEA", not WGS 84`)(readFixtures(Options{}, "lambert.shp"))
	refuses("ogr2ogr -t_srs EPSG:4326 wgs84.gpkg lambert.shp")(readFixtures(Options{}, "lambert.shp"))
	refuses("EPSG:3035")(readFixtures(Options{Layer: "lambert"}, "several.gpkg.gz"))
	refuses(`["curves" "lambert"] all hold lines: name one with layer`)(readFixtures(Options{}, "several.gpkg.gz"))
	refuses(`did you mean "gauges"`)(readFixtures(Options{SensorLayer: "guages"}, "both.zip"))
	refuses("name its .shp")(readFixtures(Options{}, "utm.dbf"))
	refuses("a.dbf, which is missing")(shapefileOf(shp, nil, prj, nil, Options{}))
	refuses("name its system with crs")(shapefileOf(shp, dbf, nil, nil, Options{}))
	refuses("cut short")(shapefileOf(shp[:len(shp)-8], dbf, prj, nil, Options{}))
	refuses("cut short")(shapefileOf(shp, dbf[:len(dbf)-8], prj, nil, Options{}))
	refuses("3 shapes but its .dbf has 2")(shapefileOf(shp, fixture("gauges.dbf"), prj, nil, Options{}))
	refuses("look like degrees")(shapefileOf(fixture("cp1250.shp"), dbf, prj, nil, Options{}))
	refuses("is not UTF-8")(shapefileOf(shp, fixture("cp1250.dbf"), prj, nil, Options{}))
	refuses(`"klingon" is unknown`)(shapefileOf(shp, dbf, prj, []byte("klingon"), Options{}))
	refuses("cut short")(read(fixture("chain.gpkg.gz")[:100_000], Options{}))
	refuses("close it")(read(fixture("both.gpkg.gz"), Options{ReadFile: func(string) ([]byte, error) { return []byte("changes"), nil }}))
	refuses("holds no Shapefile")(read(zipOf("notes.txt", nil), Options{}))

	zeros := make([]byte, 8<<20)
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	must(w.Write(zeros))
	ok(w.Close())
	refuses("unpack it first")(read(packed.Bytes(), Options{}))
	refuses("unpack it first")(read(zipOf("a.gpkg", zeros), Options{}))

	star := []byte("[CONDUITS]\n")
	for i := range 1000 {
		star = fmt.Appendf(star, "in%d a hub\nout%[1]d hub b\n", i)
	}
	refuses("too many lines meet")(read(star, Options{}))
}

func TestAShapefileHeedsItsSettingsAndDeletions(t *testing.T) {
	dbf := fixture("utm.dbf")
	dbf[binary.LittleEndian.Uint16(dbf[8:])] = '*'
	n := must(shapefileOf(fixture("utm.shp"), dbf, nil, nil, Options{CRS: "EPSG:25832"}))
	if len(n.Segments) != 2 || len(n.Links) != 1 || n.Links[0].From != "2" {
		t.Errorf("got %v", n)
	}
}

// The ids must give the same network as the drawing, however many lines are then drawn backwards.
func TestNodesAgreeWithWhereLinesMeet(t *testing.T) {
	for seed := range uint64(20) {
		random := rand.New(rand.NewPCG(seed, 1))
		var drawn, numbered []string
		for i := 1; i < 30; i++ {
			next := (i - 1) / (2 + int(seed%2))
			at := func(node int) string { return fmt.Sprintf("[%v,%v]", float64(node)/100, math.Sqrt(float64(node))/10) }
			const format = `{"type":"Feature","id":%d,"properties":{%s},"geometry":{"type":"LineString","coordinates":[%s,%s]}}`
			start, end := at(i), at(next)
			drawn = append(drawn, fmt.Sprintf(format, i, "", start, end))
			if random.IntN(2) == 0 {
				start, end = end, start
			}
			numbered = append(numbered, fmt.Sprintf(format, i, fmt.Sprintf(`"FROM_NODE":%d,"TO_NODE":%d`, i, next), start, end))
		}
		networkOf := func(features []string) Network {
			return must(read([]byte(`{"type":"FeatureCollection","features":[`+strings.Join(features, ",")+"]}"), Options{Tolerance: 0.001}))
		}
		if got, want := networkOf(numbered).Links, networkOf(drawn).Links; len(want) == 0 || !reflect.DeepEqual(got, want) {
			t.Fatalf("seed %d:\ngot  %v\nwant %v", seed, got, want)
		}
	}
}

// checkRead requires a valid graph or an error, and memory in proportion to the input.
func checkRead(t *testing.T, size int, read func() (Network, error)) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	n, err := read()
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; used > 128<<20+2000*uint64(size) {
		t.Errorf("%d bytes took %d", size, used)
	}
	if err == nil {
		ok(graphOf(n).Check())
	}
}

func fuzzFile(f *testing.F, o Options, seeds ...[]byte) {
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		checkRead(t, len(data), func() (Network, error) { return read(data, o) })
	})
}

func FuzzShapefile(f *testing.F) {
	f.Add(fixture("utm.shp"), fixture("utm.dbf"), fixture("utm.prj"), fixture("utm.cpg"))
	f.Add(fixture("gauges.shp"), fixture("gauges.dbf"), fixture("gauges.prj"), []byte{})
	f.Fuzz(func(t *testing.T, shp, dbf, prj, cpg []byte) {
		checkRead(t, len(shp)+len(dbf)+len(prj), func() (Network, error) { return shapefileOf(shp, dbf, prj, cpg, Options{}) })
	})
}

func FuzzZip(f *testing.F) { fuzzFile(f, Options{SensorLayer: "gauges"}, fixture("both.zip")) }

func FuzzGeoPackage(f *testing.F) {
	fuzzFile(f, Options{SensorLayer: "gauges"}, fixture("both.gpkg.gz"))
}

func FuzzOverpass(f *testing.F) {
	fuzzFile(f, Options{}, []byte(`{"elements":[{"type":"way","id":1,"nodes":[1,2],"tags":{"oneway":"-1"}},
{"type":"node","id":1,"lat":0,"lon":0},{"type":"node","id":2,"lat":0,"lon":1},{"type":"node","id":3,"lat":0,"lon":0.5,"tags":{"dir":"W"}},
{"type":"relation","id":1,"members":[{"type":"way","ref":2,"geometry":[null,{"lat":0,"lon":0},{"lat":1,"lon":0}]}]}]}`))
}

func FuzzModel(f *testing.F) {
	const model = "[CONDUITS]\nc1 a b 10\nc2 b c 5\n[PUMPS]\np c a\n[COORDINATES]\na 0 0\nb 0 1\nc 1 1\n[VERTICES]\nc1 0.5 0.5\n"
	fuzzFile(f, Options{}, []byte(model), []byte(model+"[MAP]\nUnits Degrees\n"))
}
