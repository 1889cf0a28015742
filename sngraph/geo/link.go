package geo

import (
	"fmt"
	"slices"
	"strings"
)

// junction is where flow passes from one line to another.
type junction struct {
	out, in stop
	gap     float64 // metres between the two
}

func (r *reader) join(from *line, out float64, to *line, in, gap float64) {
	j := &junction{out: stop{kind: outflow, along: out}, in: stop{kind: inflow, along: in}, gap: gap}
	from.stops, to.stops, r.junctions = append(from.stops, &j.out), append(to.stops, &j.in), append(r.junctions, j)
}

// link joins the lines by the best that they offer: ids of nodes, ids of the
// next line, or where they meet. Ids can turn a line round, so the index waits for them.
func (r *reader) link() error {
	r.forgetPlaceholders()
	pairs, err := r.pairsAtNodes()
	if err != nil {
		return err
	}
	incomplete := slices.ContainsFunc(r.lines, (*line).lacksNode)
	switch {
	case r.downstream != "" && r.FromNode == "" && (incomplete || len(pairs) == 0):
		err = r.linkDownstream()
		r.index = newIndex(r.lines)
		return err
	case len(pairs) == 0 && !incomplete && len(r.lines) > 1:
		r.warnf("%s: the ids of the nodes link no line to another (set downstream to none to link lines where they meet)", r.name)
	}
	r.linkAtNodes(pairs)
	r.index = newIndex(r.lines)
	r.warnOfDeadEnds(pairs)
	if incomplete {
		return r.linkWhereLinesMeet()
	}
	return nil
}

// meet joins lines that touch, unless their nodes have decided.
func (r *reader) meet(from *line, out float64, to *line, in, gap float64) {
	if from.toNode == "" || to.fromNode == "" {
		r.join(from, out, to, in, gap)
	}
}

// linkWhereLinesMeet links each end to the starts that it meets, and each end
// or start to a line whose middle it touches.
func (r *reader) linkWhereLinesMeet() error {
	for _, l := range r.lines {
		var starting, ending, passing []place
		for _, p := range r.index.within(l.end(), r.Tolerance) {
			switch {
			case p.line == l:
			case metres(l.end(), p.line.start()) <= r.Tolerance:
				starting = append(starting, p)
			case metres(l.end(), p.line.end()) <= r.Tolerance:
				ending = append(ending, p)
			default:
				passing = append(passing, p)
			}
		}
		for _, p := range starting {
			if follows(l, p.line, starting) {
				r.meet(l, l.length(), p.line, 0, metres(l.end(), p.line.start()))
			}
		}
		if p, found := closest(passing, starting); found {
			r.meet(l, l.length(), p.line, p.along, p.away)
		} else if len(starting) == 0 && len(ending) > 0 && l.number < ending[0].line.number {
			r.warnf("%v and %q end together and nothing flows on: one may be drawn the wrong way", l, ending[0].line.id)
		} else if len(starting) == 0 {
			r.warnOfNearMiss(l)
		}
		r.linkOfftake(l)
		if len(r.junctions) > r.mostLinks() {
			return fmt.Errorf("%v ends where too many lines meet (is tolerance_m too large, or are they repeated?)", l)
		}
	}
	return nil
}

// nearMiss is how many metres beyond the tolerance a gap is likely to be a slip.
const nearMiss = 50

// warnOfNearMiss looks around an outlet for a line that it does not already touch.
func (r *reader) warnOfNearMiss(l *line) {
	others := slices.DeleteFunc(r.index.within(l.end(), r.Tolerance+nearMiss), func(p place) bool {
		if r.isRoad && agreement(p.bearing(), place{line: l, along: l.length()}.bearing()) < -parallel {
			return true // the other carriageway
		}
		return min(l.nearest(p.line.end()).away, l.nearest(p.line.start()).away, p.line.nearest(l.start()).away) <= r.Tolerance
	})
	if p, found := closest(others, nil); found {
		r.warnf("%v ends %.1f m short of %q and is not linked to it (tolerance_m is %v)", l, p.away, p.line.id, r.Tolerance)
	}
}

func (r *reader) linkOfftake(l *line) {
	var ending, passing []place
	for _, p := range r.index.within(l.start(), r.Tolerance) {
		switch {
		case p.line == l:
		case metres(l.start(), p.line.end()) <= r.Tolerance:
			ending = append(ending, p)
		case metres(l.start(), p.line.start()) > r.Tolerance:
			passing = append(passing, p)
		}
	}
	if p, found := closest(passing, ending); found {
		r.meet(p.line, p.along, l, 0, p.away)
	}
}

// closest returns the nearest of the lines that pass a point, unless one that
// has its own end there comes nearer: the other then merely runs close by.
func closest(passing, meeting []place) (best place, found bool) {
	for _, p := range passing {
		if !found || p.away < best.away {
			best, found = p, true
		}
	}
	const rounding = 0.2 // metres, of coordinates with six decimal places
	return best, found && !slices.ContainsFunc(meeting, func(p place) bool { return p.away+rounding < best.away })
}

// follows reports whether next, one of the lines that start near the end of l,
// comes straight after it. Around lines shorter than the tolerance, so do lines
// that are before it, beside it or further on.
func follows(l, next *line, starting []place) bool {
	gap := metres(l.end(), next.start())
	if metres(l.start(), next.start()) < gap || metres(l.end(), next.end()) < gap {
		return false
	}
	return !slices.ContainsFunc(starting, func(p place) bool {
		return p.line != next && metres(p.line.end(), next.start()) < gap && metres(l.end(), p.line.start()) < gap
	})
}

func meansNone(id string) bool {
	return id == "" || id == "0" || id == "-1" || strings.EqualFold(id, "null")
}

// outletsAreNegative reports whether -1 marks the outlets, as TauDEM has it, so
// that 0 can be a line like any other.
func (l layer) outletsAreNegative(downstream string) bool {
	return slices.ContainsFunc(l.features, func(f *feature) bool { return f.idFrom(downstream) == "-1" })
}

// usualDownstream returns a property with a usual name that some line fills, or "".
func (l layer) usualDownstream() string {
	for _, name := range l.usual(usualDownstreams) {
		if slices.ContainsFunc(l.features, func(f *feature) bool { return f.properties[name] != nil && f.properties[name] != "" }) {
			return name
		}
	}
	return ""
}

// linkDownstream links each line to the one that its property names, at the nearest place.
func (r *reader) linkDownstream() error {
	next, err := r.nextLines()
	if err != nil {
		return err
	}
	r.orient(next)
	for _, l := range r.lines {
		if to := next[l]; to != nil {
			p := to.nearest(l.end())
			if metres(l.end(), to.start()) <= r.Tolerance {
				p.point, p.along = to.start(), 0
			}
			r.join(l, l.length(), to, p.along, metres(l.end(), p.point))
		}
	}
	return nil
}

func (r *reader) nextLines() (map[*line]*line, error) {
	next := make(map[*line]*line, len(r.lines))
	for _, l := range r.lines {
		id := l.idFrom(r.downstream)
		to := r.lineByID[id]
		switch property := l.properties[r.downstream]; {
		case id == "" && property != nil && !isText(property):
			return nil, fmt.Errorf("%v has %s %v, which is not one id", l, r.downstream, property)
		case to == l:
		case to != nil && (!meansNone(id) || (id == "0" && r.zeroIsAnID)):
			next[l] = to
		case to != nil:
			r.warnf("%v has %s %s, which is taken to mean none although a line has that id", l, r.downstream, id)
		case !meansNone(id):
			r.warnf("%v has %s %q, but no line has that id", l, r.downstream, id)
		}
		delete(l.attributes, r.downstream)
		if !meansNone(id) || next[l] != nil {
			l.attributes[r.downstream] = id
		}
	}
	if len(next) == 0 && len(r.lines) > 1 {
		r.warnf("%s: %s links no line to another (name the property that it refers to with id, or set downstream to none)", r.name, r.downstream)
	}
	return next, nil
}

func isText(property any) bool {
	_, is := property.(string)
	return is
}

// orient turns the lines that the ids show to run the wrong way, since their
// sensors would otherwise come in the wrong order.
func (r *reader) orient(next map[*line]*line) {
	for l, to := range next {
		if to.nearest(l.start()).away+r.Tolerance < to.nearest(l.end()).away {
			l.trace(!r.Reverse)
		}
	}
	// An outlet has only the lines that feed it to go by.
	fedAtStart, fedAtEnd := map[*line]bool{}, map[*line]bool{}
	for l, to := range next {
		if next[to] == nil {
			fedAtStart[to] = fedAtStart[to] || metres(l.end(), to.start()) <= r.Tolerance
			fedAtEnd[to] = fedAtEnd[to] || metres(l.end(), to.end()) <= r.Tolerance
		}
	}
	for outlet, fed := range fedAtEnd {
		if fed && !fedAtStart[outlet] {
			outlet.trace(!r.Reverse)
		}
	}
}
