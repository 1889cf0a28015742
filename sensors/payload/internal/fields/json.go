package fields

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/valyala/fastjson"

	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/loosejson"
)

// word matches a status such as "online".
var word = regexp.MustCompile(`^[A-Za-z][A-Za-z ]{0,39}$`)

// Flatten adds every leaf under v, named by its path with dots, as in levels.0.mm.
// It leaves out the values in skip.
func (m *Message) Flatten(r Record, path string, v *fastjson.Value, skip ...*fastjson.Value) {
	child := func(key string, v *fastjson.Value) {
		if path != "" {
			key = path + "." + key
		}
		m.Flatten(r, key, v, skip...)
	}
	switch {
	case v == nil || (slices.Contains(skip, v) && v.Type() != fastjson.TypeNull): // all nulls are one value
	case len(path) > MaxName:
		m.Problem(errLongName)
	case v.Type() == fastjson.TypeObject:
		v.GetObject().Visit(func(key []byte, v *fastjson.Value) { child(string(key), v) })
	case v.Type() == fastjson.TypeArray:
		for i, item := range v.GetArray() {
			child(strconv.Itoa(i), item)
		}
	default:
		value, err := loosejson.Number(v)
		m.Add(r, cmp.Or(path, "value"), value, err)
	}
}

// Find returns the value at a path as [Message.Flatten] writes it, in the first scope that has it.
func Find(path string, scopes ...*fastjson.Value) *fastjson.Value {
	for _, scope := range scopes {
		if path == "" || scope == nil {
			continue
		}
		if v := scope.Get(path); v != nil {
			return v
		}
		for i := range len(path) { // a key may have dots of its own
			if path[i] == '.' {
				if v := Find(path[i+1:], scope.Get(path[:i])); v != nil {
					return v
				}
			}
		}
	}
	return nil
}

// Object adds the fields of data, which lies within root, or of each of its
// records. The sensor and the time are the format's own, and give way to the
// settings. With no time at all, a field with a usual name for one serves.
func (m *Message) Object(root, data *fastjson.Value, sensor, time string) {
	records := Find(m.RecordsField, data)
	if m.RecordsField == "" {
		records = data
	} else if records == nil {
		m.Ignore(m.RecordsField, "is not in the message")
		return
	}
	for _, item := range loosejson.Items(records) {
		scopes := []*fastjson.Value{item, data, root}
		var missing error
		find := func(what, path string) *fastjson.Value {
			v := Find(path, scopes...)
			if path != "" && (v == nil || v.Type() == fastjson.TypeNull) {
				missing = cmp.Or(missing, fmt.Errorf("it has no field %q for its %s", path, what))
			}
			return v
		}
		var stamp *fastjson.Value
		if m.TimeField != "" && m.TimeField != OnArrival {
			stamp = find("time", m.TimeField)
		} else if time == "" {
			stamp = usualTime(scopes)
		}
		id, name := find("sensor", m.SensorField), find("variable", m.VariableField)
		r := m.Record(cmp.Or(loosejson.Text(id), m.Sensor, sensor), cmp.Or(loosejson.Text(stamp), time))
		r.Err = cmp.Or(missing, r.Err)
		if variable := cmp.Or(loosejson.Text(name), m.Variable); variable == "" {
			m.Flatten(r, "", item, stamp, id)
		} else if value := Find(cmp.Or(m.ValueField, "value"), item); value != nil {
			m.Flatten(r, variable, value)
		} else if m.Wants(variable) {
			m.Problem(fmt.Errorf("%.40s: it has no field %q", variable, cmp.Or(m.ValueField, "value")))
		}
	}
}

var timeNames = []string{"time", "timestamp", "ts", "datetime"}

func usualTime(scopes []*fastjson.Value) (found *fastjson.Value) {
	for _, scope := range scopes {
		best := len(timeNames)
		scope.GetObject().Visit(func(key []byte, v *fastjson.Value) {
			if rank := slices.IndexFunc(timeNames[:best], func(name string) bool { return strings.EqualFold(string(key), name) }); rank >= 0 {
				found, best = v, rank
			}
		})
		if found != nil {
			break
		}
	}
	return found
}
