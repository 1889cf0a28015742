package report

import (
	"context"
	"io"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph/table"
)

// WriteTable writes CSV with a row for each sensor that an incident reached. What is unknown is empty.
func WriteTable(ctx context.Context, out io.Writer, source Source, incident *flowpaths.Incident) error {
	s, err := newStudy(ctx, source, incident)
	if err != nil {
		return err
	}
	if err := s.rank(ctx, s.places); err != nil {
		return err
	}
	arrivedBy, foreseen := map[string]hop{}, map[string]flowpaths.Arrival{}
	for _, h := range hopsOf(incident) {
		if known, seen := arrivedBy[h.to]; !seen || h.arrived < known.arrived {
			arrivedBy[h.to] = h
		}
	}
	for _, arrival := range incident.Foreseen {
		foreseen[arrival.Sensor] = arrival
	}
	w := table.NewWriter(out)
	err = w.Write("incident", "sensor", "name", "start", "end", "duration_s", "peak", "unit", "peak_time", "peak_category", "peak_bound",
		"rank", "rank_of", "earlier_peak", "earlier_peak_time", "earlier_incident", "from", "travel_s", "expected_start", "remark")
	if err != nil {
		return err
	}
	for _, p := range s.places {
		var lasted, rank, rankOf, record, recordTime, from, travel any
		if p.lasted != allen.Endless {
			lasted = p.lasted.Seconds()
		}
		if p.Peak != nil {
			rank, rankOf = p.standing.worse+1, p.standing.known+1
		}
		if p.standing.known > 0 {
			record, recordTime = p.standing.record.Value, p.standing.record.Time
		}
		if h, came := arrivedBy[p.Sensor]; came {
			from, travel = table.ID(h.from), h.delay().Seconds()
		}
		err := w.Write(table.ID(incident.ID), table.ID(p.Sensor), table.ID(p.Name), finite(p.Since), finite(p.until), lasted,
			optional(p.Peak), table.ID(p.Unit), optional(p.PeakTime), table.ID(p.PeakCategory), optional(p.PeakBound),
			rank, rankOf, record, recordTime, table.ID(p.standing.recordIn), from, travel, optional(foreseen[p.Sensor].Expected), table.ID(p.remark()))
		if err != nil {
			return err
		}
	}
	return w.Flush()
}

func optional[T any](value *T) any {
	if value == nil {
		return nil
	}
	return *value
}

func finite(t allen.Instant) any {
	if t.Open() {
		return nil
	}
	return t
}
