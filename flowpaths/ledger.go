package flowpaths

import (
	"cmp"
	"slices"
	"sort"

	"github.com/sn-tgraph/sntgraph/allen"
)

// ledger holds a rule's incidents, and finds them by their steps.
type ledger struct {
	incidents map[int]*Incident // by number
	open      map[int]bool
	withdrawn map[int]bool
	// The steps of the incidents that are not withdrawn. They are episodes, so
	// those of one sensor do not overlap.
	bySensor map[string][]claim
	byEnd    []*Incident    // the same incidents, in order of their ends
	hops     tally          // the delays of their links
	grid     grid           // of their steps
	longest  allen.Duration // that any has taken from its start to being resolved
}

type claim struct {
	allen.Interval
	number int
}

// tally sums the delays of links.
type tally struct {
	links int
	total allen.Duration
	size  allen.Duration // the same, where early and late do not cancel
}

func (t *tally) count(incident *Incident, sign int) {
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

func (t tally) mean() float64 { return float64(t.total) / float64(max(t.links, 1)) }

func (t tally) meanSize() float64 { return float64(t.size) / float64(max(t.links, 1)) }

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

func newLedger() ledger {
	return ledger{incidents: map[int]*Incident{}, open: map[int]bool{}, withdrawn: map[int]bool{}, bySensor: map[string][]claim{}}
}

func claimsFrom(claims []claim, t allen.Instant) int {
	return sort.Search(len(claims), func(i int) bool { return claims[i].End > t })
}

// claims returns the steps of incidents at a sensor that meet an interval.
func (l *ledger) claims(sensor string, during allen.Interval) []claim {
	claims := l.bySensor[sensor]
	claims = claims[claimsFrom(claims, during.Start):]
	return claims[:sort.Search(len(claims), func(i int) bool { return claims[i].Start >= during.End })]
}

func (l *ledger) endingAfter(t allen.Instant) int {
	return sort.Search(len(l.byEnd), func(i int) bool { return l.byEnd[i].End > t })
}

// put adds an incident whose number is not in the ledger.
func (l *ledger) put(incident *Incident) {
	l.incidents[incident.Number] = incident
	if incident.Withdrawn() {
		l.withdrawn[incident.Number] = true
		return
	}
	if incident.Status == Open {
		l.open[incident.Number] = true
	}
	l.list(incident)
	l.hops.count(incident, 1)
	l.grid.count(incident, 1)
	for _, step := range incident.Steps {
		claims := l.bySensor[step.Sensor]
		l.bySensor[step.Sensor] = slices.Insert(claims, claimsFrom(claims, step.Start), claim{Interval: step.Interval(), number: incident.Number})
	}
}

func (l *ledger) remove(number int) {
	incident := l.incidents[number]
	delete(l.incidents, number)
	delete(l.open, number)
	delete(l.withdrawn, number)
	if incident == nil || incident.Withdrawn() {
		return
	}
	l.unlist(incident)
	l.hops.count(incident, -1)
	l.grid.count(incident, -1)
	for _, step := range incident.Steps {
		claims := l.bySensor[step.Sensor]
		i := claimsFrom(claims, step.Start)
		l.bySensor[step.Sensor] = slices.Delete(claims, i, i+1)
	}
}

func (l *ledger) list(incident *Incident) {
	l.byEnd = slices.Insert(l.byEnd, l.endingAfter(incident.End), incident)
	if incident.Status == Resolved {
		l.longest = max(l.longest, incident.ResolvedAt.Sub(incident.Start))
	}
}

func (l *ledger) unlist(incident *Incident) {
	first := l.endingAfter(incident.End - 1)
	place := first + slices.IndexFunc(l.byEnd[first:], func(i *Incident) bool { return i.Number == incident.Number })
	l.byEnd = slices.Delete(l.byEnd, place, place+1)
}

// record applies changes. All the old steps go first, since one incident may
// take over another's.
func (l *ledger) record(changes []Change) {
	var reshaped, lengthened []Change
	for _, change := range changes {
		if old := l.incidents[change.Number]; old != nil && onlyEndsDiffer(old, change.Incident) {
			lengthened = append(lengthened, change)
		} else {
			reshaped = append(reshaped, change)
			l.remove(change.Number)
		}
	}
	for _, change := range lengthened {
		l.moveEnds(change.Incident)
	}
	for _, change := range reshaped {
		if !change.Forget {
			l.put(change.Incident)
		}
	}
}

func onlyEndsDiffer(old, now *Incident) bool {
	return !old.Withdrawn() && !now.Withdrawn() && old.Status == now.Status && slices.Equal(old.Links, now.Links) &&
		slices.EqualFunc(old.Steps, now.Steps, func(a, b Episode) bool { return a.Sensor == b.Sensor && a.Start == b.Start })
}

// moveEnds replaces an incident with one in which only the ends differ, as they do after most readings.
func (l *ledger) moveEnds(now *Incident) {
	old := l.incidents[now.Number]
	l.incidents[now.Number] = now
	l.unlist(old)
	l.list(now)
	for i, step := range now.Steps {
		if step.End != old.Steps[i].End {
			claims := l.bySensor[step.Sensor]
			claims[claimsFrom(claims, step.Start)].End = step.End
		}
	}
}

// listed returns the incidents whose numbers are in a set, oldest first.
func (l *ledger) listed(numbers map[int]bool) []*Incident {
	incidents := make([]*Incident, 0, len(numbers))
	for number := range numbers {
		incidents = append(incidents, l.incidents[number])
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
