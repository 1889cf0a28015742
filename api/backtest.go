package api

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/flowpaths"
)

// BacktestRequest says which rule to run, and over which period.
type BacktestRequest struct {
	// Rule names a configured rule. Settings, as in the configuration, change it
	// or, with no name given, make a new one.
	Rule      string               `json:"rule,omitempty"`
	Settings  json.RawMessage      `json:"settings,omitempty"`
	Bounds    *monitor.OtherBounds `json:"bounds,omitempty" doc:"Other bounds for the rule's variable. The store keeps its own."`
	From      string               `json:"from,omitempty"`
	To        string               `json:"to,omitempty"`
	Messages  bool                 `json:"messages,omitempty" doc:"Also give what each receiver would have been sent."`
	Forecasts bool                 `json:"forecasts,omitempty" doc:"Use the forecasts of readings, as a running monitor does, and score the rule's watches. It can take minutes."`
}

// Backtest is what a rule would have done.
type Backtest struct {
	Rule flowpaths.Rule `json:"rule"`
	flowpaths.Backtest
	Messages []monitor.Sent      `json:"messages,omitzero"`
	Watch    *monitor.WatchScore `json:"watch,omitempty"`
}

func (c *call) proposedRule(request BacktestRequest) (rule flowpaths.Rule, err error) {
	if request.Rule == "" && request.Settings == nil {
		return rule, invalid(errors.New("give a rule's name, or settings, or both"))
	}
	rule = flowpaths.Rule{Name: "proposed", MinHops: 1}
	if request.Rule != "" {
		configured, err := c.rule(request.Rule)
		if err != nil {
			return rule, err
		}
		// By way of JSON, so that the settings cannot reach what the running rule points to.
		copied, err := json.Marshal(configured)
		if err := errors.Join(err, json.Unmarshal(copied, &rule)); err != nil {
			return rule, err
		}
	}
	if request.Settings != nil {
		decoder := json.NewDecoder(strings.NewReader(string(request.Settings)))
		decoder.DisallowUnknownFields()
		settings := struct {
			*flowpaths.Rule
			Severity json.RawMessage `json:"severity"`
		}{Rule: &rule}
		err := decoder.Decode(&settings)
		if err == nil && settings.Severity != nil {
			err = setSeverity(&rule, settings.Severity)
		}
		if err != nil {
			return rule, invalid(fmt.Errorf("settings: %w", err))
		}
	}
	return rule, invalid(c.state().Model.CheckRule(rule))
}

// setSeverity takes one, or one from each category on, as the configuration does.
func setSeverity(rule *flowpaths.Rule, written json.RawMessage) error {
	rule.Severity, rule.SeverityFrom = "", nil
	if written[0] == '{' {
		return json.Unmarshal(written, &rule.SeverityFrom)
	}
	return json.Unmarshal(written, &rule.Severity)
}

func postBacktest(c *call, p struct{ Body BacktestRequest }) (answer Backtest, err error) {
	proposal, err := c.proposal(p.Body)
	if err != nil {
		return answer, err
	}
	answer.Rule = proposal.Rule
	during, err := c.during(period{From: p.Body.From, To: p.Body.To})
	if err != nil {
		return answer, err
	}
	ctx, cancel := c.limited()
	defer cancel()
	if p.Body.Forecasts {
		ctx = c.ctx()
	}
	s := c.state()
	if proposal.Variable != nil {
		if s, err = s.Supposing(ctx, answer.Rule.Variable, *proposal.Variable); err != nil {
			return answer, err
		}
	}
	result, sent, err := s.Backtest(ctx, answer.Rule, during, monitor.BacktestOptions{Messages: p.Body.Messages, Forecasts: p.Body.Forecasts})
	if err != nil {
		return answer, err
	}
	answer.Backtest, answer.Messages = *result, sent
	if p.Body.Forecasts && answer.Rule.Watch != nil {
		answer.Watch, err = s.BacktestWatches(ctx, answer.Rule, during, result.Incidents)
	}
	return answer, err
}
