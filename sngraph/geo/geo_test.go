package geo

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/paulmach/orb"
	"golang.org/x/text/encoding/unicode"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

func must[T any](value T, err error) T {
	ok(err)
	return value
}

func ok(err error) {
	if err != nil {
		panic(err)
	}
}

func read(data []byte, o Options) (Network, error) {
	return Read(File{bytes.NewReader(data), "test"}, o)
}

func graphOf(n Network) *sngraph.Graph {
	e := sngraph.NewGraph().Edit()
	ok(e.AddObjects(n.Segments))
	ok(e.AddEdges(n.Links))
	return e.Graph()
}

func written(g *sngraph.Graph, at allen.Instant) []byte {
	var out bytes.Buffer
	ok(Write(&out, g, at))
	return out.Bytes()
}

// tree is a simulated river. Line i ends at a vertex of line parent[i], and each
// sensor lies between two vertices.
type tree struct {
	lines   []orb.LineString
	parent  []spot
	sensors []spot
}

type spot struct {
	line   int
	vertex float64
}

func newTree(seed uint64, lines, sensors int) (t tree) {
	const vertices = 10
	random := rand.New(rand.NewPCG(seed, 0))
	for i := range lines {
		course, mouth := make(orb.LineString, vertices), spot{-1, 0}
		course[vertices-1] = (orb.Point{10, 50})
		if i > 0 {
			mouth = spot{random.IntN(i), float64(random.IntN(2) * random.IntN(vertices-1))}
			course[vertices-1] = t.lines[mouth.line][int(mouth.vertex)]
		}
		for v := vertices - 2; v >= 0; v-- {
			course[v] = orb.Point{course[v+1][0] - 0.01 - 0.02*random.Float64(), course[v+1][1] + 0.1*(random.Float64()-0.5)}
		}
		t.lines, t.parent = append(t.lines, course), append(t.parent, mouth)
	}
	for range sensors {
		t.sensors = append(t.sensors, spot{random.IntN(lines), float64(random.IntN(vertices-1)) + 0.1 + 0.8*random.Float64()})
	}
	return t
}

func (t tree) geoJSON(withDownstream bool) []byte {
	var features []writtenFeature
	add := func(id string, g orb.Geometry) map[string]any {
		features = append(features, writtenFeature{"Feature", id, &writtenGeometry{g.GeoJSONType(), g}, map[string]any{"name": "Simulated " + id}})
		return features[len(features)-1].Properties
	}
	for i, course := range t.lines {
		properties := add(fmt.Sprint("l", i), course)
		if withDownstream && i > 0 {
			properties["NEXT_DOWN"] = fmt.Sprint("l", t.parent[i].line)
		}
	}
	for i, s := range t.sensors {
		v, share := math.Modf(s.vertex)
		add(fmt.Sprint("s", i), between(t.lines[s.line][int(v)], t.lines[s.line][int(v)+1], share))
	}
	return must(json.Marshal(map[string]any{"type": "FeatureCollection", "features": features}))
}

// flow returns the kilometres that water travels between two spots, if it does.
func (t tree) flow(from, to spot) (km float64, flows bool) {
	upTo := func(s spot) (km float64) {
		course := t.lines[s.line]
		for v := range len(course) - 1 {
			km += min(max(s.vertex-float64(v), 0), 1) * metres(course[v], course[v+1]) / 1000
		}
		return km
	}
	for ; from.line >= 0; from = t.parent[from.line] {
		if from.line == to.line {
			return km + upTo(to) - upTo(from), from.vertex <= to.vertex
		}
		km += upTo(spot{from.line, math.Inf(1)}) - upTo(from)
	}
	return 0, false
}

func TestOneSensorReachesAnotherJustWhenWaterDoes(t *testing.T) {
	for seed := range uint64(60) {
		river := newTree(seed, 12, 20)
		n := must(read(river.geoJSON(seed%2 == 0), Options{Tolerance: 0.01}))
		g := graphOf(n)
		for i, from := range n.Snaps {
			km := map[sngraph.NodeID]float64{}
			var walk func(sngraph.NodeID, float64)
			walk = func(at sngraph.NodeID, so float64) {
				km[at] = so
				for _, arc := range g.Adjacency(sngraph.Forward).Of(at) {
					walk(arc.Node, so+g.Property(arc.Edge, "length_km").At(0).(float64))
				}
			}
			start, _ := g.Lookup(from.Segment)
			walk(start, 0)
			for j, to := range n.Snaps {
				end, _ := g.Lookup(to.Segment)
				got, reached := km[end]
				want, flows := river.flow(river.sensors[i], river.sensors[j])
				// A way that joins a line below its midpoint is measured by way of the midpoint.
				exact := river.sensors[i].line == river.sensors[j].line
				if reached != flows || (flows && (got < want-0.02 || (exact && got > want+0.02))) {
					t.Fatalf("seed %d: %v to %v: got %v, %v km; want %v, %v km", seed, from, to, reached, got, flows, want)
				}
			}
		}
	}
}

func TestTheIndexAgreesWithBruteForce(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, centre := range []orb.Point{{0, 0}, {25, 70}, {180, -17}, {0, 89}} {
		near := func(p orb.Point, spread float64) orb.Point {
			return orb.Point{math.Remainder(p[0]+spread*(random.Float64()-0.5), 360), min(p[1]+spread*(random.Float64()-0.5), 90)}
		}
		var lines []*line
		for i := range 200 {
			course := orb.LineString{near(centre, 1)}
			for length, step := 2+random.IntN(40), math.Pow(10, -3*random.Float64()); len(course) < length; {
				if next := near(course[len(course)-1], step); math.Abs(next[0]-course[len(course)-1][0]) < 180 {
					course = append(course, next)
				}
			}
			lines = append(lines, &line{feature: &feature{number: i, parts: orb.MultiLineString{course}}})
			lines[i].trace(false)
		}
		index := newIndex(lines)
		for range 200 {
			p, radius := near(centre, 2), 5000*random.Float64()
			best, within := place{away: math.Inf(1)}, []place(nil)
			for _, l := range lines {
				found := l.nearest(p)
				if found.away < best.away {
					best = found
				}
				if found.away <= radius {
					within = append(within, found)
				}
			}
			if got := index.nearest(p); got != best {
				t.Fatalf("nearest to %v: got %v, want %v", p, got, best)
			}
			if got := index.within(p, radius); !reflect.DeepEqual(got, within) {
				t.Fatalf("within %v m of %v: got %v, want %v", radius, p, got, within)
			}
		}
	}
}

func TestPackingAndMarksChangeNothing(t *testing.T) {
	plain := newTree(1, 5, 3).geoJSON(false)
	marked := append([]byte("\ufeff"), plain...)
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	must(w.Write(marked))
	ok(w.Close())
	wide := must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().Bytes(plain))
	for name, data := range map[string][]byte{"marked": marked, "packed": packed.Bytes(), "UTF-16": wide} {
		if got, err := read(data, Options{}); err != nil || !reflect.DeepEqual(got, must(read(plain, Options{}))) {
			t.Errorf("%s: %v, %v", name, got, err)
		}
	}
	if _, err := read(packed.Bytes()[:packed.Len()-4], Options{}); err == nil {
		t.Error("a file that was cut short was read")
	}
}

func TestLinesAreEncodedPolylines(t *testing.T) {
	// The usual example of the format, which has five decimal places, at a tenth of its size.
	const text = "polyline6:_p~iF~ps|U_ulLnnqC_mqNvxq`@"
	want := orb.MultiLineString{{{-12.02, 3.85}, {-12.095, 4.07}, {-12.6453, 4.3252}}}
	if got := must(DecodeLine(text)); !got.Equal(want) || encodeLine(want) != text {
		t.Errorf("got %v and %s", got, encodeLine(want))
	}
	for _, bad := range []string{"", "LINE", "polyline6:", "polyline6:??", text + "?", text + "_", text + " "} {
		if parts, err := DecodeLine(bad); err == nil {
			t.Errorf("%q gave %v", bad, parts)
		}
	}
}

func TestWhatIsWrittenReadsBack(t *testing.T) {
	always, past := allen.Always(), allen.Interval{Start: 0, End: 10}
	want := must(read(newTree(2, 20, 10).geoJSON(false), Options{}))
	want.Snaps = nil
	want.Segments = append(want.Segments,
		sngraph.ObjectRow{ID: " 007", Label: sngraph.SensorLabel, During: always, Attributes: sorted(map[string]any{"lat": 1.5, "lon": 2.5, "id": "x", "nom": "", "geometry": "POINT (2.5 1.5)"})},
		sngraph.ObjectRow{ID: "lake", Label: "Lake", During: always, Attributes: sorted(map[string]any{"sntgraph": true, "a:any": 1e21, "b": 1 << 62 * 1.0})})
	for _, id := range []string{"east", "west"} {
		want.Links = append(want.Links, sngraph.EdgeRow{
			From: " 007", To: "lake", ID: id, Type: sngraph.FlowsTo, During: always, FitStart: true, FitEnd: true, Properties: sorted(map[string]any{"from": 1990.0}),
		})
	}
	store := must(sngraph.Open("test", sngraph.Options{FS: vfs.NewMem()}))
	defer func() { ok(store.Close()) }()
	tx := store.Begin()
	ok(tx.AddObjects(want.Segments))
	ok(tx.AddEdges(want.Links))
	ok(tx.AddObjects([]sngraph.ObjectRow{{ID: "closed", Label: sngraph.SegmentLabel, During: past}, {ID: "town", Label: "Town", During: always}}))
	ok(tx.AddEdges([]sngraph.EdgeRow{{From: "l0", To: "lake", Type: sngraph.FlowsTo, During: past}, {From: "l0", To: "town", Type: "serves", During: always}}))
	ok(tx.Declare("level", []string{"Normal", "High"}))
	tx.Derive(0, "level", always, []sngraph.Span{{Interval: past, Value: "Normal"}, {Interval: allen.Interval{Start: 10, End: 20}, Value: "High"}})

	then, now := string(written(tx.Graph(), 9)), written(tx.Graph(), 10)
	if !strings.Contains(then, `"level":"Normal"`) || !strings.Contains(then, `"closed"`) || !bytes.Contains(now, []byte(`"level":"High"`)) {
		t.Errorf("the instant is not heeded:\n%s\n%s", then, now)
	}
	if got := must(read(now, Options{})); !reflect.DeepEqual(got, want) {
		t.Errorf("got  %v\nwant %v", got, want)
	}
	if got := must(read(written(sngraph.NewGraph(), 0), Options{})); len(got.Segments) > 0 {
		t.Errorf("an empty network gave %v", got)
	}
}

// FuzzRead checks that whatever is accepted is a valid graph that can be drawn, and survives writing.
func FuzzRead(f *testing.F) {
	const small = `{"type":"FeatureCollection","features":[
{"type":"Feature","id":1,"properties":{"toid":2},"geometry":{"type":"MultiLineString","coordinates":[[[0,0],[1,0]],[[2,0],[3,0,9]]]}},
{"type":"Feature","id":2,"properties":{"sensor":1},"geometry":{"type":"LineString","coordinates":[[3,1],[3,-1]]}},
{"type":"Feature","id":3,"geometry":{"type":"Point","coordinates":[1,0]}}]}`
	f.Add([]byte(small), "id,lat,lon\na,0,2\n")
	f.Add([]byte(strings.ReplaceAll(small, "toid", "x")), "")
	f.Add(written(graphOf(must(read([]byte(small), Options{}))), 0), "")
	f.Fuzz(func(t *testing.T, data []byte, sensors string) {
		var files []File
		if sensors != "" {
			files = append(files, File{strings.NewReader(sensors), "sensors"})
		}
		n, err := Read(File{bytes.NewReader(data), "test"}, Options{}, files...)
		if err != nil {
			return
		}
		g := graphOf(n)
		ok(g.Check())
		for node := range g.Nodes() {
			line, _ := g.Attribute(GeometryAttribute).Of(node).At(0).(string)
			if !bytes.Contains(data, []byte(kindProperty)) {
				must(DecodeLine(line))
			}
		}
		first := written(g, 0)
		if second := written(graphOf(must(read(first, Options{}))), 0); !bytes.Equal(first, second) {
			t.Errorf("%s\nbecame\n%s", first, second)
		}
	})
}

// newBasin is a tree whose lines, like a real river's, do not lie on top of each
// other: each runs from a point of a grid to the next one west or south.
func newBasin(columns, rows, sensors int) (t tree) {
	random := rand.New(rand.NewPCG(1, 0))
	corner := func(i int) orb.Point { return orb.Point{10 + 0.02*float64(i%columns), 45 + 0.02*float64(i/columns)} }
	for i := range columns * rows {
		next := i - 1
		if i >= columns && (i%columns == 0 || random.IntN(2) == 0) {
			next = i - columns
		}
		course := orb.LineString{corner(i)}
		for v := 1.0; v < 9; v++ {
			p := between(corner(i), corner(next), v/9)
			course = append(course, orb.Point{p[0] + 0.001*random.Float64(), p[1] + 0.001*random.Float64()})
		}
		t.lines, t.parent = append(t.lines, append(course, corner(next))), append(t.parent, spot{next, 0})
	}
	for range sensors {
		t.sensors = append(t.sensors, spot{random.IntN(len(t.lines)), 9 * random.Float64()})
	}
	return t
}

func BenchmarkRead(b *testing.B) {
	river := newBasin(250, 200, 2_500)
	for _, withDownstream := range []bool{false, true} {
		data := river.geoJSON(withDownstream)
		b.Run(fmt.Sprint("downstream=", withDownstream), func(b *testing.B) {
			b.SetBytes(int64(len(data)))
			for b.Loop() {
				must(read(data, Options{}))
			}
		})
	}
}
