package sensors_test

import (
	"fmt"
	"log"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// A level that wobbles about its bound gives one episode.
func Example() {
	store, err := sngraph.Open("data", sngraph.Options{FS: vfs.NewMem()})
	check(err)
	tx := store.Begin()
	check(tx.AddObjects([]sngraph.ObjectRow{{ID: "weir", Label: sngraph.SegmentLabel, During: allen.Always()}}))
	deriver, err := sensors.Resume(tx, sensors.Settings{})
	check(err)
	scale := sensors.Scale{Categories: []string{"Normal", "High"}, Bounds: []float64{1000}, Hysteresis: 50, Hold: allen.Hour}
	deriver, err = deriver.Reconfigure(tx, sensors.Settings{Variables: map[string]sensors.Variable{"level": {Scale: scale}}})
	check(err)

	for hour, level := range []float64{980, 1010, 990, 1020} {
		reading := sngraph.Reading{Sensor: "weir", Variable: "level", Time: allen.Instant(hour) * 3_600_000, Value: level}
		check(deriver.Apply(tx, tx.Append([]sngraph.Reading{reading})))
	}
	for span := range tx.Graph().Attribute("level").Of(0).All() {
		fmt.Println(span.Value, span.Duration())
	}
	check(store.Close())
	// Output:
	// Normal 1h
	// High 3h
}
