package drill_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/api/drill"
	"github.com/sn-tgraph/sntgraph/api/internal/rig"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/api/notify"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sensors/simulate"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// prepare returns a drill of a rig's history between two minutes.
func prepare(t *testing.T, r *rig.Rig, from, to int, o drill.Options) (*drill.Drill, error) {
	var backup bytes.Buffer
	r.Check(r.Backup(&backup))
	history := must(drill.CopyHistory(&backup, rig.Quiet))
	t.Cleanup(func() { r.Check(history.Close()) })
	o.From, o.To, o.Logger = rig.Minute(from).String(), rig.Minute(to).String(), rig.Quiet
	d, err := drill.New(t.Context(), history, o)
	if err == nil {
		t.Cleanup(func() { r.Check(d.Close()) })
	}
	return d, err
}

type receiverFunc func(notify.Message) error

func (f receiverFunc) Send(_ context.Context, m notify.Message) error { return f(m) }

// inbox notes the minute and type of each message that some receivers take.
type inbox struct {
	sync.Mutex
	lines []string
}

func (in *inbox) receivers(names ...string) map[string]notify.Receiver {
	receivers := map[string]notify.Receiver{}
	for _, name := range names {
		receivers[name] = receiverFunc(func(m notify.Message) error {
			in.Lock()
			defer in.Unlock()
			in.lines = append(in.lines, line(m.Timestamp, name, m.Type))
			return nil
		})
	}
	return receivers
}

func line(at allen.Instant, receiver, eventType string) string {
	return fmt.Sprintf("%04.0f %s %s", math.Ceil(at.Sub(rig.Epoch).Seconds()/60), receiver, eventType)
}

func (in *inbox) about(prefix string) []string {
	return slices.DeleteFunc(slices.Sorted(slices.Values(in.lines)), func(l string) bool { return !strings.Contains(l, " "+prefix) })
}

func TestEverySpeedGivesTheBacktestsIncidentsAndMessages(t *testing.T) {
	for seed := range uint64(4) {
		model, random := rig.Model("duty", "chief"), rand.New(rand.NewPCG(seed, 0))
		model.Rules[0].Settle = allen.Duration(seed) * 7 * allen.Minute
		model.Routes[0].Repeat, model.Routes[1].After = 23*allen.Minute, 37*allen.Minute
		r := rig.New(t, model)
		r.Wave(10)
		for _, start := range []int{310, 610} {
			for _, sensor := range []string{"a", "b", "c", "d"} {
				start += 1 + random.IntN(25)
				r.Read(start, 150, sensor)
				r.Read(start+80+random.IntN(40), 10, sensor)
			}
		}
		r.Wave(1000)
		period := allen.Interval{Start: rig.Minute(300), End: rig.Minute(900)}
		s := r.State()
		backtest, sent, err := s.Backtest(t.Context(), model.Rules[0], period, monitor.BacktestOptions{Messages: true})
		s.Close()
		r.Check(err)
		var wanted, steps []string
		for _, m := range sent {
			wanted = append(wanted, line(m.At, m.Receiver, m.Type))
		}
		slices.Sort(wanted)
		for _, incident := range backtest.Incidents {
			steps = append(steps, fmt.Sprint(incident.Steps))
		}
		if len(steps) != 2 || !strings.Contains(fmt.Sprint(wanted), "reminder") || !strings.Contains(fmt.Sprint(wanted), "chief") {
			t.Fatalf("the history tries too little: %q", wanted)
		}
		for _, speed := range []float64{0, 300_000} {
			in := new(inbox)
			d := must(prepare(t, r, 300, 900, drill.Options{Speed: speed, Receivers: in.receivers("duty", "chief")}))
			r.Check(d.Run(t.Context()))
			if got := in.about("incident."); !slices.Equal(got, wanted) {
				t.Errorf("seed %d at speed %v sent\n%q, not\n%q", seed, speed, got, wanted)
			}
			var found []string
			for _, incident := range slices.Backward(d.Monitor.Incidents()) {
				found = append(found, fmt.Sprint(incident.Steps))
			}
			if !slices.Equal(found[1:], steps) { // after the one before the period
				t.Errorf("seed %d found %q, not %q", seed, found, steps)
			}
		}
	}
}

func status(handler http.Handler) (s api.Status) {
	answer := httptest.NewRecorder()
	handler.ServeHTTP(answer, httptest.NewRequest(http.MethodGet, "http://localhost/api/v1/status", nil))
	return must(s, json.Unmarshal(answer.Body.Bytes(), &s))
}

func TestItKnowsThePastAndNotTheFuture(t *testing.T) {
	r := rig.New(t, rig.Model("duty"))
	r.Wave(10)
	r.Wave(300)
	// This is in the store alone, not in the model.
	r.Do(monitor.Command{Edit: &monitor.Edit{Objects: []sngraph.ObjectRow{{ID: "e", Label: sngraph.SegmentLabel, During: allen.Always()}}}})
	var handler http.Handler
	var first struct {
		monitor.Notice
		Forecast []flowpaths.Arrival
	}
	duty := receiverFunc(func(m notify.Message) error {
		if s := status(handler); m.Type != "exercise.ended" && (s.Now != m.Timestamp || s.History.End > s.Now+1 || s.Segments != 6 || !s.Ready) {
			t.Errorf("at %s the status is %+v", m.Timestamp, s)
		}
		if m.Type == "incident.opened" {
			return json.Unmarshal(m.Data, &first)
		}
		return nil
	})
	// It starts in the middle of the second wave.
	d := must(prepare(t, r, 325, 450, drill.Options{Receivers: map[string]notify.Receiver{"duty": duty}}))
	handler = d.Handler(api.Options{Logger: rig.Quiet})
	if got := status(handler).Drill; *got != (api.Drill{From: rig.Minute(325), To: rig.Minute(450)}) {
		t.Errorf("the drill is %+v", got)
	}
	if got := status(api.New(r.Monitor, api.Options{})).Drill; got != nil {
		t.Errorf("the real monitor has the drill %+v", got)
	}
	r.Check(d.Run(t.Context()))
	if len(first.Forecast) != 1 || first.Forecast[0].Sensor != "d" || first.Forecast[0].Incidents != 1 {
		t.Errorf("the opening is not forecast from the one earlier wave: %+v", first)
	}
}

func TestHealthFollowsTheClockAndOthersAreOnlyPrinted(t *testing.T) {
	model := rig.Model("duty", "chief")
	level := model.Variables["level"]
	level.Hold = 10 * allen.Minute
	model.Variables["level"] = level
	r := rig.New(t, model)
	r.Read(0, 10, "a", "b", "c", "d")
	r.Read(100, 10, "a", "b", "c", "d")
	in, out := new(inbox), new(bytes.Buffer)
	r.Check(must(prepare(t, r, 0, 105, drill.Options{Receivers: in.receivers("duty"), Out: out})).Run(t.Context()))
	if got := in.about("sensor."); !slices.Equal(got[:2], []string{"0021 duty sensor.overdue", "0100 duty sensor.recovered"}) {
		t.Errorf("it sent %q", got)
	}
	if !strings.Contains(out.String(), "sent to duty  (would go to chief)\n  EXERCISE: ") {
		t.Errorf("it printed\n%s", out)
	}
}

func TestAWatchComesBeforeTheFlood(t *testing.T) {
	start := rig.Minute(0)
	river := simulate.New(simulate.Options{Seed: 3, Basins: 1, During: allen.Interval{Start: start.Add(-3 * allen.Week), End: start.Add(-3 * allen.Day)}, Every: 3 * allen.Day})
	river.Flood(0, rig.Minute(270), 300)
	model := rig.Model("duty")
	model.Variables = map[string]sensors.Variable{simulate.Variable: {Scale: simulate.Scale()}}
	model.Network.Segments, model.Network.Links = river.Network()
	rule := &model.Rules[0]
	rule.Variable, rule.MaxDelay, rule.Watch = simulate.Variable, new(3*allen.Hour), &flowpaths.Watch{Within: 3 * allen.Hour, Chance: 0.6}
	r, history := rig.New(t, model), new(monitor.Ingest)
	for _, gauge := range river.Gauges {
		for at := start.Add(-3 * allen.Week); at <= rig.Minute(480); at = at.Add(15 * allen.Minute) {
			history.Readings = append(history.Readings, gauge.Read(at))
		}
	}
	r.At(480)
	r.Do(monitor.Command{Ingest: history})
	in := new(inbox)
	r.Check(must(prepare(t, r, 255, 420, drill.Options{Receivers: in.receivers("duty")})).Run(t.Context()))
	watch, incident := in.about("watch.opened"), in.about("incident.opened")
	if len(watch) == 0 || len(incident) == 0 || watch[0] > incident[0] {
		t.Errorf("it sent %q", in.lines)
	}
}

func TestAFailingReceiverHoldsNothingUp(t *testing.T) {
	r := rig.New(t, rig.Model("duty", "broken"))
	r.Wave(10)
	in, out := new(inbox), new(bytes.Buffer)
	receivers := in.receivers("duty")
	receivers["broken"] = receiverFunc(func(notify.Message) error { return &notify.Refusal{Status: http.StatusBadRequest} })
	err := must(prepare(t, r, 0, 200, drill.Options{Receivers: receivers, Out: out})).Run(t.Context())
	if err == nil || !strings.HasPrefix(err.Error(), "broken was not told") || !strings.Contains(out.String(), "did not reach every receiver") {
		t.Errorf("it ended with %v after\n%s", err, out)
	}
	if got := in.about("incident."); len(got) != 3 {
		t.Errorf("the other was sent %q", got)
	}
}

func TestBadOptionsAreRefusedAndLeaveNothing(t *testing.T) {
	temporary := t.TempDir()
	t.Setenv("TMPDIR", temporary)
	t.Run("drills", func(t *testing.T) {
		r := rig.New(t, rig.Model())
		r.Wave(10)
		if _, err := prepare(t, r, 500, 600, drill.Options{}); err == nil || !strings.Contains(err.Error(), "run from Fri 1 Mar 2024 00:09 UTC to") {
			t.Errorf("an empty period gave %v", err)
		}
		if _, err := prepare(t, r, -5000, 100, drill.Options{}); err == nil {
			t.Error("a start days before the first reading was taken")
		}
		for _, speed := range []float64{-1, math.NaN(), math.Inf(1)} {
			if _, err := prepare(t, r, 0, 100, drill.Options{Speed: speed}); err == nil {
				t.Errorf("the speed %v was taken", speed)
			}
		}
		if _, err := drill.CopyHistory(strings.NewReader("no backup"), rig.Quiet); err == nil {
			t.Error("a bad backup was taken")
		}
	})
	if left := must(os.ReadDir(temporary)); len(left) > 0 {
		t.Errorf("%v is left", left)
	}
}
