// Package traversal finds paths whose edges coexist, and answers questions of
// reachability through history, on any temporal graph.
//
// Searches are iterators. They stop when the caller does, and yield the
// context's error if it ends first.
//
// # Files
//
//	search.go       the ends and lengths that are asked for
//	coexisting.go   Traversal; continuous and pairwise paths, depth first
//	historical.go   reachability, and the earliest, stable and durable shortest paths
//	alpha.go        paths with one interval chosen from each edge
//	indexed.go      continuous paths read from a path index
//	pruning.go      where a path can still be completed, found from both ends
//	propagate.go    one hop of a breadth-first search, for all times at once
//	times.go        a table from nodes to sets of times
//	node_filter.go  an approximate set of nodes
package traversal
