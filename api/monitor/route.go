package monitor

import (
	"fmt"
	"slices"

	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
)

// The types of event besides those of [flowpaths.EventType].
const (
	IncidentAcknowledged = "incident.acknowledged"
	SensorOverdue        = "sensor.overdue"
	SensorStuck          = "sensor.stuck"
	SensorOutOfRange     = "sensor.out-of-range"
	SensorRecovered      = "sensor.recovered"
)

// HealthRule stands for the events about sensors, where a rule's name would.
const HealthRule = "sensor-health"

var eventTypes = []string{
	string(flowpaths.IncidentOpened), string(flowpaths.IncidentExtended), string(flowpaths.IncidentResolved), string(flowpaths.IncidentReopened),
	IncidentAcknowledged, SensorOverdue, SensorStuck, SensorOutOfRange, SensorRecovered,
}

// Route says which events a receiver gets.
type Route struct {
	Receiver string `json:"receiver"`
	Filter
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
	return allows(f.Rules, e.Rule) && allows(f.Severities, e.Severity) && allows(f.Events, e.Type) && (len(f.Events) > 0 || e.Type != IncidentAcknowledged)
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
