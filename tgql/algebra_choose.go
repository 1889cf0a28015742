package tgql

import (
	"iter"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/sngraph/algebra"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

// chosenMatches is matches, for those whose group passes HAVING, HIGHEST and
// LOWEST. It matches twice, so that it need not keep the rows.
func (c *graphCall) chosenMatches() iter.Seq[allen.Interval] {
	x, clause := c.x, c.clause
	if clause.Having == nil && clause.Rank == nil {
		return c.matches()
	}
	var choice algebra.Choice
	var entries []syntax.Entry
	enter := func(name string, e syntax.Expr) string {
		if e == nil {
			return ""
		} else if !containsAggregate(e) {
			x.fail(e, "%s judges a group of matches, so it needs an aggregate such as count(*) or max(n.name)", name)
		}
		entries = append(entries, syntax.Entry{Key: syntax.Name{Span: e.Where(), Text: name}, Value: e})
		return name
	}
	rank, pick := "HIGHEST", algebra.Max
	if clause.Lowest {
		rank, pick = "LOWEST", algebra.Min
	}
	choice.Having = enter("HAVING", clause.Having)
	choice.Rank = enter(rank, clause.Rank)
	choice.Best = pick(func(v, w sngraph.Value) (int, bool) {
		if categories := c.orders[rank]; categories != nil {
			v, w = cell{Cell: sngraph.Cell{Value: v}, categories: categories}, cell{Cell: sngraph.Cell{Value: w}, categories: categories}
		}
		return x.sortOrder(v, w), true
	})

	by := mapped(clause.By, c.operand)
	groups := newGrouping[string](c, nodeVariable, entries)
	if clause.Having != nil {
		finish := groups.Finish
		groups.Finish = func(s algebra.State) []sngraph.Property {
			properties := finish(s)
			if verdict := properties[0].Value; !slices.Contains([]any{nil, true, false}, verdict) {
				x.fail(clause.Having, "HAVING needs a truth value, not %s", kindOf(verdict))
			}
			return properties
		}
	}
	var key []byte
	group := func() string {
		key = key[:0]
		for _, e := range by {
			key = appendKey(key, e.eval())
		}
		return string(key)
	}
	matches, known := c.matches(), 0
	for during := range matches {
		number := groups.add(group(), during)
		if number == known {
			known++
			x.hold(len(key))
		}
	}
	chosen, err := groups.Choose(choice)
	abortIf(err)
	clear(c.orders) // subgraph sets no attribute
	return func(yield func(allen.Interval) bool) {
		for during := range matches {
			for _, part := range chosen[group()].Clip(during) {
				if !yield(part) {
					return
				}
			}
		}
	}
}
