// Package sparkplug reads Sparkplug B, on spBv1.0/{group}/{type}/{node}[/{device}].
//
// Data may carry only aliases, and integers with no type: both are declared in
// a birth. Data whose birth has not been seen is held in memory for a while, and
// the node is asked to publish its births again.
package sparkplug

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sensors/payload/internal/fields"
	"github.com/sn-tgraph/sntgraph/sensors/stamp"
)

const (
	askEvery = 30 * allen.Second // of one node
	// After this, a birth may well be of a new session, with other aliases.
	holdFor                 = 5 * allen.Minute
	mostHeld, mostHeldByOne = 100_000, 10_000 // metrics
	mostNodes               = 100_000
)

// Host follows the edge nodes of one broker. The zero value is ready for use.
type Host struct {
	nodes map[[2]string]*node
	held  int
}

type node struct {
	births  map[string]*birth // by device, with "" for the node's own
	sensors map[string]string // likewise, of all that have been heard
	session uint64            // its bdSeq
	seq     uint64
	hasSeq  bool
	asked   allen.Instant
	held    []heldMetric // oldest first
}

type birth struct {
	names map[uint64]string
	types map[string]uint64
}

type heldMetric struct {
	metric
	record  fields.Record
	device  string
	arrived allen.Instant
}

// Decode reads a message. It may return a command to publish to the same broker.
func (h *Host) Decode(m *fields.Message) (topic string, command []byte) {
	levels := append(strings.Split(m.Topic, "/"), "")
	if len(levels) < 5 || len(levels) > 6 || !slices.Contains([]string{"NBIRTH", "DBIRTH", "NDATA", "DDATA", "NDEATH", "DDEATH"}, levels[2]) {
		m.Dismiss("it is not a birth or data")
		return "", nil
	}
	group, kind, id, device := levels[1], levels[2], levels[3], levels[4]
	p, err := parse(m.Body)
	if errors.Is(err, errManyMetrics) {
		m.Problem(err)
		return "", nil
	} else if err != nil {
		m.Problem(fmt.Errorf("it is not a Sparkplug B payload: %w", err))
		return "", nil
	}
	n := h.node(group, id)
	if n == nil {
		m.Problem(fmt.Errorf("there are over %d edge nodes", mostNodes))
		return "", nil
	}
	m.Ordinary = kind[1:] != "DATA"
	if stale := func(held heldMetric) bool { return m.Arrived.Sub(held.arrived) > holdFor }; len(n.held) > 0 && stale(n.held[0]) {
		h.drop(m, n, stale)
	}
	sensor := sensorOf(m, group, id, device)
	if len(n.sensors) < mostHeldByOne {
		n.sensors[device] = sensor
	}
	if kind == "NDEATH" {
		if session(p) == n.session || n.births[""] == nil { // else it is the late will of an earlier one
			n.births, n.hasSeq = map[string]*birth{}, false
			for _, dead := range slices.Compact(slices.Sorted(maps.Values(n.sensors))) {
				m.Offline(dead)
			}
		}
		h.drop(m, n, func(heldMetric) bool { return true })
		m.Dismiss("the node has gone offline")
		return "", nil
	}
	missed := n.count(p) && kind != "NBIRTH"
	switch kind {
	case "DDEATH":
		m.Offline(sensor)
		m.Dismiss("the device has gone offline")
		return "", nil
	case "NBIRTH":
		n.births, n.session = map[string]*birth{}, session(p)
		fallthrough
	case "DBIRTH":
		n.births[device] = newBirth(p)
		h.release(m, n, device)
	}
	waiting := h.read(m, n, device, sensor, p)
	if (!missed && !waiting && n.births[device] != nil) || (n.asked != 0 && m.Arrived.Sub(n.asked) < askEvery) {
		return "", nil
	}
	if waiting {
		m.Problem(errors.New("no birth has declared its metrics: a rebirth is requested, and they are held until then"))
	}
	n.asked = m.Arrived
	return levels[0] + "/" + group + "/NCMD/" + id, rebirthCommand(m.Arrived)
}

func (h *Host) node(group, id string) *node {
	if h.nodes == nil {
		h.nodes = map[[2]string]*node{}
	}
	key := [2]string{group, id}
	if h.nodes[key] == nil && len(h.nodes) < mostNodes {
		h.nodes[key] = &node{births: map[string]*birth{}, sensors: map[string]string{}}
	}
	return h.nodes[key]
}

// count reports whether messages were missed, which may have been births or changes.
func (n *node) count(p packet) (missed bool) {
	if p.hasSeq {
		missed = n.hasSeq && uint8(p.seq-n.seq) > 1
		n.seq, n.hasSeq = p.seq, true
	}
	return missed
}

func session(p packet) uint64 {
	if i := slices.IndexFunc(p.metrics, func(m metric) bool { return m.name == "bdSeq" }); i >= 0 {
		return p.metrics[i].bits
	}
	return 0
}

// Namings are the ways to name a sensor, the default first. A device's id need
// only be unique within its node, and a node's within its group.
var Namings = []string{"node/device", "device", "group/node/device"}

func sensorOf(m *fields.Message, group, node, device string) string {
	path := strings.TrimSuffix(node+"/"+device, "/")
	switch m.SensorField {
	case "device":
		return cmp.Or(device, node)
	case "group/node/device":
		return group + "/" + path
	}
	return cmp.Or(m.Sensor, path)
}

func newBirth(p packet) *birth {
	b := &birth{names: map[uint64]string{}, types: map[string]uint64{}}
	for _, m := range p.metrics {
		b.types[m.name+m.member] = m.datatype
		if m.hasAlias {
			b.names[m.alias] = m.name
		}
	}
	return b
}

// resolve completes a metric, and reports whether it can now be read.
func (b *birth) resolve(m *metric) bool {
	if b != nil {
		if m.name == "" && m.hasAlias {
			m.name = b.names[m.alias]
		}
		m.datatype = cmp.Or(m.datatype, b.types[m.name+m.member])
	}
	return m.name != "" && (m.datatype != 0 || !m.isInteger())
}

// read adds the metrics that it can, and reports whether it held any.
func (h *Host) read(m *fields.Message, n *node, device, sensor string, p packet) (waiting bool) {
	for _, metric := range p.metrics {
		r := fields.Record{Sensor: sensor}
		switch sent := cmp.Or(metric.timestamp, p.timestamp); {
		case metric.historical && metric.timestamp == 0:
			r.Err = errUntimedHistory
		case sent == 0 || (m.TimeField == fields.OnArrival && !metric.historical):
			r = m.Record(sensor, "")
		default:
			r.Time, r.Err = stamp.FromUnix(float64(sent))
		}
		switch {
		case n.births[device].resolve(&metric):
			add(m, r, metric)
		case h.held >= mostHeld || len(n.held) >= mostHeldByOne:
			waiting = true
			m.Problem(errFull)
		default:
			waiting, m.Ordinary = true, true
			n.held, h.held = append(n.held, heldMetric{metric: metric, record: r, device: device, arrived: m.Arrived}), h.held+1
		}
	}
	return waiting
}

var (
	errUntimedHistory = errors.New("a historical metric has no time of its own")
	errFull           = errors.New("no birth has declared its metrics, and too many are held already")
)

func add(m *fields.Message, r fields.Record, metric metric) {
	name := metric.name + metric.member
	switch folder, _, _ := strings.Cut(name, "/"); {
	case slices.Contains([]string{"bdSeq", "Node Control", "Device Control", "Properties", "Node Info"}, folder) && m.Names[name] == "":
		m.Ignore(name, "is about the node, not its sensors")
	case metric.transient:
		m.Ignore(name, "is marked as not to be stored")
	default:
		value, err := metric.number()
		m.Add(r, name, value, err)
	}
}

// release reads what was held for a birth that has now come.
func (h *Host) release(m *fields.Message, n *node, device string) {
	before := len(n.held)
	n.held = slices.DeleteFunc(n.held, func(held heldMetric) bool {
		readable := held.device == device && n.births[device].resolve(&held.metric)
		if readable {
			add(m, held.record, held.metric)
		}
		return readable
	})
	h.held -= before - len(n.held)
	h.drop(m, n, func(held heldMetric) bool { return held.device == device })
}

// drop gives up on some held metrics, and says so.
func (h *Host) drop(m *fields.Message, n *node, lost func(heldMetric) bool) {
	before := len(n.held)
	n.held = slices.DeleteFunc(n.held, lost)
	if len(n.held) < before {
		h.held -= before - len(n.held)
		m.Problem(fmt.Errorf("earlier metrics of this node are lost, since no birth declared them in time: %d", before-len(n.held)))
	}
}
