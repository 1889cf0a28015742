package monitor

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// A note stays with the incident that it was written on, and is also read as one of
// each incident that this has merged into. So it goes back if a correction undoes the merger.

// The limits of notes.
const (
	MaxNoteLength   = 4000 // characters
	MaxAuthorLength = 200
	MaxNotes        = 500 // written on one incident
)

// Note is what an operator wrote about an incident.
type Note struct {
	At   allen.Instant `json:"at"`
	By   string        `json:"by"`
	Text string        `json:"text"`
}

// Annotation adds a note to an incident.
type Annotation struct {
	Incident string `json:"incident"`
	By       string `json:"by,omitempty"`
	Text     string `json:"text"`
}

// notes are keyed by their number among all notes, a slash and their incident.
const notes table[Note] = "notes"

func incidentOfNote(key string) string {
	_, incident, _ := strings.Cut(key, "/")
	return incident
}

func (w *writer) loadNotes(view *sngraph.View) error {
	w.noted = map[string]int{}
	return notes.each(view, func(key string, _ Note) { w.noted[incidentOfNote(key)]++ })
}

func (n Note) validate() error {
	unprintable := func(r rune) bool { return unicode.IsControl(r) && r != '\n' && r != '\t' }
	switch length := utf8.RuneCountInString(n.Text); {
	case length == 0:
		return errors.New("a note needs a text")
	case length > MaxNoteLength:
		return fmt.Errorf("the note has %d characters, and the most is %d: split it", length, MaxNoteLength)
	case utf8.RuneCountInString(n.By) > MaxAuthorLength:
		return fmt.Errorf("the name of the note's author is over %d characters", MaxAuthorLength)
	case strings.ContainsFunc(n.Text, unprintable):
		return errors.New("the note has a control character other than a line break or a tab")
	case strings.ContainsFunc(n.By, unicode.IsControl):
		return errors.New("the name of the note's author has a control character")
	}
	return nil
}

func (w *writer) annotate(a Annotation) (_ Note, refusal error) {
	if w.incident(a.Incident) == nil {
		return Note{}, fmt.Errorf("incident %q %w", a.Incident, ErrNotFound)
	}
	note := Note{At: w.Now, By: strings.TrimSpace(a.By), Text: strings.TrimSpace(strings.ReplaceAll(a.Text, "\r\n", "\n"))}
	if err := note.validate(); err != nil {
		return Note{}, err
	}
	if w.noted[a.Incident] >= MaxNotes {
		return Note{}, fmt.Errorf("incident %q has %d notes, which is the most", a.Incident, MaxNotes)
	}
	w.Notes++
	w.noted[a.Incident]++
	notes.put(w.tx, sequenceKey(w.Notes)+"/"+a.Incident, note)
	return note, nil
}

// partOf reports whether one incident is another, or has merged into it by any number of steps.
func partOf(part, whole string, find func(id string) *flowpaths.Incident) bool {
	for part != whole {
		incident := find(part)
		if incident == nil || incident.MergedInto == "" {
			return false
		}
		part = incident.MergedInto
	}
	return true
}

func (w *writer) hasNotes(id string) bool {
	for noted := range w.noted {
		if partOf(noted, id, w.incident) {
			return true
		}
	}
	return false
}

// PartOf reports whether one incident is another, or has merged into it.
func (m *Monitor) PartOf(part, whole string) bool { return partOf(part, whole, m.Incident) }

// Notes returns those of an incident and of all that have merged into it, the oldest first.
func (s *State) Notes(incident string) ([]Note, error) {
	list := []Note{}
	err := s.Records(string(notes), func(key string, data []byte) error {
		if !s.monitor.PartOf(incidentOfNote(key), incident) {
			return nil
		}
		note, err := notes.decode(key, data)
		list = append(list, note)
		return err
	})
	return list, err
}
