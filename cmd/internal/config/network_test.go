package config

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/cockroachdb/datadriven"

	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/geo"
)

// TestGeoJSON loads each configuration in testdata/geojson. In a file that ends in
// .features, each line is a shape, its coordinates and its properties.
func TestGeoJSON(t *testing.T) {
	datadriven.RunTest(t, "testdata/geojson", func(t *testing.T, d *datadriven.TestData) string {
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
