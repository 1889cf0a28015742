package flowpaths

import (
	"cmp"
	"math"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Basis says what a forecast rests on.
type Basis string

// The bases, from the firmest down.
const (
	FromReadings Basis = "readings" // the forecast of that sensor's readings, with whatever else there is
	FromHistory  Basis = "history"  // earlier incidents that passed both sensors, and the pace of this one
	FromSpeed    Basis = "speed"    // the lengths of the links, and this incident's speed so far
	FromHops     Basis = "hops"     // the mean delay for a hop, where links have no lengths
	FromNothing  Basis = "none"     // there is nothing to go on, so no time is given
	TooLate      Basis = "too-late" // under its rule, the incident can no longer get there
)

// Arrival is the forecast for one sensor ahead of an incident.
type Arrival struct {
	Sensor string `json:"sensor"`
	From   string `json:"from"` // the nearest sensor that it has reached
	Hops   int    `json:"hops"`

	// If it arrives, it is expected then, and four times in five between the other two.
	Expected *allen.Instant `json:"expected"`
	Earliest *allen.Instant `json:"earliest"`
	Latest   *allen.Instant `json:"latest"`
	Chance   *float64       `json:"chance"` // that it arrives at all

	Basis      Basis         `json:"basis"`
	Incidents  int           `json:"incidents"`  // the earlier ones behind it
	Precedents int           `json:"precedents"` // those that passed From, whether they got here or not
	MadeAt     allen.Instant `json:"made_at"`
}

const (
	remembered = 50 // a forecast learns from this many of the latest incidents at a sensor
	paceHops   = 20 // after this many hops, an incident's own pace counts as much as its precedents'
	mostPace   = 4  // times slower or faster than a precedent
)

// forecaster forecasts for one incident at one instant.
type forecaster struct {
	*Tracker
	steps    *StepGraph
	recovery *recovery
	incident *Incident
	arrived  map[string]allen.Instant
	open     map[string]allen.Instant         // until when an episode could follow one at each sensor
	earlier  map[string][]precedent           // by the sensor that they passed
	arrivals map[int]map[string]allen.Instant // of those, by number

	own   delaySums // of this incident's links
	speed float64   // its milliseconds for a kilometre, or 0
	// Gauges that are all read on the hour can only cross on the hour.
	grid allen.Duration
}

// addForecast gives a forecast to an incident that has not been handed out yet.
func (t *Tracker) addForecast(steps *StepGraph, incident *Incident) {
	f := forecaster{Tracker: t, steps: steps, recovery: newRecovery(t.graph, &t.rule), incident: incident, arrived: incident.Arrivals(), earlier: map[string][]precedent{}}
	f.open, f.arrivals = make(map[string]allen.Instant, len(f.arrived)), map[int]map[string]allen.Instant{}
	for _, step := range incident.Steps {
		end, window := allen.Beginning, steps.test.after(step.Interval())
		if !window.Empty() {
			end = window.End
		}
		if until, known := f.open[step.Sensor]; !known || end > until {
			f.open[step.Sensor] = end
		}
	}
	f.own.count(incident, 1)
	f.grid = t.index.grid.step()
	best := map[string]Arrival{}
	for _, lead := range f.leads() {
		// At a confluence, the branch that gets there first counts.
		if a, other := f.arrival(lead), best[lead.to]; other.Sensor == "" || sooner(a, other) < 0 {
			best[lead.to] = a
		}
	}
	incident.Forecast, incident.Foreseen = make([]Arrival, 0, len(best)), slices.Clip(incident.Foreseen)
	for _, a := range best {
		incident.Forecast = append(incident.Forecast, f.withReadings(a))
	}
	slices.SortFunc(incident.Forecast, sooner)
	incident.Forecast = incident.Forecast[:min(len(incident.Forecast), mostAhead)]
	foreseen := map[string]bool{}
	for _, a := range incident.Foreseen {
		foreseen[a.Sensor] = true
	}
	for _, a := range incident.Forecast {
		if a.Expected != nil && !foreseen[a.Sensor] {
			incident.Foreseen = append(incident.Foreseen, a)
		}
	}
}

func sooner(a, b Arrival) int {
	when := func(x Arrival) allen.Instant {
		if x.Basis == TooLate {
			return allen.Forever
		}
		return *cmp.Or(x.Expected, new(allen.Forever-1))
	}
	return cmp.Or(cmp.Compare(when(a), when(b)), cmp.Compare(a.Hops, b.Hops), cmp.Compare(a.Sensor, b.Sensor))
}

// Refresh makes the forecasts again that are older than an age, since an arrival
// that has not come yet is news too.
func (t *Tracker) Refresh(age allen.Duration) (changes []Change) {
	for _, old := range t.index.listed(t.index.open) {
		if len(old.Forecast) > 0 && old.Forecast[0].MadeAt.Add(age) <= t.graph.Now() {
			next := *old
			next.Revision++
			t.addForecast(newStepGraph(t.graph, t.rule.Steps(), &t.walker, false), &next)
			changes = append(changes, Change{Incident: &next})
		}
	}
	t.index.record(changes)
	return changes
}

// LengthProperty is the property of a link that gives its length in kilometres.
const LengthProperty = "length_km"

func lengthKm(g *sngraph.Graph, e sngraph.EdgeID) float64 {
	if km, known := g.Property(e, LengthProperty).Last().Value.(float64); known {
		return km
	}
	return math.NaN()
}

// clearUntil returns up to when a sensor is known not to have been reached.
func (f *forecaster) clearUntil(sensor string) allen.Instant {
	n, _ := f.graph.Lookup(sensor)
	until := min(f.graph.Now(), f.steps.episodes.values(n).Last().End)
	if f.Heard != nil {
		until = min(until, f.Heard(n, f.rule.Variable))
	}
	return until
}

// canLeave reports whether an episode not yet seen at an instant could still follow one at a sensor.
func (f *forecaster) canLeave(sensor string, at allen.Instant) bool {
	return f.open[sensor] > at.Add(-f.rule.For)
}

func (f *forecaster) arrival(l lead) Arrival {
	known, left := f.clearUntil(l.to), f.arrived[l.from]
	a := Arrival{Sensor: l.to, From: l.from, Hops: l.hops, Basis: FromNothing, MadeAt: f.graph.Now()}
	if !f.canLeave(l.from, known) {
		a.Basis, a.Chance = TooLate, new(0.0)
		return a
	}
	delays, passed := f.fromPrecedents(l)
	a.Incidents, a.Precedents = len(delays), passed
	switch {
	case left.Open():
		return a
	case len(delays) > 0:
		a.Basis = FromHistory
	case f.speed > 0 && l.km > 0:
		a.Basis, delays = FromSpeed, []float64{f.speed * l.km}
	case f.own.total > 0:
		a.Basis, delays = FromHops, []float64{f.own.mean() * float64(l.hops)}
	case f.index.hops.total > 0:
		a.Basis, delays = FromHops, []float64{f.index.hops.mean() * float64(l.hops)}
	default:
		return a
	}
	// It has not arrived yet, which rules out the delays that have passed.
	distribution, waited := newDelayDistribution(delays, a.Basis == FromHistory, f.index.hops.meanSize(), l.hops), float64(max(known.Sub(left)-f.rule.For, f.steps.test.minDelay-f.grid))
	waited = (math.Floor(waited/float64(f.grid)) + 0.5) * float64(f.grid)
	at := func(share float64) *allen.Instant {
		delay := min(distribution.quantile(share, waited), f.longestDelay(l, waited))
		return new(max(known.Add(-f.rule.For), left.Add(allen.Duration(math.Round(delay/float64(f.grid)))*f.grid)))
	}
	a.Earliest, a.Expected, a.Latest = at(0.1), at(0.5), at(0.9)

	// The prior, worth one incident, is that nine in ten go on at each hop.
	chance := (float64(a.Incidents) + math.Pow(0.9, float64(l.hops))) / float64(passed+1)
	stillDue := chance * distribution.beyond(waited)
	a.Chance = new(math.Round(100*stillDue/(stillDue+1-chance)) / 100)
	return a
}

// longestDelay is the most that is believed of a lead that has taken so long already:
// the rule's limit for each further hop, or else a year.
func (f *forecaster) longestDelay(l lead, waited float64) float64 {
	return max(waited, 0) + min(float64(l.hops)*float64(f.steps.test.maxDelay), float64(365*allen.Day))
}

// precedent is an earlier incident that passed a sensor.
type precedent struct {
	arrived map[string]allen.Instant
	pace    float64 // how much slower this incident has been up to that sensor
}

// fromPrecedents returns how long earlier incidents would have taken along a
// lead at the pace of this one, and how many set out along it.
func (f *forecaster) fromPrecedents(l lead) (delays []float64, passed int) {
	if _, known := f.earlier[l.from]; !known {
		f.earlier[l.from] = f.precedents(l.from)
	}
	for _, p := range f.earlier[l.from] {
		if at, reached := p.arrived[l.to]; reached {
			delays = append(delays, float64(at.Sub(p.arrived[l.from]))*p.pace)
		}
	}
	return delays, len(f.earlier[l.from])
}

func (f *forecaster) precedents(sensor string) (precedents []precedent) {
	seen := map[int]bool{f.incident.Number: true}
	for _, c := range slices.Backward(f.index.stepsDuring(sensor, allen.Interval{Start: allen.Beginning, End: f.arrived[sensor]})) {
		earlier := f.index.incidents[c.number]
		if seen[c.number] || earlier.Start.Open() || earlier.Undated {
			continue
		} else if len(precedents) == remembered {
			break
		}
		if f.arrivals[c.number] == nil {
			f.arrivals[c.number] = earlier.Arrivals()
		}
		p := precedent{arrived: f.arrivals[c.number], pace: 1}
		for _, first := range f.incident.Steps {
			if then, shared := p.arrived[first.Sensor]; shared && !first.Start.Open() && !f.incident.Undated {
				// A few hops say little about pace, so both times are padded by some.
				padding := paceHops*f.index.hops.meanSize() + 1
				p.pace = (max(float64(f.arrived[sensor].Sub(first.Start)), 0) + padding) / (max(float64(p.arrived[sensor].Sub(then)), 0) + padding)
				p.pace = min(max(p.pace, 1.0/mostPace), mostPace)
				break
			}
		}
		seen[c.number], precedents = true, append(precedents, p)
	}
	return precedents
}
