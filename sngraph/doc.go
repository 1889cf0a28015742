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
//
// # Files
//
// The graph in memory:
//
//	graph.go           Graph, its Objects and its present
//	edge.go            edges and their properties
//	edge_chunk.go      how edges are packed
//	adjacency.go       the edges at each node
//	cache.go           indexes that are built on first use
//	attribute.go       one Attribute of every Object
//	timeline.go        the Values of one Attribute of one Object
//	timeline_table.go  the timelines of all Objects, copied on write
//	stretch.go         the intervals in which Values meet a condition
//	rows.go            the rows in which Objects, edges and readings arrive
//	graph_rows.go      a graph as such rows
//
// Changing it:
//
//	editor.go       Editor
//	editor_rows.go  adding rows of Objects and edges
//	constraint.go   the constraints and their violations
//	names.go        the limit on the length of names
//	builder.go      making a whole graph at once
//	draft.go        a change that is worked out beside the writer
//	draft_codec.go  such a change as bytes
//
// The store:
//
//	store.go        Open, Sync and Close
//	tx.go           a transaction
//	view.go         a reader's snapshot
//	keys.go         the keys above
//	graph_codec.go  saving and loading graphs
//	format.go       the file FORMAT
//	manifest.go     keeping Pebble's manifest safe in a power cut
//	backup.go       backup and restore
//	verify.go       looking for damage
//
// Raw readings:
//
//	series.go        reading a series
//	series_table.go  every series, and its readings since the last checkpoint
//	series_log.go    appending to the log, and replaying it
//	series_batch.go  sorting a batch by series
//	series_edit.go   overwritten and removed readings
//	checkpoint.go    folding the log into blocks; it opens with the invariants
//	retention.go     expiry
//
// Path indexes:
//
//	path_index.go    creating, dropping and finding one
//	path_indexer.go  keeping one up to date
//	path_tree.go     the paths from one node
//
// The packages below this one:
//
//	algebra    the operators of the Temporal Graph Algebra
//	graphfile  graphs as files of nodes and edges
//	geo        networks from maps
//	table      tables in CSV, JSON, XML and workbooks
//	synthetic  invented graphs for tests and benchmarks
//	suggest    hints for misspelt names
//	internal   blocks of readings, copy-on-write arrays and the binary encoding
package sngraph
