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
	if near.Empty() {
		return found
	}
	t := e.values(n)
	i, count := 0, t.Len()
	if near.Start != allen.Beginning {
		i = t.Search(near.Start)
	}
	if i < count && t.Span(i).Start < near.End && e.matches(t.Span(i).Value) {
		for i > 0 && t.Span(i-1).End == t.Span(i).Start && e.matches(t.Span(i-1).Value) {
			i--
		}
	}
	for i < count {
		s := t.Span(i)
		if s.Start >= near.End {
			break
		} else if i++; !e.matches(s.Value) {
			continue
		}
		episode := s.Interval
		for ; i < count; i++ {
			if s = t.Span(i); s.Start != episode.End || !e.matches(s.Value) {
				break
			}
			episode.End = s.End
		}
		if episode.Intersects(e.window) && e.lasted(episode) {
			found = append(found, episode)
		}
	}
	return found
}

// Episodes returns a node's episodes under a motif.
func Episodes(g *sngraph.Graph, m *Motif, n sngraph.NodeID) allen.Set {
	e := newEpisodes(g, m)
	return e.appendMeeting(nil, n, e.window)
}
