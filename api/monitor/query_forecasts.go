package monitor

import (
	"context"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/tgql"
)

// queryForecaster serves T-GQL's forecast function.
type queryForecaster struct{ state *State }

func (q queryForecaster) Forecast(ctx context.Context, segment, variable string, at allen.Instant, lead allen.Duration) (made *tgql.Forecast, _ error) {
	n, exists := q.state.Graph().Lookup(segment)
	if !exists {
		return nil, nil
	}
	request := ForecastRequest{Variable: variable, Sensors: []sngraph.NodeID{n}, Times: []allen.Instant{at}, Leads: []allen.Duration{lead}}
	err := q.state.Forecasts(ctx, request, func(f *Forecast) error {
		for _, p := range f.Points {
			made = &tgql.Forecast{Value: p.Value, Low: p.Low, High: p.High, Chances: p.Chances, Basis: string(p.Basis)}
		}
		return nil
	})
	return made, err
}
