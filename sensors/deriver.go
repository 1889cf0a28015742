package sensors

import (
	"context"
	"maps"
	"reflect"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Deriver keeps a store's derived Values in step with its readings. It belongs
// to the store's writer.
type Deriver struct {
	settings Settings
	layout   *Layout
	feeds    map[target][]feed
	bySeries [][]feed // for every series seen so far
	scales   map[scaleKey]*categoriser
	spans    []sngraph.Span
	ahead    map[sngraph.SeriesID]map[*source]*feed // see readsAhead
}

// target is one Attribute of one segment.
type target struct {
	segment  sngraph.NodeID
	variable string
}

// feed is a stretch of readings, and the Values that they make.
type feed struct {
	target
	*source
	scale *categoriser
	// Readings that arrive in order after this instant are all that there is to read.
	inHandAfter allen.Instant
}

func (f *feed) reads() []sngraph.SeriesID {
	if f.hasDied {
		return []sngraph.SeriesID{f.series, f.deaths}
	}
	return []sngraph.SeriesID{f.series}
}

// Resume returns the deriver of a store whose Values were last derived with
// these settings, and derives again what a crash may have left out.
func Resume(tx *sngraph.Tx, settings Settings) (*Deriver, error) {
	d := plan(tx, settings)
	return d, d.Apply(tx, tx.Unfolded())
}

// Layout returns the layout that the Values follow.
func (d *Deriver) Layout() *Layout { return d.layout }

func plan(tx *sngraph.Tx, settings Settings) *Deriver {
	return planWith(tx, NewLayout(tx.Graph(), settings))
}

func planWith(tx *sngraph.Tx, layout *Layout) *Deriver {
	d := &Deriver{settings: layout.settings, layout: layout, feeds: map[target][]feed{}, scales: map[scaleKey]*categoriser{}}
	d.ahead = map[sngraph.SeriesID]map[*source]*feed{}
	d.adoptSeries(tx)
	return d
}

// adoptSeries plans the feeds of the series that are new, and returns the
// targets that already had others.
func (d *Deriver) adoptSeries(tx *sngraph.Tx) (replanned []target) {
	known := len(d.bySeries)
	if known == tx.SeriesCount() {
		return nil
	}
	d.bySeries = append(d.bySeries, make([][]feed, tx.SeriesCount()-known)...)
	for id := known; id < len(d.bySeries); id++ {
		series := tx.Series(sngraph.SeriesID(id))
		for name, v := range d.settings.Variables {
			if v.source(name) != series.Variable && series.Variable != OfflineVariable {
				continue
			}
			for _, segment := range d.layout.Segments(series.Sensor) {
				t := target{segment: segment, variable: name}
				if len(d.feeds[t]) > 0 {
					replanned = append(replanned, t)
				}
				d.planTarget(tx, t)
			}
		}
	}
	return replanned
}

func (d *Deriver) planTarget(tx *sngraph.Tx, t target) {
	for _, old := range d.feeds[t] {
		for _, id := range old.reads() {
			d.bySeries[id] = slices.DeleteFunc(d.bySeries[id], func(f feed) bool { return f.target == t })
		}
	}
	var feeds []feed
	for _, s := range d.layout.allSources(&tx.Readings, t.segment, t.variable) {
		f := feed{target: t, source: &s, scale: d.categoriser(t, s.device), inHandAfter: allen.Forever}
		if s.verbatim() && s.during.End == allen.Forever {
			f.inHandAfter = s.during.Start
		}
		feeds = append(feeds, f)
		for _, id := range f.reads() {
			d.bySeries[id] = append(d.bySeries[id], f)
		}
	}
	d.feeds[t] = feeds
}

// scaleKey names the scale that a sensor has of its own or, with no sensor, that of a variable.
type scaleKey struct{ variable, sensor string }

// categoriser is shared by the feeds with one scale, which keeps it in the processor's cache.
func (d *Deriver) categoriser(t target, device string) *categoriser {
	v, segment := d.settings.Variables[t.variable], d.layout.graph.Node(t.segment).ID
	key := scaleKey{variable: t.variable, sensor: v.ownScale(segment, device)}
	if d.scales[key] == nil {
		d.scales[key] = newCategoriser(v.ScaleOf(segment, device))
	}
	return d.scales[key]
}

// Apply brings the Values up to date with what [sngraph.Tx.Append] wrote.
func (d *Deriver) Apply(tx *sngraph.Tx, written []sngraph.Written) error {
	for _, t := range d.adoptSeries(tx) {
		if err := d.deriveAfresh(tx, t); err != nil {
			return err
		}
	}
	if len(d.ahead) > 0 {
		for _, w := range written {
			if !w.Appended {
				delete(d.ahead, w.Series)
			}
		}
	}
	var tails sngraph.Tails
	var variable string // of the tails
	for _, w := range written {
		for i := range d.bySeries[w.Series] {
			f := &d.bySeries[w.Series][i]
			if f.variable != variable || tails == (sngraph.Tails{}) {
				tails, variable = tx.Tails(f.variable), f.variable
			}
			if f.inHand(w) && w.Points[0].Time >= tx.Horizon() && f.prolong(tails, w.Points) {
				continue
			}
			if f.weeks > 0 && w.Appended {
				f = d.readsAhead(f)
			}
			if err := d.derive(tx, f, w); err != nil {
				return err
			}
		}
	}
	return nil
}

// Reconfigure returns the deriver for new settings or an edited graph, having
// derived again the Values that depend on what changed. It leaves d as it was.
func (d *Deriver) Reconfigure(tx *sngraph.Tx, settings Settings) (*Deriver, error) {
	return d.reconfigure(tx, settings, func(next *Deriver, t target) error { return next.deriveAfresh(tx, t) })
}

func (d *Deriver) reconfigure(tx *sngraph.Tx, settings Settings, renew func(*Deriver, target) error) (*Deriver, error) {
	if err := settings.Validate(); err != nil {
		return nil, err
	}
	for name := range d.settings.Variables {
		if _, kept := settings.Variables[name]; !kept && tx.Graph().Attribute(name).Categories() != nil {
			if err := tx.Declare(name, nil); err != nil {
				return nil, err
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(settings.Variables)) {
		order, _ := settings.Variables[name].Order() // validated above
		if err := tx.Declare(name, order); err != nil {
			return nil, err
		}
	}
	next := plan(tx, settings)
	for t := range d.feeds {
		if len(next.feeds[t]) == 0 {
			tx.Underive(t.segment, t.variable, tx.Horizon())
		}
	}
	for t, feeds := range next.feeds {
		// An edit that erased a segment and made it again took its Values too.
		if tx.Derived(t.segment, t.variable).Len() == 0 || !reflect.DeepEqual(feeds, d.feeds[t]) {
			if err := renew(next, t); err != nil {
				return nil, err
			}
		}
	}
	return next, nil
}

// Rederive derives all the Values again from the stored readings.
func (d *Deriver) Rederive(tx *sngraph.Tx) error { return d.rederive(context.Background(), tx) }

func (d *Deriver) rederive(ctx context.Context, tx *sngraph.Tx) error {
	for t := range d.feeds {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		if err := d.deriveAfresh(tx, t); err != nil {
			return err
		}
	}
	return nil
}

// Removed brings the Values up to date after [sngraph.Tx.Remove], given the first reading that it took.
func (d *Deriver) Removed(tx *sngraph.Tx, id sngraph.SeriesID, first allen.Instant) error {
	delete(d.ahead, id)
	for _, f := range d.bySeries[id] {
		from, err := d.derivableFrom(tx, f.target)
		if err != nil {
			return err
		}
		if err := d.deriveFrom(tx, f.target, min(from, first)); err != nil {
			return err
		}
	}
	return nil
}

func (d *Deriver) deriveAfresh(tx *sngraph.Tx, t target) error {
	from, err := d.derivableFrom(tx, t)
	if err != nil {
		return err
	}
	return d.deriveFrom(tx, t, from)
}

func (d *Deriver) deriveFrom(tx *sngraph.Tx, t target, from allen.Instant) error {
	for _, f := range d.feeds[t] {
		if f.weeks > 0 {
			from = max(from, f.settledUntil(tx.Horizon()))
		}
	}
	tx.Underive(t.segment, t.variable, from)
	for _, f := range d.feeds[t] {
		// With no old Values to rejoin, one run goes from the start to the end.
		if err := d.derive(tx, &f, sngraph.Written{Points: []sngraph.Point{{Time: max(from, f.during.Start)}}}); err != nil {
			return err
		}
	}
	return nil
}

// derivableFrom returns the first instant at which a target's Values follow from
// readings that have not expired. Those before it must stay as they are.
func (d *Deriver) derivableFrom(tx *sngraph.Tx, t target) (allen.Instant, error) {
	if tx.Horizon() == allen.Beginning {
		return allen.Beginning, nil
	}
	old, from := tx.Derived(t.segment, t.variable), allen.Forever
	for _, f := range d.feeds[t] {
		counted := 0
		err := f.scan(&tx.Readings, allen.Always(), func(points []sngraph.Point) bool {
			for _, p := range points {
				if !f.passesOver(p) {
					counted++
				}
				if old.At(p.Time-1) == nil || counted >= max(f.scale.Median, 1) {
					from = min(from, p.Time)
					return false
				}
			}
			return true
		})
		if err != nil {
			return from, err
		}
	}
	return from, nil
}
