package gateway

import (
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"os"
	"slices"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/cockroachdb/datadriven"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sensors/payload"
)

var noon = allen.At(time.Date(2024, 11, 1, 12, 0, 0, 0, time.UTC))

func newRouter(t testing.TB, sources ...Source) *Router {
	r, err := NewRouter(sources, func(variable string) bool { return variable == "level" })
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func show(d Decoded) string {
	var lines []string
	for _, r := range d.Readings {
		lines = append(lines, fmt.Sprint(r.Sensor, " ", r.Variable, " ", r.Value, " ", r.Time))
	}
	for _, problem := range d.Problems {
		lines = append(lines, "rejected: "+problem.Error())
	}
	if d.ReplyTopic != "" {
		lines = append(lines, "reply: "+d.ReplyTopic)
	}
	return strings.Join(lines, "\n")
}

// TestScripts runs "sources", with one in JSON on each line, then "send", with a
// topic and a payload on each. Messages arrive at noon, and level is a configured variable.
func TestScripts(t *testing.T) {
	var r *Router
	datadriven.RunTest(t, "testdata/messages", func(t *testing.T, d *datadriven.TestData) string {
		var out []string
		var sources []Source
		for line := range strings.SplitSeq(d.Input, "\n") {
			if d.Cmd == "sources" {
				sources = append(sources, Source{})
				if err := json.Unmarshal([]byte(line), &sources[len(sources)-1]); err != nil {
					t.Fatal(err)
				}
				continue
			}
			topic, body, _ := strings.Cut(line, " ")
			result := show(r.Decode(topic, []byte(strings.ReplaceAll(body, "⏎", "\n")), payload.Context{Arrived: noon, Retained: d.HasArg("retained"), Units: levelInCm(d.HasArg("units"))}))
			out = append(out, strings.TrimSpace("> "+strings.ReplaceAll(result, "\n", "\n  ")))
		}
		if sources == nil {
			return strings.Join(out, "\n")
		} else if _, err := NewRouter(sources, nil); err != nil {
			return err.Error()
		}
		r = newRouter(t, sources...)
		return strings.Join(r.Filters(), " ")
	})
}

type levelInCm bool

func (known levelInCm) SentIn(_, variable string) (string, bool) {
	return "cm", bool(known) && variable == "level"
}

func TestCopiesFromOverlappingFilters(t *testing.T) {
	r := newRouter(t, Source{Format: "esphome"}, Source{Format: "senml"}, Source{Format: "senml", Topics: []string{"senml/a/#"}})
	var copies []bool
	for _, m := range []struct {
		topic, body string
		after       allen.Duration
	}{
		{"senml/a/b", "1", 0}, {"senml/a/b", "1", 0}, // one filter covers the other, so these are two messages
		{"senml/sensor/v/state", "1", 0}, {"senml/sensor/v/state", "2", 0}, {"senml/sensor/v/state", "1", 0},
		{"senml/sensor/v/state", "1", 0}, {"senml/sensor/v/state", "2", allen.Minute},
	} {
		copies = append(copies, r.IsCopy(m.topic, []byte(m.body), noon.Add(m.after)))
	}
	if want := []bool{false, false, false, false, true, false, false}; !slices.Equal(copies, want) {
		t.Error(copies)
	}
}

func TestLongNamesDoNotMultiply(t *testing.T) {
	body := `{"` + strings.Repeat("k", 100_000) + `": [` + strings.Repeat("1,", 100_000) + "1]}"
	if d := newRouter(t, Source{Format: "json"}).Decode("sensors/a", []byte(body), payload.Context{Arrived: noon}); len(d.Readings) > 0 || len(d.Problems) != 1 {
		t.Error(len(d.Readings), len(d.Problems))
	}
}

// FuzzDecoders gives every format the same bytes twice, since some keep state.
func FuzzDecoders(f *testing.F) {
	script, err := os.ReadFile("testdata/messages")
	if err != nil {
		f.Fatal(err)
	}
	for line := range strings.Lines(string(script)) {
		if topic, body, _ := strings.Cut(line, " "); strings.Contains(topic, "/") {
			f.Add([]byte(body), false)
		}
	}
	f.Add(packet(0, birthMetrics...), false)
	f.Add(packet(1, metric(alias(1), number(10, 5))), true)
	sources := []Source{{Format: "json", Topics: []string{"paths"}, Sensor: "a.b", Time: "t", Records: "r", Variable: "n", Values: map[string]string{"v": "a.0"}}}
	topics := []string{"paths", "spBv1.0/g/DDATA/n/d", "spBv1.0/g/DBIRTH/n/d", "spBv1.0/g/NBIRTH/n", "spBv1.0/g/NDEATH/n"}
	for _, name := range slices.Sorted(maps.Keys(formats)) {
		sources = append(sources, Source{Format: name})
		topics = append(topics, strings.NewReplacer("+", "Datastreams(1)", "#", "x", "{", "", "}", "").Replace(strings.Fields(formats[name].topics)[0]))
	}
	f.Fuzz(func(t *testing.T, body []byte, retained bool) {
		r, sent := newRouter(t, sources...), string(body)
		for _, topic := range slices.Repeat(topics, 2) {
			d := r.Decode(topic, body, payload.Context{Arrived: noon, Retained: retained})
			for _, reading := range d.Readings {
				if reading.Sensor == "" || reading.Variable == "" || math.IsNaN(reading.Value) || math.IsInf(reading.Value, 0) {
					t.Errorf("%s: %+v", topic, reading)
				}
			}
			if d.Source == nil || string(body) != sent {
				t.Errorf("%s: no source took it, or its payload was changed", topic)
			}
			if len(d.Readings) > 0 && d.Source.Format != "sparkplug" && d.Source.Format != "will" && !strings.ContainsAny(sent, "0123456789") {
				t.Errorf("%s: a number was made up: %+v", topic, d.Readings)
			}
		}
	})
}

func BenchmarkDecode(b *testing.B) {
	r := newRouter(b, Source{Format: "ttn"}, Source{Format: "chirpstack"}, Source{Format: "senml"}, Source{Format: "esphome"}, Default())
	for _, m := range [][3]string{
		{"number", "sensors/mill/level", "312.5"},
		{"unix", "sensors/mill/level", `{"time":1709272800000,"value":312.5}`},
		{"rfc3339", "sensors/mill/level", `{"time":"2024-03-01T06:00:00Z","value":312.5}`},
		{"ttn", "v3/app/devices/mill/up", `{"end_device_ids":{"device_id":"mill"},"received_at":"2024-03-01T06:00:00Z","uplink_message":{"f_port":1,"decoded_payload":{"level":312.5,"battery":3.6}}}`},
	} {
		b.Run(m[0], func(b *testing.B) {
			b.ReportAllocs()
			for body := []byte(m[2]); b.Loop(); {
				if len(r.Decode(m[1], body, payload.Context{Arrived: noon}).Readings) == 0 {
					b.Fatal("no reading")
				}
			}
		})
	}
}

func Example() {
	router, _ := NewRouter([]Source{{Format: "tasmota", Timezone: "Europe/Paris", Rename: map[string]string{"water": "DS18B20.Temperature"}}}, nil)
	decoded := router.Decode("tele/weir/SENSOR", []byte(`{"Time":"2024-03-01T07:00:00","DS18B20":{"Temperature":8.5},"AM2301":{"Humidity":nan}}`), payload.Context{})
	for _, r := range decoded.Readings {
		fmt.Println(r.Sensor, r.Variable, r.Time, r.Value)
	}
	fmt.Println(decoded.Problems)
	// Output:
	// weir water 2024-03-01T06:00:00Z 8.5
	// [AM2301.Humidity: it has no value]
}
