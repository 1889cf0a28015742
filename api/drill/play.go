package drill

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/internal/pause"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/api/notify"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// endingPatience is how long receivers have to take the messages that end the exercise.
const endingPatience = 30 * time.Second

// Run plays the drill, once, to its end or until ctx ends. Either way it then closes
// every alert that it has opened, and fails if a receiver could not be told.
func (d *Drill) Run(ctx context.Context) error {
	d.transcript.printf("%s", d.introduction())
	delivering, stopDelivering := context.WithCancel(context.WithoutCancel(ctx))
	var couriers sync.WaitGroup
	couriers.Go(func() { notify.Run(delivering, d.Monitor, d.receivers, notify.Options{Logger: d.options.Logger}) })
	err := d.play(ctx)
	stopDelivering()
	couriers.Wait()

	outcome := "ended"
	if err != nil {
		outcome = "was stopped"
	}
	if ctx.Err() != nil {
		err = nil
	}
	ending, cancel := context.WithTimeout(context.WithoutCancel(ctx), endingPatience)
	defer cancel()
	d.transcript.flush()
	if len(d.options.Receivers) > 0 {
		d.transcript.printf("Closing the exercise's alerts.\n\n")
	}
	untold := d.exercise.End(ending, d.present())
	d.transcript.flush()
	d.transcript.printf("The drill %s at %s. %s\n", outcome, d.stamp(d.present()), d.tally())
	return errors.Join(cmp.Or(err, d.transcript.err), untold)
}

func (d *Drill) play(ctx context.Context) error {
	stride, last := d.stride(), d.period.End-1
	tick, examined := d.period.Start, allen.Beginning
	var due time.Time // when the last step was, by the wall clock
	for {
		at, readings, err := d.recording.next(min(tick, last))
		if err != nil {
			return err
		}
		due = d.approach(ctx, at, due)
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		d.now.Store(int64(at))
		examine := at >= examined.Add(allen.Minute)
		if examine {
			examined = at
		}
		if err := d.step(ctx, readings, examine); err != nil {
			return err
		}
		if at == last {
			d.now.Store(int64(d.period.End))
			return nil
		}
		if at == tick {
			tick = tick.Add(stride)
		}
	}
}

// stride is the time between ticks: a minute, or less if a receiver's or a rule's waits call for that.
func (d *Drill) stride() allen.Duration {
	var waits []allen.Duration
	for _, route := range d.model.Routes {
		waits = append(waits, route.After, route.Repeat, route.MinInterval)
	}
	for _, rule := range d.model.Rules {
		waits = append(waits, rule.Settle, rule.For)
	}
	stride := allen.Minute
	for _, wait := range waits {
		for wait > 0 { // to their greatest common divisor
			stride, wait = wait, stride%wait
		}
	}
	return max(stride, allen.Second)
}

// approach waits until a step is due, with the clock running towards it, and returns when that was.
func (d *Drill) approach(ctx context.Context, step allen.Instant, previous time.Time) time.Time {
	const frame = 100 * time.Millisecond
	from, speed := d.present(), d.options.Speed
	if speed == 0 {
		return previous
	}
	// Time that was lost, as to a slow receiver, is not made up in a rush.
	if time.Since(previous) > time.Second {
		previous = time.Now()
	}
	due := previous.Add(d.realTime(step.Sub(from)))
	for time.Until(due) > frame && pause.For(ctx, frame) {
		passed := allen.Duration(time.Since(previous).Seconds() * speed * float64(allen.Second))
		d.now.Store(int64(max(from, min(from.Add(passed), step-1))))
		d.transcript.flush() // an acknowledgement can come at any time
	}
	pause.For(ctx, time.Until(due))
	return due
}

// realTime is how long a simulated time takes.
func (d *Drill) realTime(simulated allen.Duration) time.Duration {
	const century = 100 * 365 * 24 * time.Hour // well short of an overflow
	return time.Duration(min(simulated.Seconds()/d.options.Speed, century.Seconds()) * float64(time.Second))
}

// step does at one instant what a running monitor does in its own time.
func (d *Drill) step(ctx context.Context, readings []sngraph.Reading, examine bool) error {
	tick := func() error {
		// With no Settle, since no backlog can follow, and the time since the last does not count as time in which nothing could be heard.
		_, err := d.Monitor.Apply(ctx, monitor.Command{Tick: new(monitor.Tick)})
		return err
	}
	stages := []func() error{func() error { return d.ingest(ctx, readings) }, tick}
	if examine {
		stages = append(stages, func() error { return d.Monitor.CheckHealth(ctx) }, func() error { return d.Monitor.Foresee(ctx) })
	}
	for _, stage := range stages {
		if err := stage(); err != nil {
			return err
		}
		d.awaitDelivery(ctx)
	}
	d.transcript.flush()
	return d.transcript.err
}

// awaitDelivery holds the clock until the receivers have taken what they are owed. One that
// fails or is slow is not waited for again until it has caught up.
func (d *Drill) awaitDelivery(ctx context.Context) {
	const longestWait = 5 * time.Second
	for timeout := time.After(longestWait); ; {
		pending, changed := d.Monitor.Pending()
		owed := map[string]bool{} // whether each is lagging
		for _, e := range pending {
			for _, delivery := range e.Deliveries {
				if delivery.Status == monitor.Pending {
					name := delivery.Receiver
					owed[name] = owed[name] || d.lagging[name] || delivery.Attempts > 0
				}
			}
		}
		d.lagging = owed
		awaited := false
		for _, lagging := range owed {
			awaited = awaited || !lagging
		}
		if !awaited {
			return
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return
		case <-timeout:
			for name := range owed {
				d.lagging[name] = true
			}
			return
		}
	}
}

func (d *Drill) introduction() string {
	pace := "as fast as it goes"
	if speed := d.options.Speed; speed > 0 {
		pace = fmt.Sprintf("at %v times real time, which takes %s", speed, d.realTime(d.period.Duration()).Round(time.Second))
	}
	return fmt.Sprintf("EXERCISE: replaying %s to %s, %s.\nCtrl-C stops it. The store is not changed.\n\n  Console   %s\n  Sends to  %s\n\n",
		d.stamp(d.period.Start), d.stamp(d.period.End), pace, cmp.Or(d.options.URL, "none"), d.describeReceivers())
}
