package flowpaths

import (
	"errors"
	"fmt"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// DefaultNotifyWithin is a rule's NotifyWithin unless it gives one.
const DefaultNotifyWithin = 24 * allen.Hour

// Rule is a standing search. Each connected piece of its step graph that
// contains a path of at least MinHops is one incident.
type Rule struct {
	Name string `json:"name"`
	Motif
	MinHops int `json:"min_hops"`
	// An incident that ended longer ago than this is recorded and not
	// announced, so that loading history wakes nobody.
	NotifyWithin allen.Duration `json:"notify_within,omitempty"`

	Severity Severity          `json:"severity,omitempty"` // by default Warning
	Labels   map[string]string `json:"labels,omitempty"`
}

// Severity says how urgent an alert is.
type Severity string

// The severities.
const (
	Info     Severity = "info"
	Warning  Severity = "warning"
	Critical Severity = "critical"
)

// UnmarshalText refuses any but the three.
func (s *Severity) UnmarshalText(text []byte) error {
	if *s = Severity(text); *s != Info && *s != Warning && *s != Critical {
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
	switch {
	case r.Name == "":
		return errors.New("a rule needs a name")
	case r.MinHops < 0:
		return errors.New("min_hops cannot be negative")
	case r.NotifyWithin < 0:
		return errors.New("notify_within cannot be negative")
	case r.MaxDelay == nil && !r.succession().mustIntersect():
		return errors.New("max_delay is needed where steps need not intersect, or an incident could never end")
	}
	return nil
}
