package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/api/texttable"
	"github.com/sn-tgraph/sntgraph/cmd/internal/config"
	"github.com/sn-tgraph/sntgraph/cmd/internal/remote"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/graphfile"
	"github.com/sn-tgraph/sntgraph/sngraph/table"
)

type importCommand struct {
	Readings importReadings `cmd:"" help:"Load readings: sensor, time, variable, value."`
	Nodes    importNodes    `cmd:"" help:"Load the Objects of a temporal graph: id, label, start, end and attributes."`
	Edges    importEdges    `cmd:"" help:"Load the edges of a temporal graph: from, to, type, id, start, end and properties."`
}

// fileFlags name a file and settle what it leaves ambiguous.
type fileFlags struct {
	File      string `arg:"" help:"CSV, TSV, JSON, JSON Lines or xlsx, and for readings XML or ZRXP, gzipped or not; - for standard input."`
	Timezone  string `placeholder:"ZONE" help:"The zone of times with no offset (default: the configured one)."`
	Encoding  string `placeholder:"NAME" help:"Such as windows-1250."`
	Delimiter string `placeholder:"CHAR" help:"One character, tab or space."`
	Decimal   string `placeholder:"MARK" help:"point or comma."`
	DateOrder string `placeholder:"ORDER" help:"dmy, mdy or ymd."`
	Sheet     string `placeholder:"NAME" help:"The sheet of a workbook, or the key of a list in JSON."`
	DryRun    bool   `help:"Show how the file is understood, and store nothing."`
}

// options returns how to read the file, given the configured time zone.
func (f *fileFlags) options(a *app, configured string) (o table.Options, err error) {
	o = table.Options{Encoding: f.Encoding, Delimiter: f.Delimiter, Decimal: f.Decimal, DateOrder: f.DateOrder, Sheet: f.Sheet, Warn: a.warn}
	if f.Timezone != "" {
		configured = f.Timezone
	}
	if f.Timezone != "" || configured != "UTC" {
		o.Zone, err = (&monitor.Model{Timezone: configured}).Zone()
	}
	return o, err
}

// importing runs work with a file, a monitor, and the options to read the one for the other.
func (f *fileFlags) importing(a *app, work func(*input, *remote.Client, table.Options) error) (err error) {
	in, err := a.openInput(f.File)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, in.Close()) }()
	c, err := a.loadConfig()
	if err != nil {
		return err
	}
	return a.connected(c, access(!f.DryRun), func(client *remote.Client) error {
		status, err := remote.Call[api.Status](a.ctx, client, http.MethodGet, "/status", nil, nil)
		if err != nil {
			return err
		}
		options, err := f.options(a, status.Timezone)
		if err != nil {
			return err
		}
		return work(in, client, options)
	})
}

type (
	importNodes struct{ fileFlags }
	importEdges struct{ fileFlags }
)

func (i *importNodes) Run(a *app) error {
	return importRows(a, &i.fileFlags, "node row", graphfile.ReadNodes, func(rows []sngraph.ObjectRow) *monitor.Edit { return &monitor.Edit{Objects: rows} })
}

func (i *importEdges) Run(a *app) error {
	return importRows(a, &i.fileFlags, "edge row", graphfile.ReadEdges, func(rows []sngraph.EdgeRow) *monitor.Edit { return &monitor.Edit{Edges: rows} })
}

func importRows[Row any](a *app, f *fileFlags, noun string, read func(io.Reader, string, table.Options) ([]Row, error), edit func([]Row) *monitor.Edit) error {
	started := time.Now()
	return f.importing(a, func(in *input, client *remote.Client, options table.Options) error {
		source, err := in.pass("reading")
		if err != nil {
			return err
		}
		rows, err := read(source, in.name, options)
		in.clearBar()
		if err != nil {
			return err
		}
		if f.DryRun {
			_, err := fmt.Fprintf(a.out, "%s, starting with:\n", texttable.Count(len(rows), noun))
			return errors.Join(err, a.printJSON(rows[:min(len(rows), 3)]))
		}
		if time.Since(started) > time.Second {
			a.note("storing %s", texttable.Count(len(rows), noun))
		}
		if err := client.Edit(a.ctx, edit(rows)); err != nil {
			return config.InFile(in.name, err)
		}
		a.note("imported %s in %.1f s", texttable.Count(len(rows), noun), time.Since(started).Seconds())
		return context.Cause(a.ctx)
	})
}
