package algebra

import (
	"slices"
	"sort"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Windows cuts the whole time line into windows, by returning the one that holds an instant.
type Windows func(allen.Instant) allen.Interval

func floorTo(n, multiple int64) int64 { return n - (n%multiple+multiple)%multiple }

// Every returns windows of one positive length, counted from 1970 in UTC.
func Every(length allen.Duration) Windows {
	return func(t allen.Instant) allen.Interval {
		start := allen.Instant(floorTo(int64(t), int64(length)))
		return allen.Interval{Start: start, End: start.Add(length)}
	}
}

// Days returns windows of n > 0 calendar days. Weeks start on Monday.
func Days(n int, zone *time.Location) Windows {
	const firstMonday = 5 // of January 1970
	return calendarWindows(n, func(t allen.Instant) int64 { return int64(t)/int64(allen.Day) + 1 - firstMonday },
		func(day int) time.Time { return time.Date(1970, 1, firstMonday+day, 0, 0, 0, 0, zone) })
}

// Months returns windows of n > 0 calendar months. Quarters and years start in January.
func Months(n int, zone *time.Location) Windows {
	return calendarWindows(n, func(t allen.Instant) int64 { return int64(t.Time().Year())*12 + int64(t.Time().Month()) - 1 },
		func(month int) time.Time { return time.Date(0, time.Month(month+1), 1, 0, 0, 0, 0, zone) })
}

// calendarWindows needs only a guess of an instant's unit, which a time zone may put off by one.
func calendarWindows(n int, guess func(allen.Instant) int64, startOf func(unit int) time.Time) Windows {
	start := func(unit int) allen.Instant {
		t := startOf(unit)
		if t.Hour() == 23 { // the clocks skipped this midnight
			_, t = t.ZoneBounds()
		}
		return allen.At(t)
	}
	return func(t allen.Instant) allen.Interval {
		for unit := int(floorTo(guess(t), int64(n))); ; {
			switch w := (allen.Interval{Start: start(unit), End: start(unit + n)}); {
			case t < w.Start:
				unit -= n
			case t >= w.End:
				unit += n
			default:
				return w
			}
		}
	}
}

// Changes returns windows that each start at every nth instant at which a graph
// changes, for n > 0. The last ends at its last change.
func Changes(n int, g *sngraph.Graph) Windows {
	var changes []allen.Instant
	in := new(output).read(g)
	for id, node := range g.Nodes() {
		changes = appendChanges(changes, node.Lifespan, in.histories(id))
	}
	for e, edge := range g.Edges() {
		changes = appendChanges(changes, edge.Lifespan, g.Properties(e))
	}
	slices.Sort(changes)
	changes = slices.Compact(changes)
	bounds := []allen.Instant{allen.Beginning}
	for i, t := range changes {
		if i%n == 0 || i == len(changes)-1 {
			bounds = append(bounds, t)
		}
	}
	bounds = append(bounds, allen.Forever)
	return func(t allen.Instant) allen.Interval {
		i := sort.Search(len(bounds)-1, func(i int) bool { return bounds[i] > t })
		return allen.Interval{Start: bounds[i-1], End: bounds[i]}
	}
}

// appendChanges appends, in order, the instants at which one thing changes.
func appendChanges(changes []allen.Instant, lifespan allen.Set, histories []sngraph.History) []allen.Instant {
	first := len(changes)
	for _, during := range lifespan {
		changes = append(changes, during.Start, during.End)
	}
	for _, h := range histories {
		for s := range h.All() {
			changes = append(changes, s.Start, s.End)
		}
	}
	own := slices.DeleteFunc(changes[first:], allen.Instant.Open)
	slices.Sort(own)
	return changes[:first+len(slices.Compact(own))]
}
