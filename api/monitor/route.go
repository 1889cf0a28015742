package monitor

import (
	"errors"
	"fmt"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/internal/alerting"
	"github.com/sn-tgraph/sntgraph/api/internal/wording"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
)

// The types of event besides those of [flowpaths.EventType].
const (
	IncidentAcknowledged = wording.Acknowledged
	SensorOverdue        = "sensor.overdue"
	SensorStuck          = "sensor.stuck"
	SensorOutOfRange     = "sensor.out-of-range"
	SensorRecovered      = "sensor.recovered"
	SensorOffline        = "sensor.offline"
	SensorClock          = "sensor.clock"
	BrokerUnreachable    = "broker.unreachable"
	BrokerRecovered      = "broker.recovered"
)

// HealthRule stands for the events about sensors, where a rule's name would.
const HealthRule = "sensor-health"

var eventTypes = []string{
	string(flowpaths.IncidentOpened), string(flowpaths.IncidentExtended), string(flowpaths.IncidentResolved), string(flowpaths.IncidentReopened),
	string(flowpaths.IncidentWorsened), string(flowpaths.IncidentUnconfirmed), string(flowpaths.IncidentReminder),
	IncidentAcknowledged, SensorOverdue, SensorStuck, SensorOutOfRange, SensorRecovered,
	SensorOffline, SensorClock, BrokerUnreachable, BrokerRecovered, WatchOpened, WatchEnded,
}

// standsFor gives the event that another is sent in place of. Whoever wants the one gets the other.
var standsFor = map[string]string{SensorOffline: SensorOverdue, BrokerUnreachable: SensorOverdue, BrokerRecovered: SensorRecovered}

// Route says which events a receiver gets.
type Route struct {
	Receiver string `json:"receiver"`
	// Address is a digest of where it is. When that changes, it is told afresh of what is going on.
	Address string `json:"address,omitempty"`
	// Expanded is the same with the environment put in, if that is known. It is no part of a model's digest.
	Expanded string `json:"expanded,omitempty"`
	Filter
	Policy
}

func (r Route) movedFrom(old Route) bool {
	expandsAnew := old.Expanded != "" && r.Expanded != "" && old.Expanded != r.Expanded
	return expandsAnew || (old.Address != "" && old.Address != r.Address)
}

// Policy says when and how a receiver is told.
type Policy struct {
	// Segments and Where limit it to part of the network, as they do a rule. It is told
	// of an incident once that has reached any of the part.
	Segments []string                 `json:"segments,omitempty"`
	Where    map[string]sngraph.Value `json:"where,omitempty"`
	// After makes it the second line: it is told only of what nobody has acknowledged by then.
	After allen.Duration `json:"after,omitempty"`
	// Repeat is how long after its last message it is reminded of what nobody has acknowledged.
	Repeat allen.Duration `json:"repeat,omitempty"`
	// MinInterval is how long after its last message it is next told that an incident has extended.
	MinInterval allen.Duration `json:"min_interval,omitempty"`
	// Template is a text/template for its title, on the first line, and its text.
	Template string `json:"template,omitempty"`
}

// Validate says what is wrong with the policy, if anything.
func (p Policy) Validate() error {
	if min(p.After, p.Repeat, p.MinInterval) < 0 {
		return errors.New("after, repeat and min_interval cannot be negative")
	}
	return checkTemplate(p.Template)
}

// covers reports whether a sensor is in the receiver's part of the network.
func (p Policy) covers(g *sngraph.Graph, sensor string) bool {
	if len(p.Segments)+len(p.Where) == 0 {
		return true
	}
	n, exists := g.Lookup(sensor)
	return exists && (&flowpaths.Motif{Segments: p.Segments, Where: p.Where}).Includes(g, n)
}

func (m *Model) route(receiver string) (_ Route, exists bool) {
	if i := slices.IndexFunc(m.Routes, func(r Route) bool { return r.Receiver == receiver }); i >= 0 {
		return m.Routes[i], true
	}
	return Route{}, false
}

// receivers returns how each stands to an incident.
func (m *Model) receivers(g *sngraph.Graph, incident *flowpaths.Incident) []alerting.Receiver {
	receivers := make([]alerting.Receiver, len(m.Routes))
	for i, route := range m.Routes {
		inPart := slices.ContainsFunc(incident.Reached(), func(r flowpaths.Reach) bool { return route.covers(g, r.Sensor) })
		receivers[i] = alerting.Receiver{
			Name: route.Receiver, After: route.After, Repeat: route.Repeat, MinInterval: route.MinInterval,
			Matches: inPart && incident.Course != nil && allows(route.Rules, incident.Rule) && allows(route.Severities, incident.Course.Severity),
			// Setting repeat asks for reminders, whatever events lists.
			Wants: func(t flowpaths.EventType) bool { return t == flowpaths.IncidentReminder || route.takes(string(t)) },
		}
	}
	return receivers
}

// Filter chooses events. A list that is empty allows all, except that an
// acknowledgement is sent only where it is asked for.
type Filter struct {
	Rules      []string             `json:"rules,omitempty"`
	Severities []flowpaths.Severity `json:"severities,omitempty"`
	Events     []string             `json:"events,omitempty"`
}

func allows[T comparable](list []T, item T) bool {
	return len(list) == 0 || slices.Contains(list, item)
}

// Wants reports whether the filter lets an event through.
func (f Filter) Wants(e *Event) bool {
	return allows(f.Rules, e.Rule) && allows(f.Severities, e.Severity) && f.takes(e.Type)
}

func (f Filter) followsHealth() bool {
	return allows(f.Rules, HealthRule) && allows(f.Severities, flowpaths.Warning)
}

func (f Filter) takes(eventType string) bool {
	if slices.Contains(f.Events, standsFor[eventType]) {
		return true
	}
	return allows(f.Events, eventType) && (len(f.Events) > 0 || eventType != IncidentAcknowledged)
}

// CheckFilter refuses a name that nothing has, which would silently drop alerts.
func (m *Model) CheckFilter(f Filter) error {
	for _, name := range f.Rules {
		if _, err := m.Rule(name); err != nil && name != HealthRule {
			return err
		}
	}
	for _, name := range f.Events {
		if !slices.Contains(eventTypes, name) {
			return fmt.Errorf("there is no event %q%s", name, suggest.Hint(name, eventTypes))
		}
	}
	return nil
}
