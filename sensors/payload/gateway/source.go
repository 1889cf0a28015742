package gateway

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/sn-tgraph/sntgraph/sensors/lineprotocol"
	"github.com/sn-tgraph/sntgraph/sensors/payload"
	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/anyjson"
	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/esphome"
	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/fields"
	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/influx"
	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/lorawan"
	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/senml"
	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/sensorthings"
	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/sparkplug"
	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/tasmota"
	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/thingsboard"
	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/topic"
	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/will"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
)

// Source says which topics carry a format, and how to read them. Only Format is
// required. A field is named by its path, as in data.levels.0.mm.
type Source struct {
	Format string `json:"format"`
	// Topics are MQTT filters in which {sensor} and {variable} capture a level or
	// part of one. By default they are the format's usual ones.
	Topics   []string `json:"topic"`
	Timezone string   `json:"timezone"` // of times with no offset
	ID       string   `json:"id"`       // the sensor, where all messages are from one

	// Values names the only fields that are wanted, by the variables they become.
	// Rename does the same, and keeps the other fields too.
	Values map[string]string `json:"values"`
	Rename map[string]string `json:"rename"`

	// The fields that hold these. Time may also be "arrival". For influx, Sensor
	// is a tag, and for sparkplug one of node/device, device and group/node/device.
	Sensor   string `json:"sensor"`
	Time     string `json:"time"`
	Records  string `json:"records"`  // an array of objects, each with its own time
	Variable string `json:"variable"` // where a record has one value, and names it
	Value    string `json:"value"`    // that value; by default "value"

	Precision string `json:"precision"` // of influx timestamps; by default told by their size
	// IgnoreTags are those of influx lines that do not tell series apart. For influx,
	// Variable is a [lineprotocol.Naming]'s. For will, Value is its text.
	IgnoreTags []string `json:"ignore_tags,omitempty"`
}

// Default is the source of sensors/{sensor}/{variable}.
func Default() Source { return Source{Format: "plain"} }

type format struct {
	topics   string // the usual ones
	settings string // those that it has, of the ones that some lack
	decode   func(*fields.Message)
}

const paths = "sensor time records variable value"

var formats = map[string]format{
	"plain":        {topics: "sensors/{sensor}/{variable}", settings: "", decode: func(m *fields.Message) { m.Adopt(payload.Plain(m.Body, m.Context)) }},
	"json":         {topics: "sensors/{sensor}", settings: paths, decode: anyjson.Decode},
	"ttn":          {topics: "v3/+/devices/+/up", settings: paths, decode: lorawan.ThingsStack},
	"chirpstack":   {topics: "application/+/device/+/event/up", settings: paths, decode: lorawan.ChirpStack},
	"senml":        {topics: "senml/#", settings: "", decode: senml.Decode},
	"thingsboard":  {topics: "v1/gateway/telemetry", settings: "time", decode: thingsboard.Decode},
	"tasmota":      {topics: "tele/{sensor}/SENSOR", settings: "time", decode: tasmota.Decode},
	"esphome":      {topics: "{sensor}/sensor/{variable}/state", settings: "", decode: esphome.Decode},
	"sensorthings": {topics: "v1.1/+/Observations", settings: "", decode: sensorthings.Decode},
	"will":         {topics: "tele/{sensor}/LWT {sensor}/status", settings: "value", decode: will.Decode},
	// These two need more than the message.
	"influx":    {topics: "influx/# telegraf/#", settings: "sensor precision variable ignore_tags", decode: nil},
	"sparkplug": {topics: "spBv1.0/#", settings: "sensor time", decode: nil},
}

// source is a Source made ready for use.
type source struct {
	Source
	patterns []topic.Pattern
	zone     *time.Location
	settings fields.Settings
	decode   func(*fields.Message) // nil for sparkplug
}

func (s Source) compile() (_ *source, err error) {
	f, known := formats[s.Format]
	if !known {
		names := slices.Sorted(maps.Keys(formats))
		return nil, fmt.Errorf("the format is %q, not one of %s%s", s.Format, strings.Join(names, ", "), suggest.Hint(s.Format, names))
	}
	c := &source{Source: s, decode: f.decode, settings: fields.Settings{
		SensorField: s.Sensor, VariableField: s.Variable, TimeField: s.Time, ValueField: s.Value, RecordsField: s.Records,
		Names: map[string]string{}, Only: len(s.Values) > 0,
	}}
	if len(s.Topics) == 0 {
		c.Topics = strings.Fields(f.topics)
	}
	if s.Timezone != "" {
		if c.zone, err = time.LoadLocation(s.Timezone); err != nil || s.Timezone == "Local" {
			return nil, fmt.Errorf("%q is not a time zone: write one like Europe/Paris or UTC", s.Timezone)
		}
	}
	precision, err := lineprotocol.ParsePrecision(s.Precision)
	if s.Format == "influx" {
		naming := &lineprotocol.Naming{Variable: s.Variable, IgnoreTags: s.IgnoreTags}
		c.decode = func(m *fields.Message) { influx.Decode(m, precision, naming) }
		err = cmp.Or(err, naming.Validate())
	}
	return c, cmp.Or(c.checkSettings(strings.Fields(f.settings)), err, c.readNames(), c.readTopics())
}

func (s *source) checkSettings(has []string) error {
	given := map[string]string{"sensor": s.Sensor, "time": s.Time, "records": s.Records, "variable": s.Variable, "value": s.Value, "precision": s.Precision}
	given["ignore_tags"] = strings.Join(s.IgnoreTags, "")
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if given[name] != "" && !slices.Contains(has, name) {
			return fmt.Errorf("the format %s has no setting %s", s.Format, name)
		}
	}
	switch {
	case s.Time != "" && s.Time != fields.OnArrival && !slices.Contains(has, "records"):
		return fmt.Errorf("for the format %s, time can only be %s", s.Format, fields.OnArrival)
	case s.Format == "sparkplug" && s.Sensor != "" && !slices.Contains(sparkplug.Namings, s.Sensor):
		return fmt.Errorf("for the format sparkplug, sensor is one of %s", strings.Join(sparkplug.Namings, ", "))
	case s.ID != "" && s.Sensor != "":
		return errors.New("give either id, which is the sensor, or sensor, which is where to find it")
	case len(s.Values) > 0 && len(s.Rename) > 0:
		return errors.New("give either values, which leaves the other fields out, or rename, which keeps them")
	}
	return nil
}

func (s *source) readNames() error {
	for _, names := range []map[string]string{s.Values, s.Rename} {
		for _, variable := range slices.Sorted(maps.Keys(names)) {
			field := cmp.Or(names[variable], variable)
			if earlier, taken := s.settings.Names[field]; taken {
				return fmt.Errorf("the field %s cannot be both %s and %s", field, earlier, variable)
			}
			s.settings.Names[field] = variable
		}
	}
	return nil
}

func (s *source) readTopics() error {
	for _, text := range s.Topics {
		pattern, err := topic.Parse(text)
		if err != nil {
			return err
		}
		s.patterns = append(s.patterns, pattern)
		named, levels := s.ID != "" || s.Sensor != "" || strings.Contains(text, topic.Sensor), strings.Split(text, "/")
		switch {
		case !named && slices.Contains([]string{"json", "tasmota", "esphome", "will"}, s.Format):
			return fmt.Errorf("nothing names the sensor: put {sensor} in the topic %q, or set id (or, for json, sensor)", text)
		case s.Format != "will" && s.Value != "" && s.Variable == "" && !strings.Contains(text, topic.Variable):
			return errors.New("nothing names the variable of value: set variable, or use values")
		case s.Format == "sparkplug" && (levels[len(levels)-1] != "#" || len(levels) > 5 || (len(levels) > 3 && levels[2] != "+")):
			return errors.New("sparkplug needs all of a node's messages: use spBv1.0/#, spBv1.0/GROUP/# or spBv1.0/GROUP/+/NODE/#")
		}
	}
	return nil
}
