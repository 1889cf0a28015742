// Package flowpaths finds paths in temporal graphs, and follows the incidents
// that standing rules make of them. It has no clock, network or disk of its own.
//
// An episode is a longest interval in which a node's value meets a condition,
// and a step is a node with one of its episodes. What follows a step depends on
// that step alone, so the steps form a graph. One [StepGraph], set up by a
// [Motif], serves all five kinds of sensor path, for queries, rules and
// backtests alike. A [Tracker] keeps the connected pieces of that graph, the
// incidents, up to date as the Values change.
//
// On any temporal graph, a [Traversal] finds paths whose edges coexist and
// answers questions of reachability through history, and a [Timetable] finds the
// best journeys over edges taken one after another.
//
// Searches are iterators. They stop when the caller does, and yield the
// context's error if it ends first.
package flowpaths
