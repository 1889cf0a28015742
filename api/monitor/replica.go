package monitor

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Log is the order of commands that the monitors of a cluster share.
type Log interface {
	// Submit adds a command, and returns once this monitor has replayed it.
	Submit(context.Context, Command) (Outcome, error)
}

// Place is how far a store has followed a log. It is zero in a single monitor's store.
type Place struct {
	Cluster  string        `json:"cluster"`
	Position uint64        `json:"position"`
	Checksum uint32        `json:"checksum"` // of the record at Position
	At       allen.Instant `json:"at"`       // of the latest command
	Term     uint64        `json:"term"`     // the position at which the member on duty took over
	Cursor   uint64        `json:"cursor"`   // the latest Ingest.Cursor
}

// Entry is a command of the log, and the place after it. With no Command only the place moves.
type Entry struct {
	Command *Command
	Place   Place
	// Agree settles whether a statement ran within its limits, since one machine
	// may manage what another cannot. It is told what happened here.
	Agree func(succeeded bool) (bool, error)
}

// Result is what an [Entry] did.
type Result struct {
	Outcome
	Refusal error
}

// Follow sends every later [Monitor.Apply] through a log.
func (m *Monitor) Follow(log Log) { m.log.Store(&log) }

// Place returns how far the store has followed its log.
func (m *Monitor) Place() Place {
	m.mu.RLock()
	defer m.mu.RUnlock()
	return m.public.progress.Place
}

// Blank reports whether nothing was ever stored.
func (m *Monitor) Blank() bool {
	m.mu.RLock()
	defer m.mu.RUnlock()
	return m.public.progress == progress{}
}

type replay struct {
	entries []Entry
	results []Result
	done    chan error
}

// Replay applies entries in order, each with its place in the same commit. After
// an error, those that have a result are on disk and the rest are not applied.
func (m *Monitor) Replay(entries []Entry) ([]Result, error) {
	// Apply has begun to refuse new data well before this, so deliveries are still recorded.
	if err := m.checkFreeSpace(m.minFree() / 4); err != nil {
		return nil, err
	}
	r := &replay{entries: entries, done: make(chan error)}
	select {
	case m.replays <- r:
		err := <-r.done
		return r.results, err
	case <-m.stopped:
		return nil, m.Fault()
	}
}

// undecided is the refusal of a statement on which no agreement could be had.
type undecided struct{ error }

func (m *Monitor) commitReplay(w *writer, r *replay) (fault error) {
	var interruption error
	for i := 0; i < len(r.entries) && fault == nil && interruption == nil; i++ {
		var result Result
		result, fault = w.replay(r.entries[i])
		if u, is := errors.AsType[undecided](result.Refusal); is {
			interruption = u.error
		} else {
			r.results = append(r.results, result)
		}
	}
	if fault == nil {
		fault = m.store.Sync()
	}
	if fault != nil {
		r.results, interruption = nil, fmt.Errorf("%w: %w", ErrUnavailable, fault)
	} else {
		m.publish(w)
	}
	r.done <- interruption
	return fault
}

func (w *writer) replay(e Entry) (r Result, fault error) {
	if e.Command != nil {
		w.agree = e.Agree
		r.Outcome, r.Refusal, fault = w.apply(*e.Command)
		w.agree = nil
		if e.Command.heavy() && r.Refusal == nil {
			w.Edited = e.Place.Position
			w.dropPreparation()
		}
	}
	// A refusal that the others will not share must stop this monitor, not set it apart.
	if isLocalFault(r.Refusal) {
		fault = r.Refusal
	}
	if _, interrupted := errors.AsType[undecided](r.Refusal); interrupted || fault != nil {
		return r, fault
	}
	return r, w.moveTo(e.Place)
}

func isLocalFault(refusal error) bool {
	_, ofDisk := errors.AsType[*fs.PathError](refusal)
	return ofDisk || errors.Is(refusal, sngraph.ErrDamaged) || errors.Is(refusal, sngraph.ErrUnfitDraft) ||
		errors.Is(refusal, sngraph.ErrOvertaken) || errors.Is(refusal, errAlone)
}

func (w *writer) moveTo(place Place) error {
	w.tx, w.Place = w.monitor.store.Begin(), place
	progresses.put(w.tx, only, w.progress)
	return w.tx.Commit()
}

// ErrMember reports a change to a member's store that did not come through its cluster.
var ErrMember = errors.New("this data folder belongs to a cluster, and changes only through it: serve it with the cluster's configuration, or restore a backup of it to get a store of its own")

// applyAlone is apply for a command that is not from a log. On a member's store
// it may only look, and what it does meanwhile is never written.
func (w *writer) applyAlone(c Command) (outcome Outcome, refusal, fault error) {
	switch {
	case c.Detach:
		w.tx = w.monitor.store.Begin()
		formats.put(w.tx, only, format{Version: sngraph.FormatVersion})
		if err := w.tx.Commit(); err != nil {
			return outcome, nil, err
		}
		w.Edited = 0
		return outcome, nil, w.moveTo(Place{})
	case w.Place.Cluster == "":
	case c.Preview != nil, c.Audit != nil && !c.Audit.Rebuild:
		if err := w.monitor.store.Rehearse(); err != nil {
			return outcome, nil, err
		}
	default:
		return outcome, ErrMember, nil
	}
	return w.apply(c)
}
