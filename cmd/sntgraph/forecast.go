package main

import (
	"encoding/csv"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/api/texttable"
	"github.com/sn-tgraph/sntgraph/cmd/internal/remote"
	"github.com/sn-tgraph/sntgraph/tgql"
)

type forecastCommand struct {
	Variable string   `placeholder:"NAME" help:"Needed where there are several."`
	Sensor   []string `sep:"none" placeholder:"ID" help:"Only these segments."`
	Lead     string   `placeholder:"1h,6h" help:"How far ahead (default: by each sensor's travel times)."`
	At       string   `placeholder:"TIME" help:"Forecast from this time, with only the readings up to it (default: now)."`
	periodFlags
	Every  string `placeholder:"DURATION" help:"With --from, the time between forecasts."`
	Format string `default:"table" enum:"table,csv,json" help:"table, csv or json."`
}

func (f *forecastCommand) each(a *app, client *remote.Client, visit func(*monitor.Forecast)) error {
	query := url.Values{"variable": {f.Variable}, "sensor": f.Sensor, "lead": {f.Lead}, "at": {f.At}, "from": {f.From}, "to": {f.To}, "every": {f.Every}}
	for count := 0; ; {
		page, err := remote.Call[api.Forecasts](a.ctx, client, http.MethodGet, "/forecast", query, nil)
		for _, made := range page.Forecasts {
			visit(made)
			count++
		}
		if err == nil && page.Next == "" && count == 0 {
			a.warn("no sensor has a reading that holds at that time: give another with --at")
		}
		if err != nil || page.Next == "" {
			return err
		}
		query.Set("cursor", page.Next)
	}
}

func (f *forecastCommand) Run(a *app) error {
	if f.Format == "csv" {
		return a.withMonitor(reading, func(client *remote.Client) error { return f.writeCSV(a, client) })
	}
	ask := func(client *remote.Client) (api.Forecasts, error) {
		all := api.Forecasts{Forecasts: []*monitor.Forecast{}}
		err := f.each(a, client, func(made *monitor.Forecast) { all.Forecasts = append(all.Forecasts, made) })
		return all, err
	}
	return report(a, reportFlags{Format: f.Format}, ask, a.printForecasts)
}

// writeCSV leaves ids that are numbers as they are, for the programs that join on them.
func (f *forecastCommand) writeCSV(a *app, client *remote.Client) error {
	out := csv.NewWriter(a.out)
	_ = out.Write([]string{"sensor", "made_at", "time", "value", "low", "high"}) // a failure shows in Error
	err := f.each(a, client, func(made *monitor.Forecast) {
		id := made.Sensor
		if strings.IndexAny(id, "=+-@\t\r") == 0 {
			id = "'" + id // or a spreadsheet would run it
		}
		for _, p := range made.Points {
			_ = out.Write([]string{id, made.MadeAt.String(), p.Time.String(), decimal(p.Value), decimal(p.Low), decimal(p.High)})
		}
	})
	if err != nil {
		return err
	}
	out.Flush()
	return out.Error()
}

func (a *app) printForecasts(all api.Forecasts, f tgql.Formatter) error {
	var rows [][]string
	for _, made := range all.Forecasts {
		for _, p := range made.Points {
			note := ""
			if made.Crest != nil && made.Crest.Time == p.Time {
				note = "crest"
			}
			rows = append(rows, []string{made.Sensor, decimal(made.Now), f.Format(p.Time), decimal(p.Value), fmt.Sprint(decimal(p.Low), " to ", decimal(p.High)), string(p.Basis), note})
		}
	}
	return texttable.Write(a.out, []string{"sensor", "from", "time (" + f.Zone.String() + ")", "value", "80% range", "rests on", "crest"}, rows)
}
