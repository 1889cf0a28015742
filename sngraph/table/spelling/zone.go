package spelling

import (
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
)

// abbreviations holds hours east of UTC. Those in wide use for several zones,
// such as CST and IST, are left out.
var abbreviations = map[string]float64{
	"WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "MSK": 3, "SAST": 2,
	"NST": -3.5, "NDT": -2.5, "ADT": -3, "EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7,
	"AKST": -9, "AKDT": -8, "HST": -10, "JST": 9, "KST": 9, "HKT": 8, "SGT": 8,
	"AWST": 8, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13,
}

// In returns t as a time in a zone: an offset, an abbreviation or a name such
// as Europe/Paris. A time that already has a zone keeps it.
func (t Time) In(zone string) Time {
	if t.Fixed || t.Zone != "" {
		return t
	}
	// Programs follow an offset with a name: +01:00[Europe/Paris], +0100 CET.
	offset := zone
	if i := strings.IndexAny(zone, "[( "); i > 0 && strings.ContainsAny(zone[:i], "+-Z") {
		offset = zone[:i]
	}
	if t.Offset, t.Fixed = parseOffset(offset); !t.Fixed {
		t.Zone = zone
	}
	return t
}

// Zone returns the zone that a file's heading names, or nil if it is none.
// An abbreviation that local uses means local, with its summer time.
func Zone(name string, local *time.Location) *time.Location {
	if offset, ok := parseOffset(name); ok {
		return time.FixedZone(name, int(offset/allen.Second))
	}
	for _, month := range []time.Month{time.January, time.July} {
		if local != nil && time.Date(2020, month, 1, 0, 0, 0, 0, local).Format("MST") == name {
			return local
		}
	}
	if hours, ok := abbreviations[name]; ok {
		return time.FixedZone(name, int(hours*3600))
	}
	return load(name)
}

// zoneAt returns the zone that name stands for on one timestamp.
func zoneAt(name string, wall allen.Instant, local *time.Location) (*time.Location, error) {
	if local != nil {
		for _, t := range (allen.Calendar{Zone: local}).Local(wall.Time()) {
			if used, offset := t.Time().In(local).Zone(); strings.EqualFold(used, name) {
				return time.FixedZone(name, offset), nil
			}
		}
	}
	if hours, ok := abbreviations[strings.ToUpper(name)]; ok {
		return time.FixedZone(name, int(hours*3600)), nil
	}
	if zone := load(name); zone != nil {
		return zone, nil
	}
	return nil, fmt.Errorf("the time zone %.40q is unknown or has several meanings", name)
}

var loaded sync.Map // zones by name

func load(name string) *time.Location {
	if zone, ok := loaded.Load(name); ok {
		return zone.(*time.Location)
	}
	// Refusing other spellings of a path keeps the cache as small as the database.
	if !strings.Contains(name, "/") || strings.Contains(name, ".") || strings.Contains(name, "//") {
		return nil
	}
	name = strings.Clone(name)
	zone, err := time.LoadLocation(name)
	if err != nil {
		return nil
	}
	loaded.Store(name, zone)
	return zone
}

// parseOffset reads Z, UTC, +01, +0100, +01:00 and UTC+1.
func parseOffset(s string) (allen.Duration, bool) {
	if s == "Z" || s == "z" {
		return 0, true
	}
	if len(s) >= 3 && s[0] > '9' && (strings.EqualFold(s[:3], "UTC") || strings.EqualFold(s[:3], "GMT")) {
		s = strings.TrimSpace(s[3:])
		if s == "" {
			return 0, true
		}
	}
	if len(s) < 2 || (s[0] != '+' && s[0] != '-') {
		return 0, false
	}
	hours, minutes, colon := strings.Cut(s[1:], ":")
	if !colon && len(hours) == 4 {
		hours, minutes = hours[:2], hours[2:]
	}
	offset, ok := clock(digits(hours), digits(minutes), 0, 0)
	if !ok || hours == "" || len(hours) > 2 || (colon && len(minutes) != 2) || offset >= allen.Day {
		return 0, false
	}
	if s[0] == '-' {
		offset = -offset
	}
	return offset, true
}
