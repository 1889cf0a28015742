package spelling

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Order is a set of the orders in which a date's figures may be written.
type Order uint8

// The orders of day, month and year.
const (
	DMY Order = 1 << iota
	MDY
	YMD
	AnyOrder = DMY | MDY | YMD
)

// ErrAmbiguous says that a date's figures can be read in more than one order.
var ErrAmbiguous = errors.New("is ambiguous: its day, month and year can be read in more than one order")

var (
	// The groups are the date, hour, minute, second, fraction, am or pm, and
	// the rest, which is a zone or more of the date.
	withClock = regexp.MustCompile(`^(?i)(|.*?\D)(\d\d?)[:h](\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?(?:([ap])\.?m\b\.?)?(.*)$`)
	// These clocks have no colon: 20180307T142500Z, 2018-03-07 14.25.00.
	withBareClock = regexp.MustCompile(`^(?i)(\d{8}|\d+[-./]\d+[-./]\d+)[T _]+(\d\d)(?:[.-]?(\d\d)(?:\.?(\d\d)(?:[.,](\d+))?)?)? ?(?:([ap])m)?(Z|[+-]\d\d:?\d\d|)$`)
	lateYear      = regexp.MustCompile(`^(.*) (\d{4})$`)
	dateFields    = regexp.MustCompile(`\d+|\pL+`)
	typography    = strings.NewReplacer("−", "-", "–", "-", "‐", "-", "年", "-", "月", "-", "日", " ", "년", "-", "월", "-", "일", " ")
)

func notATime(text string) error {
	return fmt.Errorf("%.60q is not a time: write one like 2018-03-07 14:25 or 2018-03-07T14:25:00Z", text)
}

func parseFree(text string, orders Order) (Time, error) {
	if len(text) > 100 || !strings.ContainsFunc(text, unicode.IsDigit) {
		return Time{}, notATime(text)
	}
	s := strings.Join(strings.Fields(typography.Replace(norm.NFKC.String(text))), " ")
	m := withBareClock.FindStringSubmatch(s)
	if m == nil {
		m = withClock.FindStringSubmatch(s)
	}
	if m == nil {
		return parseDate(text, s, orders)
	}
	day, zone := m[1], strings.TrimSpace(m[7])
	if year := lateYear.FindStringSubmatch(m[7]); year != nil { // Wed Mar 7 14:25:00 UTC 2018
		day, zone = day+" "+year[2], strings.TrimSpace(year[1])
	}
	t, err := parseDate(text, day, orders)
	if err != nil {
		return t, err
	}
	hour := digits(m[2])
	if m[6] != "" {
		if hour > 12 {
			return t, notATime(text)
		}
		hour %= 12
		if strings.EqualFold(m[6], "p") {
			hour += 12
		}
	}
	since, ok := clock(hour, digits(m[3]), digits(m[4]), thousandths(m[5]))
	if !ok || t.Span != Day {
		return t, notATime(text)
	}
	t.Wall, t.Span = t.Wall.Add(since), Moment
	if zone != "" && !strings.EqualFold(zone, "Uhr") {
		t = t.In(zone)
	}
	return t, nil
}

// parseDate reads the date s, which is part of text.
func parseDate(text, s string, orders Order) (Time, error) {
	var figures []string
	month := 0
	for _, field := range dateFields.FindAllString(s, -1) {
		word := Fold(field)
		switch {
		case isDigit(field[0]):
			figures = append(figures, field)
		case months[word] != 0 && (month == 0 || month == months["mar"]): // "mar" is also a Tuesday
			month = months[word]
		case !fillers[word]:
			return Time{}, notATime(text)
		}
	}
	if len(figures) == 1 && len(figures[0]) == 8 && month == 0 {
		figures = []string{figures[0][:4], figures[0][4:6], figures[0][6:]}
	}
	t, ok := Time{Span: Day}, false
	switch {
	case month != 0 && len(figures) == 1 && len(figures[0]) == 4:
		t.Span = Month
		t.Wall, ok = date(year(figures[0]), month, 1)
	case month != 0 && len(figures) == 2 && len(figures[0]) == 4:
		t.Wall, ok = date(year(figures[0]), month, digits(figures[1]))
	case month != 0 && len(figures) == 2:
		if orders == YMD && len(figures[1]) == 2 {
			figures[0], figures[1] = figures[1], figures[0]
		}
		t.Wall, ok = date(year(figures[1]), month, digits(figures[0]))
	case month == 0 && len(figures) == 2 && len(s) == len("2018-03") && s[4] == '-':
		t.Span = Month
		t.Wall, ok = date(year(figures[0]), digits(figures[1]), 1)
	case month == 0 && len(figures) == 3 && len(figures[0]) == 4:
		t.Wall, ok = date(year(figures[0]), digits(figures[1]), digits(figures[2]))
	case month == 0 && len(figures) == 3:
		return parseFigures(text, figures, orders, strings.Contains(s, figures[0]+"."))
	}
	if !ok {
		return t, notATime(text)
	}
	return t, nil
}

// parseFigures reads a date such as 01/04/2020 in each of the orders.
func parseFigures(text string, figures []string, orders Order, dotted bool) (Time, error) {
	if dotted && orders&DMY != 0 { // the countries that write 01.04.2020 put the day first
		orders = DMY
	}
	t, ambiguous := Time{Span: Day}, false
	for _, way := range []struct {
		order   Order
		y, m, d int
	}{{DMY, 2, 1, 0}, {MDY, 2, 0, 1}, {YMD, 0, 1, 2}} {
		wall, ok := date(year(figures[way.y]), digits(figures[way.m]), digits(figures[way.d]))
		if ok && orders&way.order != 0 {
			ambiguous = ambiguous || (t.Orders != 0 && wall != t.Wall)
			t.Wall, t.Orders = wall, t.Orders|way.order
		}
	}
	switch {
	case t.Orders == 0:
		return t, notATime(text)
	case ambiguous:
		return t, fmt.Errorf("%q %w", text, ErrAmbiguous)
	}
	return t, nil
}

// year reads four digits, or two as 1969 to 2068, and is -1 for anything else.
func year(figures string) int {
	n := digits(figures)
	switch {
	case len(figures) == 4:
		return n
	case len(figures) != 2:
		return -1
	case n >= 69:
		return 1900 + n
	}
	return 2000 + n
}

// IsClock reports whether text is a time of day with no date.
func IsClock(text string) bool {
	m := withClock.FindStringSubmatch(text)
	return m != nil && m[1] == "" && !lateYear.MatchString(m[7])
}

// IsDate reports whether text is a calendar date, in any order, with or
// without a clock time. A bare number is not one.
func IsDate(text string) bool {
	if isPlainNumber(text) {
		return false
	}
	t, err := ParseTime(text, AnyOrder)
	return (err == nil && t.Span <= Day) || errors.Is(err, ErrAmbiguous)
}
