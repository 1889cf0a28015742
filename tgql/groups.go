package tgql

import "slices"

// openGroups holds the groups of a projection that are not yet complete.
type openGroups struct {
	*projection
	plain  []*column
	groups []group
	keys   *valueSet
	key    []any // of the current row
	held   int   // bytes, besides those of the keys and inside accumulators
}

type group struct {
	key          []any
	accumulators []accumulator
}

// groups reads the matches, and binds the columns and aggregates for each group. If the rows
// come in order of a node that is grouped by, only one node's groups are held at a time.
func (p *projection) groups(matches stage) stage {
	plain := slices.DeleteFunc(slices.Clone(p.columns), func(c *column) bool { return c.aggregated })
	isLeading := func(c *column) bool { return c.expression.variable == p.leading || c.idOf == p.leading }
	return func(emit func() bool) bool {
		g := &openGroups{projection: p, plain: plain, keys: p.x.newValueSet(), key: make([]any, len(plain))}
		if len(plain) == 0 {
			g.find() // count(*) of nothing is a row with 0
		}
		if p.leading != nil && slices.ContainsFunc(plain, isLeading) {
			p.leading.finished = func() bool { return g.flush(emit) }
		}
		return matches(g.add) && g.flush(emit)
	}
}

func (g *openGroups) find() []accumulator {
	if len(g.plain) == 0 && len(g.groups) > 0 {
		return g.groups[0].accumulators
	}
	for i, c := range g.plain {
		g.key[i] = c.eval()
	}
	i := g.keys.place(g.key)
	if i == len(g.groups) {
		g.x.holdIn(&g.held, sizeOf(g.key)+128*len(g.aggregates))
		g.groups = append(g.groups, group{key: slices.Clone(g.key), accumulators: make([]accumulator, len(g.aggregates))})
	}
	return g.groups[i].accumulators
}

func (g *openGroups) add() (more bool) {
	var readings *run
	if g.runs != nil {
		readings, _ = g.runs.value.(*run) // or null, after OPTIONAL MATCH
	}
	accumulators := g.find()
	for i, a := range g.aggregates {
		if readings != nil {
			g.x.accumulateRun(a, &accumulators[i], readings.points)
		} else {
			g.x.feed(a, &accumulators[i])
		}
	}
	return true
}

// flush emits the groups, and forgets them.
func (g *openGroups) flush(emit func() bool) (more bool) {
	for _, complete := range g.groups {
		for i, c := range g.plain {
			c.value = complete.key[i]
		}
		for i, a := range g.aggregates {
			from := &complete.accumulators[i]
			a.result.value = g.x.conclude(a, from)
			g.held += from.held
			if from.seen != nil {
				g.held += from.seen.held
			}
		}
		if !emit() {
			return false
		}
	}
	g.x.held -= g.held + g.keys.held
	clear(g.groups)
	clear(g.keys.places)
	g.groups, g.held, g.keys.held = g.groups[:0], 0, 0
	return true
}

// valueSet numbers distinct values in order of first appearance.
type valueSet struct {
	x      *execution
	places map[string]int
	key    []byte
	held   int // bytes
}

func (x *execution) newValueSet() *valueSet { return &valueSet{x: x, places: map[string]int{}} }

func (s *valueSet) place(v any) int {
	s.key = appendKey(s.key[:0], v)
	i, seen := s.places[string(s.key)]
	if !seen {
		s.x.holdIn(&s.held, len(s.key)+64)
		i = len(s.places)
		s.places[string(s.key)] = i
	}
	return i
}

// add reports whether a value is new.
func (s *valueSet) add(v any) bool {
	before := len(s.places)
	return s.place(v) == before
}
