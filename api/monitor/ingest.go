package monitor

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"unicode/utf8"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sensors/payload"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Limits on what is kept.
const (
	MaxNameBytes  = 256  // of a sensor or a variable
	RejectedKept  = 1000 // the latest; all are counted
	rejectedBytes = 2048 // of each payload
)

// Rejection is something that arrived and gave no reading.
type Rejection struct {
	Number  int           `json:"number"`
	At      allen.Instant `json:"at"`
	Source  string        `json:"source"` // a topic, or how else it came
	Reason  string        `json:"reason"`
	Payload string        `json:"payload"`
	Bytes   int           `json:"bytes"` // of the whole payload, which may be more than is kept
	// Unlisted is how many others, just before this one in an [Outcome], are only counted.
	Unlisted int `json:"-"`
}

const rejections table[Rejection] = "rejected"

// Add takes the readings that a message held, and records its problems as one rejection.
func (in *Ingest) Add(source string, message []byte, decoded payload.Result) {
	const spelledOut = 5
	for reading, provenance := range decoded.Runs.Of(decoded.Readings) {
		in.Runs.Mark(len(in.Readings), *provenance)
		in.Readings = append(in.Readings, *reading)
	}
	if len(decoded.Problems) == 0 {
		return
	}
	var reasons []string
	for _, problem := range decoded.Problems[:min(len(decoded.Problems), spelledOut)] {
		reasons = append(reasons, problem.Error())
	}
	missing, lost := decoded.CountProblems()
	if more := missing + lost - spelledOut; more > 0 && len(decoded.Problems) > spelledOut {
		reasons = append(reasons, fmt.Sprintf("and %d more", more))
	}
	kept := string(message[:min(len(message), rejectedBytes+1)])
	in.Rejected = append(in.Rejected, Rejection{Source: source, Reason: strings.Join(reasons, "; "), Payload: kept, Bytes: len(message)})
}

var yearOne, _ = allen.Calendar{}.Start("0001")

func (w *writer) latestTime() allen.Instant {
	return w.Now.Add(cmp.Or(w.model.MaxClockSkew, DefaultClockSkew))
}

func (w *writer) maxSeries() int { return cmp.Or(w.model.MaxSeries, DefaultMaxSeries) }

// configured reports whether the model has a use for a reading's series.
func (w *writer) configured(sensor, variable string) bool {
	return (variable == sensors.OfflineVariable || w.model.Reads(variable)) && len(w.deriver.Layout().Segments(sensor)) > 0
}

// configuredRoom returns how many more configured series may start. Only their
// own kind counts against them, so that junk cannot lock a sensor out.
func (w *writer) configuredRoom() int {
	room := w.maxSeries()
	eachDevice := 2*len(w.model.Variables) + 1 // with the sources of rates, and its being offline
	if w.deriver.Layout().DeviceCount()*eachDevice <= room {
		return room // which they cannot fill, so there is no need to count
	}
	for _, series := range w.tx.AllSeries() {
		if w.configured(series.Sensor, series.Variable) {
			room--
		}
	}
	return room
}

// keepStorable returns the readings that can be stored, and sets the others aside.
func (w *writer) keepStorable(readings []sngraph.Reading, wellFormed bool, aside *asideList) (kept []sngraph.Reading) {
	latest, room := w.latestTime(), w.maxSeries()-w.tx.SeriesCount()
	if len(readings) <= room && w.allTimely(readings, latest) && (wellFormed || allWellFormed(readings)) {
		return readings
	}
	admitted, configured := map[seriesName]bool{}, 0 // new series
	configuredRoom := sync.OnceValue(w.configuredRoom)
	for i := range readings {
		r := &readings[i]
		if reason := w.rejectionReason(r, latest); reason != "" {
			aside.add(r, reason)
			continue
		}
		name := seriesName{sensor: r.Sensor, variable: r.Variable}
		if _, known := w.tx.FindSeries(r.Sensor, r.Variable); !known && !admitted[name] {
			wanted := w.configured(r.Sensor, r.Variable)
			if len(admitted) >= room && (!wanted || configured >= configuredRoom()) {
				aside.add(r, "it would start a new series, and the store has as many as limits.max_series allows")
				continue
			}
			admitted[name] = true
			if wanted {
				configured++
			}
		}
		if kept == nil {
			kept = make([]sngraph.Reading, 0, len(readings)-i)
		}
		kept = append(kept, *r)
	}
	return kept
}

func (w *writer) ingest(in *Ingest, wellFormed bool) (setAside []Rejection, err error) {
	var aside asideList
	readings, err := w.admit(in, &aside)
	if err != nil {
		return nil, err
	}
	readings = w.keepStorable(readings, wellFormed, &aside)
	setAside = aside.rejections(in.Source)
	all := slices.Concat(in.Rejected, setAside)
	unlisted := max(len(all)-RejectedKept, 0) // counted, but the rest would push them out at once
	w.Rejected += unlisted + aside.count - len(setAside)
	for _, r := range all[unlisted:] {
		w.reject(r)
	}
	w.afterSync(func(p *public) { p.readings += len(readings) })
	var cancels []sngraph.Reading
	if in.Broker != "" {
		cancels = w.revivals(readings)
	}
	written := w.tx.Append(append(slices.Clip(readings), cancels...))
	overwritten, example, err := w.tx.Overwritten(written)
	if err != nil {
		return nil, err
	}
	if overwritten > len(cancels) {
		w.Overwritten, w.LastOverwritten = w.Overwritten+overwritten-len(cancels), describe(&example)
	}
	if w.preparing != nil {
		w.preparing.note(written)
	}
	w.noteHistory(written)
	w.noteBrokers(in, written)
	w.noteFiles(in.Broker, in.Files)
	return setAside, w.deriver.Apply(w.tx, written)
}

func describe(r *sngraph.Reading) string {
	return fmt.Sprintf("%.300s %.300s %v at %s", r.Sensor, r.Variable, r.Value, r.Time)
}

// asideList holds the first readings that a command sets aside, for its sender, and
// the last, for the record. Those between are only counted.
type asideList struct {
	held  []asideReading // RejectedKept of the first, then a ring of as many
	count int
}

type asideReading struct {
	reading *sngraph.Reading
	reason  string
}

func (a *asideList) add(r *sngraph.Reading, reason string) {
	entry := asideReading{reading: r, reason: reason}
	if len(a.held) < 2*RejectedKept {
		a.held = append(a.held, entry)
	} else {
		a.held[RejectedKept+a.count%RejectedKept] = entry
	}
	a.count++
}

func (a *asideList) rejections(source string) (list []Rejection) {
	unlisted := a.count - len(a.held)
	for i, entry := range a.held {
		if i >= RejectedKept {
			entry = a.held[RejectedKept+(i+unlisted)%RejectedKept]
		}
		list = append(list, Rejection{Source: source, Reason: entry.reason, Payload: describe(entry.reading)})
	}
	if unlisted > 0 {
		list[RejectedKept].Unlisted = unlisted
	}
	return list
}

func (w *writer) remove(r *Removal) (removed int, refusal, fault error) {
	id, found := w.tx.FindSeries(r.Sensor, r.Variable)
	if !found {
		return 0, fmt.Errorf("readings of %q by the device %q were %w", r.Variable, r.Sensor, ErrNotFound), nil
	}
	if err := w.monitor.store.Checkpoint(); err != nil {
		return 0, nil, err
	}
	w.tx = w.monitor.store.Begin()
	first := allen.Forever
	err := w.tx.Scan(id, r.During, func(points []sngraph.Point) bool {
		first = points[0].Time
		return false
	})
	if err != nil || first == allen.Forever {
		return 0, err, nil
	}
	if removed, err = w.tx.Remove(id, r.During); err != nil {
		return 0, err, nil
	}
	if err := w.deriver.Removed(w.tx, id, first); err != nil {
		return 0, err, nil
	}
	if w.tx.Series(id).Empty() {
		w.claims.release(w.tx, seriesName{sensor: r.Sensor, variable: r.Variable})
	}
	return removed, nil, nil
}

func (w *writer) allTimely(readings []sngraph.Reading, latest allen.Instant) bool {
	earliest := max(w.tx.Horizon(), yearOne)
	for i := range readings {
		if readings[i].Time < earliest || readings[i].Time > latest {
			return false
		}
	}
	return true
}

func allWellFormed(readings []sngraph.Reading) bool {
	variable := "" // that was checked last, since most readings share theirs
	for i := range readings {
		r := &readings[i]
		if r.Variable != variable || i == 0 {
			variable = r.Variable
			if !isName(variable) {
				return false
			}
		}
		if !isName(r.Sensor) || math.IsNaN(r.Value) || math.IsInf(r.Value, 0) {
			return false
		}
	}
	return true
}

func isName(text string) bool {
	return text != "" && len(text) <= MaxNameBytes && utf8.ValidString(text)
}

// formatProblem is a reason for rejection that does not depend on the store or the time.
func formatProblem(r *sngraph.Reading) string {
	switch {
	case r.Sensor == "" || r.Variable == "":
		return "it names no sensor or no variable"
	case !isName(r.Sensor) || !isName(r.Variable):
		return fmt.Sprintf("the names of a sensor and a variable must be UTF-8 of at most %d bytes", MaxNameBytes)
	case math.IsNaN(r.Value) || math.IsInf(r.Value, 0):
		return "its value is not a finite number"
	}
	return ""
}

// rejectionReason says why a reading cannot be kept, or is empty.
func (w *writer) rejectionReason(r *sngraph.Reading, latest allen.Instant) string {
	if reason := formatProblem(r); reason != "" {
		return reason
	}
	switch {
	case r.Time > latest:
		return fmt.Sprintf("its time is %s in the future: check the device's clock, or raise max_clock_skew", r.Time.Sub(w.Now)/allen.Second*allen.Second)
	case r.Time < w.tx.Horizon():
		return fmt.Sprintf("the readings before %s have expired, so the Values of that time can no longer change", w.tx.Horizon())
	case r.Time < yearOne:
		return "its time is before the year 1"
	}
	return ""
}

func (w *writer) reject(r Rejection) {
	w.Rejected++
	r.Number, r.At, r.Bytes = w.Rejected, w.Now, max(r.Bytes, len(r.Payload))
	for _, text := range []*string{&r.Payload, &r.Reason, &r.Source} {
		if len(*text) > rejectedBytes {
			*text = (*text)[:rejectedBytes] + "…"
		}
		*text = strings.ToValidUTF8(*text, "\ufffd")
	}
	rejections.put(w.tx, sequenceKey(r.Number%RejectedKept), r)
}

// Rejected returns the latest rejections, newest first.
func (s *State) Rejected() (list []Rejection, err error) {
	err = rejections.each(s.View, func(_ string, r Rejection) { list = append(list, r) })
	slices.SortFunc(list, func(a, b Rejection) int { return cmp.Compare(b.Number, a.Number) })
	return list, err
}
