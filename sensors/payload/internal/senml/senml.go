// Package senml reads a SenML pack (RFC 8428) in JSON.
//
// SenML gives a value one name, which has to be parted into a sensor and a
// variable: after the base name, or else at its last colon or slash.
package senml

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/valyala/fastjson"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/fields"
	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/loosejson"
	"github.com/sn-tgraph/sntgraph/sensors/stamp"
)

// base holds the fields that carry forward from one record to the next.
type base struct {
	name, unit       string
	time, value, sum number
}

// number is a numeric field, which may be absent. It outlives the part that it was read from.
type number struct {
	given bool
	value float64
	err   error
}

func numberOf(v *fastjson.Value) number {
	if v == nil {
		return number{}
	}
	value, err := loosejson.Number(v)
	return number{given: true, value: value, err: err}
}

func (n *number) update(v *fastjson.Value) {
	if v != nil {
		*n = numberOf(v)
	}
}

// Decode reads a message.
func Decode(m *fields.Message) {
	var b base
	severalBases, count := m.Sensor != "" && hasSeveralBaseNames(m.Body), 0
	m.JSONParts(func(part *fastjson.Value) {
		for _, record := range loosejson.Items(part) {
			count++
			b.update(record)
			if err := check(record); err != nil {
				m.Problem(fmt.Errorf("record %d: %w", count, err))
				continue
			}
			sensor, variable := b.names(record, m.Sensor, severalBases)
			r := fields.Record{Sensor: sensor}
			r.Time, r.Untimed, r.Err = b.instant(m, record)
			if v := record.Get("v"); v != nil {
				value, err := add(b.value, v)
				if err == loosejson.ErrNull {
					err = loosejson.ErrNoValue // v is always a number
				}
				m.Add(r, variable, value, err)
			} else if words := cmp.Or(record.Get("vs"), record.Get("vb")); words != nil {
				m.Add(r, variable, 0, loosejson.Words(loosejson.Text(words)))
			} else if record.Exists("vd") {
				m.Add(r, variable, 0, fmt.Errorf("it %w", loosejson.ErrText))
			}
			if s := record.Get("s"); s != nil {
				value, err := add(b.sum, s)
				m.Add(r, variable+".sum", value, err)
			}
		}
	})
}

func hasSeveralBaseNames(body []byte) (several bool) {
	if bytes.Count(body, []byte(`bn`)) < 2 && !bytes.Contains(body, []byte(`\u`)) {
		return false // without parsing it twice
	}
	first := ""
	// An error is reported when the records are read.
	_ = loosejson.ReadParts(loosejson.Trim(body), func(part *fastjson.Value, _ bool) {
		for _, record := range loosejson.Items(part) {
			name := loosejson.Text(record.Get("bn"))
			first = cmp.Or(first, name)
			several = several || (name != "" && name != first)
		}
	})
	return several
}

func check(record *fastjson.Value) (err error) {
	if record.Type() != fastjson.TypeObject {
		return errors.New("it is not an object")
	}
	record.GetObject().Visit(func(key []byte, _ *fastjson.Value) {
		if strings.HasSuffix(string(key), "_") {
			err = fmt.Errorf("its field %.40q must be understood, and is unknown here", key)
		}
	})
	return err
}

func (b *base) update(record *fastjson.Value) {
	if name := record.Get("bn"); name != nil {
		b.name = loosejson.Text(name)
		b.name = b.name[:min(len(b.name), 2*fields.MaxName)] // still too long, and cheap to repeat
	}
	if unit := record.Get("bu"); unit != nil {
		b.unit = loosejson.Text(unit)
	}
	b.time.update(record.Get("bt"))
	b.value.update(record.Get("bv"))
	b.sum.update(record.Get("bs"))
}

// names parts a record's name. Where the sensor is known already, the base name
// stays in the variable only if it may be what tells two values apart.
func (b *base) names(record *fastjson.Value, known string, severalBases bool) (sensor, variable string) {
	name := loosejson.Text(record.Get("n"))
	whole, unnamed := b.name+name, cmp.Or(loosejson.Text(record.Get("u")), b.unit, "value")
	cut := strings.LastIndexAny(whole, ":/")
	switch isDevice := strings.HasPrefix(whole, "urn:dev:") && strings.Count(whole, ":") == 3 && whole[cut] == ':'; {
	case known != "" && (severalBases || strings.HasPrefix(whole, "/") || (b.name == "" && !strings.HasPrefix(name, "urn:"))):
		return known, cmp.Or(whole, unnamed)
	case isDevice || (cut < 0 && name == ""):
		sensor = whole
	case b.name != "" && name != "":
		sensor, variable = strings.TrimRight(b.name, ":/.-_"), strings.TrimLeft(name, ":/")
	default:
		sensor, variable = whole[:max(cut, 0)], whole[cut+1:]
	}
	return cmp.Or(known, sensor), cmp.Or(variable, unnamed)
}

func (b *base) instant(m *fields.Message, record *fastjson.Value) (at allen.Instant, untimed bool, err error) {
	const absoluteFrom = 1 << 28
	seconds, err := add(b.time, record.Get("t"))
	switch {
	case err != nil || seconds < -absoluteFrom:
		return 0, false, errors.New("its time is not a plausible number of seconds")
	case seconds >= absoluteFrom:
		at, err = stamp.FromUnix(seconds)
		return at, false, err
	}
	now, err := m.Time("")
	return now.Add(allen.Duration(math.Round(seconds * 1000))), seconds == 0, err
}

// add sums a base and a value, either of which may be absent, as decimals: 0.1 + 0.2 is 0.3.
func add(base number, field *fastjson.Value) (float64, error) {
	own := numberOf(field)
	err := cmp.Or(own.err, base.err)
	switch {
	case err != nil:
		return 0, err
	case !base.given:
		return own.value, nil
	case !own.given:
		return base.value, nil
	}
	return loosejson.ParseNumber(strconv.FormatFloat(base.value+own.value, 'g', 15, 64))
}
