// Package fields turns the fields that a format finds in a message into
// readings. It settles, alike for all formats, which are chosen, what they are
// called, and which failures are lost readings rather than ordinary traffic.
package fields

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"

	"github.com/valyala/fastjson"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sensors/payload"
	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/loosejson"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// MaxName is the most bytes in the name of a sensor or a field.
const MaxName = 256

// OnArrival, as the field of the time, means that the device's clock is not to be used.
const OnArrival = "arrival"

// Settings are a source's choices.
type Settings struct {
	// Where to find these, if not where the format has them.
	SensorField, VariableField, TimeField, ValueField, RecordsField string

	Names    map[string]string          // variables by field
	Only     bool                       // fields not in Names are left out
	Expected func(variable string) bool // whether a variable is known to be a number

	Configured payload.Units
}

// Message is one message as it is being read.
type Message struct {
	payload.Context
	*Settings
	Topic string
	Body  []byte

	payload.Result
	Ignored  []string // what was left out, and why
	Ordinary bool     // it is not meant to hold readings

	MoreIgnored int // than Ignored has room for

	spent   int // bytes, on readings
	untimed map[[2]string]bool
	last    error
}

// Record is what some fields share.
type Record struct {
	Sensor string
	Time   allen.Instant
	payload.Provenance
	Err error // which costs all its readings, and matters only if there are any
}

// Record reads a record's time, which may be empty.
func (m *Message) Record(sensor, time string) Record {
	if m.TimeField == OnArrival {
		time = ""
	}
	at, err := m.Time(time)
	return Record{Sensor: sensor, Time: at, Provenance: payload.Provenance{Untimed: time == ""}, Err: err}
}

// Problem notes a reading that is lost.
func (m *Message) Problem(err error) {
	if err != m.last {
		m.Report(err)
		m.last = err
	}
}

// Dismiss notes that the message is of a kind that holds no readings.
func (m *Message) Dismiss(why string) { m.Ignored, m.Ordinary = append(m.Ignored, why), true }

// Ignore notes that a field is not a reading.
func (m *Message) Ignore(field, why string) {
	const listed = 1000
	if len(m.Ignored) < listed {
		m.Ignored = append(m.Ignored, field+" "+why)
	} else {
		m.MoreIgnored++
	}
}

// full reports whether the readings have outgrown the body, as when a long name is
// repeated for each item of a list.
func (m *Message) full() bool { return m.spent > 16<<20+8*len(m.Body) }

var (
	errNoSensor = errors.New("it names no sensor: put {sensor} in the source's topic, or set its sensor or id")
	errLongName = fmt.Errorf("the name of a sensor or a field is over %d bytes", MaxName)
	errFull     = errors.New("the message gives too many readings for its size: send it in parts")
	errUnset    = errors.New("its time is in 1970: the device's clock is not set, and shows its uptime")
)

// Wants reports whether a field is chosen, and notes it if not.
func (m *Message) Wants(field string) bool {
	_, named := m.Names[field]
	if m.Only && !named {
		m.Ignore(field, "is not among the source's values")
	}
	return named || !m.Only
}

// Add takes a field's value, or why it has none.
func (m *Message) Add(r Record, field string, value float64, err error) {
	const year = allen.Instant(365 * allen.Day)
	variable, named := m.Names[field]
	if !named {
		variable = field
	}
	value, err = m.Reconsider(r.Sensor, field, value, err)
	switch {
	case len(field) > MaxName || len(r.Sensor) > MaxName:
		m.Problem(errLongName)
	case m.Only && !m.Wants(field):
	case err != nil:
		if neverNumeric := err == loosejson.ErrNull || errors.Is(err, loosejson.ErrText); neverNumeric && !named && !m.Expected(variable) {
			m.Ignore(field, "is not a number")
		} else {
			m.Problem(fmt.Errorf("%s: %w", field, err))
		}
	case r.Err != nil:
		m.Problem(r.Err)
	case r.Sensor == "":
		m.Problem(errNoSensor)
	case variable == "":
		m.Problem(errors.New("it names no variable"))
	case -allen.Instant(allen.Day) < r.Time && r.Time < year:
		m.Problem(errUnset)
	case m.full():
		m.Report(errFull)
	case r.Untimed && m.repeats(r.Sensor, variable):
		m.Problem(fmt.Errorf("%s: it has no time, and several readings cannot all have the time of arrival", field))
	default:
		const readingBytes = 64
		m.spent += readingBytes + len(variable)
		m.Append(sngraph.Reading{Sensor: r.Sensor, Variable: variable, Time: r.Time, Value: value}, r.Provenance)
	}
}

// repeats reports whether the message already gave a series a reading at the time of arrival.
func (m *Message) repeats(sensor, variable string) bool {
	if len(m.Readings) == 0 {
		return false
	}
	if m.untimed == nil {
		first := m.Readings[0]
		m.untimed = map[[2]string]bool{{first.Sensor, first.Variable}: first.Time == m.Arrived}
	}
	seen := m.untimed[[2]string{sensor, variable}]
	m.untimed[[2]string{sensor, variable}] = true
	return seen
}

// Offline notes that a sensor has lost its connection, unless that is old news which a broker replays.
func (m *Message) Offline(sensor string) {
	m.Ordinary = true
	if !m.Retained {
		m.Append(sngraph.Reading{Sensor: sensor, Variable: sensors.OfflineVariable, Time: m.Arrived, Value: 1}, payload.Provenance{Untimed: true})
	}
}

// SentIn is that of the variable which a field becomes.
func (s *Settings) SentIn(sensor, field string) (unit string, configured bool) {
	return s.Configured.SentIn(sensor, cmp.Or(s.Names[field], field))
}

// Adopt takes what another decoder made of the message.
func (m *Message) Adopt(decoded payload.Result) {
	// Each reading is read before its place is written.
	m.Readings = decoded.Readings[:0]
	for _, problem := range decoded.Problems {
		m.Report(problem)
	}
	for r, provenance := range decoded.Runs.Of(decoded.Readings) {
		m.Add(Record{Sensor: r.Sensor, Time: r.Time, Provenance: *provenance}, cmp.Or(r.Variable, "value"), r.Value, nil)
	}
}

// JSON passes the body's value to use, if it is an object or an array.
func (m *Message) JSON(use func(root *fastjson.Value)) {
	m.structured(func(body []byte) error { return loosejson.Read(body, use) })
}

// JSONParts is JSON for a format whose arrays are lists of records. A long one comes as several.
func (m *Message) JSONParts(use func(part *fastjson.Value)) {
	m.structured(func(body []byte) error {
		return loosejson.ReadParts(body, func(part *fastjson.Value, _ bool) { use(part) })
	})
}

func (m *Message) structured(read func(body []byte) error) {
	switch body := loosejson.Trim(m.Body); {
	case len(body) == 0:
		m.Dismiss("it is empty, as when a retained message is cleared")
	case loosejson.IsStructured(body):
		if err := read(body); err != nil {
			m.Result, m.Ignored, m.MoreIgnored = payload.Result{}, nil, 0
			m.Problem(err)
		}
	case word.Match(body):
		m.Ignore(strconv.Quote(string(body)), "is text")
	default:
		m.Problem(errors.New("it is not a JSON object or array"))
	}
}
