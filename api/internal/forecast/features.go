package forecast

import (
	"math"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
)

const (
	windows   = 6  // of recent change, for each input
	nearest   = 3  // inputs, whose rises and falls are told apart
	usualDays = 28 // how far back "usual" looks
)

// frame is the grids of a sensor and of its inputs, which all end at one instant.
type frame struct {
	own    *grid
	others []*grid
	driven int // how many of the last of those are other variables, such as rain, whose level matters too
	zone   *time.Location
	// Low values are the ones that matter, as with speeds. Those compare between sensors, while levels have datums.
	falls bool
}

// lags returns the ends of the windows, in steps back. They lengthen geometrically.
func lags(lead int) (ends [windows + 1]int) {
	reach := float64(max(8, 2*lead))
	for k := 1; k <= windows; k++ {
		ends[k] = max(ends[k-1]+1, int(math.Round(math.Pow(reach, float64(k-1)/(windows-1)))))
	}
	return ends
}

// view is what a model of one lead sees of a frame.
type view struct {
	*frame
	lead int // in steps
	lags [windows + 1]int
	day  int // steps, or 0 if they are too long to show a time of day
	// Scratch space.
	now, then, changes []float64
}

func newView(f *frame, lead int) *view {
	v := &view{frame: f, lead: lead, lags: lags(lead)}
	if day := int(allen.Day / f.own.step); day > lead && day <= 24*60 {
		v.day = day
	}
	return v
}

// lookBack is how many steps of its own grid, and of the others, a row needs.
func (v *view) lookBack() (own, others int) {
	others = v.lags[windows]
	return max(16*others, usualDays*v.day), others
}

func known(x float64) float64 {
	if math.IsNaN(x) {
		return 0
	}
	return x
}

// row appends the features at a step, at which the sensor must have a value.
func (v *view) row(x []float64, i int) []float64 {
	own, level := v.own, v.own.values[i]
	x = append(x, 1)
	x = v.appendChanges(x, own, i, true)
	far := v.lags[windows]
	x = append(x, known(own.at(i-far)-own.at(i-4*far)), known(level-v.lowest(i, far)), known(level-v.typical(i, 16*far)))
	x = v.appendUsual(x, i)
	for k, other := range v.others {
		j := i - len(own.values) + len(other.values)
		x = v.appendChanges(x, other, j, k < nearest)
		if k >= len(v.others)-v.driven {
			x = v.appendMeans(x, other, j)
		} else if v.falls {
			x = append(x, known(other.at(j)-level))
		}
	}
	return x
}

// appendChanges appends the change in each window. A rise and a fall may tell different things.
func (v *view) appendChanges(x []float64, g *grid, i int, oneSided bool) []float64 {
	for k := range windows {
		x = append(x, known(g.at(i-v.lags[k])-g.at(i-v.lags[k+1])))
	}
	if oneSided {
		for k := 1; k <= windows; k += 2 {
			x = append(x, math.Abs(known(g.at(i-v.lags[k-1])-g.at(i-v.lags[k+1]))))
		}
	}
	return x
}

func (v *view) appendMeans(x []float64, g *grid, i int) []float64 {
	for k := range windows {
		sum := 0.0
		for back := v.lags[k]; back < v.lags[k+1]; back++ {
			sum += known(g.at(i - back))
		}
		x = append(x, sum/float64(v.lags[k+1]-v.lags[k]))
	}
	return x
}

// spaced returns up to a dozen values from so many steps before one.
func (v *view) spaced(i, span int) []float64 {
	const count = 12
	v.now = v.now[:0]
	for k := range count {
		if value := v.own.at(i - k*span/(count-1)); !math.IsNaN(value) {
			v.now = append(v.now, value)
		}
	}
	return v.now
}

func (v *view) typical(i, span int) float64 { return median(v.spaced(i, span)) }

func (v *view) lowest(i, span int) float64 {
	lowest := math.Inf(1)
	for _, value := range v.spaced(i, span) {
		lowest = min(lowest, value)
	}
	return lowest
}

// appendUsual appends how the sensor read, now and at the lead, on the latest days of the same kind.
func (v *view) appendUsual(x []float64, i int) []float64 {
	if v.day == 0 {
		return x
	}
	v.now, v.then, v.changes = v.now[:0], v.then[:0], v.changes[:0]
	today, sum := int(v.own.time(i+v.lead).Time().In(v.zone).Weekday()), 0.0
	for back := 1; back <= usualDays; back++ {
		now, then := v.own.at(i-back*v.day), v.own.at(i+v.lead-back*v.day)
		if isWeekend(today-back) == isWeekend(today) && !math.IsNaN(then-now) {
			v.now, v.then, v.changes = append(v.now, now), append(v.then, then), append(v.changes, then-now)
			sum += then - now
		}
	}
	if len(v.now) < 2 {
		return append(x, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0)
	}
	level, yesterday := v.own.values[i], known(v.own.at(i+v.lead-v.day)-v.own.at(i-v.day))
	week := known(v.own.at(i+v.lead-7*v.day) - level)
	usual, now := median(v.then), median(v.now)
	// Where it is bimodal, as a road is, the median alone hides how often it is the other.
	return append(x, usual-level, now-level, median(v.changes), sum/float64(len(v.now)), yesterday, week, v.then[len(v.then)/4]-usual, v.then[len(v.then)*3/4]-usual, math.Abs(usual-level), root(usual-level), root(median(v.changes)))
}

func isWeekend(day int) bool {
	day = (day%7 + 7) % 7
	return day == int(time.Saturday) || day == int(time.Sunday)
}

// unrest is the sensor's mean absolute change a step, over so many.
func (v *view) unrest(i, span int) float64 {
	stride, sum, count := max(span/8, 1), 0.0, 0.0
	for back := 0; back < span; back += stride {
		sum, count = sum+math.Abs(known(v.own.at(i-back)-v.own.at(i-back-stride))), count+1
	}
	return sum / count
}

// root lets small differences count for more than their share.
func root(x float64) float64 { return math.Copysign(math.Sqrt(math.Abs(x)), x) }
