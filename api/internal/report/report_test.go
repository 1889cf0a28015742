package report_test

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"html"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/api/internal/rig"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// desk is a monitor, as its routes show it.
type desk struct {
	*rig.Rig
	t *testing.T
}

func newDesk(t *testing.T, model *monitor.Model) desk { return desk{Rig: rig.New(t, model), t: t} }

func (d desk) handler() http.Handler { return api.New(d.Monitor, api.Options{Logger: rig.Quiet}) }

func (d desk) ask(status int, method, path, body string) string {
	d.t.Helper()
	answer := httptest.NewRecorder()
	d.handler().ServeHTTP(answer, httptest.NewRequest(method, "http://localhost/api/v1/incidents/"+path, strings.NewReader(body)))
	if answer.Code != status {
		d.t.Fatalf("%s %s gave %d, not %d: %s", method, path, answer.Code, status, answer.Body)
	}
	return answer.Body.String()
}

var markup = regexp.MustCompile(`(?s)<style>.*</style>|<[^>]*>`)

// says checks the words of a page, and returns its source.
func (d desk) says(id string, phrases ...string) string {
	d.t.Helper()
	page := d.ask(http.StatusOK, http.MethodGet, id+"/report", "")
	words := strings.Join(strings.Fields(html.UnescapeString(markup.ReplaceAllString(page, " "))), " ")
	for _, phrase := range phrases {
		if !strings.Contains(words, phrase) {
			d.t.Errorf("the report does not say %q: %s", phrase, words)
		}
	}
	if broken := regexp.MustCompile(`NaN|Inf\b|ZgotmplZ|%!`).FindString(page); broken != "" {
		d.t.Errorf("the report has %s", broken)
	}
	return page
}

// column returns one of the table's, joined by spaces.
func (d desk) column(id, name string) string {
	d.t.Helper()
	rows, err := csv.NewReader(strings.NewReader(d.ask(http.StatusOK, http.MethodGet, id+"/report?format=csv", ""))).ReadAll()
	d.Check(err)
	var cells []string
	for _, row := range rows[1:] {
		cells = append(cells, row[slices.Index(rows[0], name)])
	}
	return strings.Join(cells, " ")
}

func (d desk) has(id, name, want string) {
	d.t.Helper()
	if got := d.column(id, name); got != want {
		d.t.Errorf("%s of %s is %q, not %q", name, id, got, want)
	}
}

type history []sngraph.Reading

func (h *history) add(sensor string, minute int, level float64) {
	*h = append(*h, sngraph.Reading{Sensor: sensor, Variable: "level", Time: rig.Minute(minute), Value: level})
}

func (d desk) load(h history) { d.Do(monitor.Command{Ingest: &monitor.Ingest{Readings: h}}) }

var gauges = []string{"a", "b", "c", "d"}

func TestPeaksAndRanksOfImportedHistoryEqualBruteForce(t *testing.T) {
	for _, road := range []bool{false, true} {
		model, random := rig.Model("hook"), rand.New(rand.NewPCG(20, 1))
		level := func(badness int) float64 { return float64(100 + badness) }
		if road {
			model.Variables["level"] = sensors.Variable{Scale: sensors.Scale{Categories: []string{"Jammed", "Free"}, Normal: "Free", Bounds: []float64{100}, Hold: 6 * allen.Hour}}
			model.Rules[0].Value = "Jammed"
			level = func(badness int) float64 { return float64(100 - badness) }
		}
		d := newDesk(t, model)
		d.At(100_000)
		var h history
		var worst [6][4]int
		for wave := range worst {
			for i, sensor := range gauges {
				start := 1000*wave + (5+wave)*i
				h.add(sensor, start-1, level(-50))
				for step := range 3 {
					badness := 1 + random.IntN(9)
					worst[wave][i] = max(worst[wave][i], badness)
					h.add(sensor, start+20*step, level(badness))
				}
				h.add(sensor, start+60, level(-50))
			}
		}
		d.load(h)
		for wave := range worst {
			var peaks, ranks []string
			for i, own := range worst[wave] {
				rank := 1
				for _, earlier := range worst[:wave] {
					if earlier[i] > own {
						rank++
					}
				}
				peaks, ranks = append(peaks, fmt.Sprint(level(own))), append(ranks, strconv.Itoa(rank))
			}
			id := fmt.Sprint("wave-", wave+1)
			d.has(id, "peak", strings.Join(peaks, " "))
			d.has(id, "rank", strings.Join(ranks, " "))
			d.has(id, "rank_of", strings.TrimSpace(strings.Repeat(fmt.Sprint(wave+1, " "), 4)))
			d.has(id, "travel_s", strings.Repeat(fmt.Sprint(" ", 60*(5+wave)), 3))
			d.has(id, "duration_s", "3600 3600 3600 3600")
		}
		d.says("wave-1", "nothing to rank the peaks against", "Nobody was alerted", "None was made")
		d.says("wave-6", "5 earlier incidents", "a b 10m", "7m (of 5)")
	}
}

func TestALiveIncidentFromOpenToResolved(t *testing.T) {
	d := newDesk(t, rig.Model("hook", "pager"))
	d.Wave(10)
	d.Deliver()
	d.Read(499, 10, gauges...)
	for i, sensor := range gauges[:3] {
		d.Read(500+10*i, 170, sensor)
	}
	pending, _ := d.Pending()
	d.At(521)
	d.Do(monitor.Command{Attempt: &monitor.Attempt{Event: pending[0].Number, Receiver: "pager", Status: monitor.Failed, Error: "410 Gone"}})
	d.says("wave-2", "still open", "21m so far", "hook not delivered yet", "pager failed 1 Mar 08:41 410 Gone", "not reached yet", "at 3 of the 3 sensors")
	d.has("wave-2", "end", "  ")
	d.Deliver()
	d.ask(http.StatusOK, http.MethodPost, "wave-2/acknowledge", `{"by": "duty desk", "comment": "on my way"}`)
	d.Read(535, 150, "d")
	d.Read(600, 10, gauges...)
	d.At(601)
	d.says("wave-2", "when every sensor had recovered", "hook delivered 1 Mar 08:41", "acknowledged by duty desk: “on my way”", "1 Mar 08:55 5m later", "=1 of 2")
	d.has("wave-2", "expected_start", "   2024-03-01T08:50:00Z")

	d.ask(http.StatusNotFound, http.MethodGet, "wave-3/report", "")
	d.ask(http.StatusBadRequest, http.MethodGet, "wave-2/report?format=pdf", "")
}

func TestAGapPutsAPeakInDoubt(t *testing.T) {
	d := newDesk(t, rig.Model())
	for i, sensor := range gauges {
		d.Read(10*i, 150, sensor)
	}
	d.Read(300, 150, "a", "c", "d")
	d.Read(500, 10, gauges...)
	d.At(501)
	d.has("wave-1", "remark", " silent for a time, so the peak may have been missed  ")
}

func TestAForecastIsMadeAgainWithoutWhatFollowed(t *testing.T) {
	model := rig.Model()
	level := model.Variables["level"]
	level.Forecast.Leads = []allen.Duration{30 * allen.Minute}
	model.Variables["level"] = level
	d := newDesk(t, model)
	d.At(100_000)
	var h history
	for i, sensor := range gauges {
		for step, value := range []float64{10, 10, 10, 110, 120, 130, 175, 120, 10} {
			h.add(sensor, 10*(i+step), value)
		}
	}
	d.load(h)
	// With so little history the forecast is that of no change.
	d.says("wave-1", "a 1 Mar 00:30 30m 110", "175 −65 −65 no-change", "The mean error was 65, against 65")
}

func TestWhatHasExpiredIsSaidToHave(t *testing.T) {
	model := rig.Model()
	model.Retention, model.MaxOutbox = 2*allen.Day, 4
	d := newDesk(t, model)
	d.Wave(10)
	d.Wave(10_000)
	d.Do(monitor.Command{Tick: &monitor.Tick{Settle: allen.Second}})
	d.says("wave-1", "The earlier part of this record has expired", "Nothing to draw: readings expired", "Readings from before Wed 6 Mar")
	d.has("wave-1", "peak", "   ")
	if page := d.says("wave-2", "not ranked against 1 earlier incident whose readings are gone"); strings.Contains(page, "has expired") {
		t.Error("a whole record is said to have expired")
	}
	d.Wave(11_000)
	d.says("wave-1", "the record of who was told has expired")
}

func TestAnIncidentOutlivesItsConfiguration(t *testing.T) {
	d := newDesk(t, rig.Model())
	d.Wave(10)
	bare := rig.Model()
	bare.Rules, bare.Variables = nil, nil
	d.Do(monitor.Command{Configure: bare})
	d.says("wave-1", "no longer configured", "In the incident", "a b 10m")
}

// network gives a model these links and their ends, in place of its own.
func network(links [][2]string) *monitor.Model {
	model, seen := rig.Model(), map[string]bool{}
	model.Network = monitor.Network{}
	for _, link := range links {
		for _, id := range link {
			if !seen[id] {
				seen[id] = true
				model.Network.Segments = append(model.Network.Segments, sngraph.ObjectRow{ID: id, Label: sngraph.SegmentLabel, During: allen.Always()})
			}
		}
		model.Network.Links = append(model.Network.Links, sngraph.EdgeRow{From: link[0], To: link[1], Type: sngraph.FlowsTo, During: allen.Always()})
	}
	return model
}

func TestBranchesStayTogether(t *testing.T) {
	d := newDesk(t, network([][2]string{{"l1", "l2"}, {"r1", "r2"}, {"l2", "fork"}, {"r2", "fork"}, {"fork", "sea"}}))
	for i, sensor := range []string{"l1", "r1", "l2", "r2", "fork", "sea"} {
		d.Read(i, 150, sensor)
	}
	d.has("wave-1", "sensor", "l1 l2 r1 r2 fork sea")
	d.says("wave-1", "l2 fork 2m", "r2 fork 1m")
}

func TestThousandsOfSensorsMakeABoundedPageAndAWholeTable(t *testing.T) {
	const count = 2047
	var links [][2]string
	var h history
	for i := 1; i <= count; i++ {
		id, depth := fmt.Sprint("s", i), len(strconv.FormatInt(int64(i), 2))
		if i > 1 {
			links = append(links, [2]string{id, fmt.Sprint("s", i/2)})
		}
		h.add(id, 20-depth, 150)
	}
	h.add("s777", 30, 900)
	d := newDesk(t, network(links))
	d.At(40)
	d.load(h)
	if page := d.says("wave-1", "shows 60 of the 2,047 sensors", "These are 24 of the 2,047", "s777: 900"); len(page) > 200<<10 {
		t.Errorf("the page has %d bytes", len(page))
	}
	if rows := len(strings.Fields(d.column("wave-1", "sensor"))); rows != count {
		t.Errorf("the table has %d rows", rows)
	}
}

func (d desk) note(status int, id, text, by string) string {
	d.t.Helper()
	body, err := json.Marshal(api.NewNote{Text: text, By: by})
	d.Check(err)
	return d.ask(status, http.MethodPost, id+"/notes", string(body))
}

func (d desk) hasNotes(id string, want ...string) {
	d.t.Helper()
	var answer api.Notes
	d.Check(json.Unmarshal([]byte(d.ask(http.StatusOK, http.MethodGet, id+"/notes", "")), &answer))
	var texts []string
	for _, note := range answer.Notes {
		texts = append(texts, note.Text)
	}
	if !slices.Equal(texts, want) {
		d.t.Errorf("the notes of %s are %q, not %q", id, texts, want)
	}
}

// Imported history that is withdrawn is otherwise forgotten, so both kinds are tried.
func TestNotesFollowMergersRetractionsRestartsAndBackups(t *testing.T) {
	for _, now := range []int{100, 100_000} {
		model := rig.Model()
		model.Rules[0].MinHops = 1
		d := newDesk(t, model)
		d.At(now)
		var h, bridge history
		for sensor, start := range map[string]int{"a": 0, "b": 20, "c": 60, "d": 70} {
			h.add(sensor, start, 150)
			h.add(sensor, 200, 10)
		}
		d.load(slices.DeleteFunc(h, func(r sngraph.Reading) bool { return r.Time > rig.Minute(now) }))
		d.note(http.StatusOK, "wave-2", "first", "")
		d.note(http.StatusOK, "wave-1", "second", "")
		d.Crash()

		bridge.add("c", 45, 150)
		d.load(bridge)
		if merged := d.Incident("wave-2"); merged == nil || merged.Reason != flowpaths.Merged {
			t.Fatalf("wave-2 is %+v", merged)
		}
		d.note(http.StatusOK, "wave-2", "third", "duty desk")
		d.Crash()
		d.hasNotes("wave-1", "first", "second", "third")
		d.hasNotes("wave-2", "first", "third")
		d.says("wave-2", "was merged into wave-1", "duty desk third")

		var backup bytes.Buffer
		d.Check(d.Backup(&backup))
		d = desk{Rig: rig.Restore(t, backup.Bytes(), now), t: t}
		raised := rig.Model()
		raised.Rules[0].MinHops = 1
		raised.Variables["level"].Bounds[0] = 500
		d.Do(monitor.Command{Configure: raised})
		d.says("wave-1", "was retracted", "first", "second", "third")
		d.has("wave-1", "peak", "150 150 150 150")
		d.Do(monitor.Command{Configure: model})
		d.note(http.StatusOK, "wave-1", "fourth", "")
		d.hasNotes("wave-1", "first", "second", "third", "fourth")
		if back := d.Incident("wave-1"); back.Withdrawn() {
			t.Errorf("wave-1 did not come back: %+v", back)
		}
	}
}

func TestNotesAreBounded(t *testing.T) {
	d := newDesk(t, rig.Model())
	d.Wave(10)
	d.hasNotes("wave-1")
	d.note(http.StatusNotFound, "wave-2", "text", "")
	d.ask(http.StatusNotFound, http.MethodGet, "wave-2/notes", "")
	for _, text := range []string{"", " \n", "\x1b[2J", strings.Repeat("é", monitor.MaxNoteLength+1)} {
		d.note(http.StatusBadRequest, "wave-1", text, "")
	}
	d.note(http.StatusBadRequest, "wave-1", "text", strings.Repeat("x", monitor.MaxAuthorLength+1))
	d.note(http.StatusRequestEntityTooLarge, "wave-1", strings.Repeat("x", 1<<17), "")
	d.note(http.StatusOK, "wave-1", strings.Repeat("é", monitor.MaxNoteLength), "")
	another := monitor.Command{Annotate: &monitor.Annotation{Incident: "wave-1", Text: "more"}}
	for range monitor.MaxNotes - 1 {
		d.Do(another)
	}
	d.Crash()
	if refusal := d.note(http.StatusBadRequest, "wave-1", "text", ""); !strings.Contains(refusal, "has 500 notes") {
		t.Error(refusal)
	}
	if _, err := another.ForFormat1(); err == nil {
		t.Error("a note would be sent to a member that cannot read it")
	}
}
