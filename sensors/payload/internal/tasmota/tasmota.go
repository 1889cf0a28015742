// Package tasmota reads Tasmota's SENSOR telemetry: a local Time, and one object for each chip.
package tasmota

import (
	"cmp"
	"strings"

	"github.com/valyala/fastjson"

	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/fields"
	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/loosejson"
)

var housekeeping = map[string]bool{"STATE": true, "LWT": true, "INFO1": true, "INFO2": true, "INFO3": true, "UPTIME": true, "RESULT": true}

// Decode reads a message.
func Decode(m *fields.Message) {
	if housekeeping[m.Topic[strings.LastIndexByte(m.Topic, '/')+1:]] {
		m.Dismiss("it is about the device, not its sensors")
		return
	}
	m.JSON(func(root *fastjson.Value) {
		root = cmp.Or(root.Get("StatusSNS"), root) // the answer to Status 10
		local, epoch := root.Get("Time"), root.Get("Epoch")
		r := m.Record(m.Sensor, cmp.Or(loosejson.Text(epoch), loosejson.Text(local)))
		root.GetObject().Visit(func(key []byte, chip *fastjson.Value) {
			m.Flatten(r, string(key), chip, local, epoch, chip.Get("Id")) // a probe's Id may be all digits
		})
	})
}
