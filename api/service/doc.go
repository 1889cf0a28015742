// Package service runs a monitor: it brings readings from MQTT brokers and polls to
// the writer, lets time pass and delivers the alerts, alone or as a member of a
// cluster. It knows nothing of configuration files or of HTTP.
//
// # Invariants
//
// A message is acknowledged to its broker only once the writer has committed it. One
// that cannot be read is committed as a rejection, so that it holds nothing up. A batch
// is decoded once, however often storing it fails, since decoders remember what they saw.
//
// Duty is the work that must not be done twice: reading the brokers, polling, letting
// time pass, delivering, and the heartbeat. A single monitor is on duty from its start
// to its close, and a cluster's member while it holds the lease. Each turn of duty
// starts from the latest configuration that was accepted.
//
// A reload that is refused changes nothing. All that can fail comes first: routers
// are built, new brokers are connected but not read, and the writer takes the model or
// refuses it. Only then are sources and receivers exchanged, and what fails from there
// on is a warning. A broker that stays keeps its connection, and changes its router
// between two batches. One lock keeps reloads and changes of duty apart, and readings
// never wait for it.
//
// # Files
//
//	options.go  what a start fixes, and what a reload can change
//	service.go  starting, reopening the store after a snapshot, and closing
//	duty.go     taking up duty and giving it back
//	reload.go   a reload
//	mqtt.go     the main broker
//	sources.go  the further brokers, and changes of routers
//	feed.go     from one broker's messages to the writer
//	polls.go    polls
//	posted.go   decoding what arrives over HTTP
//	notices.go  refused clients and lost sessions
//	ready.go    the state of the sources
//	cluster.go  what only a cluster's member does
package service
