package drill

import (
	"cmp"
	"context"
	"errors"
	"io"
	"log/slog"
	"os"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// History is a private copy of a store, in a temporary folder, from which a drill takes its readings.
type History struct {
	dir  string
	copy *monitor.Monitor // which never runs, so it tells nobody anything
}

// CopyHistory unpacks a backup. The caller must close the result.
func CopyHistory(backup io.Reader, logger *slog.Logger) (*History, error) {
	dir, err := os.MkdirTemp("", "sntgraph-drill-")
	if err != nil {
		return nil, err
	}
	h := &History{dir: dir}
	err = sngraph.Restore(backup, dir, func() (err error) {
		h.copy, err = monitor.Open(dir, monitor.Options{Logger: logger})
		return err
	})
	if err != nil {
		return nil, errors.Join(err, os.RemoveAll(dir))
	}
	return h, nil
}

// Close removes the copy, once its drill is closed.
func (h *History) Close() error { return errors.Join(h.copy.Close(), os.RemoveAll(h.dir)) }

// under returns the history as a model sees it or, with none, as the stored one does.
func (h *History) under(ctx context.Context, model *monitor.Model) (*recording, error) {
	if _, err := h.copy.Apply(ctx, monitor.Command{Detach: true}); err != nil {
		return nil, err
	}
	if model != nil {
		if _, err := h.copy.Apply(ctx, monitor.Command{Preview: model}); err != nil {
			return nil, err
		}
	}
	return &recording{State: h.copy.State()}, nil
}

// recording gives out a store's readings in the order of their times.
type recording struct {
	*monitor.State
	ahead  []sngraph.Reading
	loaded allen.Instant // ahead has all that are left before then
}

// extent is from the first reading that is kept to the last.
func (t *recording) extent() (extent allen.Interval) {
	for _, series := range t.AllSeries() {
		extent = extent.Hull(allen.Interval{Start: max(series.First, t.Horizon()), End: series.Latest.Time + 1})
	}
	return extent
}

// network states the graph without its Values, with whatever was done to it outside the configuration.
func (t *recording) network() *monitor.Edit {
	g := t.View.Graph()
	stated := slices.DeleteFunc(g.AttributeNames(), func(name string) bool { return g.Attribute(name).Categories() != nil })
	return &monitor.Edit{Objects: slices.Collect(g.ObjectRows(stated)), Edges: slices.Collect(g.EdgeRows())}
}

// scan passes the readings of a period to visit, series by series, until that returns false.
func (t *recording) scan(during allen.Interval, visit func(sngraph.Reading) bool) error {
	more := true
	for id, series := range t.AllSeries() {
		err := t.Scan(id, during, func(points []sngraph.Point) bool {
			for i := 0; more && i < len(points); i++ {
				more = visit(sngraph.Reading{Sensor: series.Sensor, Variable: series.Variable, Time: points[i].Time, Value: points[i].Value})
			}
			return more
		})
		if err != nil || !more {
			return err
		}
	}
	return nil
}

// next returns the earliest readings that are left and their time or, if none is due by a limit, only that.
func (t *recording) next(limit allen.Instant) (allen.Instant, []sngraph.Reading, error) {
	for len(t.ahead) == 0 && t.loaded <= limit {
		window := allen.Interval{Start: t.loaded, End: t.loaded.Add(allen.Hour)}
		err := t.scan(window, func(r sngraph.Reading) bool {
			t.ahead = append(t.ahead, r)
			return true
		})
		if err != nil {
			return 0, nil, err
		}
		slices.SortStableFunc(t.ahead, func(a, b sngraph.Reading) int { return cmp.Compare(a.Time, b.Time) })
		t.loaded = window.End
	}
	if len(t.ahead) == 0 || t.ahead[0].Time > limit {
		return limit, nil, nil
	}
	at, count := t.ahead[0].Time, 1
	for count < len(t.ahead) && t.ahead[count].Time == at {
		count++
	}
	due := t.ahead[:count:count]
	t.ahead = t.ahead[count:]
	return at, due, nil
}
