package tgql

import (
	"context"

	"github.com/sn-tgraph/sntgraph/allen"
)

// Forecaster gives a query forecasts of readings.
type Forecaster interface {
	// Forecast is made at an instant, for a lead after it, of the segment with some id. It is nil if there is none.
	Forecast(ctx context.Context, segment, variable string, at allen.Instant, lead allen.Duration) (*Forecast, error)
}

// Forecast is of one reading.
type Forecast struct {
	// Value is the median, and Low and High bound a range meant to hold four outcomes in five.
	Value, Low, High float64
	// Chances are of being in each category or beyond it, away from normal.
	Chances map[string]float64
	Basis   string // what it rests on
}

func init() {
	register(function{name: "forecast", fewest: 3, most: 3, apply: forecast})
}

func forecast(c invocation) any {
	if c.Forecaster == nil {
		c.fail(c.call, "there are no forecasts here: they need a monitor's readings")
	}
	variable, lead := c.readingsVariable(1), c.duration(c.call.Args[2], c.args[2])
	if lead <= 0 || lead > 365*allen.Day {
		c.fail(c.call.Args[2], "the lead must be a duration such as '30m' or '6h', up to '365d'")
	}
	n, found := c.node(0)
	if !found {
		return nil
	}
	at := c.Calendar.Now
	if c.asked.snapshot {
		at = c.asked.stated.Start
	}
	if at.Open() {
		c.fail(c.call, "a forecast is made at the start of the SNAPSHOT, and this one has none")
	}
	f, err := c.Forecaster.Forecast(c.ctx, c.g.Node(n).ID, variable, at, lead)
	c.check() // so that a deadline is reported as one
	c.failIf(c.call, err)
	if f == nil {
		return nil
	}
	chances := make(map[string]any, len(f.Chances))
	for category, chance := range f.Chances {
		chances[category] = chance
	}
	return map[string]any{"time": at.Add(lead), "value": f.Value, "low": f.Low, "high": f.High, "chances": chances, "basis": f.Basis}
}
