package flowpaths

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
)

// Kind is a kind of sensor path. With I the episode of a step, it says which
// episodes J may follow.
type Kind string

// The kinds of sensor path.
const (
	Continuous  Kind = "continuous"  // I and J intersect, and all of a path's episodes share an instant
	Pairwise    Kind = "pairwise"    // I and J intersect
	Consecutive Kind = "consecutive" // I.End <= J.Start
	Flow        Kind = "flow"        // I.Start < J.Start, unless MinDelay says otherwise
	Allen       Kind = "allen"       // the relation of I to J is one of Relations
)

// Pick says which of a node's qualifying episodes follow a step.
type Pick string

// The default is PickFirst for consecutive and flow paths, and PickAll for the rest.
const (
	PickFirst Pick = "first"
	PickAll   Pick = "all"
)

var (
	kinds     = []string{string(Continuous), string(Pairwise), string(Consecutive), string(Flow), string(Allen)}
	operators = map[string][3]bool{ // whether less, equal and greater pass
		"": {false, true, false}, "=": {false, true, false}, "<>": {true, false, true}, "!=": {true, false, true},
		"<": {true, false, false}, "<=": {true, true, false}, ">": {false, false, true}, ">=": {false, true, true},
	}
)

// Motif defines a step graph: which episodes exist, and what follows each.
type Motif struct {
	Kind Kind `json:"path"`

	// An episode is a longest interval in which "Variable Op Value" holds.
	Variable string        `json:"variable"`
	Op       string        `json:"op,omitempty"` // by default =
	Value    sngraph.Value `json:"category"`
	// Only episodes that meet the Window exist. An empty one is all of time.
	Window allen.Interval `json:"-"`

	// An episode exists only once it has lasted this long without a break.
	For allen.Duration `json:"for,omitempty"`
	// If either is set, only the segments with one of these ids, and with these
	// attribute values, take part. The rest count as plain segments.
	Segments []string                 `json:"segments,omitempty"`
	Where    map[string]sngraph.Value `json:"where,omitempty"`

	Direction sngraph.Direction `json:"direction"`
	EdgeTypes []string          `json:"-"` // none is any; a rule follows flowsTo

	Relations []allen.Relation `json:"relations,omitempty"` // for Allen paths
	// The delay from I to J is J.Start - I.Start. MaxDelay limits its size.
	MinDelay *allen.Duration `json:"min_delay,omitempty"`
	MaxDelay *allen.Duration `json:"max_delay,omitempty"`
	// Skip is how many working sensors with no qualifying episode a link may pass.
	Skip int  `json:"skip,omitempty"`
	Pick Pick `json:"pick,omitempty"`
}

// category returns the value as the name of a category, which may look like a number.
func (m *Motif) category() string { return fmt.Sprint(m.Value) }

// Validate says what is wrong with the motif. The categories are those of its
// variable, or nil if that is not derived from readings.
func (m *Motif) Validate(categories []string) error {
	_, knownOp := operators[m.Op]
	name := m.category()
	switch {
	case !slices.Contains(kinds, string(m.Kind)):
		return fmt.Errorf("the kind of path is %q, not one of %s", m.Kind, strings.Join(kinds, ", "))
	case !knownOp:
		return fmt.Errorf("the operator is %q, not one of = <> < <= > >=", m.Op)
	case m.Value == nil:
		return errors.New("the category to compare with is missing")
	case categories != nil && !slices.Contains(categories, name):
		return fmt.Errorf("%v is not a category of %s, which has %s%s", m.Value, m.Variable, strings.Join(categories, ", "), suggest.Hint(name, categories))
	case m.Kind == Allen && len(m.Relations) == 0:
		return errors.New("an Allen path needs relations, such as [overlaps, meets]")
	case m.Kind != Allen && len(m.Relations) > 0:
		return errors.New("only an Allen path takes relations")
	case m.MaxDelay != nil && *m.MaxDelay < 0:
		return errors.New("the maximum delay cannot be negative")
	case m.MaxDelay != nil && m.MinDelay != nil && *m.MinDelay > *m.MaxDelay:
		return fmt.Errorf("the minimum delay %s is above the maximum %s", m.MinDelay, m.MaxDelay)
	case m.Skip < 0 || m.For < 0:
		return errors.New("skip and for cannot be negative")
	case m.Pick != "" && m.Pick != PickFirst && m.Pick != PickAll:
		return fmt.Errorf("pick is %q, not first or all", m.Pick)
	}
	return nil
}

// Includes reports whether a node is in the part of the network that the motif is limited to.
func (m *Motif) Includes(g *sngraph.Graph, n sngraph.NodeID) bool {
	for name, wanted := range m.Where {
		if fmt.Sprint(g.Attribute(name).Of(n).Last().Value) != fmt.Sprint(wanted) {
			return false
		}
	}
	return len(m.Segments) == 0 || slices.Contains(m.Segments, g.Node(n).ID)
}

// succession is the test for one episode to follow another, to which every kind reduces.
type succession struct {
	relations          allen.Relations
	minDelay, maxDelay allen.Duration
	firstOnly          bool
}

func (m *Motif) succession() succession {
	s := succession{relations: allen.Intersecting, minDelay: -allen.Endless, maxDelay: allen.Endless}
	switch m.Kind {
	case Consecutive:
		s.relations, s.firstOnly = allen.Preceding, true
	case Flow:
		s.relations, s.minDelay, s.firstOnly = allen.Any, allen.Millisecond, true
	case Allen:
		s.relations = allen.AnyOf(m.Relations...)
	}
	if m.Pick != "" {
		s.firstOnly = m.Pick == PickFirst
	}
	if m.MinDelay != nil {
		s.minDelay = *m.MinDelay
	}
	if m.MaxDelay != nil {
		s.minDelay, s.maxDelay = max(s.minDelay, -*m.MaxDelay), *m.MaxDelay
	}
	return s
}

func (s succession) admits(i, j allen.Interval) bool {
	switch delay := j.Start.Sub(i.Start); {
	case delay < s.minDelay || delay > s.maxDelay:
		return false
	case s.relations == allen.Any: // this and the next only spare finding the relation
		return true
	case s.relations == allen.Intersecting:
		return i.Intersects(j)
	}
	return s.relations.Has(allen.Relate(i, j))
}

func (s succession) mustIntersect() bool { return s.relations&^allen.Intersecting == 0 }

// local reports whether the episodes that follow one are found at, or next to,
// the first that might. Two nodes' steps are then linked in linear time.
func (s succession) local() bool {
	return s.mustIntersect() || (s.firstOnly && (s.relations == allen.Any || s.relations == allen.Preceding))
}

// after returns an interval that every episode able to follow i meets.
func (s succession) after(i allen.Interval) allen.Interval {
	switch {
	case s.mustIntersect():
		return i
	case i.Start.Open():
		return allen.Always()
	}
	starts := allen.Interval{Start: i.Start.Add(s.minDelay), End: i.Start.Add(s.maxDelay).Add(allen.Millisecond)}
	if s.relations&^allen.Preceding == 0 {
		starts.Start = max(starts.Start, i.End)
	}
	return starts
}

// before returns an interval that every episode which j is able to follow meets.
func (s succession) before(j allen.Interval) allen.Interval {
	switch {
	case s.mustIntersect():
		return j
	case j.Start.Open():
		return allen.Always()
	}
	return allen.Interval{Start: j.Start.Add(-s.maxDelay), End: j.Start.Add(-s.minDelay).Add(allen.Millisecond)}
}

// horizon returns for how long after a finished episode began another can still
// begin and be linked to it, in either direction.
func (s succession) horizon() (longest allen.Duration) {
	if s.relations&allen.Preceding != 0 {
		longest = s.maxDelay
	}
	if s.relations&allen.Following != 0 {
		longest = max(longest, -s.minDelay)
	}
	return longest
}
