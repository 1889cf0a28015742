package tgql

import (
	"iter"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths/journey"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

// pattern declares an operator's MATCH. Of KEEP, SET and CREATE, fits says which it may have.
func (c *graphCall) pattern(fits func(keeps, sets, creates bool) bool) *syntax.GraphMatch {
	m, isMatch := c.call.Args[1].(*syntax.GraphMatch)
	if !isMatch || !fits(m.Keep != nil, m.Set != nil, m.Create != nil) {
		c.x.fail(c.call.Args[1], "write %s", c.usage)
	}
	grouped, judged := m.By != nil, m.Having != nil || m.Rank != nil
	if (grouped || judged) && !strings.EqualFold(c.call.Function.Text, "subgraph") {
		c.x.fail(m, "only subgraph takes BY, HAVING, HIGHEST and LOWEST")
	} else if grouped && !judged {
		c.x.fail(m.By[0], "BY needs HAVING, HIGHEST or LOWEST after it, to say which groups to keep")
	}
	if containsAggregate(m.Condition) {
		c.x.fail(m.Condition, "WHERE tests one match; subgraph tests groups of them, as in BY n HAVING count(*) > 1")
	}
	c.addMatch(m.Match)
	c.clause = m
	for _, condition := range c.match.conditions {
		c.refuseSearch(condition.at, condition.expression)
	}
	return m
}

// refuseSearch guards the promise that an operator works instant by instant.
func (c *graphCall) refuseSearch(at syntax.Expr, e expression) expression {
	if e.searches && c.clause.Over == nil {
		c.x.fail(at, "a pattern here would look at all of history, not at each instant: put it in MATCH, or take its matches away with difference")
	}
	return e
}

// operand compiles an expression of one match.
func (c *graphCall) operand(e syntax.Expr) expression { return c.refuseSearch(e, c.compile(e)) }

// matches binds the pattern's variables in each way, and yields the intervals in
// which that holds. All expressions must be compiled first.
func (c *graphCall) matches() iter.Seq[allen.Interval] {
	x, m := c.x, c.match
	for _, s := range m.searches {
		if s.journeys != nil {
			s.journeys = x.forEachPair(s.journeys)
		}
	}
	if over := c.clause.Over; over != nil {
		time := c.compile(over)
		rows := x.plan(m, nil).rows
		return func(yield func(allen.Interval) bool) {
			rows(func() bool {
				v := time.eval()
				return v == nil || all(x.intervals(over, v), yield)
			})
		}
	}

	// The planner finds what matches at some time or other. A sweep through the
	// changes of each such row's Values then finds when.
	readers, tests := c.valueReaders(), slices.DeleteFunc(slices.Clone(m.conditions), func(c *condition) bool {
		return !slices.ContainsFunc(c.needs, func(v *variable) bool { return v.kind == valueVariable })
	})
	for _, r := range readers {
		r.lapses = r.hasGap
	}
	rows, histories := x.plan(m, isHidden).rows, make([]sngraph.History, len(readers))
	return func(yield func(allen.Interval) bool) {
		rows(func() bool {
			for i, r := range readers {
				histories[i].Timeline = r.load()
			}
			for during := range sngraph.States(c.coexistence(), histories) {
				x.tick()
				binds := func(r *valueReader) bool { return r.bind(during.Start) }
				if all(readers, binds) && x.allHold(tests) && !yield(during) {
					return false
				}
			}
			return true
		})
	}
}

// coexistence returns when all the nodes, edges and paths of the current row
// exist, with the properties that its chains require.
func (c *graphCall) coexistence() allen.Set {
	var times allen.Set
	for _, v := range c.match.mentioned {
		for _, lifespan := range c.x.lifespans(v) {
			if times == nil {
				times = lifespan
			} else if !lifespan.Covers(times.Hull()) {
				times = times.Intersect(lifespan)
			}
			if len(times) == 0 {
				return nil
			}
		}
	}
	for _, h := range c.match.hops {
		for _, p := range h.required {
			for _, e := range edgesOf(h.edge) {
				values := c.x.g.Property(e, p.Name).Cells()
				fitting := slices.IndexFunc(values, func(c sngraph.Cell) bool { return c.Value == p.Value })
				times = times.Intersect(values[fitting].Lifespan) // the hop took no edge without it
			}
		}
	}
	return times
}

// forEachPair makes a journey function find the best for each pair of ends, not over all pairs.
func (x *execution) forEachPair(best func([]journey.Endpoints) iter.Seq[*path]) func([]journey.Endpoints) iter.Seq[*path] {
	return func(groups []journey.Endpoints) iter.Seq[*path] {
		return func(yield func(*path) bool) {
			for _, ends := range groups {
				for i := range len(ends.From) * len(ends.To) {
					x.tick()
					from, to := i/len(ends.To), i%len(ends.To)
					for found := range best([]journey.Endpoints{{From: ends.From[from : from+1], To: ends.To[to : to+1]}}) {
						if !yield(found) {
							return
						}
					}
				}
			}
		}
	}
}

// valueReader binds v.name to the Value that holds at an instant.
type valueReader struct {
	*variable
	x          *execution
	loaded     any // the owner
	timeline   sngraph.Timeline
	categories []string
	lifespans  map[sngraph.Value]allen.Set
}

func (c *graphCall) valueReaders() (readers []*valueReader) {
	for _, v := range c.match.variables {
		if v.kind == valueVariable {
			readers = append(readers, &valueReader{variable: v, x: c.x})
		}
	}
	return readers
}

func (r *valueReader) load() sngraph.Timeline {
	if owner := bare(r.owner.value); owner != r.loaded {
		r.loaded, r.lifespans = owner, nil
		if n, isNode := owner.(sngraph.NodeID); isNode {
			attribute := r.x.g.Attribute(r.attribute)
			r.timeline, r.categories = attribute.Of(n), attribute.Categories()
		} else {
			r.timeline = r.x.g.Property(owner.(sngraph.EdgeID), r.attribute)
		}
	}
	return r.timeline
}

func (r *valueReader) hasGap() bool {
	t := r.load()
	return slices.ContainsFunc(r.x.intervals(nil, r.owner.value), func(during allen.Interval) bool { return !t.Covers(during) })
}

// bind reports false if the row has already chosen another Value.
func (r *valueReader) bind(at allen.Instant) bool {
	value := r.load().At(at)
	switch {
	case r.selected:
		return value == bare(r.value)
	case value == nil:
		r.value = nil
	case r.timeline.Len() == 1:
		r.value = cell{Cell: sngraph.Cell{Value: value, Lifespan: allen.Set{r.timeline.Last().Interval}}, categories: r.categories}
	default:
		if r.lifespans == nil {
			r.lifespans = map[sngraph.Value]allen.Set{}
			for _, c := range r.timeline.Cells() {
				r.lifespans[c.Value] = c.Lifespan
			}
		}
		r.value = cell{Cell: sngraph.Cell{Value: value, Lifespan: r.lifespans[value]}, categories: r.categories}
	}
	return true
}
