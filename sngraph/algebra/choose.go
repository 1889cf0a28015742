package algebra

import (
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Choice picks groups by their properties, at each instant.
type Choice struct {
	Having string   // if not empty, the property that must be true
	Rank   string   // if not empty, the property in which a group must be the best of those left
	Best   Resolver // for Rank, such as [Max]
}

// Choose returns when each group is chosen. Groups that tie are all chosen.
func (g *Groups[K]) Choose(choice Choice) (map[K]allen.Set, error) {
	m, chosen := &g.meter, make(map[K]allen.Set, len(g.keys))
	var ranks []sngraph.Span
	var owners []K
	for i, key := range g.keys {
		times, histories := g.summary(m, int32(i))
		timeline := func(name string) sngraph.Timeline {
			at := slices.IndexFunc(histories, func(h sngraph.History) bool { return h.Name == name })
			if at < 0 {
				return sngraph.Timeline{}
			}
			return histories[at].Timeline
		}
		if choice.Having != "" {
			times = timeline(choice.Having).AppendStretches(nil, allen.Always(), func(v sngraph.Value) bool { return v == true })
		}
		before := len(ranks)
		if choice.Rank == "" {
			chosen[key] = times
		} else {
			for s := range timeline(choice.Rank).Clip(times).All() {
				ranks, owners = append(ranks, s), append(owners, key)
			}
		}
		if !m.spend(groupSize + intervalSize*len(times) + 2*spanSize*(len(ranks)-before)) {
			return nil, m.err
		}
	}
	best := sngraph.NewTimeline(m.fold(choice.Rank, ranks, choice.Best)...)
	for i, own := range ranks {
		for top := range best.Meeting(own.Interval) {
			size := 0
			if top.Value == own.Value {
				chosen[owners[i]], size = append(chosen[owners[i]], top.Intersect(own.Interval)), intervalSize
			}
			if !m.spend(size) {
				return nil, m.err
			}
		}
	}
	for key, times := range chosen {
		chosen[key] = allen.NewSet(times...)
	}
	return chosen, m.err
}
