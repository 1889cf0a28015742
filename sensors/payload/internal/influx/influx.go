// Package influx reads InfluxDB line protocol as a source, where text beside
// the numbers is ordinary.
package influx

import (
	"fmt"
	"regexp"
	"strconv"

	"github.com/sn-tgraph/sntgraph/sensors/lineprotocol"
	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/fields"
	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/loosejson"
)

// aboutField matches a problem with one field, and whether that holds text or a truth value.
var aboutField = regexp.MustCompile(`^line \d+: the field ("(?:[^"\\]|\\.)*"): (it is text|(?i:"(?:t|true|f|false)"))?`)

// Decode reads a message.
func Decode(m *fields.Message, precision lineprotocol.Precision, naming *lineprotocol.Naming) {
	body := loosejson.Trim(m.Body)
	if len(body) == 0 {
		m.Dismiss("it is empty, as when a retained message is cleared")
	}
	decoded := lineprotocol.Parse(body, lineprotocol.Options{Context: m.Context, Precision: precision, SensorTag: m.SensorField, Naming: naming})
	problems := decoded.Problems
	decoded.Problems = nil
	m.Adopt(decoded)
	for _, problem := range problems {
		match := aboutField.FindStringSubmatch(problem.Error())
		if match == nil {
			m.Problem(problem)
			continue
		}
		field, _ := strconv.Unquote(match[1])
		if match[2] != "" {
			m.Add(fields.Record{}, field, 0, fmt.Errorf("it %w", loosejson.ErrText))
		} else if m.Wants(field) {
			m.Problem(problem)
		}
	}
}
