package prometheus

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
)

const metricLabel = "__name__"

// catalogue finds the series of a snapshot.
type catalogue struct {
	state   *monitor.State
	metrics map[string]metric
	// unplaced returns, by variable, the devices that are on no segment.
	unplaced func() map[string][]string
}

func newCatalogue(state *monitor.State) *catalogue {
	return &catalogue{state: state, metrics: metricsOf(state), unplaced: sync.OnceValue(func() map[string][]string {
		devices := map[string][]string{}
		for _, s := range state.AllSeries() {
			if len(state.Layout.Segments(s.Sensor)) == 0 {
				devices[s.Variable] = append(devices[s.Variable], s.Sensor)
			}
		}
		return devices
	})}
}

func (c *catalogue) names() []string { return slices.Sorted(maps.Keys(c.metrics)) }

// admit reports whether a label's value passes the matchers of that label.
func admit(matchers []*labels.Matcher, name, value string) bool {
	for _, m := range matchers {
		if m.Name == name && !m.Matches(value) {
			return false
		}
	}
	return true
}

// each visits the series that match, and that may have a value during an interval.
func (c *catalogue) each(ctx context.Context, matchers []*labels.Matcher, during allen.Interval, visit func(*series) error) error {
	if _, _, err := namedLead(matchers); err != nil {
		return err
	}
	builder := labels.NewScratchBuilder(4)
	for name, m := range c.metrics {
		if !admit(matchers, metricLabel, name) {
			continue
		}
		for place, g := range c.gauges(m, matchers) {
			if err := ctx.Err(); err != nil {
				return err
			}
			for _, s := range m.series(g, matchers) {
				builder.Reset()
				for _, l := range []labels.Label{{Name: metricLabel, Value: name}, s.own, {Name: nameLabel, Value: place.name}, {Name: sensorLabel, Value: place.id}} {
					if l.Value != "" {
						builder.Add(l.Name, l.Value) // in the order of their names
					}
				}
				s.labels = builder.Labels()
				refused := slices.ContainsFunc(matchers, func(m *labels.Matcher) bool { return !m.Matches(s.labels.Get(m.Name)) })
				if refused || !s.extent.Intersects(during) {
					continue
				}
				if err := visit(s); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

// place is a segment, or a device that is on none and so has no name.
type place struct{ id, name string }

// gauges yields those of a metric whose sensor matches.
func (c *catalogue) gauges(m metric, matchers []*labels.Matcher) iter.Seq2[place, *gauge] {
	return func(yield func(place, *gauge) bool) {
		graph := c.state.View.Graph()
		for _, n := range monitor.NetworkNodes(graph) {
			id := graph.Node(n).ID
			if !admit(matchers, sensorLabel, id) {
				continue
			}
			g := &gauge{state: c.state, variable: m.variable, segment: n, signal: c.state.Segments.Signal(n, m.variable)}
			if g.signal != nil && !yield(place{id: id, name: cmp.Or(monitor.NameOf(graph, n), id)}, g) {
				return
			}
		}
		if m.suffix != "" {
			return
		}
		for _, device := range c.unplaced()[m.variable] {
			if !admit(matchers, sensorLabel, device) {
				continue
			}
			g := &gauge{state: c.state, variable: m.variable, signal: c.state.Segments.DeviceSignal(device, m.variable)}
			if !yield(place{id: device}, g) {
				return
			}
		}
	}
}

// unknownMetric says why a selector cannot match, if it names a metric that there is not. Without
// it, water-level would quietly be the difference between two metrics that have no series.
func (c *catalogue) unknownMetric(matchers []*labels.Matcher) error {
	for _, m := range matchers {
		if m.Name != metricLabel || m.Type != labels.MatchEqual {
			continue
		}
		if _, known := c.metrics[m.Value]; known {
			continue
		}
		names := c.names()
		for _, name := range names {
			if strings.HasPrefix(name, m.Value+"-") {
				return fmt.Errorf("there is no metric %q: for %s, write {%q}", m.Value, name, name)
			}
		}
		return fmt.Errorf("there is no metric %q%s", m.Value, suggest.Hint(m.Value, names))
	}
	return nil
}
