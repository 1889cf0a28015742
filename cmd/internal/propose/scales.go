package propose

import (
	"fmt"
	"regexp"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Free flow is a percentile of a sensor's values, and the bounds are shares of it.
const (
	freeFlowQuantile = 0.85
	jammedShare      = 0.5
	slowShare        = 0.75
)

var (
	speedName   = regexp.MustCompile(`(?i)speed|mph|km_?/?h|kph`)
	weatherName = regexp.MustCompile(`(?i)wind|gust`)
)

// sample is one sensor's readings of a variable.
type sample struct {
	segment string
	sorted  []float64 // at the latest datum
	step    allen.Duration
	jumps   []Jump
}

func (s sample) at(share float64) float64 { return flowpaths.Quantile(s.sorted, share) }

func readSamples(s *monitor.State, variable string) (samples []sample, _ error) {
	g := s.Graph()
	for _, n := range g.Labelled(sngraph.SegmentLabel) {
		var points []sngraph.Point
		err := s.Segments.Scan(n, variable, allen.Always(), func(some []sngraph.Point) bool {
			points = append(points, some...)
			return true
		})
		if err != nil {
			return nil, err
		}
		if len(points) < 3 {
			continue
		}
		gaps := make([]float64, len(points)-1)
		for i := range gaps {
			gaps[i] = float64(points[i+1].Time.Sub(points[i].Time))
		}
		next := sample{segment: g.Node(n).ID, step: allen.Duration(quantile(gaps, 0.5))}
		next.jumps = removeJumps(next.segment, points, next.step)
		next.sorted = sortedValues(points)
		samples = append(samples, next)
	}
	return samples, nil
}

func sortedValues(points []sngraph.Point) []float64 {
	values := make([]float64, len(points))
	for i, p := range points {
		values[i] = p.Value
	}
	slices.Sort(values)
	return values
}

// looksLow reports whether most sensors stray further down than up. A speed needs less
// evidence, since a road that is jammed for half of the readings strays both ways.
func looksLow(name string, samples []sample) bool {
	ratio, isSpeed := 2.0, speedName.MatchString(name) && !weatherName.MatchString(name)
	if isSpeed {
		ratio = 0.5
	}
	balance := 0
	for _, s := range samples {
		down, up := s.at(0.5)-s.at(0.01), s.at(0.99)-s.at(0.5)
		switch {
		case isSpeed && up == 0 && down == 0: // a stuck detector has no vote
		case down > ratio*up && (isSpeed || up > 0): // a status that sits at its ceiling is no evidence
			balance++
		default:
			balance--
		}
	}
	return balance > 0
}

// collapses reports whether shares of free flow suit a variable. They would never be
// reached by one that only sags, such as a voltage.
func collapses(samples []sample) bool {
	count := 0
	for _, s := range samples {
		if s.at(0.01) < 0 {
			return false
		}
		if s.at(0.005) < jammedShare*s.at(freeFlowQuantile) {
			count++
		}
	}
	return 4*count >= len(samples)
}

// boundsOf returns a sensor's bounds, and whether they tell its readings apart.
func (d *Draft) boundsOf(s sample) (bounds []float64, usable bool) {
	switch {
	case d.FreeFlow:
		free := s.at(freeFlowQuantile)
		return []float64{rounded(jammedShare*free, 3), rounded(slowShare*free, 3)}, free > 0
	case d.Low:
		bounds = []float64{rounded(s.at(0.03), 4), rounded(s.at(0.10), 4)}
	default:
		bounds = []float64{rounded(s.at(0.90), 4), rounded(s.at(0.97), 4)}
	}
	// A bound at the least value would make every reading unusual.
	return bounds, bounds[0] < bounds[1] && bounds[0] > s.sorted[0]
}

func (d *Draft) fitScales(s *monitor.State, high bool) error {
	samples, err := readSamples(s, d.Name)
	if err != nil {
		return err
	}
	d.Noticed = !d.Low && !high && looksLow(d.Name, samples)
	d.Low = d.Low || d.Noticed
	d.FreeFlow = d.Low && collapses(samples)
	d.Categories = []string{"Normal", "Elevated", "High"}
	if d.Low {
		d.Categories, d.Normal = []string{"Low", "Reduced", "Normal"}, "Normal"
	}
	d.Sensors = map[string]sensors.Scale{}
	var lower, upper, steps []float64
	for _, sample := range samples {
		bounds, usable := d.boundsOf(sample)
		if !usable {
			continue
		}
		scale := sensors.Scale{Categories: d.Categories, Normal: d.Normal, Hold: 3 * sample.step}
		scale.Offset, scale.Periods = offsets(sample.jumps)
		scale.Bounds, scale.Hysteresis = bounds, rounded((bounds[1]-bounds[0])/10, 2)
		if d.FreeFlow {
			scale.Hysteresis = rounded((bounds[1]-bounds[0])/4, 2) // traffic stops and goes
		}
		d.Sensors[sample.segment] = scale
		d.Jumps = append(d.Jumps, sample.jumps...)
		lower, upper, steps = append(lower, bounds[0]), append(upper, bounds[1]), append(steps, float64(sample.step))
	}
	if len(d.Sensors) == 0 {
		return nil
	}
	d.Bounds = []float64{rounded(quantile(lower, 0.5), 5), rounded(quantile(upper, 0.5), 5)}
	d.Sampling = allen.Duration(quantile(steps, 0.5))
	d.Hold = 3 * d.Sampling
	return nil
}

// Warnings returns the guesses that the user should check.
func (d *Draft) Warnings() (warnings []string) {
	if d.Noticed {
		warnings = append(warnings, fmt.Sprintf("low values of %s seem to be the ones that matter: if not, give --high %[1]s", d.Name))
	}
	for _, j := range d.Jumps {
		warnings = append(warnings, fmt.Sprintf("%s at %s jumps by %s at %s and stays there: it is taken for a change of datum, and earlier readings get an offset",
			d.Name, j.Segment, numbers(j.Size), instant(j.At)))
	}
	return warnings
}
