// Package sensorthings reads an Observation of the OGC SensorThings API. Its
// Datastream's id is the sensor, and its result the variable.
package sensorthings

import (
	"cmp"
	"errors"
	"regexp"
	"strings"

	"github.com/valyala/fastjson"

	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/fields"
	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/loosejson"
)

var datastream = regexp.MustCompile(`Datastreams\('?(.+?)'?\)/Observations`)

// Decode reads a message.
func Decode(m *fields.Message) {
	sensor := strings.Trim(m.Sensor, "'")
	if match := datastream.FindStringSubmatch(m.Topic); sensor == "" && match != nil {
		sensor = match[1]
	}
	m.JSONParts(func(root *fastjson.Value) {
		for _, observation := range loosejson.Items(root) {
			if !observation.Exists("result") {
				m.Problem(errors.New("it has no result, so it is not an Observation"))
				continue
			}
			// What was observed over a period is known at its end.
			time := loosejson.Text(observation.Get("phenomenonTime"))
			if start, end, _ := strings.Cut(time, "/"); strings.Contains(start, "T") && strings.Contains(end, "T") {
				time = end
			}
			r := m.Record(cmp.Or(sensor, loosejson.Text(observation.Get("Datastream", "@iot.id"))), time)
			m.Flatten(r, cmp.Or(m.Variable, "result"), observation.Get("result"))
		}
	})
}
