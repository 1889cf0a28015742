// Package esphome reads the state of an ESPHome sensor: a bare number, nan or
// None. Text sensors publish on the same kind of topic.
package esphome

import (
	"cmp"

	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/fields"
	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/loosejson"
)

// Decode reads a message.
func Decode(m *fields.Message) {
	body := loosejson.Trim(m.Body)
	if len(body) == 0 {
		m.Dismiss("it is empty, as when a retained message is cleared")
		return
	}
	value, err := loosejson.ParseNumber(string(body))
	if err == loosejson.ErrNull {
		err = loosejson.ErrNoValue // None is its other spelling of nan
	}
	m.Add(m.Record(m.Sensor, ""), cmp.Or(m.Variable, "value"), value, err)
}
