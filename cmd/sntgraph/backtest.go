package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v4"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/api/texttable"
	"github.com/sn-tgraph/sntgraph/cmd/internal/remote"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/tgql"
)

type reportFlags struct {
	periodFlags
	Format string `default:"table" enum:"table,json" help:"table or json."`
}

// report prints an answer as JSON, or else with a formatter for the configured zone.
func report[Answer any](a *app, f reportFlags, ask func(*remote.Client) (Answer, error), print func(Answer, tgql.Formatter) error) error {
	return a.withMonitor(reading, func(client *remote.Client) error {
		answer, err := ask(client)
		if err != nil {
			return err
		} else if f.Format == "json" {
			return a.printJSON(answer)
		}
		status, err := remote.Call[api.Status](a.ctx, client, http.MethodGet, "/status", nil, nil)
		zone, zoneErr := (&monitor.Model{Timezone: status.Timezone}).Zone()
		if err := cmp.Or(err, zoneErr); err != nil {
			return err
		}
		return print(answer, tgql.Formatter{Zone: zone})
	})
}

type backtestCommand struct {
	Rule      string `placeholder:"NAME" help:"A rule of the configuration."`
	With      string `placeholder:"SETTINGS" help:"Settings that change that rule or make a new one, such as 'min_hops: 2, skip: 1'."`
	Messages  bool   `help:"Print what each receiver would have been sent, and when, had nobody acknowledged anything."`
	Forecasts bool   `help:"Use the forecasts of readings, as a running monitor does, and score the rule's watches. It can take minutes."`
	reportFlags
}

func (b *backtestCommand) Run(a *app) error {
	request := api.BacktestRequest{Rule: b.Rule, From: b.From, To: b.To, Messages: b.Messages, Forecasts: b.Forecasts}
	if b.Rule == "" && b.With == "" {
		return errors.New("give --rule, --with, or both")
	} else if b.With != "" {
		if !strings.HasPrefix(b.With, "{") {
			b.With = "{" + b.With + "}"
		}
		var settings map[string]any
		err := yaml.Unmarshal([]byte(b.With), &settings)
		if err == nil {
			request.Settings, err = json.Marshal(settings)
		}
		if err != nil {
			return fmt.Errorf("--with takes settings such as 'min_hops: 2, skip: 1': %w", err)
		}
	}
	return report(a, b.reportFlags, func(client *remote.Client) (api.Backtest, error) {
		return remote.Call[api.Backtest](a.ctx, client, http.MethodPost, "/backtest", nil, request)
	}, a.printBacktest)
}

func roughly(seconds float64) string {
	unit := allen.Minute
	if seconds < 600 {
		unit = allen.Second
	}
	return (allen.Duration(seconds*1000+float64(unit/2)) / unit * unit).String()
}

func (a *app) printBacktest(result api.Backtest, f tgql.Formatter) error {
	for _, m := range result.Messages {
		_, _ = fmt.Fprintf(a.out, "%s  to %s  %s  %s\n", f.Format(allen.At(m.At.Time().Truncate(time.Second))), m.Receiver, m.Type, m.Severity) // a failure shows in the table
		_, _ = fmt.Fprintf(a.out, "  %s\n\n", strings.ReplaceAll(strings.TrimSpace(m.Title+"\n"+m.Text), "\n", "\n  "))
	}
	var rows [][]string
	for _, i := range result.Incidents {
		var warned []string
		for _, w := range i.Warnings {
			warned = append(warned, w.Sensor+" "+roughly(w.Seconds))
		}
		rows = append(rows, []string{f.Format(i.Start), f.Format(i.Announced), f.Format(i.End), strconv.Itoa(len(i.Sensors())), strings.Join(warned, ", ")})
	}
	if err := texttable.Write(a.out, []string{"start (" + f.Zone.String() + ")", "announced", "end", "sensors", "warning that later sensors had"}, rows); err != nil {
		return err
	}
	summary := fmt.Sprintf("%s in %s, against %s at a threshold.\n",
		texttable.Count(result.Alerts.Opened, "alert"), texttable.Count(result.Alerts.Messages, "message"), texttable.Count(result.Alerts.ThresholdCrossings, "alert"))
	if score := result.Forecast; score != (flowpaths.ForecastScore{}) {
		summary += fmt.Sprintf("%s, off by %s on average (the baseline by %s); %.0f%% were in range.\n",
			texttable.Count(score.Count, "forecast"), roughly(*score.MeanError), roughly(*score.BaselineError), 100**score.Coverage)
	}
	switch w := result.Watch; {
	case w != nil && w.Warning != nil:
		summary += fmt.Sprintf("Watches: %d, of which %d came true. Of %s, %d had one, typically %s ahead.\n",
			len(w.Watches), w.Confirmed, texttable.Count(w.Incidents, "incident"), w.Foreseen, roughly(*w.Warning))
	case w != nil:
		summary += fmt.Sprintf("Watches: %d, and none came before an incident.\n", len(w.Watches))
	case result.Rule.Watch != nil:
		summary += "Give --forecasts to score its watches.\n"
	}
	_, err := fmt.Fprint(a.out, summary)
	return err
}

type healthCommand struct{ reportFlags }

func (*healthCommand) Help() string {
	return "With --from or --to it searches that part of the history instead of the present."
}

func (h *healthCommand) Run(a *app) error {
	return report(a, h.reportFlags, func(client *remote.Client) (all api.Health, err error) {
		all.Faults = []monitor.Fault{}
		for query := (url.Values{"from": {h.From}, "to": {h.To}, "limit": {"100000"}}); ; {
			page, err := remote.Call[api.Health](a.ctx, client, http.MethodGet, "/health", query, nil)
			all.Faults = append(all.Faults, page.Faults...)
			if err != nil || page.Next == "" {
				return all, err
			}
			query.Set("cursor", page.Next)
		}
	}, func(health api.Health, f tgql.Formatter) error {
		var rows [][]string
		for _, fault := range health.Faults {
			detail := ""
			if fault.Value != nil {
				detail = f.Format(*fault.Value)
			} else if fault.NeverHeard {
				detail = "never heard from"
			}
			rows = append(rows, []string{fault.Sensor, fault.Variable, string(fault.Condition), f.Format(fault.Start), f.Format(fault.End), detail})
		}
		return texttable.Write(a.out, []string{"sensor", "variable", "fault", "from (" + f.Zone.String() + ")", "to", "value"}, rows)
	})
}
