package flowpaths

import (
	"iter"
	"slices"
	"sort"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths/internal/searchutil"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Step is a node with one of its episodes.
type Step struct {
	Node    sngraph.NodeID
	Episode allen.Interval
}

// In returns the step as users see it.
func (s Step) In(g *sngraph.Graph) Episode {
	return Episode{Sensor: g.Node(s.Node).ID, Start: s.Episode.Start, End: s.Episode.End}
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

	continuous bool // all of a path's episodes must share an instant

	steps []stepNode
	links []stepID // the successors of each expanded step, side by side

	// A graph that is explored widely numbers all of a node's steps at once. One
	// that is explored near a change numbers only those it meets.
	wide   []nodeSteps
	narrow map[Step]stepID

	numbered  []sngraph.NodeID // in a wide graph
	intervals allen.Set        // the episodes of its steps, of which each node's are a set
	backLinks []backLink
	extent    int // how many nodes it is expected to number

	// What searches learn about steps is kept here, so that each of many small
	// ones need not make room for them all.
	bounds   []hopBounds
	cores    []core
	searches uint32
	swept    bool // some search has used other cores

	found      allen.Set // this and the rest are scratch space
	ids        []stepID
	pending    []sngraph.NodeID
	neighbours []neighbour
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
	first, end stepID
	cursor     int32
	linkedFrom sngraph.NodeID // one more than the last node to list it as a neighbour
	numbered   bool
	linked     bool
	inverted   bool // the links that leave it and all nodes behind it are in backLinks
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
		graph: g, motif: m, test: m.succession(), walker: w, continuous: m.Kind == Continuous,
		ahead: g.Adjacency(m.Direction, m.EdgeTypes...), behind: g.Adjacency(m.Direction.Reverse(), m.EdgeTypes...),
	}
	sg.episodes = newEpisodes(g, &sg.motif)
	if wide {
		sg.wide, sg.extent = make([]nodeSteps, g.NodeCount()), g.NodeCount()
	} else {
		sg.narrow = map[Step]stepID{}
	}
	return sg
}

// reset forgets all the steps of a wide graph, and keeps their memory.
func (sg *StepGraph) reset() {
	for _, n := range sg.numbered {
		sg.wide[n] = nodeSteps{}
	}
	sg.numbered, sg.steps, sg.intervals = sg.numbered[:0], sg.steps[:0], sg.intervals[:0]
	sg.links, sg.backLinks, sg.bounds, sg.cores = sg.links[:0], sg.backLinks[:0], sg.bounds[:0], sg.cores[:0]
}

// stepsOf returns a node's part of a wide graph.
func (sg *StepGraph) stepsOf(n sngraph.NodeID) *nodeSteps {
	if !sg.wide[n].numbered {
		sg.number(n)
	}
	return &sg.wide[n]
}

func (sg *StepGraph) number(n sngraph.NodeID) {
	found, first := sg.episodes.appendMeeting(sg.found[:0], n, sg.episodes.window), len(sg.steps)
	sg.found, sg.numbered = found, append(sg.numbered, n)
	sg.wide[n] = nodeSteps{first: stepID(first), end: stepID(first + len(found)), numbered: true}
	expected := 0
	if len(sg.numbered) > 64 { // by now the rest can be estimated
		expected = min((first/len(sg.numbered)+1)*sg.extent*9/8, 64*first)
	}
	sg.steps = searchutil.Grow(sg.steps, len(found), expected)[:first+len(found)]
	sg.intervals = append(searchutil.Grow(sg.intervals, len(found), cap(sg.steps)), found...)
	for i, episode := range found {
		sg.steps[first+i] = stepNode{Step: Step{Node: n, Episode: episode}}
	}
}

// meeting returns a node's episodes that meet an interval, valid until the next call.
func (sg *StepGraph) meeting(n sngraph.NodeID, near allen.Interval) allen.Set {
	if sg.narrow != nil {
		sg.found = sg.episodes.appendMeeting(sg.found[:0], n, near)
		return sg.found
	}
	own := sg.stepsOf(n)
	rest := sg.intervals[sg.seek(own, near.Start):own.end]
	count := 0
	for count < len(rest) && rest[count].Start < near.End && !near.Empty() {
		count++
		if count > 4 {
			return rest.Meeting(near)
		}
	}
	return rest[:count]
}

// seek returns a node's first step that ends after an instant. Steps are mostly
// taken in time order, so that is usually at or next to the last answer.
func (sg *StepGraph) seek(own *nodeSteps, t allen.Instant) stepID {
	episodes := sg.intervals[own.first:own.end]
	for i := int(own.cursor); i <= min(int(own.cursor)+1, len(episodes)); i++ {
		if (i == 0 || episodes[i-1].End <= t) && (i == len(episodes) || episodes[i].End > t) {
			own.cursor = int32(i)
			return own.first + stepID(i)
		}
	}
	own.cursor = int32(sort.Search(len(episodes), func(i int) bool { return episodes[i].End > t }))
	return own.first + stepID(own.cursor)
}

// id numbers a step that meeting returned.
func (sg *StepGraph) id(s Step) stepID {
	if sg.narrow == nil {
		return sg.seek(&sg.wide[s.Node], s.Episode.Start)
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
		ids = append(ids, sg.id(Step{Node: n, Episode: episode}))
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
			found(Step{Node: arc.Node, Episode: episode})
			followed = true
			if sg.test.firstOnly {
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
	if step := &sg.steps[id]; step.expanded {
		return sg.links[step.from:step.to]
	}
	return sg.expand(id)
}

func (sg *StepGraph) expand(id stepID) []stepID {
	if sg.narrow == nil {
		sg.linkNeighbours(sg.steps[id].Node)
	}
	if !sg.steps[id].expanded {
		from := int32(len(sg.links))
		sg.explore(sg.steps[id].Step, func(sngraph.NodeID, sngraph.Arc) {}, func(s Step) { sg.links = append(searchutil.Grow(sg.links, 1, cap(sg.steps)), sg.id(s)) })
		step := &sg.steps[id]
		step.from, step.to, step.expanded = from, int32(len(sg.links)), true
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
func (sg *StepGraph) previous(id stepID, lim *searchutil.Limiter) []stepID {
	sg.invert(sg.steps[id].Node, lim)
	sg.ids = slices.AppendSeq(sg.ids[:0], sg.earlier(id))
	return sg.ids
}

// earlier yields the steps that one follows, once its node is inverted.
func (sg *StepGraph) earlier(id stepID) iter.Seq[stepID] {
	return func(yield func(stepID) bool) {
		for i := sg.steps[id].lastBack; i > 0 && yield(sg.backLinks[i-1].step); {
			i = sg.backLinks[i-1].before
		}
	}
}

func (sg *StepGraph) invert(start sngraph.NodeID, lim *searchutil.Limiter) {
	sg.pending = append(sg.pending[:0], start)
	for i := 0; i < len(sg.pending) && !lim.Stopped(); i++ {
		own := sg.stepsOf(sg.pending[i])
		if own.inverted {
			continue
		}
		own.inverted, sg.backLinks = true, searchutil.Grow(sg.backLinks, int(own.end-own.first), cap(sg.steps))
		for earlier := own.first; earlier < own.end; earlier++ {
			for _, later := range sg.next(earlier) {
				sg.backLinks = append(sg.backLinks, backLink{step: earlier, before: sg.steps[later].lastBack})
				sg.steps[later].lastBack = int32(len(sg.backLinks))
			}
		}
		for _, arc := range sg.behind.Of(sg.pending[i]) {
			sg.pending = append(sg.pending, arc.Node)
		}
	}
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
