package crs

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/geo"
)

// The file is written by ../../testdata/gdal/make.sh.
func TestSystemsAgreeWithGDAL(t *testing.T) {
	// Other datums, other projections, feet, and Mercator on the ellipsoid.
	refused := []int{27700, 2154, 23032, 26710, 2263, 3395, 4267}
	data, err := os.ReadFile("testdata/systems.tsv")
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(data)) {
		var code int
		var want, projected orb.Point
		if _, err := fmt.Sscan(line, &code, &want[0], &want[1], &projected[0], &projected[1]); err != nil {
			t.Fatal(err)
		}
		cells := strings.Split(line, "\t")
		for i, s := range []System{Named(fmt.Sprint("urn:ogc:def:crs:EPSG::", code)), Described(cells[1]), Described(cells[2])} {
			if s.Name == "" || slices.Contains(refused, code) != (s.ToDegrees == nil) {
				t.Errorf("%d, form %d: got %+v", code, i, s)
				continue
			}
			if s.ToDegrees != nil && geo.Distance(s.ToDegrees(projected), want) > 0.005 {
				t.Errorf("%d, form %d: got %v, want %v", code, i, s.ToDegrees(projected), want)
			}
		}
	}
}

func FuzzDescribed(f *testing.F) {
	data, err := os.ReadFile("testdata/systems.tsv")
	if err != nil {
		f.Fatal(err)
	}
	for line := range strings.Lines(string(data)) {
		f.Add(strings.Split(line, "\t")[1])
	}
	f.Fuzz(func(t *testing.T, wkt string) {
		if s := Described(wkt); s.Name == "" && strings.TrimSpace(wkt) != "" {
			t.Errorf("%q passes for no statement at all", wkt)
		}
	})
}
