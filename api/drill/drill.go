// Package drill replays stored history through a throwaway monitor, as an exercise.
//
// That monitor starts empty, in memory. It is given the network and the readings before
// the period, and then each later reading when its simulated clock gets there, so it
// cannot know what is to come. It has no broker, poll, heartbeat or cluster.
//
// The clock moves in steps: to each reading, and to each minute between. At a step it stands
// still until the monitor has done all that is due and its messages have been taken. The speed
// sets only the waits between steps, so every speed gives the same messages at the same times.
package drill

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/api/notify"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Options says what a drill replays, and for whom.
type Options struct {
	// From and To are time literals. Without To, the drill runs to the last reading.
	From, To string
	// Speed is how many times faster than real time it runs. Zero is as fast as it can.
	Speed float64
	// Model, if set, stands in for the stored one.
	Model *monitor.Model
	// Receivers are those of the model that take part. What the others would be sent is only printed.
	Receivers map[string]notify.Receiver
	// URL is where people reach the drill's console, for the links in messages.
	URL string
	// Out, if set, gets the transcript.
	Out    io.Writer
	Logger *slog.Logger
}

// Drill is a throwaway monitor at the start of its period.
type Drill struct {
	Monitor *monitor.Monitor

	options    Options
	period     allen.Interval
	recording  *recording
	model      *monitor.Model
	now        atomic.Int64 // the simulated present, as an instant
	exercise   *notify.Exercise
	receivers  map[string]notify.Receiver // of every route
	transcript *transcript
	lagging    map[string]bool // the receivers that the clock does not wait for
	serving    sync.RWMutex    // held for good by Close, so that no request outlives the monitor
}

// New prepares a drill. The caller must close it.
func New(ctx context.Context, history *History, o Options) (*Drill, error) {
	if o.Speed < 0 || math.IsNaN(o.Speed) || math.IsInf(o.Speed, 0) {
		return nil, fmt.Errorf("the speed is %v: give a number such as 60, or 0 for as fast as it goes", o.Speed)
	}
	o.Logger = cmp.Or(o.Logger, slog.Default())
	if o.Out == nil {
		o.Out = io.Discard
	}
	recording, err := history.under(ctx, o.Model)
	if err != nil {
		return nil, err
	}
	d := &Drill{options: o, recording: recording, lagging: map[string]bool{}}
	if err := d.prepare(ctx); err != nil {
		return nil, errors.Join(err, d.Close())
	}
	return d, nil
}

func (d *Drill) prepare(ctx context.Context) (err error) {
	if err := d.choosePeriod(); err != nil {
		return err
	}
	d.now.Store(int64(d.period.Start))
	d.recording.loaded = d.period.Start
	d.Monitor, err = monitor.Open("drill", monitor.Options{
		Store: sngraph.Options{FS: vfs.NewMem()}, Logger: d.options.Logger,
		Clock: func() time.Time { return d.present().Time() }, WallClock: time.Now,
		// No reading is late, so an incident that was over more than a step ago belongs to the past, and is no news.
		NotifyWithin: allen.Minute,
	})
	if err != nil {
		return err
	}
	d.model = new(*d.recording.Model)
	d.model.Network = monitor.Network{} // which comes with the graph
	d.model.PublicURL, d.model.Retention, d.model.Gateways = d.options.URL, 0, false
	if len(d.model.Routes) == 0 {
		d.model.Routes = []monitor.Route{{Receiver: terminal}}
	}
	d.assignReceivers()
	return d.loadPast(ctx)
}

func (d *Drill) choosePeriod() (err error) {
	if d.options.From == "" {
		return errors.New("a drill needs a time to start from, such as 2020-01-21")
	}
	if d.period, err = d.recording.Calendar.Between(d.options.From, d.options.To); err != nil {
		return err
	}
	stored := d.recording.extent()
	if stored.Empty() {
		return errors.New("the store has no readings to replay: import some first")
	}
	found := false
	err = d.recording.scan(d.period, func(sngraph.Reading) bool {
		found = true
		return false
	})
	switch {
	case err != nil:
		return err
	case !found || d.period.Start < stored.Start.Add(-allen.Day):
		return fmt.Errorf("there is nothing to replay from then: the readings run from %s to %s, so choose a part of that", d.stamp(stored.Start), d.stamp(stored.End-1))
	case d.period.End == allen.Forever:
		d.period.End = stored.End
	case d.period.End > stored.End.Add(allen.Hour):
		d.options.Logger.Warn("the readings end before the drill does, so its sensors will fall silent", "last", d.stamp(stored.End-1))
	}
	if horizon := d.recording.Horizon(); horizon != allen.Beginning {
		d.options.Logger.Warn("older readings have expired, so the drill's travel times and forecasts do without them", "before", d.stamp(horizon))
	}
	return nil
}

// loadPast gives the monitor all that came before the period. The rules come last,
// so that of what they find in it only what is still going on is news.
func (d *Drill) loadPast(ctx context.Context) error {
	quiet := *d.model
	quiet.Rules, quiet.Routes = nil, nil
	for _, command := range []monitor.Command{{Edit: d.recording.network()}, {Configure: &quiet}} {
		if _, err := d.Monitor.Apply(ctx, command); err != nil {
			return err
		}
	}
	const batchSize = 100_000
	var batch []sngraph.Reading
	var failure error
	err := d.recording.scan(allen.Interval{Start: allen.Beginning, End: d.period.Start}, func(r sngraph.Reading) bool {
		batch = append(batch, r)
		if len(batch) == batchSize {
			failure, batch = d.ingest(ctx, batch), nil
		}
		return failure == nil
	})
	if err := cmp.Or(err, failure); err != nil {
		return err
	}
	if err := d.ingest(ctx, batch); err != nil {
		return err
	}
	_, err = d.Monitor.Apply(ctx, monitor.Command{Configure: d.model})
	return err
}

func (d *Drill) ingest(ctx context.Context, readings []sngraph.Reading) error {
	if len(readings) == 0 {
		return nil
	}
	outcome, err := d.Monitor.Apply(ctx, monitor.Command{Ingest: &monitor.Ingest{Source: "drill", Readings: readings}})
	if err == nil && len(outcome.SetAside) > 0 {
		return fmt.Errorf("the stored reading %s cannot be replayed: %s", outcome.SetAside[0].Payload, outcome.SetAside[0].Reason)
	}
	return err
}

func (d *Drill) present() allen.Instant { return allen.Instant(d.now.Load()) }

func (d *Drill) stamp(t allen.Instant) string {
	return t.Time().In(d.recording.Calendar.Zone).Format("Mon 2 Jan 2006 15:04 MST")
}

// Handler returns the API and the console of the drill's monitor.
func (d *Drill) Handler(options api.Options) http.Handler {
	options.Drill = &api.Drill{From: d.period.Start, To: d.period.End, Speed: d.options.Speed}
	options.Receivers = d.participants
	routes := api.New(d.Monitor, options)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !d.serving.TryRLock() {
			http.Error(w, "the drill is over", http.StatusServiceUnavailable)
			return
		}
		defer d.serving.RUnlock()
		routes.ServeHTTP(w, r)
	})
}

// Close waits for the requests under way, and throws the monitor away.
func (d *Drill) Close() error {
	d.serving.Lock()
	d.recording.Close()
	if d.Monitor == nil {
		return nil
	}
	return d.Monitor.Close()
}
