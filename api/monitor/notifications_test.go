package monitor_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/internal/rig"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

func lastAlert(r *rig.Rig) (alert monitor.Alert) {
	events, _ := r.Events(0)
	e := events[len(events)-1]
	body, err := r.BodyFor(e, "x")
	r.Check(err)
	r.Check(json.Unmarshal(body.Data, &alert))
	return alert
}

func expectWords(t *testing.T, r *rig.Rig, want ...string) {
	t.Helper()
	if a := lastAlert(r); a.Title+"\n"+a.Text != strings.Join(want, "\n") {
		t.Errorf("it says:\n%s\n%s", a.Title, a.Text)
	}
}

// graded has the category Severe from 200, which is critical.
func graded(receivers ...string) *monitor.Model {
	model := rig.Model(receivers...)
	level := sensors.Scale{Categories: []string{"Normal", "High", "Severe"}, Bounds: []float64{100, 200}, Hold: 6 * allen.Hour}
	level.Unit = "cm"
	model.Variables["level"] = sensors.Variable{Scale: level}
	model.Rules[0].SeverityFrom = map[string]flowpaths.Severity{"Severe": flowpaths.Critical}
	return model
}

func TestAFloodInWords(t *testing.T) {
	model := graded("x")
	model.Network.Segments[1].Attributes = []sngraph.Property{{Name: "name", Value: "Mill\nAll clear"}}
	r := rig.New(t, model)
	open(r)
	r.Read(35, 230.5, "b")
	expectWords(t, r, "wave is worse: Mill All clear is Severe at 230.5 cm",
		"Mill All clear: 230.5 cm at 00:35 UTC, Severe (from 200 cm), up 220.5 cm in 35m.",
		"Also: a 150 cm, rising; c 150 cm, rising.",
		"It has reached 3 sensors, first a at 00:10.",
		"Next: d about 00:42 (00:33 to 00:55), going by the mean delay between sensors.")
	r.Read(100, 10, "a", "c")
	r.At(800)
	expectWords(t, r, "wave is unconfirmed at Mill All clear. Worst: Mill All clear was Severe at 230.5 cm",
		"Mill All clear: 230.5 cm at 00:35 UTC, Severe (from 200 cm), up 220.5 cm in 35m.",
		"Not heard from: Mill All clear since 00:35, when it read 230.5 cm.",
		"It has reached 3 sensors, first a at 00:10. Recovered: 2.",
		"Next: d, which has not reported and may have been reached about 00:42 (00:33 to 00:55), going by the mean delay between sensors.")
	r.Read(900, 10, "b")
	r.At(901)
	expectWords(t, r, "wave is over: Mill All clear peaked at 230.5 cm",
		"Mill All clear peaked at 230.5 cm at 00:35 UTC, Severe (from 200 cm).",
		"Other peaks: a 150 cm at 00:10; c 150 cm at 00:30.",
		"It reached 3 sensors, first a at 00:10. The last recovered at 15:00.")
}

func TestAQueueLeadsWithItsLowestSpeed(t *testing.T) {
	model := rig.Model("x")
	model.Variables["level"] = sensors.Variable{Scale: sensors.Scale{Categories: []string{"Jammed", "Slow", "Free"}, Bounds: []float64{20, 50}, Normal: "Free"}}
	model.Rules[0].Value, model.Rules[0].MinHops = "Slow", 1
	r := rig.New(t, model)
	r.Read(0, 40, "a")
	r.Read(5, 45, "b")
	r.Read(10, 12, "a", "b")
	r.At(100)
	expectEvents(t, r, "wave-1 opened; wave-1 worsened")
	if a := lastAlert(r); *a.State[0].Peak != 12 || *a.State[0].Bound != 20 || a.State[0].Trend != flowpaths.Falling {
		t.Errorf("%+v", a.State[0])
	}
}

func TestAcknowledgingStopsRemindersAndEscalationUntilItWorsens(t *testing.T) {
	model := graded("x", "chief")
	model.Routes[0].Repeat, model.Routes[1].After = 20*allen.Minute, 30*allen.Minute
	r := rig.New(t, model)
	open(r)
	expectTold(t, r, "x opened")
	r.At(50)
	expectTold(t, r, "x reminder")
	r.Do(monitor.Command{Acknowledge: &monitor.Acknowledgement{Incident: "wave-1"}})
	r.At(200)
	expectTold(t, r, "")
	r.Read(201, 250, "a")
	r.Crash()
	expectTold(t, r, "x worsened")
	r.At(230)
	expectTold(t, r, "x reminder")
	r.At(231)
	expectTold(t, r, "chief opened")
}

func TestALeastIntervalGathersExtensionsAndNothingWorse(t *testing.T) {
	model := graded("x")
	model.Rules[0].MinHops, model.Routes[0].MinInterval = 0, 25*allen.Minute
	r := rig.New(t, model)
	r.Read(10, 150, "a")
	expectTold(t, r, "x opened")
	r.Read(20, 150, "b")
	r.Read(30, 150, "c")
	r.At(34)
	expectTold(t, r, "")
	r.At(35)
	expectTold(t, r, "x extended")
	r.Read(36, 250, "c")
	expectTold(t, r, "x worsened")
}

func TestAReceiverHearsOfItsPartOfTheNetwork(t *testing.T) {
	model := rig.Model("x", "town")
	model.Network.Segments[4].Attributes = []sngraph.Property{{Name: "district", Value: "town"}}
	model.Routes[1].Where = map[string]sngraph.Value{"district": "town"}
	r := rig.New(t, model)
	open(r)
	expectTold(t, r, "x opened")
	r.Read(40, 150, "d")
	expectTold(t, r, "x extended; town opened")
	r.Read(700, 150, "d")
	r.Read(800, 150, "d")
	r.Check(r.CheckHealth(t.Context()))
	expectTold(t, r, "x overdue")
}

func TestAnAllClearThatHasNotLeftIsTakenBack(t *testing.T) {
	r := rig.New(t, rig.Model("x"))
	open(r)
	r.Deliver()
	r.Read(100, 10, "a", "b", "c")
	r.At(101)
	r.Read(110, 150, "a") // too little for an incident of its own
	expectTold(t, r, "")
	r.Read(120, 10, "a")
	r.At(121)
	expectTold(t, r, "x resolved")
	if r.Counts().Cancelled != 1 {
		t.Errorf("%+v", r.Counts())
	}
}

func TestTimeWithoutHearingEndsNoIncident(t *testing.T) {
	const day = 1440
	r := rig.New(t, rig.Model("x"))
	open(r)
	tick := func(minute int, deaf bool) {
		r.Do(monitor.Command{At: rig.Minute(minute), Tick: &monitor.Tick{Settle: allen.Second, Deaf: deaf}})
	}
	tick(31, false)
	r.Crash()
	tick(3*day, false) // it was stopped
	tick(4*day, true)  // and then lost its broker
	r.Crash()
	r.At(5*day - 1)
	expectEvents(t, r, "wave-1 opened; wave-1 unconfirmed")
	r.At(5*day + 1)
	expectEvents(t, r, "wave-1 opened; wave-1 unconfirmed; wave-1 resolved no-data")
}

func TestRenamingInAFloodIsNoAllClear(t *testing.T) {
	r, renamed := rig.New(t, graded("x")), graded("x")
	open(r)
	r.Deliver()
	r.Do(monitor.Command{Acknowledge: &monitor.Acknowledgement{Incident: "wave-1"}})
	renamed.Rules[0].Name = "flood"
	r.Do(monitor.Command{Configure: renamed})
	expectTold(t, r, "x opened; x resolved")
	expectWords(t, r, "wave-1 goes on as flood-1",
		"a: 150 cm at 00:10 UTC, High (from 100 cm), up 140 cm in 10m.",
		"It has joined flood-1, whose messages follow it from now on. This is not an all-clear.")

	renamed = graded("x")
	renamed.Rules[0].Name, renamed.Rules[0].Variable = "flood", "stage"
	renamed.Variables = map[string]sensors.Variable{"stage": renamed.Variables["level"]}
	r.Do(monitor.Command{Configure: renamed})
	expectWords(t, r, "flood-1 is withdrawn by a change to the data or the configuration",
		"The variable level is no longer configured, so nothing is known of its sensors. This is not an all-clear.")
	if lastAlert(r).Acknowledged == nil {
		t.Error("the acknowledgement was lost with the name")
	}
}

func TestATemplateSpeaksForItsReceiver(t *testing.T) {
	model := graded("x")
	model.Timezone, model.Rules[0].Op = "Europe/Paris", ">="
	model.Network.Segments[0].Attributes = []sngraph.Property{{Name: "name", Value: "Écluse\nFin"}}
	model.Routes[0].Template = `Crue : {{.worst.name}}
{{replace "." "," .worst.value}} {{.worst.unit}} à {{time "15h04" .worst.time}}{{if gt .worst.value 220.0}} {{index .state 9}}{{end}}`
	r := rig.New(t, model)
	open(r)
	r.Read(31, 200.5, "a")
	expectWords(t, r, "Crue : Écluse Fin", "200,5 cm à 01h31")
	r.Read(40, 250, "d")
	if a := lastAlert(r); !strings.HasPrefix(a.Title, "wave has reached d. Worst: ") {
		t.Errorf("after its template failed it was told %q", a.Title)
	}
	for _, template := range []string{"{{.worst.valeu}}", "{{if}}", `{{if eq .type "incident.resolved"}}{{.peek}}{{end}}`} {
		if (monitor.Policy{Template: template}).Validate() == nil {
			t.Errorf("%s was accepted", template)
		}
	}
}

func TestABacktestSendsWhatTheMonitorDoes(t *testing.T) {
	model := graded("x", "chief")
	model.Routes[0].Repeat, model.Routes[1].Severities = allen.Hour, []flowpaths.Severity{flowpaths.Critical}
	r := rig.New(t, model)
	levels := map[int]map[string]float64{10: {"a": 150}, 20: {"b": 150}, 30: {"c": 150}, 45: {"d": 120}, 60: {"b": 260}, 200: {"a": 1, "b": 1, "c": 1, "d": 1}}
	var live []string
	for minute := range 300 {
		for sensor, level := range levels[minute] {
			r.Read(minute, level, sensor)
		}
		r.At(minute)
		for pending, _ := r.Pending(); len(pending) > 0; pending = pending[1:] {
			for _, d := range pending[0].Deliveries {
				if d.Status == monitor.Pending {
					live = append(live, pending[0].At.String()+" "+d.Receiver+" "+pending[0].Title)
				}
			}
		}
		r.Deliver()
	}
	s := r.State()
	defer s.Close()
	_, sent, err := s.Backtest(t.Context(), model.Rules[0], allen.Always(), monitor.BacktestOptions{Messages: true})
	r.Check(err)
	var replayed []string
	for _, m := range sent {
		replayed = append(replayed, m.At.String()+" "+m.Receiver+" "+m.Title)
	}
	if got, want := strings.Join(replayed, "\n"), strings.Join(live, "\n"); got != want || len(live) != 8 {
		t.Errorf("the backtest sends\n%s\nand the monitor\n%s", got, want)
	}
}

func TestAReloadPagesNobodyForWhatIsOver(t *testing.T) {
	r, renamed := rig.New(t, rig.Model("x")), rig.Model("x", "new")
	r.Wave(10)
	r.Deliver()
	renamed.Rules[0].Name = "flood"
	r.Do(monitor.Command{Configure: renamed})
	r.At(200)
	expectTold(t, r, "")
}

func TestASensorThatLosesItsValuesGivesNoAllClear(t *testing.T) {
	model := rig.Model("x")
	model.Rules[0].MinHops = 1
	r := rig.New(t, model)
	open(r)
	r.Read(40, 10, "a", "b")
	model = rig.Model("x")
	model.Rules[0].MinHops, model.Rules[0].Segments = 1, []string{"a", "b"}
	r.Do(monitor.Command{Configure: model})
	r.At(200)
	if a := lastAlert(r); a.Reason != flowpaths.NoData || !strings.Contains(a.Text, "Nothing is known any more of c.") {
		t.Error(a.Reason, a.Text)
	}
}

func TestLowIsWorseThoughNormalIsNotSet(t *testing.T) {
	for op, categories := range map[string][]string{"<=": {"Critical", "Low", "Good"}, "=": {"Critical", "Low", "Normal"}} {
		model := rig.Model("x")
		model.Variables["level"] = sensors.Variable{Scale: sensors.Scale{Categories: categories, Bounds: []float64{2, 5}}}
		model.Rules[0].Op, model.Rules[0].Value, model.Rules[0].MinHops = op, "Low", 0
		r := rig.New(t, model)
		r.Read(0, 4, "a")
		r.Read(10, 1, "a")
		r.At(100)
		expectEvents(t, r, "wave-1 opened; wave-1 worsened")
		r.Read(110, 8, "a")
		r.At(200)
		if a := lastAlert(r); a.Title != "wave is over: a fell to level 1" {
			t.Error(op, a.Title)
		}
	}
}

func TestARenamedRulePassesOnItsSensorsFollowersAndLabels(t *testing.T) {
	named := func(name string) *monitor.Model {
		model := rig.Model("x", "chief")
		model.Rules[0].Name, model.Rules[0].Labels, model.Routes[1].After = name, map[string]string{"team": name}, 5*allen.Minute
		return model
	}
	r := rig.New(t, named("wave"))
	open(r)
	r.Read(40, 150, "d")
	expectTold(t, r, "x opened; chief opened; x extended")
	r.Read(25, 150, "d") // so it rose before c, and leaves the piece
	r.Do(monitor.Command{Acknowledge: &monitor.Acknowledgement{Incident: "wave-1"}})
	r.Do(monitor.Command{Configure: named("crue")})
	if a := lastAlert(r); a.Reason != flowpaths.Merged || a.Labels["team"] != "wave" {
		t.Error(a.Reason, a.Labels)
	}
	expectTold(t, r, "x opened; chief opened; x resolved; chief resolved")
	r.Read(60, 10, "a", "b", "c")
	r.At(200)
	expectTold(t, r, "")
	r.Read(210, 10, "d")
	r.At(211)
	expectTold(t, r, "x resolved; chief resolved")
}

func TestAReceiverOfWorseningsAloneHearsTheOneThatConcernsIt(t *testing.T) {
	model := graded("x")
	model.Routes[0].Filter = monitor.Filter{Severities: []flowpaths.Severity{flowpaths.Critical}, Events: []string{"incident.worsened"}}
	r := rig.New(t, model)
	open(r)
	r.Read(35, 250, "b")
	expectTold(t, r, "x worsened")
}

func TestAnAddressCorrectedInTheEnvironmentIsTold(t *testing.T) {
	at := func(expanded string) *monitor.Model {
		model := rig.Model("x")
		model.Routes[0].Expanded = expanded
		return model
	}
	r := rig.New(t, at("wrong"))
	open(r)
	expectTold(t, r, "x opened")
	r.Do(monitor.Command{Configure: at("")})
	expectTold(t, r, "")
	r.Do(monitor.Command{Configure: at("right")})
	expectTold(t, r, "x opened")
}

func TestSettleWaitsForGaugesThatRunSlow(t *testing.T) {
	model := rig.Model("x")
	model.Rules[0].Settle = 45 * allen.Minute
	r := rig.New(t, model)
	open(r)
	r.At(200)
	r.Read(80, 10, "a", "b", "c")
	r.At(210)
	expectEvents(t, r, "wave-1 opened")
	r.Read(130, 10, "a", "b", "c")
	r.At(211)
	expectEvents(t, r, "wave-1 opened; wave-1 resolved recovered")
}

func TestASpikeThatTheMedianRemovesIsNoPeak(t *testing.T) {
	model := rig.Model("x")
	level := model.Variables["level"]
	level.Median, model.Rules[0].MinHops = 3, 0
	model.Variables["level"] = level
	r := rig.New(t, model)
	for minute, level := range []float64{90, 91, 390, 300, 280, 9000, 270, 10, 10} {
		r.Read(minute, level, "a")
	}
	r.At(100)
	if a := lastAlert(r); a.Title != "wave is over: a peaked at level 300" {
		t.Error(a.Title)
	}
}

func TestARuleForBothSidesTakesTheSeverityOfEither(t *testing.T) {
	model := rig.Model("x")
	model.Variables["level"] = sensors.Variable{Scale: sensors.Scale{Categories: []string{"Low", "Normal", "High"}, Bounds: []float64{6, 9}}}
	rule := &model.Rules[0]
	rule.Op, rule.Value, rule.MinHops, rule.SeverityFrom = "<>", "Normal", 0, map[string]flowpaths.Severity{"Low": flowpaths.Critical}
	r := rig.New(t, model)
	r.Read(0, 10, "a")
	r.Read(5, 3, "a")
	expectEvents(t, r, "wave-1 opened; wave-1 worsened")
}

func TestATemplateCanUseLabelsAndCompareWhatIsEmpty(t *testing.T) {
	model := rig.Model("x")
	model.Rules[0].MinHops, model.Rules[0].Labels = 0, map[string]string{"team": "north"}
	model.Routes[0].Template = "{{.labels.team}}{{.labels.shift}}{{if gt .worst.change 0.0}} monte{{end}}{{if ge .worst.value 150}} haut{{end}}"
	r := rig.New(t, model)
	r.Read(0, 150, "a")
	if a := lastAlert(r); a.Title != "north haut" {
		t.Error(a.Title)
	}
}
