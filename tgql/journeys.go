package tgql

import (
	"iter"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths/journey"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
)

func init() {
	for goal, names := range map[journey.Goal][]string{
		journey.EarliestArrival: {"earliestPath", "earliestArrival"},
		journey.LatestDeparture: {"latestDeparturePath", "latestDeparture"},
		journey.LatestArrival:   {"latestArrivalPath"},
		journey.Fastest:         {"fastestPath"},
		journey.FewestLegs:      {"shortestPath"},
		journey.Cheapest:        {"cheapestPath"},
	} {
		registerPath(func(c *pathCall) finder { return c.journeys(journey.Itinerary{Goal: goal}) }, names...)
	}
	for goal, name := range map[journey.Goal]string{
		journey.EarliestArrival: "earliestArrivalPrice", journey.LatestDeparture: "latestDeparturePrice",
		journey.Fastest: "fastestPathPrice", journey.FewestLegs: "shortestPathPrice",
	} {
		registerPath(func(c *pathCall) finder { return c.journeys(journey.Itinerary{Goal: goal, TradeOff: true}) }, name)
	}
}

func (c *pathCall) journeys(it journey.Itinerary) finder {
	x := c.x
	it.Window = allen.Always()
	if len(c.args) == 1 {
		at, deadline := c.next("the time to arrive by")
		it.Window.End = x.instant(at, deadline, true)
	} else {
		it.Window = c.window()
	}
	it.MinLegs, it.MaxLegs = c.fewest, c.most
	it.MinWait, it.MaxWait, it.Cost = c.durationOption("minWait"), c.durationOption("maxWait"), optionOf(c, "cost", "price")
	if o, given := c.option("maxCost"); given {
		budget, isNumber := o.value.(float64)
		it.MaxCost = &budget
		if !isNumber {
			x.fail(o.at, "maxCost must be a number, not %s", kindOf(o.value))
		}
	}
	if it.Goal == journey.FewestLegs {
		it.Distance = optionOf(c, "distance", "")
	}
	if it.Distance != "" {
		it.Goal = journey.LeastDistance
	}
	c.finish()
	x.failIf(c.call, it.Validate())

	timetable := journey.NewTimetable(x.g, c.direction, c.types)
	if timetable.Untimed() > 0 {
		x.warn(c.call, "%s follows a timetable, but some of these links have no times, so no leg can follow them; "+
			"for a route through the network, use earliestShortestPath or the plain pattern p = %s", c.call.Function.Text, x.source(c.pattern))
	}
	if it.NeedsCosts() {
		c.checkSummed(timetable, "cost", it.Cost)
	}
	if it.Distance != "" {
		c.checkSummed(timetable, "distance", it.Distance)
	}
	return finder{method: "the best over all pairs, by a scan of time-sorted legs" + describeWindow(it.Window), journeys: func(endpoints []journey.Endpoints) iter.Seq[*path] {
		return converted(timetable.Journeys(x.ctx, endpoints, it), func(j journey.Journey) *path {
			p := &path{nodes: j.Nodes, edges: j.Edges, legs: j.Legs, interval: allen.Set{j.Legs[0].Hull(j.Legs[len(j.Legs)-1])}}
			if j.Cost != nil {
				p.cost = *j.Cost
			}
			return p
		})
	}}
}

// checkSummed checks the property that an option names for a journey to add up.
func (c *pathCall) checkSummed(timetable *journey.Timetable, option, property string) {
	lacking, err := timetable.Unpriced(property)
	if err != nil {
		c.x.fail(c.call, "%v%s; the option %s names it", err, suggest.Hint(property, c.x.g.PropertyNames()), option)
	} else if lacking > 0 {
		c.x.warn(c.call, "%d legs have no number for %s, and are left out", lacking, property)
	}
}
