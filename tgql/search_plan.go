package tgql

import (
	"fmt"
	"maps"
	"slices"

	"github.com/sn-tgraph/sntgraph/flowpaths/journey"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// runSearch adds a path search, into which the candidates for its ends are pushed.
func (p *planner) runSearch(index int) {
	s := p.searches[index]
	p.searches = slices.Delete(p.searches, index, index+1)
	from, fromText := p.candidates(s.from, s.journeys != nil)
	to, toText := p.candidates(s.to, s.journeys != nil)
	chosen := s.finder
	if s.improved != nil {
		chosen = s.improved(p.ends(s))
	}
	text := fmt.Sprintf("Search %s from %s to %s: %s", s.text, fromText, toText, chosen.method)
	land := p.lander(s)
	if s.journeys != nil {
		p.rows, p.steps = p.optimise(s, from, to, land), append(p.steps, text)
	} else {
		p.then(func(emit func() bool) bool {
			for found := range chosen.paths(from(), to()) {
				if land(found) && !emit() {
					return false
				}
			}
			return true
		}, "%s", text)
	}
	p.bind(s.from, s.to, s.path)
}

// lander binds a search's variables to a path, if they accept it.
func (p *planner) lander(s *search) func(*path) bool {
	acceptsFrom, acceptsTo := p.acceptor(s.from), p.acceptor(s.to)
	return func(found *path) bool {
		p.x.tick()
		first, last := found.ends()
		if (s.from == s.to && first != last) || !acceptsFrom(first) || !acceptsTo(last) || !p.x.meets(found.interval) {
			return false
		}
		s.from.value, s.to.value, s.path.value = first, last, found
		return true
	}
}

// anyEnd stands, in a pair of endpoints, for an end that the rows do not bind.
const anyEnd sngraph.NodeID = -1

// optimise runs all that is planned so far, to learn the pairs of endpoints that
// the query matches. It then joins the best journeys over them to those rows.
func (p *planner) optimise(s *search, from, to func() []sngraph.NodeID, land func(*path) bool) stage {
	x, earlier, saved := p.x, p.rows, slices.Collect(maps.Keys(p.bound))
	fromBound, toBound := p.bound[s.from], p.bound[s.to]
	pairOf := func() [2]sngraph.NodeID {
		pair := [2]sngraph.NodeID{anyEnd, anyEnd}
		if fromBound {
			pair[0] = s.from.node()
		}
		if toBound {
			pair[1] = s.to.node()
		}
		return pair
	}
	return func(emit func() bool) bool {
		rows, targets, size := map[[2]sngraph.NodeID][][]any{}, map[sngraph.NodeID][]sngraph.NodeID{}, 0
		defer func() { x.held -= size }()
		earlier(func() bool {
			pair, row := pairOf(), mapped(saved, (*variable).kept)
			if len(rows[pair]) == 0 {
				targets[pair[0]] = append(targets[pair[0]], pair[1])
			}
			rows[pair], size = append(rows[pair], row), size+sizeOf(row)
			x.hold(sizeOf(row))
			return true
		})
		for found := range s.journeys(groupEndpoints(targets, from, to)) {
			if !land(found) {
				continue
			}
			for _, row := range rows[pairOf()] {
				for i, v := range saved {
					v.value = row[i]
				}
				if !emit() {
					return false
				}
			}
		}
		return true
	}
}

// groupEndpoints puts together the sources that have the same targets, since one
// search serves them all.
func groupEndpoints(targets map[sngraph.NodeID][]sngraph.NodeID, from, to func() []sngraph.NodeID) (groups []journey.Endpoints) {
	place := map[string]int{}
	for _, source := range slices.Sorted(maps.Keys(targets)) {
		ends := targets[source]
		slices.Sort(ends)
		if ends[0] == anyEnd {
			ends = to()
		}
		if source == anyEnd {
			return []journey.Endpoints{{From: from(), To: ends}}
		}
		key := fmt.Sprint(targets[source])
		if _, seen := place[key]; !seen {
			place[key], groups = len(groups), append(groups, journey.Endpoints{To: ends})
		}
		groups[place[key]].From = append(groups[place[key]].From, source)
	}
	return groups
}
