package sngraph

import (
	"cmp"
	"iter"
	"maps"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph/internal/cow"
)

// column holds one Attribute of every Object.
type column struct {
	owner      *cow.Owner
	categories []string // set only where the Values are derived from readings
	timelines  timelineTable
	cache      *cache
}

func (c *column) derived() bool { return len(c.categories) > 0 }

var noColumn = &column{cache: new(cache)}

type present struct {
	now        allen.Instant
	hideFuture bool
	settled    bool // no reading can lengthen a Value
}

// Attribute gives access to one attribute across all Objects.
type Attribute struct {
	column  *column
	present present
}

// Attribute returns the attribute of that name. An unknown one has no Values.
func (g *Graph) Attribute(name string) Attribute {
	return Attribute{column: cmp.Or(g.columns[name], noColumn), present: g.present}
}

// AttributeNames returns the names in use, sorted.
func (g *Graph) AttributeNames() []string { return slices.Sorted(maps.Keys(g.columns)) }

// Known reports whether the graph has this attribute.
func (a Attribute) Known() bool { return a.column != noColumn }

// Categories returns the ordered categories of an attribute that is derived
// from readings, and nil for any other.
func (a Attribute) Categories() []string { return a.column.categories }

// Of returns an Object's Values.
func (a Attribute) Of(n NodeID) Timeline {
	t := a.column.timelines.Get(int(n))
	if a.present.hideFuture {
		t = t.upTo(a.present.now)
	}
	if t.Len() > 0 {
		t.last.End = a.shown(t.last.End)
	}
	return t
}

// shown returns the end of a last Value, which is open while the future may yet move it.
func (a Attribute) shown(end allen.Instant) allen.Instant {
	if end > a.present.now && (a.present.hideFuture || (a.column.derived() && !a.present.settled)) {
		return allen.Forever
	}
	return end
}

// Fed reports whether an Object has readings of this variable.
func (a Attribute) Fed(n NodeID) bool { return a.column.timelines.base(int(n)).fed }

// Expiry returns when an Object's last Value ends if no reading follows.
func (a Attribute) Expiry(n NodeID) allen.Instant { return a.column.timelines.last(int(n)).End }

// Changed yields the Objects whose stored Values differ from those in an earlier
// snapshot, at a cost that follows the change.
func (a Attribute) Changed(earlier Attribute) iter.Seq[NodeID] {
	return func(yield func(NodeID) bool) {
		for change := range a.Changes(earlier) {
			if !yield(change.Node) {
				return
			}
		}
	}
}

// Change tells of an Object whose Values have changed.
type Change struct {
	Node NodeID
	// Gained has a Value if the whole change is that the last one holds for longer.
	// Its interval is the time gained as [Attribute.Of] shows it, so it may be empty.
	Gained Span
	Expiry allen.Instant // as [Attribute.Expiry] gives it
}

// Changes is [Attribute.Changed] with what is quick to tell of each change.
func (a Attribute) Changes(earlier Attribute) iter.Seq[Change] {
	return func(yield func(Change) bool) {
		now, then := &a.column.timelines, &earlier.column.timelines
		whole := !a.present.hideFuture && !earlier.present.hideFuture
		for from, to := range now.Changed(then) {
			bases, moves := now.chunk(from)
			oldBases, oldMoves := then.chunk(from)
			for i := range to - from {
				end, oldEnd, same := bases[i].last.End+moves[i], oldBases[i].last.End+oldMoves[i], sameButForEnd(&bases[i], &oldBases[i])
				if same && end == oldEnd {
					continue
				}
				change := Change{Node: NodeID(from + i), Expiry: end}
				if gained := (allen.Interval{Start: earlier.shown(oldEnd), End: a.shown(end)}); same && whole && gained.Start <= gained.End {
					change.Gained = Span{Interval: gained, Value: bases[i].last.Value}
				}
				if !yield(change) {
					return
				}
			}
		}
	}
}

// Holders returns, in order, the Objects that ever had a Value.
func (a Attribute) Holders(value Value) []NodeID {
	return cached(a.column.cache, "values", func() map[Value][]NodeID {
		index := map[Value][]NodeID{}
		for n := range NodeID(a.column.timelines.Len()) {
			for s := range a.column.timelines.Get(int(n)).All() {
				if holders := index[s.Value]; len(holders) == 0 || holders[len(holders)-1] != n {
					index[s.Value] = append(holders, n)
				}
			}
		}
		return index
	})[value]
}

// Compare orders two Values: categories in their configured order, and
// otherwise as [CompareValues] does.
func (a Attribute) Compare(x, y Value) (order int, comparable bool) {
	if !a.column.derived() {
		return CompareValues(x, y)
	}
	i, j := a.rank(x), a.rank(y)
	return cmp.Compare(i, j), i >= 0 && j >= 0
}

func (a Attribute) rank(value Value) int {
	if name, isText := value.(string); isText {
		return slices.Index(a.column.categories, name)
	}
	return -1
}

// CompareValues orders two Values of one kind: numbers as numbers, text by its
// bytes, and false before true.
func CompareValues(x, y Value) (order int, comparable bool) {
	switch a := x.(type) {
	case float64:
		b, ok := y.(float64)
		return cmp.Compare(a, b), ok
	case string:
		b, ok := y.(string)
		return cmp.Compare(a, b), ok
	case bool:
		b, ok := y.(bool)
		switch {
		case a == b:
			return 0, ok
		case b:
			return -1, ok
		}
		return 1, ok
	}
	return 0, false
}
