// Package daemon wires a configuration file to a [service.Service], and serves its API.
package daemon

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"log/slog"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sn-tgraph/sntgraph/api/service"
	"github.com/sn-tgraph/sntgraph/cmd/internal/config"
	"github.com/sn-tgraph/sntgraph/sensors/mqtt"
)

// Where a monitor listens unless it is told otherwise.
const (
	DefaultHTTP = "127.0.0.1:7480"
	DefaultMQTT = mqtt.DefaultAddr
)

// Daemon is a running monitor.
type Daemon struct {
	*service.Service
	URL string // of the API

	dir         string
	config      *config.Config // as it was at the start
	logger      *slog.Logger
	localToken  string
	httpAddress string // once it is chosen
	http        atomic.Pointer[httpSettings]
	reloading   sync.Mutex // so that files are applied in the order in which they were read
}

// Start starts a monitor on a data folder.
func Start(ctx context.Context, dir string, c *config.Config, logger *slog.Logger) (*Daemon, error) {
	return StartWithClock(ctx, dir, c, logger, time.Now)
}

// StartWithClock starts one whose present is what a clock says.
func StartWithClock(ctx context.Context, dir string, c *config.Config, logger *slog.Logger, clock func() time.Time) (*Daemon, error) {
	d := &Daemon{dir: dir, config: c, logger: logger, localToken: rand.Text()}
	d.configureHTTP(c)
	options := serviceOptions(dir, c, logger)
	options.Monitor.Clock, options.Serve = clock, d.serveHTTP
	d.Service = service.New(options)
	first, err := serviceConfig(c, d.Publish)
	if err := cmp.Or(err, c.CheckAccess(), c.CheckCluster()); err != nil {
		return nil, err
	}
	if err := d.Start(ctx, first); err != nil {
		return nil, err
	}
	return d, nil
}

// Reload reads the configuration again and applies it. If it is refused, nothing changes.
func (d *Daemon) Reload(ctx context.Context) ([]string, error) { return d.reload(ctx, false) }

func (d *Daemon) forceReload(ctx context.Context) ([]string, error) { return d.reload(ctx, true) }

func (d *Daemon) reload(ctx context.Context, force bool) ([]string, error) {
	d.reloading.Lock()
	defer d.reloading.Unlock()
	warnings, err := d.applyFile(ctx, force)
	if err != nil {
		d.logger.Error("the configuration was refused, and the old one stays", "error", err)
		return nil, err
	}
	d.logger.Info("the configuration was reloaded", "warnings", warnings)
	return warnings, nil
}

var errNothingToReload = errors.New("there is nothing to reload: the monitor has no configuration file, or is stopping")

func (d *Daemon) applyFile(ctx context.Context, force bool) ([]string, error) {
	if d.config.File() == "" {
		return nil, errNothingToReload
	}
	file, err := d.config.Reread()
	if err != nil {
		return nil, err
	}
	listening := *file // as it would be, with the addresses and accounts that stay until a restart
	listening.HTTP.Listen, listening.HTTP.TLS, listening.MQTT = d.config.HTTP.Listen, d.config.HTTP.TLS, d.config.MQTT
	next, err := serviceConfig(file, d.Publish)
	if err := cmp.Or(err, file.CheckAccess(), listening.CheckAccess()); err != nil {
		return nil, err
	}
	next.Force = force
	warnings, err := d.Service.Reload(ctx, next)
	if errors.Is(err, service.ErrNotRunning) {
		return nil, errNothingToReload
	} else if err != nil {
		return nil, err
	}
	d.configureHTTP(file)
	if !reflect.DeepEqual(fixed(file), fixed(d.config)) {
		warnings = append(warnings, "changes under http (other than tokens and influx), mqtt, limits, heartbeat and cluster take effect at the next start")
	}
	return slices.Concat(file.Warnings, warnings), nil
}

// fixed returns the settings that only a start takes up.
func fixed(c *config.Config) []any {
	broker := c.MQTT
	broker.DefaultTopic = nil
	return []any{c.HTTP.Listen, c.HTTP.Hosts, c.HTTP.TLS, broker, c.Limits, c.Heartbeat, c.Cluster}
}
