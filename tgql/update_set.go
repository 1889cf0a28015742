package tgql

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/sn-tgraph/sntgraph/sngraph"
	"github.com/sn-tgraph/sntgraph/tgql/internal/syntax"
)

// setting gives Values to attributes and properties, or takes them away.
type setting struct {
	*update
	assignments []assignment
	ofNodes     map[slot[sngraph.NodeID]]sngraph.Value
	ofEdges     map[slot[sngraph.EdgeID]]sngraph.Value
}

type assignment struct {
	syntax.Assignment
	owner *variable
	value expression
}

// slot is one attribute of one node or edge.
type slot[ID cmp.Ordered] struct {
	owner ID
	name  string
}

// noteSize is the bytes that noting one thing takes, roughly.
const noteSize = 128

func (u *update) setting(assignments []syntax.Assignment) change {
	return &setting{update: u, assignments: mapped(assignments, func(a syntax.Assignment) assignment {
		owner := u.matched(a.Owner)
		if a.Value == nil {
			u.x.known("attribute", slices.Concat(u.x.g.AttributeNames(), u.x.g.PropertyNames(), edgeFields, nodeFields), a.Key)
		}
		return assignment{Assignment: a, owner: owner, value: u.operand(a.Value)}
	}), ofNodes: map[slot[sngraph.NodeID]]sngraph.Value{}, ofEdges: map[slot[sngraph.EdgeID]]sngraph.Value{}}
}

func (s *setting) note() {
	x := s.x
	for _, a := range s.assignments {
		value := x.storable(a.Value, a.value.eval())
		x.eachElement(a.Owner, a.owner.value, func(owner any) {
			switch owner := owner.(type) {
			case sngraph.NodeID:
				x.refuseField(a.Key, nodeFields)
				assign(x, s.ofNodes, slot[sngraph.NodeID]{owner: owner, name: a.Key.Text}, value, x.g.Node(owner).ID)
			case sngraph.EdgeID:
				x.refuseField(a.Key, edgeFields)
				assign(x, s.ofEdges, slot[sngraph.EdgeID]{owner: owner, name: a.Key.Text}, value, x.edgeID(owner))
			}
		})
	}
}

// assign refuses matches that disagree, since the winner would depend on the plan.
func assign[ID cmp.Ordered](x *execution, values map[slot[ID]]sngraph.Value, to slot[ID], value sngraph.Value, owner string) {
	if other, noted := values[to]; !noted {
		x.hold(noteSize + sizeOf(value))
		values[to] = value
	} else if other != value {
		show := Formatter{}.Format
		abortIf(&sngraph.Violation{Constraint: sngraph.ValuesDisjoint, Detail: fmt.Sprintf("%s would have two values of %s, %s and %s", owner, to.name, show(other), show(value))})
	}
}

func sortedSlots[ID cmp.Ordered](values map[slot[ID]]sngraph.Value) []slot[ID] {
	return slices.SortedFunc(maps.Keys(values), func(a, b slot[ID]) int { return cmp.Or(cmp.Compare(a.owner, b.owner), cmp.Compare(a.name, b.name)) })
}

func (s *setting) apply(e *sngraph.Editor) error {
	if len(s.assignments) == 0 {
		return nil
	}
	g := e.Graph()
	for _, to := range sortedSlots(s.ofNodes) {
		attribute, p := g.Attribute(to.name), sngraph.Property{Name: to.name, Value: s.ofNodes[to]}
		s.x.tick()
		if attribute.Categories() != nil || s.counts(p, attribute.Of(to.owner)) {
			if err := e.SetAttribute(to.owner, p, s.within(g.Node(to.owner).Lifespan)); err != nil {
				return err
			}
		}
	}
	for _, to := range sortedSlots(s.ofEdges) {
		p := sngraph.Property{Name: to.name, Value: s.ofEdges[to]}
		s.x.tick()
		if s.counts(p, g.Property(to.owner, to.name)) {
			if err := e.SetProperty(to.owner, p, s.within(g.EdgeLifespan(to.owner))); err != nil {
				return err
			}
		}
	}
	return nil
}

// counts tallies an assignment, unless it would remove what is not there.
func (s *setting) counts(p sngraph.Property, old sngraph.Timeline) bool {
	if p.Value == nil && !old.Intersects(s.during) {
		return false
	}
	s.values++
	return true
}

// removal takes the statement's time out of the lifespans of nodes and edges.
type removal struct {
	*update
	names   []*syntax.Variable
	targets []*variable
	nodes   map[sngraph.NodeID]bool
	edges   map[sngraph.EdgeID]bool
}

func (u *update) removal(names []*syntax.Variable) change {
	return &removal{update: u, names: names, targets: mapped(names, u.matched), nodes: map[sngraph.NodeID]bool{}, edges: map[sngraph.EdgeID]bool{}}
}

func (r *removal) note() {
	for i, target := range r.targets {
		r.x.eachElement(r.names[i], target.value, func(element any) {
			switch element := element.(type) {
			case sngraph.NodeID:
				r.nodes[element], r.deleted[r.x.g.Node(element).ID] = true, true
			case sngraph.EdgeID:
				r.edges[element] = true
			}
		})
	}
}

func (r *removal) apply(e *sngraph.Editor) error {
	e.RemoveEdges(slices.Collect(maps.Keys(r.edges)), r.during)
	e.RemoveNodes(slices.Collect(maps.Keys(r.nodes)), r.during)
	return nil
}
