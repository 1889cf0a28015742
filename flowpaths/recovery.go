package flowpaths

import (
	"cmp"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// recovery reads, in one snapshot, what became of a sensor after an episode. A
// Value is alarming if it meets the rule's condition or is worse, and any other
// is a recovery. A sensor is lost once it has had no Value for too long after an
// alarming one.
type recovery struct {
	episodes
	rule       *Rule
	graph      *sngraph.Graph
	categories []string
	wanted     int  // the rank of the rule's category
	normal     int  // of the normal one, where a scale does not name it
	mayWorsen  bool // a Value outside the condition can be worse than it
	patience   allen.Duration
}

func newRecovery(g *sngraph.Graph, rule *Rule) *recovery {
	r := &recovery{episodes: newEpisodes(g, &rule.Motif), rule: rule, graph: g, patience: DefaultPatience}
	if rule.Patience != nil {
		r.patience = *rule.Patience
	}
	r.categories = r.attribute.Categories()
	if r.categories != nil {
		r.wanted = slices.Index(r.categories, rule.category())
		r.normal = r.likelyNormal()
		r.mayWorsen = cmp.Or(rule.Op, "=") == "=" && 0 < r.wanted && r.wanted < len(r.categories)-1
	}
	return r
}

// likelyNormal is the category of that name, or else the first that the rule does not look for.
func (r *recovery) likelyNormal() int {
	if named := slices.IndexFunc(r.categories, func(c string) bool { return strings.EqualFold(c, "normal") }); named >= 0 {
		return named
	}
	return max(slices.IndexFunc(r.categories, func(c string) bool { return !r.matches(c) }), 0)
}

func (r *recovery) scale(n sngraph.NodeID) Scale {
	if own, has := r.rule.Scales[r.graph.Node(n).ID]; has {
		return own
	}
	return r.rule.Scale
}

// departure returns how many categories a Value is above normal, or below it if negative.
func (r *recovery) departure(n sngraph.NodeID, value sngraph.Value) int {
	if r.categories == nil {
		return 0
	}
	normal := slices.Index(r.categories, r.scale(n).Normal)
	if normal < 0 {
		normal = r.normal
	}
	return slices.Index(r.categories, value.(string)) - normal
}

func (r *recovery) alarming(n sngraph.NodeID, value sngraph.Value) bool {
	if r.matches(value) {
		return true
	}
	if !r.mayWorsen {
		return false
	}
	own, wanted := r.departure(n, value), r.departure(n, r.categories[r.wanted])
	return (wanted > 0 && own > wanted) || (wanted < 0 && own < wanted)
}

// episodeAt returns the episode that a span is part of, if any.
func (r *recovery) episodeAt(n sngraph.NodeID, s sngraph.Span) (allen.Interval, bool) {
	if !r.matches(s.Value) {
		return allen.Interval{}, false
	}
	var room [1]allen.Interval
	found := r.appendMeeting(room[:0], n, s.Interval)
	return found.Hull(), len(found) > 0
}

// continuedAt returns the episode that one starting at an instant would continue.
func (r *recovery) continuedAt(n sngraph.NodeID, start allen.Instant) (allen.Interval, bool) {
	values, reached := r.values(n), start
	for i := min(values.Search(start), values.Len()-1); i >= 0; i-- {
		s := values.Span(i)
		if s.Start >= start {
			continue
		}
		if reached.Sub(s.End) > r.patience || (start.Sub(s.Start) > r.rule.Settle && !r.alarming(n, s.Value)) {
			break
		}
		if episode, is := r.episodeAt(n, s); is {
			return episode, true
		}
		reached = s.Start
	}
	return allen.Interval{}, false
}

// continuation returns the episode that continues a step.
func (r *recovery) continuation(step Step) (allen.Interval, bool) {
	reached, latest := step.Episode.End, allen.Forever
	for s := range r.values(step.Node).Meeting(allen.Since(reached)) {
		if s.Start.Sub(reached) > r.patience || s.Start > latest {
			break
		}
		if episode, is := r.episodeAt(step.Node, s); is {
			return episode, true
		}
		if !r.alarming(step.Node, s.Value) {
			latest = min(latest, s.Start.Add(r.rule.Settle))
		}
		reached = s.End
	}
	return allen.Interval{}, false
}

// outcome is how a sensor leaves an incident, if no further reading comes.
type outcome struct {
	at        allen.Instant
	recovered bool          // or else it is lost
	lastSeen  allen.Instant // the end of its last alarming Value, if it has not recovered
}

func (r *recovery) recoveredAt(start allen.Instant) outcome {
	if r.rule.Settle > 0 {
		start = start.Add(r.rule.Settle).Add(allen.Millisecond)
	}
	return outcome{at: start, recovered: true}
}

// lostAfter does not count the times at which the monitor could not hear.
func (r *recovery) lostAfter(n sngraph.NodeID, end allen.Instant, deaf allen.Set) outcome {
	scale := r.scale(n)
	at := end.Add(max(r.patience, scale.Overdue-scale.Hold)).Add(allen.Millisecond)
	return outcome{at: postpone(at, end, deaf), lastSeen: end}
}

// postpone moves the end of a wait by the time, since its start, in which nothing could be heard.
func postpone(end, start allen.Instant, deaf allen.Set) allen.Instant {
	for _, period := range deaf.Meeting(allen.Since(start)) {
		if period.Start < end {
			end = end.Add(period.End.Sub(max(period.Start, start)))
		}
	}
	return end
}

func (t *Tracker) deaf(n sngraph.NodeID) allen.Set {
	if t.Deaf == nil {
		return nil
	}
	return t.Deaf(n)
}

// after returns what first became of a sensor after an episode that ended at an instant.
func (r *recovery) after(n sngraph.NodeID, end allen.Instant) outcome {
	lost := r.lostAfter(n, end, nil)
	for s := range r.values(n).Meeting(allen.Since(end)) {
		if s.Start >= lost.at {
			break
		}
		if !r.alarming(n, s.Value) {
			return r.recoveredAt(s.Start)
		}
		lost = r.lostAfter(n, s.End, nil)
	}
	return lost
}

// latest returns the outcome that a sensor's last Values give.
func (r *recovery) latest(n sngraph.NodeID, deaf allen.Set) outcome {
	return r.latestBy(n, r.now, deaf)
}

// latestBy looks back only as far as it takes to tell whether a recovery has settled by an instant.
func (r *recovery) latestBy(n sngraph.NodeID, by allen.Instant, deaf allen.Set) outcome {
	values := r.values(n)
	first := values.Len() - 1
	if first < 0 {
		return outcome{at: allen.Beginning, lastSeen: allen.Beginning}
	}
	if last := values.Last(); r.alarming(n, last.Value) {
		return r.lostAfter(n, last.End, deaf)
	}
	for first > 0 && r.recoveredAt(values.Span(first).Start).at > by && !r.alarming(n, values.Span(first-1).Value) {
		first--
	}
	return r.recoveredAt(values.Span(first).Start)
}

// recoveredBy reports whether a sensor's last Value up to an instant was a recovery.
func (r *recovery) recoveredBy(n sngraph.NodeID, at allen.Instant) bool {
	values := r.values(n)
	i := values.Search(at)
	if i == values.Len() || values.Span(i).Start > at {
		i--
	}
	return i >= 0 && !r.alarming(n, values.Span(i).Value)
}

// ending is when and how an incident ends, if no further reading comes.
type ending struct {
	at     allen.Instant
	reason Reason
	// lastSeen is the latest that a sensor which has not recovered was alarming.
	lastSeen allen.Instant
}

func (e ending) passed(now allen.Instant) bool { return e.at != allen.Forever && e.at <= now }

func (e *ending) include(o outcome) {
	e.at = max(e.at, o.at)
	if !o.recovered {
		e.reason, e.lastSeen = NoData, max(e.lastSeen, o.lastSeen)
	}
}

// endInHistory is for an incident that nobody is following. It depends on the Values alone.
func (r *recovery) endInHistory(incident *Incident) ending {
	e := ending{at: r.rule.OverAt(incident), reason: Recovered, lastSeen: allen.Beginning}
	var lost []sngraph.NodeID
	seen := make(map[string]bool, len(incident.Steps))
	for _, step := range slices.Backward(incident.Steps) {
		if seen[step.Sensor] {
			continue
		}
		seen[step.Sensor] = true
		n, _ := r.graph.Lookup(step.Sensor)
		o := r.after(n, step.End)
		e.include(o)
		if !o.recovered {
			lost = append(lost, n)
		}
	}
	for _, n := range lost {
		if !r.recoveredBy(n, e.at) {
			return e
		}
	}
	e.reason = Recovered // each came back in time
	return e
}

// endAtPresent is for an incident that people have been told of. Its end is news
// of the present, so every sensor that it has reached must be calm now.
func (r *recovery) endAtPresent(incident *Incident, deaf func(sngraph.NodeID) allen.Set) ending {
	e := ending{at: r.rule.OverAt(incident), reason: Recovered, lastSeen: allen.Beginning}
	for _, reach := range incident.Reached() {
		if n, exists := r.graph.Lookup(reach.Sensor); exists && r.values(n).Intersects(allen.Since(reach.Since)) {
			e.include(r.latest(n, deaf(n)))
		} else {
			e.reason = NoData
		}
	}
	return e
}

// inCondition reports whether a sensor was alarming when last read, and is not lost.
func (r *recovery) inCondition(n sngraph.NodeID) bool {
	o := r.latest(n, nil)
	return !o.recovered && o.at > r.now
}

// InCondition returns a test of whether a sensor met the rule's condition, or was
// worse, when it was last read. One that has been silent beyond the rule's patience fails it.
func (r *Rule) InCondition(g *sngraph.Graph) func(sensor string) bool {
	reading := newRecovery(g, r)
	return func(sensor string) bool {
		n, exists := g.Lookup(sensor)
		return exists && reading.inCondition(n)
	}
}
