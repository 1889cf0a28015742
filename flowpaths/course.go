package flowpaths

import (
	"cmp"
	"maps"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Course is what a tracker remembers of an incident that was announced, beyond its steps.
type Course struct {
	Reached []Reach `json:"reached"`
	// Depth is the most categories that any of them has been from normal.
	Depth    int      `json:"depth"`
	Severity Severity `json:"severity"`
	// Labels are its rule's, which its end must carry even if the rule is gone.
	Labels map[string]string `json:"labels,omitempty"`
}

// Reach is a sensor that an incident has reached. It stays so if it leaves the
// piece or loses its Values, unless corrected Values show that it was calm.
type Reach struct {
	Sensor string        `json:"sensor"`
	Since  allen.Instant `json:"since"`
	// The revisions of the incident at which it joined and, while it is overdue
	// and has not recovered, at which that was noticed.
	Joined  int `json:"joined"`
	Overdue int `json:"overdue,omitempty"`
}

// Latest returns the last revisions at which a sensor joined, and at which one
// that is still overdue became so.
func (c *Course) Latest() (joined, overdue int) {
	for _, reach := range c.Reached {
		joined, overdue = max(joined, reach.Joined), max(overdue, reach.Overdue)
	}
	return joined, overdue
}

func (c *Course) equal(other *Course) bool {
	if c == nil || other == nil {
		return c == other
	}
	return c.Depth == other.Depth && c.Severity == other.Severity && slices.Equal(c.Reached, other.Reached) && maps.Equal(c.Labels, other.Labels)
}

// Reached returns the sensors that the incident has reached, in that order.
func (i *Incident) Reached() []Reach {
	if i.Course != nil {
		return i.Course.Reached
	}
	var reached []Reach
	arrivals := i.Arrivals()
	for _, sensor := range i.Sensors() {
		reached = append(reached, Reach{Sensor: sensor, Since: arrivals[sensor]})
	}
	return reached
}

// announcedAt is Reached, but empty for an incident that was never announced.
func (i *Incident) announcedAt() []Reach {
	if i.Told == "" {
		return nil
	}
	return i.Reached()
}

// during returns the time in which a sensor's Values belong to an incident.
func (i *Incident) during(reach Reach) allen.Interval {
	if i.Status == Resolved {
		return allen.Interval{Start: reach.Since, End: i.ResolvedAt.Add(allen.Millisecond)}
	}
	return allen.Since(reach.Since)
}

// worst returns a sensor's alarming Value that is furthest from normal during an interval, or nil.
func (r *recovery) worst(n sngraph.NodeID, during allen.Interval) (value sngraph.Value, departure int) {
	for s := range r.values(n).Meeting(during) {
		if !r.alarming(n, s.Value) {
			continue
		}
		if own := r.departure(n, s.Value); value == nil || abs(own) > abs(departure) {
			value, departure = s.Value, own
		}
	}
	return value, departure
}

func abs(n int) int { return max(n, -n) }

// severity returns the rule's for a sensor that is so many categories from normal.
func (r *recovery) severity(n sngraph.NodeID, departure int) Severity {
	severity, nearest := cmp.Or(r.rule.Severity, Warning), -1
	for category, listed := range r.rule.SeverityFrom {
		from := r.departure(n, category)
		if from*departure >= 0 && abs(from) <= abs(departure) && abs(from) > nearest {
			severity, nearest = listed, abs(from)
		}
	}
	return severity
}

// grade raises a course's depth and severity to those of a sensor's Values during an
// interval. It reports whether there were any, and any that were alarming.
func (r *recovery) grade(c *Course, n sngraph.NodeID, during allen.Interval) (read, alarmed bool) {
	for s := range r.values(n).Meeting(during) {
		read = true
		if !r.alarming(n, s.Value) {
			continue
		}
		departure := r.departure(n, s.Value)
		alarmed, c.Depth = true, max(c.Depth, abs(departure))
		if severity := r.severity(n, departure); severity.Above(c.Severity) {
			c.Severity = severity
		}
	}
	return read, alarmed
}

// overdueAt returns when a sensor that has not recovered becomes overdue, or Forever.
func (t *Tracker) overdueAt(r *recovery, n sngraph.NodeID) allen.Instant {
	last, scale := r.values(n).Last(), r.scale(n)
	if last.Empty() || scale.Overdue == 0 || !r.alarming(n, last.Value) {
		return allen.Forever
	}
	heard := last.End.Add(-scale.Hold)
	if t.Heard != nil {
		heard = min(heard, t.Heard(n, t.rule.Variable))
	}
	return postpone(heard.Add(scale.Overdue).Add(allen.Millisecond), heard, t.deaf(n))
}

// nextCourse returns the course of an incident's new revision, given the sensors that
// it had reached and those of any that merged into it.
func (t *Tracker) nextCourse(r *recovery, incident *Incident, had, inherited []Reach) *Course {
	known := map[string]Reach{}
	for _, reach := range inherited {
		known[reach.Sensor] = Reach{Sensor: reach.Sensor, Since: reach.Since, Joined: incident.Revision}
	}
	for _, reach := range had {
		known[reach.Sensor] = reach
	}
	for sensor, since := range incident.Arrivals() {
		reach, was := known[sensor]
		if !was {
			reach = Reach{Sensor: sensor, Joined: incident.Revision}
		}
		reach.Since = since
		known[sensor] = reach
	}
	c := &Course{Reached: make([]Reach, 0, len(known)), Labels: t.rule.Labels}
	for _, reach := range known {
		n, exists := t.graph.Lookup(reach.Sensor)
		read, alarmed := false, false
		if exists {
			read, alarmed = r.grade(c, n, incident.during(reach))
		}
		if alarmed && reach.Overdue != 0 && t.overdueAt(r, n) > t.graph.Now() {
			reach.Overdue = 0
		}
		if alarmed || !read {
			c.Reached = append(c.Reached, reach)
		}
	}
	slices.SortFunc(c.Reached, func(a, b Reach) int { return cmp.Or(cmp.Compare(a.Since, b.Since), cmp.Compare(a.Sensor, b.Sensor)) })
	return c
}

// markOverdue notes the sensors that have newly become so, in a course that is not handed out yet.
func (t *Tracker) markOverdue(r *recovery, incident *Incident) (marked bool) {
	for i, reach := range incident.Course.Reached {
		n, exists := t.graph.Lookup(reach.Sensor)
		if !exists {
			continue
		}
		if at := t.overdueAt(r, n); reach.Overdue == 0 && at != allen.Forever && at <= t.graph.Now() {
			incident.Course.Reached[i].Overdue, marked = incident.Revision, true
		}
	}
	return marked
}

// news returns the event for a change of course, if it is one.
func news(old, next *Incident) EventType {
	if old.Course == nil {
		return "" // it was announced before courses were kept
	}
	joined, _ := next.Course.Latest()
	switch {
	case next.Course.Depth > old.Course.Depth, next.Course.Severity.Above(old.Course.Severity):
		return IncidentWorsened
	case joined == next.Revision:
		return IncidentExtended
	}
	return ""
}
