package sensors

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
)

// Settings is all that the Values depend on besides the readings and the graph.
type Settings struct {
	Variables map[string]Variable `json:"variables,omitempty"`
	Devices   []Placement         `json:"devices,omitempty"`
}

// Placement puts a device on a segment for a period. There it comes before the
// segment's own, for the variables that it reads.
type Placement struct {
	Device  string         `json:"device"`
	Segment string         `json:"segment"`
	During  allen.Interval `json:"during"`
}

// Reads reports whether readings of a variable give any Values.
func (s Settings) Reads(variable string) bool {
	for name, v := range s.Variables {
		if v.source(name) == variable {
			return true
		}
	}
	return variable == OfflineVariable
}

// Variable is a measured quantity. It becomes the Attribute of the same name.
type Variable struct {
	Scale
	// A variable with a RateOf has no readings of its own. At each reading of
	// that other variable, it is how much that has changed in the last Over.
	RateOf   string         `json:"rate_of,omitempty"`
	Over     allen.Duration `json:"over,omitempty"`
	Forecast Foresight      `json:"forecast,omitzero"`
	// Sensors holds the whole scale of each sensor that has its own, by the id
	// of its segment or its device.
	Sensors map[string]Scale `json:"sensors,omitempty"`
}

// source returns the variable whose readings this one is made from, given its own name.
func (v Variable) source(name string) string { return cmp.Or(v.RateOf, name) }

// ScaleOf returns the scale of a device on a segment.
func (v Variable) ScaleOf(segment, device string) Scale {
	if id := v.ownScale(segment, device); id != "" {
		return v.Sensors[id]
	}
	return v.Scale
}

// ownScale returns the id under which a device on a segment has its own scale, or "".
func (v Variable) ownScale(segment, device string) string {
	for _, id := range []string{segment, device} {
		if _, own := v.Sensors[id]; own {
			return id
		}
	}
	return ""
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

// CheckRate says what is wrong with a variable's being, or not being, a rate.
func (s Settings) CheckRate(name string) error {
	switch v := s.Variables[name]; {
	case (v.RateOf == "") != (v.Over == 0) || v.Over < 0:
		return errors.New("rate_of and over go together, as in rate_of: level, over: 1h")
	case v.RateOf != "" && s.Variables[v.RateOf].RateOf != "":
		return fmt.Errorf("%s is itself a rate", v.RateOf)
	}
	return nil
}

// Validate says what is wrong with the settings, if anything.
func (s Settings) Validate() error {
	for name, v := range s.Variables {
		if err := cmp.Or(v.Validate(), s.CheckRate(name), v.Forecast.validate()); err != nil {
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

// Foresight says how a variable's readings are forecast.
type Foresight struct {
	// Leads by default follow each sensor's travel times.
	Leads []allen.Duration `json:"leads,omitempty"`
	// Inputs are other variables that drive it, such as rain.
	Inputs []string `json:"inputs,omitempty"`
}

func (f Foresight) validate() error {
	if !slices.IsSorted(f.Leads) || (len(f.Leads) > 0 && f.Leads[0] <= 0) {
		return errors.New("the forecast's leads must be positive and ascend")
	}
	return nil
}
