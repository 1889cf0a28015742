package sngraph

import "github.com/sn-tgraph/sntgraph/allen"

// AppendStretches appends, unclipped and in order, the longest intervals in which
// the Values pass a test, if they meet an interval.
func (t Timeline) AppendStretches(found allen.Set, near allen.Interval, passes func(Value) bool) allen.Set {
	if near.Empty() {
		return found
	}
	// A query of all history reads every span here, so none is copied.
	span := func(i int) *Span {
		if i < len(t.past) {
			return &t.past[i]
		}
		return &t.last
	}
	joined := func(i int) bool {
		return span(i-1).End == span(i).Start && passes(span(i-1).Value) && passes(span(i).Value)
	}
	i, count := 0, t.Len()
	if near.Start != allen.Beginning {
		i = t.Search(near.Start)
	}
	for 0 < i && i < count && span(i).Start < near.End && joined(i) {
		i--
	}
	for before := len(found); i < count; i++ {
		switch s := span(i); {
		case s.Start >= near.End && (len(found) == before || !joined(i)):
			return found
		case !passes(s.Value):
		case len(found) > before && found[len(found)-1].End == s.Start:
			found[len(found)-1].End = s.End
		default:
			found = append(found, s.Interval)
		}
	}
	return found
}
