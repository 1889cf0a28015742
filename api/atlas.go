package api

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"slices"

	"github.com/paulmach/orb"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/geo"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
)

func viewRoutes() []route {
	return append(proposalRoutes(),
		newRoute(http.MethodGet, v1+"/views/atlas", "Gives all that a drawing of the network needs, through all of time", getAtlas),
		newRoute(http.MethodGet, v1+"/views/background", "Gives the PMTiles file of the background map, or a range of it", getBackground).gives(pmtilesType, nil),
		newRoute(http.MethodGet, v1+"/views/frame", "Gives every sensor's category, and the incidents going on, at an instant", getFrame),
		newRoute(http.MethodGet, v1+"/views/timelines", "Gives some sensors' categories and the incidents through them, reduced for a screen", getTimelines),
		newRoute(http.MethodGet, v1+"/views/series", "Gives a sensor's readings reduced for a screen, keeping peaks and gaps", getSeries),
		newRoute(http.MethodGet, v1+"/openapi.json", "Describes the routes in OpenAPI 3.0", func(*call, none) (map[string]any, error) { return describe(routes()), nil }),
	)
}

// legend is the categories of a variable, from the lowest to the highest.
type legend struct {
	Name       string   `json:"name"`
	Categories []string `json:"categories"`
	Normal     int      `json:"normal" doc:"An index into the categories."`
	Unit       string   `json:"unit,omitempty"`
	Source     string   `json:"source,omitempty" doc:"The variable that it is computed from, if any."`
	Imported   bool     `json:"imported,omitempty" doc:"Its Values came from a node file, so it has no readings."`

	extent allen.Interval // of an imported one
}

func (l legend) index(value sngraph.Value) int {
	if text, is := value.(string); is {
		return slices.Index(l.Categories, text)
	}
	return slices.Index(l.Categories, fmt.Sprint(value))
}

// legendOf describes a configured variable, or an imported attribute of sensors
// that changes among a few values.
func legendOf(s *monitor.State, g *sngraph.Graph, name string) (_ legend, drawable bool) {
	const mostCategories = 8
	attribute := g.Attribute(name)
	if v, configured := s.Model.Variables[name]; configured {
		categories := attribute.Categories()
		return legend{Name: name, Categories: categories, Normal: max(slices.Index(categories, cmp.Or(v.Normal, v.Categories[0])), 0), Unit: v.Unit, Source: cmp.Or(v.RateOf, v.UnusualOf)}, true
	}
	l, changes := legend{Name: name, Imported: true}, false
	var values []sngraph.Value
	for _, n := range g.Labelled(sngraph.SensorLabel) {
		changes = changes || attribute.Of(n).Len() > 2
		for span := range attribute.Of(n).All() {
			if !slices.Contains(values, span.Value) {
				values = append(values, span.Value)
				if len(values) > mostCategories {
					return l, false
				}
			}
			if !span.Start.Open() && !span.End.Open() {
				l.extent = l.extent.Hull(span.Interval)
			}
		}
	}
	slices.SortFunc(values, func(x, y sngraph.Value) int {
		order, _ := sngraph.CompareValues(x, y)
		return order
	})
	for _, value := range values {
		l.Categories = append(l.Categories, fmt.Sprint(value))
	}
	return l, changes
}

func (c *call) legend(name string) (legend, error) {
	s := c.state()
	l, drawable := legendOf(s, s.Graph(), name)
	if !drawable {
		return l, problem(http.StatusNotFound, "there is no variable %q with categories%s", name, suggest.Hint(name, slices.Sorted(maps.Keys(s.Model.Variables))))
	}
	return l, nil
}

type place struct {
	ID       string              `json:"id"`
	Name     string              `json:"name"`
	Sensor   bool                `json:"sensor,omitempty"`
	Position *orb.Point          `json:"position,omitempty" doc:"Longitude and latitude."`
	Lines    orb.MultiLineString `json:"lines,omitempty" doc:"Its course, running downstream."`
	Interval allen.Set           `json:"interval,omitempty" doc:"Left out if it always exists."`
}

type connection struct {
	From     int       `json:"from" doc:"An index into the segments."`
	To       int       `json:"to"`
	Interval allen.Set `json:"interval,omitempty" doc:"Left out if it always exists."`
}

type atlas struct {
	Segments   []place        `json:"segments"`
	Links      []connection   `json:"links"`
	Variables  []legend       `json:"variables"`
	Imported   allen.Interval `json:"imported,omitzero" doc:"The time that the imported variables cover."`
	Background *background    `json:"background,omitempty"`
}

func unlessAlways(lifespan allen.Set) allen.Set {
	if lifespan.Covers(allen.Always()) {
		return nil
	}
	return lifespan
}

func getAtlas(c *call, _ none) (atlas, error) {
	s := c.state()
	g := s.Graph()
	answer, index := atlas{Segments: []place{}, Links: []connection{}, Variables: []legend{}}, map[sngraph.NodeID]int{}
	answer.Background = describeBackground(c.background())
	for _, n := range monitor.NetworkNodes(g) {
		index[n] = len(answer.Segments)
		answer.Segments = append(answer.Segments, placeOf(g, n))
	}
	for _, edge := range g.Edges(sngraph.FlowsTo) {
		from, fromKnown := index[edge.From]
		if to, toKnown := index[edge.To]; fromKnown && toKnown {
			answer.Links = append(answer.Links, connection{From: from, To: to, Interval: unlessAlways(edge.Lifespan)})
		}
	}
	for _, name := range slices.Compact(slices.Sorted(slices.Values(slices.AppendSeq(slices.Clone(g.AttributeNames()), maps.Keys(s.Model.Variables))))) {
		if l, drawable := legendOf(s, g, name); drawable {
			answer.Variables, answer.Imported = append(answer.Variables, l), answer.Imported.Hull(l.extent)
		}
	}
	return answer, nil
}

func placeOf(g *sngraph.Graph, n sngraph.NodeID) place {
	latest := func(name string) sngraph.Value { return g.Attribute(name).Of(n).Last().Value }
	p := place{ID: g.Node(n).ID, Name: monitor.NameOf(g, n), Sensor: g.HasLabel(n, sngraph.SensorLabel), Interval: unlessAlways(g.Node(n).Lifespan)}
	lon, hasLon := latest("lon").(float64)
	if lat, hasLat := latest("lat").(float64); hasLon && hasLat {
		p.Position = &orb.Point{lon, lat}
	}
	text, _ := latest(geo.GeometryAttribute).(string)
	if lines, err := geo.DecodeLine(text); err == nil { // any other text is an ordinary attribute
		p.Lines = lines
	}
	return p
}

type ofVariable struct {
	Variable string `query:"variable" required:"true" doc:"The name of a variable."`
}

type frameParameters struct {
	ofVariable
	atInstant
	Readings bool `query:"readings" doc:"Also give the reading that holds at each sensor."`
}

type frame struct {
	At         allen.Instant      `json:"at"`
	Categories [][]string         `json:"categories" doc:"The sensors in each category of the variable."`
	Silent     []string           `json:"silent" doc:"The sensors of the variable at which no reading holds."`
	Readings   map[string]float64 `json:"readings"`
	Incidents  []monitor.Alert    `json:"incidents" doc:"Of any variable, as they are now."`
}

func getFrame(c *call, p frameParameters) (answer frame, err error) {
	l, err := c.legend(p.Variable)
	at, timeErr := c.instant(p.At)
	if err := cmp.Or(err, timeErr); err != nil {
		return answer, err
	}
	s := c.state()
	g := s.Graph()
	answer = frame{At: at, Categories: slices.Repeat([][]string{{}}, len(l.Categories)), Silent: []string{}, Readings: map[string]float64{}, Incidents: []monitor.Alert{}}
	attribute := g.Attribute(l.Name)
	for _, n := range g.Labelled(sngraph.SensorLabel) {
		node, values := g.Node(n), attribute.Of(n)
		if !node.Lifespan.Contains(at) || (values.Len() == 0 && !attribute.Fed(n)) {
			continue
		}
		category := l.index(values.At(at))
		if category < 0 {
			answer.Silent = append(answer.Silent, node.ID)
			continue
		}
		answer.Categories[category] = append(answer.Categories[category], node.ID)
		if p.Readings {
			latest, found, err := s.Segments.Latest(n, l.Name, allen.Interval{Start: allen.Beginning, End: at.Add(allen.Millisecond)})
			if err != nil {
				return answer, err
			} else if found {
				answer.Readings[node.ID] = latest.Value
			}
		}
	}
	for _, i := range c.monitor.Incidents() {
		if !i.Withdrawn() && (i.Interval().Contains(at) || (i.Status == flowpaths.Open && (p.At == "" || i.Start <= at))) {
			answer.Incidents = append(answer.Incidents, s.Alert(i))
		}
	}
	return answer, nil
}
