package forecast

import (
	"math"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Basis says what a forecast rests on.
type Basis string

// The bases, from the firmest down.
const (
	FromNetwork Basis = "network"
	FromOwnPast Basis = "own-past"
	NoChange    Basis = "no-change" // there is too little history, or its model has lately done worse
)

// Forecast is one sensor's, made at one time.
type Forecast struct {
	Sensor   string        `json:"sensor"`
	Variable string        `json:"variable"`
	Unit     string        `json:"unit"`
	MadeAt   allen.Instant `json:"made_at"`
	Now      float64       `json:"now"` // the value that held then
	Points   []Point       `json:"points"`
	// Crest is the point furthest from normal, if that is further than now. Where it is the last, more may follow.
	Crest  *Point   `json:"crest"`
	Inputs []string `json:"inputs"` // the other sensors that it has learnt from

	scale    sensors.Scale
	unsigned bool
}

// Point is the forecast for one time: the median, and a range meant to hold four outcomes in five.
type Point struct {
	Time  allen.Instant `json:"time"`
	Value float64       `json:"value"`
	Low   float64       `json:"low"`
	High  float64       `json:"high"`
	// Chances are of being in each category or beyond it, away from normal.
	Chances map[string]float64 `json:"chances"`
	Basis   Basis              `json:"basis"`
	// Error is that of its latest forecasts at this lead, as a share of that of "no change".
	Error *float64 `json:"recent_error"`

	quantiles [len(shares)]float64
}

func steady(level float64) Point { return unchanging(level, 0) }

// unchanging spreads as a Laplace distribution with some mean error.
func unchanging(level, spread float64) Point {
	p := Point{Basis: NoChange}
	for k, share := range shares {
		p.quantiles[k] = level + math.Copysign(spread*math.Log(2*min(share, 1-share)), share-0.5)
	}
	return p
}

func between(a, b Point, part float64) Point {
	for k := range b.quantiles {
		b.quantiles[k] = a.quantiles[k] + part*(b.quantiles[k]-a.quantiles[k])
	}
	return b
}

// Above returns the chance of a value of at least some bound.
func (p *Point) Above(bound float64) float64 {
	switch k, _ := slices.BinarySearch(p.quantiles[:], bound); k {
	case 0:
		return 1
	case len(shares):
		return 0
	default:
		along := (bound - p.quantiles[k-1]) / (p.quantiles[k] - p.quantiles[k-1])
		return 1 - shares[k-1] - along*(shares[k]-shares[k-1])
	}
}

func (f *Forecaster) begin(s *Source, n sngraph.NodeID, t allen.Instant, level float64) *Forecast {
	scale := s.Layout.ScaleOf(n, f.Variable)
	return &Forecast{Sensor: s.Graph.Node(n).ID, Variable: f.Variable, Unit: scale.Unit, MadeAt: t, Now: level, scale: scale, Inputs: []string{}}
}

// add gives a point its figures. They are values that the sensor could read.
func (f *Forecast) add(at allen.Instant, p Point, resolution float64) {
	scale := f.scale.At(at)
	readable := func(value float64) float64 {
		if resolution > 0 {
			value = f.Now + resolution*math.Round((value-f.Now)/resolution)
		}
		if f.unsigned {
			value = max(value, 0)
		}
		if scale.Range != nil {
			value = min(max(value, scale.Range[0]), scale.Range[1])
		}
		if value == f.Now {
			return value
		}
		return tidy(value)
	}
	p.Time, p.Value, p.Low, p.High = at, readable(p.quantiles[medianQuantile]), readable(p.quantiles[lowQuantile]), readable(p.quantiles[highQuantile])
	p.Chances = map[string]float64{}
	for k, bound := range scale.Bounds {
		above := math.Round(100*p.Above(bound-resolution/2)) / 100
		if k < scale.NormalIndex() {
			p.Chances[scale.Categories[k]] = tidy(1 - above)
		} else {
			p.Chances[scale.Categories[k+1]] = above
		}
	}
	f.Points = append(f.Points, p)
}

// Falls reports whether it is low values that matter.
func (f *Forecast) Falls() bool { return falls(f.scale) }

func falls(s sensors.Scale) bool { return len(s.Bounds) > 0 && s.NormalIndex() == len(s.Bounds) }

func (f *Forecast) finish(inputs []input, g *sngraph.Graph) *Forecast {
	furthest := f.Now
	for i, p := range f.Points {
		if (p.Value < furthest) == f.Falls() && p.Value != furthest {
			furthest, f.Crest = p.Value, &f.Points[i]
		}
	}
	for _, in := range inputs {
		if id := g.Node(in.node).ID; !slices.Contains(f.Inputs, id) {
			f.Inputs = append(f.Inputs, id)
		}
	}
	return f
}

// Reach is when a forecast has a sensor meet a condition.
type Reach struct {
	Chance float64 `json:"chance"` // the highest at any of its points
	// If it does, it is expected then, and four times in five between the other two.
	Earliest allen.Instant `json:"earliest"`
	Expected allen.Instant `json:"expected"`
	Latest   allen.Instant `json:"latest"`
}

// Reach takes a test of the categories that make up the condition.
func (f *Forecast) Reach(meets func(category string) bool) (r Reach) {
	chances := make([]float64, len(f.Points))
	for i, p := range f.Points {
		var above, below float64
		for category, chance := range p.Chances {
			switch {
			case !meets(category):
			case slices.Index(f.scale.Categories, category) < f.scale.NormalIndex():
				below = max(below, chance)
			default:
				above = max(above, chance)
			}
		}
		r.Chance = max(r.Chance, min(tidy(above+below), 1))
		chances[i] = r.Chance
	}
	when := func(share float64) allen.Instant {
		before, then := 0.0, f.MadeAt
		for i, chance := range chances {
			if wanted := share * r.Chance; chance >= wanted && chance > before {
				return then.Add(allen.Duration(float64(f.Points[i].Time.Sub(then)) * (wanted - before) / (chance - before)))
			}
			before, then = chance, f.Points[i].Time
		}
		return then
	}
	r.Earliest, r.Expected, r.Latest = when(0.1), when(0.5), when(0.9)
	return r
}
