package monitor

import (
	"context"
	"errors"
	"maps"
	"reflect"
	"slices"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/internal/forecast"
	"github.com/sn-tgraph/sntgraph/api/internal/pause"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Outlook is what the forecasts of readings say for each rule, by name. It is worked out
// beside the writer, which is handed the result.
type Outlook struct {
	Rules map[string]RuleOutlook `json:"rules"`
}

// RuleOutlook has the sensors that matter to a rule now, by id, and the stretches that call for a watch.
type RuleOutlook struct {
	Sensors   map[string]Prospect `json:"sensors,omitempty"`
	Stretches []Stretch           `json:"stretches,omitempty"`
}

// Prospect is what is forecast of one sensor.
type Prospect struct {
	Sensor string        `json:"sensor"`
	MadeAt allen.Instant `json:"made_at"`
	Unit   string        `json:"unit"`
	// Reach is of the rule's condition.
	forecast.Reach
	Crest *Crest `json:"crest"`
}

// Crest is the value furthest from normal that a sensor is forecast to read, with its range.
type Crest struct {
	Time  allen.Instant `json:"time"`
	Value float64       `json:"value"`
	Low   float64       `json:"low"`
	High  float64       `json:"high"`
	// Open says that the forecast ends there, so that the true crest may be later and further.
	Open  bool `json:"open"`
	Falls bool `json:"falls"` // it is the lowest
}

func prospectOf(f *Forecast, meets func(category string) bool) Prospect {
	p := Prospect{Sensor: f.Sensor, MadeAt: f.MadeAt, Unit: f.Unit, Reach: f.Reach(meets)}
	if c := f.Crest; c != nil {
		p.Crest = &Crest{Time: c.Time, Value: c.Value, Low: c.Low, High: c.High, Open: c == &f.Points[len(f.Points)-1], Falls: f.Falls()}
	}
	return p
}

// Stretch is sensors that would make an incident. If it is not Firm, they have only half the chance that
// opens a watch, which keeps one open.
type Stretch struct {
	Sensors []string `json:"sensors"`
	Firm    bool     `json:"firm"`
}

const outlooks table[Outlook] = "outlook"

// mostProspects bounds an outlook for each rule.
const mostProspects = 300

// prospects forecasts some sensors from an instant.
func (s *State) prospects(ctx context.Context, rule flowpaths.Rule, r ForecastRequest, visit func(sngraph.NodeID, Prospect)) error {
	g := s.View.Graph()
	alarming := rule.Alarming(g)
	r.Variable = rule.Variable
	return s.Forecasts(ctx, r, func(f *Forecast) error {
		n, _ := g.Lookup(f.Sensor)
		visit(n, prospectOf(f, func(category string) bool { return alarming(n, category) }))
		return nil
	})
}

func watchLeads(w *flowpaths.Watch) []allen.Duration {
	return []allen.Duration{max(w.Within/4, 1), max(w.Within/2, 1), w.Within}
}

// stretches takes each sensor's chance of meeting the condition in time. Of those that meet it already, it is 1.
func stretches(g *sngraph.Graph, rule flowpaths.Rule, chances map[sngraph.NodeID]float64) (found []Stretch) {
	values, alarming := g.Attribute(rule.Variable), rule.Alarming(g)
	meetsNow := func(n sngraph.NodeID) bool {
		category, holds := values.Of(n).At(g.Now()).(string)
		return holds && alarming(n, category)
	}
	for _, firm := range []bool{true, false} {
		least, likely := rule.Watch.Chance, map[sngraph.NodeID]bool{}
		if !firm {
			least /= 2
		}
		for n, chance := range chances {
			if (chance >= least || meetsNow(n)) && rule.Includes(g, n) {
				likely[n] = true
			}
		}
		for _, nodes := range rule.Stretches(g, likely) {
			if all(nodes, meetsNow) {
				continue // nothing of it is still to come
			}
			stretch := Stretch{Firm: firm}
			for _, n := range nodes {
				stretch.Sensors = append(stretch.Sensors, g.Node(n).ID)
			}
			found = append(found, stretch)
		}
	}
	return found
}

// relevantSensors returns the sensors of a rule's open incidents and those ahead of them, then any others that are not normal.
func (s *State) relevantSensors(rule flowpaths.Rule) (nodes []sngraph.NodeID) {
	g, listed := s.Graph(), map[sngraph.NodeID]bool{}
	list := func(n sngraph.NodeID, exists bool) {
		if exists && !listed[n] && len(nodes) < mostProspects {
			listed[n], nodes = true, append(nodes, n)
		}
	}
	for _, incident := range s.monitor.Incidents() {
		if incident.Rule != rule.Name || incident.Status != flowpaths.Open {
			continue
		}
		for _, a := range incident.Forecast {
			list(g.Lookup(a.Sensor))
		}
		for _, reach := range slices.Backward(incident.Reached()) {
			list(g.Lookup(reach.Sensor))
		}
	}
	for _, n := range s.gauges(rule.Variable) {
		if category := g.Attribute(rule.Variable).Of(n).At(g.Now()); category != nil {
			scale := s.Layout.ScaleOf(n, rule.Variable)
			list(n, category != scale.Categories[scale.NormalIndex()])
		}
	}
	return nodes
}

func (s *State) ruleOutlook(ctx context.Context, rule flowpaths.Rule) (o RuleOutlook, err error) {
	g, now := s.Graph(), []allen.Instant{s.Calendar.Now}
	o.Sensors = map[string]Prospect{}
	if rule.Watch != nil {
		chances, watched := map[sngraph.NodeID]float64{}, map[string]Prospect{}
		err = s.prospects(ctx, rule, ForecastRequest{Times: now, Leads: watchLeads(rule.Watch)}, func(n sngraph.NodeID, p Prospect) { chances[n], watched[p.Sensor] = p.Chance, p })
		o.Stretches = stretches(g, rule, chances)
		for _, stretch := range o.Stretches {
			for _, sensor := range stretch.Sensors[:min(len(stretch.Sensors), mostProspects)] {
				o.Sensors[sensor] = watched[sensor]
			}
		}
	}
	if nodes := s.relevantSensors(rule); len(nodes) > 0 && err == nil {
		err = s.prospects(ctx, rule, ForecastRequest{Times: now, Sensors: nodes}, func(_ sngraph.NodeID, p Prospect) {
			if watched, is := o.Sensors[p.Sensor]; !is || p.Chance >= watched.Chance {
				o.Sensors[p.Sensor] = p
			}
		})
	}
	return o, err
}

// Foresee forecasts the readings that matter now, and hands the writer what they say.
func (m *Monitor) Foresee(ctx context.Context) error {
	s := m.State()
	defer s.Close()
	o := &Outlook{Rules: map[string]RuleOutlook{}}
	for _, name := range slices.Sorted(maps.Keys(s.rules)) {
		if _, hasReadings := s.Model.Variables[s.rules[name].Variable]; !hasReadings {
			continue
		}
		own, err := s.ruleOutlook(ctx, s.rules[name])
		if err != nil {
			return err
		}
		if len(own.Sensors) > 0 {
			o.Rules[name] = own
		}
	}
	if len(o.Rules)+len(s.outlook.Rules)+len(m.Watches()) == 0 {
		return nil
	}
	_, err := m.Apply(ctx, Command{Outlook: o})
	return err
}

// keepForecasting does so after new readings, and else each minute, for at most a twentieth of the time.
func (m *Monitor) keepForecasting(ctx context.Context) {
	readings, last := -1, time.Time{}
	for wait := time.Duration(0); pause.For(ctx, wait); wait = max(wait, time.Second) {
		wait = 0
		stored := m.Counts().Readings
		if (stored == readings && time.Since(last) < time.Minute) || m.Fault() != nil {
			continue
		}
		readings, last = stored, time.Now()
		if err := m.Foresee(ctx); err != nil && ctx.Err() == nil && !errors.Is(err, errOlderMember) {
			m.options.Logger.Error("the readings could not be forecast", "error", err)
		}
		wait = min(20*time.Since(last), 5*time.Minute)
	}
}

func (w *writer) takeOutlook(o *Outlook) {
	if !reflect.DeepEqual(w.outlook, *o) {
		w.outlook = *o
		outlooks.put(w.tx, only, *o)
	}
	for _, rule := range w.model.Rules {
		w.reviewWatches(w.rules[rule.Name])
	}
}

// staleAfter is when a prospect is no longer told, since nothing is renewing it.
const staleAfter = 15 * allen.Minute

func (o Outlook) prospect(rule, sensor string, now allen.Instant) (_ Prospect, fresh bool) {
	p, known := o.Rules[rule].Sensors[sensor]
	return p, known && now.Sub(p.MadeAt) <= staleAfter
}

func (p Prospect) expectation() flowpaths.Expectation {
	return flowpaths.Expectation{Chance: p.Chance, Earliest: p.Earliest, Expected: p.Expected, Latest: p.Latest}
}

func (w *writer) expecting(rule string) func(sngraph.NodeID, allen.Instant) flowpaths.Expectation {
	return func(n sngraph.NodeID, now allen.Instant) flowpaths.Expectation {
		if p, fresh := w.outlook.prospect(rule, w.tx.Graph().Node(n).ID, now); fresh {
			return p.expectation()
		}
		return flowpaths.Expectation{}
	}
}
