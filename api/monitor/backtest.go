package monitor

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/internal/alerting"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/tgql"
)

// Sent is a message that a receiver would have been sent.
type Sent struct {
	At       allen.Instant `json:"at"`
	Receiver string        `json:"receiver"`
	Type     string        `json:"type"`
	Incident string        `json:"incident"`
	Notice
}

const mostSent = 20_000

// BacktestOptions ask for more than the incidents.
type BacktestOptions struct {
	Messages bool
	// Forecasts lets arrivals and messages use the forecasts of readings, as they do live. Learning those takes time.
	Forecasts bool
}

// Backtest is [flowpaths.RunBacktest] with each incident's state. If asked, it also
// returns what the receivers would have been sent during the period, had nobody
// silenced or acknowledged anything. With none configured, it supposes one that takes all.
func (s *State) Backtest(ctx context.Context, rule flowpaths.Rule, period allen.Interval, o BacktestOptions) (*flowpaths.Backtest, []Sent, error) {
	rule.Undated = s.Undated
	rule = s.Model.bind(rule, s.Layout, s.Graph())
	r := simulation{state: s, describer: s.describer(), period: period, cases: map[string]alerting.Case{}, active: map[string]bool{}}
	r.rules = map[string]flowpaths.Rule{rule.Name: rule}
	r.receivers = &Model{Routes: s.Model.Routes}
	if len(s.Model.Routes) == 0 {
		r.receivers.Routes = []Route{{Receiver: "any"}}
	}
	var observer flowpaths.Observer
	var expect func(sngraph.NodeID, allen.Instant) flowpaths.Expectation
	var failure error
	r.prospect = func(string, string) (Prospect, bool) { return Prospect{}, false }
	if _, hasReadings := s.Model.Variables[rule.Variable]; o.Forecasts && hasReadings {
		at := s.pastProspects(rule, period, &failure)
		expect = func(n sngraph.NodeID, now allen.Instant) flowpaths.Expectation { return at(n, now).expectation() }
		r.prospect = func(_, sensor string) (Prospect, bool) {
			n, _ := r.graph.Lookup(sensor)
			return at(n, r.graph.Now()), true
		}
	}
	if o.Messages {
		observer, r.sent = r.observe, []Sent{}
	}
	result, err := flowpaths.ObserveBacktest(ctx, s.Graph(), rule, period, observer, expect)
	if err := cmp.Or(err, failure); err != nil {
		return nil, nil, err
	}
	for _, incident := range result.Incidents {
		if ctx.Err() != nil {
			return nil, nil, context.Cause(ctx)
		}
		incident.State, _ = s.describer().state(rule, incident.Incident, false)
		incident.Course = nil
	}
	return result, r.sent, nil
}

// pastProspects returns a function that forecasts from instants of a period. It keeps its first error in failure.
func (s *State) pastProspects(rule flowpaths.Rule, period allen.Interval, failure *error) func(sngraph.NodeID, allen.Instant) Prospect {
	f, source, alarming := s.forecaster(rule.Variable), s.source(0), rule.Alarming(s.View.Graph())
	return func(n sngraph.NodeID, now allen.Instant) Prospect {
		if !period.Contains(now) || *failure != nil {
			return Prospect{}
		}
		source.Until = now
		made, err := f.At(source, n, now, nil)
		if made == nil {
			*failure = err
			return Prospect{}
		}
		return prospectOf(made, func(category string) bool { return alarming(n, category) })
	}
}

// simulation tells receivers that take each message at once.
type simulation struct {
	describer
	state     *State
	receivers *Model
	period    allen.Interval
	cases     map[string]alerting.Case
	active    map[string]bool
	sent      []Sent
}

func (r *simulation) observe(g *sngraph.Graph, tracker *flowpaths.Tracker, changes []flowpaths.Change) (wake allen.Instant, err error) {
	if g.Now() >= r.period.End {
		return allen.Forever, nil
	}
	r.graph, r.until, wake = g, g.Now().Add(allen.Millisecond), allen.Forever
	for _, change := range changes {
		if _, known := r.cases[change.ID]; change.Announce == flowpaths.IncidentOpened || (!known && change.Announce != "") {
			r.cases[change.ID] = alerting.Open(r.receivers.receivers(g, change.Incident))
		}
		if change.Announce != "" {
			r.active[change.ID] = true
		}
		if change.Reason == flowpaths.Merged {
			r.cases[change.MergedInto] = r.cases[change.MergedInto].Absorb(r.cases[change.ID])
		}
	}
	for _, id := range slices.Sorted(maps.Keys(r.active)) {
		incident := tracker.Incident(id)
		wake = min(wake, r.review(alerting.Truth{Incident: incident, Standing: tracker.Standing(incident), Now: g.Now()}))
		if !incident.Alerting() && r.cases[id].Settled() {
			delete(r.active, id)
		}
	}
	if len(r.sent) > mostSent {
		return wake, fmt.Errorf("%w: there would have been more than %d messages: narrow it with from and to", tgql.ErrMemory, mostSent)
	}
	return wake, nil
}

// review sends all that is owed of one incident, and returns when more may be.
func (r *simulation) review(t alerting.Truth) allen.Instant {
	for {
		c, messages, due := r.cases[t.ID].Review(t, r.receivers.receivers(r.graph, t.Incident))
		for _, m := range messages {
			c.Records[m.Receiver] = c.Records[m.Receiver].Taken(m.Told)
			if r.period.Contains(t.Now) {
				r.send(t.Incident, m)
			}
		}
		r.cases[t.ID] = c
		if len(messages) == 0 {
			return due
		}
	}
}

func (r *simulation) send(incident *flowpaths.Incident, m alerting.Message) {
	alert := r.alert(asTold(incident, m.Told), string(m.Type), nil)
	body := r.state.reword(Body{Type: string(m.Type), Data: r.message(alert)}, m.Receiver)
	sent := Sent{At: m.At, Receiver: m.Receiver, Type: body.Type, Incident: incident.ID}
	_ = json.Unmarshal(body.Data, &sent.Notice) // which was just encoded
	r.sent = append(r.sent, sent)
}
