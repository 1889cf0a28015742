package config

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/cockroachdb/datadriven"

	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/geo"
)

// TestGeoJSON loads each configuration in testdata/geojson. In a file that ends in
// .features, each line is a shape, its coordinates and its properties.
func TestGeoJSON(t *testing.T) { runNetworkScript(t, "testdata/geojson") }

// TestLines does the same for other formats, ids of nodes and doubtful drawings.
func TestLines(t *testing.T) { runNetworkScript(t, "testdata/lines") }

func runNetworkScript(t *testing.T, script string) {
	datadriven.RunTest(t, script, func(t *testing.T, d *datadriven.TestData) string {
		dir := t.TempDir() + string(os.PathSeparator)
		for part := range strings.SplitSeq("c.yaml\n"+d.Input, "\n-- ") {
			name, text, _ := strings.Cut(part, "\n")
			if strings.HasSuffix(name, ".features") {
				text = featureCollection(text)
			}
			if err := os.WriteFile(dir+name, []byte(text+"\n"), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		c, err := Load(dir + "c.yaml")
		if err != nil {
			return strings.ReplaceAll(err.Error(), dir, "")
		}
		var out strings.Builder
		for _, warning := range c.Warnings {
			fmt.Fprintln(&out, "warning:", strings.ReplaceAll(warning, dir, ""))
		}
		for _, segment := range c.Model.Network.Segments {
			if d.HasArg("segments") {
				fmt.Fprintln(&out, segment.ID+describe(segment.Attributes))
			}
		}
		for _, link := range c.Model.Network.Links {
			fmt.Fprintln(&out, link.From, "->", link.To+describe(link.Properties))
		}
		if err := c.Snaps.Write(&out); err != nil {
			t.Fatal(err)
		}
		return out.String()
	})
}

func featureCollection(short string) string {
	var features []string
	for line := range strings.Lines(short) {
		fields := strings.SplitN(strings.TrimSpace(line), " ", 3)
		features = append(features, fmt.Sprintf(`{"type":"Feature","geometry":{"type":%q,"coordinates":%s},"properties":%s}`, fields[0], fields[1], fields[2]))
	}
	return `{"type":"FeatureCollection","features":[` + strings.Join(features, ",\n") + "]}"
}

func describe(properties []sngraph.Property) (text string) {
	for _, p := range properties {
		if parts, err := geo.DecodeLine(fmt.Sprint(p.Value)); err == nil {
			text += fmt.Sprintf(" %v", parts)
		} else {
			text += fmt.Sprintf(" %s=%#v", p.Name, p.Value)
		}
	}
	return text
}

// TestLookalikes reads invented networks in the shape of real downloads. Each
// segment is shown with its sensor.
func TestLookalikes(t *testing.T) {
	for name, want := range map[string]string{
		"osm-relation": "way/1 mill > way/2 ford, way/2 ford > way/3 quay",
		"nhd-nodes":    "901 > 902, 902 > 903",
		"nldi":         "9000001 > 9000002",
		"etrs89":       "a > b",
		"nad83":        "a > b",
		"motorway":     "way/1 n1 > way/1~2 n2, way/2 s1 > way/2~2 s2",
	} {
		c, err := Load("testdata/networks/" + name + ".yaml")
		if err != nil {
			t.Fatal(err)
		}
		sensorOn := map[string]string{}
		for _, snap := range c.Snaps {
			sensorOn[snap.Segment] = " " + snap.Sensor
		}
		var links []string
		for _, link := range c.Model.Network.Links {
			links = append(links, link.From+sensorOn[link.From]+" > "+link.To+sensorOn[link.To])
		}
		if got := strings.Join(links, ", "); got != want || len(c.Warnings) > 0 {
			t.Errorf("%s: got %s, want %s; warnings: %q", name, got, want, c.Warnings)
		}
	}
}

func TestAShapefileIsReadWithTheFilesBesideIt(t *testing.T) {
	files := NetworkFiles{Lines: "utm.shp", Sensors: "gauges.shp"}
	network, snaps, err := files.Read("../../../sngraph/geo/testdata/gdal", nil, func(message string) { t.Error(message) })
	if err != nil || len(network.Links) != 3 || len(snaps) != 2 {
		t.Errorf("got %v, %v, %v", network, snaps, err)
	}
}

func TestATabOrAnEncodingIsCalledThat(t *testing.T) {
	for source, want := range map[string]string{
		"network:\n\tlinks: l.csv\n":                    ":2: this line is indented with a tab",
		"network:\n  links: l.csv\n\tsegments: s.csv\n": ":3: this line is indented with a tab",
		"rules:\r\n  - name: a\r\n  \tpath: flow\r\n":   ":3: this line is indented with a tab",
		"timezone: UTC\n# Pegel M\xfchle\n":             ":2: this line has a character in another encoding",
		"a\x00:\x00 \x001\x00":                          ":1: the file's encoding looks like UTF-16",
	} {
		name := filepath.Join(t.TempDir(), "c.yaml")
		if err := os.WriteFile(name, []byte(source), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := Load(name); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", source, err, want)
		}
	}
}
