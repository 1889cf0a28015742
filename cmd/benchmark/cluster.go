package main

import (
	"fmt"
	"path/filepath"
)

// monitors are one monitor, or the three of a cluster.
type monitors []*server

func (b *bench) monitors(count int, w workload, broker ...string) (all monitors) {
	if count == 1 {
		return monitors{b.sntgraph(b.configure(w, ""), broker...)}
	}
	settings := "cluster:\n  secret: for-the-benchmark-only\n  members:\n"
	for i := range count {
		settings += fmt.Sprintf("    - {name: n%d, address: %q}\n", i, freeAddress())
	}
	for i := range count {
		s, args := serving(b.configure(w, settings), broker)
		b.launch(s, b.binary, append(args, "--node", fmt.Sprint("n", i))...)
		all = append(all, s)
	}
	for _, s := range all {
		b.awaitStart(s, "/readyz", "a member")
	}
	return all
}

func (all monitors) discard() {
	for _, s := range all {
		s.discard()
	}
}

// stored returns how many readings every one of them has.
func (all monitors) stored() int {
	least := all[0].metric("sntgraph_readings_total")
	for _, s := range all[1:] {
		least = min(least, s.metric("sntgraph_readings_total"))
	}
	return int(least)
}

// cluster gives three members, all on this machine, the work of a single monitor.
func (b *bench) cluster() {
	const days = 8
	w := newWorkload(usualSensors, days)
	beside := func(what, verb, unit string, measure func(count int) float64) {
		results := alternate(func() float64 { return measure(3) }, func() float64 { return measure(1) })
		compare(what+", three members against one monitor", results[0], results[1], verb, unit)
	}

	lines, sensor := w.lines(0, days*stepsInDay, 1), w.Gauges[1234].ID
	want := w.sentTally(1234, days)
	var logBytes, memory samples
	beside("line protocol", "%.2f", "million readings/s", func(count int) float64 {
		all := b.monitors(count, w)
		defer all.discard()
		taken := seconds(func() {
			lines.send(all[0])
			b.await("every member to have them", func() bool { return all.stored() == lines.readings })
		})
		for _, s := range all {
			agree("the readings of "+sensor, ourTally(s, sensor), want)
		}
		if count > 1 {
			logBytes = append(logBytes, size(filepath.Join(all[0].dir, "data/nats/jetstream/$G"))/float64(lines.readings))
			memory = append(memory, all[1].metric("process_resident_memory_bytes")/1e6)
		}
		return float64(lines.readings) / 1e6 / taken
	})
	fmt.Printf("  the log takes %s bytes a reading, and a member %s MB of memory after that load\n", logBytes.format("%.1f"), memory.format("%.0f"))

	messages := w.messages(4)
	beside("embedded MQTT", "%.1f", "thousand messages/s", func(count int) float64 {
		all := b.monitors(count, w)
		defer all.discard()
		return b.pump(all[0].mqtt, messages, all.stored)
	})
	messages = w.messages(12)
	beside("MQTT through Mosquitto", "%.1f", "thousand messages/s", func(count int) float64 {
		broker := b.mosquittoBroker()
		defer broker.discard()
		all := b.monitors(count, w, broker.mqtt)
		defer all.discard()
		return b.pump(broker.mqtt, messages, all.stored)
	})
}
