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
	*l = Limit(d)
	if string(text) == "off" {
		*l, err = off, nil
	} else if d <= 0 {
		err = fmt.Errorf("%q is neither a duration such as 2h nor off", text)
	}
	return err
}

func (l Limit) or(usual allen.Duration) allen.Duration {
	if l == off || (l == 0 && usual == 0) {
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
	Offline    Condition = "offline"
	// Clock is that of a sensor whose live readings are dated far from their arrival. The value is by how many seconds.
	Clock Condition = "clock"
	// Unreachable is a broker's.
	Unreachable Condition = "unreachable"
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
	Broker     string        `json:"broker,omitempty"` // in place of a sensor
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
	// By default that is ever since it was mounted.
	ExpectedSince func(sensor string) allen.Instant
	// Deaf, if set, returns when a device could not have been heard. Its silence then does not count.
	Deaf func(device string) allen.Set
}

// silence returns for how long a device could have been heard between two instants.
func (e *Examination) silence(device string, from, to allen.Instant) allen.Duration {
	silence := to.Sub(from)
	if e.Deaf == nil || silence <= 0 {
		return silence
	}
	return silence - e.Deaf(device).Clip(allen.Interval{Start: from, End: to}).Elapsed(to)
}

// Faults returns the faults that meet a period or that hold at present.
func (r *SegmentReadings) Faults(e Examination) (faults []Fault, err error) {
	settings, wanted := r.layout.settings, e.Period
	if wanted.Empty() {
		wanted = allen.Moment(allen.Forever - 1)
	}
	variables := slices.DeleteFunc(slices.Sorted(maps.Keys(settings.Variables)), func(name string) bool { return settings.Variables[name].computed() })
	for _, n := range e.Graph.Labelled(sngraph.SegmentLabel) {
		p := segmentCheck{Examination: e, readings: r, node: n, id: e.Graph.Node(n).ID}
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

// segmentCheck finds the faults of one segment.
type segmentCheck struct {
	Examination
	readings     *SegmentReadings
	node         sngraph.NodeID
	id, variable string
	faults       []Fault
}

func (p *segmentCheck) report(condition Condition, start, end allen.Instant, value *float64) {
	p.faults = append(p.faults, Fault{Sensor: p.id, Variable: p.variable, Condition: condition, Start: start, End: end, Value: value})
}

// checkHeard reports a sensor that the configuration names and that has sent nothing.
func (p *segmentCheck) checkHeard(variables []string) {
	l, now := p.readings.layout, p.Graph.Now()
	for _, m := range l.devices[p.node] {
		heard, listed, overdueAfter := false, false, allen.Endless
		due := func(variable string, overdueAfter allen.Duration) {
			since := m.during.Meeting(allen.Moment(now)).Hull().Start
			if p.ExpectedSince != nil {
				since = max(since, p.ExpectedSince(p.id))
			}
			if m.during.Contains(now) && p.silence(m.device, since, now) > overdueAfter {
				p.faults = append(p.faults, Fault{Sensor: p.id, Variable: variable, Condition: Overdue, Start: since, End: allen.Forever, NeverHeard: true})
			}
		}
		for _, name := range variables {
			v := l.settings.Variables[name]
			_, bySegment := v.Sensors[p.id]
			_, byDevice := v.Sensors[m.device]
			series, reads := p.readings.readings.FindSeries(m.device, name)
			reads = reads && !p.readings.readings.Series(series).Empty()
			scale := v.ScaleOf(p.id, m.device).At(now)
			fed := slices.ContainsFunc(l.sources(p.readings.readings, p.node, name), func(s source) bool { return s.during.Contains(now) })
			heard, listed, overdueAfter = heard || reads, listed || bySegment || byDevice, min(overdueAfter, scale.OverdueAfter())
			if (bySegment || byDevice) && !fed && !slices.ContainsFunc(p.faults, func(f Fault) bool { return f.NeverHeard && f.Variable == name }) {
				due(name, scale.OverdueAfter())
			}
		}
		if m.named && !heard && !listed {
			due("", overdueAfter)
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
func (p *segmentCheck) examine(s source) error {
	series, now, stuck := p.readings.readings.Series(s.series), p.Graph.Now(), s.read.at(p.Graph.Now()).Stuck.or(usualStuck)
	if s.read.at(now).Retired && (p.Period.Empty() || s.read.Retired) {
		return nil
	}
	during := allen.Since(min(series.Latest.Time, now))
	if !p.Period.Empty() {
		during = allen.Always() // a fault is reported whole, wherever it began
	} else if stuck != allen.Endless {
		during.Start = during.Start.Add(-4 * stuck)
	}
	during.Start = min(during.Start, now.Add(-s.read.at(now).Hold)) // for a reading that still holds
	end := allen.Forever
	if s.during.End <= now {
		end = s.during.End // the device was taken away
	}
	c := sensorCheck{segmentCheck: p, device: s.device, scale: &s.read, heard: allen.Beginning, held: allen.Beginning, died: allen.Forever}
	err := s.scan(p.readings.readings, during, func(points []sngraph.Point) bool {
		for _, point := range points {
			c.take(point)
		}
		return true
	})
	if c.heard == allen.Beginning && s.during.Start <= now {
		c.heard = max(s.during.Start, min(series.Latest.Time, now)) // it has sent nothing from here
	}
	if c.reportSilence(min(now, end), end) {
		end = c.heard + 1
	}
	c.endRun(end)
	return err
}

// sensorCheck follows a sensor through its readings.
type sensorCheck struct {
	*segmentCheck
	device string
	scale  *Scale

	heard allen.Instant // its last reading
	held  allen.Instant // until when its last plausible one holds
	died  allen.Instant // since then, or Forever
	// The current run of readings that are the same, or all implausible.
	first sngraph.Point
	count int
}

// reportSilence reports the time since the last reading as a fault with some end, if it was one by an instant.
func (c *sensorCheck) reportSilence(by, end allen.Instant) (reported bool) {
	switch limit := c.scale.at(c.heard).OverdueAfter(); {
	case c.heard == allen.Beginning || c.scale.at(by-1).Retired:
		return false
	case c.died < end:
		c.report(Offline, c.died, end, nil)
	case by.Sub(c.heard) > limit && c.silence(c.device, c.heard, by) > limit:
		c.report(Overdue, c.heard, end, nil)
	default:
		return false
	}
	return true
}

func (c *sensorCheck) take(p sngraph.Point) {
	if p.Value == gone {
		c.died = min(c.died, p.Time)
		return
	}
	earlier := len(c.faults)
	if c.reportSilence(p.Time, p.Time) {
		c.endRun(c.heard + 1)
		slices.Reverse(c.faults[earlier:]) // into the order of time
	}
	if p.Value != c.first.Value && (c.scale.Plausible(p) || c.scale.Plausible(c.first)) {
		c.endRun(p.Time)
	}
	if c.count == 0 {
		c.first = p
	}
	if c.scale.Plausible(p) {
		c.held = p.Time.Add(c.scale.at(p.Time).Hold)
	}
	c.heard, c.count, c.died = p.Time, c.count+1, allen.Forever
}

// stray reports whether some markers in a row are no fault yet: the reading before them
// still holds or, where there is no hold, they are few.
func (c *sensorCheck) stray(count int) bool {
	const few = 2
	if c.scale.Hold == 0 {
		return c.Period.Empty() && count <= few
	}
	return c.Period.Empty() && c.held > c.Graph.Now()
}

func (c *sensorCheck) endRun(end allen.Instant) {
	run, count := allen.Interval{Start: c.first.Time, End: c.heard + 1}, c.count
	c.count = 0
	switch scale := c.scale.at(c.first.Time); {
	case count == 0 || scale.Retired:
	case math.IsNaN(c.first.Value): // a marker: it says itself that it has no value
		if !c.stray(count) {
			c.report(OutOfRange, run.Start, end, nil)
		}
	case !c.scale.Plausible(c.first):
		c.report(OutOfRange, run.Start, end, new(c.first.Value))
	case run.Duration() > scale.Stuck.or(usualStuck) && (scale.Stuck != 0 || (count >= usualStuckReadings && c.neighbourWasAbnormal(run))):
		c.report(Stuck, run.Start, end, new(c.first.Value))
	}
}

// neighbourWasAbnormal reports whether one of the nearest working sensors left its
// normal category during an interval.
func (p *segmentCheck) neighbourWasAbnormal(during allen.Interval) bool {
	g := p.Graph
	values, v := g.Attribute(p.variable), p.readings.layout.settings.Variables[p.variable]
	seen := map[sngraph.NodeID]bool{p.node: true}
	for queue := []sngraph.NodeID{p.node}; len(queue) > 0; queue = queue[1:] {
		for _, arc := range g.Adjacency(sngraph.Both, sngraph.FlowsTo).Of(queue[0]) {
			if seen[arc.Node] {
				continue
			}
			seen[arc.Node] = true
			if !values.Of(arc.Node).Intersects(during) {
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
