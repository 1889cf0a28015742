package flowpaths

import (
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
)

// Status says whether an incident is still going on.
type Status string

// The statuses.
const (
	Open     Status = "open"
	Resolved Status = "resolved"
)

// Reason says why an incident was resolved.
type Reason string

// The reasons.
const (
	Recovered Reason = "recovered"
	NoData    Reason = "no-data"   // some sensor stayed silent, and was never seen to recover
	Merged    Reason = "merged"    // into an older incident
	Retracted Reason = "retracted" // a correction removed it
)

// Incident is one state of one incident. It never changes once it is handed out.
type Incident struct {
	ID       string `json:"id"`
	Rule     string `json:"rule"`
	Number   int    `json:"number"`   // among its rule's incidents, in order of detection
	Revision int    `json:"revision"` // rises with every change
	Variable string `json:"variable"`

	Status     Status        `json:"status"`
	Reason     Reason        `json:"reason,omitempty"`
	MergedInto string        `json:"merged_into,omitempty"`
	ResolvedAt allen.Instant `json:"resolved_at,omitzero"`

	Start allen.Instant `json:"start"`
	End   allen.Instant `json:"end"`
	// Steps are its episodes, by start. Each link gives the index of a step
	// and of one that follows it.
	Steps []Episode `json:"steps"`
	Links [][2]int  `json:"links"`
	// Undated says that a step starts within its rule's Undated, so its delays teach nothing.
	Undated bool `json:"undated,omitempty"`

	// Forecast has each sensor ahead of an open incident. Foreseen keeps the
	// first time that was expected for each, to compare with what happened.
	Forecast []Arrival `json:"forecast"`
	Foreseen []Arrival `json:"foreseen,omitempty"`

	Detected allen.Instant `json:"detected_at"`
	Updated  allen.Instant `json:"updated_at"`
	// Told is the last event that was announced, if any. From the first on it has a Course.
	Told   EventType `json:"last_announced,omitempty"`
	Course *Course   `json:"course,omitempty"`
}

// Episode is a step as users see it.
type Episode struct {
	Sensor string        `json:"sensor"`
	Start  allen.Instant `json:"start"`
	End    allen.Instant `json:"end"`
}

// Interval returns the episode's start and end.
func (e Episode) Interval() allen.Interval { return allen.Interval{Start: e.Start, End: e.End} }

// Interval returns the time from the incident's first start to its last end.
func (i *Incident) Interval() allen.Interval { return allen.Interval{Start: i.Start, End: i.End} }

// Extent is Interval until the incident is resolved, and so has an open end before.
func (i *Incident) Extent() allen.Interval {
	if i.Status == Open {
		return allen.Since(i.Start)
	}
	return i.Interval()
}

// Sensors returns the incident's sensors in the order that it reached them.
func (i *Incident) Sensors() []string {
	var sensors []string
	seen := map[string]bool{}
	for _, step := range i.Steps {
		if !seen[step.Sensor] {
			seen[step.Sensor], sensors = true, append(sensors, step.Sensor)
		}
	}
	return sensors
}

// Arrivals returns when the incident first reached each of its sensors.
func (i *Incident) Arrivals() map[string]allen.Instant {
	arrivals := make(map[string]allen.Instant, len(i.Steps))
	for _, step := range slices.Backward(i.Steps) {
		arrivals[step.Sensor] = step.Start
	}
	return arrivals
}

// Withdrawn reports whether the incident is no longer a piece of the step graph.
func (i *Incident) Withdrawn() bool { return i.Reason == Merged || i.Reason == Retracted }

// Alerting reports whether the incident has been announced, and its end has not.
func (i *Incident) Alerting() bool { return i.Told != "" && i.Told != IncidentResolved }

func (i *Incident) gainedSensor(old *Incident) bool {
	if slices.EqualFunc(i.Steps, old.Steps, func(a, b Episode) bool { return a.Sensor == b.Sensor }) {
		return false
	}
	had := map[string]bool{}
	for _, step := range old.Steps {
		had[step.Sensor] = true
	}
	return slices.ContainsFunc(i.Steps, func(step Episode) bool { return !had[step.Sensor] })
}

// EventType names what receivers are told.
type EventType string

// The events of an incident.
const (
	IncidentOpened      EventType = "incident.opened"
	IncidentExtended    EventType = "incident.extended"
	IncidentWorsened    EventType = "incident.worsened"
	IncidentUnconfirmed EventType = "incident.unconfirmed"
	IncidentReminder    EventType = "incident.reminder" // which a receiver asks for, and no tracker announces
	IncidentResolved    EventType = "incident.resolved"
	IncidentReopened    EventType = "incident.reopened"
)

// Change is an incident's new state.
type Change struct {
	*Incident
	// Announce is the event that the change makes, if any.
	Announce EventType
	// Forget is set for an incident that was withdrawn before anyone was told
	// of it, so that history loaded in pieces leaves the same records as in one.
	Forget bool
}
