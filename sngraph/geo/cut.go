package geo

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// stop is something that lies so many metres along a line.
type stop struct {
	kind   stopKind
	along  float64
	device string
	sensor *sensor // if the device has a point
	piece  *piece
}

// stopKind is in the order that stops must have within one piece.
type stopKind int

const (
	inflow stopKind = iota
	gauge
	outflow
)

// piece is the stretch of a line that makes one segment.
type piece struct {
	id       string
	from, to float64
	gauge    *stop
}

// position is how far along the line the piece is taken to be.
func (p *piece) position() float64 {
	if p.gauge != nil {
		return p.gauge.along
	}
	return (p.from + p.to) / 2
}

// cut divides a line into as few pieces as keep their stops in order. Otherwise a
// tributary would seem to pass a sensor that lies above its mouth.
func (l *line) cut() []*piece {
	slices.SortStableFunc(l.stops, func(a, b *stop) int { return cmp.Or(cmp.Compare(a.along, b.along), cmp.Compare(a.kind, b.kind)) })
	current := &piece{to: l.length()}
	pieces, previous := []*piece{current}, &stop{}
	for _, s := range l.stops {
		if s.kind < previous.kind || (s.kind == gauge && previous.kind == gauge) {
			switch {
			case s.kind == inflow:
				current.to = s.along
			case previous.kind == outflow:
				current.to = previous.along
			default:
				current.to = (previous.along + s.along) / 2
			}
			current = &piece{from: current.to, to: l.length()}
			pieces = append(pieces, current)
		}
		s.piece, previous = current, s
		if s.kind == gauge {
			current.gauge = s
		}
	}
	return pieces
}

func (r *reader) network() (n Network) {
	devices := map[string]bool{}
	for _, s := range r.sensors {
		devices[s.id] = true
	}
	for _, l := range r.lines {
		for _, s := range l.stops {
			if s.kind == gauge {
				devices[s.device] = true
			}
		}
	}
	for _, l := range r.lines {
		pieces := l.cut()
		r.namePieces(l, pieces, devices)
		for i, p := range pieces {
			n.Segments = append(n.Segments, l.segment(p))
			if i > 0 {
				n.Links = append(n.Links, link(pieces[i-1], p, p.position()-pieces[i-1].position()))
			}
		}
	}
	seen := make(map[[2]*piece]bool, len(r.junctions))
	for _, j := range r.junctions {
		if from, to := j.out.piece, j.in.piece; !seen[[2]*piece{from, to}] {
			seen[[2]*piece{from, to}] = true
			n.Links = append(n.Links, link(from, to, math.Abs(j.out.along-from.position())+j.gap+math.Abs(to.position()-j.in.along)))
		}
	}
	for _, s := range r.sensors {
		n.Snaps = append(n.Snaps, Snap{Sensor: s.id, Segment: cmp.Or(s.stop.piece, &piece{}).id, Metres: s.away})
	}
	return n
}

// namePieces calls a line's pieces id, id~2, id~3 and so on. The first is id~1 if
// a device that is elsewhere has that id, since a segment answers to its own id
// for readings and for settings.
func (r *reader) namePieces(l *line, pieces []*piece, devices map[string]bool) {
	number := 0
	for i, p := range pieces {
		number++
		if i == 0 && (!devices[l.id] || (p.gauge != nil && p.gauge.device == l.id)) {
			p.id = l.id
			continue
		}
		for ; ; number++ {
			p.id = l.id + "~" + strconv.Itoa(number)
			if r.lineByID[p.id] == nil && !devices[p.id] {
				break
			}
		}
		if i == 0 {
			r.warnf("%v becomes the segment %q, as a sensor elsewhere has its id", l, p.id)
		}
	}
}

func (l *line) segment(p *piece) sngraph.ObjectRow {
	values := maps.Clone(l.attributes)
	position := l.pointAt(p.position())
	if p.gauge != nil {
		values["sensor"] = p.gauge.device
		if s := p.gauge.sensor; s != nil {
			position = s.position
			for name, value := range s.attributes {
				values["sensor_"+name] = value
			}
			if values["name"] == nil && s.attributes["name"] != nil {
				values["name"] = s.attributes["name"]
			}
		}
	}
	values["lon"], values["lat"] = math.Round(position.Lon()*1e7)/1e7, math.Round(position.Lat()*1e7)/1e7
	values[GeometryAttribute] = encodeLine(l.stretch(p.from, p.to))
	return sngraph.ObjectRow{ID: p.id, Label: sngraph.SegmentLabel, During: allen.Always(), Attributes: sorted(values)}
}

func link(from, to *piece, length float64) sngraph.EdgeRow {
	return sngraph.EdgeRow{
		From: from.id, To: to.id, Type: sngraph.FlowsTo, During: allen.Always(), FitStart: true, FitEnd: true,
		Properties: []sngraph.Property{{Name: "length_km", Value: math.Round(length) / 1000}},
	}
}
