package sensors

import (
	"context"
	"reflect"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Prepared holds Values that were derived for new settings beside the writer. Using it
// changes nothing but the time that [Deriver.ReconfigureFrom] takes.
type Prepared struct {
	draft *sngraph.Draft
	fresh map[target][]feed
}

// Prepare derives in a draft what new settings change, given the layout that its Values follow.
func Prepare(ctx context.Context, draft *sngraph.Draft, old *Layout, settings Settings) (*Prepared, error) {
	p := &Prepared{draft: draft, fresh: map[target][]feed{}}
	_, err := planWith(draft.Tx, old).reconfigure(draft.Tx, settings, func(next *Deriver, t target) error {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		p.fresh[t] = next.feeds[t]
		return next.deriveAfresh(draft.Tx, t)
	})
	return p, err
}

// ReconfigureFrom is [Deriver.Reconfigure] with what was prepared. Since gives the
// earliest reading that each series has been sent after the draft began.
func (d *Deriver) ReconfigureFrom(tx *sngraph.Tx, settings Settings, p *Prepared, since map[sngraph.SeriesID]allen.Instant) (*Deriver, error) {
	return d.reconfigure(tx, settings, func(next *Deriver, t target) error {
		if tx.Horizon() != p.draft.Horizon() || !reflect.DeepEqual(next.feeds[t], p.fresh[t]) {
			return next.deriveAfresh(tx, t)
		}
		tx.AdoptDerived(p.draft, t.segment, t.variable)
		for _, f := range next.feeds[t] {
			for _, id := range f.reads() {
				if err := next.deriveSince(tx, &f, id, since); err != nil {
					return err
				}
			}
		}
		return nil
	})
}

func (d *Deriver) deriveSince(tx *sngraph.Tx, f *feed, id sngraph.SeriesID, since map[sngraph.SeriesID]allen.Instant) error {
	from, written := since[id]
	if !written {
		return nil
	}
	points, err := tx.Points(id, allen.Since(from))
	if err != nil || len(points) == 0 {
		return err
	}
	return d.derive(tx, f, sngraph.Written{Series: id, Points: points})
}

// Afresh derives all the Values of a draft again, with the layout that they follow.
func Afresh(ctx context.Context, draft *sngraph.Draft, layout *Layout) error {
	return planWith(draft.Tx, layout).rederive(ctx, draft.Tx)
}
