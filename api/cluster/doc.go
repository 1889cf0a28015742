// Package cluster keeps three monitors in step on NATS JetStream, which does all
// the consensus and replication.
//
// Every command goes into one replicated stream, the log. Each member applies
// the log to its own store, and records its position in the same commit. One
// member at a time is on duty, under a lease: it delivers alerts, reads the
// brokers and lets time pass.
//
// # What JetStream holds
//
// For a cluster named N:
//
//	stream N         $SNTGRAPH.N.log.entry        commands
//	                 $SNTGRAPH.N.log.verdict.P    whether the statement at P succeeded, if it has no result
//	                 its metadata                 the cluster's id and its founder
//	stream N-board   $SNTGRAPH.N.board.lease      who is on duty
//	                 $SNTGRAPH.N.board.member.M   what member M last reported
//	                 $SNTGRAPH.N.board.set.S      a set, such as the filters ever subscribed to at a broker
//	not stored       $SNTGRAPH.N.news.>           each record of the log, as it is committed
//	                 $SNTGRAPH.N.renewals         each change of the lease, likewise
//	                 $SNTGRAPH.N.snapshot.M       asks M for a backup of its store
//
// # An entry
//
//	record   | format 1 | 1 if the entry goes on in the next record, else 0 | part |
//	parts    compressed as one S2 block: | length, uvarint | JSON | readings, or a statement's result |
//	reading  | sensor | variable | time − previous time, varint | value, 8 bytes |
//	name     | 0 if as in the reading before, else length + 1, uvarint | bytes |
//
// The records of one entry are published as an atomic batch, so they are adjacent.
package cluster
