package propose

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

const (
	// The delays must link this share of the episodes that the most generous ones do.
	linkedShare = 0.95
	// An alert is worth sending if this share of such waves go on for furtherHops.
	onwardShare = 2.0 / 3
	furtherHops = 2
	mostHops    = 6
	// With fewer waves than this the shares mean little, and min_hops is a guess.
	fewestWaves = 5
	guessedHops = 3
)

// Trial is how many incidents a rule finds with some min_hops.
type Trial struct{ MinHops, Incidents int }

func (d *Draft) fitRule(ctx context.Context, g *sngraph.Graph) error {
	motif := flowpaths.Motif{Kind: flowpaths.Pairwise, Variable: d.Name, Op: ">=", Value: "High", EdgeTypes: []string{sngraph.FlowsTo}}
	if d.Low {
		motif.Op, motif.Value = "<=", d.Categories[0]
	}
	delays, err := neighbourDelays(ctx, g, motif)
	if err != nil {
		return err
	}
	if travelsUpstream(delays, d.FreeFlow) {
		motif.Direction = sngraph.Backward
		for i := range delays {
			delays[i] = -delays[i]
		}
	}
	motif.Kind, motif.Skip, motif.MinDelay, motif.MaxDelay = flowpaths.Flow, 1, new(allen.Duration(0)), new(12*d.Sampling)
	d.Rule, d.Delays = flowpaths.Rule{Name: d.Name + "-wave", Motif: motif}, len(delays)
	if d.Delays > 0 {
		if err := d.fitDelays(ctx, g, delays); err != nil {
			return err
		}
	}
	return d.fitHops(ctx, g)
}

// travelsUpstream goes by most of the delays down the links. On a tie, a queue grows against them.
func travelsUpstream(delays []float64, queues bool) bool {
	balance := 0
	for _, delay := range delays {
		balance += cmp.Compare(delay, 0)
	}
	return balance < 0 || (balance == 0 && queues)
}

func backtest(ctx context.Context, g *sngraph.Graph, rule flowpaths.Rule, minHops int) ([]*flowpaths.Incident, error) {
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	rule.MinHops = minHops
	return flowpaths.Incidents(g, rule)
}

// fitDelays takes the narrowest window that loses few links, as a wider one joins waves by chance.
func (d *Draft) fitDelays(ctx context.Context, g *sngraph.Graph, delays []float64) error {
	inSamples := func(delay float64) allen.Duration {
		return allen.Duration(math.Ceil(max(delay, 0)/float64(d.Sampling))) * d.Sampling
	}
	type window struct {
		early, late allen.Duration
		linked      int
	}
	var windows []window
	long := max(inSamples(quantile(delays, 0.9)), d.Sampling)
	for _, late := range []allen.Duration{2 * long, 3 * long, 4 * long} {
		for _, share := range []float64{0.25, 0.1, 0.03} {
			// Beyond half of the latest, the direction would mean nothing.
			windows = append(windows, window{early: min(inSamples(-quantile(delays, share)), late/d.Sampling/2*d.Sampling), late: late})
		}
	}
	windows = slices.Compact(windows)
	most := 0
	for i := range windows {
		w, rule := &windows[i], d.Rule
		rule.MinDelay, rule.MaxDelay = new(-w.early), new(w.late)
		incidents, err := backtest(ctx, g, rule, 1)
		if err != nil {
			return err
		}
		for _, incident := range incidents {
			w.linked += len(incident.Steps)
		}
		most = max(most, w.linked)
	}
	windows = slices.DeleteFunc(windows, func(w window) bool { return float64(w.linked) < linkedShare*float64(most) })
	best := slices.MinFunc(windows, func(a, b window) int { return cmp.Compare(a.early+a.late, b.early+b.late) })
	d.Rule.MinDelay, d.Rule.MaxDelay = new(-best.early), new(best.late)
	return nil
}

// fitHops takes the fewest hops after which most waves go on. It never asks for more than
// half of the furthest that one went, or few would be left to warn.
func (d *Draft) fitHops(ctx context.Context, g *sngraph.Graph) error {
	var counts []int // by min_hops, while there are any
	for hops := 0; hops <= 2*mostHops; hops++ {
		incidents, err := backtest(ctx, g, d.Rule, hops)
		if err != nil {
			return err
		}
		if len(incidents) == 0 {
			break
		}
		counts = append(counts, len(incidents))
	}
	furthest := len(counts) - 1
	d.Rule.MinHops = guessedHops
	if furthest > 0 {
		d.Rule.MinHops = min(guessedHops, furthest)
	}
	if furthest > 0 && counts[1] >= fewestWaves {
		goOn := func(hops int) bool {
			return float64(counts[min(hops+furtherHops, furthest)]) >= onwardShare*float64(counts[hops])
		}
		d.Rule.MinHops = 1
		for d.Rule.MinHops < furthest/2 && !goOn(d.Rule.MinHops) {
			d.Rule.MinHops++
		}
		for hops := 1; hops <= min(d.Rule.MinHops+furtherHops, furthest); hops++ {
			d.Trials = append(d.Trials, Trial{MinHops: hops, Incidents: counts[hops]})
		}
	}
	for d.Rule.MinHops > 0 && d.Rule.CannotFire(g, d.Categories, g.Attribute(d.Name).Fed) != nil {
		d.Rule.MinHops--
	}
	if d.Rule.MinHops <= furthest {
		d.Incidents = counts[d.Rule.MinHops]
	}
	return nil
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
