// Package stamp reads the times that devices put on readings.
//
// A time is read only if it can mean one instant. RFC 3339 and Unix times are
// read without allocating.
package stamp

import (
	"fmt"
	"strings"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph/table/spelling"
)

// Parse reads RFC 3339, a Unix time as [FromUnix] does but exactly, or any
// other clear spelling of a date and time. One with no offset is in zone, where
// nil is UTC, and is an error in an hour that the zone's clocks skip or repeat.
func Parse(text string, zone *time.Location) (allen.Instant, error) {
	text = strings.TrimSpace(text)
	if countsSeconds(text) {
		return spelling.Unix(text)
	}
	t, err := spelling.ParseTime(text, spelling.AnyOrder)
	if err != nil {
		return 0, err
	}
	if t.Span > spelling.Day {
		return 0, fmt.Errorf("%q names no day", text)
	}
	early, late, err := t.Instants(zone)
	if early != late {
		return 0, fmt.Errorf("%q is ambiguous, since that hour repeats when the clocks go back: send an offset or a Unix time", text)
	}
	return early, err
}

// countsSeconds reports whether text is a number too short for a date and a
// minute. From a device, 20180307 is more likely an uptime than a day.
func countsSeconds(text string) bool {
	return len(text) < len("201803071425") && !strings.ContainsFunc(text, func(r rune) bool { return r < '0' || r > '9' })
}

// FromUnix reads seconds, milliseconds, microseconds or nanoseconds since 1970,
// telling the unit by the magnitude. A number below 10^8, which as seconds
// would be before March 1973, is refused as an uptime.
func FromUnix(n float64) (allen.Instant, error) { return spelling.UnixFloat(n) }
