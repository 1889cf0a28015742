// Package sensors turns readings into categorised Values on the segments of a
// monitored network.
//
// The Values are a function of the set of readings and the [Settings], and of
// nothing else: order of arrival, batching, duplicates, corrections and
// restarts cannot change them. A [Deriver] keeps that true at a cost that
// follows the change.
//
// The ways in which readings arrive are in the sub-packages.
package sensors
