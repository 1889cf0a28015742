package monitor

import (
	"cmp"
	"encoding/json"
	"net/url"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/flowpaths"
)

// MaxMessageBytes is the most that an event's body has.
const MaxMessageBytes = 256 << 10

// dataRoom leaves some of that for the envelope, and for a template's words.
const dataRoom = MaxMessageBytes - 48<<10

// Cut says that a message has only the part of an incident that matters most, and how large the whole is.
type Cut struct {
	Sensors int    `json:"sensors"`
	Steps   int    `json:"steps"`
	Rest    string `json:"rest"` // where the API gives the whole
}

// mostMeasured is for how many sensors a message about an incident that is going on looks up a peak.
const mostMeasured = 1000

// byUrgency returns the places in a state: first those that have not recovered, the worst first.
func byUrgency(state []sensorState) []int {
	return ranking(state, func(x *sensorState) (int, float64) {
		if x.Recovered {
			return x.PeakDepth - 1<<16, margin(x.Peak, x.PeakBound, x.Low)
		}
		return x.Depth, margin(x.Value, x.Bound, x.Low)
	})
}

// message encodes an alert, cut down to size if need be.
func (n narrator) message(a Alert) json.RawMessage {
	rest := strings.TrimSuffix(n.model.PublicURL, "/") + "/api/v1/incidents/" + url.PathEscape(a.ID)
	const surelyTooMany = dataRoom / 50
	if len(a.Steps)+len(a.Links)/5 < surelyTooMany {
		if whole := encode(a); len(whole) <= dataRoom {
			return whole
		}
	}
	order := byUrgency(a.State)
	for keep := 128; ; keep /= 2 {
		if part := encode(a.cut(order[:min(keep, len(order))], keep, rest)); len(part) <= dataRoom || keep == 0 {
			return part
		}
	}
}

// cut keeps some sensors with the latest step of each, and up to so many forecasts.
func (a Alert) cut(places []int, forecasts int, rest string) Alert {
	whole, names := a.Incident, a.Names
	a.Cut, a.Incident, a.Names = &Cut{Sensors: len(a.State), Steps: len(a.Steps), Rest: rest}, new(*whole), map[string]string{a.Worst: names[a.Worst]}
	a.Text += "\nThis message is cut: the whole incident is at " + cmp.Or(a.URL, rest) + "."
	state, latest := a.State, map[string]int{}
	a.State = make([]sensorState, len(places))
	for i, place := range slices.Sorted(slices.Values(places)) {
		a.State[i], latest[state[place].Sensor] = state[place], -1
		a.Names[state[place].Sensor] = names[state[place].Sensor]
	}
	for i, step := range whole.Steps {
		if _, stays := latest[step.Sensor]; stays {
			latest[step.Sensor] = i
		}
	}
	a.Steps, a.Links, a.Foreseen = []flowpaths.Episode{}, [][2]int{}, nil
	renumbered := make([]int, len(whole.Steps)) // counting from 1
	for i, step := range whole.Steps {
		if last, stays := latest[step.Sensor]; stays && last == i {
			a.Steps = append(a.Steps, step)
			renumbered[i] = len(a.Steps)
		}
	}
	for _, link := range whole.Links {
		if from, to := renumbered[link[0]], renumbered[link[1]]; from > 0 && to > 0 {
			a.Links = append(a.Links, [2]int{from - 1, to - 1})
		}
	}
	a.Forecast = a.Forecast[:min(forecasts, len(a.Forecast))]
	for _, arrival := range a.Forecast {
		a.Names[arrival.Sensor] = names[arrival.Sensor]
	}
	if len(places) == 0 {
		a.Labels, a.Acknowledged = nil, nil // nothing else can be so large
	}
	return a
}

// message encodes an alert about faults, with as many of them as there is room for.
func (a FaultAlert) message() json.RawMessage {
	data, all := encode(a), len(a.Faults)
	for len(data) > dataRoom && len(a.Faults) > 1 {
		a.Faults, a.Cut = a.Faults[:len(a.Faults)/2], &Cut{Sensors: all, Rest: "/api/v1/health"}
		data = encode(a)
	}
	return data
}

// clipped cuts a text that no person would read to its end.
func clipped(text string, runes int) string {
	for i := range text {
		if runes == 0 {
			return text[:i] + "…"
		}
		runes--
	}
	return text
}
