package geo

import (
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/sngraph"
)

// usualRoadProperties mark a network in which a loop is no fault.
const usualRoadProperties = "highway oneway lanes maxspeed fwy freeway motorway road roadname roadnumber roadclass route"

// warnOfOverlaps looks near each end of a line, and at its middle, for another
// that stays on top of it. Lines that cross or join part again too soon.
func (r *reader) warnOfOverlaps() {
	const onTop, stride = 0.25, 20 // metres
	said := map[pair]bool{}
	for _, l := range r.lines {
		step := min(stride, l.length()/4)
		if step < 4*onTop {
			continue
		}
		for _, along := range []float64{step, (l.length() - step) / 2, l.length() - 2*step} {
			others := r.index.within(l.pointAt(along), onTop)
			i := slices.IndexFunc(others, func(p place) bool { return p.line != l && p.line.nearest(l.pointAt(along+step)).away <= onTop })
			if i < 0 {
				continue
			}
			if other := others[i].line; !said[pair{from: other, to: l}] {
				said[pair{from: l, to: other}] = true
				r.warnf("%v overlaps %q, so a sensor or a link there may go to the wrong one", l, other.id)
			}
			break
		}
	}
}

// warnOfLoops names the loops that a search in depth closes.
func (r *reader) warnOfLoops(links []sngraph.EdgeRow) {
	if r.isRoad || slices.ContainsFunc(r.lines, func(l *line) bool { return l.attributes["kind"] == "pipe" }) {
		return
	}
	next := map[string][]string{}
	for _, l := range links {
		next[l.From] = append(next[l.From], l.To)
	}
	const finished = -1
	var path []string
	depth := map[string]int{} // from 1, while a segment is on the path
	var visit func(string)
	visit = func(id string) {
		if depth[id] > 0 {
			r.warnf("%s: the flow goes round in a loop, %s: in a river, one of these is the wrong way round", r.name, describeLoop(path[depth[id]-1:]))
		}
		if depth[id] != 0 {
			return
		}
		path = append(path, id)
		depth[id] = len(path)
		for _, to := range next[id] {
			visit(to)
		}
		path, depth[id] = path[:len(path)-1], finished
	}
	for _, l := range links {
		visit(l.From)
	}
}

func describeLoop(ids []string) string {
	const mostShown = 8
	if len(ids) > mostShown {
		ids = slices.Concat(ids[:mostShown-1], []string{"…", ids[len(ids)-1]})
	}
	return strings.Join(ids, " → ") + " → " + ids[0]
}
