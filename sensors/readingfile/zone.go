package readingfile

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

const zoneAssumed = "assumed, since no time zone was given"

var (
	aboutTimes = regexp.MustCompile(`(?i)\b(times|timestamps|dates|zone|zeiten|zeitangaben|heures)\b`)
	// A remark is acted on only if it says no more than which zone the times are in.
	plainRemark = regexp.MustCompile(`(?i)\b(?:times?|timestamps?|dates|zeiten|uhrzeiten|zeitangaben|zeitstempel|heures|tijden)(?: (?:are|is|all|given|stated|shown|recorded|reported|expressed|in|sind|en|sont|exprimées|zijn))+:? \(?([\w/+:-]+(?: ?[+-]\d[\d:]*)?)\)?\.?$`)
)

// findZone settles the zone of the times that have none of their own. The nearer to them it is stated, the more it counts.
func (l *layout) findZone() {
	k := &l.clock
	k.zone, k.zoneSource = l.options.Zone, "as given"
	if k.zone == nil {
		k.zone, k.zoneSource = time.UTC, zoneAssumed
	}
	around := slices.Concat(l.table.Preamble, l.table.Notes)
	named := asZone(detail(around, zoneNames))
	if named != "" && l.table.ZoneIn(named) == nil && l.options.Zone == nil {
		l.table.Warnf(0, "the time zone %q above the header is not understood (give --timezone)", named)
	}
	stated := []string{named}
	for _, cells := range around {
		line := strings.TrimSpace(strings.Join(cells, " "))
		switch m := plainRemark.FindStringSubmatch(line); {
		case named != "":
		case m != nil && l.table.ZoneIn(m[1]) != nil:
			stated = append(stated, m[1])
			l.table.Warnf(0, "the times are read in %s, as the remark %.80q says", m[1], line)
		case aboutTimes.MatchString(line) && l.table.ZoneIn(line) != nil:
			l.table.Warnf(0, "the remark %.80q is not acted on (check that --timezone agrees with it)", line)
		}
	}
	for _, c := range k.used {
		for _, row := range l.units {
			stated = append(stated, c.in(row.Cells))
		}
		if c != k.zoneName {
			stated = append(stated, c.heading)
		}
	}
	for _, text := range stated {
		if zone := l.table.ZoneIn(text); zone != nil {
			k.zone, k.zoneSource = zone, fmt.Sprintf("from %q in the file", text)
		}
	}
}

var inHours = regexp.MustCompile(`^[+-]?(?:0?\d|1[0-4])(?:\.\d+)?$`)

// asZone writes a zone that is given as hours east of UTC, such as 1.0, as an offset.
func asZone(text string) string {
	if len(text) > len("-10.75") || !inHours.MatchString(text) {
		return text
	}
	hours, _ := strconv.ParseFloat(text, 64) // which it matches
	minutes := int(math.Round(math.Abs(hours) * 60))
	sign := "+"
	if hours < 0 {
		sign = "-"
	}
	return fmt.Sprintf("UTC%s%02d:%02d", sign, minutes/60, minutes%60)
}
