package monitor

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
)

// OtherBounds are bounds to try in place of one variable's.
type OtherBounds struct {
	Usual   []float64            `json:"usual,omitempty" doc:"For the variable, and so for each sensor whose bounds are the variable's."`
	Sensors map[string][]float64 `json:"sensors,omitempty" doc:"For single segments, by id."`
}

// VariableWith returns a configured variable as it would be with other bounds.
func (s *State) VariableWith(name string, other OtherBounds) (sensors.Variable, error) {
	v, configured := s.Model.Variables[name]
	if !configured {
		return v, fmt.Errorf("%q has no bounds, since it is not a configured variable", name)
	}
	own := map[string]sensors.Scale{}
	for id, scale := range v.Sensors {
		if other.Usual != nil && slices.Equal(scale.Bounds, v.Bounds) && slices.Equal(scale.Categories, v.Categories) {
			scale.Bounds = other.Usual
		}
		own[id] = scale
	}
	v.Sensors = own
	if other.Usual != nil {
		v.Bounds = other.Usual
	}
	if err := v.Validate(); err != nil {
		return v, err
	}
	for _, id := range slices.Sorted(maps.Keys(other.Sensors)) {
		n, exists := s.Graph().Lookup(id)
		if !exists {
			return v, fmt.Errorf("there is no segment %q%s", id, suggest.Hint(id, slices.Sorted(maps.Keys(s.expected))))
		}
		device := s.Layout.DeviceOf(n)
		scale := v.ScaleOf(id, device)
		scale.Bounds = other.Sensors[id]
		// As in the configuration, a sensor's own bounds also stand during the variable's periods, which come first.
		scale.Periods = slices.Clone(scale.Periods)
		for i := range min(len(v.Periods), len(scale.Periods)) {
			scale.Periods[i].Bounds = nil
		}
		if err := scale.Validate(); err != nil {
			return v, fmt.Errorf("%s: %w", NameOf(s.Graph(), n), err)
		}
		_, ofSegment := own[id]
		if _, ofDevice := own[device]; ofDevice && !ofSegment {
			own[device] = scale
		} else {
			own[id] = scale
		}
	}
	return v, nil
}

// Supposing returns the snapshot as it would be had a variable been configured otherwise.
// Its Values are derived in memory, and nothing is stored. It lasts as long as s, and is not to be closed.
func (s *State) Supposing(ctx context.Context, name string, v sensors.Variable) (*State, error) {
	model := *s.Model
	model.Variables = maps.Clone(model.Variables)
	model.Variables[name] = v
	draft := s.monitor.store.Draft(s.View)
	if _, err := sensors.Prepare(ctx, draft, s.Layout, model.Settings); err != nil {
		return nil, err
	}
	supposed := *s
	supposed.Model, supposed.View = &model, s.With(draft.Graph())
	supposed.Layout = sensors.NewLayout(supposed.View.Graph(), model.Settings)
	supposed.Segments = supposed.Layout.Readings(&supposed.Readings)
	supposed.forecasters = new(forecasters)
	return &supposed, nil
}
