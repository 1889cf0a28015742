package api

import (
	"fmt"
	"net/http"
	"slices"

	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

const yamlType = "application/yaml"

func proposalRoutes() []route {
	return []route{
		newRoute(http.MethodGet, v1+"/views/bounds", "Gives a variable's bounds and each sensor's, apart from those of periods", getBounds),
		newRoute(http.MethodPost, v1+"/configuration/draft", "Gives the configuration file with a backtest's rule and bounds, and no secret; it changes nothing", postDraft).gives(yamlType, nil),
	}
}

// Proposal is a change to the configuration that a backtest can try.
type Proposal struct {
	Rule flowpaths.Rule
	// Variable is the rule's, if it has other bounds.
	Variable *sensors.Variable
}

func (c *call) proposal(request BacktestRequest) (p Proposal, err error) {
	p.Rule, err = c.proposedRule(request)
	if err != nil || request.Bounds == nil {
		return p, err
	}
	v, err := c.state().VariableWith(p.Rule.Variable, *request.Bounds)
	if err != nil {
		return p, invalid(fmt.Errorf("bounds: %w", err))
	}
	p.Variable = &v
	return p, nil
}

func postDraft(c *call, p struct{ Body BacktestRequest }) (written, error) {
	if c.Draft == nil {
		return written{}, errNotServing
	}
	proposal, err := c.proposal(p.Body)
	if err != nil {
		return written{}, err
	}
	name := proposal.Rule.Name
	taken := slices.ContainsFunc(c.state().Model.Rules, func(r flowpaths.Rule) bool { return r.Name == name })
	if taken && name != p.Body.Rule {
		return written{}, invalid(fmt.Errorf("there is already a rule %q: give the new one another name", name))
	}
	file, err := c.Draft(proposal)
	if err != nil {
		return written{}, invalid(err)
	}
	return written{}, c.Blob(http.StatusOK, yamlType, file)
}

type bounded struct {
	Categories []string  `json:"categories"`
	Bounds     []float64 `json:"bounds"`
	Seasonal   bool      `json:"periods,omitempty" doc:"Some periods have other bounds."`
}

type variableBounds struct {
	Usual   bounded            `json:"usual"`
	Sensors map[string]bounded `json:"sensors" doc:"The segments whose bounds are not the variable's."`
}

func boundsOf(scale sensors.Scale) bounded {
	seasonal := slices.ContainsFunc(scale.Periods, func(p sensors.Period) bool { return p.Bounds != nil })
	return bounded{Categories: scale.Categories, Bounds: append([]float64{}, scale.Bounds...), Seasonal: seasonal}
}

func getBounds(c *call, p ofVariable) (variableBounds, error) {
	s := c.state()
	v, configured := s.Model.Variables[p.Variable]
	if !configured {
		return variableBounds{}, problem(http.StatusNotFound, "the variable %q is not configured", p.Variable)
	}
	g := s.Graph()
	answer := variableBounds{Usual: boundsOf(v.Scale), Sensors: map[string]bounded{}}
	for _, n := range g.Labelled(sngraph.SegmentLabel) {
		scale := s.Layout.ScaleOf(n, p.Variable)
		if !slices.Equal(scale.Bounds, v.Bounds) || !slices.Equal(scale.Categories, v.Categories) {
			answer.Sensors[g.Node(n).ID] = boundsOf(scale)
		}
	}
	return answer, nil
}
