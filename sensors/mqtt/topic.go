package mqtt

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode/utf8"
)

func checkText(s string) error {
	switch {
	case s == "":
		return errors.New("it is empty")
	case len(s) > math.MaxUint16:
		return errors.New("it is longer than 65,535 bytes")
	case !utf8.ValidString(s) || strings.ContainsRune(s, 0):
		return errors.New("it is not UTF-8 text")
	}
	return nil
}

func checkTopic(topic string) error {
	if err := checkText(topic); err != nil {
		return fmt.Errorf("MQTT topic %.200q: %w", topic, err)
	}
	if strings.ContainsAny(topic, "+#") {
		return fmt.Errorf("MQTT topic %.200q: + and # are for filters only", topic)
	}
	return nil
}

func checkFilter(filter string) error {
	if err := checkText(filter); err != nil {
		return fmt.Errorf("MQTT filter %.200q: %w", filter, err)
	}
	levels := strings.Split(filter, "/")
	for i, level := range levels {
		if len(level) > 1 && strings.ContainsAny(level, "+#") {
			return fmt.Errorf("MQTT filter %.200q: + and # must fill a whole level", filter)
		}
		if level == "#" && i < len(levels)-1 {
			return fmt.Errorf("MQTT filter %.200q: # must come last", filter)
		}
	}
	return nil
}

// covers reports whether filter matches every topic that other matches. A topic
// is a filter that matches only itself.
func covers(filter, other string) bool {
	if strings.HasPrefix(other, "$") && (filter[0] == '+' || filter[0] == '#') {
		return false
	}
	for {
		want, filterRest, filterGoesOn := strings.Cut(filter, "/")
		got, otherRest, otherGoesOn := strings.Cut(other, "/")
		switch {
		case want == "#":
			return true
		case got == "#", want != "+" && want != got:
			return false
		case !otherGoesOn:
			return !filterGoesOn || filterRest == "#"
		case !filterGoesOn:
			return false
		}
		filter, other = filterRest, otherRest
	}
}

// filterSet is a sorted list of valid filters, none covered by another.
type filterSet []string

func newFilterSet(filters []string) (filterSet, error) {
	for _, filter := range filters {
		if err := checkFilter(filter); err != nil {
			return nil, err
		}
	}
	distinct := union(filters, nil)
	return slices.DeleteFunc(slices.Clone(distinct), func(filter string) bool {
		return slices.ContainsFunc(distinct, func(wider string) bool { return wider != filter && covers(wider, filter) })
	}), nil
}

func (s filterSet) matches(topic string) bool {
	return slices.ContainsFunc(s, func(filter string) bool { return covers(filter, topic) })
}

func union(a, b []string) []string {
	all := slices.Concat(a, b)
	slices.Sort(all)
	return slices.Compact(all)
}
