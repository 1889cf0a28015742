// Package flowpaths finds sensor paths, and follows the incidents that standing
// rules make of them. It has no clock, network or disk of its own.
//
// An episode is a longest interval in which a node's value meets a condition,
// and a step is a node with one of its episodes. What follows a step depends on
// that step alone, so the steps form a graph. One [StepGraph], set up by a
// [Motif], serves all five kinds of sensor path, for queries, rules and
// backtests alike. A [Tracker] keeps the connected pieces of that graph, the
// incidents, up to date as the Values change.
//
// Paths that need no sensors have packages of their own: [traversal] for those
// whose edges coexist, and [journey] for edges taken one after another.
//
// Searches are iterators. They stop when the caller does, and yield the
// context's error if it ends first.
//
// # Files
//
// Sensor paths:
//
//	motif.go       which episodes exist, and what follows each
//	episodes.go    a node's episodes
//	stepgraph.go   steps and their links, found as they are needed
//	walker.go      walking the network past plain segments and skipped sensors
//	neighbours.go  linking the steps of neighbouring sensors
//	sensorpath.go  listing paths, depth first
//	bounds.go      pruning that search
//	sweep.go       running it on several cores
//	origin.go      where a cause began, and travel times
//	budget.go      limiting the memory of a search
//
// Rules and incidents:
//
//	rule.go            Rule
//	lint.go            rules that cannot fire
//	incident.go        Incident and its events
//	tracker.go         Tracker; it opens with the invariants
//	difference.go      what changed between two snapshots
//	piece.go           the connected pieces around those changes
//	lifecycle.go       opening, merging, withdrawing and resolving
//	recovery.go        when a sensor has recovered or is lost
//	course.go          the sensors reached, and severity, of an announced incident
//	incident_index.go  incidents by number, sensor and time
//	catchup.go         redoing a long history a slice at a time
//	state.go           how each sensor of an incident stands
//	stretches.go       the groups of sensors that would make an incident
//	backtest.go        replaying history through a tracker
//
// Forecasts of arrival:
//
//	forecast.go            when an incident will reach the sensors ahead
//	leads.go               which sensors those are
//	delay_distribution.go  the spread of a delay
//	expectation.go         blending in the forecast of a sensor's readings
//
// The file aliases.go gives the names of traversal and journey here too.
package flowpaths
