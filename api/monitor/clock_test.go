package monitor_test

import (
	"strings"
	"testing"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/internal/rig"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

const yearInMinutes = 365 * 1440

func TestAnIncidentOutlivesAClockThatStepsForwardAndBack(t *testing.T) {
	for _, restart := range []bool{false, true} {
		r := rig.New(t, rig.Model("hook"))
		open(r)
		r.At(yearInMinutes)
		if restart {
			r.Crash()
		}
		r.At(35)
		r.Read(40, 150, "d")
		r.Read(100, 10, "a", "b", "c", "d")
		r.At(101)
		expectEvents(t, r, "wave-1 opened; wave-1 resolved no-data; wave-1 reopened; wave-1 extended; wave-1 resolved recovered")
	}
}

func TestAClockThatStepsForwardExpiresNothing(t *testing.T) {
	model := rig.Model("hook")
	model.Retention = 30 * allen.Day
	r := rig.New(t, model)
	r.Read(0, 10, "a")
	r.Do(monitor.Command{At: rig.Minute(yearInMinutes), Tick: &monitor.Tick{Settle: allen.Second}})
	r.Read(5, 10, "a")
	s := r.State()
	defer s.Close()
	points, err := s.Points(0, allen.Always())
	r.Check(err)
	if len(points) != 2 {
		t.Errorf("readings %v, with %d set aside", points, r.Counts().Rejected)
	}
}

func TestAClockThatStepsBackSaysSoAndAnnouncesNothingTwice(t *testing.T) {
	r := rig.New(t, rig.Model("hook"))
	open(r)
	r.At(-60)
	outcome := r.Do(monitor.Command{Ingest: &monitor.Ingest{Readings: []sngraph.Reading{{Sensor: "d", Variable: "level", Time: rig.Minute(35), Value: 10}}}})
	if len(outcome.SetAside) != 1 || !strings.Contains(outcome.SetAside[0].Reason, "in the future") {
		t.Errorf("set aside: %v", outcome.SetAside)
	}
	r.Crash()
	r.At(-59)
	r.Read(40, 150, "d")
	r.Read(100, 10, "a", "b", "c", "d")
	r.At(101)
	expectEvents(t, r, "wave-1 opened; wave-1 extended; wave-1 resolved recovered")
}
