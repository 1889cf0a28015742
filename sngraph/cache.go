package sngraph

import "sync"

// cache holds the indexes of one unchanging part of a graph, built on first use.
type cache struct{ builders sync.Map }

func cached[T any](c *cache, key any, build func() T) T {
	builder, found := c.builders.Load(key)
	if !found {
		builder, _ = c.builders.LoadOrStore(key, sync.OnceValue(build))
	}
	return builder.(func() T)()
}

// EdgeIndex returns what build computes from a graph's edges alone, and keeps it
// under a comparable key for as long as no edge changes.
func EdgeIndex[T any](g *Graph, key any, build func() T) T { return cached(g.edges.cache, key, build) }
