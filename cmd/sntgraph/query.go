package main

import (
	"cmp"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/cmd/internal/prompt"
	"github.com/sn-tgraph/sntgraph/cmd/internal/remote"
)

type queryCommand struct {
	Text     string            `arg:"" optional:"" name:"query" help:"T-GQL. With none, queries come from a prompt or from standard input, each ending with a semicolon."`
	Format   string            `default:"table" enum:"table,json,csv" help:"table, json or csv."`
	Param    map[string]string `short:"p" mapsep:"none" placeholder:"NAME=VALUE" help:"The value of $NAME: JSON, or else plain text."`
	Timeout  allen.Duration    `placeholder:"DURATION" help:"The deadline (default: 30s). A server's own is the most."`
	MemoryMB int               `name:"memory-mb" placeholder:"N" help:"The memory budget (default: 256), unless a server answers."`
}

func (*queryCommand) Help() string {
	return `For example:

  sntgraph query "SELECT s.id, s.level MATCH (s:Sensor) SNAPSHOT 'Now'"`
}

func (q *queryCommand) Run(a *app) error {
	c, err := a.loadConfig()
	if err != nil {
		return err
	}
	c.Limits.QueryTimeout, c.Limits.QueryMemoryMB = cmp.Or(q.Timeout, c.Limits.QueryTimeout), cmp.Or(q.MemoryMB, c.Limits.QueryMemoryMB)
	return a.connected(c, reading, func(client *remote.Client) error {
		ask := func(ctx context.Context, text string) error { return q.ask(ctx, a, client, text) }
		if strings.TrimSpace(q.Text) != "" {
			return ask(a.ctx, q.Text)
		}
		if isTerminal(a.in) {
			return prompt.Run(client, ask, a.errOut)
		}
		script, err := io.ReadAll(a.in)
		statements, rest := prompt.Split(string(script))
		for _, text := range append(statements, rest) {
			if err == nil && text != "" {
				err = ask(a.ctx, text)
			}
		}
		return err
	})
}

func (q *queryCommand) ask(ctx context.Context, a *app, client *remote.Client, text string) error {
	request := api.QueryRequest{Query: text, Params: map[string]any{}, Timeout: q.Timeout}
	for name, written := range q.Param {
		var value any
		if json.Unmarshal([]byte(written), &value) != nil {
			value = written
		}
		request.Params[name] = value
	}
	response, err := client.Do(ctx, http.MethodPost, "/query", url.Values{"format": {q.Format}}, request)
	if err != nil {
		return err
	}
	for _, escaped := range response.Header.Values(api.WarningHeader) {
		warning, _ := url.PathUnescape(escaped)
		a.warn(warning)
	}
	return remote.Copy(a.out, response)
}
