// Package payload decodes the default form of a message into readings. Package
// gateway, below it, decodes the forms that other systems send.
//
// Decoding never fails as a whole: what can be read is returned, and each part
// that cannot is a problem with its reason.
//
// # Adding a format
//
//  1. Write a package sensors/payload/internal/NAME with a function
//     Decode(*fields.Message); internal/esphome is a short example, and internal/tasmota
//     one with JSON. It starts a record for each sensor and time with Record, gives it
//     values with Add or Flatten, and calls Problem for what is lost and Dismiss for
//     ordinary traffic that has no readings.
//  2. Add a row to the table formats in gateway/source.go, with its usual topics and its
//     settings. If only the topic can name its sensor, list it in readTopics there too.
//     The configuration, MQTT, HTTP and the decode command all go by that table.
//  3. Add messages to gateway/testdata/messages, and describe it in docs/readings.md.
//
// Files of readings, such as a logger's CSV, are read by package readingfile instead.
package payload

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/valyala/fastjson"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/loosejson"
	"github.com/sn-tgraph/sntgraph/sensors/stamp"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Context is what is known of a payload besides its bytes.
type Context struct {
	Sensor, Variable string        // from the topic, if it has them
	Arrived          allen.Instant // the time of a reading that has none; zero is the present
	Retained         bool          // replayed by the broker, so Arrived says nothing of its age
	Zone             *time.Location
	Units            Units // if nil, only plain numbers are read
}

var errRetained = errors.New("it is a retained message with no time of its own, so not a new reading")

// Time returns the time of a reading that is stamped with literal, which may be empty.
func (c *Context) Time(literal string) (allen.Instant, error) {
	switch {
	case literal != "":
		return stamp.Parse(literal, c.Zone)
	case c.Retained:
		return 0, errRetained
	}
	return c.Arrival(), nil
}

// Arrival returns Arrived, having set it to the present if it was zero.
func (c *Context) Arrival() allen.Instant {
	if c.Arrived == 0 {
		c.Arrived = allen.At(time.Now())
	}
	return c.Arrived
}

// ErrNoValue is the problem with a reading whose value is null or nan: the
// message is sound, but the probe had nothing to report.
var ErrNoValue = loosejson.ErrNoValue

// Plain reads a bare number, an object {"time", "value"}, or an array of those.
// Where the context lacks a sensor or a variable, each object gives its own.
func Plain(body []byte, c Context) (result Result) {
	body = loosejson.Trim(body)
	if !loosejson.IsStructured(body) {
		if len(body) >= 2 && body[0] == '"' && body[len(body)-1] == '"' {
			body = body[1 : len(body)-1]
		}
		value, valueErr := loosejson.ParseNumber(string(body))
		value, valueErr = c.Reconsider(c.Sensor, c.Variable, value, valueErr)
		at, err := c.Time("")
		result.add(sngraph.Reading{Sensor: c.Sensor, Variable: c.Variable, Time: at, Value: value}, true, cmp.Or(valueErr, err))
		return result
	}
	number, bare := 0, false
	err := loosejson.ReadParts(body, func(part *fastjson.Value, whole bool) {
		items := loosejson.Items(part)
		alone := whole && len(items) == 1
		result.Readings = slices.Grow(result.Readings, len(items))
		for _, item := range items {
			number++
			reading, untimed, err := c.reading(item, alone)
			// Bare numbers could only overwrite each other, and a reading is many times their size.
			if err == nil && item.Type() != fastjson.TypeObject {
				if bare {
					err = errUntimed
				}
				bare = true
			}
			if err != nil && !alone && len(result.Problems) <= problemsListed {
				err = fmt.Errorf("item %d: %w", number, err)
			}
			result.add(reading, untimed, err)
		}
	})
	if err != nil {
		return Result{Problems: []error{err}}
	}
	return result
}

func (r *Result) add(reading sngraph.Reading, untimed bool, problem error) {
	if problem != nil {
		r.Report(problem)
	} else {
		r.Append(reading, Provenance{Untimed: untimed})
	}
}

var (
	errNoField = errors.New(`it has no field "value"`)
	errUntimed = errors.New("it has no time, and several readings cannot all have the time of arrival")
)

func (c *Context) reading(item *fastjson.Value, alone bool) (r sngraph.Reading, untimed bool, err error) {
	r.Sensor, r.Variable = c.Sensor, c.Variable
	value, literal := item, ""
	if item.Type() == fastjson.TypeObject {
		value = nil
		item.GetObject().Visit(func(key []byte, v *fastjson.Value) {
			switch {
			case is(key, "value"):
				value = v
			case is(key, "time"):
				literal = loosejson.Text(v)
			case c.Sensor == "" && is(key, "sensor"):
				r.Sensor = loosejson.Text(v)
			case c.Variable == "" && is(key, "variable"):
				r.Variable = loosejson.Text(v)
			}
		})
	}
	if value == nil {
		return r, false, errNoField
	}
	number, err := loosejson.Number(value)
	if r.Value, err = c.Reconsider(r.Sensor, r.Variable, number, err); err != nil {
		return r, false, err
	}
	if r.Time, err = c.Time(literal); err == nil && literal == "" && !alone && c.Variable != "" {
		err = errUntimed
	}
	return r, literal == "", err
}

func is(key []byte, name string) bool {
	return len(key) == len(name) && (string(key) == name || bytes.EqualFold(key, []byte(name)))
}
