package readingfile

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/sn-tgraph/sntgraph/sngraph/table"
)

const zoneAssumed = "assumed, since no time zone was given"

var aboutTimes = regexp.MustCompile(`(?i)\b(times|timestamps|dates|zone|zeiten|zeitangaben|heures)\b`)

func (l *layout) findClock() (err error) {
	k := &l.clock
	if k.zoneName, err = l.assign(zoneRole, func(c *column) int { return zoneNames.rank(c.heading) }); err != nil {
		return err
	}
	if err := l.findTimeColumns(); err != nil {
		return err
	}
	k.used = slices.DeleteFunc(append([]*column{k.date, k.timeOfDay, k.zoneName}, k.parts[:]...), func(c *column) bool { return c == nil })
	if k.date != nil {
		k.times = l.table.Times(k.date.index)
	} else {
		k.times = l.table.Times()
	}
	k.zone, k.zoneSource = l.options.Zone, "as given"
	if k.zone == nil {
		k.zone, k.zoneSource = time.UTC, zoneAssumed
	}
	stated := []string{detail(l.table.Preamble, zoneNames)}
	if stated[0] != "" && l.table.ZoneIn(stated[0]) == nil && l.options.Zone == nil {
		l.table.Warnf(0, "the time zone %q above the header is not understood (give --timezone)", stated[0])
	}
	for _, cells := range l.table.Preamble {
		if line := strings.Join(cells, " "); stated[0] == "" && aboutTimes.MatchString(line) && l.table.ZoneIn(line) != nil {
			l.table.Warnf(0, "the remark %.80q is not acted on (check that --timezone agrees with it)", line)
		}
	}
	for _, c := range k.used {
		for _, row := range l.units {
			stated = append(stated, c.in(row))
		}
		stated = append(stated, c.heading)
	}
	for _, text := range stated {
		if zone := l.table.ZoneIn(text); zone != nil && (k.zoneName == nil || text != k.zoneName.heading) {
			k.zone, k.zoneSource = zone, fmt.Sprintf("from %q in the file", text)
		}
	}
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
	if k.date == nil && !l.findParts(dateRole, 0, 3) {
		return l.findAnyTime()
	}
	return l.findTimeOfDay()
}

// findTimeOfDay finds what completes a date, and refuses to choose between the
// bare date and a column with an unknown heading.
func (l *layout) findTimeOfDay() (err error) {
	k := &l.clock
	k.timeOfDay, err = l.assign(timeRole, func(c *column) int {
		switch {
		case partNames[3].has(c.heading) && c.most(c.numbers):
			return -1
		case clockNames.has(c.heading), timeRank(c.heading) == 0:
			return 0
		case c.most(c.clocks) && (timeRank(c.heading) > 0 || partNames[3].has(c.heading)):
			return 1
		}
		return -1
	})
	if c := k.timeOfDay; c != nil || err != nil {
		k.hhmm = c != nil && c.most(c.numbers) && slices.ContainsFunc(c.texts, func(text string) bool { return len(text) == 3 || len(text) == 4 })
		return err
	}
	if l.findParts(timeRole, 3, 4) {
		_ = l.findParts(timeRole, 4, 5) && l.findParts(timeRole, 5, 6)
		return nil
	}
	if k.date != nil && (k.date.moments > 0 || len(k.date.texts) > 0 && strings.Contains(k.date.texts[0], ":")) {
		return nil
	}
	others := l.free(func(c *column) bool {
		return (c.most(c.clocks) || c.dated() && c.moments > 0) && !bookkeeper.MatchString(table.Key(c.heading))
	})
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
	if rank < 0 || c.moments+c.unix == 0 || rank > timeNames.rank("date") && len(l.free(isNamedDate)) > 0 {
		return -1
	}
	// Of time_utc and time_local, the first needs no zone.
	if l.table.ZoneIn(c.heading) != nil {
		return 2 * rank
	}
	return 2*rank + 1
}

func isNamedDate(c *column) bool { return c.days > 0 && c.moments == 0 && timeRank(c.heading) >= 0 }

func rankAsDate(c *column) int {
	if c.days == 0 {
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
		columns := l.free(func(c *column) bool { return names.has(c.heading) && (c.most(c.numbers) || len(l.sample) == 0) })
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
