package main

import (
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/api/texttable"
	"github.com/sn-tgraph/sntgraph/cmd/internal/remote"
	"github.com/sn-tgraph/sntgraph/tgql"
)

type backtestCommand struct {
	Rule   string `required:"" placeholder:"NAME" help:"A rule of the configuration."`
	Format string `default:"table" enum:"table,json" help:"table or json."`
}

func (b *backtestCommand) Run(a *app) error {
	return a.withMonitor(reading, func(client *remote.Client) error {
		result, err := remote.Call[api.Backtest](a.ctx, client, http.MethodPost, "/backtest", nil, api.BacktestRequest{Rule: b.Rule})
		if err != nil {
			return err
		} else if b.Format == "json" {
			return a.printJSON(result)
		}
		var rows [][]string
		format := tgql.Formatter{Zone: time.UTC}.Format
		for _, i := range result.Incidents {
			rows = append(rows, []string{format(i.Start), format(i.End), strconv.Itoa(len(i.Sensors())), strings.Join(i.Sensors(), ", ")})
		}
		return texttable.Write(a.out, []string{"start (UTC)", "end", "sensors", "in the order reached"}, rows)
	})
}
