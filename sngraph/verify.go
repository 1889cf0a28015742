package sngraph

import (
	"context"
	"errors"
	"fmt"

	"github.com/cockroachdb/pebble/v2"

	"github.com/sn-tgraph/sntgraph/allen"
)

// Verify reads every record, which checks its checksum, then every reading, and
// checks the graphs' constraints. It returns how many readings there are.
func (v *View) Verify(ctx context.Context) (readings int, err error) {
	if err := readRecords(ctx, v.snapshot); err != nil {
		return 0, err
	}
	for id, s := range v.AllSeries() {
		last, ordered := Point{Time: allen.Beginning}, true
		err := v.Scan(id, allen.Always(), func(points []Point) bool {
			for _, p := range points {
				ordered, last = ordered && p.Time > last.Time, p
			}
			readings += len(points)
			return ctx.Err() == nil
		})
		if err := errors.Join(err, context.Cause(ctx)); err != nil {
			return 0, err
		} else if !ordered || (last.Time != s.Latest.Time && s.Latest.Time >= v.horizon) {
			return 0, fmt.Errorf("%w: the readings of %s at %s are out of order, or some are missing", ErrDamaged, s.Variable, s.Sensor)
		}
	}
	for name, g := range v.graphs {
		if err := g.Check(); err != nil {
			return 0, fmt.Errorf("%w: the graph %s: %v", ErrDamaged, name, err)
		}
	}
	return readings, nil
}

// readRecords reads every record, which checks its checksum.
func readRecords(ctx context.Context, from pebble.Reader) error {
	it, err := from.NewIter(nil)
	if err != nil {
		return asDamage(err)
	}
	for ok := it.First(); ok && err == nil && ctx.Err() == nil; ok = it.Next() {
		_, err = it.ValueAndErr()
	}
	return errors.Join(asDamage(errors.Join(err, it.Close())), context.Cause(ctx))
}

// asDamage marks Pebble's reports of a bad checksum.
func asDamage(err error) error {
	if cause := firstCorruption(err); cause != nil {
		return fmt.Errorf("%w: %w; restore a backup", ErrDamaged, cause)
	}
	return err
}

// firstCorruption looks inside joined errors, which Pebble's own test does not.
func firstCorruption(err error) error {
	if joined, is := err.(interface{ Unwrap() []error }); is { //nolint:errorlint // only a join at the top is meant
		for _, part := range joined.Unwrap() {
			if cause := firstCorruption(part); cause != nil {
				return cause
			}
		}
	} else if pebble.IsCorruptionError(err) {
		return err
	}
	return nil
}
