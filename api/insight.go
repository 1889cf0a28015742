package api

import (
	"cmp"
	"errors"
	"net/http"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sensors"
)

func insightRoutes() []route {
	return []route{
		newRoute(http.MethodGet, v1+"/travel-times", "Gives how long a rule's incidents have taken between sensors", getTravelTimes),
		newRoute(http.MethodGet, v1+"/origin", "Traces an episode back to where it began", getOrigin),
		newRoute(http.MethodGet, v1+"/health", "Lists the sensors' faults now, or those that meet a period", getHealth),
	}
}

type ofRule struct {
	Rule string `query:"rule" doc:"Needed where there are several."`
}

type travelParameters struct {
	ofRule
	Between string `query:"between" doc:"A sensor. With and, gives that one pair; by default each linked pair is given."`
	And     string `query:"and" doc:"A later sensor."`
	paging
}

type travelList struct {
	TravelTimes []flowpaths.TravelTime `json:"travel_times"`
	Page
}

func getTravelTimes(c *call, p travelParameters) (answer travelList, err error) {
	rule, err := c.rule(p.Rule)
	var pairs [][2]string
	if p.Between != "" || p.And != "" {
		_, fromErr := c.node(p.Between)
		_, toErr := c.node(p.And)
		pairs, err = append(pairs, [2]string{p.Between, p.And}), cmp.Or(err, fromErr, toErr)
	}
	if err != nil {
		return answer, err
	}
	incidents := slices.DeleteFunc(c.monitor.Incidents(), func(i *flowpaths.Incident) bool { return i.Rule != rule.Name })
	answer.TravelTimes, answer.Page, err = pageOf(p.paging, slices.Values(flowpaths.TravelTimes(incidents, pairs...)), same)
	return answer, err
}

type originParameters struct {
	ofRule
	Sensor string `query:"sensor" doc:"The segment at which the episode is."`
	At     string `query:"at" doc:"A time in the episode, or a period that it meets; by default the present."`
}

type originList struct {
	Episode flowpaths.Episode  `json:"episode"`
	Origins []flowpaths.Origin `json:"origins"`
}

func getOrigin(c *call, p originParameters) (answer originList, err error) {
	if p.Sensor == "" {
		return answer, invalid(errors.New("the sensor is missing"))
	}
	s := c.state()
	rule, ruleErr := c.rule(p.Rule)
	n, nodeErr := c.node(p.Sensor)
	during, timeErr := s.Calendar.Period(c.literal(cmp.Or(p.At, "Now")))
	if err := cmp.Or(ruleErr, nodeErr, invalid(timeErr)); err != nil {
		return answer, err
	}
	g, motif := s.Graph(), rule.Steps()
	episodes := flowpaths.Episodes(g, &motif, n).Meeting(during)
	if len(episodes) == 0 {
		return answer, problem(http.StatusNotFound, "%s has no episode of the rule %s at %s", p.Sensor, rule.Name, during.Start)
	}
	steps, err := flowpaths.NewStepGraph(g, motif)
	if err != nil {
		return answer, err
	}
	ctx, cancel := c.limited()
	defer cancel()
	step := flowpaths.Step{Node: n, Episode: episodes[0]}
	answer.Episode = step.In(g)
	answer.Origins, err = steps.Origins(ctx, step)
	return answer, err
}

type healthParameters struct {
	Sensor string `query:"sensor" doc:"Only this segment."`
	period
	paging
}

// Health lists faults.
type Health struct {
	Faults []monitor.Fault `json:"faults"`
	Page
}

func getHealth(c *call, p healthParameters) (answer Health, err error) {
	s := c.state()
	var during allen.Interval
	if p.period != (period{}) {
		if during, err = c.during(p.period); err != nil {
			return answer, err
		}
	}
	faults, err := s.FaultsOf(p.Sensor, during)
	if err != nil {
		return answer, err
	}
	g, known := s.Graph(), map[[3]string]monitor.Fault{}
	key := func(f sensors.Fault) [3]string { return [3]string{f.Sensor, f.Variable, string(f.Condition)} }
	for _, f := range c.monitor.Faults() {
		known[key(f.Fault)] = f
	}
	answer.Faults, answer.Page, err = pageOf(p.paging, slices.Values(faults), func(f sensors.Fault) monitor.Fault {
		if recorded, onRecord := known[key(f)]; onRecord && f.End.Open() && during.Empty() {
			return recorded // which saw it begin
		}
		n, _ := g.Lookup(f.Sensor)
		return monitor.Fault{Fault: f, Name: monitor.NameOf(g, n)}
	})
	return answer, err
}
