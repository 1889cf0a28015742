package sensors

import (
	"cmp"
	"math"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Calibration turns the number that a device sends into a value. It is applied
// as readings are read, so correcting it corrects the history too.
type Calibration struct {
	Unit string `json:"unit,omitempty"`
	// Missing lists the numbers, as sent, that mean "no value".
	Missing []float64 `json:"missing,omitempty"`
	Factor  *float64  `json:"scale,omitempty"`
	Offset  float64   `json:"offset,omitempty"`
}

func (c *Calibration) identity() bool { return c.Missing == nil && c.Factor == nil && c.Offset == 0 }

// Apply returns the value of a number that was sent, or NaN for a marker.
func (c *Calibration) Apply(sent float64) float64 {
	switch {
	case slices.Contains(c.Missing, sent):
		return math.NaN()
	case c.Factor == nil && c.Offset == 0:
		return sent
	}
	scaled := sent
	if c.Factor != nil {
		scaled *= *c.Factor
	}
	return tidy(scaled+c.Offset, math.Abs(scaled)+math.Abs(c.Offset))
}

// tidy keeps the 12 digits of a result that its operands' size can vouch for, so
// that 1234 × 0.001 is not just beside a bound of 1.234. An overflow becomes no value.
func tidy(result, size float64) float64 {
	if size > 1e-9 && size < 1e11 {
		scale := math.Pow10(11 - int(math.Floor(math.Log10(size))))
		return math.Round(result*scale) / scale
	} else if math.IsInf(result, 0) {
		return math.NaN()
	}
	return result
}

// OfflineVariable is that of the readings which say that a device lost its connection. Each
// ends the device's Values until it next sends them, unless its value is 0.
const OfflineVariable = "$offline"

// gone is the value that a scan gives such a reading. No other is infinite.
var gone = math.Inf(1)

// source is a stretch of a series that belongs to a segment, and how to read it.
type source struct {
	series sngraph.SeriesID
	device string
	during allen.Interval
	read   Scale          // of the variable that the series is of
	over   allen.Duration // if the rate of change is wanted
	weeks  int            // if the departure from what is usual is wanted
	zone   string         // of those weeks
	ahead  []stretch      // for each of them, only in a feed that readsAhead returned

	deaths  sngraph.SeriesID // the device's OfflineVariable
	hasDied bool
}

// computed reports whether each value is worked out from several readings.
func (s *source) computed() bool { return s.over > 0 || s.weeks > 0 }

// verbatim reports whether its values are just the readings of its series.
func (s *source) verbatim() bool { return !s.computed() && !s.hasDied && s.read.asSent() }

// memory returns for how long a reading has a part in later values.
func (s *source) memory() allen.Duration {
	if s.weeks > 0 {
		return usualMemory(s.weeks, s.read)
	}
	if s.over == 0 {
		return 0
	}
	hold := s.read.Hold
	for _, p := range s.read.Periods {
		hold = max(hold, *cmp.Or(p.Hold, &hold))
	}
	return s.over + cmp.Or(hold, s.over)
}

// scan is [sngraph.Readings.Scan] for values, with NaN at a reading that gives none.
func (s *source) scan(readings *sngraph.Readings, during allen.Interval, visit func([]sngraph.Point) bool) (err error) {
	during = during.Intersect(s.during)
	if s.verbatim() {
		return readings.Scan(s.series, during, visit)
	}
	var values, recent, deaths []sngraph.Point
	if s.hasDied {
		if deaths, err = readings.Points(s.deaths, during); err != nil {
			return err
		}
	}
	// Of a death and a reading at one instant, the reading stands.
	addDeaths := func(until allen.Instant) {
		for ; len(deaths) > 0 && deaths[0].Time <= until; deaths = deaths[1:] {
			if deaths[0].Time < until && deaths[0].Value != 0 {
				values = append(values, sngraph.Point{Time: deaths[0].Time, Value: gone})
			}
		}
	}
	more := true
	lookBack := during
	if s.over > 0 {
		lookBack.Start = max(during.Start.Add(-s.memory()), s.during.Start)
	}
	var usualErr error
	err = readings.Scan(s.series, lookBack, func(points []sngraph.Point) bool {
		values = values[:0]
		for _, p := range points {
			addDeaths(p.Time)
			read := s.read.at(p.Time)
			p.Value = read.Apply(p.Value)
			if s.computed() && read.Hold > 0 && !read.plausible(p.Value) {
				continue // it counts as not sent
			}
			if s.over > 0 {
				p.Value = s.rate(p, &recent)
			}
			if p.Time >= during.Start {
				values = append(values, p)
			}
		}
		if s.weeks > 0 {
			usualErr = s.subtractUsual(readings, values)
		}
		more = usualErr == nil && (len(values) == 0 || visit(values))
		return more
	})
	err = cmp.Or(err, usualErr)
	if err == nil && more && len(deaths) > 0 {
		values = values[:0]
		addDeaths(allen.Forever)
		if len(values) > 0 {
			visit(values)
		}
	}
	return err
}

// rate compares a reading with the last plausible one from at least a period
// before. That must still have held a period ago, or a gap would pass for a trend.
func (s *source) rate(p sngraph.Point, recent *[]sngraph.Point) float64 {
	if !s.read.at(p.Time).plausible(p.Value) {
		return math.NaN()
	}
	*recent = append(*recent, p)
	for len(*recent) > 1 && p.Time.Sub((*recent)[1].Time) >= s.over {
		*recent = (*recent)[1:]
	}
	earlier := (*recent)[0]
	if apart := p.Time.Sub(earlier.Time); s.over <= apart && apart < s.over+cmp.Or(s.read.at(earlier.Time).Hold, s.over) {
		return tidy((p.Value-earlier.Value)*float64(s.over)/float64(apart), math.Abs(p.Value)+math.Abs(earlier.Value))
	}
	return math.NaN()
}
