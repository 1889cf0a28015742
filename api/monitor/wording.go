package monitor

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sensors"
)

func (n narrator) name(id string) string {
	if node, exists := n.graph.Lookup(id); exists {
		return clipped(NameOf(n.graph, node), 200)
	}
	return id
}

// when writes a time as briefly as its distance from another allows.
func (n narrator) when(t, near allen.Instant) string {
	local, other := t.Time().In(n.zone), near.Time().In(n.zone)
	switch {
	case t.Open():
		return "the beginning"
	case local.Year() != other.Year():
		return local.Format("2 Jan 2006 15:04")
	case local.YearDay() != other.YearDay():
		return local.Format("Mon 2 Jan 15:04")
	}
	return local.Format("15:04")
}

// stamp is when with the zone, for the first time in a message.
func (n narrator) stamp(t allen.Instant) string {
	if t.Open() {
		return n.when(t, t)
	}
	return n.when(t, n.graph.Now()) + t.Time().In(n.zone).Format(" MST")
}

func (n narrator) link(path string) string {
	if n.model.PublicURL == "" {
		return ""
	}
	return strings.TrimSuffix(n.model.PublicURL, "/") + "/" + path
}

// oneLine keeps users' text, such as a name, from starting a line of its own.
func oneLine(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp) {
			return ' '
		}
		return r
	}, text)
}

// joinLines leaves out those that are empty.
func joinLines(lines []string) string {
	var kept []string
	for _, line := range lines {
		if line != "" {
			kept = append(kept, oneLine(line))
		}
	}
	return strings.Join(kept, "\n")
}

func amount(value float64, unit string) string {
	return strings.TrimSpace(strconv.FormatFloat(value, 'f', -1, 64) + " " + unit)
}

func count(n int, thing string) string {
	if n == 1 {
		return "1 " + thing
	}
	return fmt.Sprintf("%d %ss", n, thing)
}

// listed joins the first few of some phrases, and counts the rest.
func listed[T any](items []T, shown int, phrase func(T) string) string {
	var phrases []string
	for _, item := range items[:min(len(items), shown)] {
		phrases = append(phrases, phrase(item))
	}
	if len(items) > shown {
		phrases = append(phrases, fmt.Sprintf("and %d more", len(items)-shown))
	}
	return strings.Join(phrases, "; ")
}

var conditionWords = map[sensors.Condition]string{
	sensors.Overdue: "overdue", sensors.Stuck: "stuck", sensors.OutOfRange: "out of range",
	sensors.Offline: "offline", sensors.Clock: "keeping the wrong time", sensors.Unreachable: "unreachable",
}

func (n narrator) faultAlert(eventType string, group []Fault) FaultAlert {
	const shown = 5
	subject, state := group[0].Name+" is ", conditionWords[group[0].Condition]
	anyPoll := slices.ContainsFunc(group, func(f Fault) bool { return isPoll(f.Broker) })
	switch ofBrokers := group[0].Broker != ""; {
	case anyPoll && len(group) > 1:
		subject = fmt.Sprintf("%d sources are ", len(group))
	case anyPoll:
		subject = "The source of " + subject
	case ofBrokers && len(group) > 1:
		subject = fmt.Sprintf("%d brokers are ", len(group))
	case ofBrokers:
		subject = "The broker " + subject
	case countSensors(group) > 1:
		subject = fmt.Sprintf("%d sensors are ", countSensors(group))
	}
	var lines []string
	for _, f := range group[:min(len(group), shown)] {
		line := strings.TrimSuffix(f.Name+", "+f.Variable, ", ") + ": "
		switch {
		case eventType == SensorRecovered:
			state, line = "no longer faulty", line+"no longer "+conditionWords[f.Condition]
		case eventType == BrokerRecovered:
			state, line = "reachable again", line+"was not heard from "+n.stamp(f.Start)+" to "+n.stamp(f.End)
		case f.Broker != "":
			line += fmt.Sprintf("not heard since %s, so neither are its sensors: %s", n.stamp(f.Start), f.Reason)
		case f.Condition == sensors.Offline:
			line += "lost its connection at " + n.stamp(f.Start)
		case f.Condition == sensors.Clock:
			line += clockError(*f.Value)
		case f.NeverHeard:
			line += "never heard from, and expected since " + n.stamp(f.Start)
		case f.Condition == sensors.Overdue:
			line += "nothing since " + n.stamp(f.Start)
		case f.Value == nil:
			line += "has sent its missing-value marker since " + n.stamp(f.Start)
		default:
			line += fmt.Sprintf("%s at %v since %s", state, *f.Value, n.stamp(f.Start))
		}
		lines = append(lines, line+".")
	}
	if len(group) > shown {
		lines = append(lines, fmt.Sprintf("And %d more.", len(group)-shown))
	}
	return FaultAlert{Notice: Notice{Title: oneLine(subject + state), Text: joinLines(lines), Severity: flowpaths.Warning, URL: n.link("status")}, Faults: group}
}

func clockError(seconds float64) string {
	by := allen.Duration(math.Round(math.Abs(seconds)/60)) * allen.Minute
	if seconds > 0 {
		return fmt.Sprintf("its readings are dated %s ahead, and are rejected", by)
	}
	return fmt.Sprintf("its readings are dated %s before they arrive", by)
}

// crest words a forecast with no more digits than its range warrants.
func (n narrator) crest(p Prospect) string {
	c := p.Crest
	rough := func(value float64) float64 {
		if c.High <= c.Low {
			return value
		}
		unit := math.Pow(10, math.Floor(math.Log10((c.High-c.Low)/4)))
		return difference(math.Round(value/unit)*unit, 0)
	}
	figures := fmt.Sprintf("about %s (%s to %s)", amount(rough(c.Value), p.Unit), amount(rough(c.Low), ""), amount(rough(c.High), ""))
	switch at := n.when(roughTime(c.Time, p.MadeAt), n.graph.Now()); {
	case c.Open:
		return fmt.Sprintf("expected to reach %s by %s, and may go further", figures, at)
	case c.Falls:
		return fmt.Sprintf("expected to bottom out at %s near %s", figures, at)
	default:
		return fmt.Sprintf("expected to crest at %s near %s", figures, at)
	}
}

// roughTime rounds a time that was forecast more than half an hour ahead.
func roughTime(t, made allen.Instant) allen.Instant {
	if t.Sub(made) < 30*allen.Minute {
		return t
	}
	return allen.At(t.Time().Round(15 * time.Minute))
}
