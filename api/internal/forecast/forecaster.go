package forecast

import (
	"cmp"
	"context"
	"math"
	"math/bits"
	"runtime"
	"slices"
	"strconv"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Settings say how one variable is forecast.
type Settings struct {
	Variable string
	Leads    []allen.Duration // by default they follow each sensor's travel times
	Inputs   []string         // other variables
	// BothWays says that its waves also move against the links, as a queue does.
	BothWays bool
	// Slowest is the longest that its rules let a wave take from one sensor to the next, or 0.
	Slowest allen.Duration
}

// Forecaster forecasts one variable, and keeps what it has learnt for as long as the settings and
// the network stay as they are. It is safe for concurrent use.
type Forecaster struct {
	Settings
	mu      sync.Mutex
	sensors map[sngraph.NodeID]*learner
	grids   recentGrids
}

// New returns one that has learnt nothing yet.
func New(settings Settings) *Forecaster {
	return &Forecaster{Settings: settings, sensors: map[sngraph.NodeID]*learner{}}
}

// learner has a sensor's fits: the latest, and one that was asked for of another time.
type learner struct {
	sync.Mutex
	latest, other *sensorFit
}

// sensorFit is what was learnt of a sensor at one epoch.
type sensorFit struct {
	first, epoch allen.Instant
	sampling
	steps  int // of history
	inputs []input
	driven int
	signed bool // some reading of its history is below zero
	leads  []allen.Duration
	models map[int]*model // by lead in steps; nil where there was too little to learn from
}

// epochOf returns the last time at which a sensor was learnt, given its first reading.
func epochOf(first, t allen.Instant) allen.Instant {
	const shortest = allen.Day >> 10 // about a minute and a half
	share := uint64(max(t.Sub(first)/8/shortest, 1))
	period := allen.Instant(shortest) << (bits.Len64(share) - 1)
	return t - (t%period+period)%period
}

func (f *Forecaster) learner(n sngraph.NodeID) *learner {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.sensors[n] == nil {
		f.sensors[n] = new(learner)
	}
	return f.sensors[n]
}

// longestHistory is the most steps that are learnt from.
const longestHistory = 1 << 17

func (f *Forecaster) fitAt(s *Source, l *learner, n sngraph.NodeID, t allen.Instant) (_ *sensorFit, err error) {
	own := input{node: n, variable: f.Variable}
	first, err := s.first(own)
	epoch := epochOf(first, t)
	for _, kept := range []*sensorFit{l.latest, l.other} {
		if kept != nil && kept.epoch == epoch && kept.first == first {
			return kept, err
		}
	}
	next := &sensorFit{first: first, epoch: epoch, models: map[int]*model{}}
	if err == nil {
		next.sampling, err = s.sampling(own, allen.Interval{Start: first, End: epoch})
	}
	if err == nil && next.step > 0 {
		next.steps = min(int(epoch.Sub(first)/next.step)+1, longestHistory)
		err = f.findInputs(s, n, next)
	}
	if err != nil {
		return nil, err
	}
	if l.latest == nil || epoch >= l.latest.epoch {
		l.latest = next
	} else {
		l.other = next
	}
	return next, nil
}

// findInputs lists the nearest sensors either way that had readings by the epoch.
func (f *Forecaster) findInputs(s *Source, n sngraph.NodeID, l *sensorFit) (err error) {
	nearest := func(variable string, direction sngraph.Direction, most int, itself bool) (found []input) {
		const furthest = 2000 // segments
		queue, seen, arcs := []sngraph.NodeID{n}, map[sngraph.NodeID]bool{n: true}, s.Graph.Adjacency(direction, sngraph.FlowsTo)
		for i := 0; i < min(len(queue), furthest) && len(found) < most && err == nil; i++ {
			in, first := input{node: queue[i], variable: variable}, allen.Forever
			if i > 0 || itself {
				first, err = s.first(in)
			}
			if first < l.epoch {
				found = append(found, in)
			}
			for _, arc := range arcs.Of(queue[i]) {
				if !seen[arc.Node] && s.Graph.EdgeLifespan(arc.Edge).Contains(l.epoch) {
					seen[arc.Node], queue = true, append(queue, arc.Node)
				}
			}
		}
		return found
	}
	above, below := 10, 1
	if f.BothWays {
		above, below = 4, 8
	}
	l.inputs = nearest(f.Variable, sngraph.Backward, above, false)
	for _, in := range nearest(f.Variable, sngraph.Forward, below, false) {
		if !slices.Contains(l.inputs, in) {
			l.inputs = append(l.inputs, in)
		}
	}
	for _, variable := range f.Inputs {
		more := nearest(variable, sngraph.Backward, 3, true)
		l.inputs, l.driven = append(l.inputs, more...), l.driven+len(more)
	}
	return err
}

// history returns the frame that a fit is learnt from.
func (f *Forecaster) history(s *Source, n sngraph.NodeID, l *sensorFit) (*frame, error) {
	last := l.epoch - 1
	last -= (last%allen.Instant(l.step) + allen.Instant(l.step)) % allen.Instant(l.step)
	history := &frame{driven: l.driven, zone: s.Zone, falls: falls(s.Layout.ScaleOf(n, f.Variable))}
	for _, in := range append([]input{{node: n, variable: f.Variable}}, l.inputs...) {
		g, err := f.grids.get(s, gridKey{input: in, last: last, step: l.step, count: l.steps})
		if err != nil {
			return nil, err
		}
		history.others = append(history.others, g)
	}
	history.own, history.others = history.others[0], history.others[1:]
	return history, nil
}

// examplesFor is how many each model is fitted to: fewer in a large network, so that learning it all stays quick.
func examplesFor(g *sngraph.Graph) int {
	return min(max(1_500_000/max(len(g.Labelled(sngraph.SegmentLabel)), 1), 600), 4000)
}

// learn fits the models that a fit lacks for some leads or, with none, for its own.
func (f *Forecaster) learn(s *Source, n sngraph.NodeID, l *sensorFit, leads []allen.Duration) ([]allen.Duration, error) {
	history := sync.OnceValues(func() (*frame, error) { return f.history(s, n, l) })
	if leads == nil && l.leads == nil {
		past, err := history()
		if err != nil {
			return nil, err
		}
		l.leads = past.leads(f.Slowest)
	}
	if leads == nil {
		leads = l.leads
	}
	var activity []float64
	for _, lead := range l.stepsOf(leads) {
		if _, known := l.models[lead]; known {
			continue
		}
		past, err := history()
		if err != nil {
			return nil, err
		}
		if activity == nil {
			activity = past.activity()
			l.signed = slices.ContainsFunc(past.own.values, func(value float64) bool { return value < 0 })
		}
		v := newView(past, lead)
		e := v.choose(examplesFor(s.Graph), activity)
		l.models[lead] = fit(e, past.falls)
		if l.models[lead] != nil {
			l.models[lead].fitSpread(v, e)
		}
	}
	return leads, nil
}

// stepsOf returns the whole numbers of steps on either side of some leads.
func (l *sensorFit) stepsOf(leads []allen.Duration) (steps []int) {
	for _, lead := range leads {
		steps = append(steps, max(int(lead/l.step), 1), int((lead+l.step-1)/l.step))
	}
	slices.Sort(steps)
	return slices.Compact(steps)
}

// MostSteps is the longest lead that is forecast from a model, in a sensor's steps. Beyond it there is no point.
const MostSteps = 1000

// At forecasts a sensor from an instant, for some leads or, with none, for its own.
// It returns nil if no reading holds then.
func (f *Forecaster) At(s *Source, n sngraph.NodeID, t allen.Instant, leads []allen.Duration) (*Forecast, error) {
	if s.Graph.Attribute(f.Variable).Of(n).At(t) == nil {
		return nil, nil
	}
	learner := f.learner(n)
	learner.Lock()
	defer learner.Unlock()
	l, err := f.fitAt(s, learner, n, t)
	if err != nil {
		return nil, err
	}
	if leads == nil {
		leads = f.Leads
	}
	if l.step == 0 {
		return f.unlearnt(s, n, t, leads)
	}
	if leads != nil {
		leads = slices.DeleteFunc(slices.Clone(leads), func(lead allen.Duration) bool { return lead > MostSteps*l.step })
		if len(leads) == 0 {
			return nil, nil
		}
	}
	if leads, err = f.learn(s, n, l, leads); err != nil {
		return nil, err
	}
	recent, err := f.recent(s, n, l, t, slices.Max(l.stepsOf(leads)))
	if err != nil {
		return nil, err
	}
	now := len(recent.own.values) - 1
	level := recent.own.values[now]
	if math.IsNaN(level) {
		return f.unlearnt(s, n, t, leads)
	}
	bySteps := map[int]Point{0: steady(level)}
	for _, lead := range l.stepsOf(leads) {
		bySteps[lead] = l.point(newView(recent, lead), now)
	}
	forecast := f.begin(s, n, t, level)
	// What is bad when it is low but above zero, as a speed is, seldom goes below.
	forecast.unsigned = !l.signed && level >= 0 && forecast.Falls() && forecast.scale.Bounds[0] > 0
	for _, lead := range leads {
		whole, part := int(lead/l.step), float64(lead%l.step)/float64(l.step)
		p := bySteps[whole]
		if part > 0 {
			p = between(p, bySteps[whole+1], part)
		}
		forecast.add(t.Add(lead), p, l.resolution)
	}
	return forecast.finish(l.inputs, s.Graph), nil
}

// recent returns the frame that forecasts of up to some lead need at an instant.
func (f *Forecaster) recent(s *Source, n sngraph.NodeID, l *sensorFit, t allen.Instant, lead int) (_ *frame, err error) {
	recent := &frame{own: &grid{step: l.step}, driven: l.driven, zone: s.Zone, falls: falls(s.Layout.ScaleOf(n, f.Variable)), others: make([]*grid, len(l.inputs))}
	own, others := newView(recent, lead).lookBack()
	usual, _ := newView(recent, 1).lookBack()
	tried := lead + trials*trialSpacing(lead) + 1
	recent.own, err = s.grid(input{node: n, variable: f.Variable}, t, l.step, max(own, usual)+tried)
	for i := 0; i < len(l.inputs) && err == nil; i++ {
		recent.others[i], err = s.grid(l.inputs[i], t, l.step, others+tried)
	}
	return recent, err
}

// point forecasts from a step of a view.
func (l *sensorFit) point(v *view, now int) Point {
	level, m := v.own.values[now], l.models[v.lead]
	if m == nil {
		return unchanging(level, v.unrest(now, 8)*math.Sqrt(float64(v.lead)))
	}
	x := v.row(nil, now)
	change, pull := m.predict(x, level)
	lately := m.try(v, now)
	p, spread := Point{Basis: FromNetwork}, m.spreadOf(v.signs(now, change, pull))*lately.widening
	if lately.skill < math.Inf(1) {
		p.Error = new(math.Round(100*lately.skill) / 100)
	}
	if len(l.inputs) == 0 {
		p.Basis = FromOwnPast
	}
	if lately.trust == 0 {
		p.Basis = NoChange
	}
	// Far outside what it was fitted to, as in a first flood, a model overshoots unless it has lately been exact.
	novelty, inexactness := m.novelty(x), 1.0
	if lately.skill < 1 {
		inexactness = lately.skill
	}
	change *= 1 - 0.75*novelty*inexactness
	// However calm its history was, a large change is never certain, and in a flood
	// beyond any that it has seen, the pulls that used to cancel may not.
	leastWidth := max(0.6*math.Abs(change), novelty*pull)
	spread = max(spread, leastWidth/max(m.quantiles[highQuantile]-m.quantiles[lowQuantile], 1))
	for k, quantile := range m.quantiles {
		p.quantiles[k] = level + lately.trust*change + spread*(quantile-m.quantiles[medianQuantile])
	}
	return p
}

// unlearnt is for a sensor that has next to no history.
func (f *Forecaster) unlearnt(s *Source, n sngraph.NodeID, t allen.Instant, leads []allen.Duration) (*Forecast, error) {
	latest, found, err := s.Readings.Latest(n, f.Variable, allen.Interval{Start: allen.Beginning, End: t + 1})
	if err != nil || !found || !s.Layout.ScaleOf(n, f.Variable).Plausible(latest) {
		return nil, err
	}
	if leads == nil {
		leads = []allen.Duration{allen.Hour}
	}
	forecast := f.begin(s, n, t, latest.Value)
	for _, lead := range leads {
		forecast.add(t.Add(lead), steady(latest.Value), 0)
	}
	return forecast.finish(nil, s.Graph), nil
}

type gridKey struct {
	input
	last  allen.Instant
	step  allen.Duration
	count int
}

// recentGrids keeps the latest histories, since neighbours are learnt one after another.
type recentGrids struct {
	mu   sync.Mutex
	keys []gridKey
	all  []*grid
}

func (r *recentGrids) get(s *Source, key gridKey) (*grid, error) {
	const kept = 48
	r.mu.Lock()
	if i := slices.Index(r.keys, key); i >= 0 {
		defer r.mu.Unlock()
		return r.all[i], nil
	}
	r.mu.Unlock()
	g, err := s.grid(key.input, key.last, key.step, key.count)
	r.mu.Lock()
	defer r.mu.Unlock()
	if err == nil {
		from := max(len(r.keys)+1-kept, 0)
		r.keys, r.all = append(slices.Delete(r.keys, 0, from), key), append(slices.Delete(r.all, 0, from), g)
	}
	return g, err
}

// tidy drops the binary noise from a value.
func tidy(value float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'g', 7, 64), 64)
	return cmp.Or(rounded, 0)
}

// Each does some work for each of many sensors, on all the cores, and returns the first error.
func Each(ctx context.Context, nodes []sngraph.NodeID, work func(i int, n sngraph.NodeID) error) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i, n := range nodes {
		group.Go(func() error {
			if ctx.Err() != nil {
				return context.Cause(ctx)
			}
			return work(i, n)
		})
	}
	return group.Wait()
}
