package report

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/api/texttable"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// arrivalsSection compares the arrival times that were given during the incident with what happened.
func (s *study) arrivalsSection(c clock) section {
	t := section{ID: "arrivals", Title: "Forecasts of arrival against outcomes", Columns: []string{"Sensor", "Made", "Chance", "Expected", "Arrived", "Outcome"}}
	arrived, within := 0, 0
	for _, a := range s.Foreseen {
		if a.Expected == nil {
			continue
		}
		name, chance, expected := a.Sensor, unknown, cell{Text: c.brief(*a.Expected)}
		if node, exists := s.graph.Lookup(a.Sensor); exists {
			name = monitor.NameOf(s.graph, node)
		}
		if a.Chance != nil {
			chance = fmt.Sprintf("%.0f%%", 100**a.Chance)
		}
		ranged := a.Earliest != nil && a.Latest != nil
		if ranged {
			expected.Aside = c.brief(*a.Earliest) + " to " + c.brief(*a.Latest)
		}
		came, outcome := unknown, cell{Text: "not reached"}
		switch p := s.byID[a.Sensor]; {
		case p != nil:
			arrived++
			came, outcome.Text = c.brief(p.Since), lateness(p.Since.Sub(*a.Expected))
			if ranged && *a.Earliest <= p.Since && p.Since <= *a.Latest {
				within++
				outcome.Aside = "in range"
			}
		case s.Status == flowpaths.Open:
			outcome.Text = "not reached yet"
		}
		t.Rows = append(t.Rows, []cell{{Text: name, Wraps: true}, {Text: c.brief(a.MadeAt)}, {Text: chance}, expected, {Text: came}, outcome})
	}
	switch {
	case len(t.Rows) > 0:
		t.say("The first time that was expected for each sensor ahead, with its 80%% range. Of %s, %d were reached, %d of them within the range.", texttable.Count(len(t.Rows), "sensor"), arrived, within)
	case s.Told == "":
		t.say("None was made, since the incident was found in readings of the past.")
	default:
		t.say("No time of arrival was forecast during this incident.")
	}
	t.limit(mostRows)
	return t
}

func lateness(d allen.Duration) string {
	switch {
	case d > 0:
		return length(d) + " later"
	case d < 0:
		return length(-d) + " sooner"
	}
	return "as expected"
}

// hindcasts are forecasts of readings, each made again from the moment when its sensor was reached.
type hindcasts struct {
	made    map[*place]*monitor.Forecast
	skipped int // for lack of time
}

// hindcasts may have models to learn, so it takes at most half the time that is left.
func (s *study) hindcasts(ctx context.Context, places []*place) (hindcasts, error) {
	h, limited := hindcasts{made: map[*place]*monitor.Forecast{}}, ctx
	if deadline, has := ctx.Deadline(); has {
		var cancel context.CancelFunc
		limited, cancel = context.WithTimeout(ctx, time.Until(deadline)/2)
		defer cancel()
	}
	for i, p := range places {
		if !p.measured || p.expired || p.Since.Open() {
			continue
		}
		request := monitor.ForecastRequest{Variable: s.Variable, Sensors: []sngraph.NodeID{p.node}, Times: []allen.Instant{p.Since}}
		err := s.snapshot.Forecasts(limited, request, func(f *monitor.Forecast) error {
			h.made[p] = f
			return nil
		})
		if errors.Is(err, context.DeadlineExceeded) {
			h.skipped = len(places) - i
			break
		}
		if err != nil {
			return h, err
		}
	}
	return h, context.Cause(ctx)
}

// outcome is a point of a forecast, and the reading that held at its time.
type outcome struct {
	monitor.ForecastPoint
	read float64
}

func (s *study) outcomes(p *place, f *monitor.Forecast) (outcomes []outcome, _ error) {
	for _, point := range f.Points {
		if point.Time > s.now || s.graph.Attribute(s.Variable).Of(p.node).At(point.Time) == nil {
			continue
		}
		read, found, err := s.snapshot.Segments.Latest(p.node, s.Variable, allen.Interval{Start: f.MadeAt + 1, End: point.Time + 1})
		if err != nil {
			return nil, err
		}
		if found && p.scale.Plausible(read) {
			outcomes = append(outcomes, outcome{ForecastPoint: point, read: read.Value})
		}
	}
	return outcomes, nil
}

func (s *study) readingsSection(c clock, places []*place, h hindcasts) (section, error) {
	t := section{ID: "forecasts", Title: "Forecasts of readings against outcomes", Columns: []string{"Sensor", "From", "Ahead", "Forecast", "Read", "Error", "Error of “no change”", "Rests on"}}
	points, within, missed, missedUnchanged := 0, 0, 0.0, 0.0
	for _, p := range places {
		f := h.made[p]
		if f == nil {
			continue
		}
		outcomes, err := s.outcomes(p, f)
		if err != nil {
			return t, err
		}
		if len(outcomes) == 0 {
			continue
		}
		for _, o := range outcomes {
			points++
			missed += math.Abs(o.Value - o.read)
			missedUnchanged += math.Abs(f.Now - o.read)
			if o.Low <= o.read && o.read <= o.High {
				within++
			}
		}
		peak := *cmp.Or(p.PeakTime, &p.Since)
		o := slices.MinFunc(outcomes, func(a, b outcome) int { return cmp.Compare(a.Time.Sub(peak).Std().Abs(), b.Time.Sub(peak).Std().Abs()) })
		t.Rows = append(t.Rows, []cell{
			{Text: p.Name, Wraps: true}, {Text: c.brief(f.MadeAt)}, {Text: length(o.Time.Sub(f.MadeAt))},
			{Text: p.amount(o.Value), Aside: number(o.Low) + " to " + number(o.High)},
			{Text: p.amount(o.read)}, {Text: signed(o.Value - o.read)}, {Text: signed(f.Now - o.read)}, {Text: string(o.Basis)},
		})
	}
	if points == 0 {
		t.say("There is none to compare: that needs a sensor's readings from before it was reached, and from after.")
	} else {
		t.say("These are not a record of what was shown at the time. Each was made again for a sensor charted above, from the readings up to the moment when it was reached. The table has the lead that falls nearest the peak.")
		t.say("Over all leads, %d of %s fell within the 80%% range. The mean error was %s, against %s for “no change”.",
			within, texttable.Count(points, "outcome"), rough(missed/float64(points)), rough(missedUnchanged/float64(points)))
	}
	if h.skipped > 0 {
		t.say("There was no time to forecast %s. Asking for the report again may add them.", texttable.Count(h.skipped, "sensor"))
	}
	return t, nil
}
