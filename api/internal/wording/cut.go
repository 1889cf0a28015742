package wording

import (
	"slices"

	"github.com/sn-tgraph/sntgraph/flowpaths"
)

// MaxMessageBytes is the most that an event's body has.
const MaxMessageBytes = 256 << 10

// dataRoom leaves some of that for the envelope, and for a template's words.
const dataRoom = MaxMessageBytes - 48<<10

// CutNote is the line that ends the text of a message that was cut.
func CutNote(url string) string { return "This message is cut: the whole incident is at " + url + "." }

// Fit returns the encoding of a whole alert or, if that is too large, of the part that matters most.
// The worst sensor keeps its name. The last resort is a part with no State.
func (d Detail) Fit(worst string, encodeWhole func() []byte, encodePart func(Detail) []byte) []byte {
	const surelyTooMany = dataRoom / 50
	if len(d.Steps)+len(d.Links)/5 < surelyTooMany {
		if whole := encodeWhole(); len(whole) <= dataRoom {
			return whole
		}
	}
	order := ByUrgency(d.State)
	for keep := 128; ; keep /= 2 {
		part := d.cut(order[:min(keep, len(order))], keep)
		part.Names[worst] = d.Names[worst]
		if data := encodePart(part); len(data) <= dataRoom || keep == 0 {
			return data
		}
	}
}

// cut keeps some sensors with the latest step of each, and up to so many forecasts.
func (d Detail) cut(places []int, forecasts int) Detail {
	part := Detail{Incident: new(*d.Incident), State: make([]sensorState, len(places)), Names: map[string]string{}}
	latest := map[string]int{} // step of each sensor that stays
	for i, place := range slices.Sorted(slices.Values(places)) {
		sensor := d.State[place].Sensor
		part.State[i], part.Names[sensor], latest[sensor] = d.State[place], d.Names[sensor], -1
	}
	for i, step := range d.Steps {
		if _, stays := latest[step.Sensor]; stays {
			latest[step.Sensor] = i
		}
	}
	part.Steps, part.Links, part.Foreseen = []flowpaths.Episode{}, [][2]int{}, nil
	renumbered := make([]int, len(d.Steps)) // counting from 1
	for i, step := range d.Steps {
		if last, stays := latest[step.Sensor]; stays && last == i {
			part.Steps = append(part.Steps, step)
			renumbered[i] = len(part.Steps)
		}
	}
	for _, link := range d.Links {
		if from, to := renumbered[link[0]], renumbered[link[1]]; from > 0 && to > 0 {
			part.Links = append(part.Links, [2]int{from - 1, to - 1})
		}
	}
	part.Forecast = part.Forecast[:min(forecasts, len(part.Forecast))]
	for _, arrival := range part.Forecast {
		part.Names[arrival.Sensor] = d.Names[arrival.Sensor]
	}
	return part
}

// FitList returns the encoding of a list, halved until it fits or has one item left.
func FitList[T any](items []T, encode func(first []T) []byte) []byte {
	data := encode(items)
	for len(data) > dataRoom && len(items) > 1 {
		items = items[:len(items)/2]
		data = encode(items)
	}
	return data
}
