package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/texttable"
	"github.com/sn-tgraph/sntgraph/cmd/internal/config"
	"github.com/sn-tgraph/sntgraph/sensors/poll"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
)

type pollCommand struct {
	Name   string `arg:"" optional:"" help:"The poll, if not all."`
	Sensor string `env:"-" placeholder:"ID" help:"Only for this sensor."`
}

func (*pollCommand) Help() string {
	return "It asks as it would for sensors with no readings yet, shows how the first answer or file is understood, and stores nothing."
}

func (p *pollCommand) Run(a *app) error {
	a.Config = cmp.Or(a.Config, "sntgraph.yaml")
	c, err := a.loadConfig()
	if err != nil {
		return err
	}
	var names []string
	var failures []error
	for i, settings := range c.Polls {
		names = append(names, settings.Name)
		if p.Name != "" && p.Name != settings.Name {
			continue
		}
		err := c.UnsetIn(i)
		if err == nil {
			err = p.try(a, settings)
		}
		if err != nil {
			failures = append(failures, fmt.Errorf("poll %s: %w", settings.Name, err))
		}
	}
	if len(names) == 0 {
		return fmt.Errorf("%s has no polls", a.Config)
	}
	if p.Name != "" && !slices.Contains(names, p.Name) {
		return fmt.Errorf("%s has no poll %q%s", a.Config, p.Name, suggest.Hint(p.Name, names))
	}
	return errors.Join(failures...)
}

func (p *pollCommand) try(a *app, settings poll.Settings) error {
	tried, failed, report := 0, 0, ""
	err := poll.Try(a.ctx, settings, p.Sensor, time.Now, func(t poll.Trial) {
		outcome := texttable.Count(t.Readings, "reading")
		if t.Pages > 1 {
			outcome += " in " + texttable.Count(t.Pages, "page")
		}
		if t.Error != "" {
			outcome = t.Error
			failed++
		}
		tried, report = tried+1, cmp.Or(report, t.Report)
		_, _ = fmt.Fprintf(a.out, "%s: %s\n", strings.TrimSpace(settings.Name+" "+t.Subject), outcome)
	})
	if report != "" {
		_, _ = fmt.Fprintf(a.out, "\n%s\n", report)
	}
	switch {
	case err != nil:
		return err
	case failed > 0:
		return fmt.Errorf("%d of %d could not be read", failed, tried)
	case tried == 0:
		_, err = fmt.Fprintf(a.out, "%s: no files to take\n", settings.Name)
	}
	return err
}

// checkPolls lists the polls, without fetching anything.
func (a *app) checkPolls(c *config.Config) {
	for _, p := range c.Polls {
		what := "fetches a URL"
		if p.Folder != "" {
			what = "looks in " + p.Folder
			if _, err := os.Stat(p.Folder); err != nil {
				a.warn(fmt.Sprintf("poll %s: %v", p.Name, err))
			}
			if c.Cluster.Enabled() {
				a.warn(fmt.Sprintf("poll %s: only the member on duty reads its folder, so all must see the same files", p.Name))
			}
		}
		if served := len(p.Served()); served > 0 {
			what += " for " + texttable.Count(served, "sensor")
		}
		_, _ = fmt.Fprintf(a.out, "poll %s %s every %s\n", p.Name, what, allen.Duration(p.Interval().Milliseconds()))
	}
}
