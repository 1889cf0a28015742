package flowpaths

import (
	"context"
	"errors"
	"iter"
	"math"

	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Unbounded is the MaxHops of a search with no upper bound on length.
const Unbounded = math.MaxInt32

// Search says between which nodes paths are wanted, and how long they may be.
type Search struct {
	// From and To list distinct nodes. Nil is any node; empty is none.
	From, To         []sngraph.NodeID
	MinHops, MaxHops int
}

// nodeSet is a set of nodes in which nil holds them all.
type nodeSet []bool

func newNodeSet(g *sngraph.Graph, nodes []sngraph.NodeID) nodeSet {
	if nodes == nil {
		return nil
	}
	set := make(nodeSet, g.NodeCount())
	for _, n := range nodes {
		set[n] = true
	}
	return set
}

func (s nodeSet) has(n sngraph.NodeID) bool { return s == nil || s[n] }

// orAll returns the nodes, or every node if they are nil.
func orAll(g *sngraph.Graph, nodes []sngraph.NodeID) []sngraph.NodeID {
	if nodes != nil {
		return nodes
	}
	nodes = make([]sngraph.NodeID, 0, g.NodeCount())
	for n := range g.Nodes() {
		nodes = append(nodes, n)
	}
	return nodes
}

// pulse lets an inner loop notice, cheaply, that its context has ended.
type pulse struct {
	ctx   context.Context
	err   error
	limit uint32 // of beats, if not zero
	beats uint32 // including the quiet ones to come
	quiet int    // beats until the next look at the context
}

const beatsBetweenLooks = 1024

var errGaveUp = errors.New("the search gave up")

func (p *pulse) stopped() bool {
	p.quiet--
	return p.quiet < 0 && p.look()
}

func (p *pulse) look() (stopped bool) {
	switch {
	case p.err != nil:
	case p.ctx.Err() != nil:
		p.err = context.Cause(p.ctx)
	case p.limit == 0:
		p.quiet = beatsBetweenLooks
	case p.beats >= p.limit:
		p.err = errGaveUp
	default:
		beats := min(beatsBetweenLooks, p.limit-p.beats)
		p.beats, p.quiet = p.beats+beats, int(beats)-1
	}
	return p.err != nil
}

func (p *pulse) fail(err error) { p.err, p.quiet = err, 0 }

type budgetKey struct{}

// WithBudget returns a context whose searches report, as they grow, how many
// bytes they hold. An error from allow ends the search with that error.
func WithBudget(ctx context.Context, allow func(bytes int) error) context.Context {
	return context.WithValue(ctx, budgetKey{}, allow)
}

// holding reports what the search holds now.
func (p *pulse) holding(bytes int) {
	if allow, limited := p.ctx.Value(budgetKey{}).(func(int) error); limited && p.err == nil {
		if err := allow(bytes); err != nil {
			p.fail(err)
		}
	}
}

// searching makes an iterator of a search, which ends with the error that stopped it.
func searching[T any](ctx context.Context, search func(p *pulse, emit func(T) bool)) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		p, wanted := &pulse{ctx: ctx}, true
		search(p, func(found T) bool {
			wanted = wanted && p.err == nil && yield(found, nil)
			return wanted
		})
		if wanted && p.err != nil {
			var none T
			yield(none, p.err)
		}
	}
}
