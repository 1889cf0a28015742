package prometheus

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// usualLeads stand in for those that follow travel times, which would change a series' labels as it learns.
var usualLeads = []allen.Duration{allen.Hour, 3 * allen.Hour, 6 * allen.Hour}

// namedLead returns the one that a selector asks for with lead="...", as it spells it.
func namedLead(matchers []*labels.Matcher) (text string, lead allen.Duration, err error) {
	for _, m := range matchers {
		if m.Name != leadLabel || m.Type != labels.MatchEqual || m.Value == "" {
			continue
		}
		lead, err = allen.ParseDuration(m.Value)
		if err != nil || lead <= 0 || lead > 365*allen.Day {
			return "", 0, fmt.Errorf("the lead %.40q is not a duration such as 30m or 6h, up to 365d", m.Value)
		}
		return m.Value, lead, nil
	}
	return "", 0, nil
}

func forecastSeries(figure func(monitor.ForecastPoint) float64) func(*gauge, []*labels.Matcher) []*series {
	return func(g *gauge, matchers []*labels.Matcher) (all []*series) {
		add := func(text string, lead allen.Duration) {
			fill := func(w *window) error { return g.fillForecasts(w, lead, figure) }
			all = append(all, &series{own: labels.Label{Name: leadLabel, Value: text}, extent: g.signal.Extent(), fill: fill})
		}
		if text, lead, _ := namedLead(matchers); text != "" { // the catalogue has checked it
			add(text, lead)
			return all
		}
		leads := g.state.Model.Variables[g.variable].Forecast.Leads
		if len(leads) == 0 {
			leads = usualLeads
		}
		for _, lead := range slices.Compact(slices.Sorted(slices.Values(leads))) {
			add(lead.String(), lead)
		}
		return all
	}
}

// fillForecasts makes one at each reading that the selector would see. It
// stands for as long as that reading does, but not past the time that it is for.
func (g *gauge) fillForecasts(w *window, lead allen.Duration, figure func(monitor.ForecastPoint) float64) error {
	all := *w.selector
	all.extreme = 0 // the highest forecast need not be made at the highest reading
	readings := &window{selector: &all, settled: allen.Beginning}
	err := g.fillReadings(readings)
	if err := cmp.Or(err, readings.err); err != nil {
		return err
	}
	defer w.budget.release(len(readings.points) * pointBytes)
	const atOnce = 1000
	for some := range slices.Chunk(readings.points, atOnce) {
		request := monitor.ForecastRequest{Variable: g.variable, Sensors: []sngraph.NodeID{g.segment}, Leads: []allen.Duration{lead}}
		for _, p := range some {
			if !math.IsNaN(p.Value) {
				request.Times = append(request.Times, p.Time)
			}
		}
		made := map[allen.Instant]float64{}
		err := g.state.Forecasts(w.ctx, request, func(f *monitor.Forecast) error {
			for _, p := range f.Points {
				made[f.MadeAt] = figure(p)
			}
			return nil
		})
		if err != nil {
			return err
		}
		for _, p := range some {
			w.expire(lead, p.Time)
			value, found := made[p.Time]
			if !found {
				value = math.NaN()
			}
			w.add(sngraph.Point{Time: p.Time, Value: value})
		}
	}
	w.expire(lead, w.during.End)
	return nil
}
