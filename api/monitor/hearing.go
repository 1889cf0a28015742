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

// hearing is when each device could not have been heard, so that its silence then is not held against it.
type hearing struct {
	// By broker, and under anyBroker for when none could be. It is replaced, never changed.
	deaf map[string]allen.Set
	// The broker that each device's readings last came from. Once published, it is copied before a change.
	routes          map[string]string
	routesPublished bool
}

const (
	deafness  table[allen.Set] = "deaf"
	routes    table[string]    = "brokers" // by device
	anyBroker                  = ""
)

func (h *hearing) loadHearing(view *sngraph.View) error {
	h.deaf, h.routes = map[string]allen.Set{}, map[string]string{}
	return errors.Join(
		deafness.each(view, func(broker string, deaf allen.Set) { h.deaf[broker] = deaf }),
		routes.each(view, func(device, broker string) { h.routes[device] = broker }))
}

func (h *hearing) deafToDevice(device string) allen.Set {
	if broker := h.routes[device]; broker != anyBroker && len(h.deaf[broker]) > 0 {
		return h.deaf[anyBroker].Union(h.deaf[broker])
	}
	return h.deaf[anyBroker]
}

func (w *writer) deafTo(n sngraph.NodeID) allen.Set {
	return w.deafToDevice(w.deriver.Layout().DeviceOf(n))
}

func (w *writer) noteRoutes(in *Ingest, written []sngraph.Written) {
	if in.Broker == anyBroker {
		return
	}
	for _, device := range in.Devices {
		w.noteRoute(device, in.Broker)
	}
	for _, some := range written {
		w.noteRoute(w.tx.Series(some.Series).Sensor, in.Broker)
	}
}

func (w *writer) noteRoute(device, broker string) {
	if w.routes[device] == broker {
		return
	}
	if w.routesPublished {
		w.routes, w.routesPublished = maps.Clone(w.routes), false
	}
	w.routes[device] = broker
	routes.put(w.tx, device, broker)
}

// listen notes the time since the last tick as deaf, unless a running monitor could hear throughout.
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
		w.noteDeaf(anyBroker, since)
	}
	down := *cmp.Or(tick.Down, new(Outages))
	for broker := range down {
		// Of a longer pause, such as a restart, nothing is known against the broker.
		w.noteDeaf(broker, since.Intersect(allen.Since(w.Now.Add(-longestPause/2))))
	}
	if tick.Settle > 0 {
		w.checkBrokers(down)
	}
}

func (w *writer) noteDeaf(broker string, during allen.Interval) {
	const kept = 256
	if during.Empty() {
		return
	}
	deaf := w.deaf[broker].Union(allen.Set{during})
	w.deaf = maps.Clone(w.deaf)
	w.deaf[broker] = deaf[max(len(deaf)-kept, 0):]
	deafness.put(w.tx, broker, w.deaf[broker])
}

// patienceWith returns how long a reconnection, or a poll's first retries, may take.
func patienceWith(broker string) allen.Duration {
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
		if outage := w.deaf[broker].Meeting(allen.Moment(w.Now - 1)); len(outage) > 0 {
			f.Start = outage[0].Start
		}
		if _, known := w.faults[faultKey(f)]; known || w.Now.Sub(f.Start) >= patienceWith(broker) {
			found = append(found, f)
		}
	}
	w.updateFaults(found, true, down)
}
