package main

import (
	"errors"
	"io/fs"
	"net/http"
	"os"
	"slices"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/sn-tgraph/sntgraph/api"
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

// access says whether a command may change the data folder.
type access bool

const (
	reading access = false
	writing access = true
)

// connected runs work with a monitor that has the given configuration. A command
// that only reads sees what that would give, and leaves the folder as it was.
func (a *app) connected(c *config.Config, mode access, work func(*remote.Client) error) (err error) {
	client, err := a.connect(c, mode)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, client.Close()) }()
	client.Warn = a.warn
	switch {
	case c.Model == nil:
	case client.Local == nil:
		var status api.Status
		if status, err = remote.Call[api.Status](a.ctx, client, http.MethodGet, "/status", nil, nil); err == nil && status.Digest != c.Model.Digest() {
			a.warn("the server at " + client.URL + " answers under its own configuration, which is not " + a.Config + ": reload it, or stop it")
		}
	case mode == reading:
		_, err = client.Local.Apply(a.ctx, monitor.Command{Preview: c.Model})
	default:
		err = a.configure(client.Local, c.Model)
	}
	if err != nil {
		return err
	}
	return work(client)
}

func (a *app) configure(m *monitor.Monitor, model *monitor.Model) error {
	s := m.State()
	err := model.Network.Shrinks(s.Model.Network)
	s.Close()
	if err != nil {
		return err
	}
	outcome, err := m.Apply(a.ctx, monitor.Command{Configure: keepingReceivers(*model, m)})
	for _, warning := range outcome.Warnings() {
		a.warn(warning)
	}
	return err
}

// keepingReceivers leaves it to serve to drop a receiver, with the alerts that are waiting for it.
func keepingReceivers(model monitor.Model, m *monitor.Monitor) *monitor.Model {
	s := m.State()
	defer s.Close()
	for _, route := range s.Model.Routes {
		if !slices.ContainsFunc(model.Routes, func(r monitor.Route) bool { return r.Receiver == route.Receiver }) {
			model.Routes = append(slices.Clip(model.Routes), route)
		}
	}
	return &model
}

func (a *app) connect(c *config.Config, mode access) (*remote.Client, error) {
	if a.Server != "" {
		return remote.Dial(remote.Address{URL: a.Server, Token: a.Token}), nil
	}
	options := c.MonitorOptions(a.logger)
	if _, err := os.Stat(a.Data); errors.Is(err, fs.ErrNotExist) && mode == reading {
		a.warn("there is no data folder " + a.Data + ", so nothing is stored: import something, or give --data or --server")
		options.Store.FS = vfs.NewMem()
	}
	return remote.Open(a.ctx, a.Data, options, c.APIOptions(a.logger))
}

// withMonitor is connected for a command that needs nothing else of the configuration.
func (a *app) withMonitor(mode access, work func(*remote.Client) error) error {
	c, err := a.loadConfig()
	if err != nil {
		return err
	}
	return a.connected(c, mode, work)
}
