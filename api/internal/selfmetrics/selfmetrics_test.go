package selfmetrics_test

import (
	"strings"
	"testing"

	"github.com/sn-tgraph/sntgraph/api/internal/selfmetrics"
)

func TestEachFigureHasItsLineAndAnUnknownDiskHasNone(t *testing.T) {
	const always = `sntgraph_readings_total 1
sntgraph_rejected_total 2
sntgraph_overwritten_readings_total 3
sntgraph_open_incidents 4
sntgraph_faulty_sensors 5
sntgraph_undelivered_events 6
sntgraph_dropped_events_total 7
sntgraph_failed_deliveries_total 8
sntgraph_cancelled_deliveries_total 9
sntgraph_writer_longest_wait_seconds 0.5
sntgraph_store_damaged 1
sntgraph_oldest_undelivered_seconds 60
`
	figures := selfmetrics.Figures{
		Readings: 1, Rejected: 2, Overwritten: 3, OpenIncidents: 4, FaultySensors: 5, Undelivered: 6, Dropped: 7, Failed: 8, Cancelled: 9,
		LongestCommitSeconds: 0.5, Damaged: true, OldestUndeliveredSeconds: 60,
	}
	for want, free := range map[string]*uint64{always: nil, always + "sntgraph_disk_free_bytes 0\n": new(uint64)} {
		var text strings.Builder
		figures.FreeBytes = free
		selfmetrics.Write(&text, figures)
		if text.String() != want {
			t.Errorf("it writes:\n%s", &text)
		}
	}
}
