package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/api/texttable"
	"github.com/sn-tgraph/sntgraph/cmd/internal/remote"
	"github.com/sn-tgraph/sntgraph/sensors/readingfile"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/table"
)

// readingFlags supply what a file of readings lacks.
type readingFlags struct {
	Sensor   string            `placeholder:"ID" help:"The sensor, for a file that names none."`
	Variable string            `placeholder:"NAME" help:"The variable, for a file that names none."`
	Column   map[string]string `placeholder:"NAME=ROLE" help:"What a column holds, where its name does not say."`
	Path     string            `placeholder:"LIST" help:"The list of readings in JSON or XML, such as series.event, if it is not found."`
	Date     string            `placeholder:"DAY" help:"The date, for a file that has only times of day."`
	Missing  []string          `placeholder:"TEXT" help:"A marker for a missing value, such as -9999."`
}

func (f *readingFlags) over(o table.Options) readingfile.Options {
	o.Path = f.Path
	return readingfile.Options{Options: o, Date: f.Date, Sensor: f.Sensor, Variable: f.Variable, Columns: f.Column, Missing: f.Missing}
}

type importReadings struct {
	fileFlags
	readingFlags
}

func (*importReadings) Help() string {
	return "The whole file is checked before any of it is stored, so a bad file changes nothing. A reading from the future is set aside on its own. Loading the same readings again is harmless."
}

// eachBatch reads a whole file, passing its readings on some at a time.
func (a *app) eachBatch(in *input, verb string, options readingfile.Options, take func([]sngraph.Reading) error) (report readingfile.Report, err error) {
	const size = 100_000
	source, err := in.pass(verb)
	if err != nil {
		return report, err
	}
	defer in.clearBar()
	reader, err := readingfile.Open(source, in.name, options)
	if err != nil {
		return report, err
	}
	var batch []sngraph.Reading
	for reading, err := range reader.All() {
		batch = append(batch, reading)
		if err == nil && len(batch) == size {
			batch, err = batch[:0], cmp.Or(context.Cause(a.ctx), take(batch))
		}
		if err != nil {
			return report, err
		}
	}
	return reader.Report(), take(batch)
}

// readAll is eachBatch for a file that is read only once.
func (a *app) readAll(name string, options readingfile.Options, take func([]sngraph.Reading) error) error {
	in, err := a.openInput(name)
	if err != nil {
		return err
	}
	_, err = a.eachBatch(in, "reading", options, take)
	return errors.Join(err, in.Close())
}

func (i *importReadings) Run(a *app) error {
	started := time.Now()
	return i.importing(a, func(in *input, client *remote.Client, tableOptions table.Options) error {
		options := i.over(tableOptions)
		names, err := remote.Call[api.Names](a.ctx, client, http.MethodGet, "/names", nil, nil)
		if err != nil {
			return err
		}
		options.KnownSensors, options.KnownVariables = names.Sensors, names.Variables
		report, err := a.eachBatch(in, "checking", options, func([]sngraph.Reading) error { return nil })
		if err != nil {
			return err
		} else if i.DryRun {
			_, err := fmt.Fprintln(a.out, strings.TrimSpace(report.String()))
			return err
		}

		options.Warn = nil // already said
		stored, setAside, reason := 0, 0, ""
		_, err = a.eachBatch(in, "loading", options, func(batch []sngraph.Reading) error {
			n, why, err := client.Ingest(a.ctx, in.name, batch)
			if err == nil {
				stored, setAside, reason = stored+len(batch)-n, setAside+n, cmp.Or(reason, why)
			}
			return err
		})
		if err != nil {
			return fmt.Errorf("%w, after %s; importing the file again completes it", err, texttable.Count(stored, "reading"))
		}
		a.note("imported %s in %.1f s", texttable.Count(stored, "reading"), time.Since(started).Seconds())
		if report.Skipped > 0 {
			a.note("%s had no value", texttable.Count(report.Skipped, "cell"))
		}
		if setAside > 0 {
			a.warn(fmt.Sprintf("%s set aside; the first was %s", texttable.Count(setAside, "reading"), reason))
		}
		return a.afterImport(client)
	})
}

// afterImport settles the incidents, and says which readings are not being watched.
func (a *app) afterImport(client *remote.Client) error {
	if client.Local != nil {
		if _, err := client.Local.Apply(a.ctx, monitor.Command{Tick: &monitor.Tick{Deaf: true}}); err != nil {
			return err
		}
	}
	list, err := remote.Call[struct{ Sensors []api.Sensor }](a.ctx, client, http.MethodGet, "/sensors", url.Values{"unassigned": {"true"}, "limit": {"100000"}}, nil)
	byReason := map[string][]string{}
	for _, s := range list.Sensors {
		byReason[s.Unassigned] = append(byReason[s.Unassigned], s.Sensor+"/"+s.Variable)
	}
	for _, reason := range slices.Sorted(maps.Keys(byReason)) {
		a.note("%d series, such as %q, are stored but unassigned: %s", len(byReason[reason]), byReason[reason][0], reason)
	}
	return err
}
