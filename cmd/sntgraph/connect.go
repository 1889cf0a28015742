package main

import (
	"errors"
	"io/fs"
	"os"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/cmd/internal/config"
	"github.com/sn-tgraph/sntgraph/cmd/internal/remote"
)

func (a *app) loadConfig() (*config.Config, error) {
	c, err := config.Load(a.Config)
	if err != nil {
		return nil, err
	}
	for _, warning := range c.Warnings {
		a.warn(warning)
	}
	return c, nil
}

// access says whether a command may create the data folder.
type access bool

const (
	reading access = false
	writing access = true
)

// connected runs work with a monitor that has the given configuration.
func (a *app) connected(c *config.Config, mode access, work func(*remote.Client) error) (err error) {
	if a.Server != "" {
		return work(remote.Dial(remote.Address{URL: a.Server}))
	}
	options := monitor.Options{Logger: a.logger}
	if _, err := os.Stat(a.Data); errors.Is(err, fs.ErrNotExist) && mode == reading {
		a.warn("there is no data folder " + a.Data + ", so nothing is stored: import something, or give --data or --server")
		options.Store.FS = vfs.NewMem()
	}
	client, err := remote.Open(a.ctx, a.Data, options, c.APIOptions(a.logger))
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, client.Close()) }()
	if client.Local == nil {
		a.logger.Debug("a server holds the data folder, so its configuration applies", "url", client.URL)
		return work(client)
	}
	if c.Model != nil {
		if _, err := client.Local.Apply(a.ctx, monitor.Command{Configure: c.Model}); err != nil {
			return err
		}
	}
	return work(client)
}

// withMonitor is connected for a command that needs nothing else of the configuration.
func (a *app) withMonitor(mode access, work func(*remote.Client) error) error {
	c, err := a.loadConfig()
	if err != nil {
		return err
	}
	return a.connected(c, mode, work)
}
