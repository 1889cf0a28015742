package geo

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/sn-tgraph/sntgraph/sngraph/table"
)

const (
	usualDirections = "direction dir traveldirection directionoftravel traveldir richtung fahrtrichtung " + usualBearings
	// Only these hold degrees: under the other names, numbers are codes.
	usualBearings = "bearing heading azimuth"

	// widestRoad is how many metres further than the nearest line the other carriageway may be.
	widestRoad = 60
	// Cosines of the angle between two bearings.
	parallel = 0.7
	leaning  = 0.25
)

var compass = map[string]float64{
	"n": 0, "ne": 45, "e": 90, "se": 135, "s": 180, "sw": 225, "w": 270, "nw": 315,
	"north": 0, "northeast": 45, "east": 90, "southeast": 135, "south": 180, "southwest": 225, "west": 270, "northwest": 315,
	"nord": 0, "ost": 90, "est": 90, "sud": 180, "ouest": 270,
}

// directionProperty returns the property with the sensors' direction of travel, or "".
func (r *reader) directionProperty(l layer) (string, error) {
	switch r.Direction {
	case "none":
		return "", nil
	case "":
		return cmp.Or(l.usual(usualDirections)...), nil
	}
	return l.named("direction", r.Direction)
}

// readDirection reads a point of the compass, such as N, NB or northbound, or degrees from north.
func (r *reader) readDirection(s *sensor, property string) {
	if property == "" {
		return
	}
	written := s.idFrom(property)
	word := strings.TrimSuffix(strings.TrimSuffix(table.Key(written), "bound"), "b")
	s.bearing, s.directed = compass[word]
	if degrees, err := strconv.ParseFloat(written, 64); err == nil && slices.Contains(strings.Fields(usualBearings), table.Key(property)) {
		s.bearing, s.directed = degrees, 0 <= degrees && degrees <= 360
	}
	if !s.directed && written != "" && r.Direction != "" {
		r.warnf("%v has %s %q, which is not a direction such as N, SW or eastbound", s, property, written)
	}
	r.isRoad = r.isRoad || s.directed
}

// bearing is the way that the line runs at the place, in degrees from north.
func (p place) bearing() float64 {
	const reach = 10 // metres either side, to pass over kinks
	x, y := viewsFrom(p.line.pointAt(p.along - reach))[0].flat(p.line.pointAt(p.along + reach))
	return math.Atan2(x, y) * 180 / math.Pi
}

// agreement is 1 for the same bearing and -1 for the opposite.
func agreement(a, b float64) float64 { return math.Cos((a - b) * math.Pi / 180) }

// carriageway returns the nearest place, unless the sensor's direction points
// to a line beside it. It warns where that leaves a doubt.
func (r *reader) carriageway(s *sensor, nearest place) place {
	around := r.index.within(s.position, min(nearest.away+widestRoad, r.SnapMax))
	slices.SortStableFunc(around, func(a, b place) int { return cmp.Compare(a.away, b.away) })
	chosen, settled := nearest, false
	if s.directed {
		// A road that is signed north may run east for a while, and then the sign tells nothing.
		fit := agreement(s.bearing, nearest.bearing())
		settled = math.Abs(fit) > leaning
		if fit < -leaning {
			i := slices.IndexFunc(around, func(p place) bool { return agreement(p.bearing(), nearest.bearing()) < -parallel })
			if i < 0 {
				r.warnf("%v is snapped to %q, which runs against its direction, as no line beside that runs the other way", s, nearest.line.id)
				return nearest
			}
			chosen = around[i]
		}
	}
	for _, p := range around {
		// The next line of the same carriageway comes nearest at its end.
		alongside := p.line != chosen.line && 0 < p.along && p.along < p.line.length()
		if !alongside || p.away > 1.5*chosen.away+3 {
			continue
		}
		switch fit := agreement(p.bearing(), chosen.bearing()); {
		case fit < -parallel && !settled:
			r.warnf("%v is about equally near %q (%.0f m) and %q (%.0f m), which run opposite ways, and is snapped to the first (move it, or give a road's sensors a direction column with N, E, S or W)", s, chosen.line.id, chosen.away, p.line.id, p.away)
			return chosen
		case fit > parallel && r.isRoad && 0 < chosen.along && chosen.along < chosen.line.length():
			r.warnf("%v is about equally near %q (%.0f m) and %q (%.0f m), which run side by side, and is snapped to the first", s, chosen.line.id, chosen.away, p.line.id, p.away)
			return chosen
		}
	}
	return chosen
}
