package monitor

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
)

type sensorState = flowpaths.SensorState

// story puts an alert into words, for someone who has just been woken by it.
type story struct {
	narrator
	*Alert
	unrecovered []sensorState // the worst first
	byPeak      []sensorState // all of them, likewise
}

func newStory(n narrator, a *Alert) story {
	s := story{narrator: n, Alert: a}
	s.unrecovered = ranked(a.State, func(x *sensorState) (int, float64) { return x.Depth, margin(x.Value, x.Bound, x.Low) })
	s.unrecovered = slices.DeleteFunc(s.unrecovered, func(x sensorState) bool { return x.Recovered || x.Category == "" })
	s.byPeak = ranked(a.State, func(x *sensorState) (int, float64) { return x.PeakDepth, margin(x.Peak, x.PeakBound, x.Low) })
	return s
}

// ranked returns a copy of a state with the deepest first, and of those the furthest past its bound.
func ranked(state []sensorState, measure func(*sensorState) (depth int, margin float64)) []sensorState {
	sorted := make([]sensorState, len(state))
	for i, place := range ranking(state, measure) {
		sorted[i] = state[place]
	}
	return sorted
}

func ranking(state []sensorState, measure func(*sensorState) (depth int, margin float64)) []int {
	order, depths, margins := make([]int, len(state)), make([]int, len(state)), make([]float64, len(state))
	for i := range state {
		order[i] = i
		depths[i], margins[i] = measure(&state[i])
	}
	slices.SortFunc(order, func(a, b int) int {
		return cmp.Or(cmp.Compare(depths[b], depths[a]), cmp.Compare(margins[b], margins[a]), cmp.Compare(a, b))
	})
	return order
}

// margin is how far a value is past its bound. Gauges have datums of their own, so levels do not compare.
func margin(value, bound *float64, low bool) float64 {
	switch {
	case value == nil || bound == nil:
		return math.Inf(-1)
	case low:
		return difference(*bound, *value)
	}
	return difference(*value, *bound)
}

func (s story) worst() sensorState {
	if len(s.unrecovered) > 0 {
		return s.unrecovered[0]
	}
	if len(s.byPeak) > 0 {
		return s.byPeak[0]
	}
	return sensorState{}
}

// quantity names the variable where there is no unit to show what a number is.
func (s story) quantity(value float64, unit string) string {
	if unit == "" {
		return s.Variable + " " + amount(value, unit)
	}
	return amount(value, unit)
}

func (s story) at(t allen.Instant) string { return s.when(t, s.graph.Now()) }

// after writes a time that follows another in a line, with its date unless that is both the other's and today's.
func (s story) after(t, other allen.Instant) string {
	if beside := s.when(t, other); len(beside) > len(s.at(t)) {
		return beside
	}
	return s.at(t)
}

// headline is the worst place and its number.
func (s story) headline() string {
	switch x := s.worst(); {
	case len(s.unrecovered) == 0 && x.Peak != nil:
		return fmt.Sprintf("%s %s %s", s.Names[x.Sensor], peaked(x), s.quantity(*x.Peak, x.Unit))
	case len(s.unrecovered) == 0:
		return fmt.Sprintf("%s was %s", s.Names[x.Sensor], cmp.Or(x.PeakCategory, "reached"))
	case x.Value == nil:
		return fmt.Sprintf("%s is %s", s.Names[x.Sensor], x.Category)
	case x.Silent:
		return fmt.Sprintf("%s was %s at %s", s.Names[x.Sensor], x.Category, s.quantity(*x.Value, x.Unit))
	default:
		return fmt.Sprintf("%s is %s at %s", s.Names[x.Sensor], x.Category, s.quantity(*x.Value, x.Unit))
	}
}

// newest returns the sensors that joined last.
func (s story) newest() (newest []sensorState) {
	if s.Course == nil {
		return nil
	}
	joined, _ := s.Course.Latest()
	for i, reach := range s.Course.Reached {
		if reach.Joined == joined {
			newest = append(newest, s.State[i])
		}
	}
	return newest
}

func (s story) overdue() []sensorState {
	return slices.DeleteFunc(slices.Clone(s.unrecovered), func(x sensorState) bool { return !x.Overdue && s.Reason != flowpaths.NoData })
}

// places names one sensor, or counts several.
func (s story) places(some []sensorState) string {
	if len(some) == 1 {
		return s.Names[some[0].Sensor]
	}
	return count(len(some), "sensor")
}

func (s story) title(eventType string) string {
	switch s.Reason {
	case flowpaths.Recovered:
		return fmt.Sprintf("%s is over: %s", s.Rule, s.headline())
	case flowpaths.NoData:
		return fmt.Sprintf("%s has lost its data and may be going on: %s", s.Rule, s.headline())
	case flowpaths.Merged:
		return fmt.Sprintf("%s goes on as %s", s.ID, s.MergedInto)
	case flowpaths.Retracted:
		return fmt.Sprintf("%s is withdrawn by a change to the data or the configuration", s.ID)
	}
	news := map[string]string{
		string(flowpaths.IncidentWorsened): " is worse",
		string(flowpaths.IncidentReopened): " is going on again",
		string(flowpaths.IncidentReminder): " is not acknowledged",
		IncidentAcknowledged:               " is acknowledged",
	}[eventType]
	switch newest, overdue := s.newest(), s.overdue(); {
	case eventType == string(flowpaths.IncidentExtended) && len(newest) == 1:
		news = " has reached " + s.Names[newest[0].Sensor] + ". Worst"
	case eventType == string(flowpaths.IncidentExtended):
		news = " has reached " + count(len(s.State), "sensor") + ". Worst"
	case eventType == string(flowpaths.IncidentUnconfirmed) && len(overdue) > 0:
		news = " is unconfirmed at " + s.places(overdue) + ". Worst"
	}
	return s.Rule + news + ": " + s.headline()
}

const notAllClear = "This is not an all-clear."

func (s story) lines(eventType string) []string {
	switch s.Reason {
	case flowpaths.Recovered:
		return []string{s.peak(), s.otherPeaks(), s.extent()}
	case flowpaths.NoData:
		return []string{s.lead(), s.silence(), s.unknown(), notAllClear + " No more will be sent unless readings come, so check by other means.", s.peak(), s.otherPeaks(), s.extent()}
	case flowpaths.Merged:
		return []string{s.lead(), fmt.Sprintf("It has joined %s, whose messages follow it from now on. %s", s.MergedInto, notAllClear)}
	case flowpaths.Retracted:
		return []string{s.lead(), s.retraction() + " " + notAllClear}
	}
	if len(s.unrecovered) == 0 {
		return append([]string{s.peak(), s.otherPeaks(), s.extent()}, s.outlook()...)
	}
	lines := []string{s.lead(), s.silence(), s.unknown()}
	others := s.unrecovered[1:]
	if newest := s.newest(); eventType == string(flowpaths.IncidentExtended) && len(newest) > 0 {
		lines = append(lines, "Newly reached: "+listed(newest, 3, s.brief)+".")
		isNew := map[string]bool{}
		for _, x := range newest {
			isNew[x.Sensor] = true
		}
		others = slices.DeleteFunc(slices.Clone(others), func(x sensorState) bool { return isNew[x.Sensor] })
	}
	if len(others) > 0 {
		lines = append(lines, "Also: "+listed(others, 3, s.brief)+".")
	}
	if top, worst := s.byPeak[0], s.worst(); len(s.State) <= mostMeasured && top.Peak != nil && worst.Value != nil && (top.Sensor != worst.Sensor || *top.Peak != *worst.Value) {
		lines = append(lines, s.peak())
	}
	for _, p := range s.Crests {
		lines = append(lines, s.Names[p.Sensor]+" is "+s.crest(p)+".")
	}
	return append(append(lines, s.extent()), s.outlook()...)
}

// lead describes the worst sensor that has not recovered.
func (s story) lead() string {
	if len(s.unrecovered) == 0 {
		return ""
	}
	x := s.unrecovered[0]
	if x.Value == nil {
		return fmt.Sprintf("%s: %s %s since %s.", s.Names[x.Sensor], s.Variable, x.Category, s.stamp(x.Since))
	}
	line := fmt.Sprintf("%s: %s at %s, %s", s.Names[x.Sensor], s.quantity(*x.Value, x.Unit), s.stamp(*x.Time), against(x.Category, x.Bound, x))
	if x.Change != nil {
		line += ", " + movement(x)
	}
	return line + "."
}

func against(category string, bound *float64, x sensorState) string {
	switch {
	case bound == nil:
		return category
	case x.Low:
		return fmt.Sprintf("%s (below %s)", category, amount(*bound, x.Unit))
	}
	return fmt.Sprintf("%s (from %s)", category, amount(*bound, x.Unit))
}

func movement(x sensorState) string {
	over := x.ChangeOver
	if over > 5*allen.Minute {
		over = (over + allen.Minute/2) / allen.Minute * allen.Minute
	} else if over > allen.Second {
		over = (over + allen.Second/2) / allen.Second * allen.Second
	}
	switch x.Trend {
	case flowpaths.Rising:
		return fmt.Sprintf("up %s in %s", amount(*x.Change, x.Unit), over)
	case flowpaths.Falling:
		return fmt.Sprintf("down %s in %s", amount(-*x.Change, x.Unit), over)
	}
	return "unchanged in " + over.String()
}

func (s story) brief(x sensorState) string {
	switch {
	case x.Value == nil:
		return s.Names[x.Sensor] + " " + x.Category
	case x.Silent:
		return fmt.Sprintf("%s %s at %s", s.Names[x.Sensor], amount(*x.Value, x.Unit), s.at(*x.Time))
	}
	return strings.TrimSuffix(fmt.Sprintf("%s %s, %s", s.Names[x.Sensor], amount(*x.Value, x.Unit), x.Trend), ", ")
}

func (s story) silence() string {
	overdue := s.overdue()
	if len(overdue) == 0 {
		return ""
	}
	return "Not heard from: " + listed(overdue, 3, func(x sensorState) string {
		if x.Value == nil {
			return s.Names[x.Sensor]
		}
		return fmt.Sprintf("%s since %s, when it read %s", s.Names[x.Sensor], s.at(*x.Time), amount(*x.Value, x.Unit))
	}) + "."
}

// unknown names the sensors that have lost their Values, as through a change of configuration.
func (s story) unknown() string {
	lost := slices.DeleteFunc(slices.Clone(s.State), func(x sensorState) bool { return x.Category != "" })
	if len(lost) == 0 {
		return ""
	}
	return "Nothing is known any more of " + listed(lost, 3, func(x sensorState) string { return s.Names[x.Sensor] }) + "."
}

func peaked(x sensorState) string {
	if x.Low {
		return "fell to"
	}
	return "peaked at"
}

func (s story) peak() string {
	if len(s.byPeak) == 0 || s.byPeak[0].Peak == nil {
		return ""
	}
	x := s.byPeak[0]
	line := fmt.Sprintf("%s %s %s at %s, %s.", s.Names[x.Sensor], peaked(x), s.quantity(*x.Peak, x.Unit), s.stamp(*x.PeakTime), against(x.PeakCategory, x.PeakBound, x))
	if s.Status == flowpaths.Open {
		return "Worst so far: " + line
	}
	return line
}

func (s story) otherPeaks() string {
	known := slices.DeleteFunc(slices.Clone(s.byPeak), func(x sensorState) bool { return x.Peak == nil || x.Sensor == s.byPeak[0].Sensor })
	if len(known) == 0 {
		return ""
	}
	return "Other peaks: " + listed(known, 5, func(x sensorState) string {
		return fmt.Sprintf("%s %s at %s", s.Names[x.Sensor], amount(*x.Peak, x.Unit), s.at(*x.PeakTime))
	}) + "."
}

// extent says how far it has gone, and how much of it is over.
func (s story) extent() string {
	if len(s.State) == 0 {
		return ""
	}
	recovered, last := 0, allen.Beginning
	for _, x := range s.State {
		if x.Recovered {
			recovered, last = recovered+1, max(last, *x.RecoveredAt)
		}
	}
	verb := "has reached"
	if s.Status == flowpaths.Resolved {
		verb = "reached"
	}
	line := fmt.Sprintf("It %s %s, first %s at %s.", verb, count(len(s.State), "sensor"), s.Names[s.State[0].Sensor], s.at(s.State[0].Since))
	switch {
	case recovered == 0 || s.Reason == flowpaths.NoData:
		return line
	case recovered < len(s.State):
		return fmt.Sprintf("%s Recovered: %d.", line, recovered)
	case s.Status == flowpaths.Open:
		return fmt.Sprintf("%s The last recovered at %s; it stays open in case it goes on.", line, s.after(last, s.State[0].Since))
	}
	return fmt.Sprintf("%s The last recovered at %s.", line, s.after(last, s.State[0].Since))
}

func (s story) retraction() string {
	rule, configured := s.rules[s.Rule]
	switch {
	case !s.graph.Attribute(s.Variable).Known():
		return fmt.Sprintf("The variable %s is no longer configured, so nothing is known of its sensors.", s.Variable)
	case !configured:
		return fmt.Sprintf("The rule %s is no longer configured.", s.Rule)
	case rule.Variable != s.Variable:
		return fmt.Sprintf("The rule %s no longer reads %s.", s.Rule, s.Variable)
	}
	return fmt.Sprintf("After late or corrected readings, or a change of configuration, the rule %s no longer finds it.", s.Rule)
}

// crests returns those of up to two sensors that have not recovered, and of the likeliest ahead.
func (s story) crests() (chosen []Prospect) {
	const looked = 10
	if s.Status != flowpaths.Open {
		return nil
	}
	for _, x := range s.unrecovered[:min(len(s.unrecovered), looked)] {
		p, fresh := s.prospect(s.Rule, x.Sensor)
		// A reading since then may have overtaken it.
		if fresh && p.Crest != nil && len(chosen) < 2 && margin(&p.Crest.Value, x.Value, x.Low) > 0 {
			chosen = append(chosen, p)
		}
	}
	for _, a := range s.Forecast[:min(len(s.Forecast), looked)] {
		if p, fresh := s.prospect(s.Rule, a.Sensor); fresh && p.Crest != nil && p.Chance >= 0.5 {
			return append(chosen, p)
		}
	}
	return chosen
}

// outlook says what comes next.
func (s story) outlook() (lines []string) {
	const shown = 3
	ahead := slices.DeleteFunc(slices.Clone(s.Forecast), func(a flowpaths.Arrival) bool { return a.Basis == flowpaths.TooLate })
	for i, a := range ahead[:min(len(ahead), shown)] {
		line := []string{"Next: ", "Then: "}[min(i, 1)] + s.Names[a.Sensor]
		if a.Expected == nil {
			lines = append(lines, line+", with nothing yet to tell when.")
			continue
		}
		if a.Expected.Add(allen.Minute) < s.graph.Now() {
			line += ", which has not reported and may have been reached"
		}
		line += fmt.Sprintf(" about %s (%s to %s)", s.at(*a.Expected), s.when(*a.Earliest, *a.Expected), s.when(*a.Latest, *a.Earliest))
		if i == 0 || grounds(a) != grounds(ahead[i-1]) {
			line += ", " + grounds(a)
		}
		lines = append(lines, line+".")
	}
	if len(ahead) > shown {
		lines = append(lines, count(len(ahead)-shown, "more sensor")+" ahead.")
	}
	return lines
}

// grounds says what a forecast rests on. It counts earlier incidents, since a
// percentage would hide how few they are.
func grounds(a flowpaths.Arrival) string {
	basis := map[flowpaths.Basis]string{flowpaths.FromSpeed: "going by its speed so far", flowpaths.FromHops: "going by the mean delay between sensors"}[a.Basis]
	switch {
	case a.Basis == flowpaths.FromReadings:
		return "going by the readings along the network"
	case a.Basis == flowpaths.FromHistory:
		return fmt.Sprintf("going by the %d of %s that got there", a.Incidents, count(max(a.Precedents, a.Incidents), "earlier incident"))
	case a.Precedents > 0:
		return fmt.Sprintf("%s; 0 of %s got there", basis, count(a.Precedents, "earlier incident"))
	}
	return basis
}
