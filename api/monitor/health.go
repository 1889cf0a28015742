package monitor

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/internal/pause"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Checkup lists all the faults that sensors have now. Finding them means reading
// the disk, so it is done beside the writer, which is handed the result.
type Checkup struct {
	Faults []sensors.Fault `json:"faults"`
}

// Fault is a sensor's fault that is going on.
type Fault struct {
	sensors.Fault
	Name      string `json:"name"`
	Announced bool   `json:"announced"`
}

// FaultAlert is the data of an event about sensors. Those that fail together, as
// when a gateway does, make one event.
type FaultAlert struct {
	Notice
	Faults []Fault `json:"faults"`
}

const (
	faults   table[Fault]                    = "faults"
	expected table[map[string]allen.Instant] = "expected" // since when each segment has been in the network
)

func faultKey(f sensors.Fault) string {
	return fmt.Sprintf("%q %q %s", f.Sensor, f.Variable, f.Condition)
}

// noteSegments records when each segment was first known.
func (w *writer) noteSegments() {
	g, since := w.tx.Graph(), map[string]allen.Instant{}
	for _, n := range g.Labelled(sngraph.SegmentLabel) {
		id := g.Node(n).ID
		if since[id] = w.expected[id]; since[id] == 0 {
			since[id] = w.Now
		}
	}
	if !maps.Equal(since, w.expected) {
		w.expected = since
		expected.put(w.tx, only, since)
	}
}

// Faults returns the sensors' faults that meet a period or, if it is empty, that hold now.
func (s *State) Faults(period allen.Interval) ([]sensors.Fault, error) { return s.FaultsOf("", period) }

// FaultsOf is [State.Faults] for one segment or, if none is named, for all.
func (s *State) FaultsOf(sensor string, period allen.Interval) ([]sensors.Fault, error) {
	return s.Segments.Faults(sensors.Examination{Graph: s.Graph(), Period: period, Sensor: sensor, ExpectedSince: func(sensor string) allen.Instant { return s.expected[sensor] }})
}

// CheckHealth examines the sensors and announces what has changed.
func (m *Monitor) CheckHealth(ctx context.Context) error {
	s := m.State()
	found, err := s.Faults(allen.Interval{})
	s.Close()
	identity := func(f sensors.Fault) [3]string { return [3]string{f.Sensor, f.Variable, string(f.Condition)} }
	known := map[[3]string]bool{}
	for _, f := range m.Faults() {
		known[identity(f.Fault)] = true
	}
	if err != nil || len(found) == len(known) && !slices.ContainsFunc(found, func(f sensors.Fault) bool { return !known[identity(f)] }) {
		return err
	}
	_, err = m.Apply(ctx, Command{Checkup: &Checkup{found}})
	return err
}

// watchHealth checks often, but for at most a hundredth of the time.
func (m *Monitor) watchHealth(ctx context.Context, listening func() bool) {
	for wait := startUpGrace; pause.For(ctx, wait); {
		started := time.Now()
		// While the monitor cannot hear, silence says nothing about the sensors.
		if listening() && m.Fault() == nil {
			if err := m.CheckHealth(ctx); err != nil && ctx.Err() == nil {
				m.options.Logger.Error("the sensors' health could not be checked", "error", err)
			}
		}
		wait = min(max(time.Second, 100*time.Since(started)), time.Minute)
	}
}

// Faults returns the faults found by the last check.
func (m *Monitor) Faults() []Fault {
	m.mu.RLock()
	defer m.mu.RUnlock()
	return m.public.faults
}

func (w *writer) sortedFaults() []Fault {
	list := make([]Fault, 0, len(w.faults))
	for _, key := range slices.Sorted(maps.Keys(w.faults)) {
		list = append(list, w.faults[key])
	}
	return list
}

func (w *writer) checkUp(c *Checkup) {
	n, current := w.narrator(), map[string]bool{}
	for _, f := range c.Faults {
		key := faultKey(f)
		if _, known := w.faults[key]; !known {
			w.faults[key] = Fault{Fault: f, Name: n.name(f.Sensor)}
			faults.put(w.tx, key, w.faults[key])
		}
		current[key] = true
	}
	var ended []Fault
	for _, f := range w.sortedFaults() {
		if key := faultKey(f.Fault); !current[key] {
			delete(w.faults, key)
			faults.remove(w.tx, key)
			if f.End = w.Now; f.Announced {
				ended = append(ended, f)
			}
		}
	}
	w.announceFaultGroup(SensorRecovered, ended)
	w.announceFaults()
}

// announceFaults tells of those that nobody has been told of and no silence covers.
func (w *writer) announceFaults() {
	groups := map[string][]Fault{}
	for _, f := range w.sortedFaults() {
		if !f.Announced && !w.silenced(HealthRule, "", f.Sensor) {
			f.Announced = true
			w.faults[faultKey(f.Fault)], groups["sensor."+string(f.Condition)] = f, append(groups["sensor."+string(f.Condition)], f)
			faults.put(w.tx, faultKey(f.Fault), f)
		}
	}
	for _, eventType := range slices.Sorted(maps.Keys(groups)) {
		w.announceFaultGroup(eventType, groups[eventType])
	}
	list := w.sortedFaults()
	w.tell(func(p *public) { p.faults = list })
}

func (w *writer) announceFaultGroup(eventType string, group []Fault) {
	if len(group) > 0 {
		alert := w.narrator().faultAlert(eventType, group)
		w.announce(Event{Type: eventType, Subject: HealthRule, Rule: HealthRule, Title: alert.Title, Severity: alert.Severity}, alert, false)
	}
}

var conditionWords = map[sensors.Condition]string{sensors.Overdue: "overdue", sensors.Stuck: "stuck", sensors.OutOfRange: "out of range"}

func (n narrator) faultAlert(eventType string, group []Fault) FaultAlert {
	const shown = 5
	subject, state := group[0].Name+" is ", conditionWords[group[0].Condition]
	if len(group) > 1 {
		subject = fmt.Sprintf("%d sensors are ", len(group))
	}
	var lines []string
	for _, f := range group[:min(len(group), shown)] {
		line := strings.TrimSuffix(f.Name+", "+f.Variable, ", ") + ": "
		switch {
		case eventType == SensorRecovered:
			state, line = "no longer faulty", line+"no longer "+conditionWords[f.Condition]
		case f.NeverHeard:
			line += "never heard from, and expected since " + n.stamp(f.Start)
		case f.Condition == sensors.Overdue:
			line += "nothing since " + n.stamp(f.Start)
		case f.Value == nil:
			line += "has sent its missing-value marker since " + n.stamp(f.Start)
		default:
			line += fmt.Sprintf("%s at %v since %s", state, *f.Value, n.stamp(f.Start))
		}
		lines = append(lines, line+".")
	}
	if len(group) > shown {
		lines = append(lines, fmt.Sprintf("And %d more.", len(group)-shown))
	}
	return FaultAlert{Notice{Title: subject + state, Text: strings.Join(lines, "\n"), Severity: flowpaths.Warning, URL: n.link("status")}, group}
}
