package prometheus

import (
	"context"
	"slices"

	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/storage"
	"github.com/prometheus/prometheus/util/annotations"

	"github.com/sn-tgraph/sntgraph/allen"
)

// lookback is for how long the engine lets a sample stand: longer than any history.
const lookback = 250 * 365 * allen.Day

// extremes gives the sign of the one sample that some functions take from a range.
var extremes = map[string]float64{"max_over_time": 1, "min_over_time": -1}

// querier is the engine's view of a catalogue, for one query.
type querier struct {
	storage.Querier // which does nothing: the engine needs only Select
	catalogue       *catalogue
	budget          *budget
	// hasSubquery says that a selector's hints may not tell at which instants it is evaluated.
	hasSubquery bool
}

func (q *querier) Select(ctx context.Context, _ bool, hints *storage.SelectHints, matchers ...*labels.Matcher) storage.SeriesSet {
	s := &selector{ctx: ctx, budget: q.budget, during: allen.Interval{Start: allen.Instant(hints.Start), End: allen.Instant(hints.End) + 1}}
	if hints.Range == 0 {
		s.during.Start = s.during.Start.Add(lookback - 1)
		s.step = allen.Millisecond
		if hints.Step > 0 && !q.hasSubquery {
			s.step = allen.Duration(hints.Step)
		}
	}
	if hints.Range > 0 && hints.Step > 0 && hints.Range%hints.Step == 0 && !q.hasSubquery {
		s.extreme, s.stretch = extremes[hints.Func], allen.Duration(hints.Step)
	}
	set := &seriesSet{at: -1}
	set.err = q.catalogue.each(ctx, matchers, s.during, func(found *series) error {
		set.series = append(set.series, selected{series: found, selector: s})
		return q.budget.spend(ctx, seriesBytes)
	})
	if set.err != nil {
		return storage.ErrSeriesSet(set.err)
	}
	if warning := q.catalogue.unknownMetric(matchers); warning != nil {
		set.warnings.Add(warning)
	}
	slices.SortFunc(set.series, func(a, b selected) int { return labels.Compare(a.labels, b.labels) })
	return set
}

type seriesSet struct {
	series   []selected
	at       int
	warnings annotations.Annotations
	err      error
}

func (s *seriesSet) Next() bool {
	s.at++
	return s.at < len(s.series)
}

func (s *seriesSet) At() storage.Series                { return s.series[s.at] }
func (s *seriesSet) Err() error                        { return s.err }
func (s *seriesSet) Warnings() annotations.Annotations { return s.warnings }
