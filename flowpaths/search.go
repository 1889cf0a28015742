package flowpaths

import (
	"context"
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
	for n := range g.Nodes() {
		nodes = append(nodes, n)
	}
	return nodes
}

// pulse lets an inner loop notice, cheaply, that its context has ended.
type pulse struct {
	ctx   context.Context
	beats uint32
	err   error
}

func (p *pulse) stopped() bool {
	if p.beats++; p.beats%1024 == 1 && p.ctx.Err() != nil {
		p.err = context.Cause(p.ctx)
	}
	return p.err != nil
}

// Endpoints stands for every pair of a node in From and a node in To.
type Endpoints struct{ From, To []sngraph.NodeID }
