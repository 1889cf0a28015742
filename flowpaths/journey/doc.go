// Package journey finds the best journeys over edges that are taken one after
// another, such as flights. A [Timetable] lists the legs, an [Itinerary] says
// what is allowed and what is best, and [Timetable.Journeys] searches.
//
// # Files
//
//	journey.go    goals, itineraries and the start of a search
//	timetable.go  the legs in order of departure, and their costs
//	profile.go    the backward scan that bounds what can be done from each node
//	search.go     the depth-first search that follows those bounds
package journey
