package api

import (
	"cmp"
	"maps"
	"net/http"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

func graphRoutes() []route {
	return []route{
		newRoute(http.MethodPost, v1+"/graph", "Adds Objects and edges to the graph, all of them or none", postGraph),
		newRoute(http.MethodPost, v1+"/segments", "Adds a segment, by default from now on", postSegment),
		newRoute(http.MethodDelete, v1+"/segments/:id", "Closes a segment and its links, keeping their history", deleteSegment),
		newRoute(http.MethodPost, v1+"/links", "Adds a link, by default from now on", postLink),
		newRoute(http.MethodDelete, v1+"/links/:from/:to", "Closes a link, keeping its history", deleteLink),
	}
}

func (c *call) edit(edit monitor.Edit) (none, error) {
	_, err := c.apply(monitor.Command{Edit: &edit})
	return none{}, err
}

func postGraph(c *call, p struct{ Body monitor.Edit }) (none, error) { return c.edit(p.Body) }

// addition is what a new segment and a new link both have.
type addition struct {
	Start      string                   `json:"start,omitempty"`
	End        string                   `json:"end,omitempty"`
	Attributes map[string]sngraph.Value `json:"attributes,omitempty"`
}

func (c *call) read(a addition) (_ allen.Interval, properties []sngraph.Property, _ error) {
	for _, name := range slices.Sorted(maps.Keys(a.Attributes)) {
		properties = append(properties, sngraph.Property{Name: name, Value: a.Attributes[name]})
	}
	during, err := c.during(period{From: cmp.Or(a.Start, "Now"), To: a.End})
	return during, properties, err
}

type newSegment struct {
	ID string `json:"id"`
	addition
}

func postSegment(c *call, p struct{ Body newSegment }) (none, error) {
	during, attributes, err := c.read(p.Body.addition)
	if err != nil {
		return none{}, err
	}
	return c.edit(monitor.Edit{Objects: []sngraph.ObjectRow{{ID: p.Body.ID, Label: sngraph.SegmentLabel, During: during, Attributes: attributes}}})
}

type newLink struct {
	From string `json:"from"`
	To   string `json:"to"`
	addition
}

func postLink(c *call, p struct{ Body newLink }) (none, error) {
	during, properties, err := c.read(p.Body.addition)
	if err != nil {
		return none{}, err
	}
	return c.edit(monitor.Edit{Edges: []sngraph.EdgeRow{{From: p.Body.From, To: p.Body.To, Type: sngraph.FlowsTo, During: during, FitEnd: p.Body.End == "", Properties: properties}}})
}

func (c *call) close(closure monitor.Closure, when atInstant) (_ none, err error) {
	if closure.At, err = c.instant(when.At); err != nil {
		return none{}, err
	}
	return c.edit(monitor.Edit{Closures: []monitor.Closure{closure}})
}

type segmentClosure struct {
	byID
	atInstant
}

func deleteSegment(c *call, p segmentClosure) (none, error) {
	return c.close(monitor.Closure{Node: p.ID}, p.atInstant)
}

type linkClosure struct {
	From string `param:"from"`
	To   string `param:"to"`
	atInstant
}

func deleteLink(c *call, p linkClosure) (none, error) {
	return c.close(monitor.Closure{Node: p.From, LinkTo: p.To}, p.atInstant)
}
