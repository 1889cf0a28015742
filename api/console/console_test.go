package console_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/api/console"
	"github.com/sn-tgraph/sntgraph/api/internal/rig"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

func ExampleRoutes() {
	answer := httptest.NewRecorder()
	console.Routes()["/status"](answer, httptest.NewRequest(http.MethodGet, "/status", nil))
	policy := answer.Header().Get("Content-Security-Policy")
	fmt.Println(answer.Header().Get("Content-Type"), strings.HasPrefix(policy, "default-src 'none'"), strings.Contains(policy, "unsafe"))
	// Output: text/html; charset=utf-8 true false
}

const (
	markup = `<img src=x>` // the name of b
	brook  = "brook/1 %"   // an id that a URL must escape
)

// river is the rig's, an hour east of UTC, with a brook that joins it at c. One
// wave is over, and the second has reached c.
func river(t *testing.T, options api.Options) (*rig.Rig, http.Handler) {
	model := rig.Model("hook")
	model.Timezone = "Europe/Paris"
	model.Network.Segments[1].Attributes = []sngraph.Property{{Name: "name", Value: markup}}
	model.Network.Segments = append(model.Network.Segments, sngraph.ObjectRow{ID: brook, Label: sngraph.SegmentLabel, During: allen.Always()})
	model.Network.Links = append(model.Network.Links, sngraph.EdgeRow{From: brook, To: "c", Type: sngraph.FlowsTo, During: allen.Always()})
	r := rig.New(t, model)
	r.Read(0, 10, brook)
	r.Wave(10)
	for i, sensor := range []string{"a", "b", "c"} {
		r.Read(400+10*i, 150, sensor)
	}
	options.Logger = rig.Quiet
	return r, api.New(r.Monitor, options)
}

func TestNetwork(t *testing.T) {
	r, handler := river(t, api.Options{})
	b := open(t, handler, "/")
	b.lists(".stage .key li", "Normal1", "High3", "Silent1")
	b.shows(".map", "Schematic", markup, "expected 08:10", "silent")
	b.until(`["route", "route-ahead", "arrows"].every((name) => all("." + name)[0].getAttribute("d")) && !all("main img").length`)
	b.shows(".connection", "08:00 CET")

	r.Read(430, 170, "d")
	b.shows(".incident-card", "wave: d is High at level 170", "4 sensors")
	b.shows(".map", "170")

	b.until(`all("[type=range]").some((e) => (e.focus(), true))`)
	b.keys(kb.Home)
	b.lists(".stage .key li", "Normal1", "High0", "Silent4")
	b.press("Play")
	b.shows(".incident-card", "wave-1")
	b.press("Live")
	b.shows(".incident-card", "wave-2")

	b.typeInto("[role=combobox]", "brook\r")
	b.lists("h1", brook)
	b.do("reload", chromedp.Reload())
	b.lists("h1", brook)
}

func TestAMapFollowsCoordinatesAndLines(t *testing.T) {
	northward := func() *monitor.Model {
		model := rig.Model()
		for i := range model.Network.Segments {
			model.Network.Segments[i].Attributes = []sngraph.Property{{Name: "lon", Value: 2.0}, {Name: "lat", Value: 43 + float64(i)/10}}
		}
		return model
	}
	r := rig.New(t, northward())
	r.Wave(10)
	b := open(t, api.New(r.Monitor, api.Options{Logger: rig.Quiet}), "/")
	const northOf = `((y) => y("d") < y("c") && y("c") < y("a"))((id) => all(".place").find((e) => e.firstChild.textContent === id)?.getBBox().y)`
	b.until(northOf + ` && all(".course")[0].getBBox().width < 1`)

	const bend = "polyline6:_jthqA_gayB_t`B_seK_t`B~reK" // out to 2.2° east and back
	model := northward()
	model.Network.Segments[2].Attributes = append(model.Network.Segments[2].Attributes, sngraph.Property{Name: "geometry", Value: bend})
	r.Do(monitor.Command{Configure: model})
	b.until(northOf + ` && all(".course")[0].getBBox().width > 50`)
}

func TestSpaceAndTime(t *testing.T) {
	_, handler := river(t, api.Options{})
	b := open(t, handler, "/space-time")
	b.lists(".row-name text", "a", markup, "c", "d")
	b.shows(".wave .forecast", "08:10")
	// The wave runs down and to the right: two links, then a forecast beyond them.
	b.until(`((p) => p.length === 8 && p[0] < p[2] && p[1] < p[3] && p[2] < p[6] && p[3] < p[7])(all(".wave .join")[0].getAttribute("d").match(/[\d.]+/g).map(Number))`)

	b.accessible()
	b.press("All")
	b.until(`all(".wave .path").length === 2 && all(".wave [data-category=High]")[0].getAttribute("d").match(/M/g).length === 7`)
	b.click(".arm rect")
	b.lists(".row-name text", brook, "c", "d")
	b.press("All branches")
	b.lists(".row-name text", "a", markup, brook, "c", "d")

	b.visit("/space-time?from=2020-01-01T00:00:00Z&to=2028-01-01T00:00:00Z")
	b.shows(".axis text", "2021", "2027")
	b.until(`all(".wave").some((e) => (e.focus(), true))`)
	b.keys(strings.Repeat("+", 40))
	b.until(`((p) => Date.parse(p.get("to")) - Date.parse(p.get("from")))(new URLSearchParams(location.search)) === 60000`)
}

func TestSensor(t *testing.T) {
	r, handler := river(t, api.Options{})
	r.Read(1300, 42, "c")
	b := open(t, handler, "/sensors")
	b.shows("tr", "cNormal42")
	b.press("c")
	b.shows(".figure", "Latest42", "Highest in view150", "Lowest in view10")
	b.shows(".lines label", markup+"upstream", "ddownstream")
	b.shows("[aria-label=Health]", "Overdue", "1 Mar 2024 08:00 CET")
	b.until(`all(".plot canvas").some((c) => c.getContext("2d").getImageData(0, 0, c.width, c.height).data.some((v, i, d) => i %% 4 === 3 && v === 255))`)
	b.accessible()
	b.click(".lines input")
	b.until(`location.search.includes("with=") && all(".lines :checked").length === 2 && all(".hydrograph").length === 2`)
	b.visit("/sensors/nowhere")
	b.shows("h1", "no such sensor")
}

func TestIncidents(t *testing.T) {
	r, handler := river(t, api.Options{})
	r.Do(monitor.Command{Attempt: &monitor.Attempt{Event: r.Counts().Events, Receiver: "hook", Status: monitor.Failed, Error: "422 refused"}})
	b := open(t, handler, "/incidents")
	b.lists(".what strong", "wave-2", "wave-1")
	b.press("Open")
	b.lists(".what strong", "wave-2")
	b.click(".incident-list a")
	b.shows("tr", "dNot yet08:10")
	r.Read(433, 150, "d")
	b.shows("tr", "d08:1308:10", "3 min later", "422 refused")

	b.click(".delivery:has(.bad) button")
	b.until(`!all(".badge").some((e) => e.textContent === "failed")`)
	b.press("Acknowledge")
	b.typeInto("[name=by]", "duty desk\r")
	b.shows(".headline", "Acknowledged by duty desk")
	b.press("Silence")
	b.typeInto("[name=comment]", "sluice open\r")
	b.shows("[aria-label=Silences]", "1 Mar 2024 10:13 CET", "sluice open")
	b.press("End silence")
	b.lists("[aria-label=Silences]")
}

// tryExamples runs each example that the view offers, and expects rows of it.
func tryExamples(b tab, titles ...string) {
	b.lists(".examples button", titles...)
	for _, title := range titles {
		b.until(`(window.last = all(".results")[0], true)`)
		b.press(title)
		b.until(`all(".results")[0] !== window.last && all(".results td").length && !all(".results .banner").length`)
	}
}

func TestQuery(t *testing.T) {
	_, handler := river(t, api.Options{})
	b := open(t, handler, "/query")
	tryExamples(b, "The latest waves", "Categories at an instant", "Longest in High", "Downstream of a sensor", "Peaks of the last week")
	b.press("The latest waves")
	b.shows(".results td", "a → "+markup+" → c → d")
	b.accessible()
	b.press("Graph")
	b.shows(".graph .node", markup)
	b.press("Timeline")
	b.until(`all(".lane").length === 7`)

	// Downloads are caught on their way out.
	b.until(`(URL.createObjectURL = (blob) => (blob.text().then((text) => (window.saved = text)), ""), HTMLAnchorElement.prototype.click = () => {})`)
	b.press("CSV")
	b.until(`window.saved?.startsWith("p")`)
	b.press("JSON")
	b.until(`window.saved.startsWith('{"columns":["p"]')`)

	b.typeInto(".cm-content", "SELECT s MATCH (s:Sen")
	b.shows(".cm-tooltip-autocomplete", "Sensor")
	b.keys("sor) WHER x")
	b.keys("\r", chromedp.KeyModifiers(chromedp.ModifierCtrl))
	b.lists(".cm-lintRange-error", "WHER")
	b.shows(".failure", `did you mean "WHERE"`)
	b.lists(".code-keyword", "SELECT", "MATCH")
	b.until(`getComputedStyle(all(".cm-editor")[0]).display === "flex"`) // so the policy let its styles in

	b.visit("/query?q=" + url.QueryEscape("CREATE GRAPH g AS main"))
	b.until(`all(".examples button").length && !performance.getEntriesByType("resource").some((e) => e.name.endsWith("/v1/query"))`)
}

func TestAnEmptyStoreAndThenAGeneralGraph(t *testing.T) {
	r := rig.New(t, new(monitor.Model))
	b := open(t, api.New(r.Monitor, api.Options{Logger: rig.Quiet}), "/")
	b.shows(".empty", "Nothing is stored yet", "sntgraph import readings")

	edit := new(monitor.Edit)
	for i, id := range []string{"it's", "B", "C"} {
		edit.Objects = append(edit.Objects, sngraph.ObjectRow{ID: id, Label: "Port", During: allen.Always()})
		if i > 0 {
			edit.Edges = append(edit.Edges, sngraph.EdgeRow{From: edit.Objects[i-1].ID, To: id, Type: "Night ferry", During: allen.Interval{Start: rig.Minute(100*i - 500), End: rig.Minute(100*i - 450)}})
		}
	}
	r.Do(monitor.Command{Edit: edit})
	b.press("Open the query editor")
	tryExamples(b, "Some edges", "A snapshot", "The fastest journey", "When each can be reached", "One node's neighbours", "Nodes by label")
}

func TestRules(t *testing.T) {
	_, handler := river(t, api.Options{})
	b := open(t, handler, "/rules")
	b.press("Try on history")
	b.shows(".figure", "Alerts2", "At a plain threshold7")
	b.typeInto("[name=min_hops]", "3\r")
	b.shows(".figure", "Alerts1")
	b.shows("pre", "min_hops: 3")
	b.lists(".row-name text", "a", markup, "c", "d")
	b.typeInto("[name=max_delay]", "soon\r")
	b.shows(".failure", "soon")
}

func TestStatusAndALostConnection(t *testing.T) {
	r, handler := river(t, api.Options{})
	r.Do(monitor.Command{Ingest: &monitor.Ingest{Rejected: []monitor.Rejection{{Source: "sensors/a/level", Reason: "not a number", Payload: markup}}}})
	r.Read(420, 1, "stray")
	var down atomic.Bool
	// The cluster is a stand-in, added to the real status.
	b := open(t, http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		if down.Load() {
			panic(http.ErrAbortHandler)
		} else if request.URL.Path != "/api/v1/status" {
			handler.ServeHTTP(w, request)
			return
		}
		answer, status := httptest.NewRecorder(), map[string]any{}
		handler.ServeHTTP(answer, request)
		_ = json.Unmarshal(answer.Body.Bytes(), &status)
		status["cluster"] = json.RawMessage(`{"node": "n1", "stale": true, "deliverer": "n2", "members": [{"name": "n1", "up": true, "lag": 7}, {"name": "n2", "leader": true, "configuration_differs": true, "lag": 0}]}`)
		_ = json.NewEncoder(w).Encode(status)
	}), "/status")
	b.shows("tr", "Ready", "not a number"+markup, "straylevel", "n1 this nodeUp7Stands bySame", "n2 Down0Delivers alerts, leads the logDiffers")
	b.shows(".banner", "This node is stale")
	b.accessible()
	down.Store(true)
	b.shows(".banner", "The connection to the monitor is lost", "1 Mar 2024 08:00 CET")
	// It is back while the tab is hidden and asks for nothing.
	const hide = `(Object.defineProperty(document, "hidden", {value: %t, configurable: true}), document.dispatchEvent(new Event("visibilitychange")))`
	b.until(hide, true)
	down.Store(false)
	b.until(hide, false)
	b.shows(".connection", "Connected")
}

func TestLoggingInToRead(t *testing.T) {
	_, handler := river(t, api.Options{Tokens: func() []api.Token { return []api.Token{{Name: "wall", Secret: "only-to-read", Scope: api.Read}} }})
	b := open(t, handler, "/incidents/wave-2")
	b.typeInto("[name=token]", "wrong\r")
	b.shows(".failure", "token")
	b.accessible()
	b.typeInto("[name=token]", "only-to-read\r")
	b.lists(".actions button:disabled", " Acknowledge", "Silence")
	b.shows("[aria-label=Deliveries]", "pending")
	b.lists(".delivery button:enabled")
	b.lists("[name=note]")
	b.press("Rules")
	b.press("Try on history")
	b.shows("pre", "min_hops")
	b.until(`!/The changed configuration|Send a test alert|Reload the/.test(document.body.innerText)`)
	b.press("Log out")
	b.shows("h1", "Log in")
}

func TestEveryViewFitsAPhoneInTheDark(t *testing.T) {
	_, handler := river(t, api.Options{})
	b := open(t, handler, "/")
	b.do("be a phone", chromedp.EmulateViewport(360, 740))
	b.press("Switch between light and dark")
	for _, path := range []string{"/", "/space-time", "/sensors", "/sensors/b", "/incidents", "/incidents/wave-2", "/query", "/rules", "/status"} {
		b.visit(path)
		b.until(`all("main h1").length && all(".card, .place").length && !all("[aria-busy=true]").length`)
		b.until(`document.documentElement.scrollWidth <= 360 && getComputedStyle(document.documentElement).colorScheme === "dark"`)
		b.accessible()
	}
	b.do("forget the theme", chromedp.Evaluate[chromedp.Void](`localStorage.clear()`))
}
