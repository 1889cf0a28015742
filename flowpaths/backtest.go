package flowpaths

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"
	"sort"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Backtest is what a rule would have done over a period, had each reading
// arrived at its own time.
type Backtest struct {
	Incidents []*Replayed   `json:"incidents"`
	Alerts    AlertCounts   `json:"alerts"`
	Forecast  ForecastScore `json:"forecast"`
}

// Replayed is an incident of a backtest, as it ended.
type Replayed struct {
	*Incident
	Announced allen.Instant `json:"announced_at"`
	Warnings  []Notice      `json:"warnings"`
	// State is left to whoever has the readings.
	State []SensorState `json:"state"`
}

// Notice is how long after an incident's announcement it reached a sensor.
type Notice struct {
	Sensor  string        `json:"sensor"`
	Arrived allen.Instant `json:"arrived"`
	Seconds float64       `json:"warning_s"`
}

// AlertCounts compares a rule with a monitor that alerts at each threshold.
type AlertCounts struct {
	Opened             int `json:"opened"`   // more than the incidents if some merged or were retracted
	Messages           int `json:"messages"` // events of every type
	ThresholdCrossings int `json:"threshold_crossings"`
}

// ForecastScore rates the forecasts that were made each time an incident reached
// a sensor, for those that it went on to reach. The baseline expects the
// network's mean delay for a hop so far, times the hops. The errors are means of
// absolute values, and like the coverage they are null if there was no forecast.
type ForecastScore struct {
	Count         int      `json:"count"`
	MeanError     *float64 `json:"mean_error_s"`
	BaselineError *float64 `json:"baseline_mean_error_s"`
	Coverage      *float64 `json:"coverage"` // the share of arrivals inside the range given
}

// moment is an instant at which a node's alarming Values or its silence begin or end.
type moment struct {
	at   allen.Instant
	node sngraph.NodeID
}

// Observer follows a backtest as a live monitor follows its tracker. It is called
// with the history as it was known at each instant at which incidents changed, and
// at the instant that it last returned.
type Observer func(g *sngraph.Graph, t *Tracker, changes []Change) (wake allen.Instant, err error)

// replay feeds a tracker the history as it was known at each moment.
type replay struct {
	*Tracker
	observer Observer
	wake     allen.Instant         // of the observer
	reviews  map[int]allen.Instant // when each open incident is next due

	period    allen.Interval
	began     allen.Instant // what came before was taken in one step
	result    Backtest
	announced map[stepKey]allen.Instant    // when each step was first in an incident
	forecasts map[string][]pendingForecast // by incident
}

type stepKey struct {
	sensor string
	start  allen.Instant
}

// pendingForecast is one that is yet to be scored.
type pendingForecast struct {
	Arrival
	baseline allen.Instant
}

// RunBacktest replays a rule over the history in g, up to its present. It reports
// the incidents that meet the period, whole. Earlier ones teach the forecasts.
//
// A long history outside the period is taken in one step on either side. An incident with
// thousands of steps is then replayed only within the period, so if it began earlier, when it
// was announced is unknown.
func RunBacktest(ctx context.Context, g *sngraph.Graph, rule Rule, period allen.Interval) (*Backtest, error) {
	return ObserveBacktest(ctx, g, rule, period, nil, nil)
}

// ObserveBacktest is [RunBacktest] with an observer and a [Tracker.Expect], either of which may be nil.
func ObserveBacktest(ctx context.Context, g *sngraph.Graph, rule Rule, period allen.Interval, observer Observer, expect func(sngraph.NodeID, allen.Instant) Expectation) (*Backtest, error) {
	if err := rule.Validate(g.Attribute(rule.Variable).Categories()); err != nil {
		return nil, err
	}
	rule.NotifyWithin = allen.Endless
	r := &replay{
		Tracker: NewTracker(rule), observer: observer, wake: allen.Forever, reviews: map[int]allen.Instant{},
		period: period, announced: map[stepKey]allen.Instant{}, forecasts: map[string][]pendingForecast{},
	}
	r.Expect = expect
	err := r.note(r.Update(g.AsOf(allen.Beginning)))
	moments, end := r.moments(g), min(g.Now(), allen.Forever-1)
	if len(moments) > 0 {
		end = max(end, moments[len(moments)-1].at) // a reading from a fast clock may lie past the present
	}
	replayed := r.timeToReplay(g, moments)
	r.began = replayed.Start
	if replayed.Start != allen.Beginning {
		moments = moments[momentsBefore(moments, replayed.Start):]
		r.skipTo(g.AsOf(replayed.Start - 1))
		r.shorten()
	}
	for err == nil && r.graph.Now() < min(end, replayed.End) {
		now := min(r.nextDue(), end)
		if len(moments) > 0 {
			now = min(now, moments[0].at)
		}
		var nodes []sngraph.NodeID
		for ; len(moments) > 0 && moments[0].at == now; moments = moments[1:] {
			nodes = append(nodes, moments[0].node)
		}
		err = cmp.Or(r.advanceTo(g.AsOf(now), nodes), context.Cause(ctx))
	}
	if err != nil {
		return nil, err
	}
	if r.graph.Now() < end || r.rule.Window != rule.Window {
		r.SetRule(rule)
		r.skipTo(g.AsOf(end))
	}
	r.Refresh(0)
	return r.report(), nil
}

func momentsBefore(moments []moment, t allen.Instant) int {
	return sort.Search(len(moments), func(i int) bool { return moments[i].at >= t })
}

// fewMoments are replayed sooner than skipped, and an incident of no more steps is replayed whole.
var fewMoments = 2000

// timeToReplay returns the time that must be replayed: the period, and the incidents that reach out of it.
func (r *replay) timeToReplay(g *sngraph.Graph, moments []moment) allen.Interval {
	skippable := func(during allen.Interval) (before, after bool) {
		return momentsBefore(moments, during.Start) > fewMoments, len(moments)-momentsBefore(moments, during.End) > fewMoments
	}
	if before, after := skippable(r.period); !before && !after {
		return allen.Always()
	}
	during, whole := r.period, NewTracker(r.rule)
	whole.Rebuild(g)
	for _, incident := range whole.index.byEnd {
		if incident.Interval().Intersects(r.period) && len(incident.Steps) <= fewMoments {
			during = during.Hull(incident.Extent()).Hull(allen.Moment(cmp.Or(incident.ResolvedAt, incident.Start)))
		}
	}
	before, after := skippable(during)
	if !before {
		during.Start = allen.Beginning
	}
	if !after {
		during.End = allen.Forever
	}
	return during
}

// shorten hides all but the latest steps of the open incidents that have very many,
// since each moment of the replay costs as much as they have.
func (r *replay) shorten() {
	const kept = 100
	from, open := r.began, r.index.listed(r.index.open)
	long := false
	for _, incident := range open {
		first := 0
		if len(incident.Steps) > fewMoments {
			first, long = max(len(incident.Steps)-kept, 0), true
		}
		from = min(from, incident.Steps[first].Start)
	}
	if !long || !r.rule.Window.Empty() {
		return
	}
	r.rule.Window, r.silent = allen.Since(from), true
	r.find(nil, open, false)
	r.silent = false
}

// skipTo moves on with nothing announced on the way.
func (r *replay) skipTo(g *sngraph.Graph) {
	r.Rebuild(g)
	r.review(r.index.listed(r.index.open), allen.Forever)
	for number := range r.index.open {
		r.reviews[number] = g.Now()
	}
}

// nextDue returns when time alone next changes something.
func (r *replay) nextDue() allen.Instant {
	due := r.wake
	for _, at := range r.reviews {
		due = min(due, at)
	}
	return max(due, r.graph.Now()+1)
}

func (r *replay) moments(g *sngraph.Graph) (moments []moment) {
	reading := newRecovery(g, &r.rule)
	e := reading.brief()
	for n := range g.Nodes() {
		var held, alarming []allen.Interval
		for s := range e.values(n).All() {
			held = append(held, s.Interval)
			if reading.alarming(n, s.Value) {
				alarming = append(alarming, s.Interval)
			}
		}
		for _, i := range slices.Concat(allen.NewSet(held...), alarming) {
			moments = append(moments, moment{at: i.Start, node: n}, moment{at: i.End, node: n})
		}
		for _, i := range e.appendMeeting(nil, n, allen.Always()) {
			if ripe := i.Start.Add(r.rule.For); ripe < min(i.End, g.Now().Add(allen.Millisecond)) {
				moments = append(moments, moment{at: ripe, node: n})
			}
			if r.period.Contains(i.Start) {
				r.result.Alerts.ThresholdCrossings++
			}
		}
	}
	moments = slices.DeleteFunc(moments, func(m moment) bool { return m.at.Open() })
	slices.SortFunc(moments, func(a, b moment) int { return cmp.Or(cmp.Compare(a.at, b.at), cmp.Compare(a.node, b.node)) })
	return slices.Compact(moments)
}

func (r *replay) advanceTo(g *sngraph.Graph, changed []sngraph.NodeID) error {
	before := r.graph
	r.graph = g
	changes := r.revisit(r.differences(before, slices.Values(changed)), false)
	for _, c := range changes {
		r.reviews[c.Number] = g.Now()
	}
	sensors := map[string]bool{}
	for _, n := range changed {
		sensors[g.Node(n).ID] = true
	}
	due := slices.DeleteFunc(r.index.listed(r.index.open), func(i *Incident) bool {
		return r.reviews[i.Number] > g.Now() && !slices.ContainsFunc(i.Reached(), func(reach Reach) bool { return sensors[reach.Sensor] })
	})
	changes = append(changes, r.review(due, allen.Forever)...)
	maps.DeleteFunc(r.reviews, func(number int, _ allen.Instant) bool { return !r.index.open[number] })
	for _, old := range due {
		if r.index.open[old.Number] {
			r.reviews[old.Number] = r.nextReview(newRecovery(g, &r.rule), r.index.incidents[old.Number])
		}
	}
	return r.note(changes)
}

func (r *replay) note(changes []Change) (err error) {
	now := r.graph.Now()
	for _, c := range changes {
		for _, step := range c.Steps {
			if c.Start < r.began {
				break
			}
			key := stepKey{sensor: step.Sensor, start: step.Start}
			if _, known := r.announced[key]; !known {
				r.announced[key] = now
			}
		}
		if c.Reason == Merged {
			r.forecasts[c.MergedInto], r.forecasts[c.ID] = append(r.forecasts[c.MergedInto], r.forecasts[c.ID]...), nil
		}
		if c.Announce != "" && r.period.Contains(now) {
			r.count(c)
		}
	}
	if r.observer == nil {
		return nil
	}
	if now >= r.wake {
		r.Refresh(allen.Minute)
	}
	if len(changes) > 0 || now >= r.wake {
		r.wake, err = r.observer(r.graph, r.Tracker, changes)
	}
	return err
}

// count notes an announcement, with the forecasts that it makes on reaching a sensor.
func (r *replay) count(c Change) {
	r.result.Alerts.Messages++
	if c.Announce == IncidentOpened {
		r.result.Alerts.Opened++
	}
	if joined, _ := c.Course.Latest(); joined != c.Revision {
		return
	}
	arrived := c.Arrivals()
	for _, a := range c.Forecast {
		if a.Expected != nil {
			baseline := arrived[a.From].Add(allen.Duration(r.index.hops.mean() * float64(a.Hops)))
			r.forecasts[c.ID] = append(r.forecasts[c.ID], pendingForecast{Arrival: a, baseline: baseline})
		}
	}
}

func (r *replay) report() *Backtest {
	r.result.Incidents = []*Replayed{}
	var missed, baselineMissed, inside float64
	byStart := func(a, b *Incident) int {
		return cmp.Or(cmp.Compare(a.Start, b.Start), cmp.Compare(a.Number, b.Number))
	}
	for _, incident := range slices.SortedFunc(maps.Values(r.index.incidents), byStart) {
		if incident.Withdrawn() || !incident.Interval().Intersects(r.period) {
			continue
		}
		replayed, arrived := &Replayed{Incident: incident, Announced: allen.Forever, Warnings: []Notice{}}, incident.Arrivals()
		for _, step := range incident.Steps {
			if at, seen := r.announced[stepKey{sensor: step.Sensor, start: step.Start}]; seen {
				replayed.Announced = min(replayed.Announced, at)
			}
		}
		if incident.Start < r.began {
			replayed.Announced = allen.Forever
		}
		for _, sensor := range incident.Sensors() {
			if at := arrived[sensor]; at > replayed.Announced {
				replayed.Warnings = append(replayed.Warnings, Notice{Sensor: sensor, Arrived: at, Seconds: at.Sub(replayed.Announced).Seconds()})
			}
		}
		r.result.Incidents = append(r.result.Incidents, replayed)
		for _, w := range r.forecasts[incident.ID] {
			if at, reached := arrived[w.Sensor]; reached && at > w.MadeAt {
				r.result.Forecast.Count++
				missed, baselineMissed = missed+math.Abs(at.Sub(*w.Expected).Seconds()), baselineMissed+math.Abs(at.Sub(w.baseline).Seconds())
				if *w.Earliest <= at && at <= *w.Latest {
					inside++
				}
			}
		}
	}
	if count := float64(r.result.Forecast.Count); count > 0 {
		score := &r.result.Forecast
		score.MeanError, score.BaselineError, score.Coverage = new(math.Round(missed/count)), new(math.Round(baselineMissed/count)), new(math.Round(1000*inside/count)/1000)
	}
	return &r.result
}
