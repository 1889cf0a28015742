package api

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/tgql"
)

func incidentRoutes() []route {
	return []route{
		newRoute(http.MethodGet, v1+"/incidents", "Lists incidents, the latest start first", getIncidents),
		newRoute(http.MethodGet, v1+"/incidents/:id", "Gives one incident", getIncident),
		newRoute(http.MethodGet, v1+"/paths", "Lists the maximal paths of the rules that are long enough for an incident", getPaths),
		newRoute(http.MethodPost, v1+"/backtest", "Runs a rule over the stored history", postBacktest),
	}
}

type incidentParameters struct {
	Rule      string `query:"rule" doc:"Only those of this rule."`
	Status    string `query:"status" doc:"open or resolved."`
	Sensor    string `query:"sensor" doc:"Only those that reached this segment."`
	Withdrawn bool   `query:"withdrawn" doc:"Also those that were merged or retracted."`
	period
	paging
}

type incidentList struct {
	Incidents []monitor.Alert `json:"incidents"`
	Page
}

func getIncidents(c *call, p incidentParameters) (answer incidentList, err error) {
	during, err := c.during(p.period)
	if err != nil {
		return answer, err
	}
	status := flowpaths.Status(p.Status)
	if !slices.Contains([]flowpaths.Status{"", flowpaths.Open, flowpaths.Resolved}, status) {
		return answer, invalid(fmt.Errorf("the status is %q, not open or resolved", status))
	}
	matching := slices.DeleteFunc(c.monitor.Incidents(), func(i *flowpaths.Incident) bool {
		return cmp.Or(p.Rule, i.Rule) != i.Rule || cmp.Or(status, i.Status) != i.Status || (i.Withdrawn() && !p.Withdrawn) ||
			!i.Extent().Intersects(during) || (p.Sensor != "" && !slices.Contains(i.Sensors(), p.Sensor))
	})
	answer.Incidents, answer.Page, err = pageOf(p.paging, slices.Values(matching), c.state().Alert)
	return answer, err
}

type byID struct {
	ID string `param:"id"`
}

func (c *call) incident(id string) (*flowpaths.Incident, error) {
	if incident := c.monitor.Incident(id); incident != nil {
		return incident, nil
	}
	return nil, problem(http.StatusNotFound, "there is no incident %q", id)
}

func getIncident(c *call, p byID) (monitor.Alert, error) {
	incident, err := c.incident(p.ID)
	if err != nil {
		return monitor.Alert{}, err
	}
	return c.state().Alert(incident), nil
}

// RulePath is a sensor path that a rule follows.
type RulePath struct {
	Rule      string              `json:"rule"`
	Length    int                 `json:"length"`
	Interval  allen.Set           `json:"interval"`
	Steps     []flowpaths.Episode `json:"steps"`
	Relations []allen.Relation    `json:"relations"`
}

type pathParameters struct {
	Rule   string `query:"rule" doc:"Only those of this rule."`
	Sensor string `query:"sensor" doc:"Only those through this segment."`
	period
	paging
}

type pathList struct {
	Paths []RulePath `json:"paths"`
	Page
}

// rule returns a configured rule. Where there is only one, it need not be named.
func (c *call) rule(name string) (flowpaths.Rule, error) {
	model := c.state().Model
	if name == "" && len(model.Rules) == 1 {
		return model.Rules[0], nil
	}
	rule, err := model.Rule(name)
	if err != nil {
		return rule, problem(http.StatusNotFound, "%v", err)
	}
	return rule, nil
}

// limited returns a context with the deadline of a query.
func (c *call) limited() (context.Context, context.CancelFunc) {
	return context.WithTimeoutCause(c.ctx(), c.QueryTimeout, fmt.Errorf("%w after %s: narrow it with from and to", tgql.ErrDeadline, c.QueryTimeout))
}

func getPaths(c *call, p pathParameters) (answer pathList, err error) {
	s := c.state()
	rules := s.Model.Rules
	if p.Rule != "" {
		rule, err := c.rule(p.Rule)
		rules = []flowpaths.Rule{rule}
		if err != nil {
			return answer, err
		}
	}
	during, err := c.during(p.period)
	if err != nil {
		return answer, err
	}
	ctx, cancel := c.limited()
	defer cancel()
	var searchErr error
	answer.Paths, answer.Page, err = pageOf(p.paging, func(yield func(RulePath) bool) {
		searchErr = rulePaths(ctx, s.Graph(), rules, during, func(path RulePath) bool {
			return (p.Sensor != "" && !slices.ContainsFunc(path.Steps, func(e flowpaths.Episode) bool { return e.Sensor == p.Sensor })) || yield(path)
		})
	}, same)
	return answer, cmp.Or(err, searchErr)
}

func rulePaths(ctx context.Context, g *sngraph.Graph, rules []flowpaths.Rule, window allen.Interval, yield func(RulePath) bool) error {
	for _, rule := range rules {
		motif := rule.Steps()
		motif.Window = window
		steps, err := flowpaths.NewStepGraph(g, motif)
		if err != nil {
			return err
		}
		for path, err := range steps.Paths(ctx, flowpaths.Search{MinHops: rule.MinHops, MaxHops: flowpaths.Unbounded}, true) {
			if err != nil {
				return err
			}
			found := RulePath{Rule: rule.Name, Length: len(path.Steps) - 1, Interval: allen.Set{path.Interval}, Relations: path.Relations()}
			for _, step := range path.Steps {
				found.Steps = append(found.Steps, step.In(g))
			}
			if !yield(found) {
				return nil
			}
		}
	}
	return nil
}
