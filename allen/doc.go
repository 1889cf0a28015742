// Package allen is sntgraph's model of time: instants, half-open intervals,
// coalesced interval sets, Allen's thirteen relations between intervals, and
// the literals in which people write times and durations.
//
// An instant is UTC with millisecond precision. An interval is [Start, End),
// and either end may be open: [Beginning] and [Forever] stand for those ends
// and compare like any other instant. Nothing here reads a clock.
package allen
