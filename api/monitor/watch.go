package monitor

import (
	"cmp"
	"maps"
	"slices"
	"strconv"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// The events of a watch, and the reasons for which one ends.
const (
	WatchOpened = "watch.opened"
	WatchEnded  = "watch.ended"

	Confirmed = "confirmed"
	CalledOff = "called-off"
)

// Watch is a warning that an incident is forecast.
type Watch struct {
	ID      string        `json:"id"`
	Rule    string        `json:"rule"`
	Sensors []string      `json:"sensors"`
	Opened  allen.Instant `json:"opened_at"`

	Ended    allen.Instant `json:"ended_at,omitzero"`
	Reason   string        `json:"reason,omitempty"`
	Incident string        `json:"incident,omitempty"` // that confirmed it
	// Unheard says that it was called off with no forecast for some of its sensors.
	Unheard bool `json:"unheard,omitempty"`

	// Since when no forecast has called for it, if so.
	Doubted allen.Instant `json:"doubted_at,omitzero"`
}

// WatchAlert is the data of an event about a watch.
type WatchAlert struct {
	Watch
	Notice
	Prospects []Prospect        `json:"prospects"` // the soonest first
	Names     map[string]string `json:"names"`
}

// watchRecord adds who knows of one that is open. It is replaced, never changed.
type watchRecord struct {
	Watch
	Announced bool     `json:"announced,omitempty"`
	Told      []string `json:"told,omitempty"`
}

const watches table[watchRecord] = "watches"

// watching is how things stand for one rule's watches, live or in a backtest.
type watching struct {
	graph     *sngraph.Graph
	rule      flowpaths.Rule
	stretches []Stretch
	incidents []*flowpaths.Incident // that are going on
}

func (c *watching) incidentAt(sensors []string) *flowpaths.Incident {
	for _, incident := range c.incidents {
		if overlap(reachedBy(incident), sensors) {
			return incident
		}
	}
	return nil
}

// follow returns a watch as it now stands. A forecast wavers, so one is called off only when
// none has called for it for a sixth of its time or, if a sensor is silent, for all of it.
func (c *watching) follow(w Watch) Watch {
	now := c.graph.Now()
	if incident := c.incidentAt(w.Sensors); incident != nil {
		w.Ended, w.Reason, w.Incident = now, Confirmed, incident.ID
		return w
	}
	called := false
	for _, stretch := range c.stretches {
		if !overlap(stretch.Sensors, w.Sensors) {
			continue
		}
		called = true
		if stretch.Firm {
			w.Sensors = slices.Compact(slices.Sorted(slices.Values(slices.Concat(w.Sensors, stretch.Sensors))))
		}
	}
	if called {
		w.Doubted = 0
		return w
	}
	w.Doubted = cmp.Or(w.Doubted, now)
	unheard := slices.ContainsFunc(w.Sensors, func(sensor string) bool {
		n, exists := c.graph.Lookup(sensor)
		return !exists || c.graph.Attribute(c.rule.Variable).Of(n).At(now) == nil
	})
	wait := c.rule.Watch.Within / 6
	if unheard {
		wait = c.rule.Watch.Within
	}
	if now.Sub(w.Doubted) >= wait {
		w.Ended, w.Reason, w.Unheard = now, CalledOff, unheard
	}
	return w
}

// news returns the stretches that call for a watch and have neither one nor an incident.
func (c *watching) news(open []Watch) []Stretch {
	return kept(c.stretches, func(s Stretch) bool {
		return s.Firm && c.incidentAt(s.Sensors) == nil && !slices.ContainsFunc(open, func(w Watch) bool { return w.Ended == 0 && overlap(w.Sensors, s.Sensors) })
	})
}

func (w *writer) watching(rule flowpaths.Rule) *watching {
	c := &watching{graph: w.tx.Graph().At(w.Now), rule: rule, stretches: w.outlook.Rules[rule.Name].Stretches}
	for _, id := range slices.Sorted(maps.Keys(w.active)) {
		if incident := w.incident(id); incident.Rule == rule.Name && incident.Alerting() {
			c.incidents = append(c.incidents, incident)
		}
	}
	return c
}

func (w *writer) reviewWatches(rule flowpaths.Rule) {
	if rule.Watch == nil {
		return
	}
	c := w.watching(rule)
	var open []Watch
	for _, id := range slices.Sorted(maps.Keys(w.watches)) {
		if record := w.watches[id]; record.Rule == rule.Name {
			record.Watch = c.follow(record.Watch)
			open = append(open, record.Watch)
			w.putWatch(record)
		}
	}
	for _, stretch := range c.news(open) {
		w.Watches++
		w.putWatch(watchRecord{Watch: Watch{ID: rule.Name + "-watch-" + strconv.Itoa(w.Watches), Rule: rule.Name, Sensors: stretch.Sensors, Opened: w.Now}})
	}
}

func (w *writer) putWatch(record watchRecord) {
	w.watches[record.ID] = record
	watches.put(w.tx, record.ID, record)
	w.afterSync(func(p *public) { p.watches[record.ID] = record })
}

// announceWatches tells each receiver of those that it does not know of, and of the end of those that it does.
func (w *writer) announceWatches() {
	for _, id := range slices.Sorted(maps.Keys(w.watches)) {
		record := w.watches[id]
		rule, configured := w.rules[record.Rule]
		switch {
		case record.Ended != 0:
		case !configured || rule.Watch == nil:
			record.Ended, record.Reason, record.Unheard = w.Now, CalledOff, true
		default:
			if incident := w.watching(rule).incidentAt(record.Sensors); incident != nil {
				record.Ended, record.Reason, record.Incident = w.Now, Confirmed, incident.ID
			}
		}
		switch {
		case record.Ended != 0:
			w.endWatch(record)
		case record.Doubted == 0:
			w.announceOpenWatch(record)
		}
	}
}

func (w *writer) endWatch(record watchRecord) {
	delete(w.watches, record.ID)
	watches.remove(w.tx, record.ID)
	w.afterSync(func(p *public) { delete(p.watches, record.ID) })
	if record.Announced {
		w.announceWatch(Event{Type: WatchEnded}, record.Watch, record.Told)
	}
}

func (w *writer) announceOpenWatch(record watchRecord) {
	untold := w.untoldOf(record)
	if (record.Announced && len(untold) == 0) || w.silenced(record.Rule, "", record.Sensors...) {
		return
	}
	w.announceWatch(Event{Type: WatchOpened, Directed: record.Announced}, record.Watch, untold)
	record.Announced, record.Told = true, slices.Concat(record.Told, untold)
	w.putWatch(record)
}

func (w *writer) untoldOf(record watchRecord) (receivers []string) {
	g, opening := w.tx.Graph(), &Event{Type: WatchOpened, Rule: record.Rule, Severity: watchSeverity(w.rules[record.Rule])}
	for _, r := range w.model.Routes {
		inPart := slices.ContainsFunc(record.Sensors, func(sensor string) bool { return r.covers(g, sensor) })
		if r.After == 0 && r.Wants(opening) && inPart && !slices.Contains(record.Told, r.Receiver) {
			receivers = append(receivers, r.Receiver)
		}
	}
	return receivers
}

func (w *writer) announceWatch(e Event, watch Watch, receivers []string) {
	alert := w.describer().watchAlert(watch)
	e.Subject, e.Rule, e.Severity, e.Title = watch.ID, watch.Rule, alert.Severity, alert.Title
	for _, r := range w.model.Routes {
		if slices.Contains(receivers, r.Receiver) && r.takes(e.Type) {
			e.Deliveries = append(e.Deliveries, Delivery{Receiver: r.Receiver, Status: Pending})
		}
	}
	w.announce(e, encode(alert))
}

func (w *writer) forgetWatchesTold(receiver string) {
	for _, record := range w.watches {
		record.Told = kept(record.Told, func(told string) bool { return told != receiver })
		w.putWatch(record)
	}
}

// watchSeverity is never critical, since nothing has been observed.
func watchSeverity(rule flowpaths.Rule) flowpaths.Severity {
	if rule.Severity == flowpaths.Info {
		return flowpaths.Info
	}
	return flowpaths.Warning
}

// Watches returns those that are open, the oldest first.
func (m *Monitor) Watches() []Watch {
	m.mu.RLock()
	defer m.mu.RUnlock()
	list := make([]Watch, 0, len(m.public.watches))
	for _, record := range m.public.watches {
		list = append(list, record.Watch)
	}
	slices.SortFunc(list, func(a, b Watch) int { return cmp.Or(cmp.Compare(a.Opened, b.Opened), cmp.Compare(a.ID, b.ID)) })
	return list
}
