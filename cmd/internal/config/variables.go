package config

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v4"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
)

type variable struct {
	sensors.Scale
	Bounds    []*yaml.Node          `json:"bounds"` // numbers, or columns of the segments
	Periods   []period              `json:"periods"`
	RateOf    string                `json:"rate_of"`
	Over      allen.Duration        `json:"over"`
	UnusualOf string                `json:"unusual_of"`
	Weeks     int                   `json:"weeks"`
	Sensors   map[string]*yaml.Node `json:"sensors"` // each is read over a copy of the variable's own scale
	Forecast  sensors.Foresight     `json:"forecast"`
}

type sensorScale struct {
	sensors.Scale
	Periods []period `json:"periods"`
}

type period struct {
	From   string `json:"from"`
	To     string `json:"to"`
	Months []int  `json:"months"`
	sensors.Changes
}

// bound is a column's number, or else the default. With neither, a segment lacks the category.
type bound struct {
	Column  string   `json:"column"`
	Default *float64 `json:"default"`
}

// variableReader reads one variable.
type variableReader struct {
	*Config
	written variable
	path    string
	bounds  []bound
	graph   *sngraph.Graph
	zone    *time.Location
}

func (c *Config) readVariables(variables map[string]variable, g *sngraph.Graph, zone *time.Location) (err error) {
	c.Model.Variables = map[string]sensors.Variable{}
	for _, name := range slices.Sorted(maps.Keys(variables)) {
		r := variableReader{Config: c, written: variables[name], path: join("variables", name), graph: g, zone: zone}
		if c.Model.Variables[name], err = r.read(); err != nil {
			return err
		}
	}
	for _, name := range slices.Sorted(maps.Keys(variables)) {
		if err := c.Model.CheckRate(name); err != nil {
			return c.decoder.within(join("variables", name), err)
		}
	}
	return nil
}

func (r *variableReader) read() (v sensors.Variable, err error) {
	if err := r.readBounds(); err != nil {
		return v, err
	}
	if r.written.Scale.Periods, err = r.readPeriods(r.written.Periods, r.path); err != nil {
		return v, err
	}
	v = sensors.Variable{RateOf: r.written.RateOf, Over: r.written.Over, Sensors: map[string]sensors.Scale{}}
	v.UnusualOf, v.Weeks = r.written.UnusualOf, r.written.Weeks
	if v.UnusualOf != "" {
		v.Zone = r.zone.String()
	}
	v.Scale, _ = r.scaleOf("")
	v.Forecast = r.written.Forecast
	slices.Sort(v.Forecast.Leads)
	if len(v.Forecast.Leads) > 0 && v.Forecast.Leads[0] <= 0 {
		return v, r.decoder.within(join(r.path, "forecast.leads"), errors.New("a lead must be more than zero"))
	}
	if err := v.Validate(); err != nil {
		return v, r.decoder.within(r.path, err)
	}
	layout := sensors.NewLayout(r.graph, sensors.Settings{Devices: r.Model.Devices})
	listed := map[string]bool{} // segments
	for _, id := range slices.Sorted(maps.Keys(r.written.Sensors)) {
		segment := id
		if _, isSegment := r.graph.Lookup(id); !isSegment && len(layout.Segments(id)) > 0 {
			segment = r.graph.Node(layout.Segments(id)[0]).ID
		}
		listed[segment] = true
		if v.Sensors[id], err = r.readSensor(id, segment); err != nil {
			return v, err
		}
	}
	if err := r.addSegments(v, listed); err != nil {
		return v, err
	}
	_, err = v.Order()
	return v, r.decoder.within(r.path, err)
}

func (r *variableReader) readBounds() error {
	r.bounds = make([]bound, len(r.written.Bounds))
	for i, node := range r.written.Bounds {
		b, path := &r.bounds[i], join(r.path, "bounds."+strconv.Itoa(i))
		var into any = &b.Default
		if node.Kind == yaml.MappingNode {
			into = b
		} else if r.graph.Attribute(node.Value).Known() {
			into = &b.Column
		}
		if err := r.decoder.decode(node, path, reflect.ValueOf(into).Elem()); err != nil {
			return fmt.Errorf("%w%s", err, suggest.Hint(node.Value, r.graph.AttributeNames()))
		}
		if (b.Column != "" || b.Default == nil) && !r.graph.Attribute(b.Column).Known() {
			return r.decoder.within(path, fmt.Errorf("the segments have no column %q%s", b.Column, suggest.Hint(b.Column, r.graph.AttributeNames())))
		}
	}
	return nil
}

// cell returns what a segment last had in a column, or nil.
func (r *variableReader) cell(segment, column string) sngraph.Value {
	if n, exists := r.graph.Lookup(segment); exists && column != "" {
		return r.graph.Attribute(column).Of(n).Last().Value
	}
	return nil
}

// scaleOf returns the variable's scale with a segment's columns, and whether it has any.
func (r *variableReader) scaleOf(segment string) (s sensors.Scale, own bool) {
	s = r.written.Scale
	if len(s.Categories) != len(r.bounds)+1 {
		s.Bounds = make([]float64, len(r.bounds)) // for Validate to explain
		return s, false
	}
	normal := s.NormalIndex()
	var lacking []string
	for i, b := range r.bounds {
		number, given := r.cell(segment, b.Column).(float64)
		own = own || given
		switch {
		case given:
			s.Bounds = append(s.Bounds, number)
		case b.Default != nil:
			s.Bounds = append(s.Bounds, *b.Default)
		case i < normal:
			lacking = append(lacking, s.Categories[i])
		default:
			lacking = append(lacking, s.Categories[i+1])
		}
	}
	s.Categories = slices.DeleteFunc(slices.Clone(s.Categories), func(category string) bool { return slices.Contains(lacking, category) })
	return s, own
}

// addSegments gives a scale to each segment that has a bound in a column, and names the gauges that lack one.
func (r *variableReader) addSegments(v sensors.Variable, listed map[string]bool) error {
	var lacking []string
	for _, n := range r.graph.Labelled(sngraph.SegmentLabel) {
		id := r.graph.Node(n).ID
		for _, b := range r.bounds {
			if text, isText := r.cell(id, b.Column).(string); isText {
				return r.decoder.within(r.path, fmt.Errorf("the segment %s has %q in the column %s, which is not a number", id, text, b.Column))
			}
		}
		if listed[id] {
			continue
		}
		scale, own := r.scaleOf(id)
		if err := scale.Validate(); err != nil {
			return r.decoder.within(r.path, fmt.Errorf("with the columns of the segment %s: %w", id, err))
		}
		if own {
			v.Sensors[id] = scale
		}
		if len(scale.Categories) < len(r.written.Categories) {
			lacking = append(lacking, id)
		}
	}
	if len(lacking) > 0 {
		const shown = 5
		warning := fmt.Errorf("%d of the segments have no number in a column, and so never have its category, such as %s: write {column: NAME, default: NUMBER} if they should",
			len(lacking), strings.Join(lacking[:min(len(lacking), shown)], ", "))
		r.Warnings = append(r.Warnings, r.decoder.within(join(r.path, "bounds"), warning).Error())
	}
	return nil
}

func (r *variableReader) readSensor(id, segment string) (sensors.Scale, error) {
	var written sensorScale
	path := join(r.path, "sensors."+id)
	written.Scale, _ = r.scaleOf(segment)
	if err := r.decoder.decode(r.written.Sensors[id], path, reflect.ValueOf(&written).Elem()); err != nil {
		return written.Scale, err
	}
	given := func(key string) bool { return r.decoder.lines[join(path, key)] > 0 }
	if given("bounds") && !given("categories") {
		written.Categories = r.written.Categories // also those that its columns lack
	}
	// What a sensor sets for itself also stands during the variable's periods.
	scale := written.Scale
	scale.Periods = slices.Clone(scale.Periods)
	for i := range scale.Periods {
		changes := reflect.ValueOf(&scale.Periods[i].Changes).Elem()
		for _, field := range reflect.VisibleFields(changes.Type()) {
			if key, _, _ := strings.Cut(field.Tag.Get("json"), ","); given(key) {
				changes.FieldByIndex(field.Index).SetZero()
			}
		}
	}
	own, err := r.readPeriods(written.Periods, path)
	if err != nil {
		return scale, err
	}
	scale.Periods = append(scale.Periods, own...)
	return scale, r.decoder.within(path, scale.Validate())
}

func (r *variableReader) readPeriods(written []period, path string) (periods []sensors.Period, _ error) {
	for i, w := range written {
		during, err := allen.Calendar{Zone: r.zone}.Between(w.From, w.To)
		if strings.EqualFold(w.From, "now") {
			err = errors.New("from must be a fixed time")
		}
		if err != nil {
			return nil, r.decoder.within(join(path, "periods."+strconv.Itoa(i)), err)
		}
		p := sensors.Period{Months: w.Months, Changes: w.Changes}
		if !during.Start.Open() {
			p.From = &during.Start
		}
		if !during.End.Open() {
			p.To = &during.End
		}
		if len(w.Months) > 0 {
			p.Zone = r.zone.String()
		}
		periods = append(periods, p)
	}
	return periods, nil
}
