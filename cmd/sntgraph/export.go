package main

import (
	"encoding/json"
	"net/http"
	"net/url"

	"github.com/sn-tgraph/sntgraph/cmd/internal/remote"
)

type exportCommand struct {
	Readings exportReadings `cmd:"" help:"Write readings as CSV: sensor, time, variable, value."`
}

type periodFlags struct {
	From string `placeholder:"TIME" help:"Start here, such as 2020-01-20."`
	To   string `placeholder:"TIME" help:"End here. A date runs through that day."`
}

type exportReadings struct {
	Sensor   string `placeholder:"ID" help:"Only this sensor."`
	Variable string `placeholder:"NAME" help:"Only this variable."`
	periodFlags
}

func (e *exportReadings) Run(a *app) error {
	return a.download("/export/readings", url.Values{"sensor": {e.Sensor}, "variable": {e.Variable}, "from": {e.From}, "to": {e.To}})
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
