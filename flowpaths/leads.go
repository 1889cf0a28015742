package flowpaths

import (
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

const (
	// mostAhead is how many sensors are forecast, the nearest first. On a grid those are
	// a few hops away, and along a line it is further than any forecast has skill.
	mostAhead = 64
	// mostRoutes to one node are followed, each from another sensor, for the soonest may not be the shortest.
	mostRoutes = 3
)

// lead is a route from a sensor that an incident has reached to one that it has not.
type lead struct {
	from, to string
	hops     int
	km       float64 // NaN if a link has no length
}

// leadSearch walks on from many sensors at once, as far as the next that the incident
// has reached. On the way it measures the incident's speed between those.
type leadSearch struct {
	*forecaster
	passed            map[string]bool // the sensors that it has gone past
	elapsed, distance float64
}

// leads returns the routes to the sensors ahead.
func (f *forecaster) leads() []lead {
	var front, behind []string
	for _, sensor := range f.incident.Sensors() {
		if f.canLeave(sensor, f.graph.Now()) {
			front = append(front, sensor)
		} else {
			behind = append(behind, sensor)
		}
	}
	s := leadSearch{forecaster: f, passed: map[string]bool{}}
	leads, late := s.from(front), s.from(behind)
	if s.elapsed > 0 && !f.incident.Undated {
		f.speed = s.elapsed / s.distance
	}
	// A sensor that the incident has gone past is no longer ahead, once it cannot join.
	return append(leads, slices.DeleteFunc(late, func(l lead) bool { return s.passed[l.from] })...)
}

func (s *leadSearch) from(sensors []string) (leads []lead) {
	type route struct {
		lead
		origin, node sngraph.NodeID
	}
	g, present := s.graph, allen.Moment(min(s.graph.Now(), allen.Forever-1))
	queue := make([]route, len(sensors))
	for i, sensor := range slices.Backward(sensors) { // the latest first, as the room may run out
		n, _ := g.Lookup(sensor)
		queue[len(sensors)-1-i] = route{lead: lead{from: sensor}, origin: n, node: n}
	}
	origins, ahead := map[sngraph.NodeID][]sngraph.NodeID{}, 0 // of the routes to each node
	for i := 0; i < len(queue); i++ {
		for _, arc := range s.steps.ahead.Of(queue[i].node) {
			r, taken := queue[i], origins[arc.Node]
			if arc.Node == r.origin || slices.Contains(taken, r.origin) || !g.EdgeLifespan(arc.Edge).Intersects(present) {
				continue
			}
			r.node, r.to, r.km = arc.Node, g.Node(arc.Node).ID, r.km+lengthKm(g, arc.Edge)
			if at, reached := s.arrived[r.to]; reached {
				s.pass(r.lead, at)
				continue
			}
			if len(taken) == mostRoutes || (len(taken) == 0 && ahead == mostAhead) {
				continue
			}
			origins[arc.Node] = append(taken, r.origin)
			if s.steps.episodes.values(arc.Node).Len() > 0 {
				r.hops++
				if len(taken) == 0 {
					ahead++
				}
				if !s.recovery.inCondition(arc.Node) {
					leads = append(leads, r.lead)
				}
			}
			queue = append(queue, r)
		}
	}
	return leads
}

func (s *leadSearch) pass(l lead, arrived allen.Instant) {
	s.passed[l.from] = true
	if left := s.arrived[l.from]; l.km > 0 && !left.Open() {
		s.elapsed, s.distance = s.elapsed+float64(arrived.Sub(left)), s.distance+l.km
	}
}
