package allen

import (
	"cmp"
	"encoding/json"
	"slices"
	"sort"
	"strings"
)

// Set is a sorted list of non-empty intervals, no two of which touch: a
// lifespan. Operations never change a set, though a result may share its memory.
type Set []Interval

// NewSet returns the union of intervals given in any order.
func NewSet(intervals ...Interval) Set {
	sorted := slices.Clone(intervals)
	slices.SortFunc(sorted, func(a, b Interval) int { return cmp.Compare(a.Start, b.Start) })
	set := Set(sorted[:0])
	for _, i := range sorted {
		set = set.extend(i)
	}
	return set
}

// extend adds in place an interval that starts no earlier than the last.
func (s Set) extend(i Interval) Set {
	if i.Empty() {
		return s
	}
	if last := len(s) - 1; last >= 0 && i.Start <= s[last].End {
		s[last].End = max(s[last].End, i.End)
		return s
	}
	return append(s, i)
}

// Meeting returns, unclipped, the intervals of s that intersect i.
func (s Set) Meeting(i Interval) Set {
	if i.Empty() {
		return nil
	}
	s = s[sort.Search(len(s), func(k int) bool { return s[k].End > i.Start }):]
	return slices.Clip(s[:sort.Search(len(s), func(k int) bool { return s[k].Start >= i.End })])
}

// Intersects reports whether s and i share an instant.
func (s Set) Intersects(i Interval) bool {
	if len(s) == 1 { // as most lifespans are
		return s[0].Intersects(i)
	}
	return len(s.Meeting(i)) > 0
}

// Contains reports whether t lies in s.
func (s Set) Contains(t Instant) bool { return s.Intersects(Moment(t)) }

// Covers reports whether every instant of i lies in s.
func (s Set) Covers(i Interval) bool {
	meeting := s.Meeting(i)
	return i.Empty() || (len(meeting) == 1 && meeting[0].Covers(i))
}

// Clip returns the part of s inside i.
func (s Set) Clip(i Interval) Set { return s.Meeting(i).Intersect(Set{i}) }

// Union returns the instants in either set.
func (s Set) Union(t Set) Set {
	union := make(Set, 0, len(s)+len(t))
	for len(s)+len(t) > 0 {
		if len(s) == 0 || (len(t) > 0 && t[0].Start < s[0].Start) {
			s, t = t, s
		}
		union, s = union.extend(s[0]), s[1:]
	}
	return union
}

// Intersect returns the instants in both sets.
func (s Set) Intersect(t Set) Set { return s.AppendIntersect(nil, t) }

// AppendIntersect appends the instants in both s and t to buffer, for searches
// that cannot afford an allocation at each edge.
func (s Set) AppendIntersect(buffer, t Set) Set {
	for len(s) > 0 && len(t) > 0 {
		if both := s[0].Intersect(t[0]); !both.Empty() {
			buffer = append(buffer, both)
		}
		if s[0].End < t[0].End {
			s = s[1:]
		} else {
			t = t[1:]
		}
	}
	return buffer
}

// Subtract returns the instants of s that are not in t.
func (s Set) Subtract(t Set) Set {
	var rest Set
	for _, i := range s {
		for _, hole := range t.Meeting(i) {
			rest = rest.extend(Interval{Start: i.Start, End: hole.Start})
			i.Start = hole.End
		}
		rest = rest.extend(i)
	}
	return rest
}

// Hull returns the interval from the first start to the last end.
func (s Set) Hull() Interval {
	if len(s) == 0 {
		return Interval{}
	}
	return Interval{Start: s[0].Start, End: s[len(s)-1].End}
}

// Duration returns the total length, which is [Endless] if an end is open.
func (s Set) Duration() Duration {
	if s.Hull().Duration() == Endless {
		return Endless
	}
	var total Duration
	for _, i := range s {
		total += i.Duration()
	}
	return total
}

// Elapsed is Duration with an open end counted up to the present.
func (s Set) Elapsed(now Instant) Duration {
	last := len(s) - 1
	if last < 0 || s[0].Start == Beginning || s[last].End != Forever || now == Forever {
		return s.Duration()
	}
	return s[:last].Duration() + Interval{Start: s[last].Start, End: now}.Duration()
}

func (s Set) String() string {
	if len(s) == 0 {
		return "never"
	}
	parts := make([]string, len(s))
	for k, i := range s {
		parts[k] = i.String()
	}
	return strings.Join(parts, " ")
}

// MarshalJSON writes a list, also when s is empty.
func (s Set) MarshalJSON() ([]byte, error) {
	if len(s) == 0 {
		return []byte("[]"), nil
	}
	return json.Marshal([]Interval(s))
}
