package monitor

import (
	"cmp"
	"log/slog"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/internal/wording"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Notice is the part of every event's data that is for people and for routing.
type Notice struct {
	Title    string             `json:"title"`
	Text     string             `json:"text"` // a few short lines: where and how bad, since when, what comes next
	Severity flowpaths.Severity `json:"severity"`
	Labels   map[string]string  `json:"labels,omitempty"`
	URL      string             `json:"url,omitempty"`
}

// Alert is an incident with all that an operator needs to act on it.
type Alert struct {
	*flowpaths.Incident
	Notice
	// State has each sensor that it has reached, in that order.
	State []flowpaths.SensorState `json:"state"`
	// Worst is the one of those that the text leads with.
	Worst        string            `json:"worst"`
	Names        map[string]string `json:"names"` // of its sensors and those ahead, by id
	Acknowledged *Acknowledgement  `json:"acknowledged"`
	// Crests are those forecast for the sensors that matter most: the worst now, and the likeliest to be next.
	Crests []Prospect `json:"crests,omitempty"`
	Cut    *Cut       `json:"cut,omitempty"`
}

// describer gathers the data of events from one snapshot, and has [wording] put it into words.
type describer struct {
	model    *Model
	rules    map[string]flowpaths.Rule
	graph    *sngraph.Graph
	layout   *sensors.Layout
	readings *sensors.SegmentReadings
	until    allen.Instant // no reading from then on is known
	zone     *time.Location
	logger   *slog.Logger
	prospect func(rule, sensor string) (_ Prospect, fresh bool)
}

func (w *writer) describer() describer {
	layout := w.deriver.Layout()
	return describer{
		model: w.model, rules: w.rules, graph: w.tx.Graph().At(w.Now), layout: layout, readings: layout.Readings(&w.tx.Readings),
		until: allen.Forever, zone: w.zone, logger: w.monitor.options.Logger,
		prospect: func(rule, sensor string) (Prospect, bool) { return w.outlook.prospect(rule, sensor, w.Now) },
	}
}

func (s *State) describer() describer {
	return describer{
		model: s.Model, rules: s.rules, graph: s.Graph(), layout: s.Layout, readings: s.Segments,
		until: allen.Forever, zone: s.Calendar.Zone, logger: s.monitor.options.Logger,
		prospect: func(rule, sensor string) (Prospect, bool) { return s.outlook.prospect(rule, sensor, s.Calendar.Now) },
	}
}

func (d describer) words() wording.Context { return wording.Context{Graph: d.graph, Zone: d.zone} }

func (d describer) name(id string) string { return d.words().Name(id) }

func (d describer) link(path string) string {
	if d.model.PublicURL == "" {
		return ""
	}
	return strings.TrimSuffix(d.model.PublicURL, "/") + "/" + path
}

// Alert returns an incident with its state, and in words.
func (s *State) Alert(incident *flowpaths.Incident) Alert {
	s.monitor.mu.RLock()
	acknowledged := s.monitor.public.acknowledged[incident.ID]
	s.monitor.mu.RUnlock()
	return s.describer().alert(incident, "", acknowledged)
}

// rule returns an incident's. If that has been removed, or now reads another
// variable, any Value counts as alarming, so that nothing reads as a recovery.
func (d describer) rule(incident *flowpaths.Incident) flowpaths.Rule {
	if rule, configured := d.rules[incident.Rule]; configured && rule.Variable == incident.Variable {
		return rule
	}
	rule := flowpaths.Rule{Motif: flowpaths.Motif{Variable: incident.Variable, Op: "<>"}}
	rule.Scale.Normal = d.model.Variables[incident.Variable].Normal
	if incident.Course != nil {
		rule.Labels = incident.Course.Labels
	}
	return rule
}

// alert describes an incident for an event of some type or, with none, as it stands.
func (d describer) alert(incident *flowpaths.Incident, eventType string, acknowledged *Acknowledgement) Alert {
	rule, shown := d.rule(incident), *incident
	a := Alert{Incident: &shown, Names: make(map[string]string, len(incident.Steps)), Acknowledged: acknowledged}
	a.State, a.Severity = d.state(rule, incident, eventType != "" && incident.Status == flowpaths.Open)
	a.Labels, a.URL = rule.Labels, d.link("incidents/"+url.PathEscape(incident.ID))
	if len(shown.Forecast) > 0 {
		// A forecast can be a minute old.
		inCondition := rule.InCondition(d.graph)
		shown.Forecast = slices.DeleteFunc(slices.Clone(shown.Forecast), func(f flowpaths.Arrival) bool { return inCondition(f.Sensor) })
	}
	for _, s := range a.State {
		a.Names[s.Sensor] = d.name(s.Sensor)
	}
	for _, arrival := range shown.Forecast {
		a.Names[arrival.Sensor] = d.name(arrival.Sensor)
	}
	ranking := wording.Rank(a.State)
	a.Worst, a.Crests = ranking.Worst().Sensor, d.crests(&shown, ranking.Unrecovered)
	facts := wording.Incident{Detail: a.detail(), Ranking: ranking, Crests: prospectFacts(a.Crests)}
	if ruleNow, configured := d.rules[incident.Rule]; configured {
		facts.RuleNow = &ruleNow
	}
	words := d.words().Incident(facts, eventType)
	a.Title, a.Text = words.Title, words.Text
	shown.Course = nil // which State spells out
	return a
}

// state returns each sensor's. With worstOnly, it looks up peaks and trends for at most [wording.MostMeasured].
func (d describer) state(rule flowpaths.Rule, incident *flowpaths.Incident, worstOnly bool) ([]flowpaths.SensorState, flowpaths.Severity) {
	state, severity := rule.StateOf(d.graph, incident)
	if _, configured := d.model.Variables[incident.Variable]; !configured {
		return state, severity // without its scale, a reading could be any number
	}
	places := make([]int, len(state))
	for i := range places {
		places[i] = i
	}
	if worstOnly && len(state) > wording.MostMeasured {
		for i := range state {
			d.addLatest(&state[i], incident.Variable)
		}
		places = wording.ByUrgency(state)[:wording.MostMeasured]
	}
	for _, i := range places {
		if node, exists := d.graph.Lookup(state[i].Sensor); exists {
			d.addNumbers(&state[i], node, incident.Variable)
		}
	}
	return state, severity
}

func (d describer) addLatest(s *flowpaths.SensorState, variable string) {
	node, exists := d.graph.Lookup(s.Sensor)
	if !exists || s.Recovered {
		return
	}
	latest, found, err := d.readings.Latest(node, variable, allen.Interval{Start: allen.Beginning, End: d.until})
	if scale := d.layout.ScaleOf(node, variable); found && err == nil && scale.Plausible(latest) {
		s.Value, s.Time, s.Unit = &latest.Value, &latest.Time, scale.Unit
		addBounds(s, scale)
	}
}

func (d describer) addNumbers(s *flowpaths.SensorState, node sngraph.NodeID, variable string) {
	scale := d.layout.ScaleOf(node, variable)
	s.Unit = scale.Unit
	defer addBounds(s, scale) // of the times that are found
	read, err := d.readings.Summarise(node, variable, s.During.Intersect(allen.Interval{Start: allen.Beginning, End: d.until}))
	if err != nil {
		// An alert with no numbers is better than none.
		d.logger.Error("an alert lacks a sensor's readings", "sensor", s.Sensor, "error", err)
		return
	}
	if !read.Found {
		return
	}
	s.Value, s.Time = &read.Latest.Value, &read.Latest.Time
	if read.Earlier.Time < read.Latest.Time {
		s.Change, s.ChangeOver = new(wording.Difference(read.Latest.Value, read.Earlier.Value)), read.Latest.Time.Sub(read.Earlier.Time)
		s.Trend = []flowpaths.Trend{flowpaths.Falling, flowpaths.Steady, flowpaths.Rising}[1+cmp.Compare(*s.Change, 0)]
	}
	if s.Since < d.readings.Horizon() {
		return // the peak may have expired
	}
	s.Peak, s.PeakTime = &read.Highest.Value, &read.Highest.Time
	if s.Low {
		s.Peak, s.PeakTime = &read.Lowest.Value, &read.Lowest.Time
	}
}

func addBounds(s *flowpaths.SensorState, scale sensors.Scale) {
	s.PeakBound = boundOf(scale.At(*cmp.Or(s.PeakTime, &s.Since)), s.PeakCategory, s.Low)
	s.Bound = s.PeakBound
	if !s.Recovered {
		s.Bound = boundOf(scale.At(*cmp.Or(s.Time, &s.Since)), s.Category, s.Low)
	}
}

// boundOf returns where a category begins, on the way up or else down.
func boundOf(scale sensors.Scale, category string, down bool) *float64 {
	i := slices.Index(scale.Categories, category)
	if i >= 0 && !down {
		i--
	}
	if i < 0 || i >= len(scale.Bounds) {
		return nil
	}
	return new(scale.Bounds[i])
}

// crests returns those of up to two sensors that have not recovered, and of the likeliest ahead.
func (d describer) crests(incident *flowpaths.Incident, unrecovered []flowpaths.SensorState) (chosen []Prospect) {
	const looked = 10
	if incident.Status != flowpaths.Open {
		return nil
	}
	for _, x := range unrecovered[:min(len(unrecovered), looked)] {
		p, fresh := d.prospect(incident.Rule, x.Sensor)
		// A reading since then may have overtaken it.
		if fresh && p.Crest != nil && len(chosen) < 2 && wording.Margin(&p.Crest.Value, x.Value, x.Low) > 0 {
			chosen = append(chosen, p)
		}
	}
	for _, a := range incident.Forecast[:min(len(incident.Forecast), looked)] {
		if p, fresh := d.prospect(incident.Rule, a.Sensor); fresh && p.Crest != nil && p.Chance >= 0.5 {
			return append(chosen, p)
		}
	}
	return chosen
}

func prospectFacts(prospects []Prospect) (facts []wording.Prospect) {
	for _, p := range prospects {
		facts = append(facts, wording.Prospect{
			Sensor: p.Sensor, MadeAt: p.MadeAt, Unit: p.Unit, Chance: p.Chance, Expected: p.Expected, Crest: (*wording.Crest)(p.Crest),
		})
	}
	return facts
}

func (d describer) faultAlert(eventType string, group []Fault) FaultAlert {
	facts := wording.Faults{Sensors: countSensors(group), Recovered: eventType == SensorRecovered || eventType == BrokerRecovered}
	for _, f := range group {
		facts.Group = append(facts.Group, wording.Fault{Fault: f.Fault, Name: f.Name, Reason: f.Reason, Poll: isPoll(f.Broker)})
	}
	words := d.words().Faults(facts)
	return FaultAlert{Notice: Notice{Title: words.Title, Text: words.Text, Severity: flowpaths.Warning, URL: d.link("status")}, Faults: group}
}

// WatchAlert returns a watch with its forecasts, and in words.
func (s *State) WatchAlert(w Watch) WatchAlert { return s.describer().watchAlert(w) }

func (d describer) watchAlert(w Watch) WatchAlert {
	const most = 100
	rule, all := d.rules[w.Rule], len(w.Sensors)
	a := WatchAlert{Watch: w, Prospects: []Prospect{}, Names: map[string]string{}}
	a.Severity, a.Labels, a.URL = watchSeverity(rule), rule.Labels, d.link("")
	inCondition := rule.InCondition(d.graph)
	for _, sensor := range w.Sensors {
		if p, fresh := d.prospect(w.Rule, sensor); fresh && w.Ended == 0 && !inCondition(sensor) {
			a.Prospects = append(a.Prospects, p)
		}
	}
	slices.SortStableFunc(a.Prospects, func(p, q Prospect) int { return cmp.Compare(p.Expected, q.Expected) })
	a.Sensors, a.Prospects = w.Sensors[:min(all, most)], a.Prospects[:min(len(a.Prospects), most)]
	for _, sensor := range a.Sensors {
		a.Names[sensor] = d.name(sensor)
	}
	shown := a.Prospects[:min(len(a.Prospects), wording.ProspectsShown)]
	for _, p := range shown {
		a.Names[p.Sensor] = d.name(p.Sensor)
	}
	if w.Reason == Confirmed {
		a.URL = d.link("incidents/" + url.PathEscape(w.Incident))
	}
	words := d.words().Watch(wording.Watch{
		Rule: w.Rule, RuleNow: rule, Sensors: w.Sensors, Opened: w.Opened, Prospects: prospectFacts(shown),
		Confirmed: w.Reason == Confirmed, Incident: w.Incident, CalledOff: w.Reason == CalledOff, Unheard: w.Unheard,
	})
	a.Title, a.Text = words.Title, words.Text
	return a
}
