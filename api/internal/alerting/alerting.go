// Package alerting decides what to tell each receiver of an incident. It has no
// clock or disk, and keeps no queue: a [Case] records what each was last told,
// and the next message is the difference between that and what is true now.
//
// Silences, new receivers, escalation and reminders all follow from that, and so
// do these promises:
//
//   - No false all-clear. "Recovered" is said only while every sensor that the
//     incident reached has recovered, and is taken back if it is still unsent
//     when that stops being so.
//   - No missed page. A receiver whose filters match, and that is not silenced,
//     is told of an incident that is going on. It hears "opened" first.
//   - No stale page. What a receiver missed, through a silence or by being new,
//     is told only while some sensor has not recovered.
//   - Whoever was told of an incident is told of its end, and nobody else is.
//
// [Case.Review] gives a receiver no message while another about the incident is on its way
// there. Its [Record] takes a message in only when that has been taken or given up. One that
// never took the opening is sent that again when there is news, and is not sent the end.
package alerting

import (
	"maps"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
)

// Truth is how an incident that has been announced stands at an instant.
type Truth struct {
	*flowpaths.Incident
	flowpaths.Standing
	Now                    allen.Instant
	Silenced, Acknowledged bool
}

// outOfCondition reports whether every sensor was out of the condition when it was last read.
func (t Truth) outOfCondition() bool { return !t.Unrecovered }

// Receiver is what matters of one for an incident.
type Receiver struct {
	Name    string
	Matches bool                           // its filters let the incident through
	Wants   func(flowpaths.EventType) bool // and this type of event
	Busy    bool                           // a message about the incident is on its way to it

	After, Repeat, MinInterval allen.Duration
}

// Told is what a receiver knows once it has taken a message.
type Told struct {
	Type   flowpaths.EventType `json:"type"`
	At     allen.Instant       `json:"at"`
	Reason flowpaths.Reason    `json:"reason,omitempty"`
	// The revisions of the incident up to which it knows of sensors that joined, or became overdue.
	Joined   int                `json:"joined,omitempty"`
	Overdue  int                `json:"overdue,omitempty"`
	Depth    int                `json:"depth,omitempty"`
	Severity flowpaths.Severity `json:"severity,omitempty"`
	// Severities are all that it was sent since the incident last opened.
	Severities SeveritySet `json:"severities,omitempty"`
}

// GoingOn reports whether the receiver believes that the incident is.
func (t Told) GoingOn() bool { return t.Type != "" && t.Type != flowpaths.IncidentResolved }

// SeveritySet has a bit for each severity.
type SeveritySet uint8

var severities = []flowpaths.Severity{flowpaths.Info, flowpaths.Warning, flowpaths.Critical}

// With returns the set with one more.
func (s SeveritySet) With(severity flowpaths.Severity) SeveritySet {
	if i := slices.Index(severities, severity); i >= 0 {
		s |= 1 << i
	}
	return s
}

// List returns the members, the least urgent first.
func (s SeveritySet) List() []flowpaths.Severity {
	return slices.DeleteFunc(slices.Clone(severities), func(severity flowpaths.Severity) bool { return s.With(severity) != s })
}

// Record is what is known of one receiver and one incident.
type Record struct {
	Told Told `json:"told,omitzero"`
	// Missed says that it was silenced, or did not exist, at some time since it was last told.
	Missed bool `json:"missed,omitempty"`
	// Again is the opening to send once more, since it may not believe what Told says.
	Again flowpaths.EventType `json:"again,omitempty"`
	// Refused says that it would not take that opening, which therefore waits for news.
	Refused bool `json:"refused,omitempty"`
	// Escalated says that it was told of an incident that has merged into this one.
	Escalated bool `json:"escalated,omitempty"`
}

// Case is what the receivers have been told of one incident.
type Case struct {
	// Unanswered is since when it has been going on, unsilenced and unacknowledged. It is zero otherwise.
	Unanswered allen.Instant     `json:"unanswered,omitzero"`
	Records    map[string]Record `json:"records"`
}

// Open returns the case of an incident that is announced for the first time, while these receivers exist.
func Open(receivers []Receiver) Case {
	c := Case{Records: map[string]Record{}}
	for _, r := range receivers {
		c.Records[r.Name] = Record{}
	}
	return c
}

// Message is one to send now.
type Message struct {
	Receiver string
	Told
}

// Review returns the case as it is now, the messages to send, and when time alone
// may next call for one. Receivers that are not listed are forgotten.
func (c Case) Review(t Truth, receivers []Receiver) (next Case, messages []Message, due allen.Instant) {
	next, due = Case{Records: make(map[string]Record, len(receivers))}, allen.Forever
	if t.Alerting() && !t.Silenced && !t.Acknowledged {
		next.Unanswered = t.Now
		if c.Unanswered != 0 {
			next.Unanswered = min(c.Unanswered, t.Now)
		}
	}
	for _, receiver := range receivers {
		record, existed := c.Records[receiver.Name]
		record.Missed = record.Missed || !existed || (t.Silenced && t.Alerting())
		if t.Alerting() && record.Told.GoingOn() {
			record.Told = record.Told.corrected(t.Course)
		}
		event, at := record.next(t, receiver, next.Unanswered)
		switch {
		case event == "" || receiver.Busy:
		case at > t.Now:
			due = min(due, at)
		case record.Refused && record.Again == flowpaths.IncidentOpened && event == flowpaths.IncidentResolved:
			record = Record{Missed: record.Missed} // it never knew
		case !receiver.Wants(event) || (record.Refused && event == flowpaths.IncidentResolved):
			told := record.Told.after(event, t)
			told.Severities = record.Told.Severities // nothing was sent
			record = Record{Told: told}
		default:
			messages = append(messages, Message{Receiver: receiver.Name, Told: record.Told.after(event, t)})
			record.Missed = false
		}
		next.Records[receiver.Name] = record
	}
	return next, messages, due
}

// next returns the event that a receiver is owed, if any, and from when.
func (r Record) next(t Truth, to Receiver, unanswered allen.Instant) (flowpaths.EventType, allen.Instant) {
	switch {
	case t.Status == flowpaths.Resolved && r.Told.GoingOn() && t.reason() != "":
		return flowpaths.IncidentResolved, t.Now
	case !t.Alerting() || t.Silenced || (r.Missed && t.outOfCondition()):
		return "", 0
	case r.Refused:
		if event, at := r.update(t, to); event != "" {
			return r.Again, at
		}
		return "", 0
	case r.Told.GoingOn() && r.Again == "":
		return r.update(t, to)
	case r.Told.GoingOn():
		return to.opening(r.Again, t), t.Now
	case !to.Matches:
		return "", 0
	case r.Told.Type == flowpaths.IncidentResolved:
		return to.opening(flowpaths.IncidentReopened, t), t.Now
	case to.After == 0 || r.Escalated:
		return to.opening(flowpaths.IncidentOpened, t), t.Now
	case t.Acknowledged || t.outOfCondition():
		return "", 0
	}
	return flowpaths.IncidentOpened, unanswered.Add(to.After)
}

// opening returns the first message for a receiver. One that takes only "opened" gets that for a
// reopening too, and one that takes no opening gets the worsening or extension that concerns it.
func (to Receiver) opening(event flowpaths.EventType, t Truth) flowpaths.EventType {
	grown := t.Told == flowpaths.IncidentWorsened || t.Told == flowpaths.IncidentExtended
	switch {
	case to.Wants(event):
		return event
	case grown && !to.Wants(flowpaths.IncidentOpened) && to.Wants(t.Told):
		return t.Told
	}
	return flowpaths.IncidentOpened
}

// update is next for a receiver that knows that the incident is going on.
func (r Record) update(t Truth, to Receiver) (flowpaths.EventType, allen.Instant) {
	joined, overdue := t.Course.Latest()
	worse := t.Course.Depth > r.Told.Depth || t.Course.Severity.Above(r.Told.Severity)
	extended := joined > r.Told.Joined && to.Wants(flowpaths.IncidentExtended)
	gathered, reminder := r.Told.At.Add(to.MinInterval), allen.Forever
	if to.Repeat > 0 && !t.Acknowledged {
		reminder = r.Told.At.Add(to.Repeat)
	}
	switch {
	case worse && to.Wants(flowpaths.IncidentWorsened):
		return flowpaths.IncidentWorsened, t.Now
	case extended && (to.MinInterval == 0 || gathered <= t.Now):
		return flowpaths.IncidentExtended, t.Now
	case overdue > r.Told.Overdue && t.Unrecovered && to.Wants(flowpaths.IncidentUnconfirmed):
		return flowpaths.IncidentUnconfirmed, t.Now
	case extended:
		return flowpaths.IncidentExtended, min(gathered, reminder)
	case reminder != allen.Forever:
		return flowpaths.IncidentReminder, reminder
	}
	return "", 0
}

// reason returns how a resolved incident can be said to have ended. It is empty
// while a sensor of one that had recovered is in the condition again.
func (t Truth) reason() flowpaths.Reason {
	if t.Reason == flowpaths.Recovered {
		return t.Ending
	}
	return t.Reason
}

// Contradicts reports whether a message that has not been taken yet is a false all-clear.
func (t Truth) Contradicts(message Told) bool {
	return message.Reason == flowpaths.Recovered && (t.Alerting() || t.Ending != flowpaths.Recovered)
}

// after returns what a receiver will know after an event.
func (told Told) after(event flowpaths.EventType, t Truth) Told {
	if !told.GoingOn() {
		told = Told{}
	}
	told.Type, told.At = event, t.Now
	if event == flowpaths.IncidentResolved {
		told.Reason = t.reason()
		return told
	}
	joined, overdue := t.Course.Latest()
	if event == flowpaths.IncidentUnconfirmed {
		told.Overdue = overdue
	} else {
		told.Joined = joined
	}
	told.Depth, told.Severity = t.Course.Depth, t.Course.Severity
	told.Severities = told.Severities.With(told.Severity)
	return told
}

// corrected forgets a worsening that a correction has undone, so that a real one is news.
func (told Told) corrected(course *flowpaths.Course) Told {
	told.Depth = min(told.Depth, course.Depth)
	if told.Severity.Above(course.Severity) {
		told.Severity = course.Severity
	}
	return told
}

// Taken returns the record once the receiver has taken a message.
func (r Record) Taken(message Told) Record { return Record{Told: message, Missed: r.Missed} }

// GivenUp returns the record once a message will not be tried again. If that was an
// opening, the receiver's next message is one too.
func (r Record) GivenUp(message Told) Record {
	next := r.Taken(message)
	opening := message.Type == flowpaths.IncidentOpened || message.Type == flowpaths.IncidentReopened
	if opening && (r.Refused || !r.Told.GoingOn()) {
		next.Again, next.Refused = message.Type, true
	}
	return next
}

// TakenBack returns the record once an all-clear is withdrawn. It may have arrived all the same.
func (r Record) TakenBack() Record {
	if r.Again == "" {
		r.Again = flowpaths.IncidentReopened
	}
	return r
}

// Moved returns the record of a receiver whose address has changed. Whoever is
// there now may or may not have heard what was sent to the old one.
func (r Record) Moved() Record {
	if r.Told.GoingOn() && !r.Refused {
		return Record{Told: r.Told, Missed: true, Again: flowpaths.IncidentOpened}
	}
	return Record{Missed: true, Escalated: r.Escalated}
}

// Absorb returns the case once another incident has merged into its own. Whoever
// followed that one need not wait to be told of this.
func (c Case) Absorb(merged Case) Case {
	records := map[string]Record{}
	maps.Copy(records, c.Records)
	for name, followed := range merged.Records {
		if own := records[name]; followed.Told.GoingOn() && !followed.Refused && !own.Told.GoingOn() && !own.Escalated {
			records[name] = Record{Told: own.Told, Escalated: true}
		}
	}
	c.Records = records
	return c
}

// Belated returns the case of an incident that has only now been found, though its readings are not new.
func (c Case) Belated() Case {
	c.Records = maps.Clone(c.Records)
	for name, record := range c.Records {
		record.Missed = true
		c.Records[name] = record
	}
	return c
}

// Settled reports whether no receiver is waiting to hear of the incident's end.
func (c Case) Settled() bool {
	for _, r := range c.Records {
		if r.Told.GoingOn() {
			return false
		}
	}
	return true
}
