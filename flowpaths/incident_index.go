package flowpaths

import (
	"cmp"
	"slices"
	"sort"

	"github.com/sn-tgraph/sntgraph/allen"
)

// incidentIndex holds a rule's incidents, and finds them by their steps.
type incidentIndex struct {
	incidents map[int]*Incident // by number
	open      map[int]bool
	withdrawn map[int]bool
	// The steps of the incidents that are not withdrawn. They are episodes, so
	// those of one sensor do not overlap.
	bySensor map[string][]indexedStep
	byEnd    []*Incident    // the same incidents, in order of their ends
	hops     delaySums      // the delays of their links
	grid     grid           // of their steps
	longest  allen.Duration // that any has taken from its start to being resolved
}

type indexedStep struct {
	allen.Interval
	number int
}

// delaySums adds up the delays of links.
type delaySums struct {
	links int
	total allen.Duration
	size  allen.Duration // the same, where early and late do not cancel
}

func (t *delaySums) count(incident *Incident, sign int) {
	if incident.Undated {
		return
	}
	for _, link := range incident.Links {
		if from := incident.Steps[link[0]].Start; !from.Open() && !incident.Steps[link[1]].Start.Open() {
			delay := incident.Steps[link[1]].Start.Sub(from)
			t.links += sign
			t.total += allen.Duration(sign) * delay
			t.size += allen.Duration(sign) * max(delay, -delay)
		}
	}
}

func (t delaySums) mean() float64 { return float64(t.total) / float64(max(t.links, 1)) }

func (t delaySums) meanSize() float64 { return float64(t.size) / float64(max(t.links, 1)) }

// grid counts how many steps start a whole number of each of gridSteps after the first of their incident.
type grid struct {
	steps int
	fit   [len(gridSteps)]int
}

var gridSteps = [...]allen.Duration{allen.Day, allen.Hour, 30 * allen.Minute, 15 * allen.Minute, 10 * allen.Minute, 5 * allen.Minute, allen.Minute, allen.Second}

func (g *grid) count(incident *Incident, sign int) {
	if incident.Undated {
		return
	}
	for _, step := range incident.Steps[1:] {
		g.steps += sign
		for i, size := range gridSteps {
			if step.Start.Sub(incident.Start)%size == 0 {
				g.fit[i] += sign
			}
		}
	}
}

// step returns the longest that all of them fit, once they are enough to tell.
func (g *grid) step() allen.Duration {
	const enough = 5
	if i := slices.Index(g.fit[:], g.steps); i >= 0 && g.steps >= enough {
		return gridSteps[i]
	} else if i >= 0 {
		return allen.Second
	}
	return allen.Millisecond
}

func newIncidentIndex() incidentIndex {
	return incidentIndex{incidents: map[int]*Incident{}, open: map[int]bool{}, withdrawn: map[int]bool{}, bySensor: map[string][]indexedStep{}}
}

func stepsFrom(indexed []indexedStep, t allen.Instant) int {
	return sort.Search(len(indexed), func(i int) bool { return indexed[i].End > t })
}

// stepsDuring returns the steps of incidents at a sensor that meet an interval.
func (ix *incidentIndex) stepsDuring(sensor string, during allen.Interval) []indexedStep {
	indexed := ix.bySensor[sensor]
	indexed = indexed[stepsFrom(indexed, during.Start):]
	return indexed[:sort.Search(len(indexed), func(i int) bool { return indexed[i].Start >= during.End })]
}

func (ix *incidentIndex) endingAfter(t allen.Instant) int {
	return sort.Search(len(ix.byEnd), func(i int) bool { return ix.byEnd[i].End > t })
}

// put adds an incident whose number is not in the index.
func (ix *incidentIndex) put(incident *Incident) {
	ix.incidents[incident.Number] = incident
	if incident.Withdrawn() {
		ix.withdrawn[incident.Number] = true
		return
	}
	if incident.Status == Open {
		ix.open[incident.Number] = true
	}
	ix.list(incident)
	ix.hops.count(incident, 1)
	ix.grid.count(incident, 1)
	for _, step := range incident.Steps {
		indexed := ix.bySensor[step.Sensor]
		ix.bySensor[step.Sensor] = slices.Insert(indexed, stepsFrom(indexed, step.Start), indexedStep{Interval: step.Interval(), number: incident.Number})
	}
}

func (ix *incidentIndex) remove(number int) {
	incident := ix.incidents[number]
	delete(ix.incidents, number)
	delete(ix.open, number)
	delete(ix.withdrawn, number)
	if incident == nil || incident.Withdrawn() {
		return
	}
	ix.unlist(incident)
	ix.hops.count(incident, -1)
	ix.grid.count(incident, -1)
	for _, step := range incident.Steps {
		indexed := ix.bySensor[step.Sensor]
		i := stepsFrom(indexed, step.Start)
		ix.bySensor[step.Sensor] = slices.Delete(indexed, i, i+1)
	}
}

func (ix *incidentIndex) list(incident *Incident) {
	ix.byEnd = slices.Insert(ix.byEnd, ix.endingAfter(incident.End), incident)
	if incident.Status == Resolved {
		ix.longest = max(ix.longest, incident.ResolvedAt.Sub(incident.Start))
	}
}

func (ix *incidentIndex) unlist(incident *Incident) {
	first := ix.endingAfter(incident.End - 1)
	place := first + slices.IndexFunc(ix.byEnd[first:], func(i *Incident) bool { return i.Number == incident.Number })
	ix.byEnd = slices.Delete(ix.byEnd, place, place+1)
}

// record applies changes. All the old steps go first, since one incident may
// take over another's.
func (ix *incidentIndex) record(changes []Change) {
	var reshaped, lengthened []Change
	for _, change := range changes {
		if old := ix.incidents[change.Number]; old != nil && onlyEndsDiffer(old, change.Incident) {
			lengthened = append(lengthened, change)
		} else {
			reshaped = append(reshaped, change)
			ix.remove(change.Number)
		}
	}
	for _, change := range lengthened {
		ix.moveEnds(change.Incident)
	}
	for _, change := range reshaped {
		if !change.Forget {
			ix.put(change.Incident)
		}
	}
}

func onlyEndsDiffer(old, now *Incident) bool {
	return !old.Withdrawn() && !now.Withdrawn() && old.Status == now.Status && slices.Equal(old.Links, now.Links) &&
		slices.EqualFunc(old.Steps, now.Steps, func(a, b Episode) bool { return a.Sensor == b.Sensor && a.Start == b.Start })
}

// moveEnds replaces an incident with one in which only the ends differ, as they do after most readings.
func (ix *incidentIndex) moveEnds(now *Incident) {
	old := ix.incidents[now.Number]
	ix.incidents[now.Number] = now
	ix.unlist(old)
	ix.list(now)
	for i, step := range now.Steps {
		if step.End != old.Steps[i].End {
			indexed := ix.bySensor[step.Sensor]
			indexed[stepsFrom(indexed, step.Start)].End = step.End
		}
	}
}

// listed returns the incidents whose numbers are in a set, oldest first.
func (ix *incidentIndex) listed(numbers map[int]bool) []*Incident {
	incidents := make([]*Incident, 0, len(numbers))
	for number := range numbers {
		incidents = append(incidents, ix.incidents[number])
	}
	slices.SortFunc(incidents, func(a, b *Incident) int { return cmp.Compare(a.Number, b.Number) })
	return incidents
}

// sameStart is what a step that kept its start adds to a likeness.
const sameStart = 1 << 20

// likeness measures how much of an incident lives on in another: first by the
// steps that kept their start, then by those that overlap.
func likeness(old, now *Incident) (score int) {
	if !old.Interval().Intersects(now.Interval()) {
		return 0
	}
	bySensor := map[string][]Episode{}
	for _, step := range now.Steps {
		bySensor[step.Sensor] = append(bySensor[step.Sensor], step)
	}
	for _, step := range old.Steps {
		for _, other := range bySensor[step.Sensor] {
			if other.Start == step.Start {
				score += sameStart
			} else if other.Interval().Intersects(step.Interval()) {
				score++
			}
		}
	}
	return score
}
