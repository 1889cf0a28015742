package monitor_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sn-tgraph/sntgraph/api/internal/rig"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/flowpaths"
)

func expectDeliveries(t *testing.T, r *rig.Rig, want string) {
	t.Helper()
	var got []string
	events, _ := r.Events(0)
	for _, e := range events {
		for _, d := range e.Deliveries {
			got = append(got, fmt.Sprint(e.Type[strings.IndexByte(e.Type, '.')+1:], " ", d.Receiver, " ", d.Status))
		}
	}
	if strings.Join(got, "; ") != want {
		t.Errorf("deliveries:\n got %s\nwant %s", strings.Join(got, "; "), want)
	}
}

func expectTold(t *testing.T, r *rig.Rig, want string) {
	t.Helper()
	if got := r.Deliver(); got != want {
		t.Errorf("told:\n got %s\nwant %s", got, want)
	}
}

func silence(r *rig.Rig, s monitor.Silence, until int) {
	s.End = rig.Minute(until)
	r.Do(monitor.Command{Silence: &s})
	r.Crash()
}

func TestAnIncidentThatOutlastsItsSilenceIsAnnounced(t *testing.T) {
	r := rig.New(t, rig.Model("x"))
	silence(r, monitor.Silence{Rule: "wave"}, 60)
	open(r)
	expectDeliveries(t, r, "opened x silenced")
	r.Read(40, 150, "d")
	r.At(60)
	expectTold(t, r, "x opened")
	if got := lastAlert(r); len(got.State) != 4 {
		t.Errorf("it was told an old state: %s", got.Text)
	}
}

func TestAnIncidentInsideASilenceWakesNobody(t *testing.T) {
	r := rig.New(t, rig.Model("x"))
	silence(r, monitor.Silence{Rule: "wave"}, 500)
	r.Wave(10)
	r.At(501)
	expectDeliveries(t, r, "opened x silenced; extended x silenced; resolved x silenced")
}

func TestAnIncidentThatSpreadsBeyondTheSilencedSensorsIsHeard(t *testing.T) {
	r := rig.New(t, rig.Model("x"))
	silence(r, monitor.Silence{Sensors: []string{"a", "b", "c"}}, 500)
	r.Wave(10)
	expectTold(t, r, "x opened; x resolved")
}

func TestWhoeverWasWokenHearsOfTheEnd(t *testing.T) {
	r := rig.New(t, rig.Model("x"))
	open(r)
	r.Deliver()
	r.Do(monitor.Command{Acknowledge: &monitor.Acknowledgement{Incident: "wave-1", Remark: monitor.Remark{By: "duty desk"}}})
	silence(r, monitor.Silence{Incident: "wave-1"}, 500)
	r.Read(40, 150, "d")
	r.Read(100, 10, "a", "b", "c", "d")
	r.At(101)
	expectDeliveries(t, r, "opened x delivered; extended x silenced; resolved x pending")
	s := r.State()
	defer s.Close()
	if a := s.Alert(r.Incident("wave-1")).Acknowledged; a == nil || a.By != "duty desk" {
		t.Errorf("acknowledged: %v", a)
	}
}

func TestReceiversAreChosenByRuleAndSeverity(t *testing.T) {
	model := rig.Model("pager", "technician", "quiet")
	model.Rules[0].Severity = flowpaths.Critical
	model.Routes[0].Severities, model.Routes[1].Rules, model.Routes[2].Severities = []flowpaths.Severity{flowpaths.Critical}, []string{monitor.HealthRule}, []flowpaths.Severity{flowpaths.Info}
	r := rig.New(t, model)
	open(r)
	r.Deliver()
	r.At(2000)
	for range 2 { // a restart repeats nothing
		r.Check(r.CheckHealth(t.Context()))
		r.Crash()
	}
	r.Read(2001, 10, "a", "b", "c", "d")
	r.Check(r.CheckHealth(t.Context()))
	expectDeliveries(t, r, "opened pager delivered; resolved pager pending; overdue technician pending; recovered technician pending")
}

func TestAPreviewChangesNothing(t *testing.T) {
	r, trial := rig.New(t, rig.Model("x")), rig.Model()
	open(r)
	trial.Variables["level"].Bounds[0] = 200
	r.Do(monitor.Command{Preview: trial})
	if !r.Incident("wave-1").Withdrawn() {
		t.Error("the preview had no effect")
	}
	if _, err := r.Apply(t.Context(), monitor.Command{Tick: new(monitor.Tick)}); err == nil {
		t.Error("a change was accepted")
	}
	r.Crash()
	r.At(31)
	expectDeliveries(t, r, "opened x pending")
}
