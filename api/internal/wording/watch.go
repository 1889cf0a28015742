package wording

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
)

// Watch has the facts that an alert about one is written from.
type Watch struct {
	Rule      string
	RuleNow   flowpaths.Rule // zero if it is no longer configured
	Sensors   []string
	Opened    allen.Instant
	Prospects []Prospect // the soonest first

	// How it ended, if it has.
	Confirmed bool
	Incident  string // that confirmed it
	CalledOff bool
	Unheard   bool // it was called off with no forecast for some of its sensors
}

// ProspectsShown is how many of a watch's prospects its text has.
const ProspectsShown = 3

// Watch words a warning that an incident is forecast, or its end.
func (c Context) Watch(w Watch) Words {
	var title string
	where := Listed(w.Sensors, 3, c.Name)
	var lines []string
	switch {
	case w.Confirmed:
		title = fmt.Sprintf("The watch for %s is confirmed: it goes on as %s", w.Rule, w.Incident)
		lines = []string{fmt.Sprintf("It was opened at %s for %s. %s", c.stamp(w.Opened), where, notAllClear)}
	case w.Unheard:
		title = fmt.Sprintf("The watch for %s is called off, with no forecast to go by", w.Rule)
		lines = []string{fmt.Sprintf("It was opened at %s for %s. A sensor is silent, or the rule has changed. %s", c.stamp(w.Opened), where, notAllClear)}
	case w.CalledOff:
		title = fmt.Sprintf("The watch for %s is called off", w.Rule)
		lines = []string{fmt.Sprintf("It was opened at %s for %s, where no incident is forecast any more.", c.stamp(w.Opened), where)}
	default:
		where = Listed(slices.DeleteFunc(slices.Clone(w.Sensors), w.RuleNow.InCondition(c.Graph)), 3, c.Name)
		title = fmt.Sprintf("Watch: %s is forecast within %s at %s", w.Rule, cmp.Or(w.RuleNow.Watch, new(flowpaths.Watch)).Within, where)
		lines = []string{"This is a forecast: there is no incident yet."}
	}
	for _, p := range w.Prospects[:min(len(w.Prospects), ProspectsShown)] {
		percent := min(5*float64(int(20*p.Chance+0.5)), 95)
		line := fmt.Sprintf("%s: %.0f%% likely to be %v, from about %s", c.Name(p.Sensor), percent, w.RuleNow.Value, c.when(roughTime(p.Expected, p.MadeAt), c.Graph.Now()))
		if p.Crest != nil {
			line += "; " + c.crest(p)
		}
		lines = append(lines, line+".")
	}
	return Words{Title: oneLine(title), Text: joinLines(lines)}
}
