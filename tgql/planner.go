package tgql

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/sngraph"
)

// The planner turns a match into a chain of stages, which run as nested loops.
//
// A row is not a value. It is what the variables hold at the moment when the last
// stage emits, and the next row overwrites it. Whatever keeps a row must copy it.
//
// A stage reads only variables that are bound: by an earlier stage, or from outside
// the match. planner.bound records them as the chain grows. A Value is bound only
// after the node or edge that owns it.
//
// Each hop, search, derivation and filter waits in a list, and leaves it as it
// joins the chain. After each scan, hop or search, settle adds every filter and
// derivation whose variables have become available. A lookup only narrows the
// candidates for a node: the conditions that it used are still tested.
//
// Values that the query does not select must not multiply its rows. So all the
// conditions that share such a Value form one filter, which passes a row once if
// some choice of those Values satisfies them together.
//
// The order is greedy, and is fixed before the first row. Estimates decide the cost
// of a plan and the order of its rows, but not which rows there are. The best
// journeys depend on all the candidates for their ends, so a search for them comes
// only when no node is left to scan.
//
// Once emit returns false, every stage returns false without emitting again. That
// is how a LIMIT ends the work. Errors and deadlines leave by a panic with abort.

// stage binds some variables in each way that it can, calling emit for each.
// It returns false as soon as emit does.
type stage func(emit func() bool) (more bool)

// oneRow is the stage that binds nothing.
func oneRow(emit func() bool) bool { return emit() }

// planner puts the parts of a match in order. It starts from the most selective
// node, follows edges from what is bound, and tests each condition as early as
// it can.
type planner struct {
	x *execution
	*match
	rows  stage
	steps []string // for EXPLAIN
	// leading is the node that the first stage binds, if any. Its rows come together.
	leading *variable

	bound       map[*variable]bool
	hops        []*hop
	searches    []*search
	derivations []*derivation
	filters     []*filter
	usedEdges   map[sngraph.EdgeID]bool
}

// filter tests conditions that share Values which are not selected: some choice
// of those must satisfy them all.
type filter struct {
	conditions []*condition
	choices    []*variable
}

// plan orders a match. Its Values for which hidden is true do not multiply rows.
func (x *execution) plan(m *match, hidden func(*variable) bool) *planner {
	p := &planner{
		x: x, match: m, rows: oneRow, bound: map[*variable]bool{},
		hops: slices.Clone(m.hops), searches: slices.Clone(m.searches), derivations: slices.Clone(m.derivations),
		usedEdges: map[sngraph.EdgeID]bool{},
	}
	choices := slices.DeleteFunc(slices.Clone(m.variables), func(v *variable) bool { return v.kind != valueVariable || hidden == nil || !hidden(v) })
	p.filters = groupConditions(m.conditions, choices)
	p.bind(m.foreign()...)
	for _, v := range m.foreign() {
		if v.nullable && slices.Contains(m.mentioned, v) {
			p.keep(func() bool { return !isNull(v) }, "Check that %s is not null", v.name)
		}
		if len(m.labels[v]) > 0 {
			accepts := p.acceptor(v)
			p.keep(func() bool { return accepts(v.node()) }, "Check the label of %s", v.name)
		}
	}
	for p.settle(); p.advance(); p.settle() {
		x.tick()
	}
	for _, v := range without(m.variables, choices) {
		p.require(v)
	}
	return p
}

func groupConditions(conditions []*condition, choices []*variable) (filters []*filter) {
	for _, c := range conditions {
		merged := &filter{conditions: []*condition{c}, choices: without(c.needs, without(c.needs, choices))}
		filters = slices.DeleteFunc(filters, func(f *filter) bool {
			shares := len(without(f.choices, merged.choices)) < len(f.choices)
			if shares {
				merged = &filter{conditions: slices.Concat(f.conditions, merged.conditions), choices: union(merged.choices, f.choices)}
			}
			return shares
		})
		filters = append(filters, merged)
	}
	// Searches are the dearest tests, so they see the fewest rows.
	slices.SortStableFunc(filters, func(a, b *filter) int {
		order, _ := sngraph.CompareValues(a.all().searches, b.all().searches)
		return order
	})
	return filters
}

func (f *filter) all() expression {
	return combine(nil, mapped(f.conditions, func(c *condition) expression { return c.expression })...)
}

// test returns whether some choice of Values satisfies the filter.
func (x *execution) test(f *filter) func() bool {
	choose := x.chooseAll(f.choices)
	keepLooking := func() bool { return !x.allHold(f.conditions) }
	return func() bool { return choose.finds(keepLooking) }
}

// finds runs a stage for as long as keepLooking says, and reports whether some row stopped it.
func (s stage) finds(keepLooking func() bool) bool { return !s(keepLooking) }

func (x *execution) allHold(conditions []*condition) bool {
	for _, c := range conditions {
		if x.truth(c.at, c.eval()) != true {
			return false
		}
	}
	return true
}

// choose binds a variable to each of its owner's Values that meets the period,
// or to null if it has none at all. Where only a test needs it, having none in
// the period is null too.
func (x *execution) choose(v *variable) stage {
	return func(emit func() bool) bool {
		var values cells
		switch {
		case isNull(v.owner):
		case v.owner.kind == nodeVariable:
			values = x.nodeCells(pathNode{NodeID: v.owner.node()}, v.attribute)
		default:
			values = cellsOf(x.g.Property(v.owner.value.(sngraph.EdgeID), v.attribute), nil)
		}
		inPeriod := func(c cell) bool { return x.meets(c.Lifespan) }
		v.value = nil
		if len(values) == 0 || ((!v.selected || v.nullTested) && !slices.ContainsFunc(values, inPeriod)) {
			return emit()
		}
		if v.lapses != nil && v.lapses() && !emit() {
			return false
		}
		for _, c := range values {
			x.tick()
			if inPeriod(c) {
				v.value = c
				if !emit() {
					return false
				}
			}
		}
		return true
	}
}

func (x *execution) chooseAll(values []*variable) stage {
	all := stage(oneRow)
	for _, v := range values {
		all = all.then(x.choose(v))
	}
	return all
}

func (s stage) then(next stage) stage {
	return func(emit func() bool) bool { return s(func() bool { return next(emit) }) }
}

func (p *planner) then(next stage, format string, args ...any) {
	p.rows, p.steps = p.rows.then(next), append(p.steps, fmt.Sprintf(format, args...))
}

func (p *planner) keep(test func() bool, format string, args ...any) {
	p.then(func(emit func() bool) bool { return !test() || emit() }, format, args...)
}

func (p *planner) bind(variables ...*variable) {
	for _, v := range variables {
		p.bound[v] = true
	}
}

// available reports whether variables are bound, or are Values of ones that are.
func (p *planner) available(variables []*variable) bool {
	return all(variables, func(v *variable) bool { return p.bound[v] || p.bound[v.owner] })
}

// require binds the Values among some available variables.
func (p *planner) require(variables ...*variable) {
	for _, v := range variables {
		if !p.bound[v] {
			p.then(p.x.choose(v), "Take each Value of %s", v.name)
			p.bind(v)
		}
	}
}

// settle adds all the tests and derivations that have become possible.
func (p *planner) settle() {
	for {
		p.filters = slices.DeleteFunc(p.filters, func(f *filter) bool {
			needs := f.all().needs
			if !p.available(needs) {
				return false
			}
			p.require(without(needs, f.choices)...)
			p.keep(p.x.test(f), "Filter %s", strings.Join(mapped(f.conditions, func(c *condition) string { return p.x.source(c.at) }), " AND "))
			return true
		})
		i := slices.IndexFunc(p.derivations, func(d *derivation) bool { return p.available(d.values.needs) })
		if i < 0 {
			return
		}
		p.derive(p.derivations[i])
		p.derivations = slices.Delete(p.derivations, i, i+1)
	}
}

func (p *planner) derive(d *derivation) {
	p.require(d.values.needs...)
	each := stage(func(emit func() bool) bool {
		for _, d.target.value = range d.values.eval().([]any) {
			p.x.tick()
			if !emit() {
				return false
			}
		}
		return true
	})
	if d.target.stream != nil {
		each = p.x.eachReading(d.target, d.values)
	}
	p.then(each, "%s", d.text)
	p.bind(d.target)
}

// advance adds the cheapest next stage, and reports whether there was one.
func (p *planner) advance() bool {
	start, lookup := p.mostSelective()
	next, fanOut := p.cheapestHop()
	anchored := slices.IndexFunc(p.searches, func(s *search) bool { return s.journeys == nil && (p.bound[s.from] || p.bound[s.to]) })
	switch {
	case start != nil && lookup.estimate <= 1 && !p.leftToSearch(start):
		p.scan(start, lookup)
	case next != nil && (anchored < 0 || fanOut < 1):
		p.expand(next)
		p.hops = slices.DeleteFunc(p.hops, func(h *hop) bool { return h == next })
	case anchored >= 0:
		p.runSearch(anchored)
	case start == nil && len(p.searches) == 0:
		return false
	case start == nil:
		p.runSearch(0)
	case p.leftToSearch(start):
		p.runSearch(slices.IndexFunc(p.searches, func(s *search) bool { return s.journeys == nil && s.joins(start) }))
	default:
		p.scan(start, lookup)
	}
	return true
}

// cheapestHop returns the hop from a bound node that makes the fewest rows.
func (p *planner) cheapestHop() (cheapest *hop, least float64) {
	for _, h := range p.hops {
		if !p.bound[h.from] && !p.bound[h.to] {
			continue
		}
		fanOut := 0.0
		if !p.bound[h.from] || !p.bound[h.to] {
			fanOut = h.fanOut(p.x.g)
		}
		if cheapest == nil || fanOut < least {
			cheapest, least = h, fanOut
		}
	}
	return cheapest, least
}

// mostSelective returns the unbound node that has the fewest candidates.
func (p *planner) mostSelective() (best *variable, how lookup) {
	for _, v := range p.variables {
		if v.kind != nodeVariable || p.bound[v] || p.leftToJourney(v) {
			continue
		}
		if l := p.lookup(v); best == nil || cmp.Less(l.estimate, how.estimate) {
			best, how = v, l
		}
	}
	return best, how
}

// leftToSearch reports whether a node is best bound by a path search, which takes
// all its candidates at once.
func (p *planner) leftToSearch(v *variable) bool {
	return slices.ContainsFunc(p.searches, func(s *search) bool { return s.journeys == nil && s.joins(v) })
}

// leftToJourney reports whether a node is an end of journeys and is tied to
// nothing else, so that its candidates need not be paired with the other end's.
func (p *planner) leftToJourney(v *variable) bool {
	ends := slices.DeleteFunc(slices.Clone(p.searches), func(s *search) bool { return !s.joins(v) })
	return len(ends) == 1 && ends[0].journeys != nil && ends[0].from != ends[0].to &&
		!slices.ContainsFunc(p.hops, func(h *hop) bool { return h.from == v || h.to == v }) &&
		!slices.ContainsFunc(p.derivations, func(d *derivation) bool { return slices.Contains(owners(d.values.needs), v) }) &&
		!slices.ContainsFunc(p.conditions, func(c *condition) bool {
			about := owners(c.needs)
			return slices.Contains(about, v) && len(about) > 1 && !slices.Contains(about, ends[0].path)
		})
}

// owners replaces each Value with the node or edge that it belongs to.
func owners(variables []*variable) []*variable {
	return union(nil, mapped(variables, func(v *variable) *variable { return cmp.Or(v.owner, v) }))
}
