package wording

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sensors"
)

var conditionWords = map[sensors.Condition]string{
	sensors.Overdue: "overdue", sensors.Stuck: "stuck", sensors.OutOfRange: "out of range",
	sensors.Offline: "offline", sensors.Clock: "keeping the wrong time", sensors.Unreachable: "unreachable",
}

// Fault is one of a sensor, a broker or a poll.
type Fault struct {
	sensors.Fault
	Name   string
	Reason string // why a broker is not heard
	Poll   bool   // its Broker is a poll
}

// Faults are those that one event tells of: at least one, and all of sensors or all of brokers.
type Faults struct {
	Group     []Fault
	Sensors   int  // how many have them
	Recovered bool // the event tells of their end
}

// Faults words an event about sensors or brokers.
func (c Context) Faults(faults Faults) Words {
	const shown = 5
	group := faults.Group
	subject, state := group[0].Name+" is ", conditionWords[group[0].Condition]
	anyPoll := slices.ContainsFunc(group, func(f Fault) bool { return f.Poll })
	switch ofBrokers := group[0].Broker != ""; {
	case anyPoll && len(group) > 1:
		subject = fmt.Sprintf("%d sources are ", len(group))
	case anyPoll:
		subject = "The source of " + subject
	case ofBrokers && len(group) > 1:
		subject = fmt.Sprintf("%d brokers are ", len(group))
	case ofBrokers:
		subject = "The broker " + subject
	case faults.Sensors > 1:
		subject = fmt.Sprintf("%d sensors are ", faults.Sensors)
	}
	var lines []string
	for _, f := range group[:min(len(group), shown)] {
		line := strings.TrimSuffix(f.Name+", "+f.Variable, ", ") + ": "
		switch {
		case faults.Recovered && f.Broker == "":
			state, line = "no longer faulty", line+"no longer "+conditionWords[f.Condition]
		case faults.Recovered:
			state, line = "reachable again", line+"was not heard from "+c.stamp(f.Start)+" to "+c.stamp(f.End)
		case f.Broker != "":
			line += fmt.Sprintf("not heard since %s, so neither are its sensors: %s", c.stamp(f.Start), f.Reason)
		case f.Condition == sensors.Offline:
			line += "lost its connection at " + c.stamp(f.Start)
		case f.Condition == sensors.Clock:
			line += clockError(*f.Value)
		case f.NeverHeard:
			line += "never heard from, and expected since " + c.stamp(f.Start)
		case f.Condition == sensors.Overdue:
			line += "nothing since " + c.stamp(f.Start)
		case f.Value == nil:
			line += "has sent its missing-value marker since " + c.stamp(f.Start)
		default:
			line += fmt.Sprintf("%s at %v since %s", state, *f.Value, c.stamp(f.Start))
		}
		lines = append(lines, line+".")
	}
	if len(group) > shown {
		lines = append(lines, fmt.Sprintf("And %d more.", len(group)-shown))
	}
	return Words{Title: oneLine(subject + state), Text: joinLines(lines)}
}

func clockError(seconds float64) string {
	by := allen.Duration(math.Round(math.Abs(seconds)/60)) * allen.Minute
	if seconds > 0 {
		return fmt.Sprintf("its readings are dated %s ahead, and are rejected", by)
	}
	return fmt.Sprintf("its readings are dated %s before they arrive", by)
}
