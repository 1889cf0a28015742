// Package selfmetrics writes a monitor's figures about itself in Prometheus' text format.
// Readings as metrics are in package prometheus.
package selfmetrics

import (
	"io"

	"github.com/VictoriaMetrics/metrics"
)

// Figures are a monitor's at one instant.
type Figures struct {
	// These only rise.
	Readings, Rejected, Overwritten int
	Dropped, Failed, Cancelled      int

	OpenIncidents, FaultySensors, Undelivered int

	LongestCommitSeconds     float64 // of late
	OldestUndeliveredSeconds float64
	Damaged                  bool    // the store is
	FreeBytes                *uint64 // on its disk, if that is known
}

// Write writes one line for each figure that is known.
func Write(w io.Writer, f Figures) {
	metrics.WriteCounterUint64(w, "sntgraph_readings_total", uint64(f.Readings))
	metrics.WriteCounterUint64(w, "sntgraph_rejected_total", uint64(f.Rejected))
	metrics.WriteCounterUint64(w, "sntgraph_overwritten_readings_total", uint64(f.Overwritten))
	metrics.WriteGaugeUint64(w, "sntgraph_open_incidents", uint64(f.OpenIncidents))
	metrics.WriteGaugeUint64(w, "sntgraph_faulty_sensors", uint64(f.FaultySensors))
	metrics.WriteGaugeUint64(w, "sntgraph_undelivered_events", uint64(f.Undelivered))
	metrics.WriteCounterUint64(w, "sntgraph_dropped_events_total", uint64(f.Dropped))
	metrics.WriteCounterUint64(w, "sntgraph_failed_deliveries_total", uint64(f.Failed))
	metrics.WriteCounterUint64(w, "sntgraph_cancelled_deliveries_total", uint64(f.Cancelled))
	metrics.WriteGaugeFloat64(w, "sntgraph_writer_longest_wait_seconds", f.LongestCommitSeconds)
	var damaged uint64
	if f.Damaged {
		damaged = 1
	}
	metrics.WriteGaugeUint64(w, "sntgraph_store_damaged", damaged)
	metrics.WriteGaugeFloat64(w, "sntgraph_oldest_undelivered_seconds", f.OldestUndeliveredSeconds)
	if f.FreeBytes != nil {
		metrics.WriteGaugeUint64(w, "sntgraph_disk_free_bytes", *f.FreeBytes)
	}
}
