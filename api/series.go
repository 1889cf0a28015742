package api

import (
	"cmp"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

type seriesParameters struct {
	Sensor string `query:"sensor" required:"true" doc:"The id of a device or of a segment."`
	ofVariable
	screen
}

type reducedSeries struct {
	Times    []int64        `json:"times" doc:"In Unix milliseconds."`
	Values   []*float64     `json:"values" doc:"The first, least, greatest and last reading of each column. A null marks a gap."`
	Readings int            `json:"readings" doc:"How many the period has."`
	Scale    *sensors.Scale `json:"scale,omitempty" doc:"This sensor's own at the end of the period, if the variable is configured."`
}

func getSeries(c *call, p seriesParameters) (answer reducedSeries, err error) {
	scan, err := c.scanner(seriesFilter{Sensor: p.Sensor, Variable: p.Variable})
	across, timeErr := c.columns(p.screen)
	if err := cmp.Or(err, timeErr); err != nil {
		return answer, err
	}
	r := reducer{across: across, reducedSeries: reducedSeries{Times: []int64{}, Values: []*float64{}, Scale: scaleOf(c.state(), p.Sensor, p.Variable, across.End-1)}}
	if r.Scale != nil {
		r.hold = r.Scale.Hold
	}
	err = scan(across.Interval, func(points []sngraph.Point) bool {
		for _, point := range points {
			r.take(point)
		}
		return c.ctx().Err() == nil
	})
	r.flush()
	return r.reducedSeries, cmp.Or(err, c.ctx().Err())
}

// scaleOf returns the scale of a segment at an instant, with the device that was last heard on it.
func scaleOf(s *monitor.State, segment, variable string, at allen.Instant) *sensors.Scale {
	v, configured := s.Model.Variables[variable]
	n, exists := s.Graph().Lookup(segment)
	if !configured || !exists {
		return nil
	}
	device, heard := "", allen.Beginning
	for _, series := range s.AllSeries() {
		if series.Variable == cmp.Or(v.RateOf, v.UnusualOf, variable) && series.Latest.Time > heard {
			if on, mounted := s.Layout.SegmentAt(series.Sensor, series.Latest.Time); mounted && on == n {
				device, heard = series.Sensor, series.Latest.Time
			}
		}
	}
	return new(v.ScaleOf(segment, device).At(min(at, s.Calendar.Now)))
}

// reducer keeps the four readings of each column that decide how a line through
// all of them is drawn. A gap narrower than a column cannot be drawn, and is not kept.
type reducer struct {
	reducedSeries
	across columns
	hold   allen.Duration

	first, least, greatest, last sngraph.Point
}

func (r *reducer) take(p sngraph.Point) {
	if r.Readings == 0 || r.across.of(p.Time) != r.across.of(r.last.Time) {
		r.flush()
		if r.Readings > 0 && r.hold > 0 && p.Time.Sub(r.last.Time) > max(r.hold, allen.Duration(r.across.each)) {
			r.Times, r.Values = append(r.Times, int64(r.last.Time.Add(r.hold))), append(r.Values, nil)
		}
		r.first, r.least, r.greatest = p, p, p
	}
	if p.Value < r.least.Value {
		r.least = p
	} else if p.Value > r.greatest.Value {
		r.greatest = p
	}
	r.last = p
	r.Readings++
}

func (r *reducer) flush() {
	if r.Readings == 0 {
		return
	}
	kept := []sngraph.Point{r.first, r.least, r.greatest, r.last}
	slices.SortFunc(kept, func(p, q sngraph.Point) int { return cmp.Compare(p.Time, q.Time) })
	for _, p := range slices.Compact(kept) {
		r.Times, r.Values = append(r.Times, int64(p.Time)), append(r.Values, &p.Value)
	}
}
