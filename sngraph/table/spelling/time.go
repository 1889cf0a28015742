// Package spelling reads one time or one number, however it is written.
//
// It never guesses. Where a text has two meanings, such as 01/04/2020 or
// 1,234, it says so, and the caller settles it from context.
package spelling

import (
	"fmt"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
)

// Span is how much time a text names.
type Span uint8

// The spans, from the shortest.
const (
	Moment Span = iota
	Day
	Month
	Year
)

// Time is a time as it was written.
type Time struct {
	Wall   allen.Instant  // what the clock showed, as if in UTC
	Offset allen.Duration // east of UTC, where Fixed
	Fixed  bool           // the text gives its offset
	Zone   string         // or else the zone that it names, if any
	Span   Span
	Unix   bool  // it was a count since 1970
	Orders Order // those that fit, if the order of day and month matters
}

// ParseTime reads a date, with or without a clock time and a zone, or a Unix
// time. A date in figures that does not start with its full year is read in
// the given orders; the error is [ErrAmbiguous] if they disagree.
func ParseTime(text string, orders Order) (Time, error) {
	if t, ok := parseISO(text); ok {
		return t, nil
	}
	if t, ok := parseCompact(text); ok {
		return t, nil
	}
	if isPlainNumber(text) {
		at, err := Unix(text)
		return Time{Wall: at, Fixed: true, Unix: true}, err
	}
	return parseFree(text, orders)
}

// Instants returns the first and last instant that t can be. They differ only
// in the hour that autumn repeats. Zone applies if t has none; nil is UTC.
func (t Time) Instants(zone *time.Location) (early, late allen.Instant, err error) {
	if t.Zone != "" {
		if zone, err = zoneAt(t.Zone, t.Wall, zone); err != nil {
			return 0, 0, err
		}
	}
	if t.Fixed || zone == nil || zone == time.UTC {
		at := t.Wall.Add(-t.Offset)
		return at, at, nil
	}
	calendar := allen.Calendar{Zone: zone}
	instants := calendar.Local(t.Wall.Time())
	switch {
	case t.Span != Moment && len(instants) != 1: // some zones change their clocks at midnight
		early, err = calendar.Start(t.Wall.Time().Format(time.DateOnly))
		return early, early, err
	case len(instants) == 0:
		return 0, 0, fmt.Errorf("%s does not exist in %s, where the clocks skip it", t.Wall.Time().Format(time.DateTime), zone)
	}
	return instants[0], instants[len(instants)-1], nil
}

// Next returns the day, month or year after t, or t itself if it is a moment.
func (t Time) Next() Time {
	switch t.Span {
	case Day:
		t.Wall = t.Wall.Add(allen.Day)
	case Month:
		t.Wall = allen.At(t.Wall.Time().AddDate(0, 1, 0))
	case Year:
		t.Wall = allen.At(t.Wall.Time().AddDate(1, 0, 0))
	}
	return t
}

// parseISO is the fast path: 2018-03-07, then optionally 14:25, seconds, a
// fraction and an offset.
func parseISO(s string) (t Time, ok bool) {
	if len(s) < 10 || s[4] != '-' || s[7] != '-' {
		return t, false
	}
	if t.Wall, ok = date(digits(s[:4]), digits(s[5:7]), digits(s[8:10])); !ok || len(s) == 10 {
		t.Span = Day
		return t, ok
	}
	if len(s) < 16 || (s[10] != 'T' && s[10] != ' ' && s[10] != 't') || s[13] != ':' {
		return t, false
	}
	second, milli, rest := 0, 0, s[16:]
	if len(rest) >= 3 && rest[0] == ':' {
		second, rest = digits(rest[1:3]), rest[3:]
		if len(rest) > 1 && rest[0] == '.' && isDigit(rest[1]) {
			n := 1 + leadingDigits(rest[1:])
			milli, rest = thousandths(rest[1:n]), rest[n:]
		}
	}
	since, ok := clock(digits(s[11:13]), digits(s[14:16]), second, milli)
	t.Wall += allen.Instant(since)
	if ok && rest != "" {
		t.Offset, t.Fixed = parseOffset(rest)
		return t, t.Fixed
	}
	return t, ok
}

// parseCompact reads 20180307, followed by up to three pairs of digits.
func parseCompact(s string) (t Time, ok bool) {
	if len(s) < 8 || len(s) > 14 || len(s)%2 != 0 || leadingDigits(s) != len(s) {
		return t, false
	}
	// Ten digits from 19 on are also Unix seconds from 2030 on, so the years
	// that can be written this way start as late as is useful.
	year, earliest := digits(s[:4]), 1800
	if len(s) == 10 {
		earliest = 1970
	}
	if t.Wall, ok = date(year, digits(s[4:6]), digits(s[6:8])); !ok || year < earliest || year > 2099 {
		return t, false
	}
	if len(s) == 8 {
		t.Span = Day
	}
	var parts [3]int
	for i := 0; 10+2*i <= len(s); i++ {
		parts[i] = digits(s[8+2*i : 10+2*i])
	}
	since, ok := clock(parts[0], parts[1], parts[2], 0)
	t.Wall += allen.Instant(since)
	return t, ok
}

func date(year, month, day int) (allen.Instant, bool) {
	if year < 0 || month < 1 || month > 12 || day < 1 || day > 31 {
		return 0, false
	}
	t := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	return allen.At(t), day <= 28 || t.Day() == day
}

// clock returns the time since midnight. Loggers end the day with 24:00.
func clock(hour, minute, second, milli int) (allen.Duration, bool) {
	since := allen.Duration(((hour*60+minute)*60+second)*1000 + milli)
	return since, min(hour, minute, second) >= 0 && max(minute, second) < 60 && since <= allen.Day
}

func isDigit(c byte) bool { return c-'0' < 10 }

func leadingDigits(s string) (n int) {
	for n < len(s) && isDigit(s[n]) {
		n++
	}
	return n
}

// digits returns the value of a few digits, 0 for none, and -1 for other text.
func digits(s string) (n int) {
	for i := range len(s) {
		if !isDigit(s[i]) || i > 8 {
			return -1
		}
		n = n*10 + int(s[i]-'0')
	}
	return n
}

// thousandths returns the first three places of a decimal fraction.
func thousandths(fraction string) int {
	n := digits(fraction[:min(3, len(fraction))])
	for i := len(fraction); i < 3; i++ {
		n *= 10
	}
	return n
}
