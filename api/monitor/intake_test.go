package monitor_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/internal/rig"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sensors/lineprotocol"
	"github.com/sn-tgraph/sntgraph/sensors/payload"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

func untimed(r *rig.Rig, in monitor.Ingest, sensor, variable string, values ...float64) {
	for _, value := range values {
		var message payload.Result
		message.Append(sngraph.Reading{Sensor: sensor, Variable: variable, Time: r.Now(), Value: value}, payload.Provenance{Untimed: true})
		in.Add("", nil, message)
	}
	r.Do(monitor.Command{Ingest: &in})
}

func expectStored(t *testing.T, r *rig.Rig, sensor, want string) {
	t.Helper()
	s := r.State()
	defer s.Close()
	id, _ := s.FindSeries(sensor, "level")
	points, err := s.Points(id, allen.Always())
	r.Check(err)
	var values []float64
	for _, p := range points {
		values = append(values, p.Value)
	}
	if fmt.Sprint(values) != want {
		t.Errorf("%s has %v, want %s", sensor, values, want)
	}
}

func TestUntimedReadingsKeepTheirOrderAcrossAKill(t *testing.T) {
	r := rig.New(t, rig.Model())
	r.Read(0, 1, "a")
	untimed(r, monitor.Ingest{}, "a", "level", 2, 3, 3)
	r.Crash()
	untimed(r, monitor.Ingest{}, "a", "level", 4, 5)
	expectStored(t, r, "a", "[1 2 3 3 4 5]")
	if n := r.Counts().Overwritten; n != 0 {
		t.Error(n)
	}
}

func TestABacklogTeachesNoTravelTime(t *testing.T) {
	for _, backlog := range []bool{false, true} {
		r := rig.New(t, rig.Model())
		r.Read(0, 10, "d")
		for i, sensor := range []string{"a", "b", "c"} {
			r.At(i)
			untimed(r, monitor.Ingest{Backlog: backlog}, sensor, "level", 150)
			r.Crash()
		}
		incident := r.Incidents()[0]
		learnt, timed := len(flowpaths.TravelTimes(r.Incidents())) > 0, incident.Forecast[0].Expected != nil
		if learnt == backlog || timed == backlog {
			t.Errorf("backlog %v: learnt %v, forecast %v", backlog, learnt, timed)
		}
	}
}

func TestReadingsReplacedByDifferentValuesAreCounted(t *testing.T) {
	r := rig.New(t, rig.Model())
	r.Read(0, 1, "a", "a")
	r.Read(0, 1, "a")
	r.Read(5, 1, "a")
	r.Read(0, 2, "a")
	restart(r)
	at := rig.Minute(5)
	r.Do(monitor.Command{Ingest: &monitor.Ingest{Readings: []sngraph.Reading{
		{Sensor: "b", Variable: "level", Time: at, Value: 1}, {Sensor: "b", Variable: "level", Time: at, Value: 2}, {Sensor: "a", Variable: "level", Time: at, Value: 7},
	}}})
	if c := r.Counts(); c.Overwritten != 3 || c.LastOverwritten != "a level 7 at 2024-03-01T00:05:00Z" {
		t.Error(c.Overwritten, c.LastOverwritten)
	}
}

func TestTwoSeriesOfLineProtocolAreNeverMerged(t *testing.T) {
	r, minute := rig.New(t, rig.Model()), 0
	r.At(100)
	write := func(series string, refused bool, ignored ...string) {
		t.Helper()
		minute++
		in, line := new(monitor.Ingest), fmt.Sprintf("%s level=%d %d", series, minute, rig.Minute(minute))
		in.Add("", nil, lineprotocol.Parse([]byte(line), lineprotocol.Options{Naming: &lineprotocol.Naming{IgnoreTags: ignored}}))
		if setAside := r.Do(monitor.Command{Ingest: in}).SetAside; (len(setAside) > 0) != refused {
			t.Errorf("%s: %v", series, setAside)
		}
	}
	write("water,host=x,sensor=a,site=1", false)
	write("water,site=1,host=x,sensor=a", false)
	r.Crash()
	write("tank,host=x,sensor=a,site=1", true)
	write("water,host=y,sensor=a,site=1", true)
	write("water,sensor=a", true)
	write("water,host=y,sensor=a,site=2", true, "host")
	write("water,host=y,sensor=a,site=1", false, "host")
	write("tank,sensor=a,site=1", false, "host", "_measurement")
	expectStored(t, r, "a", "[1 2 7 8]")
	r.Do(monitor.Command{Remove: &monitor.Removal{Sensor: "a", Variable: "level", During: allen.Always()}})
	write("well,sensor=a", false)
	expectStored(t, r, "a", "[9]")
}

func TestRemovingReadingsRetractsWhatFollowedFromThem(t *testing.T) {
	r := rig.New(t, rig.Model("x"))
	open(r)
	removal := monitor.Command{Remove: &monitor.Removal{Sensor: "b", Variable: "level", During: allen.Since(rig.Minute(1))}}
	if first, again := r.Do(removal).Removed, r.Do(removal).Removed; first != 1 || again != 0 {
		t.Error(first, again)
	}
	r.Crash()
	expectEvents(t, r, "wave-1 opened; wave-1 resolved retracted")
	expectStored(t, r, "b", "[10]")
	expectNoDrift(t, r)
}

// watched lets a running monitor's time pass, and returns the titles of the events about health.
type watched struct {
	*rig.Rig
	t      *testing.T
	minute int
	seen   int
}

func (w *watched) until(minute int, down monitor.Outages, want string) {
	w.t.Helper()
	for ; w.minute < minute; w.minute++ {
		for second := range 12 {
			at := rig.Minute(w.minute).Add(allen.Duration(second+1) * 5 * allen.Second)
			w.Do(monitor.Command{At: at, Tick: &monitor.Tick{Settle: allen.Second, Down: &down}})
		}
		w.At(w.minute + 1)
		w.Check(w.CheckHealth(w.t.Context()))
	}
	events, _ := w.Events(0)
	var titles []string
	for _, e := range events[w.seen:] {
		titles = append(titles, e.Title)
	}
	w.seen = len(events)
	if got := strings.Join(titles, "; "); got != want {
		w.t.Errorf("by minute %d: %q, want %q", minute, got, want)
	}
}

func watch(t *testing.T) *watched {
	model := rig.Model("x")
	level := model.Variables["level"]
	level.Hold, level.Missing = 5*allen.Minute, []float64{-1}
	model.Variables["level"] = level
	return &watched{Rig: rig.New(t, model), t: t}
}

func TestALostBrokerIsOneMessageAndMakesOnlyOtherSensorsOverdue(t *testing.T) {
	w := watch(t)
	untimed(w.Rig, monitor.Ingest{Broker: "lora"}, "a", "level", 1)
	untimed(w.Rig, monitor.Ingest{Broker: "lora"}, "b", "level", 1)
	untimed(w.Rig, monitor.Ingest{Broker: "main"}, "c", "level", 1)
	w.until(2, nil, "")
	w.until(30, monitor.Outages{"lora": "refused"}, "The broker lora is unreachable; c is overdue")
	w.Crash()
	w.until(37, nil, "The broker lora is reachable again")
	w.until(39, nil, "2 sensors are overdue")
}

func TestDowntimeMakesNobodyOverdue(t *testing.T) {
	w := watch(t)
	w.Read(0, 1, "a")
	w.until(2, nil, "")
	w.Crash()
	w.minute = 100
	w.until(107, nil, "")
	w.until(109, nil, "a is overdue")
}

func TestSensorsThatFailOrReturnTogetherMakeTwoMessages(t *testing.T) {
	w := watch(t)
	report := func(first, rest string) {
		for i, sensor := range []string{"a", "b", "c", "d"} {
			w.Read(w.minute, 1, sensor)
			w.until(w.minute+1, nil, map[int]string{0: first}[i])
		}
		w.until(w.minute+4, nil, rest)
	}
	report("", "")
	w.until(15, nil, "a is overdue")
	w.until(17, nil, "3 sensors are overdue")
	report("a is no longer faulty", "3 sensors are no longer faulty")
}

func TestStrayMarkersMakeNoStorm(t *testing.T) {
	w := watch(t)
	for minute := range 10 {
		w.Read(minute, []float64{1, -1}[minute%2], "a")
		w.until(minute+1, nil, "")
	}
	w.until(14, nil, "a is out of range")
}

func TestADeathEndsTheValueAndIsAFault(t *testing.T) {
	w := watch(t)
	w.Do(monitor.Command{Ingest: &monitor.Ingest{Readings: []sngraph.Reading{{Sensor: "a", Variable: "level", Time: rig.Minute(1), Value: 150}}}})
	untimed(w.Rig, monitor.Ingest{}, "a", sensors.OfflineVariable, 1) // whose clock is a minute fast
	untimed(w.Rig, monitor.Ingest{}, "unheard", sensors.OfflineVariable, 1)
	w.Crash()
	w.until(2, nil, "a is offline")
	s := w.State()
	if value := s.Graph().Attribute("level").Of(0).At(w.Now()); value != nil || s.SeriesCount() != 2 {
		t.Error(value, s.SeriesCount())
	}
	s.Close()
	w.until(20, nil, "")
	w.Read(20, 1, "a")
	w.until(21, nil, "a is no longer faulty")
	expectNoDrift(t, w.Rig)
}

func TestAWrongClockIsAFaultButLoadingHistoryIsNot(t *testing.T) {
	w := watch(t)
	live := func(sensor string, offset int) {
		w.NoteLive(payload.Result{Readings: []sngraph.Reading{{Sensor: sensor, Time: rig.Minute(w.minute + offset)}}}, w.Now())
	}
	for offset := -500; offset < -100; offset++ {
		live("c", offset)
	}
	live("a", 60)
	live("b", 0) // and then its clock is reset
	w.until(1, nil, "a is keeping the wrong time")
	for _, want := range []string{"", "", "b is keeping the wrong time"} {
		live("b", -120)
		w.until(w.minute+1, nil, want)
	}
	w.Crash()
	var bare payload.Result
	bare.Append(sngraph.Reading{Sensor: "a", Time: w.Now()}, payload.Provenance{Untimed: true})
	w.NoteLive(bare, w.Now())
	w.until(6, nil, "")
	live("a", 0)
	w.until(7, nil, "a is no longer faulty")
}

func TestAWillFromABacklogDoesNotRewriteWhatWasHeard(t *testing.T) {
	model := rig.Model("x")
	model.Rules[0].For, model.Rules[0].MinHops = 5*allen.Minute, 0
	w := &watched{Rig: rig.New(t, model), t: t}
	w.Read(0, 150, "a")
	w.until(10, nil, "wave: a is High at level 150")
	w.Crash()
	w.At(30)
	untimed(w.Rig, monitor.Ingest{Broker: "main", Backlog: true}, "a", sensors.OfflineVariable, 1)
	if i := w.Incidents()[0]; !i.Alerting() || i.End != rig.Minute(10) {
		t.Error(i.Reason, i.End)
	}
}

func TestADeviceThatReconnectsWithASlowClockIsNotOffline(t *testing.T) {
	w := watch(t)
	w.Read(0, 1, "a")
	w.until(3, nil, "")
	untimed(w.Rig, monitor.Ingest{Broker: "main"}, "a", sensors.OfflineVariable, 1)
	w.until(4, nil, "a is offline")
	w.Do(monitor.Command{Ingest: &monitor.Ingest{Broker: "main", Readings: []sngraph.Reading{{Sensor: "a", Variable: "level", Time: rig.Minute(2), Value: 2}}}})
	w.until(5, nil, "a is no longer faulty")
	if n := w.Counts().Overwritten; n != 0 {
		t.Error(n)
	}
	expectNoDrift(t, w.Rig)
}
