// Package report writes up an incident: as one page that needs nothing else and runs
// no script, and as a table with a row for each sensor.
//
// The page is bounded however large the incident is, and says what it leaves out
// and what is no longer on record. The table leaves out no sensor.
package report

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Source is a monitor, and the snapshot of it that a report reads.
type Source struct {
	Monitor *monitor.Monitor
	State   *monitor.State
}

// study is what is known of one incident.
type study struct {
	monitor  *monitor.Monitor
	snapshot *monitor.State
	monitor.Alert
	graph   *sngraph.Graph
	now     allen.Instant
	places  []*place // in the order of travel, with each branch together
	byID    map[string]*place
	earlier []*flowpaths.Incident // of its rule
}

// place is a sensor that the incident reached.
type place struct {
	flowpaths.SensorState
	Name     string
	node     sngraph.NodeID
	measured bool // it is still in the network, and its variable is still configured
	scale    sensors.Scale

	until    allen.Instant  // the end of its last episode; open while that goes on
	lasted   allen.Duration // in its episodes, so far; Endless if one has no start
	expired  bool           // so its peak is unknown
	gaps     bool           // in its Values before it recovered
	standing standing
}

func newStudy(ctx context.Context, source Source, incident *flowpaths.Incident) (*study, error) {
	own := *incident
	own.ResolvedAt = overAt(incident)
	s := &study{monitor: source.Monitor, snapshot: source.State, Alert: source.State.Alert(&own), graph: source.State.Graph(), now: source.State.Calendar.Now, byID: map[string]*place{}}
	s.Incident = incident
	for _, state := range s.State {
		p, err := s.newPlace(state)
		if err != nil {
			return nil, err
		}
		s.byID[p.Sensor] = p
	}
	for _, step := range incident.Steps {
		if p := s.byID[step.Sensor]; p != nil {
			s.addEpisode(p, step)
		}
	}
	s.places = s.inOrderOfTravel()
	s.earlier = slices.DeleteFunc(source.Monitor.Incidents(), func(other *flowpaths.Incident) bool {
		alike := other.Rule == incident.Rule && other.Variable == incident.Variable && !other.Withdrawn()
		return !alike || other.Start >= incident.Start || source.Monitor.PartOf(incident.ID, other.ID)
	})
	return s, context.Cause(ctx)
}

// overAt returns the last instant whose readings belong to an incident. One can be
// withdrawn long after its episodes, and what was read in between is not its own.
func overAt(incident *flowpaths.Incident) allen.Instant {
	switch {
	case incident.Status == flowpaths.Open:
		return allen.Forever
	case incident.Withdrawn():
		return min(incident.ResolvedAt, incident.End)
	}
	return incident.ResolvedAt
}

func (s *study) newPlace(state flowpaths.SensorState) (*place, error) {
	p := &place{SensorState: state, Name: s.Names[state.Sensor], until: allen.Beginning}
	node, exists := s.graph.Lookup(p.Sensor)
	_, configured := s.snapshot.Model.Variables[s.Variable]
	if !exists || !configured {
		return p, nil
	}
	p.node, p.measured, p.scale = node, true, s.snapshot.Layout.ScaleOf(node, s.Variable)
	p.expired = s.expired(p.Since)
	inCondition := allen.Interval{Start: p.Since, End: min(*cmp.Or(p.RecoveredAt, &s.now), overAt(s.Incident))}
	covered := inCondition.Empty() || s.graph.Attribute(s.Variable).Of(node).Covers(inCondition)
	p.gaps = !covered
	// Where a correction has left it normal throughout, only the scale says which way is bad.
	onlyFalls := len(p.scale.Bounds) > 0 && p.scale.NormalIndex() == len(p.scale.Bounds)
	if p.PeakDepth > 0 || !onlyFalls {
		return p, nil
	}
	p.Low = true
	peak, found, err := s.peak(p, p.During)
	if found {
		p.Peak, p.PeakTime = &peak.Value, &peak.Time
	}
	return p, err
}

func (s *study) addEpisode(p *place, step flowpaths.Episode) {
	p.until = min(step.End, overAt(s.Incident))
	if p.until > s.now {
		p.until = allen.Forever
	}
	if step.Start.Open() || p.lasted == allen.Endless {
		p.lasted = allen.Endless
		return
	}
	p.lasted += allen.Interval{Start: step.Start, End: min(p.until, s.now)}.Duration()
}

func (s *study) expired(t allen.Instant) bool { return t < s.snapshot.Segments.Horizon() }

// peak returns the first reading that is furthest from normal during a period, unless some may have expired.
func (s *study) peak(p *place, during allen.Interval) (_ sngraph.Point, found bool, _ error) {
	if !p.measured || s.expired(during.Start) {
		return sngraph.Point{}, false, nil
	}
	read, err := s.snapshot.Segments.Summarise(p.node, s.Variable, during)
	if p.Low {
		return read.Lowest, read.Found, err
	}
	return read.Highest, read.Found, err
}

// inOrderOfTravel puts each sensor after those from which the incident came to it.
func (s *study) inOrderOfTravel() (ordered []*place) {
	before, leadsOn := map[string][]string{}, map[string]bool{}
	for _, link := range s.Links {
		from, to := s.Steps[link[0]].Sensor, s.Steps[link[1]].Sensor
		before[to] = append(before[to], from)
		leadsOn[from] = true
	}
	seen := map[string]bool{}
	var visit func(sensor string)
	visit = func(sensor string) {
		if seen[sensor] {
			return
		}
		seen[sensor] = true
		for _, from := range before[sensor] {
			visit(from)
		}
		if p := s.byID[sensor]; p != nil {
			ordered = append(ordered, p)
		}
	}
	for _, state := range s.State {
		if !leadsOn[state.Sensor] {
			visit(state.Sensor)
		}
	}
	for _, state := range s.State { // those of a loop
		visit(state.Sensor)
	}
	return ordered
}

// excess is how far the peak went past its bound, as a share of that bound.
func (p *place) excess() float64 {
	if p.Peak == nil || p.PeakBound == nil {
		return 0
	}
	return math.Abs(*p.Peak-*p.PeakBound) / cmp.Or(math.Abs(*p.PeakBound), 1)
}

func worseFirst(a, b *place) int {
	return cmp.Or(cmp.Compare(b.PeakDepth, a.PeakDepth), cmp.Compare(b.excess(), a.excess()))
}

// choose returns at most so many places, in their order: half are the worst, and the
// rest are spread evenly among the others.
func choose(places []*place, most int) []*place {
	if len(places) <= most {
		return places
	}
	chosen := map[*place]bool{}
	for _, p := range slices.SortedStableFunc(slices.Values(places), worseFirst)[:most/2] {
		chosen[p] = true
	}
	others := slices.DeleteFunc(slices.Clone(places), func(p *place) bool { return chosen[p] })
	spread := most - len(chosen)
	for i := range spread {
		chosen[others[i*(len(others)-1)/(spread-1)]] = true
	}
	return slices.DeleteFunc(slices.Clone(places), func(p *place) bool { return !chosen[p] })
}

// span returns the time from the incident's first known instant to its last, or to the present.
func (s *study) span() allen.Interval {
	end := min(overAt(s.Incident), s.now)
	start := end
	for _, step := range s.Steps {
		if !step.Start.Open() {
			start = min(start, step.Start)
		}
	}
	for _, p := range s.places {
		if !p.Since.Open() {
			start = min(start, p.Since)
		}
	}
	return allen.Interval{Start: start, End: end}
}

// window is the span with some time before and after, for the pictures.
func (s *study) window() allen.Interval {
	span := s.span()
	margin := max(span.Duration()/6, 10*allen.Second)
	window := span.Widen(margin)
	window.End = min(window.End, s.now.Add(allen.Millisecond))
	return window
}
