package tgql

import (
	"cmp"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/algebra"
	"github.com/sn-tgraph/sntgraph/sngraph/suggest"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

func init() {
	registerOperators(
		graphOperator{usage: "union(graph, graph[, options])", operands: 2, fewest: 2, most: 3, apply: func(c *graphCall) (*sngraph.Graph, error) {
			return algebra.Union(c.ctx, c.operands[0], c.operands[1], c.resolvers())
		}},
		graphOperator{usage: "intersection(graph, graph[, options])", operands: 2, fewest: 2, most: 3, apply: func(c *graphCall) (*sngraph.Graph, error) {
			return algebra.Intersection(c.ctx, c.operands[0], c.operands[1], c.resolvers())
		}},
		graphOperator{usage: "difference(graph, graph)", operands: 2, fewest: 2, most: 2, apply: func(c *graphCall) (*sngraph.Graph, error) {
			return algebra.Difference(c.ctx, c.operands[0], c.operands[1])
		}},
		graphOperator{usage: "window(graph, size[, options])", operands: 1, fewest: 2, most: 3, apply: func(c *graphCall) (*sngraph.Graph, error) {
			options := c.options("nodes", "edges", "attributes", "properties")
			nodes, edges := c.zoom(nodeVariable, options["nodes"], options["attributes"]), c.zoom(edgeVariable, options["edges"], options["properties"])
			return algebra.Window(c.ctx, c.x.g, c.windows(c.call.Args[1]), c.x.Calendar.Now, nodes, edges)
		}},
	)
}

func (c *graphCall) entries(e syntax.Expr) []syntax.Entry {
	m, isMap := e.(*syntax.Map)
	if e == nil {
		return nil
	} else if !isMap {
		c.x.fail(e, "a map written as {name: ...} is needed here")
	}
	return m.Entries
}

// options reads the third argument, if there is one.
func (c *graphCall) options(names ...string) map[string]syntax.Expr {
	options := map[string]syntax.Expr{}
	for _, e := range c.call.Args[2:] {
		for _, entry := range c.entries(e) {
			key := strings.ToLower(entry.Key.Text)
			options[key] = entry.Value
			if !slices.Contains(names, key) {
				c.x.fail(entry.Key, "%s has no option %s, only %s%s", c.call.Function.Text, entry.Key.Text, strings.Join(names, ", "), suggest.Hint(key, names))
			}
		}
	}
	return options
}

// word reads a constant text, in lower case.
func (c *graphCall) word(e syntax.Expr) syntax.Name {
	v := c.fixed(e)
	text, isText := v.(string)
	if !isText {
		c.x.fail(e, "text is needed here, not %s", kindOf(v))
	}
	return syntax.Name{Span: e.Where(), Text: strings.ToLower(strings.TrimSpace(text))}
}

func oneOf[T any](x *execution, name syntax.Name, choices map[string]T) T {
	choice, found := choices[strings.ToLower(name.Text)]
	if !found {
		names := slices.Sorted(maps.Keys(choices))
		x.fail(name, "%q is not one of %s%s", name.Text, strings.Join(names, ", "), suggest.Hint(name.Text, names))
	}
	return choice
}

// orderOf returns how an attribute or a property compares, warning if no operand has it.
func (c *graphCall) orderOf(kind variableKind, name syntax.Name) (order algebra.Order, categories []string) {
	what, names := "attribute", (*sngraph.Graph).AttributeNames
	if kind == edgeVariable {
		what, names = "edge property", (*sngraph.Graph).PropertyNames
	}
	c.x.known(what, slices.Concat(mapped(c.operands, names)...), name)
	for _, g := range c.operands {
		if attribute := g.Attribute(name.Text); kind == nodeVariable && attribute.Categories() != nil {
			return attribute.Compare, attribute.Categories()
		}
	}
	return sngraph.CompareValues, nil
}

func (c *graphCall) resolvers() algebra.Resolvers {
	options := c.options("attributes", "properties", "prefer")
	byName := func(kind variableKind, e syntax.Expr) map[string]algebra.Resolver {
		resolvers := map[string]algebra.Resolver{}
		for _, entry := range c.entries(e) {
			order, _ := c.orderOf(kind, entry.Key)
			resolvers[entry.Key.Text] = oneOf(c.x, c.word(entry.Value), map[string]algebra.Resolver{
				"left": algebra.Left, "right": algebra.Right, "sum": algebra.Sum, "min": algebra.Min(order), "max": algebra.Max(order),
			})
		}
		return resolvers
	}
	r := algebra.Resolvers{Attributes: byName(nodeVariable, options["attributes"]), Properties: byName(edgeVariable, options["properties"])}
	if prefer := options["prefer"]; prefer != nil {
		r.Default = oneOf(c.x, c.word(prefer), map[string]algebra.Resolver{"left": algebra.Left, "right": algebra.Right})
	}
	return r
}

// zoom reads a quantifier, and reductions written as name: 'max' or name: max(other).
func (c *graphCall) zoom(kind variableKind, quantifier, reductions syntax.Expr) (zoom algebra.Zoom) {
	if quantifier != nil {
		zoom.Quantifier = c.quantifier(c.word(quantifier))
	}
	for _, entry := range c.entries(reductions) {
		c.refuseField(kind, entry.Key)
		var function syntax.Name
		of := entry.Key
		if call, isCall := entry.Value.(*syntax.Call); !isCall {
			function = c.word(entry.Value)
		} else if name, isName := append(slices.Clip(call.Args), nil)[0].(*syntax.Variable); isName && len(call.Args) == 1 && !call.Distinct {
			function, of = call.Function, syntax.Name(*name)
		} else {
			c.x.fail(call, "this takes just the name of an attribute, as in max(level)")
		}
		order, categories := c.orderOf(kind, of)
		if categories != nil && !strings.EqualFold(function.Text, "collect") {
			c.orders[entry.Key.Text] = categories
		}
		zoom.Reductions = append(zoom.Reductions, algebra.Reduction{Name: entry.Key.Text, Of: of.Text, Reduce: oneOf(c.x, function, map[string]algebra.Reducer{
			"first": algebra.First, "last": algebra.Last, "longest": algebra.Longest, "avg": algebra.Mean, "stdev": algebra.Deviation,
			"min": algebra.Reducing(algebra.Min(order)), "max": algebra.Reducing(algebra.Max(order)), "sum": algebra.Reducing(algebra.Sum),
			"collect": c.collectSpans,
		})})
	}
	return zoom
}

func (c *graphCall) quantifier(word syntax.Name) algebra.Quantifier {
	text, bounded := strings.CutPrefix(word.Text, "at least")
	if !bounded {
		return oneOf(c.x, word, map[string]algebra.Quantifier{"all": algebra.All, "always": algebra.All, "most": algebra.Most, "exists": algebra.Exists, "at least 25%": nil})
	}
	if percent, isPercent := strings.CutSuffix(text, "%"); isPercent {
		text = strings.TrimSpace(percent) + "e-2"
	}
	share, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil || math.IsNaN(share) || share <= 0 || share > 1 {
		c.x.fail(word, "write a share of the window, as in 'at least 25%%' or 'at least 0.25'")
	}
	return algebra.AtLeast(share)
}

var windowSize = regexp.MustCompile(`^([1-9]\d{0,5}) *(change|year|month|week|day|hour|minute|second)s?$`)

func (c *graphCall) windows(e syntax.Expr) algebra.Windows {
	text, zone := c.word(e).Text, cmp.Or(c.x.Calendar.Zone, time.UTC)
	if text == "lifetime" {
		return algebra.Changes(math.MaxInt, c.x.g)
	}
	if size := windowSize.FindStringSubmatch(text); size != nil {
		n, _ := strconv.Atoi(size[1])
		switch size[2] {
		case "change":
			return algebra.Changes(n, c.x.g)
		case "year":
			return algebra.Months(12*n, zone)
		case "month":
			return algebra.Months(n, zone)
		}
		text = size[1] + size[2][:1]
		if size[2] == "week" {
			text = strconv.Itoa(7*n) + "d"
		}
	} else {
		text = c.fixed(e).(string)
	}
	length, err := allen.ParseDuration(text)
	if err != nil || length <= 0 {
		c.x.fail(e, "write a size such as '15m', '1 day', '2 weeks', '1 month', '1 year', '3 changes' or 'lifetime'")
	}
	if length%allen.Day == 0 {
		return algebra.Days(int(length/allen.Day), zone)
	}
	return algebra.Every(length)
}
