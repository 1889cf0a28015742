// Package sngraph is the temporal graph, and its store in Pebble.
//
// An Object has an id, a label and a lifespan. Each of its Attributes is a
// [Timeline] of Values that never overlap. An edge has a type, a lifespan
// inside those of both its ends, and properties that are timelines too.
//
// A [Graph] never changes, so any number of readers can share one. An [Editor]
// makes the next one, copying only what it touches, and refuses whatever would
// break a constraint.
//
// A [Store] keeps a graph, raw readings and its owner's records. One writer
// changes it through [Tx]; readers take a [View]. Whatever was committed before
// [Store.Sync] returned survives a crash.
//
// # Keys
//
// A name in a key is its length and its bytes; numbers are big-endian. The
// file FORMAT beside the database holds the version of this layout.
//
//	'g' graph 'n' chunk                 64 Objects
//	'g' graph 'e' chunk                 1,024 edges with their properties
//	'g' graph 'a' attribute             its categories, if it is derived
//	'g' graph 't' attribute node page   256 spans of a timeline
//	's' series                          sensor, variable, first and latest reading
//	'l' sequence                        one batch of readings, as it arrived
//	'b' series last-time                a compressed block of readings
//	'h'                                 the instant before which readings have expired
//	'i' name                            the definition of a path index
//	'x' table key                       a record of the store's owner
//
// A batch of readings costs one 'l' record. A checkpoint later folds those
// into blocks and saves the timelines derived from them. After a crash the
// derived timelines are those of the last checkpoint or edit, and
// [Tx.Unfolded] lists the readings to derive again.
package sngraph
