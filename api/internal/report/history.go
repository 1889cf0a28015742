package report

import (
	"context"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// standing compares a sensor's peak with its peaks in the rule's earlier incidents.
type standing struct {
	known, unknown int // earlier incidents there, with a peak and without
	worse, equal   int // of those that are known

	record   sngraph.Point // the worst of them
	recordIn string
}

// rank gives some places their standing.
func (s *study) rank(ctx context.Context, places []*place) error {
	wanted := map[string]*place{}
	for _, p := range places {
		wanted[p.Sensor] = p
	}
	for _, earlier := range slices.Backward(s.earlier) { // a record belongs to the first to set it
		for _, reach := range earlier.Reached() {
			p := wanted[reach.Sensor]
			if p == nil {
				continue
			}
			if ctx.Err() != nil {
				return context.Cause(ctx)
			}
			// One that lingered elsewhere must not be credited with this one's peak.
			during := allen.Interval{Start: reach.Since, End: overAt(earlier).Add(allen.Millisecond)}
			if reach.Since < p.Since {
				during.End = min(during.End, p.Since)
			}
			peak, found, err := s.peak(p, during)
			if err != nil {
				return err
			}
			if found {
				p.compare(peak, earlier.ID)
			} else {
				p.standing.unknown++
			}
		}
	}
	return nil
}

func (p *place) compare(peak sngraph.Point, incident string) {
	beyond := func(a, b float64) bool { return a != b && (a < b) == p.Low }
	if p.standing.known == 0 || beyond(peak.Value, p.standing.record.Value) {
		p.standing.record, p.standing.recordIn = peak, incident
	}
	p.standing.known++
	switch {
	case p.Peak == nil:
	case peak.Value == *p.Peak:
		p.standing.equal++
	case beyond(peak.Value, *p.Peak):
		p.standing.worse++
	}
}

// pair is two sensors, of which an incident went from one to the other.
type pair struct{ from, to string }

// hop is the first time that an incident went between a pair.
type hop struct {
	pair
	left, arrived allen.Instant
}

func hopsOf(incident *flowpaths.Incident) (hops []hop) {
	index := map[pair]int{}
	for _, link := range incident.Links {
		from, to := incident.Steps[link[0]], incident.Steps[link[1]]
		if from.Start.Open() || to.Start.Open() {
			continue
		}
		h := hop{pair: pair{from: from.Sensor, to: to.Sensor}, left: from.Start, arrived: to.Start}
		i, seen := index[h.pair]
		switch {
		case !seen:
			index[h.pair] = len(hops)
			hops = append(hops, h)
		case h.arrived < hops[i].arrived:
			hops[i] = h
		}
	}
	return hops
}

func (h hop) delay() allen.Duration { return h.arrived.Sub(h.left) }

// earlierDelays returns, sorted, how long each earlier incident took between some pairs.
func (s *study) earlierDelays(hops []hop) map[pair][]allen.Duration {
	delays := map[pair][]allen.Duration{}
	for _, h := range hops {
		delays[h.pair] = nil
	}
	for _, earlier := range s.earlier {
		if earlier.Undated {
			continue
		}
		for _, h := range hopsOf(earlier) {
			if known, wanted := delays[h.pair]; wanted {
				delays[h.pair] = append(known, h.delay())
			}
		}
	}
	for _, known := range delays {
		slices.Sort(known)
	}
	return delays
}

func median(sorted []allen.Duration) allen.Duration {
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}
