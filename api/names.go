package api

import (
	"slices"

	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/tgql"
)

// Names are what a query can mention, for completion.
type Names struct {
	Labels     []string `json:"labels"`
	Types      []string `json:"types"`
	Attributes []string `json:"attributes"`
	Properties []string `json:"properties"` // of edges
	Variables  []string `json:"variables"`  // configured or read
	Categories []string `json:"categories"`
	Sensors    []string `json:"sensors"` // segments and devices

	Keywords  []string `json:"keywords"`
	Functions []string `json:"functions"`
	Fields    []string `json:"fields"`
}

func getNames(c *call, _ none) (Names, error) {
	s := c.state()
	g := s.Graph()
	names := Names{
		Labels: g.Labels(), Types: g.EdgeTypes(), Attributes: g.AttributeNames(), Properties: g.PropertyNames(),
		Variables: s.Segments.Variables(),
		Keywords:  tgql.Keywords(), Functions: tgql.FunctionNames(), Fields: tgql.FieldNames(),
	}
	for name := range s.Model.Variables {
		names.Categories = append(names.Categories, g.Attribute(name).Categories()...)
	}
	for _, n := range monitor.NetworkNodes(g) {
		names.Sensors = append(names.Sensors, g.Node(n).ID)
	}
	names.Sensors = append(names.Sensors, s.Layout.Devices()...)
	for _, list := range []*[]string{&names.Labels, &names.Types, &names.Attributes, &names.Properties, &names.Variables, &names.Categories, &names.Sensors, &names.Fields} {
		*list = append([]string{}, slices.Compact(slices.Sorted(slices.Values(*list)))...)
	}
	return names, nil
}
