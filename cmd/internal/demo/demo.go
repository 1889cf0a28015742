// Package demo runs the whole monitor on a simulated river.
package demo

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"strings"
	"sync/atomic"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/cmd/internal/config"
	"github.com/sn-tgraph/sntgraph/cmd/internal/daemon"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sensors/mqtt"
	"github.com/sn-tgraph/sntgraph/sensors/simulate"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Query is the one that the demo offers.
const Query = `SELECT p.steps MATCH p = snFlowPath((:Sensor)-[:flowsTo*3..]->(:Sensor), 'level_cm', '=', 'High', {maxDelay: '3h', maximal: true}) ORDER BY p.interval DESC LIMIT 1`

// Options says where the demo listens and writes.
type Options struct {
	HTTP, MQTT     string // empty for the usual ports, or free ones if those are taken
	AllowAnonymous bool
	Command        string // how the user runs sntgraph
	Out            io.Writer
	Logger         *slog.Logger
}

const (
	history  = 6 * allen.Week
	sampling = 15 * allen.Minute
	// The last hours are played fast, so that a wave can be seen to move.
	replayed = 8 * allen.Hour
	frame    = 500 * time.Millisecond
)

// replayClock is the monitor's. It lags the real one until the replay has caught up,
// so that each forecast is made from readings that are fresh.
type replayClock struct{ lag atomic.Int64 }

func (c *replayClock) now() time.Time { return time.Now().Add(-time.Duration(c.lag.Load())) }

// advance moves it on to an instant, but never back or beyond the real time.
func (c *replayClock) advance(to allen.Instant) {
	c.lag.Store(min(c.lag.Load(), max(int64(time.Since(to.Time())), 0)))
}

// Run runs the demo, in a temporary folder, until ctx ends.
func Run(ctx context.Context, o Options) (err error) {
	dir, err := os.MkdirTemp("", "sntgraph-demo-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()

	now := allen.At(time.Now().Truncate(sampling.Std()))
	river := simulate.New(simulate.Options{Seed: 3, Basins: 1, During: allen.Interval{Start: now.Add(-history), End: now.Add(-3 * allen.Day)}, Every: 3 * allen.Day})
	river.Flood(0, now.Add(-7*allen.Hour/2), 300)

	hook, stop, err := receive(o.Out)
	if err != nil {
		return err
	}
	defer stop()
	c, err := configuration(river, hook, o)
	if err != nil {
		return err
	}
	clock := new(replayClock)
	clock.lag.Store(int64(time.Since(now.Add(-replayed).Time())))
	d, err := daemon.StartWithClock(ctx, dir, c, o.Logger, clock.now)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, d.Close()) }()

	host, port, _ := net.SplitHostPort(d.BrokerAddr())
	_, _ = fmt.Fprintf(o.Out, `sntgraph is monitoring a simulated river of %d gauges, with six weeks of history.
The last eight hours play in about 20 seconds: a watch opens, then the flood comes.
Ctrl-C stops the demo.

  Open     %s
  Query    %s query --server %[2]s "%[4]s"
  Publish  mosquitto_pub -h %s -p %s -q 1 -t sensors/B01/level_cm -m 320

`, len(river.Gauges), d.URL, o.Command, Query, host, port)
	err = publish(ctx, d, clock, river, now)
	if ctx.Err() != nil {
		return nil // it was stopped
	}
	return err
}

func configuration(river *simulate.River, hook config.Receiver, o Options) (*config.Config, error) {
	c, err := config.Load("")
	if err != nil {
		return nil, err
	}
	c.AllowAnonymous = o.AllowAnonymous
	c.HTTP.Listen, c.MQTT.Listen, c.Webhooks = orFree(o.HTTP, daemon.DefaultHTTP), orFree(o.MQTT, daemon.DefaultMQTT), []config.Receiver{hook}
	watch := &flowpaths.Watch{Within: 3 * allen.Hour, Chance: 0.6}
	c.Model = &monitor.Model{
		Settings: sensors.Settings{Variables: map[string]sensors.Variable{simulate.Variable: {Scale: simulate.Scale()}}},
		Rules: []flowpaths.Rule{{Name: "flood", MinHops: 2, Severity: flowpaths.Critical, Watch: watch, Motif: flowpaths.Motif{
			Kind: flowpaths.Flow, Variable: simulate.Variable, Value: "High", MinDelay: new(allen.Duration(0)), MaxDelay: new(3 * allen.Hour), Skip: 1,
		}}},
		Routes: []monitor.Route{{Receiver: hook.Name, Filter: monitor.Filter{Rules: []string{"flood"}}}},
	}
	c.Model.Network.Segments, c.Model.Network.Links = river.Network()
	return c, nil
}

func orFree(chosen, usual string) string {
	if chosen != "" {
		return chosen
	}
	if listener, err := net.Listen("tcp", usual); err == nil && listener.Close() == nil {
		return usual
	}
	return "127.0.0.1:0"
}

// publish plays the part of the gateways.
func publish(ctx context.Context, d *daemon.Daemon, clock *replayClock, river *simulate.River, now allen.Instant) (err error) {
	gateway, err := mqtt.Dial(ctx, mqtt.ClientOptions{URL: "tcp://" + d.BrokerAddr()})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, gateway.Close()) }()
	// History goes a few days at a time, so that its incidents are numbered in order.
	var to allen.Instant
	for from := now.Add(-history); ; from = to {
		past := from < now.Add(-replayed)
		to = from.Add(sampling)
		if past {
			to = min(from.Add(3*allen.Day), now.Add(-replayed))
		}
		clock.advance(to)
		var messages []mqtt.Message
		for _, gauge := range river.Gauges {
			var points []sngraph.Point
			for t := from.Add(sampling); t <= to; t = t.Add(sampling) {
				points = append(points, sngraph.Point{Time: t, Value: gauge.Read(t).Value})
			}
			body, _ := json.Marshal(points) // of finite numbers
			messages = append(messages, mqtt.Message{Topic: "sensors/" + gauge.ID + "/" + simulate.Variable, Payload: body})
		}
		if err := gateway.Publish(ctx, messages...); err != nil {
			return err
		} else if past {
			continue
		}
		// The monitor paces its own forecasts by real time, which is too slow for the replay.
		if err := d.Monitor().Foresee(ctx); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(max(frame, time.Until(to.Add(sampling).Time()))):
		}
	}
}

// receive starts a webhook receiver that checks each signature and prints the event.
func receive(out io.Writer) (_ config.Receiver, stop func(), _ error) {
	secret := rand.Text()
	verifier, err := standardwebhooks.NewWebhookRaw([]byte(secret))
	if err != nil {
		return config.Receiver{}, nil, err
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return config.Receiver{}, nil, err
	}
	server := &http.Server{ReadHeaderTimeout: time.Second, Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var event struct {
			Type string
			Data monitor.Notice
		}
		body, err := io.ReadAll(r.Body)
		if err := errors.Join(err, verifier.Verify(body, r.Header), json.Unmarshal(body, &event)); err != nil {
			http.Error(w, err.Error(), http.StatusUnauthorized)
			return
		}
		_, _ = fmt.Fprintf(out, "Webhook received, signature valid: %s\n  %s\n\n", event.Type, strings.ReplaceAll(event.Data.Title+"\n"+event.Data.Text, "\n", "\n  "))
	})}
	go func() { _ = server.Serve(listener) }() // until stop
	return config.Receiver{Name: "demo", URL: "http://" + listener.Addr().String(), Secret: secret}, func() { _ = server.Close() }, nil
}
