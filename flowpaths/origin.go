package flowpaths

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths/internal/searchutil"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Origin is a place where what caused an episode was first seen.
type Origin struct {
	// Path runs from that first sighting to the episode asked about.
	Path []Episode `json:"path"`
	// It began between the path's first sensor and these, the nearest behind it
	// that were working then. With none, it began at or beyond the network's edge.
	After []string `json:"after"`
	// Silent lists the sensors in between, which could not tell.
	Silent []string `json:"silent"`
}

// Origins traces a step back to each step that follows no other, the earliest first.
func (sg *StepGraph) Origins(ctx context.Context, of Step) ([]Origin, error) {
	lim, queue := &searchutil.Limiter{Ctx: ctx}, sg.appendSteps(nil, of.Node, of.Episode)
	leadsTo, roots := map[stepID]stepID{}, []stepID(nil)
	for i := 0; i < len(queue) && !lim.Stopped(); i++ {
		earlier := sg.previous(queue[i], lim)
		if len(earlier) == 0 {
			roots = append(roots, queue[i])
		}
		for _, id := range earlier {
			if _, seen := leadsTo[id]; !seen && id != queue[0] {
				leadsTo[id], queue = queue[i], append(queue, id)
			}
		}
	}
	byStart := func(a, b stepID) int { return cmp.Compare(sg.steps[a].Episode.Start, sg.steps[b].Episode.Start) }
	if len(roots) == 0 && len(queue) > 0 { // the steps form a ring
		roots = append(roots, slices.MinFunc(queue, byStart))
	}
	slices.SortStableFunc(roots, byStart)
	origins := make([]Origin, len(roots))
	for i, root := range roots {
		origins[i] = sg.bracket(sg.steps[root].Step)
		for id, more := root, true; more; id, more = leadsTo[id] {
			origins[i].Path = append(origins[i].Path, sg.steps[id].In(sg.graph))
		}
	}
	return origins, lim.Err
}

func (sg *StepGraph) bracket(first Step) Origin {
	o := Origin{After: []string{}, Silent: []string{}}
	sg.walker.walk(sg.graph, sg.behind, first.Node, first.Episode, 0, func(_ sngraph.NodeID, arc sngraph.Arc) passage {
		values, id := sg.episodes.values(arc.Node), sg.graph.Node(arc.Node).ID
		if values.At(first.Episode.Start) != nil {
			o.After = append(o.After, id)
			return stop
		} else if values.Len() > 0 {
			o.Silent = append(o.Silent, id)
		}
		return free
	})
	return o
}

// TravelTime sums up how long incidents took from one sensor to another, in
// seconds. Four in five took between Low and High.
type TravelTime struct {
	From      string  `json:"from"`
	To        string  `json:"to"`
	Incidents int     `json:"incidents"`
	Median    float64 `json:"median_s"`
	Low       float64 `json:"low_s"`
	High      float64 `json:"high_s"`
}

// TravelTimes returns what some incidents teach about the given pairs of sensors
// or, with none given, about each pair that they link.
func TravelTimes(incidents []*Incident, pairs ...[2]string) []TravelTime {
	delays := map[[2]string][]float64{}
	for _, incident := range incidents {
		if incident.Undated {
			continue
		}
		arrived, own := incident.Arrivals(), slices.Clone(pairs)
		for _, link := range incident.Links {
			if pair := [2]string{incident.Steps[link[0]].Sensor, incident.Steps[link[1]].Sensor}; len(pairs) == 0 && !slices.Contains(own, pair) {
				own = append(own, pair)
			}
		}
		for _, pair := range own {
			left, passed := arrived[pair[0]]
			if came, reached := arrived[pair[1]]; passed && reached && !incident.Withdrawn() && incident.Start != allen.Beginning {
				delays[pair] = append(delays[pair], came.Sub(left).Seconds())
			}
		}
	}
	times := []TravelTime{}
	for pair, seconds := range delays {
		slices.Sort(seconds)
		times = append(times, TravelTime{From: pair[0], To: pair[1], Incidents: len(seconds), Median: Quantile(seconds, 0.5), Low: Quantile(seconds, 0.1), High: Quantile(seconds, 0.9)})
	}
	slices.SortFunc(times, func(a, b TravelTime) int { return cmp.Or(cmp.Compare(a.From, b.From), cmp.Compare(a.To, b.To)) })
	return times
}

// Quantile returns the value below which a share of some sorted numbers lie, interpolating between them.
func Quantile(sorted []float64, share float64) float64 {
	whole, part := math.Modf(share * float64(len(sorted)-1))
	below, above := sorted[int(whole)], sorted[min(int(whole)+1, len(sorted)-1)]
	return below + part*(above-below)
}
