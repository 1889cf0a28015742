package api

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/sn-tgraph/sntgraph/flowpaths"
)

// BacktestRequest says which rule to run, and over which period.
type BacktestRequest struct {
	// Rule names a configured rule. Settings, as in the configuration, change it
	// or, with no name given, make a new one.
	Rule     string          `json:"rule,omitempty"`
	Settings json.RawMessage `json:"settings,omitempty"`
	From     string          `json:"from,omitempty"`
	To       string          `json:"to,omitempty"`
}

// Backtest is what a rule would have done.
type Backtest struct {
	Rule flowpaths.Rule `json:"rule"`
	flowpaths.Backtest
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
		if err := decoder.Decode(&rule); err != nil {
			return rule, invalid(fmt.Errorf("settings: %w", err))
		}
	}
	return rule, invalid(c.state().Model.CheckRule(rule))
}

func postBacktest(c *call, p struct{ Body BacktestRequest }) (answer Backtest, err error) {
	if answer.Rule, err = c.proposedRule(p.Body); err != nil {
		return answer, err
	}
	during, err := c.during(period{p.Body.From, p.Body.To})
	if err != nil {
		return answer, err
	}
	ctx, cancel := c.limited()
	defer cancel()
	result, err := flowpaths.RunBacktest(ctx, c.state().Graph(), answer.Rule, during)
	if err == nil {
		answer.Backtest = *result
	}
	return answer, err
}
