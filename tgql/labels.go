package tgql

import "github.com/sn-tgraph/sntgraph/sngraph"

// sensorSet holds the sensors of a graph. Which they are depends on the readings,
// so the graph has no index of them, and a query finds them once.
type sensorSet struct {
	graph *sngraph.Graph
	nodes []sngraph.NodeID
	has   []bool
}

func (x *execution) sensors() *sensorSet {
	if s := &x.sensorSet; s.graph != x.g {
		*s = sensorSet{graph: x.g, nodes: x.g.Labelled(sngraph.SensorLabel), has: make([]bool, x.g.NodeCount())}
		for _, n := range s.nodes {
			s.has[n] = true
		}
	}
	return &x.sensorSet
}

func (x *execution) labelled(label string) []sngraph.NodeID {
	if label == sngraph.SensorLabel {
		return x.sensors().nodes
	}
	return x.g.Labelled(label)
}

func (x *execution) hasLabel(n sngraph.NodeID, label string) bool {
	if label == sngraph.SensorLabel {
		return x.sensors().has[n]
	}
	return x.g.HasLabel(n, label)
}
