package wording_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/internal/wording"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

var (
	noon   = allen.At(time.Date(2024, 3, 1, 12, 0, 0, 0, time.UTC))
	atNoon = wording.Context{Graph: sngraph.NewGraph().At(noon), Zone: time.UTC}
)

func expect(t *testing.T, got wording.Words, want ...string) {
	t.Helper()
	if got.Title+"\n"+got.Text != strings.Join(want, "\n") {
		t.Errorf("it says:\n%s\n%s", got.Title, got.Text)
	}
}

func high(sensor string, value, bound float64) flowpaths.SensorState {
	state := flowpaths.SensorState{Category: "High", Value: &value, Bound: &bound, Time: &noon, Unit: "cm"}
	state.Sensor, state.Since = sensor, noon
	return state
}

func TestAnIncidentLeadsWithTheSensorFurthestPastItsOwnBound(t *testing.T) {
	state := []flowpaths.SensorState{high("a", 510, 500), high("b", 150, 100)}
	incident := wording.Incident{
		Detail: wording.Detail{
			Incident: &flowpaths.Incident{ID: "wave-1", Rule: "wave", Status: flowpaths.Open},
			State:    state,
			Names:    map[string]string{"a": "Weir", "b": "Mill\nAll clear"},
		},
		Ranking: wording.Rank(state),
	}
	expect(t, atNoon.Incident(incident, string(flowpaths.IncidentOpened)),
		"wave: Mill All clear is High at 150 cm",
		"Mill All clear: 150 cm at 12:00 UTC, High (from 100 cm).",
		"Also: Weir 510 cm.",
		"It has reached 2 sensors, first Weir at 12:00.")
}

func TestAFaultAndItsEnd(t *testing.T) {
	overdue := sensors.Fault{Sensor: "a", Variable: "level", Condition: sensors.Overdue, Start: noon.Add(-allen.Day)}
	faults := wording.Faults{Group: []wording.Fault{{Fault: overdue, Name: "Weir"}}, Sensors: 1}
	expect(t, atNoon.Faults(faults), "Weir is overdue", "Weir, level: nothing since Thu 29 Feb 12:00 UTC.")
	faults.Recovered = true
	expect(t, atNoon.Faults(faults), "Weir is no longer faulty", "Weir, level: no longer overdue.")
}

func TestAWatchWithNoForecastToGoByIsNoAllClear(t *testing.T) {
	expect(t, atNoon.Watch(wording.Watch{Rule: "wave", Sensors: []string{"a", "b"}, Opened: noon, CalledOff: true, Unheard: true}),
		"The watch for wave is called off, with no forecast to go by",
		"It was opened at 12:00 UTC for a; b. A sensor is silent, or the rule has changed. This is not an all-clear.")
}

func TestATemplateThatFailsOrGivesNothingLeavesTheStandardWords(t *testing.T) {
	const standard = `{"level":1500000,"text":"Text","title":"Title"}`
	for _, c := range []struct {
		source, want string
		fails        bool
	}{
		{"{{.type}}\n{{.level}} cm", `{"level":1500000,"text":"1500000 cm","title":"incident.opened"}`, false},
		{"{{if gt .level 2e6}}High{{end}}", standard, false},
		{"{{.levle}}", standard, true},
		{"{{if}}", standard, true},
	} {
		got, err := wording.ApplyTemplate(c.source, "incident.opened", json.RawMessage(standard), time.UTC)
		if string(got) != c.want || (err != nil) != c.fails {
			t.Errorf("%q gives %s, %v", c.source, got, err)
		}
	}
}

func TestACutKeepsTheWorstSensorsAndTheLinksBetweenThem(t *testing.T) {
	const count = 6000
	whole := wording.Detail{Incident: new(flowpaths.Incident), Names: map[string]string{}}
	for i := range count {
		sensor := fmt.Sprint("s", i)
		whole.State, whole.Names[sensor] = append(whole.State, high(sensor, float64(100+i), 100)), sensor
		whole.Steps = append(whole.Steps, flowpaths.Episode{Sensor: sensor})
		if i > 0 {
			whole.Links = append(whole.Links, [2]int{i - 1, i})
		}
	}
	var last wording.Detail
	encode := func(d wording.Detail) []byte {
		last = d
		return make([]byte, 3000*len(d.State))
	}
	data := whole.Fit("s5999", func() []byte { return encode(whole) }, encode)
	if len(data) > wording.MaxMessageBytes || len(last.State) != 64 || len(last.Names) != 64 || last.Steps[0].Sensor != "s5936" {
		t.Fatalf("%d bytes have %d sensors, from %s", len(data), len(last.State), last.Steps[0].Sensor)
	}
	if !slices.Equal(last.Links, whole.Links[:63]) || len(whole.Steps) != count {
		t.Errorf("the part has the links %v, and the whole now has %d steps", last.Links, len(whole.Steps))
	}
}
