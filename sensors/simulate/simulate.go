// Package simulate makes up a branching river and its floods, for the demo and
// for benchmarks. Nothing in it is measured data. The same options always give
// the same river.
package simulate

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sort"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Variable is what the gauges measure.
const Variable = "level_cm"

// Scale suits the simulated levels, when they are read every 15 minutes.
func Scale() sensors.Scale {
	return sensors.Scale{Categories: []string{"Normal", "Elevated", "High"}, Bounds: []float64{180, 250}, Hysteresis: 10, Hold: allen.Hour, Calibration: sensors.Calibration{Unit: "cm"}}
}

// Options describes a simulation.
type Options struct {
	Seed   uint64
	Basins int            // each a river of GaugesPerBasin with two tributaries
	During allen.Interval // in which floods start
	Every  allen.Duration // the mean time between floods in a basin
}

// GaugesPerBasin is the size of each river.
const GaugesPerBasin = 20

// River is a simulated network.
type River struct {
	Gauges []Gauge
	rng    *rand.Rand
}

// Gauge is a segment with a sensor.
type Gauge struct {
	ID, Name   string
	Lat, Lon   float64
	Downstream int // its index, or -1 at the mouth
	LengthKm   float64

	hoursPerKm float64
	base       float64
	waves      []wave
}

// wave is one flood at one gauge.
type wave struct {
	peak   allen.Instant
	height float64
}

// Each branch lists its gauges from the source down.
var branches = []struct {
	name    string
	places  []string
	joins   int     // the gauge of the main stem that it flows into
	heading float64 // radians from east
}{
	{"Alder", []string{"Head", "Falls", "Mill", "Ford", "Weir", "Meadows", "Bridge", "Lock", "Quay", "Marsh", "Barrage", "Mouth"}, -1, -0.1},
	{"Birch", []string{"Spring", "Gorge", "Mill", "Foot"}, 4, -1.0},
	{"Cedar", []string{"Spring", "Tarn", "Ford", "Foot"}, 7, 0.9},
}

// New simulates a river.
func New(o Options) *River {
	r := &River{rng: rand.New(rand.NewPCG(o.Seed, 0))}
	for basin := range o.Basins {
		sources := r.addBasin(basin, o.Basins)
		for t := o.During.Start; o.Every > 0; {
			t = t.Add(allen.Duration(float64(o.Every) * (0.6 + 0.8*r.rng.Float64())))
			if t >= o.During.End {
				break
			}
			r.Flood(sources[r.rng.IntN(len(sources))], t, 190+140*r.rng.Float64())
		}
	}
	return r
}

func (r *River) addBasin(basin, basins int) (sources []int) {
	const kmPerDegree = 111.0
	first, columns := len(r.Gauges), int(math.Ceil(math.Sqrt(float64(basins))))
	for _, branch := range branches {
		start := len(r.Gauges)
		sources, r.Gauges = append(sources, start), append(r.Gauges, make([]Gauge, len(branch.places))...)
		below, lat, lon := -1, 0.7*float64(basin/columns), 1.2*float64(basin%columns)
		if branch.joins >= 0 {
			below = first + branch.joins
		}
		for i, place := range slices.Backward(branch.places) {
			g := Gauge{
				ID: fmt.Sprintf("%c%02d", branch.name[0], i+1), Name: branch.name + " " + place, Lat: lat, Lon: lon, Downstream: below,
				hoursPerKm: 0.07 + 0.08*r.rng.Float64(), base: 80 + 40*r.rng.Float64(),
			}
			if basins > 1 {
				g.ID, g.Name = fmt.Sprintf("%d-%s", basin+1, g.ID), fmt.Sprintf("%s %d", g.Name, basin+1)
			}
			if below >= 0 {
				heading := branch.heading + 0.9*(r.rng.Float64()-0.5)
				g.LengthKm = math.Round(50+50*r.rng.Float64()) / 10
				g.Lat = math.Round((r.Gauges[below].Lat-g.LengthKm*math.Sin(heading)/kmPerDegree)*1e4) / 1e4
				g.Lon = math.Round((r.Gauges[below].Lon-g.LengthKm*math.Cos(heading)/kmPerDegree)*1e4) / 1e4
			}
			below = start + i
			r.Gauges[below] = g
		}
	}
	return sources
}

// Flood adds a wave that peaks at a gauge at a time, this many centimetres up,
// and travels down to the mouth, flattening as it goes.
func (r *River) Flood(gauge int, peak allen.Instant, height float64) {
	pace := 0.8 + 0.4*r.rng.Float64()
	for gauge >= 0 {
		g := &r.Gauges[gauge]
		g.waves = slices.Insert(g.waves, g.wavesBefore(peak), wave{peak: peak, height: height})
		hours := g.LengthKm * g.hoursPerKm * pace * (0.9 + 0.2*r.rng.Float64())
		gauge, peak, height = g.Downstream, peak.Add(allen.Duration(hours*float64(allen.Hour))), height*0.965
	}
}

func (g *Gauge) wavesBefore(t allen.Instant) int {
	return sort.Search(len(g.waves), func(i int) bool { return g.waves[i].peak >= t })
}

// Read returns a gauge's reading at a time.
func (g *Gauge) Read(t allen.Instant) sngraph.Reading {
	const rise, fall = 1.5, 7.0 // hours
	hours := t.Sub(0).Seconds() / 3600
	noise := float64((uint64(t)^math.Float64bits(g.base))*0x9e3779b97f4a7c15>>61)/4 - 1
	level := g.base + 8*math.Sin(hours/31+g.base) + noise
	for _, p := range g.waves[g.wavesBefore(t.Add(-2*allen.Day)):g.wavesBefore(t.Add(allen.Day/2))] {
		since := t.Sub(p.peak).Seconds() / 3600
		level += p.height * math.Exp(-math.Pow(max(-since/rise, since/fall), 2)/2)
	}
	return sngraph.Reading{Sensor: g.ID, Variable: Variable, Time: t, Value: math.Round(level)}
}

// Network returns the river's segments and links.
func (r *River) Network() (segments []sngraph.ObjectRow, links []sngraph.EdgeRow) {
	for _, g := range r.Gauges {
		segments = append(segments, sngraph.ObjectRow{ID: g.ID, Label: sngraph.SegmentLabel, During: allen.Always(), Attributes: []sngraph.Property{
			{Name: "name", Value: g.Name}, {Name: "lat", Value: g.Lat}, {Name: "lon", Value: g.Lon},
		}})
		if g.Downstream >= 0 {
			links = append(links, sngraph.EdgeRow{
				From: g.ID, To: r.Gauges[g.Downstream].ID, Type: sngraph.FlowsTo, During: allen.Always(),
				Properties: []sngraph.Property{{Name: "length_km", Value: g.LengthKm}},
			})
		}
	}
	return segments, links
}
