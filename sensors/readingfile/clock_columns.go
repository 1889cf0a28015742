package readingfile

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/sngraph/table"
)

func (l *layout) findClock() (err error) {
	k := &l.clock
	if k.zoneName, err = l.assign(zoneRole, func(c *column) int { return zoneNames.rank(c.meaning) }); err != nil {
		return err
	}
	if err := l.findTimeColumns(); err != nil {
		return err
	}
	l.findMilliseconds()
	k.used = slices.DeleteFunc(append([]*column{k.date, k.timeOfDay, k.milliseconds, k.zoneName}, k.parts[:]...), func(c *column) bool { return c == nil })
	if k.date != nil {
		k.times = l.table.Times(k.date.index)
	} else {
		k.times = l.table.Times()
	}
	l.findZone()
	return nil
}

func (l *layout) findTimeColumns() (err error) {
	k := &l.clock
	if l.withRole(dateRole) == nil {
		if k.date, err = l.assign(timeRole, l.rankAsWholeTime); err != nil {
			return err
		}
		if k.date != nil && !k.date.most(k.date.clocks) {
			return nil
		}
	}
	if k.date, err = l.assign(dateRole, rankAsDate); err != nil {
		return err
	}
	if k.date != nil || l.findParts(dateRole, 0, 3) {
		return l.findTimeOfDay()
	}
	clocks := l.free(func(c *column) bool { return c.most(c.clocks) })
	if given := l.withRole(timeRole); given != nil {
		clocks = []*column{given}
	}
	if len(clocks) == 1 && len(l.free(func(c *column) bool { return !c.detail && (c.dated() || c.most(c.unix)) })) == 0 {
		return l.findDay(clocks[0])
	}
	return l.findAnyTime()
}

// findDay is for a table that has only times of day.
func (l *layout) findDay(clock *column) error {
	k := &l.clock
	clock.role, k.timeOfDay, k.day = timeRole, clock, l.options.Date
	if k.day != "" {
		return nil
	}
	if dates := l.free((*column).dated); len(dates) == 1 {
		k.date, dates[0].role = dates[0], dateRole
		return nil
	}
	switch days := l.statedDays(); len(days) {
	case 0:
		return fmt.Errorf("the column %q has times of day, but the file gives no date (give --date)", clock.heading)
	case 1:
		k.day = days[0]
		l.table.Warnf(0, "the rows have no date, so %s is taken from the text around them (if that is wrong, give --date)", k.day)
		return nil
	default:
		return fmt.Errorf("the rows have no date, and the text around them has several: %.20q (give --date)", days[:min(len(days), 5)])
	}
}

// findMilliseconds takes the column in which some loggers complete the time.
func (l *layout) findMilliseconds() {
	unfit := func(text string) bool { return wholeMilliseconds(text) < 0 }
	for _, c := range l.free(func(c *column) bool { return isMilliseconds(c.heading) && !slices.ContainsFunc(c.texts, unfit) }) {
		c.role, c.remark, l.clock.milliseconds = timeRole, "milliseconds", c
		l.table.Warnf(0, "the column %q is taken for the milliseconds of the time (if it holds readings, give --column %q)", c.heading, c.heading+"=value")
		return
	}
}

// findTimeOfDay finds what completes a date, and refuses to choose between the
// bare date and a column with an unknown heading.
func (l *layout) findTimeOfDay() (err error) {
	k := &l.clock
	k.timeOfDay, err = l.assign(timeRole, func(c *column) int {
		switch {
		case c.detail, partNames[3].has(c.heading) && c.most(c.numbers):
			return -1
		case clockNames.has(c.heading), timeRank(c.heading) == 0:
			return 0
		case c.most(c.clocks) && (timeRank(c.heading) > 0 || partNames[3].has(c.heading)):
			return 1
		}
		return -1
	})
	if c := k.timeOfDay; c != nil && len(c.texts) == 0 && c.marked {
		k.struckOut = true
	}
	if c := k.timeOfDay; c != nil || err != nil {
		k.hhmm = c != nil && c.most(c.numbers) && slices.ContainsFunc(c.texts, func(text string) bool { return len(text) == 3 || len(text) == 4 })
		return err
	}
	if l.findParts(timeRole, 3, 4) {
		_ = l.findParts(timeRole, 4, 5) && l.findParts(timeRole, 5, 6)
		return nil
	}
	others := l.free(func(c *column) bool {
		return !c.detail && (c.most(c.clocks) || (c.dated() && c.moments > 0)) && !bookkeeper.MatchString(table.Key(c.heading))
	})
	// Where the dates repeat, they cannot be the whole time.
	if k.date != nil && k.date.moments == 0 && len(others) == 1 && others[0].most(others[0].clocks) {
		if c := others[0]; l.table.Headless || (c.distinct() > k.date.distinct() && strings.Contains(table.Key(c.heading), "time")) {
			c.role, k.timeOfDay = timeRole, c
			l.table.Warnf(0, "the column %q is taken for the time of day (if it is not, give --column %q)", c.heading, c.heading+"=ignore")
			return nil
		}
	}
	if k.date != nil && (k.date.moments > 0 || (len(k.date.texts) > 0 && strings.Contains(k.date.texts[0], ":"))) {
		return nil
	}
	if len(others) > 0 {
		return fmt.Errorf("the column %q may hold the time of the readings (give --column %q, or =ignore)", others[0].heading, others[0].heading+"=time")
	}
	return nil
}

// rankAsWholeTime ranks the columns that need no other to give a time.
func (l *layout) rankAsWholeTime(c *column) int {
	rank := timeRank(c.heading)
	if rank < 0 && clockNames.has(c.heading) {
		rank = len(timeNames)
	}
	if rank < 0 || c.detail || c.moments+c.unix == 0 || (rank > timeNames.rank("date") && len(l.free(isNamedDate)) > 0) {
		return -1
	}
	// Of time_utc and time_local, the first needs no zone.
	if l.table.ZoneIn(c.heading) != nil {
		return 2 * rank
	}
	return 2*rank + 1
}

func isNamedDate(c *column) bool {
	return !c.detail && c.days > 0 && c.moments == 0 && timeRank(c.heading) >= 0
}

func rankAsDate(c *column) int {
	if c.days == 0 || c.detail {
		return -1
	}
	if rank := timeRank(c.heading); rank >= 0 {
		return rank
	}
	if c.dated() && c.moments == 0 && !bookkeeper.MatchString(table.Key(c.heading)) && (clockNames.has(c.heading) || partNames[2].has(c.heading)) {
		return len(timeNames)
	}
	return -1
}

// findParts takes a column for each of some parts of a time, or for none.
func (l *layout) findParts(role string, from, to int) bool {
	var found []*column
	for _, names := range partNames[from:to] {
		columns := l.free(func(c *column) bool {
			return !c.detail && names.has(c.heading) && (c.most(c.numbers) || len(l.sample) == 0)
		})
		if len(columns) == 0 {
			return false
		}
		found = append(found, columns[0])
	}
	for i, c := range found {
		c.role, c.remark, l.clock.parts[from+i] = role, partNames[from+i][0], c
	}
	return true
}

// findAnyTime is the last resort: a column of dates with an unknown heading, or
// else a known heading, so that the error can name the cell that is no time.
func (l *layout) findAnyTime() (err error) {
	k := &l.clock
	k.date, err = l.assign(dateRole, func(c *column) int {
		key := table.Key(c.heading)
		switch {
		case c.detail && (c.dated() || c.most(c.unix)) && timeRank(c.meaning) >= 0:
			return len(timeNames) + 1 + timeRank(c.meaning)
		case c.detail:
			return -1
		case l.table.Headless && c.index == 0 && c.most(c.unix+c.moments+c.days):
			return 0
		case c.dated() && !bookkeeper.MatchString(key), c.most(c.unix+c.moments+c.days) && (strings.Contains(key, "time") || strings.Contains(key, "dat")):
			return 0
		case timeRank(c.heading) >= 0:
			return 1 + timeRank(c.heading)
		}
		return -1
	})
	if err != nil || k.date == nil {
		return cmp.Or(err, fmt.Errorf("none of the columns %.40q holds the time (call one time, or give --column NAME=time; if the cells are split wrongly, give --delimiter)", headings(l.columns)))
	}
	if k.date.days > 0 && k.date.moments == 0 {
		return l.findTimeOfDay()
	}
	return nil
}
