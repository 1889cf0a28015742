package wording

import (
	"fmt"
	"math"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
)

// Prospect is what is forecast of one sensor.
type Prospect struct {
	Sensor   string
	MadeAt   allen.Instant
	Unit     string
	Chance   float64       // that it meets the rule's condition
	Expected allen.Instant // when it does
	Crest    *Crest
}

// Crest is the value furthest from normal that a sensor is forecast to read, with its range.
type Crest struct {
	Time             allen.Instant
	Value, Low, High float64
	Open             bool // the forecast ends there
	Falls            bool // it is the lowest
}

// crest words a forecast with no more digits than its range warrants.
func (c Context) crest(p Prospect) string {
	crest := p.Crest
	rough := func(value float64) float64 {
		if crest.High <= crest.Low {
			return value
		}
		unit := math.Pow(10, math.Floor(math.Log10((crest.High-crest.Low)/4)))
		return Difference(math.Round(value/unit)*unit, 0)
	}
	figures := fmt.Sprintf("about %s (%s to %s)", amount(rough(crest.Value), p.Unit), amount(rough(crest.Low), ""), amount(rough(crest.High), ""))
	switch at := c.when(roughTime(crest.Time, p.MadeAt), c.Graph.Now()); {
	case crest.Open:
		return fmt.Sprintf("expected to reach %s by %s, and may go further", figures, at)
	case crest.Falls:
		return fmt.Sprintf("expected to bottom out at %s near %s", figures, at)
	default:
		return fmt.Sprintf("expected to crest at %s near %s", figures, at)
	}
}

// roughTime rounds a time that was forecast more than half an hour ahead.
func roughTime(t, made allen.Instant) allen.Instant {
	if t.Sub(made) < 30*allen.Minute {
		return t
	}
	return allen.At(t.Time().Round(15 * time.Minute))
}
