package monitor

import (
	"cmp"
	"errors"
	"maps"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// downtime is when each device could not have been heard, so that its silence then is not held against it.
type downtime struct {
	// By broker, and under anyBroker for when none could be. It is replaced, never changed.
	downByBroker map[string]allen.Set
	// The broker that each device's readings last came from. Once published, it is copied before a change.
	brokerOf          map[string]string
	brokerOfPublished bool
}

const (
	downtimes     table[allen.Set] = "deaf"
	deviceBrokers table[string]    = "brokers" // by device
	anyBroker                      = ""
)

func (d *downtime) loadDowntime(view *sngraph.View) error {
	d.downByBroker, d.brokerOf = map[string]allen.Set{}, map[string]string{}
	return errors.Join(
		downtimes.each(view, func(broker string, down allen.Set) { d.downByBroker[broker] = down }),
		deviceBrokers.each(view, func(device, broker string) { d.brokerOf[device] = broker }))
}

func (d *downtime) downtimeOfDevice(device string) allen.Set {
	if broker := d.brokerOf[device]; broker != anyBroker && len(d.downByBroker[broker]) > 0 {
		return d.downByBroker[anyBroker].Union(d.downByBroker[broker])
	}
	return d.downByBroker[anyBroker]
}

func (w *writer) downtimeOf(n sngraph.NodeID) allen.Set {
	return w.downtimeOfDevice(w.deriver.Layout().DeviceOf(n))
}

func (w *writer) noteBrokers(in *Ingest, written []sngraph.Written) {
	if in.Broker == anyBroker {
		return
	}
	for _, device := range in.Devices {
		w.noteBroker(device, in.Broker)
	}
	for _, some := range written {
		w.noteBroker(w.tx.Series(some.Series).Sensor, in.Broker)
	}
}

func (w *writer) noteBroker(device, broker string) {
	if w.brokerOf[device] == broker {
		return
	}
	if w.brokerOfPublished {
		w.brokerOf, w.brokerOfPublished = maps.Clone(w.brokerOf), false
	}
	w.brokerOf[device] = broker
	deviceBrokers.put(w.tx, device, broker)
}

// listen notes the time since the last tick as downtime, unless a running monitor could hear throughout.
func (w *writer) listen(tick *Tick) {
	const longestPause = 10 * allen.Second
	if tick.Settle == 0 && !tick.Deaf {
		return
	}
	since := allen.Interval{Start: w.Listened, End: w.Now}
	w.Listened = w.Now
	if since.Start/allen.Instant(allen.Minute) != since.End/allen.Instant(allen.Minute) {
		progresses.put(w.tx, only, w.progress) // so that a restart knows when it stopped
	}
	if tick.Deaf || since.Duration() > longestPause {
		w.noteDowntime(anyBroker, since)
	}
	down := *cmp.Or(tick.Down, new(Outages))
	for broker := range down {
		// Of a longer pause, such as a restart, nothing is known against the broker.
		w.noteDowntime(broker, since.Intersect(allen.Since(w.Now.Add(-longestPause/2))))
	}
	if tick.Settle > 0 {
		w.checkBrokers(down)
	}
}

func (w *writer) noteDowntime(broker string, during allen.Interval) {
	const kept = 256
	if during.Empty() {
		return
	}
	down := w.downByBroker[broker].Union(allen.Set{during})
	w.downByBroker = maps.Clone(w.downByBroker)
	w.downByBroker[broker] = down[max(len(down)-kept, 0):]
	downtimes.put(w.tx, broker, w.downByBroker[broker])
}

// gracePeriodOf returns how long a reconnection, or a poll's first retries, may take.
func gracePeriodOf(broker string) allen.Duration {
	if isPoll(broker) {
		return allen.Minute
	}
	return 10 * allen.Second
}

// checkBrokers keeps one fault for each that has been out for too long.
func (w *writer) checkBrokers(down Outages) {
	var found []sensors.Fault
	for _, broker := range slices.Sorted(maps.Keys(down)) {
		f := sensors.Fault{Broker: broker, Condition: sensors.Unreachable, Start: w.Now, End: allen.Forever}
		if outage := w.downByBroker[broker].Meeting(allen.Moment(w.Now - 1)); len(outage) > 0 {
			f.Start = outage[0].Start
		}
		if _, known := w.faults[faultKey(f)]; known || w.Now.Sub(f.Start) >= gracePeriodOf(broker) {
			found = append(found, f)
		}
	}
	w.updateFaults(found, true, down)
}
