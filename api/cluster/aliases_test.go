package cluster_test

import (
	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/api/cluster"
)

// A program that names the types of readiness by their aliases in package api must
// go on compiling. This is checked here, since apidiff takes a moved type for a changed one.
var (
	_ api.Cluster                           = (*cluster.Node)(nil)
	_ func(*cluster.Node) api.ClusterStatus = (*cluster.Node).Status
	_ func(*cluster.Node) []api.Source      = (*cluster.Node).DutySources

	_ = cluster.Options{Sources: api.Options{}.Sources}
	_ = api.Status{Sources: []api.Source{{Name: "main"}}, Cluster: &api.ClusterStatus{Members: []api.Member{{Name: "a"}}}}
)
