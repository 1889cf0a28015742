package geo

import (
	"cmp"
	"math"
	"slices"

	"github.com/paulmach/orb"
)

// index is a tree of bounding boxes over runs of edges. Orb's quadtree holds
// only points, and the nearest vertex need not be on the nearest line.
type index struct {
	bound    orb.Bound
	children [2]*index

	line     *line // of a leaf, with a run of its edges
	first    int
	pastLast int
}

const edgesInLeaf = 16

func newIndex(lines []*line) *index {
	var leaves []*index
	for _, l := range lines {
		for first := 0; first < len(l.points)-1; first += edgesInLeaf {
			pastLast := min(first+edgesInLeaf, len(l.points)-1)
			leaves = append(leaves, &index{bound: l.points[first : pastLast+1].Bound(), line: l, first: first, pastLast: pastLast})
		}
	}
	return gather(leaves)
}

// gather halves the leaves across the longer side of their bound.
func gather(leaves []*index) *index {
	if len(leaves) == 1 {
		return leaves[0]
	}
	bound, axis := leaves[0].bound, 0
	for _, leaf := range leaves {
		bound = bound.Union(leaf.bound)
	}
	if bound.Top()-bound.Bottom() > bound.Right()-bound.Left() {
		axis = 1
	}
	slices.SortFunc(leaves, func(a, b *index) int {
		return cmp.Compare(a.bound.Min[axis]+a.bound.Max[axis], b.bound.Min[axis]+b.bound.Max[axis])
	})
	half := len(leaves) / 2
	return &index{bound: bound, children: [2]*index{gather(leaves[:half]), gather(leaves[half:])}}
}

// place is the point of a line that is nearest to some position.
type place struct {
	line  *line
	point orb.Point
	along float64
	away  float64 // metres from the position, on the flat map centred there
}

// nearest returns the nearest place on any line. Of equals it takes the earliest line.
func (x *index) nearest(p orb.Point) place {
	best := place{away: math.Inf(1)}
	x.search(p, best.away, func(found place) float64 {
		if found.away < best.away || (found.away == best.away && found.line.number < best.line.number) {
			best = found
		}
		return best.away
	})
	return best
}

// within returns, in the order of the file, the nearest place on each line that comes within a radius.
func (x *index) within(p orb.Point, radius float64) (places []place) {
	x.search(p, radius, func(found place) float64 {
		places = append(places, found)
		return radius
	})
	slices.SortFunc(places, func(a, b place) int {
		return cmp.Or(a.line.number-b.line.number, cmp.Compare(a.away, b.away), cmp.Compare(a.along, b.along))
	})
	return slices.CompactFunc(places, func(a, b place) bool { return a.line == b.line })
}

// search visits each leaf's nearest place if it is within a radius, which visit may narrow.
func (x *index) search(p orb.Point, radius float64, visit func(place) float64) {
	for _, v := range viewsFrom(p) {
		radius = x.descend(v, radius, visit)
	}
}

func (x *index) descend(v view, radius float64, visit func(place) float64) float64 {
	if v.toBound(x.bound) > radius+1e-6 { // lest rounding hide an equal
		return radius
	}
	if x.line != nil {
		if found := v.nearestOn(x.line, x.first, x.pastLast); found.away <= radius {
			return visit(found)
		}
		return radius
	}
	near, far := x.children[0], x.children[1]
	if v.toBound(far.bound) < v.toBound(near.bound) {
		near, far = far, near
	}
	return far.descend(v, near.descend(v, radius, visit), visit)
}

// view is a flat map that is true to scale around its centre. On it, as in
// GeoJSON, an edge is straight.
type view struct {
	centre orb.Point
	east   float64 // metres in a degree of longitude
}

const metresInDegree = orb.EarthRadius * math.Pi / 180

// viewsFrom returns the view from a position, and the same across the antimeridian.
func viewsFrom(p orb.Point) [2]view {
	east := metresInDegree * math.Cos(p.Lat()*math.Pi/180)
	return [2]view{{centre: p, east: east}, {centre: orb.Point{p.Lon() - math.Copysign(360, p.Lon()), p.Lat()}, east: east}}
}

func (v view) flat(p orb.Point) (x, y float64) {
	return (p[0] - v.centre[0]) * v.east, (p[1] - v.centre[1]) * metresInDegree
}

func (v view) to(p orb.Point) float64 {
	x, y := v.flat(p)
	return math.Sqrt(x*x + y*y)
}

func (v view) toBound(b orb.Bound) float64 {
	return v.to(orb.Point{min(max(v.centre[0], b.Min[0]), b.Max[0]), min(max(v.centre[1], b.Min[1]), b.Max[1])})
}

func (v view) nearestOn(l *line, first, pastLast int) place {
	best := place{line: l, away: math.Inf(1)}
	for i := first; i < pastLast; i++ {
		if l.gaps[i] {
			continue
		}
		ax, ay := v.flat(l.points[i])
		bx, by := v.flat(l.points[i+1])
		point, along := l.points[i], l.along[i]
		if share := (ax*(ax-bx) + ay*(ay-by)) / ((bx-ax)*(bx-ax) + (by-ay)*(by-ay)); share >= 1 {
			point, along = l.points[i+1], l.along[i+1]
		} else if share > 0 {
			point, along = between(point, l.points[i+1], share), min(along+share*(l.along[i+1]-along), l.along[i+1])
		}
		if away := v.to(point); away < best.away {
			best = place{line: l, point: point, along: along, away: away}
		}
	}
	return best
}

// nearest returns the line's nearest place to a position.
func (l *line) nearest(p orb.Point) place {
	views := viewsFrom(p)
	best := views[0].nearestOn(l, 0, len(l.points)-1)
	if best.away > views[0].east*(180-math.Abs(p.Lon())) {
		if across := views[1].nearestOn(l, 0, len(l.points)-1); across.away < best.away {
			return across
		}
	}
	return best
}
