package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/sn-tgraph/sntgraph/cmd/internal/config"
	"github.com/sn-tgraph/sntgraph/cmd/internal/daemon"
	"github.com/sn-tgraph/sntgraph/cmd/internal/demo"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

type listenFlags struct {
	HTTP string `name:"http" placeholder:"ADDR" help:"Where the API and the console listen (default: 127.0.0.1:7480)."`
	MQTT string `name:"mqtt" placeholder:"ADDR" xor:"broker" help:"Where the embedded broker listens (default: 127.0.0.1:1883)."`

	AllowAnonymous bool `help:"Listen beyond loopback with no credentials."`
}

type serveCommand struct {
	listenFlags
	Broker string `placeholder:"URL" xor:"broker" help:"Use your own broker, such as tcp://127.0.0.1:1883 or mqtts://host:8883."`
	Force  bool   `env:"-" help:"Take a configuration that removes more than half the network."`
	Node   string `placeholder:"NAME" help:"Which member of the configuration's cluster this is."`
}

func (*serveCommand) Help() string {
	return `Gateways publish to sensors/{sensor}/{variable}: a number, {"time": ..., "value": ...}, or an array of those. A message at QoS 1 is acknowledged only once it is on disk. SIGHUP reloads the configuration.`
}

func (s *serveCommand) Run(a *app) error {
	c, err := a.loadConfig()
	if err != nil {
		return err
	}
	c.Override(func(c *config.Config) {
		c.HTTP.Listen, c.MQTT.Broker = cmp.Or(s.HTTP, c.HTTP.Listen), cmp.Or(s.Broker, c.MQTT.Broker)
		c.AllowAnonymous, c.Cluster.Node = c.AllowAnonymous || s.AllowAnonymous, cmp.Or(s.Node, c.Cluster.Node)
		if s.MQTT != "" {
			c.MQTT.Listen, c.MQTT.Broker = s.MQTT, ""
		}
	})
	c.Force = s.Force
	hangUps := make(chan os.Signal, 1)
	signal.Notify(hangUps, syscall.SIGHUP)
	defer close(hangUps)
	defer signal.Stop(hangUps)
	d, err := daemon.Start(a.ctx, a.Data, c, a.logger)
	if errors.Is(err, sngraph.ErrLocked) {
		return fmt.Errorf("another sntgraph is using %s: stop it first, or choose another folder with --data", a.Data)
	} else if err != nil {
		return err
	}
	go func() {
		for range hangUps {
			_, _ = d.Reload(a.ctx) // which logs what came of it
		}
	}()
	a.logger.Info("serving", "url", d.URL, "mqtt", cmp.Or(d.BrokerAddr(), "your broker"), "data", a.Data)
	err = errors.Join(d.Wait(a.ctx), d.Close())
	a.logger.Info("stopped")
	return err
}

type demoCommand struct{ listenFlags }

func (d *demoCommand) Run(a *app) error {
	command := os.Args[0]
	if strings.Contains(filepath.ToSlash(command), "/go-build") {
		command = "go run ./cmd/sntgraph"
	}
	return demo.Run(a.ctx, demo.Options{HTTP: d.HTTP, MQTT: d.MQTT, AllowAnonymous: d.AllowAnonymous, Command: command, Out: a.out, Logger: a.logger})
}
