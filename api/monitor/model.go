package monitor

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/internal/configlint"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
)

// The limits of a model that gives none.
const (
	DefaultClockSkew = 10 * allen.Minute
	DefaultMaxSeries = 500_000
	DefaultMaxOutbox = 100_000 // events on record, of which all but EventsKept are undelivered
)

// Model is the part of the configuration that the state depends on. It is kept
// in the store, and holds no secret.
//
// A monitor keeps the model that it is given, with its maps and slices, so none of that may be
// changed afterwards. To configure it again, build another.
type Model struct {
	Timezone string  `json:"timezone,omitempty"`
	Network  Network `json:"network"`
	sensors.Settings
	Rules  []flowpaths.Rule `json:"rules,omitempty"`
	Routes []Route          `json:"routes,omitempty"`
	// Gateways says that the file names sources or polls, which only it can decode.
	Gateways bool `json:"gateways,omitempty"`
	// MaxSeries and MaxOutbox are by default DefaultMaxSeries and DefaultMaxOutbox.
	MaxSeries int `json:"max_series,omitempty"`
	MaxOutbox int `json:"max_outbox,omitempty"`
	// Raw readings older than Retention expire. Zero keeps them for ever.
	Retention allen.Duration `json:"retention,omitempty"`
	// PublicURL is where people reach the console, for the links in messages.
	PublicURL string `json:"public_url,omitempty"`
	// A reading from further in the future than this is set aside.
	MaxClockSkew allen.Duration `json:"max_clock_skew,omitempty"`
}

// Digest is the same for two models just when they are, whatever environment their secrets came from.
func (m *Model) Digest() string {
	written := *m
	written.Routes = slices.Clone(m.Routes)
	for i := range written.Routes {
		written.Routes[i].Expanded = ""
	}
	return fmt.Sprintf("%.8x", sha256.Sum256(encode(written)))
}

// Zone returns the time zone of literals with no offset.
func (m *Model) Zone() (*time.Location, error) {
	zone, err := time.LoadLocation(cmp.Or(m.Timezone, "UTC"))
	if err != nil || m.Timezone == "Local" {
		return nil, fmt.Errorf("%q is not a time zone: write one like Europe/Paris or UTC", m.Timezone)
	}
	return zone, nil
}

// Rule returns the rule of that name.
func (m *Model) Rule(name string) (flowpaths.Rule, error) {
	var names []string
	for _, rule := range m.Rules {
		if rule.Name == name {
			return rule, nil
		}
		names = append(names, rule.Name)
	}
	return flowpaths.Rule{}, fmt.Errorf("there is no rule %q among %q%s", name, names, suggest.Hint(name, names))
}

// CheckRule says what is wrong with a rule, configured or proposed. Where no
// variable is configured, it may follow any attribute of an imported graph.
func (m *Model) CheckRule(rule flowpaths.Rule) error {
	if rule.Name == HealthRule {
		return fmt.Errorf("the name %s is taken by the events about sensors", HealthRule)
	}
	variable, configured := m.Variables[rule.Variable]
	if names := slices.Sorted(maps.Keys(m.Variables)); !configured && (len(names) > 0 || rule.Variable == "") {
		return fmt.Errorf("the variable %q is not configured%s", rule.Variable, suggest.Hint(rule.Variable, names))
	}
	categories, err := variable.Order()
	if err != nil {
		return err
	}
	return rule.Validate(categories)
}

// Validate says what is wrong with the model, if anything.
func (m *Model) Validate() error {
	if _, err := m.Zone(); err != nil {
		return err
	}
	if m.Retention != 0 && m.Retention < 2*allen.Day {
		return errors.New("retention must be at least 2d")
	}
	if err := m.Settings.Validate(); err != nil {
		return err
	}
	for _, route := range m.Routes {
		if err := route.Validate(); err != nil {
			return fmt.Errorf("receiver %s: %w", route.Receiver, err)
		}
	}
	for i, rule := range m.Rules {
		if slices.ContainsFunc(m.Rules[:i], func(earlier flowpaths.Rule) bool { return earlier.Name == rule.Name }) {
			return fmt.Errorf("two rules have the name %q", rule.Name)
		}
		if err := m.CheckRule(rule); err != nil {
			return fmt.Errorf("rule %s: %w", rule.Name, err)
		}
	}
	return nil
}

// Findings are what is doubtful about a valid model.
type Findings struct {
	DeadRules []string // that can never fire
	Warnings  []string
}

// Review looks for mistakes that validation allows. Any segment may turn out to
// have a sensor, so it counts them all.
func (m *Model) Review() (Findings, error) {
	e := sngraph.NewGraph().Edit()
	if err := cmp.Or(m.Validate(), redeclare(e, Network{}, m.Network)); err != nil {
		return Findings{}, err
	}
	g := e.Graph()
	config := configlint.Config{Network: g, Variables: m.Variables, Rules: m.Rules}
	for _, route := range m.Routes {
		config.Receivers = append(config.Receivers, configlint.Receiver{
			Name:     route.Receiver,
			Segments: route.Segments,
			Covers:   func(segment string) bool { return route.covers(g, segment) },
			WantsOpening: func(rule string, severity flowpaths.Severity) bool {
				return route.Wants(&Event{Type: string(flowpaths.IncidentOpened), Rule: rule, Severity: severity})
			},
		})
	}
	return Findings(configlint.Check(config)), nil
}

// Network is the segments and links that the configuration declares.
type Network struct {
	Segments []sngraph.ObjectRow `json:"segments,omitempty"`
	Links    []sngraph.EdgeRow   `json:"links,omitempty"`
}
