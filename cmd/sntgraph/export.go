package main

import (
	"encoding/json"
	"net/http"
	"net/url"
	"strconv"

	"github.com/sn-tgraph/sntgraph/cmd/internal/remote"
)

type exportCommand struct {
	Readings  exportReadings  `cmd:"" help:"Write readings as they were sent: sensor, time, variable, value."`
	Values    exportValues    `cmd:"" help:"Write each interval in which a sensor was in a category."`
	Incidents exportIncidents `cmd:"" help:"Write incidents; in CSV, a row for each step."`
	Nodes     exportNodes     `cmd:"" help:"Write the Objects as a file that import nodes reads."`
	Edges     exportEdges     `cmd:"" help:"Write the edges as a file that import edges reads."`
	Network   exportNetwork   `cmd:"" help:"Write the network at an instant as GeoJSON."`
}

type periodFlags struct {
	From string `placeholder:"TIME" help:"Start here, such as 2020-01-20."`
	To   string `placeholder:"TIME" help:"End here. A date runs through that day."`
}

type exportFlags struct {
	periodFlags
	Format string `default:"csv" enum:"csv,json" help:"csv or json."`
}

func (f exportFlags) with(query url.Values) url.Values {
	query["from"], query["to"], query["format"] = []string{f.From}, []string{f.To}, []string{f.Format}
	return query
}

type seriesFlags struct {
	Sensor   string `placeholder:"ID" help:"Only this sensor."`
	Variable string `placeholder:"NAME" help:"Only this variable."`
	exportFlags
}

func (f seriesFlags) query() url.Values {
	return f.with(url.Values{"sensor": {f.Sensor}, "variable": {f.Variable}})
}

type (
	exportReadings  struct{ seriesFlags }
	exportValues    struct{ seriesFlags }
	exportIncidents struct {
		Rule string `placeholder:"NAME" help:"Only those of this rule."`
		exportFlags
	}
	exportNodes struct {
		NoValues bool `help:"Leave out the Values that come from readings."`
	}
	exportEdges   struct{}
	exportNetwork struct {
		At string `placeholder:"TIME" help:"By default the present."`
	}
)

func (e *exportReadings) Run(a *app) error { return a.download("/export/readings", e.query()) }
func (e *exportValues) Run(a *app) error   { return a.download("/export/values", e.query()) }
func (e *exportEdges) Run(a *app) error    { return a.download("/export/edges", nil) }

func (e *exportIncidents) Run(a *app) error {
	return a.download("/export/incidents", e.with(url.Values{"rule": {e.Rule}}))
}

func (e *exportNodes) Run(a *app) error {
	return a.download("/export/nodes", url.Values{"no_values": {strconv.FormatBool(e.NoValues)}})
}

func (e *exportNetwork) Run(a *app) error {
	return a.download("/export/network", url.Values{"at": {e.At}})
}

func (a *app) download(path string, query url.Values) error {
	return a.withMonitor(reading, func(client *remote.Client) error {
		response, err := client.Do(a.ctx, http.MethodGet, path, query, nil)
		if err != nil {
			return err
		}
		return remote.Copy(a.out, response)
	})
}

func (a *app) printJSON(value any) error {
	encoder := json.NewEncoder(a.out)
	encoder.SetIndent("", "  ")
	return encoder.Encode(value)
}
