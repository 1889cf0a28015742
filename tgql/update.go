package tgql

import (
	"fmt"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

// update is a statement that changes the main graph. It notes what each match
// asks for before it changes anything, so expressions read the graph as it was.
type update struct {
	*scope
	during allen.Interval
	// An end that was not stated gives way to the lifespan of an owner.
	fitStart, fitEnd bool

	created map[string]*newNode // by variable
	deleted map[string]bool     // the ids of Objects
	values  int                 // that were set or removed
}

// change is the work of one clause.
type change interface {
	note() // what the current match asks for
	apply(*sngraph.Editor) error
}

var updateColumns = []string{"matches", "objects_added", "edges_added", "values_set", "objects_removed", "edges_removed"}

func (x *execution) planUpdate(q *syntax.Update) plan {
	u := &update{scope: x.newScope(), created: map[string]*newNode{}, deleted: map[string]bool{}}
	addProperties := u.addParts(q.Parts, false)
	u.readTime(q)
	var changes []change
	for _, clause := range q.Clauses {
		changes = append(changes, u.creation(clause.Patterns), u.setting(clause.Assignments), u.removal(clause.Targets))
	}
	addProperties()
	u.addCondition(q.Condition)

	var steps []string
	x.period = u.during
	if q.Parts != nil && x.period != allen.Always() {
		steps = append(steps, fmt.Sprintf("Keep only nodes, edges, Values and paths that meet %s", x.period))
	}
	matching := x.plan(u.match, isHidden)
	steps = slices.Concat(steps, matching.steps, mapped(q.Clauses, func(c syntax.Clause) string { return fmt.Sprintf("%s during %s", x.source(c), u.during) }))

	return plan{columns: updateColumns, steps: steps, write: func(tx *sngraph.Tx) []any {
		matches := 0
		matching.rows(func() bool {
			x.tick()
			for _, c := range changes {
				c.note()
			}
			matches++
			return true
		})
		for _, c := range changes {
			x.check()
			abortIf(c.apply(tx.Editor))
		}
		objects, edges := countChanges(x.g, tx.Graph())
		return mapped([]int{matches, objects.added, edges.added, u.values, objects.removed, edges.removed}, func(n int) any { return float64(n) })
	}}
}

func (u *update) readTime(q *syntax.Update) {
	u.during = allen.Since(u.x.Calendar.Now)
	switch {
	case q.At != nil:
		// A parameter that is null by mistake must not reach back through all of history.
		u.during.Start = u.x.instant(q.At, u.fixed(q.At), false)
		if u.during.Start.Open() {
			u.x.fail(q.At, "AT needs a time: for an open start, write BETWEEN null AND ...")
		}
	case q.Between != nil:
		u.during = u.between(q.Between[0], q.Between[1])
	case q.Erase:
		u.during = allen.Always()
	}
	u.fitStart, u.fitEnd = u.during.Start.Open() || (q.At == nil && q.Between == nil), u.during.End.Open()
}

// within returns the statement's time, fitted to a lifespan where that is
// allowed. Otherwise it is left whole, for the editor to refuse.
func (u *update) within(lifespan allen.Set) allen.Set {
	fits := (u.fitStart || lifespan.Contains(u.during.Start)) && (u.fitEnd || lifespan.Contains(u.during.End-1))
	if fitted := lifespan.Clip(u.during); (u.fitStart || u.fitEnd) && fits && len(fitted) > 0 {
		return fitted
	}
	return allen.Set{u.during}
}

// operand compiles an expression of a clause. Each Value that it reads makes a
// match, and having none in the statement's time reads as null.
func (u *update) operand(e syntax.Expr) expression {
	compiled := u.compile(e)
	for _, v := range compiled.needs {
		v.selected, v.nullTested = true, true
	}
	return compiled
}

// matched returns a variable that a clause may change.
func (u *update) matched(name *syntax.Variable) *variable {
	if u.created[name.Text] != nil {
		u.x.fail(name, "%s is being created: give its attributes in its pattern", name.Text)
	}
	v := u.mustLookup(name)
	if v.kind == pathVariable {
		u.x.fail(name, "%s is a path: match its parts with n IN %[1]s.path or e IN %[1]s.edges", name.Text)
	}
	return v
}

// eachElement visits the nodes and edges in a value, as NodeIDs and EdgeIDs.
func (x *execution) eachElement(at syntax.Expr, v any, visit func(any)) {
	switch v := bare(v).(type) {
	case nil:
	case sngraph.NodeID, sngraph.EdgeID:
		visit(v)
	case []any:
		for _, item := range v {
			x.eachElement(at, item, visit)
		}
	default:
		x.fail(at, "a node or an edge is needed here, not %s", kindOf(v))
	}
}

// storable returns a value as an attribute holds it.
func (x *execution) storable(at syntax.Expr, v any) sngraph.Value {
	if values, isAttribute := v.(cells); isAttribute {
		// An item of a list gives the Values of all times at once.
		values = slices.DeleteFunc(slices.Clone(values), func(c cell) bool { return !x.meets(c.Lifespan) })
		switch len(values) {
		case 0:
			return nil
		case 1:
			return values[0].Value
		}
	}
	switch v := bare(v).(type) {
	case nil, bool, float64, string:
		return v
	case allen.Duration:
		return v.Seconds()
	case allen.Instant:
		return v.String()
	}
	x.fail(at, "an attribute holds text, a number or a truth value, not %s", kindOf(v))
	return nil
}

func (x *execution) refuseField(key syntax.Name, fields []string) {
	if slices.Contains(fields, key.Text) {
		x.fail(key, "%s is not an attribute, so it cannot be set or removed", key.Text)
	}
}

// changeCount counts the things whose lifespans gained time, and those that lost some.
type changeCount struct{ added, removed int }

func (t *changeCount) compare(before, after allen.Set) {
	if slices.Equal(before, after) {
		return
	}
	t.added += min(len(after.Subtract(before)), 1)
	t.removed += min(len(before.Subtract(after)), 1)
}

// countChanges compares whole graphs, so that it includes what a removal cascaded to.
func countChanges(before, after *sngraph.Graph) (objects, edges changeCount) {
	if before.SameStructure(after) {
		return objects, edges
	}
	objects.added, edges.added = after.NodeCount()-before.NodeCount(), after.EdgeCount()-before.EdgeCount()
	for n := range sngraph.NodeID(before.NodeCount()) {
		objects.compare(before.Node(n).Lifespan, after.Node(n).Lifespan)
	}
	for e := range sngraph.EdgeID(before.EdgeCount()) {
		edges.compare(before.EdgeLifespan(e), after.EdgeLifespan(e))
	}
	return objects, edges
}
