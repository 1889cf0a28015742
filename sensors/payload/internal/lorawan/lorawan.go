// Package lorawan reads the uplinks of two LoRaWAN network servers. Each wraps
// whatever the device's codec made of its bytes.
package lorawan

import (
	"cmp"
	"errors"
	"strings"

	"github.com/valyala/fastjson"

	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/fields"
	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/loosejson"
)

func text(v *fastjson.Value, keys ...string) string { return loosejson.Text(v.Get(keys...)) }

// ThingsStack reads a message from The Things Stack v3. The timestamps in
// rx_metadata are gateways' counters, and are never used.
func ThingsStack(m *fields.Message) {
	m.JSON(func(root *fastjson.Value) {
		uplink := root.Get("uplink_message")
		switch decoded := uplink.Get("decoded_payload"); {
		case root.GetBool("simulated"):
			m.Dismiss("it is marked as simulated")
		case uplink == nil && root.Exists("end_device_ids"):
			m.Dismiss("it is not an uplink")
		case uplink == nil:
			m.Problem(errors.New("it has no uplink_message, so it is not from The Things Stack v3"))
		case decoded.GetObject() != nil:
			m.Object(root, decoded, text(root, "end_device_ids", "device_id"), cmp.Or(text(root, "received_at"), text(uplink, "received_at")))
		case text(uplink, "frm_payload") == "":
			m.Dismiss("the uplink carries no data")
		default:
			m.Problem(errors.New("it has no decoded_payload: the device has no uplink payload formatter, or it failed"))
		}
	})
}

// ChirpStack reads an event from ChirpStack v4. The device's EUI is put in lower case.
func ChirpStack(m *fields.Message) {
	m.JSON(func(root *fastjson.Value) {
		eui := strings.ToLower(text(root, "deviceInfo", "devEui"))
		if strings.EqualFold(m.Sensor, eui) {
			m.Sensor = eui
		}
		switch decoded := root.Get("object"); {
		case !root.Exists("deviceInfo") && strings.HasSuffix(m.Topic, "/command/down"):
			m.Dismiss("it is a downlink")
		case !root.Exists("deviceInfo"):
			m.Problem(errors.New("it has no deviceInfo, so it is not an event from ChirpStack v4"))
		case decoded.GetObject() != nil:
			m.Object(root, decoded, eui, text(root, "time"))
		case text(root, "data") == "" || text(root, "fPort") == "0":
			m.Dismiss("it is not an uplink with data")
		default:
			m.Problem(errors.New("it has no object: the device profile has no codec, or it failed"))
		}
	})
}
