package graphfile_test

import (
	"bytes"
	"fmt"
	"io"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"pgregory.net/rapid"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/graphfile"
	"github.com/sn-tgraph/sntgraph/sngraph/table"
)

func Example() {
	file := "id,label,start,end,Depth\n007,Gauge,2010,2017,3.5\n"
	rows, _ := graphfile.ReadNodes(strings.NewReader(file), "nodes.csv", table.Options{})
	fmt.Println(rows[0].ID, rows[0].During, rows[0].Attributes)
	// Output: 007 [2010-01-01T00:00:00Z, 2018-01-01T00:00:00Z) [{Depth 3.5}]
}

func show(kind, file string) string {
	var text strings.Builder
	paris, _ := time.LoadLocation("Europe/Paris")
	o := table.Options{Zone: paris, Warn: func(message string) { fmt.Fprintln(&text, "warning", message) }}
	properties := func(list []sngraph.Property) {
		for _, p := range list {
			fmt.Fprintf(&text, " %s=%#v", p.Name, p.Value)
		}
		text.WriteString(";")
	}
	if read, ok := map[string]func(io.Reader, string, table.Options) ([]sngraph.ObjectRow, error){"nodes": graphfile.ReadNodes, "segments": graphfile.ReadSegments}[kind]; ok {
		rows, err := read(strings.NewReader(file), "f", o)
		for _, row := range rows {
			fmt.Fprint(&text, row.ID, " ", row.Label, " ", row.During)
			properties(row.Attributes)
		}
		return fmt.Sprint(text.String(), err)
	}
	read := graphfile.ReadEdges
	if kind == "links" {
		read = graphfile.ReadLinks
	}
	rows, err := read(strings.NewReader(file), "f", o)
	for _, row := range rows {
		fmt.Fprint(&text, row.From, " ", row.Type, " ", row.To, " ", row.During, " ", row.FitStart, row.FitEnd)
		properties(row.Properties)
	}
	return fmt.Sprint(text.String(), err)
}

var cases = []struct{ kind, file, want string }{
	{"nodes", "id,label,A,b,c,d\n01,P,1,1,true,007\n2,P,2.5,x,FALSE,8\n", `01 P [-∞, Now) A=1 b="1" c=true d="007";2 P [-∞, Now) A=2.5 b="x" c=false d="8";`},
	{"nodes", "id,label,n\na,P,1\nb,P,2\nc,P,n/a\n", "warning f:4: n is read as text"},
	{"nodes", "id,label,n\na,P,12345678901234567891\n", `n="12345678901234567891"`},
	{"nodes", "Node ID;Type;Start;End\na;P;01/04/2020;13/04/2020\n", "a P [2020-03-31T22:00:00Z, 2020-04-13T22:00:00Z)"},
	{"nodes", "id,label,start (UTC),end\na,P,2020-03,2020-03-07 14:25\n", "[2020-03-01T00:00:00Z, 2020-03-07T13:25:00Z)"},
	{"nodes", "id,label,start\na,P,01/04/2020\n", "f:2: start: \"01/04/2020\" is ambiguous"},
	{"nodes", "id,label,start\na,P,2020-10-25 02:30\n", "ambiguous"},
	{"nodes", "id,label,start,end\na,P,2020,2019\n", "f:2: the end \"2019\" is not after"},
	{"nodes", "id,lable\na,P\n", `no column label among ["id" "lable"]`},
	{"nodes", "id,label,a,a\nx,P,1,2\n", "two columns"},
	{"nodes", "id,label,,b\nx,P,1,2\n", "f:2: \"1\" is in column 3"},
	{"nodes", "id,label\na,P\n,P\n", "f:3: the column id is empty"},
	{"segments", "ID;Name;Latitude;Longitude;Sensor\n;;deg;deg;\n1;2;43,125;2,5;0042\n", `1 Segment [-∞, Now) name="2" lat=43.125 lon=2.5 sensor="0042";`},
	{"segments", "id\nupper reach\nb\n", "upper reach Segment [-∞, Now);b Segment"},
	{"segments", "id,lat,lon\na,120.5,40\n", "f:2: lat: 120.5 is not between -90 and 90"},
	{"segments", "id,lat\na,north\n", "f:2: lat: \"north\" is not a number"},
	{"segments", "id,km\na,1\nTotal,1\n", "f:3: the last row looks like totals"},
	{"links", "Source,Target,Length (km)\n01,02,1.5\n", "01 flowsTo 02 [-∞, Now) true true length_km=1.5;"},
	{"links", "from;to;length_km\na;b;1.234\n", "--decimal"},
	{"edges", "from,to,type,start,end\na,b,T,,now\na,b,T,1993\n", "a T b [-∞, Now) true false;a T b [1992-12-31T23:00:00Z, Now) false true;"},
	{"edges", `[{"from":1,"to":2,"type":"T","price":1.125}]`, "1 T 2 [-∞, Now) true true price=1.125;"},
}

func TestRead(t *testing.T) {
	for _, c := range cases {
		if got := show(c.kind, c.file); !strings.Contains(got, c.want) {
			t.Errorf("%q gives\n%s\nwant\n%s", c.file, got, c.want)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, c := range cases {
		f.Add(c.file)
	}
	f.Fuzz(func(t *testing.T, file string) {
		_, _ = graphfile.ReadSegments(strings.NewReader(file), "f", table.Options{})
		rows, _ := graphfile.ReadEdges(strings.NewReader(file), "f", table.Options{})
		for _, row := range rows {
			if row.From == "" || row.To == "" || row.Type == "" || row.During.Empty() {
				t.Errorf("%+v is not well formed", row)
			}
		}
	})
}

var (
	awkward = []string{"id", "Start", "label", "from", "type", "end (UTC)", ":any", "'", "\"", "=", "-", "#", " ", "\r", "\n", "\t", ",", ";", "0", "1", ".5", "e3", "true", "Now", "NaN", "e\u0301", "```", "\x00", "2020-01-01", "Total"}
	text    = rapid.OneOf(rapid.String(), rapid.Map(rapid.SliceOfN(rapid.SampledFrom(awkward), 0, 3), func(s []string) string { return strings.Join(s, "") }))
	name    = text.Filter(func(s string) bool { return s != "" })
	value   = rapid.OneOf(text.AsAny(), rapid.Float64().AsAny(), rapid.Bool().AsAny(), rapid.SampledFrom([]float64{1.234, 1e15, 123456789012345}).AsAny())
)

func drawRow(t *rapid.T, names []string) (during allen.Interval, properties []sngraph.Property) {
	during = allen.Always()
	if rapid.Bool().Draw(t, "starts") {
		during.Start = allen.Instant(rapid.Int64Range(-5e12, 1e12).Draw(t, "start"))
	}
	if rapid.Bool().Draw(t, "ends") {
		during.End = allen.Instant(rapid.Int64Range(2e12, 5e12).Draw(t, "end"))
	}
	for _, name := range names {
		if rapid.Bool().Draw(t, "stated") {
			properties = append(properties, sngraph.Property{Name: name, Value: value.Draw(t, "value")})
		}
	}
	return during, properties
}

func TestWrittenFilesReadBackUnchanged(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		names := rapid.SliceOfNDistinct(name, 0, 4, rapid.ID).Draw(t, "names")
		var nodes []sngraph.ObjectRow
		var edges []sngraph.EdgeRow
		for range rapid.IntRange(0, 4).Draw(t, "rows") {
			during, properties := drawRow(t, names)
			a, b := name.Draw(t, "a"), name.Draw(t, "b")
			nodes = append(nodes, sngraph.ObjectRow{ID: a, Label: b, During: during, Attributes: properties})
			edges = append(edges, sngraph.EdgeRow{From: a, To: b, Type: name.Draw(t, "type"), ID: text.Draw(t, "id"), During: during,
				FitStart: during.Start.Open(), FitEnd: during.End.Open() && rapid.Bool().Draw(t, "fit"), Properties: properties})
		}
		var nodeFile, edgeFile bytes.Buffer
		if graphfile.WriteNodes(&nodeFile, slices.Values(nodes), names) != nil || graphfile.WriteEdges(&edgeFile, slices.Values(edges), names) != nil {
			t.Fatal("cannot write")
		}
		gotNodes, nodeErr := graphfile.ReadNodes(bytes.NewReader(nodeFile.Bytes()), "f", table.Options{})
		gotEdges, edgeErr := graphfile.ReadEdges(bytes.NewReader(edgeFile.Bytes()), "f", table.Options{})
		for i := range gotNodes {
			gotNodes[i].Line = 0
		}
		for i := range gotEdges {
			gotEdges[i].Line = 0
		}
		if nodeErr != nil || (len(nodes)+len(gotNodes) > 0 && !reflect.DeepEqual(gotNodes, nodes)) {
			t.Fatalf("%q gives %#v, %v", nodeFile.String(), gotNodes, nodeErr)
		}
		if edgeErr != nil || (len(edges)+len(gotEdges) > 0 && !reflect.DeepEqual(gotEdges, edges)) {
			t.Fatalf("%q gives %#v, %v", edgeFile.String(), gotEdges, edgeErr)
		}
	})
}

func TestWriteRefusesRowsThatComeOnlyOnce(t *testing.T) {
	spent := false
	once := func(yield func(sngraph.ObjectRow) bool) {
		if !spent {
			spent = true
			yield(sngraph.ObjectRow{ID: "a", Label: "P", During: allen.Always()})
		}
	}
	if graphfile.WriteNodes(io.Discard, once, nil) == nil {
		t.Error("the rows were lost silently")
	}
}

func BenchmarkReadEdges(b *testing.B) {
	var file bytes.Buffer
	file.WriteString("id,from,to,type,start,end,flight,distance_miles\n")
	for i := range 200_000 {
		start := time.Unix(1.2e9+int64(i)*60, 0).In(time.FixedZone("", -4*3600))
		fmt.Fprintf(&file, "f%d,A%d,A%d,Flight,%s,%s,WN%d,%d\n", i, i%300, i%299, start.Format(time.RFC3339), start.Add(time.Hour).Format(time.RFC3339), i%7000, i%2500)
	}
	b.SetBytes(int64(file.Len()))
	b.ReportAllocs()
	for b.Loop() {
		if _, err := graphfile.ReadEdges(bytes.NewReader(file.Bytes()), "f", table.Options{}); err != nil {
			b.Fatal(err)
		}
	}
}
