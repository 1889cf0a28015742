package monitor

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Notice is the part of every event's data that is for people and for routing.
type Notice struct {
	Title    string             `json:"title"`
	Text     string             `json:"text"` // a few short lines: where, since when, what comes next
	Severity flowpaths.Severity `json:"severity"`
	Labels   map[string]string  `json:"labels,omitempty"`
	URL      string             `json:"url,omitempty"`
}

// Alert is an incident with all that an operator needs to act on it.
type Alert struct {
	*flowpaths.Incident
	Notice
	Names        map[string]string `json:"names"` // of its sensors and those ahead, by id
	Acknowledged *Acknowledgement  `json:"acknowledged"`
}

// narrator puts things into words.
type narrator struct {
	model *Model
	graph *sngraph.Graph
	zone  *time.Location
}

func (n narrator) name(id string) string {
	if node, exists := n.graph.Lookup(id); exists {
		return NameOf(n.graph, node)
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
	return n.when(t, n.graph.Now()) + t.Time().In(n.zone).Format(" MST")
}

func (n narrator) link(path string) string {
	if n.model.PublicURL == "" {
		return ""
	}
	return strings.TrimSuffix(n.model.PublicURL, "/") + "/" + path
}

var endings = map[flowpaths.Reason]string{
	flowpaths.Recovered: "is over", flowpaths.NoData: "has lost its data", flowpaths.Merged: "has merged", flowpaths.Retracted: "is retracted",
}

func (n narrator) alert(incident *flowpaths.Incident, acknowledged *Acknowledgement) Alert {
	rule, _ := n.model.Rule(incident.Rule) // one that was removed leaves the defaults
	a := Alert{incident, Notice{Severity: cmp.Or(rule.Severity, flowpaths.Warning), Labels: rule.Labels}, map[string]string{}, acknowledged}
	var route []string
	for _, id := range incident.Sensors() {
		a.Names[id] = n.name(id)
		route = append(route, a.Names[id])
	}
	for _, arrival := range incident.Forecast {
		a.Names[arrival.Sensor] = n.name(arrival.Sensor)
	}
	what, count := incident.Variable, fmt.Sprintf("%d sensors", len(route))
	if rule.Value != nil {
		what = fmt.Sprintf("%s %s %v", what, cmp.Or(strings.TrimPrefix(rule.Op, "="), "is"), rule.Value)
	}
	if a.Title = incident.Rule + " has reached " + route[len(route)-1]; incident.Status == flowpaths.Resolved {
		a.Title = fmt.Sprintf("%s from %s %s", incident.Rule, route[0], endings[incident.Reason])
	}
	if len(route) == 1 {
		count = "1 sensor"
	} else if len(route) > 4 {
		route = []string{route[0], "…", route[len(route)-2], route[len(route)-1]}
	}
	lines := []string{fmt.Sprintf("%s at %s since %s: %s.", what, count, n.stamp(incident.Start), strings.Join(route, " → "))}
	a.Text, a.URL = strings.Join(append(lines, n.sequel(incident)...), "\n"), n.link("incidents/"+url.PathEscape(incident.ID))
	return a
}

// sequel says how an incident ended, or what comes next.
func (n narrator) sequel(incident *flowpaths.Incident) (lines []string) {
	const shown = 3
	now := n.graph.Now()
	switch incident.Reason {
	case flowpaths.Recovered:
		return []string{"The last sensor recovered at " + n.when(incident.End, now) + "."}
	case flowpaths.NoData:
		return []string{"A sensor fell silent during it, so it may not be over. Nothing is known after " + n.when(incident.End, now) + "."}
	case flowpaths.Merged:
		return []string{"It goes on as " + incident.MergedInto + "."}
	case flowpaths.Retracted:
		return []string{"A correction or a change of configuration removed it."}
	}
	ahead := slices.DeleteFunc(slices.Clone(incident.Forecast), func(a flowpaths.Arrival) bool { return a.Basis == flowpaths.TooLate })
	for i, a := range ahead[:min(len(ahead), shown)] {
		line := []string{"Next: ", "Then: "}[min(i, 1)] + n.name(a.Sensor)
		if a.Expected == nil {
			lines = append(lines, line+", with nothing yet to tell when.")
			continue
		}
		lines = append(lines, fmt.Sprintf("%s about %s (%s to %s), %.0f%% likely.",
			line, n.when(*a.Expected, now), n.when(*a.Earliest, *a.Expected), n.when(*a.Latest, *a.Expected), 100**a.Chance))
	}
	if len(ahead) == 0 {
		return []string{"It is not expected at any other sensor."}
	} else if len(ahead) > shown {
		lines = append(lines, fmt.Sprintf("%d more lie ahead.", len(ahead)-shown))
	}
	return lines
}

func (w *writer) narrator() narrator { return narrator{w.model, w.tx.Graph().At(w.Now), w.zone} }

// Alert returns an incident in words.
func (s *State) Alert(incident *flowpaths.Incident) Alert {
	s.monitor.mu.RLock()
	acknowledged := s.monitor.public.acknowledged[incident.ID]
	s.monitor.mu.RUnlock()
	return narrator{s.Model, s.Graph(), s.Calendar.Zone}.alert(incident, acknowledged)
}
