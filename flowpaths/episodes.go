package flowpaths

import (
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// episodes finds the longest intervals in which a motif's condition holds.
type episodes struct {
	attribute sngraph.Attribute
	matches   func(sngraph.Value) bool
	window    allen.Interval
	lasting   allen.Duration
	now       allen.Instant
	includes  func(sngraph.NodeID) bool // nil for all
}

func newEpisodes(g *sngraph.Graph, m *Motif) episodes {
	attribute, passes := g.Attribute(m.Variable), operators[m.Op]
	e := episodes{attribute: attribute, window: m.Window, lasting: m.For, now: g.Now()}
	if len(m.Segments)+len(m.Where) > 0 {
		known := map[sngraph.NodeID]bool{}
		e.includes = func(n sngraph.NodeID) bool {
			if _, seen := known[n]; !seen {
				known[n] = m.Includes(g, n)
			}
			return known[n]
		}
	}
	if e.window.Empty() {
		e.window = allen.Always()
	}
	wanted := m.Value
	if attribute.Categories() != nil {
		wanted = m.category()
	}
	e.matches = func(value sngraph.Value) bool {
		if order, comparable := attribute.Compare(value, wanted); comparable {
			return passes[order+1]
		}
		return passes[0] && passes[2] // values of different kinds are only unequal
	}
	if categories := attribute.Categories(); categories != nil {
		matching := slices.DeleteFunc(slices.Clone(categories), func(name string) bool { return !e.matches(name) })
		e.matches = func(value sngraph.Value) bool { return slices.Contains(matching, value.(string)) }
		if len(matching) == 1 { // the usual case, tested for every span
			only := matching[0]
			e.matches = func(value sngraph.Value) bool { return value.(string) == only }
		}
	}
	return e
}

// values returns a node's Values of the motif's variable.
func (e *episodes) values(n sngraph.NodeID) sngraph.Timeline {
	if e.includes != nil && !e.includes(n) {
		return sngraph.Timeline{}
	}
	return e.attribute.Of(n)
}

// lasted reports whether a stretch in which the condition holds is long enough to be an episode.
func (e *episodes) lasted(stretch allen.Interval) bool {
	return e.lasting == 0 || allen.Set{stretch}.Elapsed(e.now) >= e.lasting
}

// brief returns the episodes as they would be if they need not last.
func (e episodes) brief() *episodes {
	e.lasting = 0
	return &e
}

// appendMeeting appends, unclipped and in order, a node's episodes that meet an interval.
func (e *episodes) appendMeeting(found allen.Set, n sngraph.NodeID, near allen.Interval) allen.Set {
	before := len(found)
	found = e.values(n).AppendStretches(found, near, e.matches)
	if e.lasting == 0 && e.window.Covers(near) {
		return found
	}
	kept := slices.DeleteFunc(found[before:], func(stretch allen.Interval) bool { return !stretch.Intersects(e.window) || !e.lasted(stretch) })
	return found[:before+len(kept)]
}

// Episodes returns a node's episodes under a motif.
func Episodes(g *sngraph.Graph, m *Motif, n sngraph.NodeID) allen.Set {
	e := newEpisodes(g, m)
	return e.appendMeeting(nil, n, e.window)
}
