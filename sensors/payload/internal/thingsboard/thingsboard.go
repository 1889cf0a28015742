// Package thingsboard reads ThingsBoard telemetry: {device: [{ts, values}]} from
// a gateway or, where the sensor is already known, one device's part of that.
package thingsboard

import (
	"errors"

	"github.com/valyala/fastjson"

	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/fields"
	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/loosejson"
)

var errShape = errors.New(`it is not {"device": [{"ts", "values"}]}; for one device's own telemetry, put {sensor} in the source's topic, or set its id`)

// Decode reads a message.
func Decode(m *fields.Message) {
	m.JSONParts(func(root *fastjson.Value) {
		switch {
		case m.Sensor != "":
			telemetry(m, m.Sensor, root)
		case root.Type() != fastjson.TypeObject || (root.Exists("ts") && root.Exists("values")):
			m.Problem(errShape)
		default:
			root.GetObject().Visit(func(device []byte, entries *fastjson.Value) { telemetry(m, string(device), entries) })
		}
	})
}

func telemetry(m *fields.Message, device string, entries *fastjson.Value) {
	for _, entry := range loosejson.Items(entries) {
		if entry.Type() != fastjson.TypeObject {
			m.Problem(errShape)
			continue
		}
		ts, values := entry.Get("ts"), entry
		if entry.GetObject("values") != nil {
			values = entry.Get("values")
		}
		m.Flatten(m.Record(device, loosejson.Text(ts)), "", values, ts)
	}
}
