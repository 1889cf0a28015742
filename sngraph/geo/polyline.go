package geo

import (
	"errors"
	"math"
	"strings"

	"github.com/paulmach/orb"
)

// GeometryAttribute is the attribute of a segment that holds its line: the text
// "polyline6:", then each part as an encoded polyline with six decimal places,
// with a space between parts.
const GeometryAttribute = "geometry"

const (
	polylinePrefix = "polyline6:"
	polylineScale  = 1e6
)

var errNotALine = errors.New("the text is not an encoded line")

func encodeLine(parts orb.MultiLineString) string {
	text := []byte(polylinePrefix)
	for i, part := range parts {
		if i > 0 {
			text = append(text, ' ')
		}
		var previous [2]int64
		for _, p := range part {
			for axis, degrees := range [2]float64{p.Lat(), p.Lon()} {
				n := int64(math.Round(degrees * polylineScale))
				step := n - previous[axis]
				bits := step<<1 ^ step>>63
				for ; bits >= 32; bits >>= 5 {
					text = append(text, byte(bits&31|32)+63)
				}
				text, previous[axis] = append(text, byte(bits)+63), n
			}
		}
	}
	return string(text)
}

// DecodeLine reads a Value of [GeometryAttribute]. The parts run downstream, and
// each has at least two points.
func DecodeLine(text string) (parts orb.MultiLineString, err error) {
	text, marked := strings.CutPrefix(text, polylinePrefix)
	if !marked {
		return nil, errNotALine
	}
	for encoded := range strings.SplitSeq(text, " ") {
		var part orb.LineString
		var latLon [2]int64
		var bits, shift, axis int64
		for _, c := range []byte(encoded) {
			if c < 63 || c > 126 || shift > 30 {
				return nil, errNotALine
			}
			bits, shift = bits|int64(c-63)&31<<shift, shift+5
			if c-63 >= 32 {
				continue
			}
			latLon[axis] += bits>>1 ^ -(bits & 1)
			bits, shift, axis = 0, 0, 1-axis
			if axis == 0 {
				part = append(part, orb.Point{float64(latLon[1]) / polylineScale, float64(latLon[0]) / polylineScale})
			}
		}
		if shift != 0 || axis != 0 || len(part) < 2 || !onEarth(part.Bound().Min) || !onEarth(part.Bound().Max) {
			return nil, errNotALine
		}
		parts = append(parts, part)
	}
	return parts, nil
}

func onEarth(p orb.Point) bool { return math.Abs(p.Lon()) <= 180 && math.Abs(p.Lat()) <= 90 }
