package main

import (
	"fmt"
	"net/http"
	"net/url"

	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/api/texttable"
	"github.com/sn-tgraph/sntgraph/cmd/internal/remote"
	"github.com/sn-tgraph/sntgraph/tgql"
)

type reportCommand struct {
	Incident string `arg:"" help:"Its id, as export incidents and the console show it."`
	Format   string `env:"-" default:"html" enum:"html,csv" help:"html or csv."`
}

func (*reportCommand) Help() string {
	return "It goes to standard output: sntgraph report flood-wave-12 > report.html"
}

func (r *reportCommand) Run(a *app) error {
	return a.download("/incidents/"+url.PathEscape(r.Incident)+"/report", url.Values{"format": {r.Format}})
}

type noteCommand struct {
	Incident string  `arg:"" help:"Its id."`
	Text     *string `arg:"" optional:"" help:"The note, in quotes. It cannot be changed afterwards."`
	By       string  `placeholder:"NAME" help:"Its author (default: the name of the token)."`
}

func (n *noteCommand) Run(a *app) error {
	path := "/incidents/" + url.PathEscape(n.Incident) + "/notes"
	if n.Text == nil {
		ask := func(client *remote.Client) (api.Notes, error) {
			return remote.Call[api.Notes](a.ctx, client, http.MethodGet, path, nil, nil)
		}
		return report(a, reportFlags{Format: "table"}, ask, a.printNotes)
	}
	return a.withStore(func(client *remote.Client) error {
		_, err := remote.Call[monitor.Note](a.ctx, client, http.MethodPost, path, nil, api.NewNote{Text: *n.Text, By: n.By})
		if err != nil {
			return err
		}
		_, err = fmt.Fprintf(a.out, "added a note to %s\n", n.Incident)
		return err
	})
}

func (a *app) printNotes(all api.Notes, f tgql.Formatter) error {
	var rows [][]string
	for _, note := range all.Notes {
		rows = append(rows, []string{f.Format(note.At), note.By, note.Text})
	}
	return texttable.Write(a.out, []string{"at (" + f.Zone.String() + ")", "by", "note"}, rows)
}
