package main

import (
	"errors"
	"fmt"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/texttable"
	"github.com/sn-tgraph/sntgraph/sensors/mqtt"
	"github.com/sn-tgraph/sntgraph/sensors/replay"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

type replayCommand struct {
	fileFlags
	readingFlags
	Broker string  `placeholder:"URL" help:"Where to publish (default: the configured broker, or 127.0.0.1:1883)."`
	Speed  float64 `default:"60" help:"How many times faster than they were taken; 0 is as fast as the broker goes."`
	Now    bool    `help:"Move the readings in time, so that the last is taken as it is published."`
	periodFlags
}

func (r *replayCommand) Run(a *app) (err error) {
	c, err := a.loadConfig()
	if err != nil {
		return err
	}
	zone := "UTC"
	if c.Model != nil && c.Model.Timezone != "" {
		zone = c.Model.Timezone
	}
	options, err := r.options(a, zone)
	if err != nil {
		return err
	}
	during, err := allen.Calendar{Zone: options.Zone, Now: allen.At(time.Now())}.Between(r.From, r.To)
	if err != nil {
		return err
	}
	var readings []sngraph.Reading
	err = a.readAll(r.File, r.over(options), func(batch []sngraph.Reading) error {
		for _, reading := range batch {
			if during.Contains(reading.Time) {
				readings = append(readings, reading)
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	tape, err := replay.New(readings, r.Speed, r.Now)
	if err != nil {
		return err
	}
	a.note("replaying %s, which takes %s", texttable.Count(len(readings), "reading"), tape.Length().Round(time.Second))
	if r.DryRun {
		return nil
	}
	broker, err := brokerOf(c, r.Broker)
	if err != nil {
		return err
	}
	publisher, err := mqtt.Dial(a.ctx, broker)
	if err != nil {
		return fmt.Errorf("%w; is the monitor running, and is --broker right?", err)
	}
	return errors.Join(tape.Play(a.ctx, publisher.Publish), publisher.Close())
}
