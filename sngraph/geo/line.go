package geo

import (
	"math"
	"slices"
	"sort"
	"strconv"

	"github.com/paulmach/orb"
	earth "github.com/paulmach/orb/geo"

	"github.com/sn-tgraph/sntgraph/sngraph"
)

// line is a feature's course. Edge i runs from point i to point i+1.
type line struct {
	*feature
	attributes map[string]sngraph.Value
	points     orb.LineString
	along      []float64    // metres from the start to each point
	gaps       map[int]bool // the edges between parts, which have no length
	stops      []*stop

	fromNode, toNode string // empty if unknown
}

func (r *reader) readLines(features []*feature) (err error) {
	l := newLayer(features)
	if r.Downstream == "" {
		r.downstream = l.usualDownstream()
	} else if r.Downstream != "none" {
		if r.downstream, err = l.named("downstream", r.Downstream); err != nil {
			return err
		}
	}
	fromNode, toNode, err := r.nodeProperties(l)
	if err != nil {
		return err
	}
	r.isRoad = len(l.usual(usualRoadProperties)) > 0 && len(l.usual("waterway")) == 0
	r.zeroIsAnID = l.outletsAreNegative(r.downstream)
	property, found := l.idProperty(usualLineIDs, r.downstream)
	if r.ID != "" {
		if property, err = l.named("id", r.ID); err != nil {
			return err
		}
	} else if !found && r.downstream == "" {
		r.warnf("%s: the lines have no ids, so they are numbered in order (name a property that holds ids with id)", r.name)
		for _, f := range features {
			f.id = strconv.Itoa(f.number)
		}
	}
	if err := l.identify(property, "id"); err != nil {
		return err
	}
	l.rename(usualNames, "name")
	l.rename(usualDevices, "sensor")
	r.lineByID = make(map[string]*line, len(features))
	for _, f := range features {
		next := &line{feature: f, attributes: r.values(f)}
		if fromNode != "" {
			next.fromNode, next.toNode = f.idFrom(fromNode), f.idFrom(toNode)
		}
		for _, name := range []string{"lat", "lon", GeometryAttribute} {
			if next.attributes[name] != nil {
				r.warnf("%v has a property %s, which gives way to its coordinates", f, name)
			}
		}
		next.trace(r.Reverse)
		if next.widestGap() > r.Tolerance {
			r.warnf("%v has parts that are %.0f m apart, and is taken to flow through them in order", f, next.widestGap())
		}
		r.lines, r.lineByID[f.id] = append(r.lines, next), next
	}
	return nil
}

// trace lays the feature's parts end to end, in the drawn direction or against it.
func (l *line) trace(reverse bool) {
	parts := inOrder(l.parts)
	if against := l.idFrom("oneway") == "-1"; reverse != against { // as OpenStreetMap marks it
		parts = parts.Clone()
		slices.Reverse(parts)
		for _, part := range parts {
			slices.Reverse(part)
		}
	}
	l.points, l.gaps = slices.Clip(parts[0]), nil
	for _, part := range parts[1:] {
		if part[0] == l.end() {
			part = part[1:]
		} else if l.gaps == nil {
			l.gaps = map[int]bool{len(l.points) - 1: true}
		} else {
			l.gaps[len(l.points)-1] = true
		}
		l.points = append(l.points, part...)
	}
	l.along = make([]float64, len(l.points))
	for i := range len(l.points) - 1 {
		l.along[i+1] = l.along[i]
		if !l.gaps[i] {
			l.along[i+1] += metres(l.points[i], l.points[i+1])
		}
	}
}

// inOrder puts each part after those that end where it starts, and otherwise keeps their order.
func inOrder(parts orb.MultiLineString) (ordered orb.MultiLineString) {
	if len(parts) == 1 {
		return parts
	}
	endingAt := map[orb.Point][]int{}
	for i, part := range parts {
		endingAt[part[len(part)-1]] = append(endingAt[part[len(part)-1]], i)
	}
	taken := make([]bool, len(parts))
	var take func(int)
	take = func(i int) {
		if !taken[i] {
			taken[i] = true
			for _, earlier := range endingAt[parts[i][0]] {
				take(earlier)
			}
			ordered = append(ordered, parts[i])
		}
	}
	for i := range parts {
		take(i)
	}
	return ordered
}

// metres is at most half way round the earth, where rounding gives the haversine formula no answer.
func metres(a, b orb.Point) float64 {
	if d := earth.DistanceHaversine(a, b); d >= 0 {
		return d
	}
	return math.Pi * orb.EarthRadius
}

func (l *line) start() orb.Point { return l.points[0] }
func (l *line) end() orb.Point   { return l.points[len(l.points)-1] }
func (l *line) length() float64  { return l.along[len(l.along)-1] }

func (l *line) widestGap() (widest float64) {
	for i := range l.gaps {
		widest = max(widest, metres(l.points[i], l.points[i+1]))
	}
	return widest
}

// edgeAt returns the edge that leads on from so many metres along, or the last.
func (l *line) edgeAt(along float64) int {
	return sort.Search(len(l.points)-2, func(i int) bool { return l.along[i+1] > along })
}

// pointAt returns the point so many metres along, or the nearer end.
func (l *line) pointAt(along float64) orb.Point { return l.onEdge(l.edgeAt(along), along) }

// onEdge returns the point of an edge that is nearest to so many metres along.
func (l *line) onEdge(i int, along float64) orb.Point {
	switch {
	case along <= l.along[i]:
		return l.points[i]
	case along >= l.along[i+1]:
		return l.points[i+1]
	}
	return between(l.points[i], l.points[i+1], (along-l.along[i])/(l.along[i+1]-l.along[i]))
}

func between(a, b orb.Point, share float64) orb.Point {
	return orb.Point{a[0] + share*(b[0]-a[0]), a[1] + share*(b[1]-a[1])}
}

// stretch returns the line between two distances along it.
func (l *line) stretch(from, to float64) orb.MultiLineString {
	first := l.edgeAt(from)
	parts := orb.MultiLineString{{l.onEdge(first, from)}}
	for i := first; i == first || (i < len(l.points)-1 && l.along[i] < to); i++ {
		if l.gaps[i] {
			parts = append(parts, orb.LineString{l.points[i+1]})
		} else {
			parts[len(parts)-1] = append(parts[len(parts)-1], l.onEdge(i, to))
		}
	}
	return parts
}
