package allen

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strings"
	"sync"
)

// Relation is one of the thirteen ways in which an interval can lie to another.
type Relation uint8

// The relations of I to J, ordered so that inverses mirror about Equals.
const (
	Before Relation = iota
	Meets
	Overlaps
	FinishedBy
	Contains
	Starts
	Equals
	StartedBy
	During
	Finishes
	OverlappedBy
	MetBy
	After
)

var relationNames = []string{
	"before", "meets", "overlaps", "finished-by", "contains", "starts", "equals",
	"started-by", "during", "finishes", "overlapped-by", "met-by", "after",
}

// Relate returns the relation of i to j, neither of which may be empty.
func Relate(i, j Interval) Relation {
	switch {
	case i.End < j.Start:
		return Before
	case i.End == j.Start:
		return Meets
	case j.End < i.Start:
		return After
	case j.End == i.Start:
		return MetBy
	}
	// The nine intersecting relations are ordered by start, then by end.
	return Relation(int(Equals) + 3*cmp.Compare(i.Start, j.Start) + cmp.Compare(i.End, j.End))
}

// ParseRelation reads a relation's name, such as "met-by".
func ParseRelation(name string) (Relation, error) {
	index := slices.Index(relationNames, strings.ToLower(name))
	if index < 0 {
		return 0, fmt.Errorf("%q is not one of Allen's relations: %s", name, strings.Join(relationNames, ", "))
	}
	return Relation(index), nil
}

// Inverse returns the relation of J to I.
func (r Relation) Inverse() Relation { return After - r }

func (r Relation) String() string { return relationNames[r] }

// MarshalText implements [encoding.TextMarshaler].
func (r Relation) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (r *Relation) UnmarshalText(text []byte) (err error) {
	*r, err = ParseRelation(string(text))
	return err
}

// Relations is a set of relations. Union is | and intersection is &.
type Relations uint16

// Sets of relations of I to J that have a meaning of their own.
const (
	Any          Relations = 1<<(After+1) - 1
	Preceding    Relations = 1<<Before | 1<<Meets // I.End <= J.Start
	Following    Relations = 1<<After | 1<<MetBy  // J.End <= I.Start
	Intersecting           = Any &^ Preceding &^ Following
	StartsFirst            = Preceding | 1<<Overlaps | 1<<FinishedBy | 1<<Contains // I.Start < J.Start
)

// AnyOf returns the set of the given relations.
func AnyOf(relations ...Relation) (set Relations) {
	for _, r := range relations {
		set |= 1 << r
	}
	return set
}

// Has reports whether r is in the set.
func (s Relations) Has(r Relation) bool { return s&(1<<r) != 0 }

// All yields the members in order.
func (s Relations) All() iter.Seq[Relation] {
	return func(yield func(Relation) bool) {
		for r := Before; r <= After; r++ {
			if s.Has(r) && !yield(r) {
				return
			}
		}
	}
}

// Inverse returns the inverses of the members.
func (s Relations) Inverse() (inverse Relations) {
	for r := range s.All() {
		inverse |= AnyOf(r.Inverse())
	}
	return inverse
}

// Compose returns the relations that I can have to K when its relation to J is
// in s and the relation of J to K is in t.
func (s Relations) Compose(t Relations) (composed Relations) {
	table := compositions()
	for first := range s.All() {
		for second := range t.All() {
			composed |= table[first][second]
		}
	}
	return composed
}

func (s Relations) String() string { return fmt.Sprintf("%v", slices.Collect(s.All())) }

// compositions derives Allen's table. Three intervals have at most six distinct
// ends, so six instants show every arrangement.
var compositions = sync.OnceValue(func() *[After + 1][After + 1]Relations {
	var intervals []Interval
	for end := range Instant(6) {
		for start := range end {
			intervals = append(intervals, Interval{Start: start, End: end})
		}
	}
	var table [After + 1][After + 1]Relations
	for _, i := range intervals {
		for _, j := range intervals {
			for _, k := range intervals {
				table[Relate(i, j)][Relate(j, k)] |= AnyOf(Relate(i, k))
			}
		}
	}
	return &table
})
