package allen

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
)

// Calendar reads time literals: 2018, 2018-03, 2018-03-07, 2018-03-07 14:25,
// the same with seconds, RFC 3339, and Now.
type Calendar struct {
	Zone *time.Location // for literals with no offset; nil is UTC
	Now  Instant        // the present; this package has no clock, so zero is the start of 1970
}

// Period returns all that a literal names: a whole year, month or day, or the
// one instant of a clock time or of Now.
func (c Calendar) Period(literal string) (Interval, error) {
	period, _, err := c.parse(literal)
	return period, err
}

// Start reads a literal as a start: its first instant.
func (c Calendar) Start(literal string) (Instant, error) {
	period, _, err := c.parse(literal)
	return period.Start, err
}

// End reads a literal as an end. It runs through a year, month or date, stops
// at a clock time, and is open for Now.
func (c Calendar) End(literal string) (Instant, error) {
	_, end, err := c.parse(literal)
	return end, err
}

// Between reads a start and an end, where an empty text leaves that end open.
func (c Calendar) Between(from, to string) (between Interval, err error) {
	between = Always()
	if from != "" {
		if between.Start, err = c.Start(from); err != nil {
			return between, err
		}
	}
	if to != "" {
		if between.End, err = c.End(to); err != nil {
			return between, err
		}
	}
	if between.Empty() {
		return between, fmt.Errorf("the end %q is not after the start %q", to, from)
	}
	return between, nil
}

var dateLayouts = []struct {
	layout              string
	years, months, days int
}{{"2006", 1, 0, 0}, {"2006-01", 0, 1, 0}, {time.DateOnly, 0, 0, 1}}

func (c Calendar) parse(literal string) (period Interval, end Instant, err error) {
	text := strings.ToUpper(strings.TrimSpace(literal))
	if text == "NOW" {
		return Moment(c.Now), Forever, nil
	}
	if len(text) > len(time.DateOnly) {
		t, err := c.parseClockTime(literal, strings.Replace(text, " ", "T", 1))
		return Moment(t), t, err
	}
	for _, form := range dateLayouts {
		if day, err := time.Parse(form.layout, text); err == nil {
			end = c.midnight(day.AddDate(form.years, form.months, form.days))
			return Interval{Start: c.midnight(day), End: end}, end, nil
		}
	}
	return Interval{}, 0, notATime(literal)
}

func (c Calendar) parseClockTime(literal, text string) (Instant, error) {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05Z0700", "2006-01-02T15:04Z0700"} {
		if t, err := time.Parse(layout, text); err == nil {
			return At(t), nil
		}
	}
	for _, layout := range []string{"2006-01-02T15:04:05", "2006-01-02T15:04"} {
		wall, err := time.Parse(layout, text)
		if err != nil {
			continue
		}
		switch instants := c.Local(wall); len(instants) {
		case 0:
			return 0, fmt.Errorf("%q does not exist in %s, where the clocks skip it", literal, c.Zone)
		case 1:
			return instants[0], nil
		default:
			return 0, fmt.Errorf("%q is ambiguous in %s, where that hour repeats: add an offset", literal, c.Zone)
		}
	}
	return 0, notATime(literal)
}

func notATime(literal string) error {
	return fmt.Errorf("%q is not a time: write one like 2018, 2018-03, 2018-03-07, 2018-03-07 14:25, 2018-03-07T14:25:00Z or Now", literal)
}

// Local returns, in order, the instants at which the zone's clocks show what
// wall shows in UTC: none in the hour that spring skips, two in the hour that
// autumn repeats.
func (c Calendar) Local(wall time.Time) []Instant {
	var instants []Instant
	for _, probe := range []time.Duration{-24 * time.Hour, 24 * time.Hour} {
		offset := c.offset(wall.Add(probe))
		if t := wall.Add(-offset); c.offset(t) == offset {
			instants = append(instants, At(t))
		}
	}
	return slices.Compact(instants)
}

// midnight returns the first instant of a day, even where the clocks skip 00:00.
func (c Calendar) midnight(day time.Time) Instant {
	if instants := c.Local(day); len(instants) > 0 {
		return instants[0]
	}
	return At(day.Add(-c.offset(day.Add(-24 * time.Hour))))
}

func (c Calendar) offset(t time.Time) time.Duration {
	_, seconds := t.In(cmp.Or(c.Zone, time.UTC)).Zone()
	return time.Duration(seconds) * time.Second
}
