package prometheus

import (
	"maps"
	"math"
	"slices"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// The labels, besides the metric's name.
const (
	sensorLabel   = "sensor"
	nameLabel     = "name"
	categoryLabel = "category"
	leadLabel     = "lead"
)

// kind is one of the metrics that a variable gives.
type kind struct {
	suffix, help string
	hasUnit      bool
	// series returns a gauge's. The matchers may name a forecast's lead.
	series func(g *gauge, matchers []*labels.Matcher) []*series
}

var (
	readingKind = kind{help: "The scaled reading, for as long as it holds", hasUnit: true, series: readingSeries}
	// derivedKinds are those that need a configured variable and a segment.
	derivedKinds = []kind{
		{suffix: ":category", help: "The place of the sensor's category among the variable's, from 0", series: categorySeries},
		{suffix: ":in_category", help: "1 while the sensor is in the category, and 0 while it is in another", series: inCategorySeries},
		{suffix: ":bound", help: "The bound at which the category begins, coming from normal", hasUnit: true, series: boundSeries},
		{suffix: ":forecast", help: "The median forecast for one lead later", hasUnit: true, series: forecastSeries(func(p monitor.ForecastPoint) float64 { return p.Value })},
		{suffix: ":forecast_low", help: "The low end of a range meant to hold four outcomes in five", hasUnit: true, series: forecastSeries(func(p monitor.ForecastPoint) float64 { return p.Low })},
		{suffix: ":forecast_high", help: "The high end of a range meant to hold four outcomes in five", hasUnit: true, series: forecastSeries(func(p monitor.ForecastPoint) float64 { return p.High })},
	}
)

type metric struct {
	kind
	variable string
}

// metricsOf returns them by name. Variables keep their names exactly, so no two can merge.
func metricsOf(state *monitor.State) map[string]metric {
	metrics := map[string]metric{}
	for variable := range state.Model.Variables {
		for _, k := range derivedKinds {
			metrics[variable+k.suffix] = metric{kind: k, variable: variable}
		}
	}
	for _, variable := range state.Segments.Variables() {
		if variable != sensors.OfflineVariable {
			metrics[variable] = metric{kind: readingKind, variable: variable}
		}
	}
	return metrics
}

// gauge is one variable at one sensor.
type gauge struct {
	state    *monitor.State
	variable string
	segment  sngraph.NodeID // unless the sensor is on none
	signal   *sensors.Signal
}

func (g *gauge) fillReadings(w *window) error {
	if w.instant() {
		return g.signal.Held(w.during, w.add)
	}
	return g.signal.Readings(w.during, w.add)
}

// fillAtReadings gives a range selector some other value at the time of each reading.
func (g *gauge) fillAtReadings(w *window, valueAt func(allen.Instant) float64) error {
	return g.signal.Readings(w.during, func(p sngraph.Point) bool {
		return w.add(sngraph.Point{Time: p.Time, Value: valueAt(p.Time)})
	})
}

func readingSeries(g *gauge, _ []*labels.Matcher) []*series {
	return []*series{{extent: g.signal.Extent(), fill: g.fillReadings}}
}

func categorySeries(g *gauge, _ []*labels.Matcher) []*series {
	order := g.state.View.Graph().Attribute(g.variable).Categories()
	return []*series{g.seriesOfValues(func(category string) float64 { return float64(slices.Index(order, category)) })}
}

func inCategorySeries(g *gauge, _ []*labels.Matcher) (all []*series) {
	for _, category := range g.categories() {
		s := g.seriesOfValues(func(current string) float64 {
			if current == category {
				return 1
			}
			return 0
		})
		s.own = labels.Label{Name: categoryLabel, Value: category}
		all = append(all, s)
	}
	return all
}

func (g *gauge) categories() []string {
	found := map[string]bool{}
	for _, scale := range g.signal.Scales() {
		for _, category := range scale.Categories {
			found[category] = true
		}
	}
	return slices.Sorted(maps.Keys(found))
}

// seriesOfValues follows the Values that the rules see, with their hysteresis and median.
func (g *gauge) seriesOfValues(number func(category string) float64) *series {
	values := g.state.View.Graph().Attribute(g.variable).Of(g.segment)
	numberOf := func(value sngraph.Value) float64 {
		if category, isText := value.(string); isText {
			return number(category)
		}
		return math.NaN()
	}
	s := &series{fill: func(w *window) error {
		if !w.instant() {
			return g.fillAtReadings(w, func(t allen.Instant) float64 { return numberOf(values.At(t)) })
		}
		for span := range values.Meeting(w.during) {
			w.add(sngraph.Point{Time: span.Start, Value: numberOf(span.Value)})
			w.add(sngraph.Point{Time: span.End, Value: math.NaN()})
		}
		return nil
	}}
	if values.Len() > 0 {
		s.extent = allen.Interval{Start: values.Span(0).Start, End: values.Last().End}
	}
	return s
}

func boundSeries(g *gauge, _ []*labels.Matcher) (all []*series) {
	for _, category := range g.categories() {
		hasBound := func(s *sensors.Scale) bool { return !math.IsNaN(boundOf(s, category)) }
		if !slices.ContainsFunc(g.signal.Scales(), hasBound) {
			continue
		}
		boundAt := func(t allen.Instant) float64 { return boundOf(g.signal.ScaleAt(t), category) }
		fill := func(w *window) error {
			if !w.instant() {
				return g.fillAtReadings(w, boundAt)
			}
			for _, t := range g.signal.ScaleChanges(w.during) {
				w.add(sngraph.Point{Time: t, Value: boundAt(t)})
			}
			return nil
		}
		all = append(all, &series{own: labels.Label{Name: categoryLabel, Value: category}, extent: allen.Always(), fill: fill})
	}
	return all
}

// boundOf returns the bound on a category's normal side, or NaN if it has none.
func boundOf(scale *sensors.Scale, category string) float64 {
	switch place := slices.Index(scale.Categories, category); {
	case place < 0 || place == scale.NormalIndex():
		return math.NaN()
	case place < scale.NormalIndex():
		return scale.Bounds[place]
	default:
		return scale.Bounds[place-1]
	}
}
