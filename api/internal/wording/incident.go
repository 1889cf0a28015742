package wording

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
)

// Acknowledged is the one type of event about an incident that is no [flowpaths.EventType].
const Acknowledged = "incident.acknowledged"

// MostMeasured is for how many sensors a message about an incident that is going on looks up a peak.
const MostMeasured = 1000

// Detail is the part of an alert that grows with its incident.
type Detail struct {
	*flowpaths.Incident
	State []sensorState     // of each sensor that it has reached, in that order
	Names map[string]string // of those sensors and the ones ahead, by id
}

// Incident has the facts that an alert about one is written from.
type Incident struct {
	Detail
	Ranking                 // of State
	Crests  []Prospect      // to mention, each with its Crest
	RuleNow *flowpaths.Rule // nil if it is no longer configured
}

// Incident words an incident for an event of some type or, with none, as it stands.
func (c Context) Incident(incident Incident, eventType string) Words {
	s := incidentText{Context: c, Detail: incident.Detail, Ranking: incident.Ranking, crests: incident.Crests, ruleNow: incident.RuleNow}
	return Words{Title: oneLine(s.title(eventType)), Text: joinLines(s.lines(eventType))}
}

// incidentText has a method for each line of an alert. One with nothing to say returns "".
type incidentText struct {
	Context
	Detail
	Ranking
	crests  []Prospect
	ruleNow *flowpaths.Rule
}

// quantity names the variable where there is no unit to show what a number is.
func (s incidentText) quantity(value float64, unit string) string {
	if unit == "" {
		return s.Variable + " " + amount(value, unit)
	}
	return amount(value, unit)
}

func (s incidentText) at(t allen.Instant) string { return s.when(t, s.Graph.Now()) }

// after writes a time that follows another in a line, with its date unless that is both the other's and today's.
func (s incidentText) after(t, other allen.Instant) string {
	if beside := s.when(t, other); len(beside) > len(s.at(t)) {
		return beside
	}
	return s.at(t)
}

// headline is the worst place and its number.
func (s incidentText) headline() string {
	switch x := s.Worst(); {
	case len(s.Unrecovered) == 0 && x.Peak != nil:
		return fmt.Sprintf("%s %s %s", s.Names[x.Sensor], peaked(x), s.quantity(*x.Peak, x.Unit))
	case len(s.Unrecovered) == 0:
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
func (s incidentText) newest() (newest []sensorState) {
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

func (s incidentText) overdue() []sensorState {
	if s.Reason == flowpaths.NoData {
		return s.Unrecovered
	}
	return slices.DeleteFunc(slices.Clone(s.Unrecovered), func(x sensorState) bool { return !x.Overdue })
}

// places names one sensor, or counts several.
func (s incidentText) places(some []sensorState) string {
	if len(some) == 1 {
		return s.Names[some[0].Sensor]
	}
	return Count(len(some), "sensor")
}

func (s incidentText) title(eventType string) string {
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
		Acknowledged:                       " is acknowledged",
	}[eventType]
	switch newest, overdue := s.newest(), s.overdue(); {
	case eventType == string(flowpaths.IncidentExtended) && len(newest) == 1:
		news = " has reached " + s.Names[newest[0].Sensor] + ". Worst"
	case eventType == string(flowpaths.IncidentExtended):
		news = " has reached " + Count(len(s.State), "sensor") + ". Worst"
	case eventType == string(flowpaths.IncidentUnconfirmed) && len(overdue) > 0:
		news = " is unconfirmed at " + s.places(overdue) + ". Worst"
	}
	return s.Rule + news + ": " + s.headline()
}

const notAllClear = "This is not an all-clear."

func (s incidentText) lines(eventType string) []string {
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
	if len(s.Unrecovered) == 0 {
		return append([]string{s.peak(), s.otherPeaks(), s.extent()}, s.outlook()...)
	}
	lines := []string{s.lead(), s.silence(), s.unknown()}
	others := s.Unrecovered[1:]
	if newest := s.newest(); eventType == string(flowpaths.IncidentExtended) && len(newest) > 0 {
		lines = append(lines, "Newly reached: "+Listed(newest, 3, s.brief)+".")
		isNew := map[string]bool{}
		for _, x := range newest {
			isNew[x.Sensor] = true
		}
		others = slices.DeleteFunc(slices.Clone(others), func(x sensorState) bool { return isNew[x.Sensor] })
	}
	if len(others) > 0 {
		lines = append(lines, "Also: "+Listed(others, 3, s.brief)+".")
	}
	if top, worst := s.ByPeak[0], s.Worst(); len(s.State) <= MostMeasured && top.Peak != nil && worst.Value != nil && (top.Sensor != worst.Sensor || *top.Peak != *worst.Value) {
		lines = append(lines, s.peak())
	}
	for _, p := range s.crests {
		lines = append(lines, s.Names[p.Sensor]+" is "+s.crest(p)+".")
	}
	return append(append(lines, s.extent()), s.outlook()...)
}

// lead describes the worst sensor that has not recovered.
func (s incidentText) lead() string {
	if len(s.Unrecovered) == 0 {
		return ""
	}
	x := s.Unrecovered[0]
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

func (s incidentText) brief(x sensorState) string {
	switch {
	case x.Value == nil:
		return s.Names[x.Sensor] + " " + x.Category
	case x.Silent:
		return fmt.Sprintf("%s %s at %s", s.Names[x.Sensor], amount(*x.Value, x.Unit), s.at(*x.Time))
	}
	return strings.TrimSuffix(fmt.Sprintf("%s %s, %s", s.Names[x.Sensor], amount(*x.Value, x.Unit), x.Trend), ", ")
}

func (s incidentText) silence() string {
	overdue := s.overdue()
	if len(overdue) == 0 {
		return ""
	}
	return "Not heard from: " + Listed(overdue, 3, func(x sensorState) string {
		if x.Value == nil {
			return s.Names[x.Sensor]
		}
		return fmt.Sprintf("%s since %s, when it read %s", s.Names[x.Sensor], s.at(*x.Time), amount(*x.Value, x.Unit))
	}) + "."
}

// unknown names the sensors that have lost their Values, as through a change of configuration.
func (s incidentText) unknown() string {
	lost := slices.DeleteFunc(slices.Clone(s.State), func(x sensorState) bool { return x.Category != "" })
	if len(lost) == 0 {
		return ""
	}
	return "Nothing is known any more of " + Listed(lost, 3, func(x sensorState) string { return s.Names[x.Sensor] }) + "."
}

func peaked(x sensorState) string {
	if x.Low {
		return "fell to"
	}
	return "peaked at"
}

func (s incidentText) peak() string {
	if len(s.ByPeak) == 0 || s.ByPeak[0].Peak == nil {
		return ""
	}
	x := s.ByPeak[0]
	line := fmt.Sprintf("%s %s %s at %s, %s.", s.Names[x.Sensor], peaked(x), s.quantity(*x.Peak, x.Unit), s.stamp(*x.PeakTime), against(x.PeakCategory, x.PeakBound, x))
	if s.Status == flowpaths.Open {
		return "Worst so far: " + line
	}
	return line
}

func (s incidentText) otherPeaks() string {
	known := slices.DeleteFunc(slices.Clone(s.ByPeak), func(x sensorState) bool { return x.Peak == nil || x.Sensor == s.ByPeak[0].Sensor })
	if len(known) == 0 {
		return ""
	}
	return "Other peaks: " + Listed(known, 5, func(x sensorState) string {
		return fmt.Sprintf("%s %s at %s", s.Names[x.Sensor], amount(*x.Peak, x.Unit), s.at(*x.PeakTime))
	}) + "."
}

// extent says how far it has gone, and how much of it is over.
func (s incidentText) extent() string {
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
	line := fmt.Sprintf("It %s %s, first %s at %s.", verb, Count(len(s.State), "sensor"), s.Names[s.State[0].Sensor], s.at(s.State[0].Since))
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

func (s incidentText) retraction() string {
	switch {
	case !s.Graph.Attribute(s.Variable).Known():
		return fmt.Sprintf("The variable %s is no longer configured, so nothing is known of its sensors.", s.Variable)
	case s.ruleNow == nil:
		return fmt.Sprintf("The rule %s is no longer configured.", s.Rule)
	case s.ruleNow.Variable != s.Variable:
		return fmt.Sprintf("The rule %s no longer reads %s.", s.Rule, s.Variable)
	}
	return fmt.Sprintf("After late or corrected readings, or a change of configuration, the rule %s no longer finds it.", s.Rule)
}

// outlook says what comes next.
func (s incidentText) outlook() (lines []string) {
	const shown = 3
	ahead := slices.DeleteFunc(slices.Clone(s.Forecast), func(a flowpaths.Arrival) bool { return a.Basis == flowpaths.TooLate })
	for i, a := range ahead[:min(len(ahead), shown)] {
		line := []string{"Next: ", "Then: "}[min(i, 1)] + s.Names[a.Sensor]
		if a.Expected == nil {
			lines = append(lines, line+", with nothing yet to tell when.")
			continue
		}
		if a.Expected.Add(allen.Minute) < s.Graph.Now() {
			line += ", which has not reported and may have been reached"
		}
		line += fmt.Sprintf(" about %s (%s to %s)", s.at(*a.Expected), s.when(*a.Earliest, *a.Expected), s.when(*a.Latest, *a.Earliest))
		if i == 0 || basisOf(a) != basisOf(ahead[i-1]) {
			line += ", " + basisOf(a)
		}
		lines = append(lines, line+".")
	}
	if len(ahead) > shown {
		lines = append(lines, Count(len(ahead)-shown, "more sensor")+" ahead.")
	}
	return lines
}

// basisOf says what a forecast rests on. It counts earlier incidents, since a
// percentage would hide how few they are.
func basisOf(a flowpaths.Arrival) string {
	basis := map[flowpaths.Basis]string{flowpaths.FromSpeed: "going by its speed so far", flowpaths.FromHops: "going by the mean delay between sensors"}[a.Basis]
	switch {
	case a.Basis == flowpaths.FromReadings:
		return "going by the readings along the network"
	case a.Basis == flowpaths.FromHistory:
		return fmt.Sprintf("going by the %d of %s that got there", a.Incidents, Count(max(a.Precedents, a.Incidents), "earlier incident"))
	case a.Precedents > 0:
		return fmt.Sprintf("%s; 0 of %s got there", basis, Count(a.Precedents, "earlier incident"))
	}
	return basis
}
