package flowpaths

import (
	"cmp"
	"fmt"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Trend says which way a sensor's readings are going.
type Trend string

// The trends.
const (
	Rising  Trend = "rising"
	Falling Trend = "falling"
	Steady  Trend = "steady"
)

// SensorState is how things stand at a sensor that an incident has reached or,
// once that is resolved, how they stood at its end.
type SensorState struct {
	Sensor string        `json:"sensor"`
	Since  allen.Instant `json:"since"`
	// Category is that of its last Value, which may have stopped holding.
	Category    string         `json:"category"`
	Recovered   bool           `json:"recovered"`
	RecoveredAt *allen.Instant `json:"recovered_at,omitempty"`
	Silent      bool           `json:"silent"`  // that Value has stopped holding
	Overdue     bool           `json:"overdue"` // and it has not recovered

	// The latest reading. The numbers are null where there are no readings, as when they have expired.
	Value *float64       `json:"value"`
	Time  *allen.Instant `json:"time"`
	Unit  string         `json:"unit"`
	// Bound is where its category begins or, once it has recovered, where its peak's did.
	Bound *float64 `json:"bound"`
	// Change is over the last three steps between readings, or fewer after a gap.
	Trend      Trend          `json:"trend,omitempty"`
	Change     *float64       `json:"change,omitempty"`
	ChangeOver allen.Duration `json:"change_over,omitempty"`

	// The first reading that was furthest from normal during the incident.
	Peak         *float64       `json:"peak"`
	PeakTime     *allen.Instant `json:"peak_time"`
	PeakCategory string         `json:"peak_category"`
	PeakBound    *float64       `json:"peak_bound"`

	// How many categories from normal Category and PeakCategory are.
	Depth     int `json:"-"`
	PeakDepth int `json:"-"`
	// Low says that the peak is the lowest reading, and During where it is to be sought.
	Low    bool           `json:"-"`
	During allen.Interval `json:"-"`
}

// StateOf returns an incident's severity, and of its state what the Values tell.
// Whoever has the readings adds the numbers.
func (r *Rule) StateOf(g *sngraph.Graph, incident *Incident) (state []SensorState, severity Severity) {
	reading := newRecovery(g, r)
	for _, reach := range incident.Reached() {
		s := SensorState{Sensor: reach.Sensor, Since: reach.Since, Overdue: reach.Overdue != 0, Silent: true, During: incident.during(reach)}
		if n, exists := g.Lookup(reach.Sensor); exists {
			if own := reading.severity(n, reading.describe(&s, n)); own.Above(severity) {
				severity = own
			}
		}
		state = append(state, s)
	}
	if incident.Course != nil {
		severity = incident.Course.Severity // which outlives its rule
	}
	return state, cmp.Or(severity, Warning)
}

// describe returns the departure of the sensor's worst Value.
func (r *recovery) describe(s *SensorState, n sngraph.NodeID) int {
	var last sngraph.Span
	for span := range r.values(n).Meeting(s.During) {
		if r.alarming(n, span.Value) {
			s.RecoveredAt = nil
		} else if s.RecoveredAt == nil {
			s.RecoveredAt = new(span.Start)
		}
		last = span
	}
	if last.Empty() {
		return 0
	}
	worst, departure := r.worst(n, s.During)
	if worst == nil { // a correction has taken it away
		worst = last.Value
	}
	s.Category, s.PeakCategory = fmt.Sprint(last.Value), fmt.Sprint(worst)
	s.Depth, s.PeakDepth = abs(r.departure(n, last.Value)), abs(departure)
	s.Recovered = s.RecoveredAt != nil
	s.Silent = last.End <= min(r.now, s.During.End-1)
	s.Overdue = s.Overdue && !s.Recovered
	s.Low = departure < 0
	return departure
}
