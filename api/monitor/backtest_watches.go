package monitor

import (
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/tgql"
)

// WatchScore is what a rule's watches would have been.
type WatchScore struct {
	Watches   []Watch `json:"watches"`
	Confirmed int     `json:"confirmed"`
	// Of so many incidents announced in the period, so many had a watch.
	Incidents int `json:"incidents"`
	Foreseen  int `json:"foreseen"`
	// Warning is the median time from a confirmed watch to its incident's announcement.
	Warning *float64       `json:"median_warning_s"`
	Every   allen.Duration `json:"every"` // that forecasts were made
}

// BacktestWatches replays a rule's watches against the incidents of its backtest, with a forecast each sixth of its time.
func (s *State) BacktestWatches(ctx context.Context, rule flowpaths.Rule, period allen.Interval, incidents []*flowpaths.Replayed) (*WatchScore, error) {
	const mostChances = 1 << 27
	if rule.Watch == nil {
		return nil, fmt.Errorf("the rule %s has no watch to try", rule.Name)
	}
	g, gauges := s.View.Graph(), s.gauges(rule.Variable)
	rule = s.Model.bind(rule, s.Layout, g)
	score := &WatchScore{Watches: []Watch{}, Every: max(rule.Watch.Within/6, allen.Second)}
	var history allen.Interval
	for _, n := range gauges {
		values := g.Attribute(rule.Variable).Of(n)
		history = history.Hull(allen.Interval{Start: values.Span(0).Start, End: min(values.Last().End, s.Calendar.Now)})
	}
	period = period.Intersect(history)
	if period.Empty() {
		return score, nil
	}
	if int64(period.Duration()/score.Every)*int64(len(gauges)) > mostChances {
		return nil, fmt.Errorf("%w: that is too many forecasts for the watches: narrow it with from and to", tgql.ErrMemory)
	}
	var times []allen.Instant
	for t := period.Start.Add(score.Every-1) / allen.Instant(score.Every) * allen.Instant(score.Every); t < period.End; t = t.Add(score.Every) {
		times = append(times, t)
	}
	percents := map[sngraph.NodeID][]uint8{}
	err := s.prospects(ctx, rule, ForecastRequest{Times: times, Leads: watchLeads(rule.Watch)}, func(n sngraph.NodeID, p Prospect) {
		if percents[n] == nil {
			percents[n] = make([]uint8, len(times))
		}
		percents[n][p.MadeAt.Sub(times[0])/score.Every] = uint8(100*p.Chance + 0.5)
	})
	for i := 0; i < len(times) && err == nil; i++ {
		c, chances := watching{graph: g.AsOf(times[i]), rule: rule}, map[sngraph.NodeID]float64{}
		for n, own := range percents {
			chances[n] = float64(own[i]) / 100
		}
		c.stretches, c.incidents = stretches(c.graph, rule, chances), openAt(incidents, times[i], score.Every)
		for k, w := range score.Watches {
			if w.Ended == 0 {
				score.Watches[k] = c.follow(w)
			}
		}
		for _, stretch := range c.news(score.Watches) {
			score.Watches = append(score.Watches, Watch{ID: rule.Name + "-watch-" + strconv.Itoa(len(score.Watches)+1), Rule: rule.Name, Sensors: stretch.Sensors, Opened: times[i]})
		}
		err = context.Cause(ctx)
	}
	score.tally(incidents, period)
	return score, err
}

// openAt returns the incidents as they stood at an instant, with any that has ended in the step before it.
func openAt(incidents []*flowpaths.Replayed, t allen.Instant, step allen.Duration) (open []*flowpaths.Incident) {
	for _, r := range incidents {
		announced := r.Announced <= t || (r.Announced == allen.Forever && r.Start <= t)
		if announced && (r.Status == flowpaths.Open || r.ResolvedAt > t.Add(-step)) {
			open = append(open, &flowpaths.Incident{ID: r.ID, Steps: kept(r.Steps, func(e flowpaths.Episode) bool { return e.Start <= t })})
		}
	}
	return open
}

func (score *WatchScore) tally(incidents []*flowpaths.Replayed, period allen.Interval) {
	var warnings []float64
	for _, incident := range incidents {
		first := slices.IndexFunc(score.Watches, func(w Watch) bool { return w.Incident == incident.ID && w.Opened < incident.Announced })
		if period.Contains(incident.Announced) {
			score.Incidents++
		}
		if first >= 0 && period.Contains(incident.Announced) {
			warnings = append(warnings, incident.Announced.Sub(score.Watches[first].Opened).Seconds())
		}
	}
	score.Foreseen, score.Confirmed = len(warnings), len(kept(score.Watches, func(w Watch) bool { return w.Reason == Confirmed }))
	if len(warnings) > 0 {
		slices.Sort(warnings)
		score.Warning = new(flowpaths.Quantile(warnings, 0.5))
	}
}
