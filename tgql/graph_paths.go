package tgql

import (
	"context"
	"iter"
	"strings"
	"sync"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths/traversal"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

// traverse is a method of a traversal that finds paths.
type traverse func(*traversal.Traversal, context.Context, traversal.Search) iter.Seq2[traversal.Path, error]

func init() {
	registerPath(func(c *pathCall) finder { return c.coexisting((*traversal.Traversal).Continuous) }, "cPath")
	registerPath(func(c *pathCall) finder { return c.coexisting((*traversal.Traversal).Pairwise) }, "pairCPath")
	registerPath(func(c *pathCall) finder { return c.historical((*traversal.Traversal).EarliestShortest) }, "earliestShortestPath")
	registerPath(func(c *pathCall) finder { return c.historical((*traversal.Traversal).StableShortest) }, "stableShortestPath")
	registerPath(func(c *pathCall) finder {
		total := c.durationOption("for")
		if total == nil {
			c.x.fail(c.call, "durableShortestPath needs to know for how long, as in {for: '4d'}")
		}
		return c.historical(func(t *traversal.Traversal, ctx context.Context, search traversal.Search) iter.Seq2[traversal.Path, error] {
			return t.DurableShortest(ctx, search, *total)
		})
	}, "durableShortestPath")

	register(
		function{name: "reachability", compile: func(s *scope, call *syntax.Call) expression { return s.newPathCall(call).reachability(nil) }},
		function{name: "reachable", compile: func(s *scope, call *syntax.Call) expression {
			c := s.newPathCall(call)
			return c.reachability(c.durability())
		}},
	)
}

func (c *pathCall) coexisting(find traverse) finder {
	if c.most == traversal.Unbounded {
		c.x.fail(c.pattern.Edges[0], "%s needs an upper bound on its length, as in *1..5", c.call.Function.Text)
	}
	return c.traversing(find, "depth first, guided by times spread from both ends")
}

func (c *pathCall) traversing(find traverse, method string) finder {
	x, window, continuous := c.x, c.window(), strings.EqualFold(c.call.Function.Text, "cPath")
	g := x.g
	// Made on first use, since it lists every arc and an index needs none.
	shared := sync.OnceValue(func() *traversal.Traversal { return traversal.NewTraversal(g, c.direction, c.types, window) })
	plain := finder{method: method + describeWindow(window), paths: func(from, to []sngraph.NodeID) iter.Seq[*path] {
		pruned := shared()
		if continuous && x.pruning(window) != window {
			pruned = traversal.NewTraversal(g, c.direction, c.types, x.period)
		}
		return converted(find(pruned, x.ctx, c.search(from, to)), traversed)
	}}
	if continuous {
		plain.improved = func(e ends) finder { return c.withIndex(plain, g, window, e) }
	}
	return plain
}

func (c *pathCall) historical(find traverse) finder {
	x, g, window := c.x, c.x.g, c.windowSet()
	shared := sync.OnceValue(func() *traversal.Traversal { return traversal.NewTraversalDuring(g, c.direction, c.types, window) })
	method := "breadth first through all of the window at once"
	if !window.Covers(allen.Always()) {
		method += ", within " + window.String()
	}
	return finder{method: method, paths: func(from, to []sngraph.NodeID) iter.Seq[*path] {
		return converted(find(shared(), x.ctx, c.search(from, to)), traversed)
	}}
}

// windowSet reads a start and an end, or one argument: an interval, which may
// have gaps, or a list of intervals and periods.
func (c *pathCall) windowSet() allen.Set {
	if len(c.args) != 1 {
		return allen.Set{c.window()}
	}
	at := c.args[0]
	value := c.fixed(at)
	parts, isList := asList(value)
	if !isList {
		return allen.Set{c.window()} // which asks for the end
	}
	c.args = nil
	var all []allen.Interval
	for _, part := range parts {
		if part == nil {
			c.x.fail(at, "a window cannot hold null")
		}
		all = append(all, c.x.intervals(at, part)...)
	}
	window := allen.NewSet(all...)
	if len(window) == 0 {
		c.x.fail(at, "this window holds no time")
	}
	return window
}

func traversed(p traversal.Path) *path {
	return &path{nodes: p.Nodes, edges: p.Edges, interval: p.Interval}
}

func describeWindow(window allen.Interval) string {
	if window == allen.Always() {
		return ""
	}
	return ", within " + window.String()
}

// durability reads for how long a pair must be joined.
func (c *pathCall) durability() func(times, window allen.Set) bool {
	o, given := c.option("for")
	switch word, _ := o.value.(string); {
	case !given, strings.EqualFold(word, "any"):
		return func(times, _ allen.Set) bool { return len(times) > 0 }
	case strings.EqualFold(word, "all"):
		return func(times, window allen.Set) bool {
			return all(window, times.Covers)
		}
	}
	total := c.x.duration(o.at, o.value)
	return func(times, _ allen.Set) bool {
		return len(times) > 0 && times.Elapsed(c.x.Calendar.Now) >= total
	}
}

// reachability compiles the set of times at which a pattern's ends are joined or,
// given a test, whether that set passes it. An end with no name is any that fits.
func (c *pathCall) reachability(test func(times, window allen.Set) bool) expression {
	x, window, inner := c.x, c.windowSet(), c.inner(newMatch())
	c.finish()
	var later []func()
	from, to := inner.addNode(c.pattern.Nodes[0], &later), inner.addNode(c.pattern.Nodes[1], &later)
	for _, add := range later {
		add()
	}
	inner.refuseNames(c.call)
	pairs, inWindow := x.plan(inner.match, isHidden).rows, traversal.NewTraversalDuring(x.g, c.direction, c.types, window)
	return expression{needs: inner.match.foreign(), searches: true, eval: func() any {
		var times allen.Set
		pairs(func() bool {
			joined, err := inWindow.Reachability(x.ctx, from.node(), to.node(), c.fewest, c.most)
			abortIf(err)
			times = times.Union(joined)
			return test == nil || !test(times, window)
		})
		if test == nil {
			return times
		}
		return test(times, window)
	}}
}
