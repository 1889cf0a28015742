package monitor_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/internal/rig"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

var (
	promiseSeeds = flag.Uint64("promise-seeds", 300, "how many seeded runs check the promises to receivers")
	firstSeed    = flag.Uint64("first-seed", 0, "the first of them")
)

func TestThePromisesToReceiversHold(t *testing.T) {
	seen := map[string]int{}
	for seed := *firstSeed; seed < *firstSeed+*promiseSeeds && !t.Failed(); seed++ {
		t.Run(fmt.Sprint("seed=", seed), func(t *testing.T) { newSimulation(t, seed, seen).run() })
	}
	t.Log("messages taken:", seen)
	for _, kind := range strings.Split("opened,extended,worsened,unconfirmed,reminder,reopened,resolved recovered,resolved no-data,resolved merged,resolved retracted", ",") {
		if seen[kind] == 0 && *promiseSeeds >= 300 && !t.Failed() {
			t.Errorf("no run sent %s", kind)
		}
	}
}

const marker = -1

var gauges = []string{"a", "b", "c", "d"}

// simulation plays the sensors, the operators and the receivers. It judges the
// monitor by its own record of the readings.
type simulation struct {
	*rig.Rig
	t    *testing.T
	rng  *rand.Rand
	seen map[string]int
	log  []string

	minute    int
	ticked    bool // since the last reading
	readings  map[string]map[int]float64
	bound     float64
	rule      flowpaths.Rule
	silences  map[int]monitor.Silence
	listeners []*listener
	open      map[string]monitor.Alert // after the last step
	ever      map[string]bool          // the incidents that have been announced
}

type listener struct {
	monitor.Route
	present, down bool
	latest        int                   // the last event that was made for it
	knows         map[string]*knowledge // by incident
}

type knowledge struct {
	last     string // the type of the last message taken
	severity flowpaths.Severity
	missed   bool // it was silenced, or absent, since then
	doubted  bool // the monitor cannot know what it took, so may repeat itself
	refused  bool
}

func (k *knowledge) goingOn() bool { return k.last != "" && k.last != "resolved" }

func (l *listener) of(incident string) *knowledge {
	if l.knows[incident] == nil {
		l.knows[incident] = new(knowledge)
	}
	return l.knows[incident]
}

func newSimulation(t *testing.T, seed uint64, seen map[string]int) *simulation {
	rng := rand.New(rand.NewPCG(seed, 7))
	s := &simulation{
		t: t, rng: rng, seen: seen, bound: 100, minute: 100, rule: graded().Rules[0], ever: map[string]bool{},
		readings: map[string]map[int]float64{"a": {}, "b": {}, "c": {}, "d": {}}, silences: map[int]monitor.Silence{},
	}
	s.rule.Op, s.rule.MinHops, s.rule.Skip = []string{"=", ">="}[rng.IntN(2)], rng.IntN(3), rng.IntN(2)
	s.rule.MinDelay, s.rule.Patience = new(allen.Duration(-rng.IntN(2))*10*allen.Minute), new(allen.Duration(rng.IntN(4))*30*allen.Minute)
	s.rule.Settle, s.rule.For = allen.Duration(rng.IntN(2))*15*allen.Minute, allen.Duration(rng.IntN(5)/4)*10*allen.Minute
	for _, route := range []monitor.Route{
		{Receiver: "all", Address: "0"},
		{Receiver: "critical", Filter: monitor.Filter{Severities: []flowpaths.Severity{flowpaths.Critical}}},
		{Receiver: "lower", Policy: monitor.Policy{Segments: []string{"d"}, Repeat: 30 * allen.Minute, MinInterval: 15 * allen.Minute}},
		{Receiver: "second", Policy: monitor.Policy{After: 20 * allen.Minute}},
	} {
		s.listeners = append(s.listeners, &listener{Route: route, present: rng.IntN(4) > 0, knows: map[string]*knowledge{}})
	}
	s.Rig = rig.New(t, s.model())
	s.At(s.minute)
	return s
}

func (s *simulation) model() *monitor.Model {
	model := graded()
	level := model.Variables["level"]
	level.Bounds, level.Hold, level.Missing = []float64{s.bound, 200}, 30*allen.Minute, []float64{marker}
	model.Variables["level"], model.Rules[0] = level, s.rule
	for _, l := range s.listeners {
		if l.present {
			model.Routes = append(model.Routes, l.Route)
		}
	}
	return model
}

func (s *simulation) note(args ...any) {
	s.log = append(s.log, fmt.Sprintln(append([]any{s.minute}, args...)...))
}

func (s *simulation) require(holds bool, promise string, about ...any) {
	s.t.Helper()
	if !holds {
		rule, _ := json.Marshal(s.rule)
		s.t.Fatalf("%s: %v\n%s\n%s", promise, about, rule, strings.Join(s.log, ""))
	}
}

func (s *simulation) run() {
	for range 50 {
		s.act()
		s.check()
	}
	for _, l := range s.listeners {
		l.down = false
	}
	s.pass(1)
	s.check()
	for _, gauge := range gauges {
		s.read(gauge, s.minute, 10)
		s.check()
	}
	for _, minutes := range []int{60, 16} { // after a tick that finds it worse, it must settle again
		s.pass(minutes)
		s.check()
	}
	s.require(len(s.open) == 0, "all has recovered, and an incident is open")

	state := s.State()
	defer state.Close()
	replay, _, err := state.Backtest(s.t.Context(), s.rule, allen.Always(), monitor.BacktestOptions{})
	s.Check(err)
	var live, replayed []string
	for _, i := range replay.Incidents {
		replayed = append(replayed, fmt.Sprint(i.Steps))
	}
	for _, i := range s.Incidents() {
		if !i.Withdrawn() && i.Rule == s.rule.Name {
			live = append(live, fmt.Sprint(i.Steps))
		}
	}
	slices.Sort(live)
	slices.Sort(replayed)
	s.require(slices.Equal(live, replayed), "live detection equals the backtest", live, replayed)
}

func (s *simulation) read(gauge string, minute int, level float64) {
	s.note("read", gauge, minute, level)
	s.readings[gauge][minute], s.ticked = level, false
	reading := sngraph.Reading{Sensor: gauge, Variable: "level", Time: rig.Minute(minute), Value: level}
	s.Do(monitor.Command{Ingest: &monitor.Ingest{Readings: []sngraph.Reading{reading}}})
}

func (s *simulation) pass(minutes int) {
	s.minute, s.ticked = s.minute+minutes, true
	s.note("tick")
	s.At(s.minute)
}

func (s *simulation) act() {
	rng := s.rng
	gauge, l := gauges[rng.IntN(4)], s.listeners[rng.IntN(4)]
	level := []float64{10, 10, 10, 120, 150, 150, 150, 250, marker}[rng.IntN(9)]
	incident := fmt.Sprint(s.rule.Name, "-", 1+rng.IntN(3))
	switch choice := rng.IntN(100); {
	case choice < 42:
		s.pass(rng.IntN(8))
		s.check()
		s.read(gauge, s.minute, level)
	case choice < 54: // late, and often a correction
		minute := s.minute - rng.IntN(60)
		for earlier := minute; earlier > minute-8 && rng.IntN(8) > 0; earlier-- {
			if _, sent := s.readings[gauge][earlier]; sent {
				minute = earlier
				break
			}
		}
		s.read(gauge, minute, level)
	case choice < 62:
		s.pass(rng.IntN(100))
	case choice < 67:
		for _, gauge := range gauges {
			s.read(gauge, s.minute, 10)
			s.check()
		}
	case choice < 73:
		silence := []monitor.Silence{{Rule: s.rule.Name}, {Sensors: gauges[:1+rng.IntN(3)]}, {Incident: incident}}[rng.IntN(3)]
		silence.End = rig.Minute(s.minute + 1 + rng.IntN(60))
		if outcome, err := s.Apply(s.t.Context(), monitor.Command{Silence: &silence}); err == nil {
			s.silences[outcome.Silence] = silence
			s.note("silence", silence)
		}
	case choice < 75:
		id := 1 + rng.IntN(3)
		if _, err := s.Apply(s.t.Context(), monitor.Command{EndSilence: &id}); err == nil {
			delete(s.silences, id)
			s.note("end silence", id)
		}
	case choice < 79:
		_, err := s.Apply(s.t.Context(), monitor.Command{Acknowledge: &monitor.Acknowledgement{Incident: incident}})
		s.note("acknowledge", incident, err)
	case choice < 89:
		l.down = !l.down
		s.note("down", l.Receiver, l.down)
	case choice < 98:
		s.reload(l)
	default:
		s.note("restart")
		s.Crash()
	}
}

func (s *simulation) reload(l *listener) {
	switch choice := s.rng.IntN(8); {
	case choice < 4:
		l.present = !l.present
		clear(l.knows)
		for id := range s.ever {
			l.of(id).missed = true
		}
	case choice < 5:
		l = s.listeners[0]
		l.Address += "0"
		for _, k := range l.knows {
			k.doubted, k.missed = true, true
		}
		for _, e := range s.pendingTo(l) { // these are lost with the old address
			l.of(e.Subject).refused = true
		}
	case choice < 7:
		s.bound = 230 - s.bound
	default:
		s.rule.Name = map[string]string{"wave": "flood", "flood": "wave"}[s.rule.Name]
	}
	s.note("reload", l.Receiver, l.present, l.Address, s.bound, s.rule.Name)
	s.Do(monitor.Command{Configure: s.model()})
	for _, incident := range s.Incidents() {
		_, known := s.open[incident.ID]
		for _, l := range s.listeners {
			l.of(incident.ID).missed = l.of(incident.ID).missed || (incident.Alerting() && !known)
		}
	}
}

// latest returns a gauge's last reading that counts as sent.
func (s *simulation) latest(gauge string) (minute int, level float64) {
	for at, value := range s.readings[gauge] {
		if at > minute && value != marker {
			minute, level = at, value
		}
	}
	return minute, level
}

func (s *simulation) alarming(x flowpaths.SensorState) bool {
	_, level := s.latest(x.Sensor)
	return level >= s.bound
}

func (s *simulation) silenced(a monitor.Alert) bool {
	for _, silence := range s.silences {
		outside := func(x flowpaths.SensorState) bool {
			return silence.Sensors != nil && !slices.Contains(silence.Sensors, x.Sensor)
		}
		if silence.End > rig.Minute(s.minute) && (silence.Rule == "" || silence.Rule == a.Rule) && (silence.Incident == "" || silence.Incident == a.ID) && !slices.ContainsFunc(a.State, outside) {
			return true
		}
	}
	return false
}

func (s *simulation) pendingTo(l *listener) []*monitor.Event {
	pending, _ := s.Pending()
	return slices.DeleteFunc(pending, func(e *monitor.Event) bool {
		return !slices.ContainsFunc(e.Deliveries, func(d monitor.Delivery) bool { return d.Receiver == l.Receiver && d.Status == monitor.Pending })
	})
}

func (s *simulation) check() {
	events := s.Counts().Events
	for _, l := range s.listeners {
		s.deliver(l)
	}
	// One's delivery can make a message for another.
	hasNews := func(l *listener) bool {
		return slices.ContainsFunc(s.pendingTo(l), func(e *monitor.Event) bool { return e.Number > l.latest })
	}
	for i := slices.IndexFunc(s.listeners, hasNews); i >= 0; i = slices.IndexFunc(s.listeners, hasNews) {
		s.deliver(s.listeners[i])
	}
	s.require(s.Counts().Events < events+50, "messages do not multiply")

	state := s.State()
	defer state.Close()
	before := s.open
	s.open = map[string]monitor.Alert{}
	for _, incident := range s.Incidents() {
		if incident.Told == "" && incident.Status == flowpaths.Resolved {
			continue
		}
		s.ever[incident.ID] = true
		if incident.Status == flowpaths.Resolved {
			s.checkEnded(incident)
			continue
		}
		s.open[incident.ID] = state.Alert(incident)
		s.checkOpen(s.open[incident.ID])
	}
	for id, was := range before {
		now, open := s.open[id]
		for _, x := range was.State {
			minute, _ := s.latest(x.Sensor)
			stays := slices.ContainsFunc(now.State, func(y flowpaths.SensorState) bool { return y.Sensor == x.Sensor })
			s.require(!open || stays || !s.alarming(x) || rig.Minute(minute) < x.Since, "reached stays reached", id, x.Sensor)
		}
	}
}

func (s *simulation) checkOpen(a monitor.Alert) {
	for _, ahead := range a.Forecast {
		minute, level := s.latest(ahead.Sensor)
		s.require(level < s.bound || minute+30 <= s.minute, "a sensor in the condition is not forecast", a.ID, ahead.Sensor)
	}
	for _, l := range s.listeners {
		k := l.of(a.ID)
		k.missed = k.missed || s.silenced(a)
		reachesD := slices.ContainsFunc(a.State, func(x flowpaths.SensorState) bool { return x.Sensor == "d" })
		matches := map[string]bool{"all": true, "critical": a.Severity == flowpaths.Critical, "lower": reachesD}[l.Receiver]
		// A reading that changes no step is noticed at the next tick.
		owed := !k.missed || (s.ticked && slices.ContainsFunc(a.State, s.alarming))
		if l.present && !l.down && !k.refused && !s.silenced(a) && owed {
			s.require(k.goingOn() || !matches, "no missed page", a.ID, l.Receiver, a.Told, a.Steps)
			s.require(!k.goingOn() || !a.Severity.Above(k.severity), "no missed worsening", a.ID, l.Receiver)
		}
	}
}

func (s *simulation) checkEnded(incident *flowpaths.Incident) {
	calm := true
	for _, gauge := range gauges {
		minute, level := s.latest(gauge)
		calm = calm && level < s.bound && minute+15 < s.minute
	}
	for _, l := range s.listeners {
		k := l.of(incident.ID)
		if l.present && !l.down && !k.refused && (incident.Reason != flowpaths.Recovered || (calm && s.ticked)) {
			s.require(!k.goingOn(), "every beginning has its end", incident.ID, l.Receiver)
		}
	}
}

// deliver plays a receiver. One that is down sometimes takes a message and fails to
// say so, and sometimes refuses it for good.
func (s *simulation) deliver(l *listener) {
	for pending := s.pendingTo(l); len(pending) > 0; pending = s.pendingTo(l) {
		s.checkAllNew(l, pending)
		e := pending[0]
		attempt := monitor.Attempt{Event: e.Number, Receiver: l.Receiver, Status: monitor.Delivered}
		switch choice := s.rng.IntN(20); {
		case !l.down:
			s.take(l, e)
		case choice == 0:
			s.note(l.Receiver, "refuses", e.Subject, e.Type)
			attempt.Status, l.of(e.Subject).refused = monitor.Failed, true
		case choice == 1:
			s.take(l, e)
			attempt.Status, l.of(e.Subject).doubted = monitor.Pending, true
		default:
			return
		}
		s.Do(monitor.Command{Attempt: &attempt})
	}
}

func (s *simulation) decode(e *monitor.Event) (kind string, a monitor.Alert) {
	body, err := s.Body(e.Number)
	s.Check(err)
	s.Check(json.Unmarshal(body.Data, &a))
	return strings.TrimPrefix(e.Type, "incident."), a
}

func (s *simulation) checkAllNew(l *listener, pending []*monitor.Event) {
	for _, e := range pending {
		if e.Number > l.latest {
			l.latest = e.Number
			s.checkNew(l, e)
		}
	}
}

// checkNew judges a message as it is made.
func (s *simulation) checkNew(l *listener, e *monitor.Event) {
	kind, a := s.decode(e)
	s.require(a.Reason == flowpaths.Recovered || !strings.Contains(a.Title+a.Text, "is over"), "only a recovery is worded as one", a.Title)
	k := l.of(a.ID)
	if kind == "resolved" {
		k.missed = false
		return
	}
	s.require(!s.silenced(a), "a silence holds", a.ID, kind)
	// One that followed an incident which has merged into this is owed its course, or it would hear no end.
	follows := slices.ContainsFunc(s.Incidents(), func(i *flowpaths.Incident) bool { return i.MergedInto == a.ID && l.of(i.ID).last != "" })
	s.require(!k.missed || follows || slices.ContainsFunc(a.State, s.alarming), "no stale page", a.ID, kind)
	s.require(kind != "reminder" || a.Acknowledged == nil, "what is acknowledged is not repeated", a.ID)
	heir := slices.ContainsFunc(s.Incidents(), func(i *flowpaths.Incident) bool { return i.MergedInto != "" })
	s.require(l.After == 0 || k.last != "" || k.refused || a.Acknowledged == nil || heir || len(s.ever) > 1, "what is acknowledged is not escalated", a.ID)
	for _, x := range a.State {
		minute, level := s.latest(x.Sensor)
		if x.Value == nil {
			s.require(rig.Minute(minute) < x.Since, "only a sensor whose readings were all taken back has no number", a.ID, x.Sensor)
			continue
		}
		s.require(*x.Value == level, "a message has the present state", a.ID, x.Sensor, *x.Value)
	}
	k.missed = false
}

// take judges a message as it arrives, which may be much later.
func (s *simulation) take(l *listener, e *monitor.Event) {
	kind, a := s.decode(e)
	k, opening := l.of(a.ID), kind == "opened" || kind == "reopened"
	s.note(l.Receiver, "takes", a.ID, kind, a.Reason)
	s.seen[strings.TrimSpace(kind+" "+string(a.Reason))]++
	s.require(a.Reason != flowpaths.Recovered || !slices.ContainsFunc(a.State, s.alarming), "no false all-clear", a.ID)
	s.require(k.last != "" || kind == "opened", "the first message is an opening", a.ID, kind)
	s.require(k.goingOn() || opening || k.doubted || k.refused, "nobody else is told of an end", a.ID, kind)
	s.require(!k.goingOn() || kind != "opened" || k.doubted || k.refused, "nobody is paged twice", a.ID)
	k.last, k.severity = kind, a.Severity
}
