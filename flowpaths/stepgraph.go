package flowpaths

import (
	"slices"
	"sort"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Step is a node with one of its episodes.
type Step struct {
	Node    sngraph.NodeID
	Episode allen.Interval
}

// In returns the step as users see it.
func (s Step) In(g *sngraph.Graph) Episode {
	return Episode{g.Node(s.Node).ID, s.Episode.Start, s.Episode.End}
}

// StepGraph is the graph of a motif's steps on one snapshot. It is built only as
// far as it is explored, and is for one goroutine.
type StepGraph struct {
	graph    *sngraph.Graph
	motif    Motif
	test     succession
	episodes episodes
	ahead    *sngraph.Adjacency
	behind   *sngraph.Adjacency
	walker   *walker

	steps []stepNode
	links []stepID // the successors of each expanded step, side by side

	// A graph that is explored widely numbers all of a node's steps at once. One
	// that is explored near a change numbers only those it meets.
	wide   []nodeSteps
	narrow map[Step]stepID
	found  allen.Set
	ids    []stepID

	numbered  int // nodes
	backLinks []backLink
}

type stepID int32

type stepNode struct {
	Step
	from, to int32 // its part of links
	lastBack int32 // its latest in backLinks, counting from 1
	expanded bool
}

// backLink is one of the steps that another follows.
type backLink struct {
	step   stepID
	before int32
}

type nodeSteps struct {
	episodes allen.Set
	first    stepID
	cursor   int
	known    bool
	inverted bool // the links that leave it and all nodes behind it are in backLinks
}

// NewStepGraph returns the step graph of a motif.
func NewStepGraph(g *sngraph.Graph, m Motif) (*StepGraph, error) {
	if err := m.Validate(g.Attribute(m.Variable).Categories()); err != nil {
		return nil, err
	}
	return newStepGraph(g, m, new(walker), true), nil
}

func newStepGraph(g *sngraph.Graph, m Motif, w *walker, wide bool) *StepGraph {
	sg := &StepGraph{
		graph: g, motif: m, test: m.succession(), walker: w,
		ahead: g.Adjacency(m.Direction, m.EdgeTypes...), behind: g.Adjacency(m.Direction.Reverse(), m.EdgeTypes...),
	}
	sg.episodes = newEpisodes(g, &sg.motif)
	if wide {
		sg.wide = make([]nodeSteps, g.NodeCount())
	} else {
		sg.narrow = map[Step]stepID{}
	}
	return sg
}

// meeting returns a node's episodes that meet an interval, valid until the next call.
func (sg *StepGraph) meeting(n sngraph.NodeID, near allen.Interval) allen.Set {
	if sg.narrow != nil {
		sg.found = sg.episodes.appendMeeting(sg.found[:0], n, near)
		return sg.found
	}
	own := &sg.wide[n]
	if !own.known {
		sg.found = sg.episodes.appendMeeting(sg.found[:0], n, sg.episodes.window)
		*own = nodeSteps{episodes: slices.Clone(sg.found), first: stepID(len(sg.steps)), known: true}
		if sg.numbered++; len(sg.steps)+len(sg.found) > cap(sg.steps) && sg.numbered > 64 { // by now the rest can be estimated
			sg.steps = slices.Grow(sg.steps, min(len(sg.steps)/sg.numbered*len(sg.wide), 32*len(sg.steps)))
		}
		for _, episode := range own.episodes {
			sg.steps = append(sg.steps, stepNode{Step: Step{n, episode}})
		}
	}
	from := own.seek(near.Start)
	to := from
	for to < len(own.episodes) && own.episodes[to].Start < near.End && !near.Empty() {
		if to++; to-from > 4 {
			return own.episodes.Meeting(near)
		}
	}
	return own.episodes[from:to]
}

// seek returns the index of the first episode that ends after an instant. Steps are
// mostly taken in time order, so that is usually at or next to the last answer.
func (own *nodeSteps) seek(t allen.Instant) int {
	for _, i := range [...]int{own.cursor, own.cursor + 1} {
		if i <= len(own.episodes) && (i == 0 || own.episodes[i-1].End <= t) && (i == len(own.episodes) || own.episodes[i].End > t) {
			own.cursor = i
			return i
		}
	}
	own.cursor = sort.Search(len(own.episodes), func(i int) bool { return own.episodes[i].End > t })
	return own.cursor
}

// id numbers a step that meeting returned.
func (sg *StepGraph) id(s Step) stepID {
	if sg.narrow == nil {
		own := &sg.wide[s.Node]
		return own.first + stepID(own.seek(s.Episode.Start))
	}
	id, known := sg.narrow[s]
	if !known {
		id, sg.narrow[s] = stepID(len(sg.steps)), stepID(len(sg.steps))
		sg.steps = append(sg.steps, stepNode{Step: s})
	}
	return id
}

// appendSteps appends a node's steps whose episodes meet an interval.
func (sg *StepGraph) appendSteps(ids []stepID, n sngraph.NodeID, near allen.Interval) []stepID {
	for _, episode := range sg.meeting(n, near) {
		ids = append(ids, sg.id(Step{n, episode}))
	}
	return ids
}

// explore walks outward from a step, telling reached of each arc that it takes
// and found of each step that follows.
func (sg *StepGraph) explore(s Step, reached func(from sngraph.NodeID, arc sngraph.Arc), found func(Step)) {
	near := sg.test.after(s.Episode)
	sg.walker.walk(sg.graph, sg.ahead, s.Node, s.Episode, sg.motif.Skip, func(from sngraph.NodeID, arc sngraph.Arc) passage {
		reached(from, arc)
		followed := false
		for _, episode := range sg.meeting(arc.Node, near) {
			if !sg.test.admits(s.Episode, episode) {
				continue
			}
			found(Step{arc.Node, episode})
			if followed = true; sg.test.firstOnly {
				break
			}
		}
		switch {
		case followed:
			return stop
		case sg.episodes.values(arc.Node).Intersects(s.Episode):
			return costly
		}
		return free
	})
}

// next returns the steps that follow one.
func (sg *StepGraph) next(id stepID) []stepID {
	if !sg.steps[id].expanded {
		from := int32(len(sg.links))
		sg.explore(sg.steps[id].Step, func(sngraph.NodeID, sngraph.Arc) {}, func(s Step) { sg.links = append(roomy(sg.links, cap(sg.steps)), sg.id(s)) })
		node := &sg.steps[id]
		node.from, node.to, node.expanded = from, int32(len(sg.links)), true
	}
	return sg.links[sg.steps[id].from:sg.steps[id].to]
}

// Route returns the edges of a route with the fewest skips from a step to one that follows it.
func (sg *StepGraph) Route(from, to Step) []sngraph.EdgeID {
	cameBy := map[sngraph.NodeID]sngraph.Arc{}
	sg.explore(from, func(previous sngraph.NodeID, arc sngraph.Arc) {
		cameBy[arc.Node] = sngraph.Arc{Edge: arc.Edge, Node: previous}
	}, func(Step) {})
	var route []sngraph.EdgeID
	for back, found := cameBy[to.Node]; found; back, found = cameBy[back.Node] {
		route = append(route, back.Edge)
	}
	slices.Reverse(route)
	return route
}

// previous returns the steps that one follows, valid until the next call. It
// first expands all the steps behind its node.
func (sg *StepGraph) previous(id stepID, p *pulse) []stepID {
	if n := sg.steps[id].Node; !sg.wide[n].inverted {
		sg.invert(n, p)
	}
	sg.ids = sg.ids[:0]
	for i := sg.steps[id].lastBack; i > 0; i = sg.backLinks[i-1].before {
		sg.ids = append(sg.ids, sg.backLinks[i-1].step)
	}
	return sg.ids
}

func (sg *StepGraph) invert(start sngraph.NodeID, p *pulse) {
	for pending := []sngraph.NodeID{start}; len(pending) > 0 && !p.stopped(); pending = pending[1:] {
		n := pending[0]
		if sg.wide[n].inverted {
			continue
		}
		count := stepID(len(sg.meeting(n, allen.Always())))
		sg.wide[n].inverted = true
		for earlier := sg.wide[n].first; earlier < sg.wide[n].first+count; earlier++ {
			for _, later := range sg.next(earlier) {
				sg.backLinks = append(roomy(sg.backLinks, cap(sg.steps)), backLink{earlier, sg.steps[later].lastBack})
				sg.steps[later].lastBack = int32(len(sg.backLinks))
			}
		}
		for _, arc := range sg.behind.Of(n) {
			pending = append(pending, arc.Node)
		}
	}
}

// roomy grows a full slice straight to an expected size, instead of by many copies.
func roomy[T any](items []T, expected int) []T {
	if len(items) < cap(items) {
		return items
	}
	return slices.Grow(items, max(expected-len(items), len(items)/2))
}

// appendBehind appends the steps meeting an interval whose walk may reach a
// node. It errs on the side of too many.
func (sg *StepGraph) appendBehind(ids []stepID, n sngraph.NodeID, near allen.Interval, skip func(sngraph.NodeID) bool) []stepID {
	sg.walker.walk(sg.graph, sg.behind, n, allen.Always(), sg.motif.Skip, func(_ sngraph.NodeID, arc sngraph.Arc) passage {
		ids = sg.appendSteps(ids, arc.Node, near)
		switch {
		case skip(arc.Node):
			return stop
		case sg.episodes.values(arc.Node).Covers(near):
			return costly // for every such step, as it has a value during each
		}
		return free
	})
	return ids
}
