package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/cmd/internal/config"
	"github.com/sn-tgraph/sntgraph/cmd/internal/propose"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

type initCommand struct {
	fileFlags
	readingFlags
	Links    string   `placeholder:"FILE" help:"The links: from, to."`
	Segments string   `placeholder:"FILE" help:"The segments, if they have names, positions or devices of their own."`
	Low      []string `placeholder:"VARIABLE" help:"A variable whose low values matter, such as speed."`
}

func (*initCommand) Help() string {
	return `FILE has some readings, the more the better. The configuration is written to --config, by default sntgraph.yaml; --dry-run prints it instead. For example:

  sntgraph init --links links.csv --segments segments.csv readings.csv`
}

func (i *initCommand) Run(a *app) (err error) {
	target, files := cmp.Or(a.Config, "sntgraph.yaml"), config.NetworkFiles{Segments: i.Segments, Links: i.Links}
	if _, err := os.Stat(target); !errors.Is(err, fs.ErrNotExist) && !i.DryRun {
		return fmt.Errorf("%s already exists: move it, or name another with --config", target)
	} else if files == (config.NetworkFiles{}) {
		return errors.New("give the network with --links")
	}
	options, err := i.options(a, "UTC")
	if err != nil {
		return err
	}
	network, err := files.Read(".", options)
	if err != nil {
		return err
	}
	drafter, err := propose.New(a.ctx, network)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, drafter.Close()) }()
	readingOptions := i.over(options)
	for _, segment := range network.Segments {
		readingOptions.KnownSensors = append(readingOptions.KnownSensors, segment.ID)
	}
	err = a.readAll(i.File, readingOptions, func(batch []sngraph.Reading) error {
		_, err := drafter.Apply(a.ctx, monitor.Command{Ingest: &monitor.Ingest{Readings: batch}})
		return err
	})
	if err != nil {
		return err
	}
	document := propose.Document{Timezone: cmp.Or(i.Timezone, "UTC"), Network: relativeTo(target, map[string]string{"segments": i.Segments, "links": i.Links})}
	if document.Drafts, err = drafter.Draft(a.ctx, i.Low); err != nil {
		return err
	} else if i.DryRun {
		return document.Write(a.out)
	}
	var text strings.Builder
	if err := cmp.Or(document.Write(&text), os.WriteFile(target, []byte(text.String()), 0o644)); err != nil {
		return err
	}
	a.note("wrote %s; next:\n  sntgraph import readings --config %[1]s %s\n  sntgraph backtest --rule %s", target, i.File, document.Drafts[0].Rule.Name)
	return nil
}

// relativeTo rewrites paths as a configuration would give them, and drops the empty ones.
func relativeTo(configuration string, paths map[string]string) map[string]string {
	dir, _ := filepath.Abs(filepath.Dir(configuration))
	for key, path := range paths {
		absolute, _ := filepath.Abs(path)
		if relative, err := filepath.Rel(dir, absolute); path == "" {
			delete(paths, key)
		} else if err == nil {
			paths[key] = filepath.ToSlash(relative)
		}
	}
	return paths
}
