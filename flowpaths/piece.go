package flowpaths

import (
	"cmp"
	"context"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths/internal/searchutil"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// pieceFinder finds the connected pieces of a step graph around some seeds.
type pieceFinder struct {
	*StepGraph
	recovery  *recovery
	unchecked bool // the incidents on record may be wrong anywhere
	queue     []stepID
	parent    []stepID // union-find, holding one more than the id; 0 for a step not seen
	known     []bool   // the step is one of an incident that was seeded, unchanged
}

// finderMemory passes from one narrow search to the next, emptied.
type finderMemory struct {
	narrow               map[Step]stepID
	steps                []stepNode
	links, queue, parent []stepID
}

func (s *pieceFinder) takeOver(m *finderMemory) {
	if m.narrow != nil {
		s.narrow, s.steps, s.links, s.queue, s.parent = m.narrow, m.steps, m.links, m.queue, m.parent
	}
}

func (s *pieceFinder) handOn(m *finderMemory) {
	// Emptying a map costs as much as it ever held, so one that is far too large is let go.
	const small, large = 1 << 8, 1 << 14
	*m = (finderMemory{})
	if cap(s.steps) <= min(small+8*len(s.steps), large) {
		clear(s.narrow)
		*m = finderMemory{narrow: s.narrow, steps: s.steps[:0], links: s.links[:0], queue: s.queue[:0], parent: s.parent[:0]}
	}
}

func (s *pieceFinder) add(ids ...stepID) {
	s.parent = append(s.parent, make([]stepID, len(s.steps)-len(s.parent))...)
	s.known = append(s.known, make([]bool, len(s.steps)-len(s.known))...)
	for _, id := range ids {
		if s.parent[id] == 0 {
			s.parent[id], s.queue = id+1, append(s.queue, id)
		}
	}
}

func (s *pieceFinder) root(id stepID) stepID {
	for s.parent[id] != id+1 {
		s.parent[id] = s.parent[s.parent[id]-1]
		id = s.parent[id] - 1
	}
	return id
}

// join puts a step in the piece of another.
func (s *pieceFinder) join(id, other stepID) {
	s.add(other)
	s.parent[s.root(other)] = s.root(id) + 1
}

// grow follows links and continued episodes both ways until the pieces are whole. It calls claim,
// which seeds the incidents that a step meets and reports whether there are any.
func (s *pieceFinder) grow(claim func(Step) bool) {
	var behind []stepID
	for i := 0; i < len(s.queue); i++ {
		id := s.queue[i]
		step := s.steps[id].Step
		claimed := s.known[id] || claim(step)
		for _, next := range s.next(id) {
			s.join(id, next)
		}
		if earlier, continues := s.recovery.continuedAt(step.Node, step.Episode.Start); continues {
			s.join(id, s.id(Step{Node: step.Node, Episode: earlier}))
		}
		if later, continued := s.recovery.continuation(step); continued {
			s.join(id, s.id(Step{Node: step.Node, Episode: later}))
		}
		// The steps before an incident's are its own, or have new successors. Both are seeds
		// already, as every step is in a wide search.
		if (claimed && !s.unchecked) || s.narrow == nil {
			continue
		}
		behind = s.appendBehind(behind[:0], step.Node, s.test.before(step.Episode), func(sngraph.NodeID) bool { return false })
		for _, earlier := range behind {
			if slices.Contains(s.next(earlier), id) {
				s.add(earlier)
			}
		}
	}
}

// pieces returns those that contain a path of at least minHops. Pieces and their
// steps are ordered by start, then by sensor.
func (s *pieceFinder) pieces(minHops int) [][]stepID {
	slices.SortFunc(s.queue, func(a, b stepID) int {
		x, y := &s.steps[a], &s.steps[b]
		if x.Episode.Start != y.Episode.Start {
			return cmp.Compare(x.Episode.Start, y.Episode.Start)
		}
		return cmp.Compare(s.graph.Node(x.Node).ID, s.graph.Node(y.Node).ID)
	})
	var pieces [][]stepID
	place := make([]int, len(s.steps)) // of each root's piece, counting from 1
	for _, id := range s.queue {
		root := s.root(id)
		if place[root] == 0 {
			pieces = append(pieces, nil)
			place[root] = len(pieces)
		}
		pieces[place[root]-1] = append(pieces[place[root]-1], id)
	}
	e := enumeration{StepGraph: s.StepGraph, Search: Search{MinHops: minHops, MaxHops: minHops}, emit: func(allen.Interval) bool { return false }}
	return slices.DeleteFunc(pieces, func(piece []stepID) bool {
		// In a mesh, ruling out a long path can take exponential time, and the
		// writer cannot wait. A piece that defeats the search counts as an incident.
		e.Limiter = &searchutil.Limiter{Ctx: context.Background(), MaxTicks: uint32(1<<20 + 64*len(piece))}
		return !s.spans(piece, minHops+1) || e.from(piece) // the search stops at its first path
	})
}

// spans reports whether a piece has at least this many distinct nodes.
func (s *pieceFinder) spans(piece []stepID, nodes int) bool {
	if len(piece) < nodes {
		return false
	}
	seen := map[sngraph.NodeID]bool{}
	for _, id := range piece {
		seen[s.steps[id].Node] = true
		if len(seen) >= nodes {
			return true
		}
	}
	return false
}

// describe fills in the parts of an incident that follow from its piece.
// It uses parent for each step's place, so the pieces must have been found.
func (s *pieceFinder) describe(incident *Incident, piece []stepID) {
	place := s.parent
	var hull allen.Interval
	incident.Steps, incident.Links = make([]Episode, len(piece)), make([][2]int, 0, len(piece))
	for i, id := range piece {
		step := s.steps[id].Step
		place[id], hull = stepID(i), hull.Hull(step.Episode)
		incident.Steps[i] = step.In(s.graph)
	}
	for i, id := range piece {
		for _, next := range s.next(id) {
			incident.Links = append(incident.Links, [2]int{i, int(place[next])})
		}
	}
	incident.Start, incident.End = hull.Start, hull.End
}
