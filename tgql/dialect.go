package tgql

import (
	"fmt"
	"iter"
	"slices"
	"strconv"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/flowpaths/traversal"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

// The dialect of the SN-TGraph authors. Its SNcPath is snCPath with an ALL, since
// function names ignore case.
func init() {
	registerPath((*pathCall).alphaPaths, "alphaPath")
	registerPath((*pathCall).sensorAlphaPaths, "SNalphaPath")
}

func (c *pathCall) alphaPaths() finder {
	x, g, window := c.x, c.x.g, c.dialectWindow()
	arcs := g.Adjacency(c.direction, c.types...)
	return finder{method: "depth first, then each choice of intervals" + describeWindow(window), paths: func(from, to []sngraph.NodeID) iter.Seq[*path] {
		return converted(traversal.AlphaPaths(x.ctx, g, arcs, window, c.search(from, to)), func(p traversal.AlphaPath) *path {
			return &path{nodes: p.Nodes, edges: p.Edges, chosen: p.Intervals, interval: hullOf(p.Intervals)}
		})
	}}
}

func (c *pathCall) sensorAlphaPaths() finder {
	if c.call.Every == nil {
		c.x.fail(c.call, "SNalphaPath takes its condition from WHERE, as in ALL p.attribute.level = 'High'")
	}
	excluded := mapped(c.call.Exclude, func(at syntax.Expr) int {
		position := c.count(at, 0)
		if position < 1 || position > c.most {
			c.x.fail(at, "the path has no sensor %d: the first is 1", position)
		}
		return position - 1
	})
	found := c.sensorPaths(flowpaths.Allen)
	all := found.paths
	found.paths = func(from, to []sngraph.NodeID) iter.Seq[*path] {
		return func(yield func(*path) bool) {
			for p := range c.x.excluding(all(from, to), excluded) {
				p.againstEdges = c.direction == sngraph.Backward
				if !yield(p) {
					return
				}
			}
		}
	}
	return found
}

// excluding leaves some steps out of each path's intervals. Paths that then
// differ in nothing are one.
func (x *execution) excluding(paths iter.Seq[*path], excluded []int) iter.Seq[*path] {
	if len(excluded) == 0 {
		return paths
	}
	return func(yield func(*path) bool) {
		seen, size := map[string]bool{}, 0
		defer func() { x.held -= size }()
		for lent := range paths {
			x.tick()
			p := lent.owned()
			for i, step := range p.steps {
				if !slices.Contains(excluded, i) {
					p.chosen = append(p.chosen, step.Episode)
				}
			}
			key := fmt.Sprintf("%d%d", p.passed(), p.chosen)
			if p.chosen == nil || seen[key] {
				continue
			}
			seen[key] = true
			size += sizeOf(key)
			x.hold(sizeOf(key))
			p.interval = hullOf(p.chosen)
			if !yield(p) {
				return
			}
		}
	}
}

// readEvery takes a motif's condition from ALL. Lengths then count sensors.
func (c *pathCall) readEvery(m *flowpaths.Motif) (valueAt syntax.Expr) {
	every := c.call.Every
	m.Variable = c.x.known("attribute", c.x.g.AttributeNames(), every.Attribute)[0]
	m.Op = every.Operator.Text
	m.Value = c.x.comparand(every.Value, c.fixed(every.Value))
	m.Window = c.dialectWindow()
	if !c.pattern.Edges[0].Repeated || c.most < 2 {
		c.x.fail(c.pattern.Edges[0], "with ALL the length counts sensors, and must allow two or more, as in *2..4")
	}
	c.fewest = max(c.fewest-1, 1)
	if c.most != traversal.Unbounded {
		c.most--
	}
	c.everyRead = true
	return every.Value
}

// dialectWindow reads an optional window and an optional delta, such as 'PT8H'.
func (c *pathCall) dialectWindow() allen.Interval {
	if len(c.args)%2 == 1 {
		last := c.args[len(c.args)-1]
		text, _ := c.fixed(last).(string)
		if len(text) > 1 && text[0] == 'P' {
			c.x.warn(last, "the delta %s has no effect: a sensor path limits its delays with an option such as {maxDelay: '8h'}", text)
			c.args = c.args[:len(c.args)-1]
		}
	}
	return c.window()
}

func hullOf(intervals []allen.Interval) allen.Set {
	hull := intervals[0]
	for _, interval := range intervals[1:] {
		hull = hull.Hull(interval)
	}
	return allen.Set{hull}
}

// chosenIntervals returns the one interval of each step or edge, or nil if the
// kind of path chooses none.
func (p *path) chosenIntervals() []allen.Interval {
	switch {
	case p.chosen != nil:
		return p.chosen
	case p.steps != nil:
		return mapped(p.steps, func(s flowpaths.Step) allen.Interval { return s.Episode })
	}
	return p.legs
}

func (x *execution) pathIntervals(p *path) []any {
	if chosen := p.chosenIntervals(); chosen != nil {
		return mapped(chosen, func(interval allen.Interval) any { return allen.Set{interval} })
	}
	return mapped(p.edges, func(e sngraph.EdgeID) any { return x.g.EdgeLifespan(e) })
}

// sequence returns the chosen intervals for a field that compares them.
func (x *execution) sequence(p *path, field syntax.Name) []allen.Interval {
	chosen := p.chosenIntervals()
	if chosen == nil {
		x.fail(field, "only a sensor path, an alphaPath or a journey has %s", field.Text)
	}
	return chosen
}

// alphas numbers Allen's relations as the authors do, from after (1) to before (13).
func (x *execution) alphas(p *path, field syntax.Name) []any {
	intervals := slices.Clone(x.sequence(p, field))
	if p.againstEdges {
		slices.Reverse(intervals)
	}
	names := []any{}
	for i := 1; i < len(intervals); i++ {
		number := int(allen.After-allen.Relate(intervals[i-1], intervals[i])) + 1
		names = append(names, "alpha"+strconv.Itoa(number))
	}
	return names
}
