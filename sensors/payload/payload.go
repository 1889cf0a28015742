// Package payload decodes the messages that gateways send into readings.
//
// Decoding never fails as a whole: what can be read is returned, and each part
// that cannot is a problem with its reason.
package payload

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sensors/stamp"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// DefaultFilter matches the topics sensors/{sensor}/{variable}.
const DefaultFilter = "sensors/+/+"

// Context is what is known of a payload besides its bytes.
type Context struct {
	Sensor, Variable string        // from the topic, if it has them
	Arrived          allen.Instant // the time of a reading that has none
	Retained         bool          // replayed by the broker, so Arrived says nothing of its age
	Zone             *time.Location
}

// Result is what a payload held.
type Result struct {
	Readings []sngraph.Reading
	Problems []error
}

// ErrNoValue is the problem with a reading whose value is null or nan: the
// message is sound, but the probe had nothing to report.
var ErrNoValue = errors.New("it has no value")

// Decode reads a message on a topic that [DefaultFilter] matches.
func Decode(topic string, body []byte, c Context) Result {
	levels := strings.Split(topic, "/")
	if len(levels) != 3 {
		return Result{Problems: []error{errors.New("the topic is not sensors/{sensor}/{variable}")}}
	}
	c.Sensor, c.Variable = levels[1], levels[2]
	return Plain(body, c)
}

type entry struct {
	Sensor, Variable, Time, Value json.RawMessage
}

// Plain reads a bare number, an object {"time", "value"}, or an array of those.
// Where the context lacks a sensor and a variable, each object gives its own.
func Plain(body []byte, c Context) (result Result) {
	body = bytes.TrimSpace(bytes.TrimPrefix(body, []byte("\ufeff")))
	items := []json.RawMessage{body}
	if bytes.HasPrefix(body, []byte("[")) {
		if err := json.Unmarshal(body, &items); err != nil {
			return Result{Problems: []error{fmt.Errorf("it is not valid JSON: %w", err)}}
		}
	}
	for i, item := range items {
		reading, err := c.reading(item, len(items) == 1)
		switch {
		case err == nil:
			result.Readings = append(result.Readings, reading)
		case len(items) > 1:
			result.Problems = append(result.Problems, fmt.Errorf("item %d: %w", i+1, err))
		default:
			result.Problems = append(result.Problems, err)
		}
	}
	return result
}

func (c Context) reading(item []byte, alone bool) (r sngraph.Reading, err error) {
	e := entry{Value: item}
	if bytes.HasPrefix(item, []byte("{")) {
		e = entry{}
		if err := json.Unmarshal(item, &e); err != nil {
			return r, fmt.Errorf("it is not valid JSON: %w", err)
		} else if e.Value == nil {
			return r, errors.New(`it has no field "value"`)
		}
	}
	if r.Sensor, r.Variable = c.Sensor, c.Variable; c.Sensor == "" && c.Variable == "" {
		r.Sensor, r.Variable = text(e.Sensor), text(e.Variable)
	}
	if r.Value, err = number(text(e.Value)); err != nil {
		return r, err
	}
	switch literal := text(e.Time); {
	case literal != "":
		r.Time, err = stamp.Parse(literal, c.Zone)
	case c.Retained:
		err = errors.New("it is a retained message with no time of its own, so not a new reading")
	case !alone && c.Sensor != "":
		err = errors.New("it has no time, and several readings cannot all have the time of arrival")
	default:
		r.Time = c.Arrived
	}
	return r, err
}

// text returns a JSON string's contents or any other value as written, and "" for null.
func text(raw json.RawMessage) string {
	var s string
	if bytes.HasPrefix(raw, []byte(`"`)) && json.Unmarshal(raw, &s) == nil || string(raw) == "null" {
		return s
	}
	return string(raw)
}

func number(literal string) (float64, error) {
	literal = strings.TrimSpace(literal)
	value, err := strconv.ParseFloat(literal, 64)
	switch {
	case literal == "" || math.IsNaN(value):
		return 0, ErrNoValue
	case err != nil || math.IsInf(value, 0) || strings.ContainsAny(literal, "xX_"):
		return 0, fmt.Errorf("the value %.40q is not a number", literal)
	}
	return value, nil
}
