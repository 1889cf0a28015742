package api

import (
	"cmp"
	"math"
	"net/http"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
)

func networkRoutes() []route {
	return []route{
		newRoute(http.MethodGet, v1+"/sensors", "Lists each sensor and variable that has readings, with the latest", getSensors),
		newRoute(http.MethodGet, v1+"/network", "Lists the segments at an instant, with their categories and the links that leave them", getNetwork),
	}
}

func (c *call) node(id string) (sngraph.NodeID, error) {
	g := c.state().Graph()
	n, found := g.Lookup(id)
	if found {
		return n, nil
	}
	var ids []string
	for _, segment := range g.Labelled(sngraph.SegmentLabel) {
		ids = append(ids, g.Node(segment).ID)
	}
	return 0, problem(http.StatusNotFound, "there is no sensor %q%s", id, suggest.Hint(id, ids))
}

// Sensor is one device's series of one variable.
type Sensor struct {
	Sensor   string        `json:"sensor"`
	Variable string        `json:"variable"`
	Segment  string        `json:"segment,omitempty"`
	Name     string        `json:"name,omitempty"`
	First    allen.Instant `json:"first"`
	Latest   sngraph.Point `json:"latest"`
	Unit     string        `json:"unit,omitempty"`
	Category sngraph.Value `json:"category"` // at the present; null if no reading holds
	// Unassigned says why the readings give no Values.
	Unassigned string `json:"unassigned,omitempty"`
}

type sensorParameters struct {
	seriesFilter
	Category   string `query:"category" doc:"Only those in this category now."`
	Unassigned bool   `query:"unassigned" doc:"Only those that the configuration does not name."`
	paging
}

type sensorList struct {
	Sensors []Sensor `json:"sensors"`
	Page
}

func describeSensor(s *monitor.State, g *sngraph.Graph, id sngraph.SeriesID) Sensor {
	series := s.Series(id)
	sensor := Sensor{Sensor: series.Sensor, Variable: series.Variable, First: series.First, Latest: series.Latest, Unassigned: s.Unassigned(series)}
	if n, mounted := s.Layout.SegmentAt(series.Sensor, series.Latest.Time); mounted {
		sensor.Segment, sensor.Name = g.Node(n).ID, monitor.NameOf(g, n)
		scale := s.Model.Variables[series.Variable].ScaleOf(sensor.Segment, series.Sensor).At(series.Latest.Time)
		if value := scale.Apply(series.Latest.Value); !math.IsNaN(value) {
			sensor.Latest.Value, sensor.Unit = value, scale.Unit
		}
		if sensor.Unassigned == "" {
			sensor.Category = g.Attribute(series.Variable).Of(n).At(max(g.Now(), series.Latest.Time))
		}
	}
	return sensor
}

func getSensors(c *call, p sensorParameters) (answer sensorList, err error) {
	s := c.state()
	g := s.Graph()
	answer.Sensors, answer.Page, err = pageOf(p.paging, func(yield func(Sensor) bool) {
		for _, id := range s.SortedSeries() {
			sensor := describeSensor(s, g, id)
			wanted := slices.Contains([]string{"", sensor.Sensor, sensor.Segment}, p.Sensor) && cmp.Or(p.Variable, sensor.Variable) == sensor.Variable &&
				(p.Category == "" || sensor.Category == p.Category) && (!p.Unassigned || sensor.Unassigned != "")
			if wanted && !yield(sensor) {
				return
			}
		}
	}, same)
	return answer, err
}

// Segment is a segment at an instant.
type Segment struct {
	ID         string                   `json:"id"`
	Sensor     bool                     `json:"sensor"` // it has readings
	Attributes map[string]sngraph.Value `json:"attributes"`
	// Categories has each variable that it has readings of, null if none holds.
	Categories map[string]sngraph.Value `json:"categories"`
}

// Link is a flowsTo edge at an instant.
type Link struct {
	From       string                   `json:"from"`
	To         string                   `json:"to"`
	Attributes map[string]sngraph.Value `json:"attributes"`
}

type networkParameters struct {
	atInstant
	Search string `query:"search" doc:"Only segments whose id or name contains this."`
	paging
}

type networkState struct {
	At       allen.Instant `json:"at"`
	Segments []Segment     `json:"segments"`
	Links    []Link        `json:"links"`
	Page
}

func getNetwork(c *call, p networkParameters) (answer networkState, err error) {
	g := c.state().Graph()
	if answer.At, err = c.instant(p.At); err != nil {
		return answer, err
	}
	segments := slices.DeleteFunc(monitor.NetworkNodes(g), func(n sngraph.NodeID) bool {
		wanted := g.Node(n).Lifespan.Contains(answer.At) && strings.Contains(strings.ToLower(g.Node(n).ID+"\n"+monitor.NameOf(g, n)), strings.ToLower(p.Search))
		return !wanted
	})
	answer.Links = []Link{}
	names, downstream := g.AttributeNames(), g.Adjacency(sngraph.Forward, sngraph.FlowsTo)
	answer.Segments, answer.Page, err = pageOf(p.paging, slices.Values(segments), func(n sngraph.NodeID) Segment {
		for _, arc := range downstream.Of(n) {
			if g.EdgeLifespan(arc.Edge).Contains(answer.At) {
				answer.Links = append(answer.Links, linkAt(g, arc.Edge, answer.At))
			}
		}
		return segmentAt(g, names, n, answer.At)
	})
	return answer, err
}

func segmentAt(g *sngraph.Graph, names []string, n sngraph.NodeID, at allen.Instant) Segment {
	segment := Segment{ID: g.Node(n).ID, Sensor: g.HasLabel(n, sngraph.SensorLabel), Attributes: map[string]sngraph.Value{}, Categories: map[string]sngraph.Value{}}
	for _, name := range names {
		attribute := g.Attribute(name)
		value := attribute.Of(n).At(at)
		if attribute.Fed(n) {
			segment.Categories[name] = value
		} else if value != nil {
			segment.Attributes[name] = value
		}
	}
	return segment
}

func linkAt(g *sngraph.Graph, e sngraph.EdgeID, at allen.Instant) Link {
	link := Link{From: g.Node(g.Edge(e).From).ID, To: g.Node(g.Edge(e).To).ID, Attributes: map[string]sngraph.Value{}}
	for _, history := range g.Properties(e) {
		if value := history.At(at); value != nil {
			link.Attributes[history.Name] = value
		}
	}
	return link
}
