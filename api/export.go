package api

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"iter"
	"maps"
	"net/http"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/geo"
	"github.com/sn-tgraph/sntgraph/sngraph/graphfile"
	"github.com/sn-tgraph/sntgraph/sngraph/table"
)

func exportRoutes() []route {
	return []route{
		newRoute(http.MethodGet, v1+"/export/readings", "Streams readings as they were sent", exportReadings).gives(csvType, nil).gives(jsonType, []sngraph.Reading{}),
		newRoute(http.MethodGet, v1+"/export/values", "Streams each interval in which a sensor was in a category", exportValues).gives(csvType, nil).gives(jsonType, []exportedValue{}),
		newRoute(http.MethodGet, v1+"/export/incidents", "Streams incidents; in CSV, a row for each step", exportIncidents).gives(csvType, nil).gives(jsonType, []monitor.Alert{}),
		newRoute(http.MethodGet, v1+"/export/nodes", "Streams the Objects as a node file", exportNodes).gives(csvType, nil),
		newRoute(http.MethodGet, v1+"/export/edges", "Streams the edges as an edge file", exportEdges).gives(csvType, nil),
		newRoute(http.MethodGet, v1+"/export/network", "Gives the network at an instant as GeoJSON", exportNetwork).gives("application/geo+json", featureCollection{}),
	}
}

// exportedValue describes a row of exportValues.
type exportedValue struct {
	Sensor   string `json:"sensor"`
	Variable string `json:"variable"`
	Category string `json:"category"`
	allen.Interval
}

// featureCollection describes what geo.Write writes.
type featureCollection struct {
	Type      string           `json:"type"`
	Variables []string         `json:"variables"`
	Features  []map[string]any `json:"features" doc:"As in RFC 7946."`
}

const csvType = "text/csv; charset=utf-8"

type exportFormat struct {
	Format string `query:"format" doc:"csv (the default) or json."`
	period
}

type exportParameters struct {
	seriesFilter
	exportFormat
}

func (f seriesFilter) wants(sensor, variable string) bool {
	return cmp.Or(f.Sensor, sensor) == sensor && cmp.Or(f.Variable, variable) == variable
}

// rowWriter writes a row of an export, and reports whether to go on.
type rowWriter func(cells ...any) bool

// export streams rows as CSV, or as a JSON array of objects.
func (c *call) export(f exportFormat, columns []string, rows func(allen.Interval, rowWriter) error) (_ written, err error) {
	during, err := c.during(f.period)
	if err != nil {
		return written{}, err
	}
	var write func(cells ...any) error
	var finish func() error
	switch cmp.Or(f.Format, "csv") {
	case "csv":
		c.Response().Header().Set("Content-Type", csvType)
		w := table.NewWriter(c.Response())
		write, finish = w.Write, w.Flush
		err = write(slices.Collect(anyOf(columns))...)
	case "json":
		write, finish = c.jsonArray(columns)
	default:
		return written{}, invalid(fmt.Errorf("the format is %q, not csv or json", f.Format))
	}
	rowsErr := rows(during, func(cells ...any) bool {
		if err == nil {
			err = write(cells...)
		}
		return err == nil
	})
	if err := cmp.Or(err, rowsErr); err != nil {
		return written{}, err
	}
	return written{}, finish()
}

func anyOf[T any](items []T) iter.Seq[any] {
	return func(yield func(any) bool) {
		for _, item := range items {
			if !yield(item) {
				return
			}
		}
	}
}

// jsonArray writes each row as an object or, with no columns, its one cell as it is.
func (c *call) jsonArray(columns []string) (write func(cells ...any) error, finish func() error) {
	c.Response().Header().Set("Content-Type", "application/json")
	w, separator := bufio.NewWriter(c.Response()), "["
	write = func(cells ...any) error {
		item := cells[0]
		if columns != nil {
			object := make(map[string]any, len(columns))
			for i, name := range columns {
				object[name] = cells[i]
			}
			item = object
		}
		encoded, err := json.Marshal(item)
		_, writeErr := fmt.Fprintf(w, "%s\n%s", separator, encoded)
		separator = ","
		return cmp.Or(err, writeErr)
	}
	return write, func() error {
		_, _ = w.WriteString(map[string]string{"[": "[]\n", ",": "\n]\n"}[separator]) // a failure is kept for Flush
		return w.Flush()
	}
}

func exportReadings(c *call, p exportParameters) (written, error) {
	s := c.state()
	return c.export(p.exportFormat, []string{"sensor", "time", "variable", "value"}, func(during allen.Interval, write rowWriter) (err error) {
		more := true
		for _, id := range s.SortedSeries() {
			if series := s.Series(id); more && err == nil && p.wants(series.Sensor, series.Variable) {
				err = s.Scan(id, during, func(points []sngraph.Point) bool {
					for _, point := range points {
						more = write(table.ID(series.Sensor), point.Time, table.ID(series.Variable), point.Value)
					}
					return more
				})
			}
		}
		return err
	})
}

func exportValues(c *call, p exportParameters) (written, error) {
	g, variables := c.state().Graph(), slices.Sorted(maps.Keys(c.state().Model.Variables))
	return c.export(p.exportFormat, []string{"sensor", "variable", "category", "start", "end"}, func(during allen.Interval, write rowWriter) error {
		for n, node := range g.Nodes() {
			for _, name := range variables {
				for span := range g.Attribute(name).Of(n).Meeting(during) {
					if !p.wants(node.ID, name) || !write(table.ID(node.ID), table.ID(name), table.ID(span.Value.(string)), span.Start, span.End) {
						break
					}
				}
			}
		}
		return nil
	})
}

type incidentExportParameters struct {
	Rule string `query:"rule" doc:"Only those of this rule."`
	exportFormat
}

func exportIncidents(c *call, p incidentExportParameters) (written, error) {
	columns := []string{"incident", "rule", "status", "reason", "incident_start", "incident_end", "sensor", "start", "end"}
	if p.Format == "json" {
		columns = nil
	}
	return c.export(p.exportFormat, columns, func(during allen.Interval, write rowWriter) error {
		for _, i := range slices.Backward(c.monitor.Incidents()) {
			switch {
			case i.Withdrawn() || cmp.Or(p.Rule, i.Rule) != i.Rule || !i.Interval().Intersects(during):
			case columns == nil:
				write(c.state().Alert(i))
			default:
				for _, step := range i.Steps {
					write(table.ID(i.ID), table.ID(i.Rule), string(i.Status), table.ID(i.Reason), i.Start, i.End, table.ID(step.Sensor), step.Start, step.End)
				}
			}
		}
		return nil
	})
}

type nodeExportParameters struct {
	NoValues bool `query:"no_values" doc:"Leave out the Values that come from readings."`
}

func exportNodes(c *call, p nodeExportParameters) (written, error) {
	g := c.state().View.Graph() // with no present, so that a hold ends where it does
	names := slices.DeleteFunc(g.AttributeNames(), func(name string) bool { return p.NoValues && g.Attribute(name).Categories() != nil })
	c.Response().Header().Set("Content-Type", csvType)
	return written{}, graphfile.WriteNodes(c.Response(), g.ObjectRows(names), names)
}

func exportEdges(c *call, _ none) (written, error) {
	g := c.state().Graph()
	c.Response().Header().Set("Content-Type", csvType)
	return written{}, graphfile.WriteEdges(c.Response(), g.EdgeRows(), g.PropertyNames())
}

type atInstant struct {
	At string `query:"at" doc:"A time literal; by default the present."`
}

func exportNetwork(c *call, p atInstant) (written, error) {
	at, err := c.instant(p.At)
	if err != nil {
		return written{}, err
	}
	c.Response().Header().Set("Content-Type", "application/geo+json")
	return written{}, geo.Write(c.Response(), c.state().Graph(), at)
}
