package report

import (
	"cmp"
	"math"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// hydrograph is one sensor's readings against its bounds.
type hydrograph struct {
	Name, Caption string
	Missing       string // why there is nothing to draw

	Ticks, Levels, BoundNames []label

	Episodes, Grid, Bounds, Readings, Peak, Forecast, Range path
}

// The plot, within a picture of 345 by 118. The template clips forecasts to it.
const plotLeft, plotRight, plotTop, plotBottom = 38.0, 292.0, 6.0, 102.0

// levelAxis lays values out from the bottom of the plot to its top.
type levelAxis struct{ least, most float64 }

func (a *levelAxis) include(value float64) { a.least, a.most = min(a.least, value), max(a.most, value) }

// y works in halves, since the difference of two readings can overflow.
func (a levelAxis) y(value float64) float64 {
	share := (value/2 - a.least/2) / cmp.Or(a.most/2-a.least/2, 1)
	return plotBottom - 4 - (plotBottom-plotTop-8)*share
}

// rounds returns a few round values along the axis.
func (a levelAxis) rounds() (values []float64) {
	wanted := a.most/4 - a.least/4
	if wanted <= 0 {
		return []float64{a.least}
	}
	step := math.Pow(10, math.Floor(math.Log10(wanted)))
	for _, factor := range []float64{1, 2, 5, 10} {
		if factor*step >= 0.8*wanted {
			step *= factor
			break
		}
	}
	for i := range 7 {
		if value := (math.Ceil(a.least/step) + float64(i)) * step; value <= a.most {
			values = append(values, value)
		}
	}
	return values
}

func (s *study) hydrograph(c clock, p *place, forecast *monitor.Forecast) (hydrograph, error) {
	h := hydrograph{Name: p.Name}
	if p.Peak != nil {
		h.Caption = p.amount(*p.Peak) + ", " + c.brief(*p.PeakTime)
	}
	axis := timeAxis{Interval: s.window(), left: plotLeft, right: plotRight}
	runs, err := s.runs(p, axis)
	if err != nil || len(runs) == 0 {
		h.Missing = p.noPeak()
		return h, err
	}
	var ahead []monitor.ForecastPoint
	if forecast != nil {
		ahead = slices.DeleteFunc(slices.Clone(forecast.Points), func(point monitor.ForecastPoint) bool { return point.Time > axis.End })
	}
	levels := levelAxis{least: math.Inf(1), most: math.Inf(-1)}
	for _, point := range slices.Concat(runs...) {
		levels.include(point.Value)
	}
	h.drawBounds(p, axis, &levels)

	h.Ticks, h.Grid = axis.ticks(c, 6, plotBottom+12, plotTop, plotBottom+2)
	for _, value := range levels.rounds() {
		h.Levels = append(h.Levels, label{X: plotLeft - 4, Y: tenth(levels.y(value) + 3), Text: number(value)})
		h.Grid.move(plotLeft-2, levels.y(value))
		h.Grid.line(plotRight, levels.y(value))
	}
	h.shade(s, p, axis)
	for _, run := range runs {
		h.Readings.move(axis.x(run[0].Time), levels.y(run[0].Value))
		for _, point := range run { // the first again, so that a lone reading is a dot
			h.Readings.line(axis.x(point.Time), levels.y(point.Value))
		}
	}
	if p.Peak != nil {
		h.Peak.diamond(axis.x(*p.PeakTime), levels.y(*p.Peak))
	}
	if len(ahead) > 0 {
		h.Forecast.move(axis.x(forecast.MadeAt), levels.y(forecast.Now))
		h.Range.move(axis.x(forecast.MadeAt), levels.y(forecast.Now))
	}
	for _, point := range ahead {
		h.Forecast.line(axis.x(point.Time), levels.y(point.Value))
		h.Range.line(axis.x(point.Time), levels.y(point.High))
	}
	for _, point := range slices.Backward(ahead) {
		h.Range.line(axis.x(point.Time), levels.y(point.Low))
	}
	return h, nil
}

// shade marks a place's episodes, with at most one shape for each column.
func (h *hydrograph) shade(s *study, p *place, axis timeAxis) {
	shaded := axis.left - 1
	for _, step := range s.episodes(p) {
		from, to := max(axis.x(step.Start), shaded), axis.x(step.End)
		if to <= shaded {
			continue
		}
		shaded = max(to, from+1)
		h.Episodes.move(from, plotTop)
		h.Episodes.line(shaded, plotTop)
		h.Episodes.line(shaded, plotBottom)
		h.Episodes.line(from, plotBottom)
	}
}

// drawBounds makes room for the bounds and draws them, with a step wherever a period changes one.
func (h *hydrograph) drawBounds(p *place, axis timeAxis, levels *levelAxis) {
	const samples = 128
	var times []allen.Instant
	var bounds [][]float64
	for i := range samples + 1 {
		t := axis.Start.Add(axis.Duration() * allen.Duration(i) / samples)
		own := p.scale.At(t).Bounds
		if i == 0 || !slices.Equal(own, bounds[len(bounds)-1]) {
			times, bounds = append(times, t), append(bounds, own)
		}
		for _, bound := range own {
			levels.include(bound)
		}
	}
	times = append(times, axis.End)
	for i, own := range bounds {
		for _, bound := range own {
			h.Bounds.move(axis.x(times[i]), levels.y(bound))
			h.Bounds.line(axis.x(times[i+1]), levels.y(bound))
		}
	}
	const lineHeight = 8.5
	below := math.Inf(1)
	for k, bound := range bounds[len(bounds)-1] {
		beyond := k // the category on the side away from normal
		if k >= p.scale.NormalIndex() {
			beyond++
		}
		below = min(levels.y(bound)+3, below-lineHeight)
		h.BoundNames = append(h.BoundNames, label{X: plotRight + 3, Y: tenth(below), Text: clipped(p.scale.Categories[beyond], 11)})
	}
}

// runs returns a place's readings in the window, broken at each gap that is wider than a
// column. Of each column it keeps the first, the least, the greatest and the last.
func (s *study) runs(p *place, axis timeAxis) (runs [][]sngraph.Point, _ error) {
	if !p.measured {
		return nil, nil
	}
	gap := allen.Endless
	if hold := p.scale.Widest().Hold; hold > 0 {
		gap = max(hold, axis.Duration()/allen.Duration(axis.right-axis.left))
	}
	var first, least, greatest, last sngraph.Point
	flush := func() {
		kept := []sngraph.Point{first, least, greatest, last}
		slices.SortFunc(kept, func(a, b sngraph.Point) int { return cmp.Compare(a.Time, b.Time) })
		runs[len(runs)-1] = append(runs[len(runs)-1], slices.Compact(kept)...)
	}
	err := s.snapshot.Segments.Scan(p.node, s.Variable, axis.Interval, func(points []sngraph.Point) bool {
		for _, point := range points {
			if !p.scale.Plausible(point) {
				continue
			}
			broken := len(runs) == 0 || point.Time.Sub(last.Time) > gap
			if broken || axis.column(point.Time) != axis.column(last.Time) {
				if len(runs) > 0 {
					flush()
				}
				first, least, greatest = point, point, point
			}
			if broken {
				runs = append(runs, nil)
			}
			if point.Value < least.Value {
				least = point
			}
			if point.Value > greatest.Value {
				greatest = point
			}
			last = point
		}
		return true
	})
	if len(runs) > 0 {
		flush()
	}
	return runs, err
}
