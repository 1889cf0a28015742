package algebra

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/sn-tgraph/sntgraph/sngraph"
)

// ErrUnsettled means that [FixedPoint] ran out of rounds.
var ErrUnsettled = errors.New("the Values are still changing")

// FixedPoint is recursive aggregation. It applies a step, such as [Aggregate],
// to its own result until no number moves by more than the tolerance at any
// instant, and nothing else changes.
func FixedPoint(ctx context.Context, g *sngraph.Graph, step func(*sngraph.Graph) (*sngraph.Graph, error), tolerance float64, rounds int) (*sngraph.Graph, error) {
	m := newMeter(ctx)
	for range rounds {
		next, err := step(g)
		if err != nil {
			return nil, err
		}
		settled := m.alike(g, next, tolerance)
		if m.err != nil {
			return nil, m.err
		} else if settled {
			return next, nil
		}
		g = next
	}
	return nil, ErrUnsettled
}

// alike compares two graphs that number their Objects and edges in the same way.
func (m *meter) alike(g, h *sngraph.Graph, tolerance float64) bool {
	if g.NodeCount() != h.NodeCount() || g.EdgeCount() != h.EdgeCount() {
		return false
	}
	before, after := new(output).read(g), new(output).read(h)
	for n, node := range g.Nodes() {
		other := h.Node(n)
		same := node.ID == other.ID && node.Label == other.Label && slices.Equal(node.Lifespan, other.Lifespan)
		if !m.spend(0) || !same || !historiesAlike(before.histories(n), after.histories(n), tolerance) {
			return false
		}
	}
	for e, edge := range g.Edges() {
		other := h.Edge(e)
		same := edge.From == other.From && edge.To == other.To && edge.Type == other.Type && edge.ID == other.ID && slices.Equal(edge.Lifespan, other.Lifespan)
		if !m.spend(0) || !same || !historiesAlike(g.Properties(e), h.Properties(e), tolerance) {
			return false
		}
	}
	return true
}

func historiesAlike(before, after []sngraph.History, tolerance float64) bool {
	if len(before) != len(after) {
		return false
	}
	for _, old := range before {
		i := slices.IndexFunc(after, func(h sngraph.History) bool { return h.Name == old.Name })
		if i < 0 || !follows(old.Timeline, after[i].Timeline, tolerance) || !follows(after[i].Timeline, old.Timeline, tolerance) {
			return false
		}
	}
	return true
}

// follows reports whether u has a near enough Value whenever t has one.
func follows(t, u sngraph.Timeline, tolerance float64) bool {
	for s := range t.All() {
		if !u.Covers(s.Interval) {
			return false
		}
		a, isNumber := s.Value.(float64)
		for other := range u.Meeting(s.Interval) {
			b, alsoNumber := other.Value.(float64)
			near := isNumber && alsoNumber && math.Abs(a-b) <= tolerance
			if !near && s.Value != other.Value {
				return false
			}
		}
	}
	return true
}
