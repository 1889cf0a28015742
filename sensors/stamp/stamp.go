// Package stamp reads the times that devices put on readings.
package stamp

import (
	"fmt"
	"strconv"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
)

// Parse reads RFC 3339, a local time in zone, or a Unix time.
func Parse(text string, zone *time.Location) (allen.Instant, error) {
	if n, err := strconv.ParseFloat(text, 64); err == nil {
		return FromUnix(n)
	}
	return allen.Calendar{Zone: zone}.Start(text)
}

// FromUnix reads a Unix time in the unit that its magnitude shows.
func FromUnix(n float64) (allen.Instant, error) {
	if !(n >= 1e8 && n < 1e19) {
		return 0, fmt.Errorf("%v is an uptime, not a Unix time", n)
	}
	for n >= 1e11 {
		n /= 1000
	}
	return allen.Instant(n*1000 + 0.001), nil
}
