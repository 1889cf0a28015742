package sensors

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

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
	RateOf string         `json:"rate_of,omitempty"`
	Over   allen.Duration `json:"over,omitempty"`
	// Nor has one with an UnusualOf. At each reading of that other variable, it is the reading
	// less the median of what held at that time of the week, in Zone, in the Weeks before.
	UnusualOf string `json:"unusual_of,omitempty"`
	Weeks     int    `json:"weeks,omitempty"`
	Zone      string `json:"zone,omitempty"`

	Forecast Foresight `json:"forecast,omitzero"`
	// Sensors holds the whole scale of each sensor that has its own, by the id
	// of its segment or its device.
	Sensors map[string]Scale `json:"sensors,omitempty"`
}

// source returns the variable whose readings this one is made from, given its own name.
func (v Variable) source(name string) string { return cmp.Or(v.RateOf, v.UnusualOf, name) }

// computed reports whether it has no readings of its own.
func (v Variable) computed() bool { return v.RateOf != "" || v.UnusualOf != "" }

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

// CheckRate says what is wrong with a variable's being, or not being, a rate or a departure from what is usual.
func (s Settings) CheckRate(name string) error {
	switch v := s.Variables[name]; {
	case (v.RateOf == "") != (v.Over == 0) || v.Over < 0:
		return errors.New("rate_of and over go together, as in rate_of: level, over: 1h")
	case (v.UnusualOf == "") != (v.Weeks == 0):
		return errors.New("unusual_of and weeks go together, as in unusual_of: speed, weeks: 4")
	case v.Weeks < 0 || v.Weeks > mostWeeks:
		return fmt.Errorf("weeks takes a number from 1 to %d, such as 4", mostWeeks)
	case v.RateOf != "" && v.UnusualOf != "":
		return errors.New("a variable cannot have both rate_of and unusual_of")
	case v.computed() && s.Variables[v.source(name)].RateOf != "":
		return fmt.Errorf("%s is itself a rate", v.source(name))
	case v.computed() && s.Variables[v.source(name)].UnusualOf != "":
		return fmt.Errorf("%s is itself a departure from what is usual", v.source(name))
	}
	_, err := time.LoadLocation(s.Variables[name].Zone)
	return err
}

// CheckRetention says which variable needs older readings than are kept. Zero keeps them all.
func (s Settings) CheckRetention(retention allen.Duration) error {
	for _, name := range slices.Sorted(maps.Keys(s.Variables)) {
		v := s.Variables[name]
		if v.Weeks == 0 || retention == 0 {
			continue
		}
		read := s.Variables[v.UnusualOf]
		needed := usualMemory(v.Weeks, read.Scale)
		for _, scale := range read.Sensors {
			needed = max(needed, usualMemory(v.Weeks, scale))
		}
		days := needed/allen.Day + 2 // so that a late reading still counts
		if retention < days*allen.Day {
			return fmt.Errorf("retention must be at least %dd for the weeks of %s", int(days), name)
		}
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
