package monitor

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sensors/lineprotocol"
	"github.com/sn-tgraph/sntgraph/sensors/payload"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// What a reading's provenance calls for is settled here, in the writer, since only
// that sees all senders in one order.

type seriesName struct{ sensor, variable string }

// admit returns the readings to store, each untimed one with a time of its own.
func (w *writer) admit(in *Ingest, aside *asideList) (readings []sngraph.Reading, err error) {
	if len(in.Runs) == 0 {
		return in.Readings, nil
	}
	stamper := timestamper{writer: w, backlog: in.Backlog, last: map[seriesName]allen.Instant{}, moved: map[seriesName]allen.Instant{}}
	untimed := slices.ContainsFunc(in.Runs, func(r payload.Run) bool { return r.Untimed })
	// The command's own list is used for as long as nothing differs.
	readings, copied := in.Readings[:0], untimed
	if copied {
		readings = make([]sngraph.Reading, 0, len(in.Readings))
	}
	for r, provenance := range in.Runs.Of(in.Readings) {
		reading, keep := *r, true
		if provenance.Series != "" {
			if reason := w.claim(r, provenance.Series); reason != "" {
				aside.add(r, reason)
				keep = false
			}
		}
		if keep && untimed {
			if keep, err = stamper.stamp(&reading, provenance.Untimed); err != nil {
				return nil, err
			}
		}
		switch {
		case !keep && !copied:
			readings, copied = slices.Clone(readings), true
		case keep && copied:
			readings = append(readings, reading)
		case keep:
			readings = readings[:len(readings)+1]
		}
	}
	w.noteUndated(stamper.undated)
	return readings, nil
}

// timestamper gives times to the untimed readings of one batch.
type timestamper struct {
	*writer
	backlog bool
	last    map[seriesName]allen.Instant // the latest in the batch so far
	moved   map[seriesName]allen.Instant // and of those, the untimed
	undated allen.Interval
}

// stamp reports false for the death of a device that has no Values to end.
func (s *timestamper) stamp(r *sngraph.Reading, untimed bool) (keep bool, err error) {
	name, arrived := seriesName{sensor: r.Sensor, variable: r.Variable}, r.Time
	switch {
	case untimed && r.Variable == sensors.OfflineVariable:
		heard := s.heard(r.Sensor)
		if heard == allen.Beginning {
			return false, nil
		}
		if s.backlog {
			r.Time = min(r.Time, s.lastListening(r.Sensor))
		}
		r.Time = max(r.Time, heard+1) // whatever their clocks say
	case untimed:
		r.Time = max(r.Time, s.latest(seriesName{sensor: r.Sensor, variable: sensors.OfflineVariable})+1)
		if before, follows := s.moved[name]; follows {
			r.Time = max(r.Time, before+1)
		}
		r.Time, err = s.vacantFrom(name, r.Time)
		s.moved[name] = r.Time
		if s.backlog || r.Time != arrived {
			s.undated = s.undated.Hull(allen.Moment(r.Time))
		}
	}
	s.last[name] = max(r.Time, s.latest(name))
	return true, err
}

func (s *timestamper) latest(name seriesName) allen.Instant {
	if last, inBatch := s.last[name]; inBatch {
		return last
	}
	if id, found := s.tx.FindSeries(name.sensor, name.variable); found {
		return s.tx.Series(id).Latest.Time
	}
	return allen.Beginning
}

// heard returns the time of a device's latest reading that gives a Value.
func (s *timestamper) heard(device string) allen.Instant {
	heard := allen.Beginning
	for name, v := range s.model.Variables {
		heard = max(heard, s.latest(seriesName{sensor: device, variable: name}), s.latest(seriesName{sensor: device, variable: v.RateOf}), s.latest(seriesName{sensor: device, variable: v.UnusualOf}))
	}
	return heard
}

// vacantFrom returns the first millisecond from an instant on that has no stored reading.
// Those that were moved on leave no gap, so this is after them all.
func (s *timestamper) vacantFrom(name seriesName, t allen.Instant) (allen.Instant, error) {
	id, found := s.tx.FindSeries(name.sensor, name.variable)
	if !found || s.tx.Series(id).Latest.Time < t {
		return t, nil
	}
	err := s.tx.Scan(id, allen.Since(t), func(points []sngraph.Point) bool {
		for _, p := range points {
			if p.Time != t {
				return false
			}
			t++
		}
		return true
	})
	return t, err
}

// lastListening returns up to when a device's death would have been heard at once.
func (w *writer) lastListening(device string) allen.Instant {
	if lately := w.downtimeOfDevice(device).Meeting(allen.Since(w.Now.Add(-allen.Minute))); len(lately) > 0 {
		return lately[0].Start
	}
	return w.Listened
}

// revivals returns the readings that cancel deaths. A death bears the monitor's time, so a
// device that reconnects may send newer readings that are dated before it.
func (w *writer) revivals(readings []sngraph.Reading) (cancels []sngraph.Reading) {
	latest := func(device, variable string) sngraph.Point {
		if id, found := w.tx.FindSeries(device, variable); found {
			return w.tx.Series(id).Latest
		}
		return sngraph.Point{Time: allen.Beginning}
	}
	inBatch := map[string]sngraph.Point{}
	for _, r := range readings {
		if r.Variable == sensors.OfflineVariable {
			inBatch[r.Sensor] = sngraph.Point{Time: r.Time, Value: r.Value}
			continue
		}
		death, known := inBatch[r.Sensor]
		if !known {
			death = latest(r.Sensor, sensors.OfflineVariable)
		}
		// Many devices give whole seconds.
		if death.Value != 0 && r.Time < death.Time && r.Time.Add(allen.Second) > latest(r.Sensor, r.Variable).Time {
			inBatch[r.Sensor] = sngraph.Point{Time: death.Time}
			cancels = append(cancels, sngraph.Reading{Sensor: r.Sensor, Variable: sensors.OfflineVariable, Time: death.Time})
		}
	}
	return cancels
}

// undated is when the latest backlogs of untimed readings arrived. An incident remembers for itself.
const undated table[allen.Set] = "undated"

func (w *writer) noteUndated(during allen.Interval) {
	const kept = 256
	if during.Empty() || len(allen.Set{during}.Subtract(w.undated)) == 0 {
		return
	}
	// The margin takes in the rest of a backlog, which would otherwise mean a write for each batch.
	during.End = during.End.Add(allen.Second)
	w.undated = w.undated.Union(allen.Set{during})
	w.undated = w.undated[max(len(w.undated)-kept, 0):]
	undated.put(w.tx, only, w.undated)
	w.bindRules()
}

// claim says which series of line protocol a sensor's variable comes from.
type claim struct {
	Sensor   string `json:"sensor"`
	Variable string `json:"variable"`
	Series   string `json:"series"`
	next     *claim // the one that followed it last time, which saves a look-up
}

const claimed table[*claim] = "line-series"

type claims struct {
	byName map[seriesName]*claim
	last   *claim
}

func (n seriesName) key() string { return fmt.Sprintf("%q %q", n.sensor, n.variable) }

func (c *claims) load(view *sngraph.View) error {
	c.byName, c.last = map[seriesName]*claim{}, new(claim)
	return claimed.each(view, func(_ string, own *claim) { c.byName[seriesName{sensor: own.Sensor, variable: own.Variable}] = own })
}

func (c *claims) release(tx *sngraph.Tx, name seriesName) {
	if own := c.byName[name]; own != nil {
		*own = claim{} // so that no other leads to it
		delete(c.byName, name)
		claimed.remove(tx, name.key())
	}
}

// claim returns why a reading cannot come from a series, or "".
func (w *writer) claim(r *sngraph.Reading, series string) (reason string) {
	c := &w.claims
	own := c.last.next
	if own == nil || own.Sensor != r.Sensor || own.Variable != r.Variable {
		own = c.byName[seriesName{sensor: r.Sensor, variable: r.Variable}]
		c.last.next = own
	}
	switch {
	case own == nil && (w.rejectionReason(r, w.latestTime()) != "" || (len(c.byName) >= w.maxSeries() && !w.configured(r.Sensor, r.Variable))):
		return "" // it is about to be refused, and must claim nothing
	case own == nil:
		own = &claim{Sensor: strings.Clone(r.Sensor), Variable: strings.Clone(r.Variable)}
		c.byName[seriesName{sensor: own.Sensor, variable: own.Variable}] = own
	case own.Series == series:
		c.last = own
		return ""
	case !lineprotocol.Continues(series, own.Series):
		return fmt.Sprintf("it is of the series %.200q, but this sensor's %s comes from %.200q, and the two would be merged: "+
			"name their variables apart, or ignore the tags that differ (variable and ignore_tags, under http.influx or in the source)", series, r.Variable, own.Series)
	}
	if c.last.Series == series {
		own.Series = c.last.Series // the fields of a line share one copy
	} else {
		own.Series = strings.Clone(series)
	}
	c.last = own
	claimed.put(w.tx, seriesName{sensor: r.Sensor, variable: r.Variable}.key(), own)
	return ""
}
