package drill

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/api/notify"
	"github.com/sn-tgraph/sntgraph/api/texttable"
	"github.com/sn-tgraph/sntgraph/flowpaths"
)

// terminal is the receiver that takes everything where none is configured.
const terminal = "terminal"

// assignReceivers gives every route a receiver, so that those who take no part still show what they would be told.
func (d *Drill) assignReceivers() {
	d.exercise = notify.NewExercise(d.recording.Calendar.Zone)
	d.transcript = &transcript{out: d.options.Out, stamp: d.stamp, mark: d.exercise.Mark}
	d.receivers = map[string]notify.Receiver{}
	for _, route := range d.model.Routes {
		name := route.Receiver
		if receiver, named := d.options.Receivers[name]; named {
			d.receivers[name] = d.exercise.Include(name, notify.Observed(receiver, func(m notify.Message) { d.transcript.add(m, name, true) }))
		} else {
			d.receivers[name] = printOnly{name: name, transcript: d.transcript}
		}
	}
}

// participants are the receivers that a test alert can really reach.
func (d *Drill) participants() map[string]notify.Receiver {
	named := maps.Clone(d.receivers)
	maps.DeleteFunc(named, func(name string, _ notify.Receiver) bool { return d.options.Receivers[name] == nil })
	return named
}

func (d *Drill) describeReceivers() string {
	return cmp.Or(strings.Join(slices.Sorted(maps.Keys(d.participants())), ", "), "nobody: messages are only printed here")
}

// tally sums the drill up.
func (d *Drill) tally() string {
	incidents := slices.DeleteFunc(d.Monitor.Incidents(), func(i *flowpaths.Incident) bool {
		return i.Withdrawn() || !i.Interval().Intersects(d.period)
	})
	sent := "nothing"
	if d.transcript.sent > 0 {
		sent = texttable.Count(d.transcript.sent, "message")
	}
	tally := fmt.Sprintf("It had %s, and sent %s.", texttable.Count(len(incidents), "incident"), sent)
	if counts := d.Monitor.Counts(); counts.Undelivered+counts.Failed > 0 {
		tally += fmt.Sprintf(" %s did not reach every receiver.", texttable.Count(counts.Undelivered+counts.Failed, "event"))
	}
	return tally
}

// printOnly stands in for a receiver that is not named for the drill.
type printOnly struct {
	name       string
	transcript *transcript
}

func (b printOnly) Send(_ context.Context, m notify.Message) error {
	marked, err := b.transcript.mark(m)
	if err == nil {
		b.transcript.add(marked, b.name, false)
	}
	return err
}

// transcript prints each message once, with all who got the same words. Only the
// goroutine that plays the drill writes to out.
type transcript struct {
	out   io.Writer
	stamp func(allen.Instant) string
	mark  func(notify.Message) (notify.Message, error)
	err   error // the first in writing
	sent  int

	mu      sync.Mutex
	waiting []*entry
}

type entry struct {
	at             allen.Instant
	heading, words string
	sent, notSent  []string // receivers
}

func (t *transcript) add(m notify.Message, receiver string, sent bool) {
	var notice monitor.Notice
	_ = json.Unmarshal(m.Data, &notice) // which was just encoded
	e := &entry{at: m.Timestamp, heading: m.Type + "  " + string(notice.Severity), words: notice.Title + "\n" + notice.Text}
	t.mu.Lock()
	defer t.mu.Unlock()
	same := slices.IndexFunc(t.waiting, func(other *entry) bool { return other.heading == e.heading && other.words == e.words })
	if same >= 0 {
		e = t.waiting[same]
	} else {
		t.waiting = append(t.waiting, e)
	}
	if sent {
		e.sent = append(e.sent, receiver)
	} else {
		e.notSent = append(e.notSent, receiver)
	}
}

func (t *transcript) flush() {
	t.mu.Lock()
	entries := t.waiting
	t.waiting = nil
	t.mu.Unlock()
	for _, e := range entries {
		slices.Sort(e.sent)
		slices.Sort(e.notSent)
		line := t.stamp(e.at) + "  " + e.heading
		if len(e.sent) > 0 {
			line += "  sent to " + strings.Join(e.sent, ", ")
		}
		if len(e.notSent) > 0 && !slices.Equal(e.notSent, []string{terminal}) {
			line += "  (would go to " + strings.Join(e.notSent, ", ") + ")"
		}
		t.sent += len(e.sent)
		t.printf("%s\n  %s\n\n", line, strings.ReplaceAll(e.words, "\n", "\n  "))
	}
}

func (t *transcript) printf(format string, args ...any) {
	_, err := fmt.Fprintf(t.out, format, args...)
	t.err = cmp.Or(t.err, err)
}
