package monitor

import (
	"maps"
	"slices"

	"github.com/sn-tgraph/sntgraph/api/internal/alerting"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// This file joins what is true of an incident to what its receivers are owed. These always hold:
//
//   - Each change that a tracker announces becomes one event on record, whether or not
//     any receiver is sent it.
//   - What a receiver is sent of an incident's course is decided apart from that, by
//     [alerting.Case.Review]. It shares the command's last event about the incident if it is
//     owed just that, and otherwise gets a Directed one.
//   - Queueing a message does not count as telling. The receiver's record takes it in only
//     when it is delivered or given up (delivery.go).
//   - Every command ends by reviewing the incidents that it touched, and those with an
//     all-clear still pending, which is cancelled if it is no longer true. Any command but an
//     Ingest or an Attempt reviews every active incident, so ticks bring reminders and escalation.
//   - A case is committed with the events that it gave rise to, and incidents are reviewed in
//     the order of their ids, so a restart or another member of a cluster owes the same messages.

const cases table[alerting.Case] = "cases" // by incident

// notifications is the writer's state of who has been told what.
type notifications struct {
	cases  map[string]alerting.Case // replaced, never changed
	active map[string]bool          // the incidents of which there may be more to say
	// Within one command: the incidents to look at, with what was announced of each.
	touched map[string][]flowpaths.Change
}

func (w *writer) loadCases(view *sngraph.View) error {
	w.notifications = notifications{cases: map[string]alerting.Case{}, active: map[string]bool{}, touched: map[string][]flowpaths.Change{}}
	return cases.each(view, func(id string, c alerting.Case) {
		w.cases[id], w.monitor.public.cases[id] = c, c
		w.noteActivity(id)
	})
}

func (w *writer) noteActivity(id string) {
	incident := w.incident(id)
	if incident != nil && (incident.Alerting() || !w.cases[id].Settled() || len(w.outbox.pending[id]) > 0) {
		w.active[id] = true
	} else {
		delete(w.active, id)
	}
}

func (w *writer) putCase(id string, c alerting.Case) {
	old, existed := w.cases[id]
	if existed && old.Unanswered == c.Unanswered && maps.Equal(old.Records, c.Records) {
		return
	}
	w.cases[id] = c
	cases.put(w.tx, id, c)
	w.afterSync(func(p *public) { p.cases[id] = c })
}

// amend changes one receiver's record of an incident, and has that looked at again.
func (w *writer) amend(id, receiver string, change func(alerting.Record) alerting.Record) {
	c, exists := w.cases[id]
	if !exists {
		return
	}
	record, existed := c.Records[receiver]
	record.Missed = record.Missed || !existed
	records := map[string]alerting.Record{}
	maps.Copy(records, c.Records)
	records[receiver] = change(record)
	c.Records = records
	w.putCase(id, c)
	w.touch(id)
}

func (w *writer) touch(id string, announced ...flowpaths.Change) {
	w.touched[id] = append(w.touched[id], announced...)
}

// notify ends each command. It looks at the incidents that the command has
// touched or, if anything else may have changed, at all that are active.
func (w *writer) notify(allActive bool) {
	if allActive {
		for id := range w.active {
			w.touch(id)
		}
		w.announceFaults()
	}
	for number := range w.outbox.allClears {
		w.touch(w.outbox.byNumber[number].Subject)
	}
	if len(w.touched) == 0 {
		return
	}
	d := w.describer()
	for _, id := range slices.Sorted(maps.Keys(w.touched)) {
		if _, exists := w.cases[id]; !exists {
			w.putCase(id, alerting.Open(w.model.receivers(d.graph, w.incident(id))))
		}
	}
	for _, id := range slices.Sorted(maps.Keys(w.touched)) {
		successor := w.incident(id).MergedInto
		if c, announced := w.cases[successor]; announced {
			w.putCase(successor, c.Absorb(w.cases[id]))
			w.touch(successor)
		}
	}
	for _, id := range slices.Sorted(maps.Keys(w.touched)) {
		w.review(d, w.incident(id), w.touched[id])
	}
	clear(w.touched)
}

func (w *writer) truth(incident *flowpaths.Incident) alerting.Truth {
	t := alerting.Truth{Incident: incident, Now: w.Now, Acknowledged: w.acknowledged[incident.ID] != nil}
	t.Silenced = len(w.silences) > 0 && w.silenced(incident.Rule, incident.ID, reachedBy(incident)...)
	t.Ending = flowpaths.Retracted // with its rule gone, nothing can be said of its sensors
	if _, configured := w.rules[incident.Rule]; configured {
		t.Standing = w.trackers[incident.Rule].Standing(incident)
	}
	return t
}

func reachedBy(incident *flowpaths.Incident) (sensors []string) {
	for _, reach := range incident.Reached() {
		sensors = append(sensors, reach.Sensor)
	}
	return sensors
}

func (w *writer) review(d describer, incident *flowpaths.Incident, announced []flowpaths.Change) {
	id, truth := incident.ID, w.truth(incident)
	for _, e := range w.outbox.pendingAbout(id) {
		if truth.Contradicts(e.told(anyReceiver)) {
			w.cancel(e, anyReceiver, "a sensor is in the condition again", alerting.Record.TakenBack)
		}
	}
	receivers := w.model.receivers(d.graph, incident)
	for i := range receivers {
		receivers[i].Busy = w.outbox.busy(id, receivers[i].Name)
	}
	c, messages, _ := w.cases[id].Review(truth, receivers)
	w.putCase(id, c)

	for i, change := range announced {
		e := Event{Type: string(change.Announce), Subject: id, Rule: incident.Rule}
		if i == len(announced)-1 {
			messages = e.carry(messages, change.Reason)
		}
		e.noteWithheld(receivers, c, truth.Silenced)
		w.announceIncident(d, e, change.Incident)
	}
	for len(messages) > 0 {
		first := messages[0]
		e := Event{Type: string(first.Type), Subject: id, Rule: incident.Rule, Directed: true}
		messages = e.carry(messages, first.Reason)
		w.announceIncident(d, e, asTold(incident, first.Told))
	}
	w.noteActivity(id)
}

// asTold gives an incident the reason for which its end is told, which is of that moment.
func asTold(incident *flowpaths.Incident, message alerting.Told) *flowpaths.Incident {
	if message.Reason == incident.Reason {
		return incident
	}
	told := *incident
	told.Reason, told.ResolvedAt = message.Reason, message.At
	return &told
}

// carry adds a delivery for each message that the event can stand for, and returns the others.
func (e *Event) carry(messages []alerting.Message, reason flowpaths.Reason) (rest []alerting.Message) {
	for _, m := range messages {
		if string(m.Type) == e.Type && m.Reason == reason {
			e.Deliveries = append(e.Deliveries, Delivery{Receiver: m.Receiver, Status: Pending, told: m.Told})
		} else {
			rest = append(rest, m)
		}
	}
	return rest
}

// noteWithheld puts on record why the receivers that want such an event are not sent this one.
func (e *Event) noteWithheld(receivers []alerting.Receiver, c alerting.Case, silenced bool) {
	for _, r := range receivers {
		following := c.Records[r.Name].Told.GoingOn() || r.Busy
		if e.to(r.Name) != nil || !r.Wants(flowpaths.EventType(e.Type)) || (!r.Matches && !following) {
			continue
		}
		ending := e.Type == string(flowpaths.IncidentResolved)
		switch {
		case silenced && (!ending || !following):
			e.Deliveries = append(e.Deliveries, Delivery{Receiver: r.Name, Status: Silenced})
		case !ending || following:
			e.Deliveries = append(e.Deliveries, Delivery{Receiver: r.Name, Status: Deferred})
		}
	}
}

func (w *writer) announceIncident(d describer, e Event, incident *flowpaths.Incident) {
	alert := d.alert(incident, e.Type, w.acknowledged[incident.ID])
	e.Title, e.Severity = alert.Title, alert.Severity
	w.announce(e, d.message(alert))
}

// followReceivers keeps the records in step with a change of receivers.
func (w *writer) followReceivers(old *Model) {
	for _, route := range old.Routes {
		next, kept := w.model.route(route.Receiver)
		if kept && !next.movedFrom(route) {
			continue
		}
		why := "the receiver left the configuration"
		if kept {
			why = "the receiver's address changed"
		}
		for _, e := range w.outbox.byNumber.after(0) {
			w.cancel(e, route.Receiver, why, nil)
		}
		for id, c := range w.cases {
			if _, has := c.Records[route.Receiver]; has {
				w.amend(id, route.Receiver, alerting.Record.Moved)
			}
		}
		w.forgetFaultsTold(route.Receiver)
		w.forgetWatchesTold(route.Receiver)
	}
}

// Current is an alert that a receiver has taken, and whose end it has not.
type Current struct {
	Body
	// Severities are all that the receiver was sent of it.
	Severities []flowpaths.Severity
}

// Current returns, as they stand now, the incidents and faults that a receiver believes
// to be going on. It leaves out those of which a message is on its way there.
func (m *Monitor) Current(receiver string) (current []Current) {
	s := m.State()
	defer s.Close()
	m.mu.RLock()
	busy := map[string]bool{}
	for _, e := range m.public.pending {
		busy[e.Subject] = busy[e.Subject] || e.pendingTo(receiver)
	}
	following := map[*flowpaths.Incident]alerting.Told{}
	for id, c := range m.public.cases {
		if r := c.Records[receiver]; r.Told.GoingOn() && r.Told.Severities != 0 && !r.Refused && !busy[id] {
			following[m.public.incidents[id]] = r.Told
		}
	}
	faults := m.public.faultsTold[receiver]
	var watched []Watch
	for id, record := range m.public.watches {
		if slices.Contains(record.Told, receiver) && !busy[id] {
			watched = append(watched, record.Watch)
		}
	}
	m.mu.RUnlock()

	for incident, told := range following {
		body := Body{Type: string(flowpaths.IncidentReminder), Timestamp: s.Calendar.Now, Data: s.describer().message(s.Alert(incident))}
		current = append(current, Current{Body: s.reword(body, receiver), Severities: told.Severities.List()})
	}
	for _, watch := range watched {
		current = append(current, Current{Body: Body{Type: WatchOpened, Timestamp: s.Calendar.Now, Data: encode(s.WatchAlert(watch))}})
	}
	if len(faults) > 0 && !busy[HealthRule] {
		current = append(current, Current{Body: Body{Type: SensorOverdue, Timestamp: s.Calendar.Now, Data: encode(FaultAlert{Faults: faults})}})
	}
	return current
}
