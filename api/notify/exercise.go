package notify

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/internal/pause"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/flowpaths"
)

const (
	exerciseTitle   = "EXERCISE: "
	exerciseWarning = "This is an exercise, not a real alert."
	exerciseLabel   = "exercise"
	// exerciseEnded is the type of an exercise's last message.
	exerciseEnded = "exercise.ended"
	// exerciseOver is the reason for which it closes what is still open.
	exerciseOver = "exercise-over"
)

// Exercise stands between a monitor and its receivers during a drill. It marks each
// message after any template has worded it, gives all that a receiver could know an
// alert by a prefix of its own, and remembers what is open, so that End can close it.
type Exercise struct {
	id           string
	zone         *time.Location
	participants map[string]*participant
}

// NewExercise returns one that writes its times in a zone, where nil is UTC.
func NewExercise(zone *time.Location) *Exercise {
	return &Exercise{id: "exercise-" + strings.ToLower(rand.Text()[:8]), zone: cmp.Or(zone, time.UTC), participants: map[string]*participant{}}
}

// Include returns a receiver that passes messages on to another as part of the exercise.
func (e *Exercise) Include(name string, receiver Receiver) Receiver {
	p := &participant{exercise: e, receiver: receiver, alerts: map[string]Message{}, faults: map[faultIdentity]monitor.Fault{}}
	e.participants[name] = p
	if _, refreshes := receiver.(refresher); refreshes {
		return refreshingParticipant{participant: p}
	}
	return p
}

// Mark returns a message as the exercise sends it.
func (e *Exercise) Mark(m Message) (Message, error) {
	data, err := fieldsOf(m)
	if err != nil {
		return m, err
	}
	warning := exerciseWarning
	if m.Type != testEvent {
		warning += " It replays " + m.Timestamp.Time().In(e.zone).Format("Mon 2 Jan 2006 15:04 MST") + "."
	}
	labels, _ := data["labels"].(object)
	if labels == nil {
		labels = object{}
	}
	labels[exerciseLabel] = e.id
	data["exercise"], data["labels"] = true, labels
	data["title"] = fmt.Sprint(exerciseTitle, data["title"])
	data["text"] = strings.TrimSpace(fmt.Sprint(warning, "\n", data["text"]))
	e.prefix(data, "id", "merged_into", "incident")
	if acknowledgement, has := data["acknowledged"].(object); has {
		e.prefix(acknowledgement, "incident")
	}
	faults, _ := data["faults"].([]any)
	for _, fault := range faults {
		e.prefix(fault.(object), "sensor") // a fault has no id but its sensor's
	}
	m.ID = e.id + "-" + m.ID
	m.Data, err = json.Marshal(data)
	return m, err
}

func (e *Exercise) prefix(fields object, names ...string) {
	for _, name := range names {
		if id, _ := fields[name].(string); id != "" {
			fields[name] = e.id + "-" + id
		}
	}
}

// fieldsOf decodes a message's data, and keeps its numbers as they are written.
func fieldsOf(m Message) (data object, err error) {
	decoder := json.NewDecoder(bytes.NewReader(m.Data))
	decoder.UseNumber()
	err = decoder.Decode(&data)
	return data, err
}

// End closes each alert that a receiver may hold open, and tells all who were sent anything
// that the exercise is over. Delivery must have stopped. It tries until ctx ends.
func (e *Exercise) End(ctx context.Context, now allen.Instant) error {
	names := slices.Sorted(maps.Keys(e.participants))
	failures := make([]error, len(names))
	var ending sync.WaitGroup
	for i, name := range names {
		ending.Go(func() {
			if err := e.participants[name].end(ctx, now); err != nil {
				failures[i] = fmt.Errorf("%s was not told that the exercise is over, so close its exercise alerts by hand: %w", name, err)
			}
		})
	}
	ending.Wait()
	return errors.Join(failures...)
}

type faultIdentity struct{ sensor, variable, condition string }

// participant is a receiver in an exercise. An alert counts as open from the first attempt
// to send it, since one that seems to fail may arrive, and until its end has been taken.
type participant struct {
	exercise *Exercise
	receiver Receiver

	mu       sync.Mutex
	involved bool
	alerts   map[string]Message // the last about each incident or watch, unmarked
	faults   map[faultIdentity]monitor.Fault
}

func (p *participant) Send(ctx context.Context, m Message) error {
	marked, err := p.exercise.Mark(m)
	if err != nil {
		return err
	}
	if !m.ends() {
		p.note(m)
	}
	// One that was abandoned on its way could arrive after the message that closes it.
	err = p.receiver.Send(context.WithoutCancel(ctx), marked)
	if err == nil && m.ends() {
		p.note(m)
	}
	return err
}

func (p *participant) note(m Message) {
	var data struct {
		ID     string
		Faults []monitor.Fault
	}
	_ = json.Unmarshal(m.Data, &data) // Mark has read it
	p.mu.Lock()
	defer p.mu.Unlock()
	p.involved = true
	for _, f := range data.Faults {
		identity := faultIdentity{sensor: f.Sensor, variable: f.Variable, condition: string(f.Condition)}
		if m.ends() {
			delete(p.faults, identity)
		} else {
			p.faults[identity] = f
		}
	}
	switch {
	case data.ID == "" || m.Type == monitor.IncidentAcknowledged:
	case m.ends():
		delete(p.alerts, data.ID)
	default:
		m.Severities = slices.Compact(slices.Sorted(slices.Values(slices.Concat(m.Severities, p.alerts[data.ID].Severities))))
		p.alerts[data.ID] = m
	}
}

func (p *participant) end(ctx context.Context, now allen.Instant) error {
	messages, err := p.closings(now)
	if err != nil {
		return err
	}
	for i, m := range messages {
		m.ID, m.Timestamp = fmt.Sprintf("end_%d_%s", i+1, rand.Text()[:8]), now
		err = errors.Join(err, p.sendWithRetries(ctx, m))
		if err != nil && ctx.Err() != nil {
			break
		}
	}
	return err
}

// sendWithRetries sends a message until it is taken, it is refused for what it says, or ctx ends.
func (p *participant) sendWithRetries(ctx context.Context, m Message) error {
	for {
		err := p.Send(ctx, m)
		wait := time.Second
		if refusal, answered := errors.AsType[*Refusal](err); answered {
			if refusal.ofContent() {
				return err
			}
			wait = max(wait, refusal.RetryAfter)
		}
		if err == nil || !pause.For(ctx, wait) {
			return err
		}
	}
}

// closings returns the messages that end the exercise for this receiver.
func (p *participant) closings(now allen.Instant) (messages []Message, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	const why = "The exercise stops here. This says nothing about any real alert."
	add := func(m Message, eventType, title string, data object) {
		data["title"], data["text"], data["reason"] = title, why, exerciseOver
		delete(data, "url") // the drill's console is gone
		encoded, failure := json.Marshal(data)
		m.Type, m.Data, err = eventType, encoded, errors.Join(err, failure)
		messages = append(messages, m)
	}
	for _, id := range slices.Sorted(maps.Keys(p.alerts)) {
		last := p.alerts[id]
		data, err := fieldsOf(last)
		if err != nil {
			return nil, err
		}
		if strings.HasPrefix(last.Type, "watch.") {
			data["ended_at"] = now
			add(last, monitor.WatchEnded, id+" is closed", data)
		} else {
			data["status"], data["resolved_at"] = flowpaths.Resolved, now
			add(last, string(flowpaths.IncidentResolved), id+" is closed", data)
		}
	}
	const faultsInMessage = 200 // well within monitor.MaxMessageBytes
	for faults := range slices.Chunk(slices.Collect(maps.Values(p.faults)), faultsInMessage) {
		for i := range faults {
			faults[i].End = now
		}
		add(Message{}, monitor.SensorRecovered, "The alerts about faulty sensors are closed", object{"faults": faults, "severity": flowpaths.Warning})
	}
	if p.involved {
		add(Message{}, exerciseEnded, "The exercise is over", object{"severity": flowpaths.Info})
	}
	return messages, err
}

// refreshingParticipant is one that must be told again and again.
type refreshingParticipant struct{ *participant }

func (p refreshingParticipant) refresh(ctx context.Context, messages []Message) (err error) {
	marked := make([]Message, len(messages))
	for i, m := range messages {
		if marked[i], err = p.exercise.Mark(m); err != nil {
			return err
		}
		p.note(m)
	}
	return p.receiver.(refresher).refresh(context.WithoutCancel(ctx), marked)
}
