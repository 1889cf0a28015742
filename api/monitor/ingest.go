package monitor

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/sn-tgraph/sntgraph/allen"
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
	if more := len(decoded.Problems) - spelledOut; more > 0 {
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

func (w *writer) ingest(in *Ingest) (setAside []Rejection, err error) {
	latest := w.latestTime()
	readings, setAside, err := w.admit(in)
	if err != nil {
		return nil, err
	}
	room := w.maxSeries() - w.tx.SeriesCount()
	if len(readings) > room || !w.allFit(readings, latest) {
		admitted := map[[2]string]bool{} // new series
		readings = slices.DeleteFunc(slices.Clone(readings), func(r sngraph.Reading) bool {
			reason, series := w.objection(&r, latest), [2]string{r.Sensor, r.Variable}
			if _, known := w.tx.FindSeries(r.Sensor, r.Variable); reason == "" && !known && !admitted[series] {
				if len(admitted) < room {
					admitted[series] = true
				} else {
					reason = "it would start a new series, and the store has as many as limits.max_series allows"
				}
			}
			if reason != "" {
				setAside = append(setAside, in.setAside(&r, reason))
			}
			return reason != ""
		})
	}
	all := slices.Concat(in.Rejected, setAside)
	unlisted := max(len(all)-RejectedKept, 0) // counted, but the rest would push them out at once
	w.Rejected += unlisted
	for _, r := range all[unlisted:] {
		w.reject(r)
	}
	w.tell(func(p *public) { p.readings += len(readings) })
	written := w.tx.Append(readings)
	overwritten, example, err := w.tx.Overwritten(written)
	if err != nil {
		return nil, err
	}
	if overwritten > 0 {
		w.Overwritten, w.LastOverwritten = w.Overwritten+overwritten, describe(&example)
	}
	if w.preparing != nil {
		w.preparing.note(written)
	}
	w.noteRoutes(in.Broker, written)
	return setAside, w.deriver.Apply(w.tx, written)
}

func describe(r *sngraph.Reading) string {
	return fmt.Sprintf("%.300s %.300s %v at %s", r.Sensor, r.Variable, r.Value, r.Time)
}

func (in *Ingest) setAside(r *sngraph.Reading, reason string) Rejection {
	return Rejection{Source: in.Source, Reason: reason, Payload: describe(r)}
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
		w.claims.release(w.tx, seriesName{r.Sensor, r.Variable})
	}
	return removed, nil, nil
}

func (w *writer) allFit(readings []sngraph.Reading, latest allen.Instant) bool {
	for i := range readings {
		if w.objection(&readings[i], latest) != "" {
			return false
		}
	}
	return true
}

// objection says why a reading cannot be kept, or is empty.
func (w *writer) objection(r *sngraph.Reading, latest allen.Instant) string {
	switch {
	case r.Sensor == "" || r.Variable == "":
		return "it names no sensor or no variable"
	case len(r.Sensor) > MaxNameBytes || len(r.Variable) > MaxNameBytes || !utf8.ValidString(r.Sensor) || !utf8.ValidString(r.Variable):
		return fmt.Sprintf("the names of a sensor and a variable must be UTF-8 of at most %d bytes", MaxNameBytes)
	case math.IsNaN(r.Value) || math.IsInf(r.Value, 0):
		return "its value is not a finite number"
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
