package monitor

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// progress is what the writer must remember besides its tables.
type progress struct {
	Now             allen.Instant `json:"now"` // at which the stored incidents were true
	Events          int           `json:"events"`
	Rejected        int           `json:"rejected"`
	Dropped         int           `json:"dropped"`          // events that overflowed the outbox
	Failed          int           `json:"failed,omitempty"` // deliveries
	Cancelled       int           `json:"cancelled,omitempty"`
	Listened        allen.Instant `json:"listened,omitzero"`     // the last tick of a running monitor
	Overwritten     int           `json:"overwritten,omitempty"` // readings, by different values
	LastOverwritten string        `json:"last_overwritten,omitempty"`
	// Until then, sensors that fail, or that recover, wait to be told of together.
	Failing    allen.Instant `json:"failing,omitzero"`
	Recovering allen.Instant `json:"recovering,omitzero"`
	Watches    int           `json:"watches,omitempty"`
	Silences   int           `json:"silences"`
	Notes      int           `json:"notes,omitempty"`
	Place      Place         `json:"place,omitzero"`
	// Edited is the position in a cluster's log of the last heavy command that was not refused.
	Edited uint64 `json:"edited,omitempty"`
}

const (
	models     table[Model]    = "model"
	progresses table[progress] = "progress"
	only                       = "" // the key in a table of one record
)

// writer applies commands. Nothing in it reads a clock.
type writer struct {
	monitor *Monitor
	progress

	model   *Model
	zone    *time.Location
	deriver *sensors.Deriver
	rules   map[string]flowpaths.Rule // bound to the layout; replaced, never changed
	downtime
	claims      claims
	undated     allen.Set                     // replaced, never changed
	trackers    map[string]*flowpaths.Tracker // also of rules that were removed
	outbox      outbox
	oldestEvent int // no earlier one is on record
	notifications

	silences     map[int]Silence
	acknowledged map[string]*Acknowledgement // by incident
	noted        map[string]int              // how many notes were written on each incident
	faults       map[string]faultRecord
	outlook      Outlook
	watches      map[string]watchRecord
	expected     map[string]allen.Instant // replaced, never changed

	stored    map[string]*flowpaths.Incident // as on disk
	archived  *archive
	preparing *preparation

	previewing  bool
	slicing     bool                               // the command being applied may leave some history unchecked
	retracted   []string                           // by that command
	agree       func(succeeded bool) (bool, error) // of the entry being replayed
	tx          *sngraph.Tx                        // of the command being applied
	unpublished []func(*public)                    // what readers are told after the sync
}

// resume picks up where the store left off.
func resume(m *Monitor) (*writer, error) {
	view := m.store.View()
	defer view.Close()
	w := &writer{monitor: m, tx: m.store.Begin(), trackers: map[string]*flowpaths.Tracker{},
		silences: map[int]Silence{}, acknowledged: map[string]*Acknowledgement{}, faults: map[string]faultRecord{}, watches: map[string]watchRecord{}}
	model, err := models.get(view, only)
	if err != nil {
		return nil, err
	}
	w.model = &model
	if w.zone, err = model.Zone(); err != nil {
		return nil, err
	}
	if w.progress, err = progresses.get(view, only); err != nil {
		return nil, err
	}
	if w.deriver, err = sensors.Resume(w.tx, model.Settings); err != nil {
		return nil, err
	}
	if w.undated, err = undated.get(view, only); err != nil {
		return nil, err
	}
	w.bindRules()
	if w.archived, err = archives.get(view, only); err != nil {
		return nil, err
	}
	if w.outlook, err = outlooks.get(view, only); err != nil {
		return nil, err
	}
	w.expected, err = expected.get(view, only)
	err = errors.Join(err, w.loadDowntime(view), w.claims.load(view), w.loadIncidents(view), w.loadOutbox(view), w.loadCases(view), w.loadNotes(view),
		watches.each(view, func(id string, r watchRecord) { w.watches[id], m.public.watches[id] = r, r }),
		silences.each(view, func(_ string, s Silence) { w.silences[s.ID] = s }),
		acknowledgements.each(view, func(id string, a *Acknowledgement) { w.acknowledged[id], m.public.acknowledged[id] = a, a }),
		faults.each(view, func(key string, f faultRecord) { w.faults[key] = f }))
	if err != nil {
		return nil, err
	}
	if err := w.upgrade(view); err != nil {
		return nil, err
	}
	if err := errors.Join(w.tx.Commit(), m.store.Sync()); err != nil {
		return nil, err
	}
	w.publishFaults()
	m.publish(w)
	return w, nil
}

// apply carries out a command. A refusal leaves everything as it was; after a
// fault the writer cannot go on.
func (w *writer) apply(c Command) (outcome Outcome, refusal, fault error) {
	w.tx = w.monitor.store.Begin()
	before := w.progress
	w.slicing, w.retracted = c.heavy() && c.Audit == nil, nil
	w.Now, w.Listened = c.At, cmp.Or(w.Listened, w.Now, c.At)
	switch {
	case w.previewing:
		refusal = errors.New("nothing can be changed under a configuration that is not the data folder's own: leave out --config, or apply it with import or serve")
	case c.Preview != nil && c.Preview.Digest() != w.model.Digest():
		w.previewing, fault = true, w.monitor.store.Rehearse()
		if fault == nil {
			refusal = w.configure(c.Preview)
		}
	case c.Notice:
		w.takeNotice(c)
	case c.Ingest != nil:
		outcome.SetAside, fault = w.ingest(c.Ingest, c.wellFormed)
	case c.Remove != nil:
		w.dropPreparation()
		w.afterSync(func(p *public) { p.rewritten += rewrittenReadings })
		outcome.Removed, refusal, fault = w.remove(c.Remove)
	case c.Edit != nil:
		refusal = w.edit(c.Edit)
	case c.Statement != nil:
		outcome.Answer, refusal = w.execute(c)
	case c.Configure != nil:
		refusal = w.configure(c.Configure)
	case c.Attempt != nil:
		w.recordAttempt(*c.Attempt)
	case c.Retry != nil:
		refusal = w.retry(*c.Retry)
	case c.Silence != nil:
		outcome.Silence, refusal = w.silence(*c.Silence)
	case c.EndSilence != nil:
		refusal = w.endSilence(*c.EndSilence)
	case c.Acknowledge != nil:
		refusal = w.acknowledge(*c.Acknowledge)
	case c.Annotate != nil:
		outcome.Note, refusal = w.annotate(*c.Annotate)
	case c.Audit != nil:
		outcome.Differences, refusal = w.audit(c.Audit)
	case c.Outlook != nil:
		w.takeOutlook(c.Outlook)
	case c.Checkup != nil:
		w.checkUp(c.Checkup)
	case c.Tick != nil:
		w.listen(c.Tick)
		w.expireSilences()
		if w.model.Retention > 0 && c.Tick.Settle > 0 {
			w.expireReadings()
		}
	}
	if refusal != nil || fault != nil {
		w.progress = before
		return outcome, refusal, fault
	}
	w.detect(c.Tick)
	outcome.unchecked = w.catchUp(c.CatchUp || c.Tick != nil)
	outcome.Retracted = w.retracted
	w.notify(c.Ingest == nil && c.Attempt == nil)
	w.announceWatches()
	if w.tx.Writes() {
		progresses.put(w.tx, only, w.progress)
	}
	return outcome, nil, w.tx.Commit()
}

// expireReadings counts back from the present or the latest reading, whichever is
// earlier. By the clock alone, one step forward would erase everything for good.
func (w *writer) expireReadings() {
	const day = allen.Instant(allen.Day)
	horizon := func(from allen.Instant) allen.Instant { return from.Add(-w.model.Retention) / day * day }
	if horizon(w.Now) <= w.tx.Horizon() {
		return
	}
	latest := allen.Beginning
	for _, series := range w.tx.AllSeries() {
		latest = max(latest, series.Latest.Time)
	}
	if latest != allen.Beginning {
		w.tx.Expire(horizon(min(w.Now, latest)))
	}
}

func (w *writer) edit(edit *Edit) error {
	if err := w.tx.AddObjects(edit.Objects); err != nil {
		return err
	}
	if err := w.tx.AddEdges(edit.Edges); err != nil {
		return err
	}
	for _, closure := range edit.Closures {
		if err := closure.apply(w.tx.Editor); err != nil {
			return err
		}
	}
	return w.rederive()
}

// rederive is the last step of a command that can still refuse it.
func (w *writer) rederive() error {
	if err := w.tx.CheckNames(); err != nil {
		return err
	}
	return w.follow(w.deriver.Reconfigure(w.tx, w.model.Settings))
}

func (w *writer) follow(deriver *sensors.Deriver, err error) error {
	if err == nil {
		w.deriver = deriver
		w.noteSegments()
		w.bindRules()
	}
	return err
}

func (w *writer) configure(model *Model) error {
	if err := model.Validate(); err != nil {
		return err
	}
	sameAddress := func(next, old Route) bool { return next.Expanded == "" || next.Expanded == old.Expanded }
	if model.Digest() == w.model.Digest() && slices.EqualFunc(model.Routes, w.model.Routes, sameAddress) {
		return nil
	}
	old := w.model
	archived := w.archived.with(w.tx.Graph(), old.Network, model.Network)
	err := cmp.Or(declare(w.tx, old, model, w.archived), w.tx.CheckNames())
	switch p := w.preparing; {
	case err != nil:
	case p != nil && p.values != nil && p.layout == w.deriver.Layout() && p.digest == model.Digest():
		err = w.follow(w.deriver.ReconfigureFrom(w.tx, model.Settings, p.values, p.since))
	default:
		err = w.follow(w.deriver.Reconfigure(w.tx, model.Settings))
	}
	if err != nil {
		return err
	}
	if archived != w.archived {
		w.archived = archived
		archives.put(w.tx, only, archived)
	}
	w.model = model
	w.zone, _ = model.Zone() // validated above
	w.bindRules()
	w.followReceivers(old)
	w.followRules(old)
	models.put(w.tx, only, *model)
	return nil
}
