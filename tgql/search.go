package tgql

import (
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths/journey"
	"github.com/sn-tgraph/sntgraph/flowpaths/traversal"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

// search is a path function in a MATCH.
type search struct {
	path, from, to *variable
	text           string
	finder
}

// finder is a path function with its arguments. It sets paths or journeys.
type finder struct {
	// paths finds those between any of the nodes given, where nil is every node.
	paths func(from, to []sngraph.NodeID) iter.Seq[*path]
	// journeys finds the best over all the pairs, so it must be told them all at once.
	journeys func([]journey.Endpoints) iter.Seq[*path]
	method   string // for EXPLAIN
	// improved, if it is set, may know a faster way once the ends are known.
	improved func(ends) finder
}

func (s *search) joins(v *variable) bool { return s.from == v || s.to == v }

// pathFunctions holds each path function by its name in lower case.
var pathFunctions = map[string]pathFunction{}

type pathFunction struct {
	name    string
	prepare func(*pathCall) finder
}

func registerPath(prepare func(*pathCall) finder, names ...string) {
	for _, name := range names {
		pathFunctions[strings.ToLower(name)] = pathFunction{name: name, prepare: prepare}
	}
}

// pathCall is a call of a path function whose arguments are being read.
type pathCall struct {
	*scope
	call         *syntax.Call
	pattern      *syntax.Pattern
	direction    sngraph.Direction
	types        []string
	fewest, most int

	args    []syntax.Expr // not yet read
	options map[string]option
	asked   []string // the options that this function has

	everyRead bool // the function has used the call's ALL
}

type option struct {
	at    syntax.Expr
	value any
}

func (s *scope) addSearch(part syntax.Part, showPath bool, later *[]func()) {
	name := part.Call.Function
	function, known := pathFunctions[strings.ToLower(name.Text)]
	if !known {
		s.x.fail(name, "%s is not a path function%s", name.Text, suggest.Hint(name.Text, pathFunctionNames()))
	}
	c := s.newPathCall(part.Call)
	found := &search{from: s.addNode(c.pattern.Nodes[0], later), to: s.addNode(c.pattern.Nodes[1], later), text: function.name + " " + s.x.source(c.pattern)}
	found.finder = function.prepare(c)
	c.finish()
	found.path = s.declarePath(part.Name, showPath)
	s.match.mentioned, s.match.searches = append(s.match.mentioned, found.path), append(s.match.searches, found)
	if name := c.pattern.Edges[0].Name; name.Text != "" {
		edges := combine(func() any { return []any{listOf(found.path.value.(*path).route())} }, found.path.expression())
		s.match.derivations = append(s.match.derivations, &derivation{target: s.declare(name, itemVariable, ""), values: edges, text: "Name the edges of " + found.path.name})
	}
}

func pathFunctionNames() (names []string) {
	for _, function := range pathFunctions {
		names = append(names, function.name)
	}
	slices.Sort(names)
	return names
}

func (s *scope) newPathCall(call *syntax.Call) *pathCall {
	c := &pathCall{scope: s, call: call, options: map[string]option{}}
	if len(call.Args) > 0 {
		c.pattern, _ = call.Args[0].(*syntax.Pattern)
		c.args = call.Args[1:]
	}
	if c.pattern == nil || len(c.pattern.Edges) != 1 {
		s.x.fail(call, "%s first takes a pattern of two nodes, such as (a)-[:flowsTo*1..5]->(b)", call.Function.Text)
	}
	edge := c.pattern.Edges[0]
	if edge.Properties != nil {
		s.x.fail(edge, "a path function cannot choose edges by their properties: test the path's edges in WHERE")
	}
	c.direction, c.types = edge.Direction, s.x.known("edge type", s.x.g.EdgeTypes(), edge.Types...)
	c.fewest, c.most = s.bounds(edge)
	if len(c.args) == 0 {
		return c
	}
	last := c.args[len(c.args)-1]
	if values, isMap := s.fixed(last).(map[string]any); isMap {
		for key, value := range values {
			c.options[key] = option{at: last, value: value}
		}
		if literal, isLiteral := last.(*syntax.Map); isLiteral {
			for _, entry := range literal.Entries {
				c.options[entry.Key.Text] = option{at: entry.Key, value: values[entry.Key.Text]}
			}
		}
		c.args = c.args[:len(c.args)-1]
	}
	return c
}

// next reads a positional argument.
func (c *pathCall) next(what string) (syntax.Expr, any) {
	if len(c.args) == 0 {
		c.x.fail(syntax.Span{From: c.call.To - 1}, "%s also needs %s", c.call.Function.Text, what)
	}
	at := c.args[0]
	c.args = c.args[1:]
	return at, c.fixed(at)
}

func (c *pathCall) nextText(what string) syntax.Name {
	at, value := c.next(what)
	text, isText := value.(string)
	if !isText {
		c.x.fail(at, "%s is needed here, not %s", what, kindOf(value))
	}
	return syntax.Name{Span: at.Where(), Text: text}
}

// window reads a start and an end, if there are any.
func (c *pathCall) window() allen.Interval {
	if len(c.args) == 0 {
		return allen.Always()
	}
	from, _ := c.next("the start of its window")
	to, _ := c.next("the end of its window")
	return c.between(from, to)
}

func (s *scope) between(from, to syntax.Expr) allen.Interval {
	period := allen.Interval{Start: s.x.instant(from, s.fixed(from), false), End: s.x.instant(to, s.fixed(to), true)}
	if period.Empty() {
		s.x.fail(to, "this end is not after the start")
	}
	return period
}

func (c *pathCall) option(name string) (o option, given bool) {
	c.asked = append(c.asked, name)
	for key, candidate := range c.options {
		if strings.EqualFold(key, name) {
			delete(c.options, key)
			return candidate, candidate.value != nil
		}
	}
	return o, false
}

// optionOf returns an option of one Go type, or the fallback.
func optionOf[T any](c *pathCall, name string, fallback T) T {
	o, given := c.option(name)
	value, fits := o.value.(T)
	if !given {
		return fallback
	} else if !fits {
		c.x.fail(o.at, "%s must be %s, not %s", name, kindOf(fallback), kindOf(o.value))
	}
	return value
}

func (c *pathCall) durationOption(name string) *allen.Duration {
	if o, given := c.option(name); given {
		return new(c.x.duration(o.at, o.value))
	}
	return nil
}

// finish refuses the arguments that the function did not read.
func (c *pathCall) finish() {
	if c.call.Every != nil && !c.everyRead {
		c.x.fail(c.call.Every, "ALL needs a sensor path, such as SNalphaPath or SNcPath, not %s", c.call.Function.Text)
	}
	for _, extra := range c.args {
		c.x.fail(extra, "%s takes no more arguments", c.call.Function.Text)
	}
	for _, key := range slices.Sorted(maps.Keys(c.options)) {
		if len(c.asked) == 0 {
			c.x.fail(c.options[key].at, "%s has no options", c.call.Function.Text)
		}
		c.x.fail(c.options[key].at, "%s has no option %s, only %s%s", c.call.Function.Text, key, strings.Join(c.asked, ", "), suggest.Hint(key, c.asked))
	}
}

func (c *pathCall) search(from, to []sngraph.NodeID) traversal.Search {
	return traversal.Search{From: from, To: to, MinHops: c.fewest, MaxHops: c.most}
}

// converted makes values of what a search finds, and aborts at its error.
func converted[T any](found iter.Seq2[T, error], convert func(T) *path) iter.Seq[*path] {
	return func(yield func(*path) bool) {
		for item, err := range found {
			abortIf(err)
			if !yield(convert(item)) {
				return
			}
		}
	}
}
