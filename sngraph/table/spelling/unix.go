package spelling

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
)

// Seconds from 1973 to 5138 have 9 to 11 digits, and each finer unit has three
// more, so the count of digits tells the unit.
const fewestDigits, mostDigits = 9, 19

// Unix reads seconds, milliseconds, microseconds or nanoseconds since 1970,
// exactly, rounding down to a millisecond.
func Unix(text string) (allen.Instant, error) {
	whole, fraction, _ := strings.Cut(text, ".")
	if whole == "" || leadingDigits(whole) != len(whole) || leadingDigits(fraction) != len(fraction) {
		n, err := strconv.ParseFloat(text, 64)
		if err != nil {
			return 0, notATime(text)
		}
		return UnixFloat(n)
	}
	whole = strings.TrimLeft(whole, "0")
	if len(whole) < fewestDigits {
		return 0, uptime(text)
	}
	if len(whole) > mostDigits {
		return 0, fmt.Errorf("%.40s is too large to be a Unix time", text)
	}
	var n allen.Instant
	for i := range 12 + (len(whole)-fewestDigits)%3 {
		if i == len(whole) {
			return n*1000 + allen.Instant(thousandths(fraction)), nil
		}
		n = n*10 + allen.Instant(whole[i]-'0')
	}
	return n, nil
}

// UnixFloat is [Unix] for a number that has already been parsed.
func UnixFloat(n float64) (allen.Instant, error) {
	switch {
	case math.IsNaN(n) || n < 0 || n >= 1e19:
		return 0, fmt.Errorf("%v is not a Unix time", n)
	case n < 1e8:
		return 0, uptime(strconv.FormatFloat(n, 'f', -1, 64))
	case n < 1e11:
		// Rounding to microseconds undoes the error of the binary fraction.
		seconds, fraction := math.Modf(n)
		return allen.Instant(seconds)*1000 + allen.Instant(math.Round(fraction*1e6))/1000, nil
	case n < 1e14:
		return allen.Instant(n), nil
	case n < 1e17:
		return allen.Instant(n) / 1000, nil
	}
	return allen.Instant((uint64(n) + 500) / 1e6), nil
}

func uptime(text string) error {
	return fmt.Errorf("%.40s is too small to be a Unix time: it looks like an uptime or a counter", text)
}
