package allen

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// Duration counts milliseconds. Unlike [time.Duration] it can span centuries.
type Duration int64

// Units of time. A day is always 24 hours.
const (
	Millisecond Duration = 1
	Second               = 1000 * Millisecond
	Minute               = 60 * Second
	Hour                 = 60 * Minute
	Day                  = 24 * Hour
	Week                 = 7 * Day

	// Endless is the length of an interval with an open end.
	Endless Duration = math.MaxInt64
)

const amount = `(\d+(?:\.\d+)?)`

// Both spellings capture one amount for each of durationUnits.
var (
	durationUnits = []Duration{Week, Day, Hour, Minute, Second, Millisecond}
	shortDuration = regexp.MustCompile(strings.ReplaceAll(`^(?:#w)? ?(?:#d)? ?(?:#h)? ?(?:#m)? ?(?:#s)? ?(?:#ms)?$`, "#", amount))
	isoDuration   = regexp.MustCompile(strings.ReplaceAll(`^P(?:#W)?(?:#D)?(?:T(?:#H)?(?:#M)?(?:#S)?)?$`, "#", amount))
)

// ParseDuration reads 90s, 15m, 1h30m, 4d or ISO 8601 (PT8H), with an optional
// sign. Months and years have no fixed length and are refused.
func ParseDuration(text string) (Duration, error) {
	body, negative := strings.CutPrefix(strings.TrimSpace(text), "-")
	if !negative {
		body = strings.TrimPrefix(body, "+")
	}
	if body == "0" {
		return 0, nil
	}
	amounts := shortDuration.FindStringSubmatch(body)
	if amounts == nil {
		amounts = isoDuration.FindStringSubmatch(strings.ToUpper(body))
	}
	if amounts == nil || strings.Join(amounts[1:], "") == "" {
		return 0, fmt.Errorf("%q is not a duration: write one like 90s, 15m, 1h30m, 4d or PT8H", text)
	}
	var total float64
	for i, digits := range amounts[1:] {
		if digits != "" {
			n, _ := strconv.ParseFloat(digits, 64) // an overflow gives +Inf, refused below
			total += n * float64(durationUnits[i])
		}
	}
	if total > 1<<53 {
		return 0, fmt.Errorf("the duration %q is too long", text)
	}
	if negative {
		total = -total
	}
	return Duration(math.Round(total)), nil
}

// String writes d in the short form that [ParseDuration] reads.
func (d Duration) String() string {
	switch {
	case d == 0:
		return "0s"
	case d == Endless:
		return "∞"
	case d < 0:
		return "-" + (-max(d, -Endless)).String()
	}
	var text []byte
	for i, suffix := range []string{"d", "h", "m", "s", "ms"} {
		if unit := durationUnits[i+1]; d >= unit {
			text = append(strconv.AppendInt(text, int64(d/unit), 10), suffix...)
			d %= unit
		}
	}
	return string(text)
}

// Seconds returns d in seconds.
func (d Duration) Seconds() float64 { return float64(d) / float64(Second) }

// Std converts d, saturating at the 292 years that a [time.Duration] holds.
func (d Duration) Std() time.Duration {
	const limit = Duration(math.MaxInt64 / time.Millisecond)
	return time.Duration(min(max(d, -limit), limit)) * time.Millisecond
}

// MarshalText implements [encoding.TextMarshaler].
func (d Duration) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (d *Duration) UnmarshalText(text []byte) (err error) {
	*d, err = ParseDuration(string(text))
	return err
}
