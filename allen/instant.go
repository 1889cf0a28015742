package allen

import (
	"encoding/json"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"time"
)

// Instant counts milliseconds since the Unix epoch.
type Instant int64

// The open ends of the time line.
const (
	Beginning Instant = math.MinInt64
	Forever   Instant = math.MaxInt64 // "until changed"; written Now
)

// At returns the instant of t, rounded down to a millisecond.
func At(t time.Time) Instant { return Instant(t.UnixMilli()) }

// Time returns t in UTC. It has no meaning for an open end.
func (t Instant) Time() time.Time { return time.UnixMilli(int64(t)).UTC() }

// Open reports whether t is one of the open ends.
func (t Instant) Open() bool { return t == Beginning || t == Forever }

// Add returns t+d. An open end stays open, and an overflow becomes one.
func (t Instant) Add(d Duration) Instant {
	sum := t + Instant(d)
	switch {
	case t.Open():
		return t
	case d == Endless, d > 0 && sum < t:
		return Forever
	case d == -Endless, d < 0 && sum > t:
		return Beginning
	}
	return sum
}

// Sub returns t-u, which is ±[Endless] when they differ and either is open.
func (t Instant) Sub(u Instant) Duration {
	switch {
	case t == u:
		return 0
	case t == Forever, u == Beginning:
		return Endless
	case t == Beginning, u == Forever:
		return -Endless
	}
	return Duration(t - u)
}

// String writes t in RFC 3339 UTC, with milliseconds only where it has some.
func (t Instant) String() string {
	switch t {
	case Beginning:
		return "-∞"
	case Forever:
		return "Now"
	}
	return t.Time().Format(time.RFC3339Nano)
}

// MarshalJSON writes RFC 3339, or null for an open end.
func (t Instant) MarshalJSON() ([]byte, error) {
	if t.Open() {
		return []byte("null"), nil
	}
	text := append(make([]byte, 0, 26), '"')
	return append(t.Time().AppendFormat(text, time.RFC3339Nano), '"'), nil
}

// UnmarshalJSON reads RFC 3339, and null as [Forever]. It also reads the years
// beyond 0 to 9999 that MarshalJSON writes, so that whatever is stored can be loaded.
func (t *Instant) UnmarshalJSON(data []byte) error {
	const cycle = 400 // years, after which the calendar repeats
	shift := 0
	if match := unusualYear(data); match != nil {
		year, _ := strconv.Atoi(string(match[1])) // of at most nine digits
		shift = year/cycle*cycle - 2000
		data = fmt.Appendf(nil, `"%d%s`, year-shift, match[2])
	}
	var parsed *time.Time
	if err := json.Unmarshal(data, &parsed); err != nil {
		return err
	}
	*t = Forever
	if parsed != nil {
		*t = At(parsed.AddDate(shift, 0, 0))
	}
	return nil
}

var yearAndRest = regexp.MustCompile(`^"(-\d{4,9}|\d{5,9})(-.*)`)

// unusualYear splits a quoted time after its year, unless that has the usual four digits.
func unusualYear(data []byte) [][]byte {
	if len(data) > 5 && data[5] == '-' {
		return nil
	}
	return yearAndRest.FindSubmatch(data)
}
