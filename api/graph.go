package api

import (
	"net/http"

	"github.com/sn-tgraph/sntgraph/api/monitor"
)

func graphRoutes() []route {
	return []route{newRoute(http.MethodPost, v1+"/graph", "Adds Objects and edges to the graph, all of them or none", postGraph)}
}

type editReceipt struct {
	Objects int `json:"objects"` // rows applied
	Edges   int `json:"edges"`
}

func postGraph(c *call, p struct{ Body monitor.Edit }) (editReceipt, error) {
	_, err := c.apply(monitor.Command{Edit: &p.Body})
	return editReceipt{len(p.Body.Objects), len(p.Body.Edges)}, err
}
