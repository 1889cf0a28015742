package sngraph

import (
	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/sngraph/internal/wire"
)

// Horizon returns the instant before which readings have expired, or [allen.Beginning].
func (r *Readings) Horizon() allen.Instant { return r.horizon }

// Expire drops the readings before an instant, and keeps the Values derived from
// them. They vanish at once, and leave the disk as whole blocks do.
func (tx *Tx) Expire(before allen.Instant) {
	if before <= tx.horizon {
		return
	}
	for id, s := range tx.AllSeries() {
		if s.First < before {
			prefix := blockKeys.number(int(id))
			_ = tx.batch.DeleteRange(prefix, prefix.instant(before), nil) // a plain batch cannot fail
		}
	}
	var w wire.Writer
	w.Int(int64(before))
	set(&tx.batch, horizonKey, w)
	tx.horizon, tx.edited = before, true // those Values could not be derived again
}

func (s *Store) loadHorizon() error {
	s.current.horizon = allen.Beginning
	return scan(s.db, horizonKey, func(_, value []byte) error {
		r := wire.NewReader(value)
		s.current.horizon = allen.Instant(r.Int())
		return r.Err()
	})
}
