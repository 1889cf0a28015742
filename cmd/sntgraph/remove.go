package main

import (
	"fmt"
	"net/http"
	"net/url"

	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/api/texttable"
	"github.com/sn-tgraph/sntgraph/cmd/internal/remote"
)

type removeCommand struct {
	Sensor   string `env:"-" required:"" placeholder:"ID" help:"The device, as its readings name it."`
	Variable string `env:"-" required:"" placeholder:"NAME" help:"The variable."`
	From     string `env:"-" required:"" placeholder:"TIME" help:"The start of the period."`
	To       string `env:"-" required:"" placeholder:"TIME" help:"Its end. A year, month or date runs through that period."`
}

func (*removeCommand) Help() string {
	return "This cannot be undone, except by importing them again: export readings first."
}

func (r *removeCommand) Run(a *app) error {
	return a.withStore(func(client *remote.Client) error {
		chosen := url.Values{"sensor": {r.Sensor}, "variable": {r.Variable}, "from": {r.From}, "to": {r.To}}
		answer, err := remote.Call[api.Removed](a.ctx, client, http.MethodDelete, "/readings", chosen, nil)
		if err != nil {
			return err
		}
		_, err = fmt.Fprintf(a.out, "removed %s\n", texttable.Count(answer.Removed, "reading"))
		return err
	})
}
