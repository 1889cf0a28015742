package monitor

import (
	"cmp"
	"log/slog"
	"math"
	"net/url"
	"slices"
	"strconv"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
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

// narrator describes things as they stand in one snapshot.
type narrator struct {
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

func (w *writer) narrator() narrator {
	layout := w.deriver.Layout()
	return narrator{
		model: w.model, rules: w.rules, graph: w.tx.Graph().At(w.Now), layout: layout, readings: layout.Readings(&w.tx.Readings),
		until: allen.Forever, zone: w.zone, logger: w.monitor.options.Logger,
		prospect: func(rule, sensor string) (Prospect, bool) { return w.outlook.prospect(rule, sensor, w.Now) },
	}
}

func (s *State) narrator() narrator {
	return narrator{
		model: s.Model, rules: s.rules, graph: s.Graph(), layout: s.Layout, readings: s.Segments,
		until: allen.Forever, zone: s.Calendar.Zone, logger: s.monitor.options.Logger,
		prospect: func(rule, sensor string) (Prospect, bool) { return s.outlook.prospect(rule, sensor, s.Calendar.Now) },
	}
}

// Alert returns an incident with its state, and in words.
func (s *State) Alert(incident *flowpaths.Incident) Alert {
	s.monitor.mu.RLock()
	acknowledged := s.monitor.public.acknowledged[incident.ID]
	s.monitor.mu.RUnlock()
	return s.narrator().alert(incident, "", acknowledged)
}

// rule returns an incident's. If that has been removed, or now reads another
// variable, any Value counts as alarming, so that nothing reads as a recovery.
func (n narrator) rule(incident *flowpaths.Incident) flowpaths.Rule {
	if rule, configured := n.rules[incident.Rule]; configured && rule.Variable == incident.Variable {
		return rule
	}
	rule := flowpaths.Rule{Motif: flowpaths.Motif{Variable: incident.Variable, Op: "<>"}}
	rule.Scale.Normal = n.model.Variables[incident.Variable].Normal
	if incident.Course != nil {
		rule.Labels = incident.Course.Labels
	}
	return rule
}

// alert describes an incident for an event of some type or, with none, as it stands.
func (n narrator) alert(incident *flowpaths.Incident, eventType string, acknowledged *Acknowledgement) Alert {
	rule, shown := n.rule(incident), *incident
	a := Alert{Incident: &shown, Names: make(map[string]string, len(incident.Steps)), Acknowledged: acknowledged}
	a.State, a.Severity = n.state(rule, incident, eventType != "" && incident.Status == flowpaths.Open)
	a.Labels, a.URL = rule.Labels, n.link("incidents/"+url.PathEscape(incident.ID))
	if len(shown.Forecast) > 0 {
		// A forecast can be a minute old.
		inCondition := rule.InCondition(n.graph)
		shown.Forecast = slices.DeleteFunc(slices.Clone(shown.Forecast), func(f flowpaths.Arrival) bool { return inCondition(f.Sensor) })
	}
	for _, s := range a.State {
		a.Names[s.Sensor] = n.name(s.Sensor)
	}
	for _, arrival := range shown.Forecast {
		a.Names[arrival.Sensor] = n.name(arrival.Sensor)
	}
	story := newStory(n, &a)
	a.Crests = story.crests()
	a.Worst, a.Title, a.Text = story.worst().Sensor, oneLine(story.title(eventType)), joinLines(story.lines(eventType))
	shown.Course = nil // which State spells out
	return a
}

// state leaves out, if it is hurried, the peaks and trends of all but the worst of very many sensors.
func (n narrator) state(rule flowpaths.Rule, incident *flowpaths.Incident, hurried bool) ([]flowpaths.SensorState, flowpaths.Severity) {
	state, severity := rule.StateOf(n.graph, incident)
	if _, configured := n.model.Variables[incident.Variable]; !configured {
		return state, severity // without its scale, a reading could be any number
	}
	places := make([]int, len(state))
	for i := range places {
		places[i] = i
	}
	if hurried && len(state) > mostMeasured {
		for i := range state {
			n.addLatest(&state[i], incident.Variable)
		}
		places = byUrgency(state)[:mostMeasured]
	}
	for _, i := range places {
		if node, exists := n.graph.Lookup(state[i].Sensor); exists {
			n.addNumbers(&state[i], node, incident.Variable)
		}
	}
	return state, severity
}

func (n narrator) addLatest(s *flowpaths.SensorState, variable string) {
	node, exists := n.graph.Lookup(s.Sensor)
	if !exists || s.Recovered {
		return
	}
	latest, found, err := n.readings.Latest(node, variable, allen.Interval{Start: allen.Beginning, End: n.until})
	if scale := n.layout.ScaleOf(node, variable); found && err == nil && scale.Plausible(latest) {
		s.Value, s.Time, s.Unit = &latest.Value, &latest.Time, scale.Unit
		addBounds(s, scale)
	}
}

func (n narrator) addNumbers(s *flowpaths.SensorState, node sngraph.NodeID, variable string) {
	scale := n.layout.ScaleOf(node, variable)
	s.Unit = scale.Unit
	defer addBounds(s, scale) // of the times that are found
	read, err := n.readings.Summarise(node, variable, s.During.Intersect(allen.Interval{Start: allen.Beginning, End: n.until}))
	if err != nil {
		// An alert with no numbers is better than none.
		n.logger.Error("an alert lacks a sensor's readings", "sensor", s.Sensor, "error", err)
		return
	}
	if !read.Found {
		return
	}
	s.Value, s.Time = &read.Latest.Value, &read.Latest.Time
	if read.Earlier.Time < read.Latest.Time {
		s.Change, s.ChangeOver = new(difference(read.Latest.Value, read.Earlier.Value)), read.Latest.Time.Sub(read.Earlier.Time)
		s.Trend = []flowpaths.Trend{flowpaths.Falling, flowpaths.Steady, flowpaths.Rising}[1+cmp.Compare(*s.Change, 0)]
	}
	if s.Since < n.readings.Horizon() {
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

// difference subtracts without the binary noise in 3.3 - 3.1, and never overflows.
func difference(a, b float64) float64 {
	exact := min(max(a-b, -math.MaxFloat32), math.MaxFloat32)
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(exact, 'g', 9, 64), 64)
	return rounded
}
