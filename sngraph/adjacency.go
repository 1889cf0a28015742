package sngraph

import (
	"fmt"
	"slices"
	"strings"
)

// Direction says which way edges are followed.
type Direction int8

// The directions. In a monitored network Forward is downstream.
const (
	Forward Direction = iota
	Both
	Backward
)

var directionNames = []string{"downstream", "both", "upstream"}

// Reverse returns the opposite direction.
func (d Direction) Reverse() Direction { return Backward - d }

// MarshalText implements [encoding.TextMarshaler].
func (d Direction) MarshalText() ([]byte, error) { return []byte(directionNames[d]), nil }

// UnmarshalText reads downstream, upstream or both.
func (d *Direction) UnmarshalText(text []byte) error {
	i := slices.Index(directionNames, string(text))
	if i < 0 {
		return fmt.Errorf("the direction is %q, not downstream, upstream or both", text)
	}
	*d = Direction(i)
	return nil
}

// Arc is an edge and the Object that following it leads to.
type Arc struct {
	Edge EdgeID
	Node NodeID
}

// Adjacency lists the arcs that leave each Object.
type Adjacency struct {
	starts []int32
	arcs   []Arc
}

// Of returns the arcs that leave an Object, in the order of their edges.
func (a *Adjacency) Of(n NodeID) []Arc {
	if int(n)+1 >= len(a.starts) { // newer than any edge
		return nil
	}
	return a.arcs[a.starts[n]:a.starts[n+1]]
}

// Len returns the number of arcs.
func (a *Adjacency) Len() int { return len(a.arcs) }

// Adjacency returns the arcs of the given types, or of all if none is given.
func (g *Graph) Adjacency(direction Direction, types ...string) *Adjacency {
	type key struct {
		direction Direction
		types     string
	}
	known := g.TypesAmong(types)
	if len(known) == 0 {
		return new(Adjacency)
	}
	return cached(g.edges.cache, key{direction: direction, types: strings.Join(known, "\x00")}, func() *Adjacency {
		return g.buildAdjacency(direction, known)
	})
}

func (g *Graph) buildAdjacency(direction Direction, types []string) *Adjacency {
	each := func(visit func(NodeID, Arc)) {
		for index, c := range g.edges.chunks {
			wanted := make([]bool, len(c.types))
			for i, name := range c.types {
				wanted[i] = slices.Contains(types, name)
			}
			for i, head := range c.heads[1:] {
				if !wanted[head.typ] || len(c.lifespan(i)) == 0 {
					continue
				}
				e := EdgeID(index*edgesPerChunk + i)
				if direction != Backward {
					visit(head.from, Arc{Edge: e, Node: head.to})
				}
				if direction == Backward || (direction == Both && head.from != head.to) {
					visit(head.to, Arc{Edge: e, Node: head.from})
				}
			}
		}
	}
	starts := make([]int32, g.NodeCount()+1)
	each(func(n NodeID, _ Arc) { starts[n+1]++ })
	for n := range g.NodeCount() {
		starts[n+1] += starts[n]
	}
	arcs, next := make([]Arc, starts[g.NodeCount()]), slices.Clone(starts)
	each(func(n NodeID, arc Arc) {
		arcs[next[n]] = arc
		next[n]++
	})
	return &Adjacency{starts: starts, arcs: arcs}
}
