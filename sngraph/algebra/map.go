package algebra

import (
	"context"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// State is a longest time in which an Object or an edge did not change, and what it had then.
type State struct {
	During     allen.Interval
	Properties []sngraph.Property
}

// Get returns the Value of a name, or nil.
func (s State) Get(name string) sngraph.Value {
	for _, p := range s.Properties {
		if p.Name == name {
			return p.Value
		}
	}
	return nil
}

// MapNodes replaces the attributes of each state of each Object. Where a name
// is returned twice the later counts, and a nil Value is none.
func MapNodes(ctx context.Context, g *sngraph.Graph, f func(sngraph.NodeID, State) []sngraph.Property) (*sngraph.Graph, error) {
	return newOutput(ctx).rewrite(g, mapping(f), unchanged)
}

// MapEdges is [MapNodes] for the properties of edges.
func MapEdges(ctx context.Context, g *sngraph.Graph, f func(sngraph.EdgeID, State) []sngraph.Property) (*sngraph.Graph, error) {
	return newOutput(ctx).rewrite(g, unchanged, mapping(f))
}

func mapping[ID any](f func(ID, State) []sngraph.Property) change[ID] {
	var r recorder
	return func(id ID, lifespan allen.Set, histories []sngraph.History) (allen.Set, []sngraph.History) {
		for during, properties := range sngraph.States(lifespan, histories) {
			for _, p := range f(id, State{During: during, Properties: properties}) {
				r.add(p, during)
			}
		}
		return lifespan, r.take()
	}
}

// recorder gathers histories from Values that come in time order.
type recorder struct {
	names []string
	spans [][]sngraph.Span
}

func (r *recorder) add(p sngraph.Property, during allen.Interval) {
	i := slices.Index(r.names, p.Name)
	if i < 0 {
		i, r.names, r.spans = len(r.names), append(r.names, p.Name), append(r.spans, nil)
	}
	spans := r.spans[i]
	if last := len(spans) - 1; last >= 0 && spans[last].Interval == during {
		spans = spans[:last]
	}
	r.spans[i] = append(spans, sngraph.Span{Interval: during, Value: p.Value})
}

// take returns the histories, and starts afresh.
func (r *recorder) take() (histories []sngraph.History) {
	for i, spans := range r.spans {
		if len(spans) > 0 {
			histories = append(histories, sngraph.History{Name: r.names[i], Timeline: sngraph.NewTimeline(spans...)})
			r.spans[i] = spans[:0]
		}
	}
	return histories
}
