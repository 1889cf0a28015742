package sngraph

import (
	"iter"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph/internal/wire"
)

const edgesPerChunk = 1024

// edgeChunk packs edges into a few flat arrays. A timetable has millions of
// edges, and as separate objects they would take five times the memory.
type edgeChunk struct {
	heads        []edgeHead // the first is zero, so that edge i lies between heads i and i+1
	types, names []string
	intervals    []allen.Interval
	ids          string
	// For each property: its name's index, then 0 and one Value for the whole
	// lifespan, or 1 and spans.
	properties []byte
}

type edgeHead struct {
	from, to NodeID
	// typ indexes types; the rest are where this edge's part of each array ends.
	typ, intervals, id, properties uint32
}

// looseEdge is an edge taken out of its chunk to be changed.
type looseEdge struct {
	Edge
	properties []History
}

func (c *edgeChunk) edge(i int) Edge {
	before, head := &c.heads[i], &c.heads[i+1]
	return Edge{From: head.from, To: head.to, Type: c.types[head.typ], ID: c.ids[before.id:head.id], Lifespan: c.lifespan(i)}
}

func (c *edgeChunk) lifespan(i int) allen.Set {
	start, end := c.heads[i].intervals, c.heads[i+1].intervals
	return c.intervals[start:end:end]
}

func (c *edgeChunk) histories(i int) iter.Seq[History] {
	return func(yield func(History) bool) {
		r := wire.NewReader(c.properties[c.heads[i].properties:c.heads[i+1].properties])
		for r.More() {
			history := History{Name: c.names[r.Count()]}
			if constant := r.Count() == 0; constant {
				value := r.Value()
				for _, during := range c.lifespan(i) {
					history.push(Span{Interval: during, Value: value})
				}
			} else {
				readSpans(r, &history.Timeline)
			}
			if !yield(history) {
				return
			}
		}
	}
}

func (c *edgeChunk) unpack() []looseEdge {
	edges := make([]looseEdge, len(c.heads)-1, edgesPerChunk)
	for i := range edges {
		edges[i] = looseEdge{Edge: c.edge(i), properties: slices.Collect(c.histories(i))}
	}
	return edges
}

func packEdges(edges []looseEdge) *edgeChunk {
	c := &edgeChunk{heads: make([]edgeHead, 1, len(edges)+1)}
	var ids []byte
	var properties wire.Writer
	for _, e := range edges {
		c.intervals, ids = append(c.intervals, e.Lifespan...), append(ids, e.ID...)
		for _, history := range e.properties {
			if history.Len() == 0 {
				continue
			}
			properties.Count(intern(&c.names, history.Name))
			if constantThroughout(history.Timeline, e.Lifespan) {
				properties.Count(0)
				properties.Value(history.last.Value)
			} else {
				properties.Count(1)
				writeSpans(&properties, history.Timeline, 0, history.Len())
			}
		}
		c.heads = append(c.heads, edgeHead{
			from: e.From, to: e.To, typ: uint32(intern(&c.types, e.Type)), intervals: uint32(len(c.intervals)), id: uint32(len(ids)), properties: uint32(len(properties)),
		})
	}
	c.intervals, c.ids, c.properties = slices.Clone(c.intervals), string(ids), slices.Clone(properties)
	return c
}

func constantThroughout(t Timeline, lifespan allen.Set) bool {
	for i, during := range lifespan {
		if t.Span(i) != (Span{Interval: during, Value: t.last.Value}) {
			return false
		}
	}
	return t.Len() == len(lifespan)
}

func intern[T comparable](list *[]T, item T) int {
	if i := slices.Index(*list, item); i >= 0 {
		return i
	}
	*list = append(*list, item)
	return len(*list) - 1
}
