package monitor

import (
	"cmp"
	"context"
	"fmt"
	"reflect"
	"slices"
	"sync"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/internal/forecast"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
)

// Forecast is one sensor's readings to come, and ForecastPoint one of them.
type (
	Forecast      = forecast.Forecast
	ForecastPoint = forecast.Point
)

// forecasters keeps what has been learnt, for as long as what it was learnt from stands.
type forecasters struct {
	mu         sync.Mutex
	graph      *sngraph.Graph
	layout     *sensors.Layout
	settings   sensors.Settings
	zone       string
	rewritten  int
	byVariable map[string]*forecast.Forecaster
}

// rewrittenReadings is how many readings of past days make the models be learnt again, as
// when history is loaded. Fewer wait for the next epoch.
const rewrittenReadings = 1000

func (s *State) forecaster(variable string) *forecast.Forecaster {
	kept := s.forecasters
	kept.mu.Lock()
	defer kept.mu.Unlock()
	g := s.View.Graph()
	stands := kept.layout == s.Layout || (kept.graph != nil && g.SameStructure(kept.graph) && reflect.DeepEqual(kept.settings, s.Model.Settings))
	if !stands || kept.zone != s.Model.Timezone || s.rewritten-kept.rewritten >= rewrittenReadings {
		kept.byVariable, kept.rewritten = map[string]*forecast.Forecaster{}, s.rewritten
	}
	kept.graph, kept.layout, kept.settings, kept.zone = g, s.Layout, s.Model.Settings, s.Model.Timezone
	v := s.Model.Variables[variable]
	settings := forecast.Settings{Variable: variable, Leads: v.Forecast.Leads, Inputs: v.Forecast.Inputs}
	for _, rule := range s.Model.Rules {
		if rule.Variable != variable {
			continue
		}
		settings.BothWays = settings.BothWays || rule.Direction != sngraph.Forward
		if rule.MaxDelay != nil {
			settings.Slowest = max(settings.Slowest, *rule.MaxDelay)
		}
	}
	if known := kept.byVariable[variable]; known == nil || !reflect.DeepEqual(known.Settings, settings) {
		kept.byVariable[variable] = forecast.New(settings)
	}
	return kept.byVariable[variable]
}

// noteHistory counts the readings that a model may have been learnt without.
func (w *writer) noteHistory(written []sngraph.Written) {
	count, old := 0, w.Now.Add(-allen.Day)
	for _, some := range written {
		if some.Points[0].Time < old {
			count += len(some.Points)
		}
	}
	if count > 0 {
		w.afterSync(func(p *public) { p.rewritten += count })
	}
}

func (s *State) source(until allen.Instant) *forecast.Source {
	return &forecast.Source{Graph: s.View.Graph(), Layout: s.Layout, Readings: s.Segments, Zone: s.Calendar.Zone, Until: until}
}

// gauges returns the segments that have Values of a variable.
func (s *State) gauges(variable string) []sngraph.NodeID {
	g := s.View.Graph()
	values := g.Attribute(variable)
	return kept(g.Labelled(sngraph.SegmentLabel), func(n sngraph.NodeID) bool { return values.Of(n).Len() > 0 })
}

// ForecastRequest asks for forecasts of one variable.
type ForecastRequest struct {
	Variable string
	Sensors  []sngraph.NodeID // by default all
	Times    []allen.Instant  // ascending, from which they are made
	Leads    []allen.Duration // ascending; by default each sensor's own
}

// Forecasts passes them to visit by sensor and then by time. A sensor with no reading that holds at a time has none.
func (s *State) Forecasts(ctx context.Context, r ForecastRequest, visit func(*Forecast) error) error {
	if _, configured := s.Model.Variables[r.Variable]; !configured {
		return fmt.Errorf("the variable %q was %w in the configuration%s", r.Variable, ErrNotFound, suggest.Hint(r.Variable, s.Segments.Variables()))
	}
	if r.Sensors == nil {
		r.Sensors = s.gauges(r.Variable)
	}
	if len(r.Times) == 0 {
		return nil
	}
	const held = 50_000 // forecasts at once
	f, source := s.forecaster(r.Variable), s.source(r.Times[len(r.Times)-1])
	for some := range slices.Chunk(r.Sensors, max(held/len(r.Times), 2)) {
		made := make([][]*Forecast, len(some))
		err := forecast.Each(ctx, some, func(i int, n sngraph.NodeID) error {
			for _, t := range r.Times {
				one, err := f.At(source, n, t, r.Leads)
				if err != nil || ctx.Err() != nil {
					return cmp.Or(err, context.Cause(ctx))
				}
				if one != nil {
					made[i] = append(made[i], one)
				}
			}
			return nil
		})
		for _, one := range slices.Concat(made...) {
			if err == nil {
				err = visit(one)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}
