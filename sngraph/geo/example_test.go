package geo_test

import (
	"fmt"
	"strings"

	"github.com/sn-tgraph/sntgraph/sngraph/geo"
)

func Example() {
	river := `{"type": "Feature", "id": "alder", "geometry": {"type": "LineString", "coordinates": [[0, 0], [0.1, 0]]}}`
	gauges := "id,lat,lon\nmill,0.0001,0.01\nford,0,0.09\n"
	network, err := geo.Read(geo.File{Reader: strings.NewReader(river), Name: "river.geojson"}, geo.Options{},
		geo.File{Reader: strings.NewReader(gauges), Name: "gauges.csv"})
	if err != nil {
		panic(err)
	}
	for _, snap := range network.Snaps {
		fmt.Printf("%s is %.0f m from %s\n", snap.Sensor, snap.Metres, snap.Segment)
	}
	for _, link := range network.Links {
		fmt.Println(link.From, "flows to", link.To, link.Properties)
	}
	// Output:
	// mill is 11 m from alder
	// ford is 0 m from alder~2
	// alder flows to alder~2 [{length_km 8.906}]
}
