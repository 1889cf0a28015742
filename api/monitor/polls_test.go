package monitor_test

import (
	"fmt"
	"testing"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/internal/rig"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sensors/poll"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

func TestAFailingPollIsOneMessageAndEndsNoIncident(t *testing.T) {
	model := rig.Model("x")
	level := model.Variables["level"]
	level.Hold = 5 * allen.Minute
	model.Variables["level"], model.Rules[0].Patience = level, new(10*allen.Minute)
	model.Rules[0].MaxDelay = new(2 * allen.Minute)
	w := &watched{Rig: rig.New(t, model), t: t, minute: 3}
	for minute, sensor := range []string{"a", "b", "c"} {
		w.Read(minute, 150, sensor) // as by an import: the poll itself never brings one
	}
	w.Check(w.PollStore().Keep(t.Context(), "agency", poll.Delivery{Sensors: []string{"a", "b", "c"}}))
	events, _ := w.Events(0)
	w.seen = len(events)

	down := monitor.Outages{monitor.PollBroker("agency"): "refused"}
	w.until(60, down, "The source of poll agency is unreachable")
	w.Crash()
	if failure := w.PollStore().Failure("agency"); failure != "refused" || w.Counts().OpenIncidents != 1 {
		t.Errorf("%q, %+v", failure, w.Counts())
	}
	w.until(62, down, "")
	w.until(63, nil, "The source of poll agency is reachable again")
}

func TestAPollStoresOnlyWhatIsNewAndRemembersItsFiles(t *testing.T) {
	r := rig.New(t, rig.Model())
	r.At(10)
	at := func(minute int, value float64) sngraph.Reading {
		return sngraph.Reading{Sensor: "a", Variable: "level", Time: rig.Minute(minute), Value: value}
	}
	for _, d := range []poll.Delivery{
		{Readings: []sngraph.Reading{at(1, 1), at(2, 2)}, Files: map[string]string{"x": "1", "y": "1"}},
		{Readings: []sngraph.Reading{at(1, 9), at(1, 1), at(2, 5), at(3, 3)}, Files: map[string]string{"x": ""}},
	} {
		r.Check(r.PollStore().Keep(t.Context(), "p", d))
	}
	written := r.Counts().Readings
	r.Crash()
	expectStored(t, r, "a", "[1 5 3]")
	files, err := r.PollStore().Files("p")
	r.Check(err)
	if got := fmt.Sprint(written, files, r.PollStore().Latest("a", "")); got != "4 map[y:1] [2024-03-01 00:03:00 +0000 UTC]" {
		t.Error(got)
	}
}
