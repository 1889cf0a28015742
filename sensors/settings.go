package sensors

import (
	"fmt"
	"maps"
	"slices"
)

// Settings is all that the Values depend on besides the readings and the graph.
type Settings struct {
	Variables map[string]Variable `json:"variables,omitempty"`
}

// Variable is a measured quantity. It becomes the Attribute of the same name.
type Variable struct {
	Scale
	// Sensors holds the whole scale of each sensor that has its own, by the id
	// of its segment or its device.
	Sensors map[string]Scale `json:"sensors,omitempty"`
}

// ScaleOf returns the scale of a device on a segment.
func (v Variable) ScaleOf(segment, device string) Scale {
	for _, id := range []string{segment, device} {
		if scale, own := v.Sensors[id]; own {
			return scale
		}
	}
	return v.Scale
}

// Order returns the categories of all the variable's sensors, in the one order
// that agrees with each of their lists.
func (v Variable) Order() ([]string, error) {
	lists := [][]string{v.Categories}
	for _, id := range slices.Sorted(maps.Keys(v.Sensors)) {
		if own := v.Sensors[id].Categories; !slices.Equal(own, v.Categories) {
			lists = append(lists, own)
		}
	}
	var order []string
	for {
		lists = slices.DeleteFunc(lists, func(list []string) bool { return len(list) == 0 })
		if len(lists) == 0 {
			return order, nil
		}
		free := slices.IndexFunc(lists, func(list []string) bool {
			return !slices.ContainsFunc(lists, func(other []string) bool { return slices.Contains(other[1:], list[0]) })
		})
		if free < 0 {
			return nil, fmt.Errorf("its sensors order the categories %v in different ways", lists[0])
		}
		lowest := lists[free][0]
		order = append(order, lowest)
		for i, list := range lists {
			if list[0] == lowest {
				lists[i] = list[1:]
			}
		}
	}
}

// Validate says what is wrong with the settings, if anything.
func (s Settings) Validate() error {
	for name, v := range s.Variables {
		if err := v.Validate(); err != nil {
			return fmt.Errorf("variable %s: %w", name, err)
		}
		for id, scale := range v.Sensors {
			if err := scale.Validate(); err != nil {
				return fmt.Errorf("variable %s, sensor %s: %w", name, id, err)
			}
		}
		if _, err := v.Order(); err != nil {
			return fmt.Errorf("variable %s: %w", name, err)
		}
	}
	return nil
}
