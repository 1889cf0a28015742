package flowpaths

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
)

// A rule's NotifyWithin and Patience, unless it gives its own.
const (
	DefaultNotifyWithin = 24 * allen.Hour
	DefaultPatience     = 24 * allen.Hour
)

// Rule is a standing search. Each connected piece of its step graph that
// contains a path of at least MinHops is one incident.
type Rule struct {
	Name string `json:"name"`
	Motif
	MinHops int `json:"min_hops"`
	// An incident that ended longer ago than this is recorded and not
	// announced, so that loading history wakes nobody.
	NotifyWithin allen.Duration `json:"notify_within,omitempty"`

	// An episode continues the one before it at its sensor, and so is in the same
	// piece, unless the sensor had no Value for longer than Patience between them,
	// or first recovered more than Settle before it.
	Patience *allen.Duration `json:"patience,omitempty"`
	Settle   allen.Duration  `json:"settle,omitempty"`

	Severity Severity `json:"severity,omitempty"` // by default Warning
	// SeverityFrom gives another from each of some categories on, away from normal.
	SeverityFrom map[string]Severity `json:"severity_from,omitempty"`
	Labels       map[string]string   `json:"labels,omitempty"`

	Watch *Watch `json:"watch,omitempty"`

	// Scale is that of the variable, and Scales are those of the segments that differ, by id.
	Scale  Scale            `json:"-"`
	Scales map[string]Scale `json:"-"`
	// Undated is when a backlog of readings arrived whose true times are unknown.
	Undated allen.Set `json:"-"`
}

// Watch asks for a warning when sensors that would make an incident are each
// forecast to meet the condition within some time, with at least some chance.
type Watch struct {
	Within allen.Duration `json:"within"`
	Chance float64        `json:"chance"`
}

// Scale is what a rule must know of a sensor's settings.
type Scale struct {
	Normal string // by default the first category
	// Hold is how long a reading holds, and Overdue how old the latest may get. Zero is no limit.
	Hold, Overdue allen.Duration
}

// Severity says how urgent an alert is.
type Severity string

// The severities.
const (
	Info     Severity = "info"
	Warning  Severity = "warning"
	Critical Severity = "critical"
)

// Above reports whether it is more urgent than another. Each is above the empty one.
func (s Severity) Above(other Severity) bool {
	order := []Severity{Info, Warning, Critical}
	return slices.Index(order, s) > slices.Index(order, other)
}

// UnmarshalText refuses any but the three.
func (s *Severity) UnmarshalText(text []byte) error {
	*s = Severity(text)
	if *s != Info && *s != Warning && *s != Critical {
		return fmt.Errorf("the severity is %q, not info, warning or critical", text)
	}
	return nil
}

// Steps returns the motif of the rule's step graph, which follows the network's links.
func (r *Rule) Steps() Motif {
	m := r.Motif
	m.EdgeTypes = []string{sngraph.FlowsTo}
	return m
}

// Validate says what is wrong with the rule. The categories are those of its
// variable, or nil if that is not derived from readings.
func (r *Rule) Validate(categories []string) error {
	if err := r.Motif.Validate(categories); err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(r.SeverityFrom)) {
		if !slices.Contains(categories, name) {
			return fmt.Errorf("severity names %s, which is not a category of %s (%s)%s", name, r.Variable, strings.Join(categories, ", "), suggest.Hint(name, categories))
		}
	}
	switch {
	case r.Watch != nil && (r.Watch.Within <= 0 || r.Watch.Chance <= 0 || r.Watch.Chance > 1 || categories == nil):
		return errors.New("a watch needs a variable with readings, a time and a chance from 0 to 1, as in watch: {within: 12h, chance: 0.6}")
	case r.Name == "":
		return errors.New("a rule needs a name")
	case r.MinHops < 0:
		return errors.New("min_hops cannot be negative")
	case r.NotifyWithin < 0:
		return errors.New("notify_within cannot be negative")
	case r.Settle < 0 || (r.Patience != nil && *r.Patience < 0):
		return errors.New("patience and settle cannot be negative")
	case r.MaxDelay == nil && !r.succession().mustIntersect():
		return errors.New("max_delay is needed where steps need not intersect, or an incident could never end")
	}
	return nil
}
