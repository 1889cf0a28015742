// Package propose drafts a configuration from a network and some of its readings.
package propose

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Drafter holds the readings in a monitor of its own, in memory.
type Drafter struct {
	*monitor.Monitor
	network monitor.Network
}

// New returns a drafter, which must be given readings and closed.
func New(ctx context.Context, network monitor.Network) (*Drafter, error) {
	m, err := monitor.Open("draft", monitor.Options{Store: sngraph.Options{FS: vfs.NewMem()}})
	if err != nil {
		return nil, err
	}
	if _, err := m.Apply(ctx, monitor.Command{Configure: &monitor.Model{Network: network}}); err != nil {
		return nil, errors.Join(err, m.Close())
	}
	return &Drafter{m, network}, nil
}

// Draft is what is proposed for one variable.
type Draft struct {
	Name string
	sensors.Variable
	Low      bool // low values are the unusual ones
	Sampling allen.Duration

	Rule      flowpaths.Rule
	Delays    int // how many the rule's rest on
	Incidents int // that it finds in the readings
}

// Draft proposes settings and a rule for each variable. For those in low, such as
// the speed on a road, it is low values that matter.
func (d *Drafter) Draft(ctx context.Context, low []string) (drafts []*Draft, err error) {
	s := d.State()
	defer s.Close()
	model := &monitor.Model{Network: d.network, Settings: sensors.Settings{Variables: map[string]sensors.Variable{}}}
	for _, name := range s.Segments.Variables() {
		draft := &Draft{Name: name, Low: slices.Contains(low, name)}
		if err := draft.fitScales(s); err != nil {
			return nil, err
		} else if len(draft.Sensors) > 0 {
			drafts, model.Variables[name] = append(drafts, draft), draft.Variable
		}
	}
	if len(drafts) == 0 {
		return nil, errors.New("no segment has readings that vary: check that the sensors in the readings have the ids of the segments")
	}
	if _, err := d.Apply(ctx, monitor.Command{Configure: model}); err != nil {
		return nil, err
	}
	derived := d.State()
	defer derived.Close()
	for _, draft := range drafts {
		if err := draft.fitRule(ctx, derived.Graph()); err != nil {
			return nil, err
		}
	}
	return drafts, nil
}

func (d *Draft) fitScales(s *monitor.State) error {
	shares := []float64{0.90, 0.97}
	if d.Categories = []string{"Normal", "Elevated", "High"}; d.Low {
		shares, d.Categories, d.Normal = []float64{0.03, 0.10}, []string{"Low", "Reduced", "Normal"}, "Normal"
	}
	g, own := s.Graph(), map[string]sensors.Scale{}
	var lower, upper, steps []float64
	for _, n := range g.Labelled(sngraph.SegmentLabel) {
		var values, gaps []float64
		last := allen.Beginning
		err := s.Segments.Scan(n, d.Name, allen.Always(), func(points []sngraph.Point) bool {
			for _, p := range points {
				values, gaps, last = append(values, p.Value), append(gaps, float64(p.Time.Sub(last))), p.Time
			}
			return true
		})
		if err != nil {
			return err
		} else if len(values) < 3 {
			continue
		}
		bounds := []float64{rounded(quantile(values, shares[0]), 4), rounded(quantile(values, shares[1]), 4)}
		// A bound at the least value would make every reading unusual.
		if bounds[0] < bounds[1] && bounds[0] > values[0] {
			step := quantile(gaps[1:], 0.5)
			own[g.Node(n).ID] = sensors.Scale{Bounds: bounds, Hysteresis: rounded((bounds[1]-bounds[0])/10, 2), Hold: 3 * allen.Duration(step)}
			lower, upper, steps = append(lower, bounds[0]), append(upper, bounds[1]), append(steps, step)
		}
	}
	if d.Sensors = own; len(own) == 0 {
		return nil
	}
	d.Bounds, d.Sampling = []float64{rounded(quantile(lower, 0.5), 5), rounded(quantile(upper, 0.5), 5)}, allen.Duration(quantile(steps, 0.5))
	d.Hold = 3 * d.Sampling
	for _, id := range slices.Sorted(maps.Keys(own)) {
		scale := own[id]
		scale.Categories, scale.Normal = d.Categories, d.Normal
		own[id] = scale
	}
	return nil
}

// quantile sorts its numbers.
func quantile(numbers []float64, share float64) float64 {
	slices.Sort(numbers)
	return flowpaths.Quantile(numbers, share)
}

func rounded(n float64, digits int) float64 {
	n, _ = strconv.ParseFloat(strconv.FormatFloat(n, 'g', digits, 64), 64)
	return n
}

func (d *Draft) fitRule(ctx context.Context, g *sngraph.Graph) error {
	motif := flowpaths.Motif{Kind: flowpaths.Pairwise, Variable: d.Name, Op: ">=", Value: "High", EdgeTypes: []string{sngraph.FlowsTo}}
	if d.Low {
		motif.Op, motif.Value = "<=", "Low"
	}
	delays, err := neighbourDelays(ctx, g, motif)
	if err != nil {
		return err
	}
	later := len(slices.DeleteFunc(slices.Clone(delays), func(delay float64) bool { return delay <= 0 }))
	if earlier := len(slices.DeleteFunc(slices.Clone(delays), func(delay float64) bool { return delay >= 0 })); earlier > later {
		motif.Direction = sngraph.Backward
		for i := range delays {
			delays[i] = -delays[i]
		}
	}
	inSamples := func(delay float64) allen.Duration {
		return allen.Duration(math.Ceil(delay/float64(d.Sampling))) * d.Sampling
	}
	motif.Kind, motif.Skip, motif.MinDelay, motif.MaxDelay = flowpaths.Flow, 1, new(allen.Duration(0)), new(12*d.Sampling)
	if d.Delays = len(delays); d.Delays > 0 {
		*motif.MaxDelay = max(inSamples(2*quantile(delays, 0.9)), 2*d.Sampling)
		*motif.MinDelay = -min(inSamples(max(-quantile(delays, 0.1), 0)), *motif.MaxDelay)
	}
	d.Rule = flowpaths.Rule{Name: d.Name + "-wave", Motif: motif, MinHops: 3}
	for d.Rule.MinHops > 0 && d.Rule.CannotFire(g, d.Categories, g.Attribute(d.Name).Fed) != nil {
		d.Rule.MinHops--
	}
	incidents, err := flowpaths.Incidents(g, d.Rule)
	d.Incidents = len(incidents)
	return err
}

// neighbourDelays returns, for each episode, the delay to the closest in time at the next sensor down.
func neighbourDelays(ctx context.Context, g *sngraph.Graph, motif flowpaths.Motif) ([]float64, error) {
	steps, err := flowpaths.NewStepGraph(g, motif)
	if err != nil {
		return nil, err
	}
	// Both ends must choose each other, or one long episode would pair with every flicker next door.
	closest := [2]map[flowpaths.Step]flowpaths.SensorPath{{}, {}}
	delay := func(p flowpaths.SensorPath) float64 {
		return float64(p.Steps[1].Episode.Start.Sub(p.Steps[0].Episode.Start))
	}
	for path, err := range steps.Paths(ctx, flowpaths.Search{MinHops: 1, MaxHops: 1}, false) {
		if err != nil {
			return nil, err
		}
		for end, step := range path.Steps {
			if best, seen := closest[end][step]; !seen || cmp.Less(math.Abs(delay(path)), math.Abs(delay(best))) {
				closest[end][step] = path
			}
		}
	}
	var delays []float64
	for _, path := range closest[0] {
		if slices.Equal(closest[1][path.Steps[1]].Steps, path.Steps) {
			delays = append(delays, delay(path))
		}
	}
	return delays, nil
}
