package flowpaths

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"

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

// moment is an instant at which a node's episodes or its silence begin or end.
type moment struct {
	at   allen.Instant
	node sngraph.NodeID
}

// replay feeds a tracker the history as it was known at each moment.
type replay struct {
	*Tracker
	period    allen.Interval
	result    Backtest
	announced map[string]allen.Instant
	wagers    map[string][]wager // by incident
}

// wager is a forecast waiting to be scored.
type wager struct {
	Arrival
	baseline allen.Instant
}

// RunBacktest replays a rule over the history in g, up to its present. It reports
// the incidents that meet the period, whole. Earlier ones teach the forecasts.
func RunBacktest(ctx context.Context, g *sngraph.Graph, rule Rule, period allen.Interval) (*Backtest, error) {
	if err := rule.Validate(g.Attribute(rule.Variable).Categories()); err != nil {
		return nil, err
	}
	rule.NotifyWithin = allen.Endless
	r := &replay{Tracker: NewTracker(rule), period: period, announced: map[string]allen.Instant{}, wagers: map[string][]wager{}}
	r.note(r.Update(g.AsOf(allen.Beginning)))
	for moments := r.moments(g); len(moments) > 0; {
		if ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
		var nodes []sngraph.NodeID
		now := moments[0].at
		for ; len(moments) > 0 && moments[0].at == now; moments = moments[1:] {
			nodes = append(nodes, moments[0].node)
		}
		r.advanceTo(g.AsOf(now-1), nil)
		r.advanceTo(g.AsOf(now), nodes)
	}
	// A reading from a fast clock may have taken the replay past the present.
	r.advanceTo(g.AsOf(max(min(g.Now(), allen.Forever-1), r.graph.Now())), nil)
	r.note(r.Refresh(0))
	return r.report(), nil
}

func (r *replay) moments(g *sngraph.Graph) (moments []moment) {
	e := newEpisodes(g, &r.rule.Motif).brief()
	for n := range g.Nodes() {
		var held []allen.Interval
		for s := range e.values(n).All() {
			held = append(held, s.Interval)
		}
		stretches := e.appendMeeting(nil, n, allen.Always())
		for _, i := range slices.Concat(allen.NewSet(held...), stretches) {
			moments = append(moments, moment{i.Start, n}, moment{i.End, n})
		}
		for _, i := range stretches {
			if ripe := i.Start.Add(r.rule.For); ripe < min(i.End, g.Now().Add(allen.Millisecond)) {
				moments = append(moments, moment{ripe, n})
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

func (r *replay) advanceTo(g *sngraph.Graph, changed []sngraph.NodeID) {
	before := r.graph
	r.graph = g
	r.note(r.revisit(r.differences(before, slices.Values(changed)), false))
	r.note(r.Resolve(allen.Forever))
}

func (r *replay) note(changes []Change) {
	now := r.graph.Now()
	for _, c := range changes {
		if c.Announce == IncidentOpened {
			r.announced[c.ID] = now
		}
		if c.Reason == Merged {
			r.announced[c.MergedInto] = min(r.announced[c.MergedInto], r.announced[c.ID])
			r.wagers[c.MergedInto], r.wagers[c.ID] = append(r.wagers[c.MergedInto], r.wagers[c.ID]...), nil
		}
		if c.Announce == "" || !r.period.Contains(now) {
			continue
		}
		if r.result.Alerts.Messages++; c.Announce == IncidentOpened {
			r.result.Alerts.Opened++
		}
		arrived := c.Arrivals()
		for _, a := range c.Forecast {
			if a.Expected != nil {
				r.wagers[c.ID] = append(r.wagers[c.ID], wager{a, arrived[a.From].Add(allen.Duration(r.ledger.hops.mean() * float64(a.Hops)))})
			}
		}
	}
}

func (r *replay) report() *Backtest {
	r.result.Incidents = []*Replayed{}
	var missed, baselineMissed, inside float64
	byStart := func(a, b *Incident) int {
		return cmp.Or(cmp.Compare(a.Start, b.Start), cmp.Compare(a.Number, b.Number))
	}
	for _, incident := range slices.SortedFunc(maps.Values(r.ledger.incidents), byStart) {
		if incident.Withdrawn() || !incident.Interval().Intersects(r.period) {
			continue
		}
		replayed, arrived := &Replayed{incident, r.announced[incident.ID], []Notice{}}, incident.Arrivals()
		for _, sensor := range incident.Sensors() {
			if at := arrived[sensor]; at > replayed.Announced {
				replayed.Warnings = append(replayed.Warnings, Notice{sensor, at, at.Sub(replayed.Announced).Seconds()})
			}
		}
		r.result.Incidents = append(r.result.Incidents, replayed)
		for _, w := range r.wagers[incident.ID] {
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
