package flowpaths

import (
	"context"
	"iter"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths/journey"
	"github.com/sn-tgraph/sntgraph/flowpaths/traversal"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// These names belong to package traversal.
type (
	Search    = traversal.Search
	Path      = traversal.Path
	Traversal = traversal.Traversal
	AlphaPath = traversal.AlphaPath
)

// Unbounded is [traversal.Unbounded].
const Unbounded = traversal.Unbounded

// NewTraversal is [traversal.NewTraversal].
func NewTraversal(g *sngraph.Graph, direction sngraph.Direction, types []string, window allen.Interval) *Traversal {
	return traversal.NewTraversal(g, direction, types, window)
}

// NewTraversalDuring is [traversal.NewTraversalDuring].
func NewTraversalDuring(g *sngraph.Graph, direction sngraph.Direction, types []string, window allen.Set) *Traversal {
	return traversal.NewTraversalDuring(g, direction, types, window)
}

// AlphaPaths is [traversal.AlphaPaths].
func AlphaPaths(ctx context.Context, g *sngraph.Graph, arcs *sngraph.Adjacency, window allen.Interval, search Search) iter.Seq2[AlphaPath, error] {
	return traversal.AlphaPaths(ctx, g, arcs, window, search)
}

// Indexed is [traversal.Indexed].
func Indexed(ctx context.Context, g *sngraph.Graph, index *sngraph.PathIndex, window allen.Interval, search Search) iter.Seq2[Path, error] {
	return traversal.Indexed(ctx, g, index, window, search)
}

// These names belong to package journey.
type (
	Goal      = journey.Goal
	Endpoints = journey.Endpoints
	Itinerary = journey.Itinerary
	Journey   = journey.Journey
	Timetable = journey.Timetable
)

// The goals of package journey.
const (
	EarliestArrival = journey.EarliestArrival
	LatestDeparture = journey.LatestDeparture
	LatestArrival   = journey.LatestArrival
	Fastest         = journey.Fastest
	FewestLegs      = journey.FewestLegs
	Cheapest        = journey.Cheapest
	LeastDistance   = journey.LeastDistance
)

// NewTimetable is [journey.NewTimetable].
func NewTimetable(g *sngraph.Graph, direction sngraph.Direction, types []string) *Timetable {
	return journey.NewTimetable(g, direction, types)
}
