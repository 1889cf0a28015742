// Package will reads the message that a broker publishes for a device which has lost its connection.
package will

import (
	"errors"
	"fmt"
	"regexp"

	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/fields"
	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/loosejson"
)

var (
	gone    = regexp.MustCompile(`(?i)^(0|false)$|\b(offline|disconnected|lost)\b`)
	present = regexp.MustCompile(`(?i)^(1|true)?$|\b(online|connected|ready|init|sleeping)\b`)
	// As in {"online": false}, where the word alone says nothing.
	negated = regexp.MustCompile(`(?i):\s*(false|0)\b|\bnot\b`)
)

// Decode reads a message. The source's value, if it has one, is the whole text of the will.
func Decode(m *fields.Message) {
	body := loosejson.Trim(m.Body)
	switch worded := m.ValueField != ""; {
	case m.Sensor == "":
		m.Problem(errors.New("it names no sensor"))
	case worded && string(body) == m.ValueField:
		m.Offline(m.Sensor)
	case worded:
		m.Dismiss("it is not the will")
	case gone.Match(body) == present.Match(body) || negated.Match(body):
		m.Problem(fmt.Errorf("%.40q says neither offline nor online: give the will's text as the source's value", body))
	case gone.Match(body):
		m.Offline(m.Sensor)
	default:
		m.Dismiss("the device is online")
	}
}
