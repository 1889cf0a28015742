package tgql

import (
	"cmp"
	"strings"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
)

func init() {
	weekday := func(t time.Time) int { return daysSinceMonday(t) + 1 }
	register(
		calendarPart("year", allen.Day, time.Time.Year),
		calendarPart("month", allen.Day, func(t time.Time) int { return int(t.Month()) }),
		calendarPart("day", allen.Day, time.Time.Day),
		calendarPart("weekday", allen.Day, weekday),
		calendarPart("hour", allen.Hour, time.Time.Hour),
		calendarPart("minute", allen.Minute, time.Time.Minute),
		function{name: "bucket", fewest: 2, most: 2, apply: bucket, until: bucketUntil},
	)
}

// calendarPart makes a function of a time, whose result changes only at multiples of a width on the local clock.
func calendarPart(name string, width allen.Duration, part func(time.Time) int) function {
	f := ofOne(name, func(c invocation) any {
		t := c.instant(c.call.Args[0], c.args[0], false)
		if t.Open() {
			return nil
		}
		return float64(part(t.Time().In(c.zone())))
	})
	f.until = func(c invocation, t allen.Instant) allen.Instant { return c.nextMultiple(t, width) }
	return f
}

func bucketUntil(c invocation, t allen.Instant) allen.Instant {
	unit, _ := bare(c.args[1]).(string)
	switch strings.ToLower(unit) {
	case "year", "month", "week", "day":
		return c.nextMultiple(t, allen.Day)
	case "hour":
		return c.nextMultiple(t, allen.Hour)
	}
	return c.nextMultiple(t, c.bucketWidth())
}

// nextMultiple returns when the local clock next shows a multiple of a width, or is changed.
func (x *execution) nextMultiple(t allen.Instant, width allen.Duration) allen.Instant {
	local := t.Time().In(x.zone())
	_, offset := local.Zone()
	next := t.Add(width - pastMultiple(int64(t)+1000*int64(offset), width))
	if _, change := local.ZoneBounds(); !change.IsZero() {
		return min(next, allen.At(change))
	}
	return next
}

func pastMultiple(milliseconds int64, width allen.Duration) allen.Duration {
	past := allen.Duration(milliseconds) % width
	if past < 0 {
		past += width
	}
	return past
}

func (x *execution) zone() *time.Location { return cmp.Or(x.Calendar.Zone, time.UTC) }

func daysSinceMonday(t time.Time) int { return (int(t.Weekday()) + 6) % 7 }

// bucket returns the start of the stretch of local time that holds an instant.
func bucket(c invocation) any {
	t := c.instant(c.call.Args[0], c.args[0], false)
	if t.Open() {
		return nil
	}
	_, offset := t.Time().In(c.zone()).Zone()
	wall := t.Time().Add(time.Duration(offset) * time.Second)
	year, month, day := wall.Date()
	unit, _ := bare(c.args[1]).(string)
	switch strings.ToLower(unit) {
	case "year":
		month, day = time.January, 1
	case "month":
		day = 1
	case "week":
		day -= daysSinceMonday(wall)
	case "day":
	case "hour":
		return c.bucketOfWidth(t, wall, allen.Hour)
	default:
		return c.bucketOfWidth(t, wall, c.bucketWidth())
	}
	return c.showing(time.Date(year, month, day, 0, 0, 0, 0, time.UTC))[0]
}

func (c invocation) bucketWidth() allen.Duration {
	var width allen.Duration
	if text, isText := bare(c.args[1]).(string); isText {
		width, _ = allen.ParseDuration(text) // the message below also names the units
	} else {
		width = c.duration(c.call.Args[1], c.args[1])
	}
	if width <= 0 {
		c.fail(c.call.Args[1], "a bucket is 'year', 'month', 'week', 'day', 'hour' or a positive duration such as '15m'")
	}
	return width
}

// bucketOfWidth counts widths on the local clock from the start of 1970.
func (x *execution) bucketOfWidth(t allen.Instant, wall time.Time, width allen.Duration) allen.Instant {
	past := int64(pastMultiple(wall.UnixMilli(), width))
	starts := x.showing(time.UnixMilli(wall.UnixMilli() - past).UTC())
	// The hour that autumn repeats has short buckets of its own, and lengthens a long one.
	if last := starts[len(starts)-1]; width <= allen.Hour && last <= t {
		return last
	}
	return starts[0]
}

// showing returns the instants at which the local clocks show a time, or else
// the one at which they skip it.
func (x *execution) showing(wall time.Time) []allen.Instant {
	if x.zone() == time.UTC {
		return []allen.Instant{allen.At(wall)}
	}
	if instants := x.Calendar.Local(wall); len(instants) > 0 {
		return instants
	}
	near := time.Date(wall.Year(), wall.Month(), wall.Day(), wall.Hour(), wall.Minute(), wall.Second(), 0, x.zone())
	before, after := near.ZoneBounds()
	if near.Sub(before).Abs() < after.Sub(near).Abs() {
		return []allen.Instant{allen.At(before)}
	}
	return []allen.Instant{allen.At(after)}
}
