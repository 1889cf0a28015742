package sensors

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Watch says when a sensor is reported as faulty.
type Watch struct {
	// Overdue is how old its latest reading may get: by default twice its hold.
	Overdue Limit `json:"overdue,omitempty"`
	// Stuck is for how long its value may stay exactly the same. By default that
	// is six hours and 24 readings, and counts only while a neighbour is out of
	// its normal category, since a calm river may well stand still.
	Stuck Limit `json:"stuck,omitempty"`
	// Retired sensors are never reported.
	Retired bool `json:"retired,omitempty"`
}

// Limit is a duration that can also be "off". Zero is the default.
type Limit allen.Duration

const (
	off Limit = -1

	usualStuck         = 6 * allen.Hour
	usualStuckReadings = 24
)

// MarshalText implements [encoding.TextMarshaler].
func (l Limit) MarshalText() ([]byte, error) {
	if l == off {
		return []byte("off"), nil
	}
	return allen.Duration(l).MarshalText()
}

// UnmarshalText reads a duration or "off".
func (l *Limit) UnmarshalText(text []byte) error {
	d, err := allen.ParseDuration(string(text))
	if *l = Limit(d); string(text) == "off" {
		*l, err = off, nil
	} else if d <= 0 {
		err = fmt.Errorf("%q is neither a duration such as 2h nor off", text)
	}
	return err
}

func (l Limit) or(usual allen.Duration) allen.Duration {
	if l == off || l == 0 && usual == 0 {
		return allen.Endless
	}
	return cmp.Or(allen.Duration(l), usual)
}

// Condition is what is wrong with a sensor.
type Condition string

// The conditions.
const (
	Overdue    Condition = "overdue"
	Stuck      Condition = "stuck"
	OutOfRange Condition = "out-of-range"
)

// Fault is a stretch of time in which a sensor was in a condition.
type Fault struct {
	Sensor    string    `json:"sensor"`   // its segment
	Variable  string    `json:"variable"` // empty if it was never heard from and could be any
	Condition Condition `json:"condition"`
	// Start is its last reading before it fell silent, or its first faulty one.
	Start      allen.Instant `json:"start"`
	End        allen.Instant `json:"end"`
	Value      *float64      `json:"value,omitempty"`
	NeverHeard bool          `json:"never_heard,omitempty"`
}

// Examination says what Faults looks at.
type Examination struct {
	// Graph has the Values, and its present is that of the examination.
	Graph *sngraph.Graph
	// Period is the history to search. If it is empty, only the present is.
	Period allen.Interval
	// Sensor, if set, is the one segment to examine.
	Sensor string
	// ExpectedSince says since when a sensor that was never heard from should have been.
	ExpectedSince func(sensor string) allen.Instant
}

// Faults returns the faults that meet a period or that hold at present.
func (r *SegmentReadings) Faults(e Examination) (faults []Fault, err error) {
	settings, wanted := r.layout.settings, e.Period
	if wanted.Empty() {
		wanted = allen.Moment(allen.Forever - 1)
	}
	variables := slices.DeleteFunc(slices.Sorted(maps.Keys(settings.Variables)), func(name string) bool { return settings.Variables[name].RateOf != "" })
	for _, n := range e.Graph.Labelled(sngraph.SegmentLabel) {
		p := patient{Examination: e, readings: r, node: n, id: e.Graph.Node(n).ID}
		if e.Sensor != "" && e.Sensor != p.id {
			continue
		}
		for _, p.variable = range variables {
			for _, s := range r.layout.sources(r.readings, n, p.variable) {
				if err := p.examine(s); err != nil {
					return nil, err
				}
			}
		}
		p.checkHeard(variables)
		for _, f := range p.faults {
			if (allen.Interval{Start: f.Start, End: f.End}).Intersects(wanted) {
				faults = append(faults, f)
			}
		}
	}
	return faults, nil
}

// patient is one segment being examined.
type patient struct {
	Examination
	readings     *SegmentReadings
	node         sngraph.NodeID
	id, variable string
	faults       []Fault
}

func (p *patient) report(condition Condition, start, end allen.Instant, value *float64) {
	p.faults = append(p.faults, Fault{Sensor: p.id, Variable: p.variable, Condition: condition, Start: start, End: end, Value: value})
}

// checkHeard reports a sensor that the configuration names and that has sent nothing.
func (p *patient) checkHeard(variables []string) {
	l, now := p.readings.layout, p.Graph.Now()
	for _, m := range l.devices[p.node] {
		heard, listed, patience := false, false, allen.Endless
		due := func(variable string, patience allen.Duration) {
			since := max(p.ExpectedSince(p.id), m.during.Meeting(allen.Moment(now)).Hull().Start)
			if m.during.Contains(now) && now > since.Add(patience) {
				p.faults = append(p.faults, Fault{Sensor: p.id, Variable: variable, Condition: Overdue, Start: since, End: allen.Forever, NeverHeard: true})
			}
		}
		for _, name := range variables {
			v := l.settings.Variables[name]
			_, bySegment := v.Sensors[p.id]
			_, byDevice := v.Sensors[m.device]
			_, reads := p.readings.readings.FindSeries(m.device, name)
			scale := v.ScaleOf(p.id, m.device)
			fed := slices.ContainsFunc(l.sources(p.readings.readings, p.node, name), func(s source) bool { return s.during.Contains(now) })
			heard, listed, patience = heard || reads, listed || bySegment || byDevice, min(patience, scale.OverdueAfter())
			if (bySegment || byDevice) && !fed && !slices.ContainsFunc(p.faults, func(f Fault) bool { return f.NeverHeard && f.Variable == name }) {
				due(name, scale.OverdueAfter())
			}
		}
		if m.named && !heard && !listed {
			due("", patience)
		}
	}
}

// OverdueAfter returns how old a sensor's latest reading may get, or [allen.Endless].
func (s *Scale) OverdueAfter() allen.Duration {
	if s.Retired {
		return allen.Endless
	}
	return s.Overdue.or(2 * s.Hold)
}

// examine reads one source from a little before the period.
func (p *patient) examine(s source) error {
	series, now, stuck := p.readings.readings.Series(s.series), p.Graph.Now(), s.read.Stuck.or(usualStuck)
	if s.read.Retired {
		return nil
	}
	during := allen.Since(min(series.Latest.Time, now))
	if !p.Period.Empty() {
		during = allen.Always() // a fault is reported whole, wherever it began
	} else if stuck != allen.Endless {
		during.Start = during.Start.Add(-4 * stuck)
	}
	end := allen.Forever
	if s.during.End <= now {
		end = s.during.End // the device was taken away
	}
	c := course{patient: p, scale: &s.read, stuck: stuck, heard: allen.Beginning}
	err := s.scan(p.readings.readings, during, func(points []sngraph.Point) bool {
		for _, point := range points {
			c.take(point)
		}
		return true
	})
	if c.heard == allen.Beginning && s.during.Start <= now {
		c.heard = max(s.during.Start, min(series.Latest.Time, now)) // it has sent nothing from here
	}
	if silent := c.heard != allen.Beginning && min(now, end).Sub(c.heard) > s.read.OverdueAfter(); silent {
		p.report(Overdue, c.heard, end, nil)
		end = c.heard + 1
	}
	c.endRun(end)
	return err
}

// course follows a sensor through its readings.
type course struct {
	*patient
	scale *Scale
	stuck allen.Duration

	heard allen.Instant // its last reading
	// The current run of readings that are the same, or all implausible.
	first sngraph.Point
	count int
}

func (c *course) take(p sngraph.Point) {
	if c.heard != allen.Beginning && p.Time.Sub(c.heard) > c.scale.OverdueAfter() {
		c.endRun(c.heard + 1)
		c.report(Overdue, c.heard, p.Time, nil)
	}
	if p.Value != c.first.Value && (c.scale.plausible(p.Value) || c.scale.plausible(c.first.Value)) {
		c.endRun(p.Time)
	}
	if c.heard, c.count = p.Time, c.count+1; c.count == 1 {
		c.first = p
	}
}

func (c *course) endRun(end allen.Instant) {
	run, count := allen.Interval{Start: c.first.Time, End: c.heard + 1}, c.count
	switch c.count = 0; {
	case count == 0:
	case math.IsNaN(c.first.Value): // a marker: it says itself that it has no value
		c.report(OutOfRange, run.Start, end, nil)
	case !c.scale.plausible(c.first.Value):
		c.report(OutOfRange, run.Start, end, new(c.first.Value))
	case run.Duration() > c.stuck && (c.scale.Stuck != 0 || count >= usualStuckReadings && c.neighbourStirred(run)):
		c.report(Stuck, run.Start, end, new(c.first.Value))
	}
}

// neighbourStirred reports whether one of the nearest working sensors left its
// normal category during an interval.
func (p *patient) neighbourStirred(during allen.Interval) bool {
	g := p.Graph
	values, v := g.Attribute(p.variable), p.readings.layout.settings.Variables[p.variable]
	seen := map[sngraph.NodeID]bool{p.node: true}
	for queue := []sngraph.NodeID{p.node}; len(queue) > 0; queue = queue[1:] {
		for _, arc := range g.Adjacency(sngraph.Both, sngraph.FlowsTo).Of(queue[0]) {
			if seen[arc.Node] {
				continue
			}
			if seen[arc.Node] = true; !values.Of(arc.Node).Intersects(during) {
				queue = append(queue, arc.Node)
			}
			scale := v.ScaleOf(g.Node(arc.Node).ID, "")
			for s := range values.Of(arc.Node).Meeting(during) {
				if s.Value != cmp.Or(scale.Normal, scale.Categories[0]) {
					return true
				}
			}
		}
	}
	return false
}
