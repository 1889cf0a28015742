package main

import (
	"cmp"
	"errors"
	"net/http"
	"os/signal"
	"syscall"

	"github.com/sn-tgraph/sntgraph/api/drill"
	"github.com/sn-tgraph/sntgraph/api/notify"
	"github.com/sn-tgraph/sntgraph/cmd/internal/config"
	"github.com/sn-tgraph/sntgraph/cmd/internal/daemon"
	"github.com/sn-tgraph/sntgraph/cmd/internal/remote"
)

// drillCommand takes no address or receiver from the environment, which is meant for the real monitor.
type drillCommand struct {
	From      string   `required:"" placeholder:"TIME" help:"Start here, such as 2020-01-21T06:00."`
	To        string   `placeholder:"TIME" help:"End here (default: at the last reading). A date runs through that day."`
	Speed     float64  `default:"60" help:"How many times faster than real time (default: ${default}); 0 is as fast as it goes."`
	Receiver  []string `env:"-" sep:"none" placeholder:"NAME" help:"Really send to this receiver of --config. Repeat it for more. With none, messages are only printed."`
	HTTP      string   `env:"-" name:"http" placeholder:"ADDR" help:"Where the drill's console listens (default: a free port on 127.0.0.1)."`
	PublicURL string   `env:"-" name:"public-url" placeholder:"URL" help:"Where others reach that console, for the links in messages."`

	AllowAnonymous bool `env:"-" help:"Listen beyond loopback with no credentials."`
}

func (*drillCommand) Help() string {
	return "It replays a copy of the history through a throwaway monitor with a simulated clock and a console of its own. Every message is marked as an exercise, and the store is not changed."
}

func (d *drillCommand) Run(a *app) (err error) {
	c, err := a.loadConfig()
	if err != nil {
		return err
	}
	options := drill.Options{From: d.From, To: d.To, Speed: d.Speed, Model: c.Model, URL: d.PublicURL, Out: a.out, Logger: a.logger}
	if options.Receivers, err = d.receivers(c); err != nil {
		return err
	}
	if err := c.ForDrill(cmp.Or(d.HTTP, "127.0.0.1:0"), d.AllowAnonymous); err != nil {
		return err
	}
	// A terminal or a pipe that is closed must not leave alerts open.
	ctx, stop := signal.NotifyContext(a.ctx, syscall.SIGHUP)
	defer stop()
	signal.Ignore(syscall.SIGPIPE)

	var history *drill.History
	err = a.withStore(func(client *remote.Client) error {
		response, err := client.Do(ctx, http.MethodGet, "/backup", nil, nil)
		if err != nil {
			return err
		}
		history, err = drill.CopyHistory(response.Body, a.logger)
		return errors.Join(err, response.Body.Close())
	})
	if history != nil {
		defer func() { err = errors.Join(err, history.Close()) }()
	}
	if err != nil {
		return err
	}
	return daemon.RunDrill(ctx, history, c, options)
}

func (d *drillCommand) receivers(c *config.Config) (map[string]notify.Receiver, error) {
	if len(d.Receiver) == 0 {
		return nil, nil
	}
	broker, err := brokerOf(c, "")
	if err != nil {
		return nil, err
	}
	return c.NamedReceivers(d.Receiver, config.PublishTo(broker))
}
