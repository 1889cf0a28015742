package mqtt

import (
	"slices"
	"strings"
	"testing"
)

// paths returns every topic or filter of up to depth of the given levels.
func paths(depth int, levels ...string) []string {
	all := slices.Clone(levels)
	if depth > 1 {
		for _, rest := range paths(depth-1, levels...) {
			for _, level := range levels {
				all = append(all, level+"/"+rest)
			}
		}
	}
	return all
}

// matchesBySpecification follows section 4.7 of MQTT 3.1.1.
func matchesBySpecification(filter, topic string) bool {
	want, got := strings.Split(filter, "/"), strings.Split(topic, "/")
	if topic[0] == '$' && (want[0] == "+" || want[0] == "#") {
		return false
	}
	if last := len(want) - 1; want[last] == "#" {
		want, got = want[:last], got[:min(last, len(got))]
	}
	return slices.EqualFunc(want, got, func(w, g string) bool { return w == "+" || w == g })
}

func TestFilterSetMatchesWhatItsFiltersDo(t *testing.T) {
	topics := slices.DeleteFunc(paths(4, "a", "", "$s"), func(s string) bool { return checkTopic(s) != nil })
	filters := slices.DeleteFunc(paths(3, "a", "", "$s", "+", "#"), func(s string) bool { return checkFilter(s) != nil })
	for i, a := range filters {
		for _, b := range filters[i:] {
			set, err := newFilterSet([]string{a, b})
			check(t, err)
			for _, topic := range topics {
				if want := matchesBySpecification(a, topic) || matchesBySpecification(b, topic); set.matches(topic) != want {
					t.Fatalf("%q and %q became %q; matching %q should be %t", a, b, set, topic, want)
				}
			}
		}
	}
}

func TestCoveredFiltersAreDropped(t *testing.T) {
	set, err := newFilterSet([]string{"a/b/c", "a/#", "a", "a/#", "b/+", "b/c", "b/c/d"})
	check(t, err)
	if want := (filterSet{"a/#", "b/+", "b/c/d"}); !slices.Equal(set, want) {
		t.Fatalf("got %q, want %q", set, want)
	}
}

func TestBadFilters(t *testing.T) {
	for filter, words := range map[string]string{
		"": "empty", "a/#/b": "must come last", "a/b+": "whole level", "a\x00": "UTF-8", "\xff": "UTF-8",
		strings.Repeat("a", 1<<16): "longer",
	} {
		wantError(t, checkFilter(filter), words)
	}
}
