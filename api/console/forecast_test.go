package console_test

import (
	"math"
	"testing"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/api/internal/rig"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// fanPixels counts the chart's pixels that are bluish and a fifth opaque, like the two below them: the edge of a line is not.
const fanPixels = `all(".plot canvas").flatMap((c) => c.getContext("2d").getImageData(0, 0, c.width, c.height).data.filter((v, i, d) => i % 4 === 3 && v > 50 && v < 85 && d[i - 1] > d[i - 3] + 60 && d[i + 4 * c.width] === v && d[i + 8 * c.width] === v).length)[0]`

func TestAForecastAndItsOutcome(t *testing.T) {
	r, in := rig.New(t, rig.Model()), new(monitor.Ingest)
	for minute := 0; minute <= 6000; minute += 10 {
		for i, sensor := range []string{"a", "b"} {
			level := 50 + 30*math.Sin(float64(minute-30*i)/100) + float64(minute*minute/100%7)
			in.Readings = append(in.Readings, sngraph.Reading{Sensor: sensor, Variable: "level", Time: rig.Minute(minute), Value: math.Round(level)})
		}
	}
	r.At(6000)
	r.Do(monitor.Command{Ingest: in})
	b := open(t, api.New(r.Monitor, api.Options{Logger: rig.Quiet}), "/sensors/b")
	b.shows("[aria-label=Forecast]", "Chance of High", "It and its neighbours", "% less error")
	b.press("Zoom to the forecast")
	b.until("%s > 500", fanPixels)

	const past = "[aria-label='A past forecast and its outcome']"
	b.click(".plot")
	b.until(`location.search.includes("at=2024-03-05")`)
	b.shows(past, "Not yet")
	b.visit("/sensors/b?at=2024-03-04T12:00:00Z")
	b.shows(past+" tr", "12:10 +10 min", "in range")
	b.until("%s > 500", fanPixels)
	b.press("From now")
	b.shows("[aria-label=Forecast] tr", "04:10 +10 min")

	b.visit("/sensors/b?at=2024-02-01T12:00:00Z")
	b.shows(past, "no reading holds at 1 Feb 2024 12:00")
	b.until(`!all("[aria-busy=true]").length`)
	b.until("%s === 0", fanPixels)
}

func TestAWatchAndThenCrests(t *testing.T) {
	model := rig.Model()
	model.Rules[0].Watch = &flowpaths.Watch{Within: allen.Hour, Chance: 0.5}
	model.Network.Segments[1].Attributes = []sngraph.Property{{Name: "name", Value: markup}}
	r := rig.New(t, model)
	r.Read(0, 10, "a", "b", "c", "d")
	b := open(t, api.New(r.Monitor, api.Options{Logger: rig.Quiet}), "/")
	b.shows("aside", "None is open.")

	outlook := monitor.RuleOutlook{Sensors: map[string]monitor.Prospect{}, Stretches: []monitor.Stretch{{Sensors: []string{"a", "b", "c"}, Firm: true}}}
	for _, sensor := range []string{"a", "b", "c"} {
		p := monitor.Prospect{Sensor: sensor, MadeAt: rig.Minute(0), Crest: &monitor.Crest{Time: rig.Minute(90), Value: 183.4, Low: 161, High: 212}}
		p.Chance, p.Earliest, p.Expected, p.Latest = 0.8, rig.Minute(20), rig.Minute(30), rig.Minute(40)
		outlook.Sensors[sensor] = p
	}
	r.Do(monitor.Command{Outlook: &monitor.Outlook{Rules: map[string]monitor.RuleOutlook{"wave": outlook}}})
	b.shows(".watch-card", "wave is forecast within 1h", "There is no incident yet", markup+"from about 00:3080%")
	b.until(`!all(".incident-card, main img, .watch-card :is(.warn, .bad, .glyph)").length`)

	for i, sensor := range []string{"a", "b", "c"} {
		r.Read(1+i, 150, sensor)
	}
	b.lists(".watch-card")
	b.click(".incident-card")
	b.shows("[aria-label=Readings] tr", "about 180 near 01:30160 to 210, then turning")
	b.until(`!all("main")[0].innerText.includes("expected to crest")`)
}
