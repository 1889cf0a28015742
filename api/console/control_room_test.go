package console_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/api/internal/rig"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/api/notify"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

func TestAnIncidentLeadsWithNumbers(t *testing.T) {
	r, handler := river(t, api.Options{})
	r.Read(425, 190, "c")
	r.Read(430, 180.1, "c")
	b := open(t, handler, "/incidents/wave-2")
	b.shows(".figure", "Worst now180.1c80.1 above 100", "Duration30 min", "Sensors reached3")
	b.shows("[aria-label=Readings] tr", "c180.1 High 08:1080.1 above 100↑ up 170.1 in 5 h 20 min190High 08:05about", "d10 Not reached yet")
	b.scrollTo(".hydrographs")
	b.lists(".hydrograph a", "a", markup, "c", "d")
	b.until(`all(".hydrograph canvas").length === 4`)
	b.until(`!document.body.innerText.includes("ueue")`)

	b.typeInto("[name=note]", "Gate 2 "+markup)
	b.typeInto("[name=author]", "duty desk\r")
	b.shows("[aria-label=Notes] li", "1 Mar 2024 08:10 CET · duty deskGate 2 "+markup)
	b.until(`all("[name=note]")[0].value === ""`)
	b.accessible()

	b.until(`(window.csv ??= fetch(all("a[download]")[0].href).then((r) => r.text()).then((text) => (window.csv = text))).includes?.("190")`)
	b.until(`all(".actions a[target]").some((a) => (a.removeAttribute("target"), (a.onclick = (e) => e.stopPropagation())))`)
	b.do("open the report", chromedp.Evaluate[chromedp.Void](`all = (s) => [...document.querySelectorAll(s)]; all(".actions a")[0].click()`))
	b.do("wait for it", chromedp.WaitNotPresent(chromedp.CSS("#app")))
	b.shows("body", "Gate 2 "+markup, "duty desk")
	b.accessible()
}

func TestAQueueHasALengthAndADuration(t *testing.T) {
	model := northward(rig.Model())
	model.Rules[0].Direction = sngraph.Backward
	r := rig.New(t, model)
	r.Read(0, 10, "a", "b", "c", "d")
	for i, sensor := range []string{"d", "c", "b"} {
		r.Read(10+10*i, 150, sensor)
	}
	r.Read(40, 10, "d")
	b := open(t, api.New(r.Monitor, api.Options{Logger: rig.Quiet}), "/incidents/wave-1")
	// A tenth of a degree is 11.12 km.
	b.shows(".figure", "Queue now22.2 kmover 2 sensors", "Longest queue33.4 kmat 00:30, over 3 sensors", "Queue's duration30 min")
}

func TestSensorsInDoubtAreMarked(t *testing.T) {
	model := rig.Model()
	level := model.Variables["level"]
	level.Hold, level.Stuck = allen.Hour, sensors.Limit(2*allen.Hour)
	model.Variables["level"], model.Variables["rain"] = level, level
	model.Network.Segments[4].Attributes = []sngraph.Property{{Name: "name", Value: "Trèbes Straße"}}
	r := rig.New(t, model)
	r.Do(monitor.Command{Ingest: &monitor.Ingest{Readings: []sngraph.Reading{{Sensor: "a", Variable: "rain", Time: rig.Minute(0), Value: 1}}}})
	r.Read(0, 9, "a", "b", "c")
	for i, sensor := range []string{"a", "b", "c"} {
		r.Read(1+i, 150, sensor)
	}
	for minute := 10; minute <= 150; minute += 10 { // a falls silent in flood, and d does not move
		r.Read(minute, float64(150+minute), "b", "c")
		r.Read(minute, 10, "d")
	}
	r.At(151)
	r.Check(r.CheckHealth(t.Context()))
	b := open(t, api.New(r.Monitor, api.Options{Logger: rig.Quiet}), "/")
	b.shows(".place", "stuck at 10", "unconfirmed")
	b.until(`all(".map .doubt").length === 2 && !all(".map [data-category=Normal]")[0].getAttribute("d")`)
	b.accessible()

	b.visit("/?at=2024-03-01T02:25:00Z")
	b.shows(".place", "stuck at 10", "overdue")
	b.typeInto("[role=combobox]", "TREBES strasse\r")
	b.shows(".figure", "Stuck at 10")
	b.visit("/sensors?search=trebes")
	b.lists("td.name", "Trèbes Straße")
	b.shows("tr", "Normal Stuck at 10")
	b.visit("/status")
	b.shows(".figure", "2 faulty")
}

func TestANeighbourHasItsOwnBounds(t *testing.T) {
	model := rig.Model()
	level := model.Variables["level"]
	own := level.Scale
	own.Bounds = []float64{7000}
	level.Sensors = map[string]sensors.Scale{"b": own}
	model.Variables["level"] = level
	r := rig.New(t, model)
	r.Wave(10)
	r.Read(120, 7100, "b")
	r.At(130)
	b := open(t, api.New(r.Monitor, api.Options{Logger: rig.Quiet}), "/sensors/c")
	b.scrollTo(".hydrographs")
	b.lists(".hydrograph figcaption", "b upstreamHigh ≥ 7,000", "d downstreamHigh ≥ 100")
}

func TestDraggingMovesThroughTime(t *testing.T) {
	_, handler := river(t, api.Options{})
	const period = "?from=2024-03-01T02:00:00Z&to=2024-03-01T06:00:00Z"
	const earlier = `((p) => p.get("from") < "2024-03-01T01:50" && Date.parse(p.get("to")) - Date.parse(p.get("from")) === 4 * 3600e3 && !p.has("at"))(new URLSearchParams(location.search))`
	b := open(t, handler, "/")
	b.drag(".slider input", -40, 0)
	b.shows(".stage", "The past")
	for path, picture := range map[string]string{"/space-time": ".wave", "/sensors/c": ".plot", "/incidents/wave-2": ".hydrograph"} {
		b.visit(path + period)
		b.scrollTo(picture)
		b.until(`all(%q)[0].querySelector("canvas, .bar") && !all("[aria-busy=true]").length`, picture)
		b.drag(picture, 150, 0)
		b.until(earlier)
	}
}

func TestOtherBoundsAndAdministration(t *testing.T) {
	var sent, reloads atomic.Int32
	_, handler := river(t, api.Options{
		Draft: func(p api.Proposal) ([]byte, error) {
			return fmt.Append(nil, p.Rule.Name, p.Variable.Bounds, p.Variable.Sensors["a"].Bounds), nil
		},
		Reload: func(context.Context) ([]string, error) {
			if reloads.Add(1) > 1 {
				return nil, errors.New("c.yaml:3: unknown key")
			}
			return []string{"a warning"}, nil
		},
		Receivers: func() map[string]notify.Receiver {
			return map[string]notify.Receiver{"hook": notify.Publisher(func(context.Context, []byte) error { sent.Add(1); return nil })}
		},
	})
	b := open(t, handler, "/rules")
	b.click(".bounds summary")
	b.typeInto(".bounds td input", "120")
	b.typeInto(".bounds [role=combobox]", "a\r")
	b.typeInto("[aria-label='a: High']", "160\r")
	b.shows(".figure", "Alerts1", "At a plain threshold5")
	b.shows("[aria-label='What it would have sent'] li", "to hook · incident.opened", "High (from 120)")
	b.accessible()
	b.until(`(URL.createObjectURL = (blob) => (blob.text().then((text) => (window.saved = text)), ""), HTMLAnchorElement.prototype.click = () => {})`)
	b.press("The changed configuration")
	b.until(`window.saved === "wave[120] [160]"`)
	b.typeInto("[name=shift]", "35")
	b.press("Move")
	b.press("Try on history")
	b.shows(".figure", "Alerts0")
	b.press("Undo all")
	b.press("Try on history")
	b.shows(".figure", "Alerts2")

	b.press("Send a test alert")
	b.press("Yes, to 1 receiver")
	b.shows("[role=status]", "delivered hook")
	b.press("Reload the configuration")
	b.shows("[role=status]", "was reloaded", "a warning")
	b.press("Reload the configuration")
	b.shows(".failure", "c.yaml:3")
	if sent.Load() != 1 {
		t.Errorf("%d test alerts were sent", sent.Load())
	}
}

func TestAnExerciseKeepsTheMonitorsTime(t *testing.T) {
	_, handler := river(t, api.Options{})
	// The drill is a stand-in, added to the real status, whose clock stands still.
	b := open(t, http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		if request.URL.Path != "/api/v1/status" {
			handler.ServeHTTP(w, request)
			return
		}
		answer, status := httptest.NewRecorder(), map[string]any{}
		handler.ServeHTTP(answer, request)
		_ = json.Unmarshal(answer.Body.Bytes(), &status)
		status["drill"] = json.RawMessage(`{"from": "2024-03-01T00:00:00Z", "to": "2024-03-01T07:30:00Z", "speed": 3600}`)
		_ = json.NewEncoder(w).Encode(status)
	}), "/incidents/wave-2")
	b.shows(".exercise", "Exercise1 Mar 2024 08:30 CETThe replay has ended.")
	b.shows(".figure", "Duration50 min")
	b.accessible()
	b.press("Rules")
	b.until(`document.title.startsWith("Exercise") && all(".exercise").length && !all("[aria-label=Administration]").length`)
}
