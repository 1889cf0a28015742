// Package crs recognises the coordinate systems that a network may be in, and
// turns their positions into longitude and latitude.
//
// ETRS89 and NAD83 are taken for WGS 84, from which they differ by a metre or two.
package crs

import (
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/project"
)

// System is a coordinate system. The zero value is one that nothing states.
type System struct {
	Name string
	// ToDegrees is nil if the system is not one that can be read.
	ToDegrees orb.Projection
	Projected bool
}

// Degrees is longitude and latitude.
var Degrees = geographic("WGS 84")

func geographic(name string) System {
	return System{Name: name, ToDegrees: func(p orb.Point) orb.Point { return p }}
}

func webMercator(name string) System {
	return System{Name: name, ToDegrees: project.Mercator.ToWGS84, Projected: true}
}

var (
	degreesName = regexp.MustCompile(`(?i)CRS:?8[34]h?$|^(WGS ?84|ETRS ?89|NAD ?83)$`)
	finalCode   = regexp.MustCompile(`(\d+)$`)
)

// Named returns the system with a name such as EPSG:25832 or urn:ogc:def:crs:OGC:1.3:CRS84.
func Named(name string) System {
	if degreesName.MatchString(name) {
		return geographic(name)
	}
	code, _ := strconv.Atoi(finalCode.FindString(name))
	return Numbered(name, code)
}

// utmCodes are runs of EPSG codes, each for the zone after the last.
var utmCodes = []struct {
	first, last, firstZone int
	falseNorthing          float64
}{
	{first: 32601, last: 32660, firstZone: 1},                     // WGS 84, north
	{first: 32701, last: 32760, firstZone: 1, falseNorthing: 1e7}, // WGS 84, south
	{first: 25828, last: 25838, firstZone: 28},                    // ETRS89
	{first: 3038, last: 3051, firstZone: 26},                      // ETRS89, as INSPIRE numbers them
	{first: 26901, last: 26923, firstZone: 1},                     // NAD83
	{first: 6330, last: 6348, firstZone: 1},                       // NAD83(2011)
}

// prefixedZones are the ETRS89 zones whose eastings start with the zone's number.
var prefixedZones = map[int]int{5649: 31, 4647: 32, 5650: 33}

// Numbered returns the system with an EPSG code.
func Numbered(name string, code int) System {
	switch code {
	case 4326, 4979, 4258, 4937, 4269, 4152, 4617, 4759, 6318:
		return geographic(name)
	case 3857, 3785, 900913, 102100, 102113:
		return webMercator(name)
	}
	if zone, found := prefixedZones[code]; found {
		return utm(name, zone, prefixedEasting(zone), 0)
	}
	for _, run := range utmCodes {
		if run.first <= code && code <= run.last {
			return utm(name, run.firstZone+code-run.first, utmEasting, run.falseNorthing)
		}
	}
	return System{Name: name}
}

var (
	wktHead      = regexp.MustCompile(`(?i)\b(PROJCS|GEOGCS|PROJCRS|GEOGCRS|GEODCRS|LOCAL_CS)\s*\[\s*"([^"]*)"`)
	wktCode      = regexp.MustCompile(`(?i)(?:AUTHORITY|ID)\s*\[\s*"EPSG"\s*,\s*"?(\d+)"?\s*\]\s*\]\s*$`)
	wktVertical  = regexp.MustCompile(`(?i)VERT_?CS\s*\[`)
	wktEntry     = regexp.MustCompile(`(\w+)\s*\[\s*"([^"]*)"(?:\s*,\s*([-+.\deE]+))?`)
	notAlnum     = regexp.MustCompile(`[^a-z0-9]`)
	wgs84Alike   = regexp.MustCompile(`^d?(wgs(19)?84|worldgeodeticsystem1984|etrs(19)?89|europeanterrestrialreferencesystem1989|nad(19)?83|northamerican(datum)?1983)`)
	mercatorName = regexp.MustCompile(`pseudomercator|webmercator`)
)

func key(name string) string { return notAlnum.ReplaceAllString(strings.ToLower(name), "") }

// Described returns the system that some well-known text describes. Esri's has
// no EPSG code, so its datum, projection and unit have to tell.
func Described(wkt string) System {
	wkt = strings.TrimSpace(wkt)
	head := wktHead.FindStringSubmatch(wkt)
	if head == nil {
		return System{Name: wkt[:min(len(wkt), 60)]}
	}
	kind, name := strings.ToUpper(head[1]), strings.TrimSpace(head[2])
	if name == "" {
		name = "unnamed"
	}
	if code := wktCode.FindStringSubmatch(wkt); code != nil {
		number, _ := strconv.Atoi(code[1])
		if system := Numbered(name, number); system.ToDegrees != nil {
			return system
		}
	}
	// Of two units, the later is the projection's.
	names, numbers := map[string]string{}, map[string]float64{}
	for _, entry := range wktEntry.FindAllStringSubmatch(wktVertical.Split(wkt, 2)[0], -1) {
		what := key(entry[1])
		if what == "parameter" {
			what = key(entry[2])
		}
		names[what] = key(entry[2])
		numbers[what], _ = strconv.ParseFloat(entry[3], 64)
	}
	if !wgs84Alike.MatchString(names["datum"]) || numbers["primem"] != 0 {
		return System{Name: name}
	}
	if kind == "GEOGCS" && math.Abs(numbers["unit"]-math.Pi/180) < 1e-9 {
		return geographic(name)
	}
	if kind != "PROJCS" || numbers["unit"] != 1 || numbers["latitudeoforigin"] != 0 {
		return System{Name: name}
	}
	meridian, easting, northing := numbers["centralmeridian"], numbers["falseeasting"], numbers["falsenorthing"]
	onSphere := names["projection"] == "mercatorauxiliarysphere" || mercatorName.MatchString(key(name))
	if onSphere && meridian == 0 && easting == 0 && northing == 0 && numbers["standardparallel1"] == 0 {
		return webMercator(name)
	}
	zone := int(math.Round((meridian + 183) / 6))
	isUTM := names["projection"] == "transversemercator" && numbers["scalefactor"] == utmScale && meridian == centralMeridian(zone)
	if isUTM && slices.Contains([]float64{utmEasting, prefixedEasting(zone)}, easting) && (northing == 0 || northing == 1e7) {
		return utm(name, zone, easting, northing)
	}
	return System{Name: name}
}
