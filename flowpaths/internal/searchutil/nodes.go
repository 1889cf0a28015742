package searchutil

import "github.com/sn-tgraph/sntgraph/sngraph"

// NodeSet is a set of nodes in which nil holds them all.
type NodeSet []bool

// NewNodeSet returns the set of some nodes, or of all if they are nil.
func NewNodeSet(g *sngraph.Graph, nodes []sngraph.NodeID) NodeSet {
	if nodes == nil {
		return nil
	}
	set := make(NodeSet, g.NodeCount())
	for _, n := range nodes {
		set[n] = true
	}
	return set
}

// Has reports whether a node is in the set.
func (s NodeSet) Has(n sngraph.NodeID) bool { return s == nil || s[n] }

// OrAll returns the nodes, or every node if they are nil.
func OrAll(g *sngraph.Graph, nodes []sngraph.NodeID) []sngraph.NodeID {
	if nodes != nil {
		return nodes
	}
	nodes = make([]sngraph.NodeID, 0, g.NodeCount())
	for n := range g.Nodes() {
		nodes = append(nodes, n)
	}
	return nodes
}
