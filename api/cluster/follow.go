package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/internal/pause"
	"github.com/sn-tgraph/sntgraph/api/monitor"
)

var errDeposed = fmt.Errorf("%w: another member has taken up duty", monitor.ErrUnavailable)

// follow applies the log to the store until ctx ends or it cannot go on.
func (n *Node) follow(ctx context.Context) error {
	log := n.log.Load()
	news, err := n.js.Conn().Subscribe(n.prefix+"news.>", log.hear)
	if err != nil {
		return err
	}
	defer func() { _ = news.Unsubscribe() }()
	var records [][]byte // after the store's place
	for checked := n.js.Conn().Stats().Reconnects; ctx.Err() == nil; {
		place := n.monitor.Place()
		more, err := log.read(ctx, place.Position+uint64(len(records))+1)
		// Servers that were all away may have come back with less.
		if reconnects := n.js.Conn().Stats().Reconnects; reconnects != checked {
			if unfit := n.admit(ctx, log); unfit == nil {
				checked = reconnects
			} else {
				err = unfit
			}
		}
		records = append(records, more...)
		if err == nil && len(more) > 0 {
			if err = n.apply(ctx, place, records); err == nil {
				n.setObstacle(nil)
			}
			records = slices.Clone(records[n.monitor.Place().Position-place.Position:])
		}
		select {
		case <-n.monitor.Stopped():
			return n.monitor.Fault()
		default:
		}
		if _, final := errors.AsType[fatal](err); final || errors.Is(err, errTrimmed) {
			return err
		} else if errors.Is(err, monitor.ErrUnavailable) || errors.Is(err, errUnreadable) {
			n.setObstacle(err) // and it stays, since the others may need its server
		}
		if err != nil {
			records = nil
			pause.For(ctx, reportInterval/2)
		}
	}
	return nil
}

// apply replays the whole entries among some records, and answers those who wait for them.
func (n *Node) apply(ctx context.Context, place monitor.Place, records [][]byte) error {
	var entries []monitor.Entry
	var ids []string
	var unreadable error
	void, first := map[string]bool{}, 0
	for i, record := range records {
		place.Position++
		if continues(record) {
			continue
		}
		e, err := parseEntry(records[first : i+1])
		if err != nil {
			unreadable = fmt.Errorf("record %d of the cluster's log: %w", place.Position, err)
			break
		}
		first = i + 1
		if e.Term != 0 && e.Term != place.Term {
			e.Command, void[e.ID] = nil, true
		}
		place = advance(place, e, record)
		position := place.Position
		if n.failedElsewhere(ctx, e, position) {
			e.Command = nil
		}
		ids, entries = append(ids, e.ID), append(entries, monitor.Entry{Command: e.Command, Place: place, Agree: func(succeeded bool) (bool, error) {
			return n.log.Load().settle(ctx, position, succeeded)
		}})
	}
	results, err := n.monitor.Replay(entries)

	n.mu.Lock()
	defer n.mu.Unlock()
	for i, result := range results {
		if void[ids[i]] {
			result.Refusal = errDeposed
		}
		if done := n.waiting[ids[i]]; done != nil {
			done <- applied{Result: result, position: entries[i].Place.Position}
			delete(n.waiting, ids[i])
		}
	}
	close(n.moved)
	n.moved = make(chan struct{})
	return cmp.Or(err, unreadable)
}

// failedElsewhere spares a member that is catching up from running a statement to its deadline.
func (n *Node) failedElsewhere(ctx context.Context, e entry, position uint64) bool {
	n.mu.Lock()
	own := n.waiting[e.ID] != nil // and so is wanted for its error
	n.mu.Unlock()
	if own || e.Command == nil || e.Command.Statement == nil || e.Command.Result != nil {
		return false
	}
	succeeded, err := n.log.Load().verdict(ctx, position)
	return err == nil && !succeeded
}

// advance returns the place after an entry, whose position it already has.
func advance(place monitor.Place, e entry, record []byte) monitor.Place {
	place.Checksum = crc32.ChecksumIEEE(record)
	if e.TakeOver {
		place.Term = place.Position
	}
	if c := e.Command; c != nil {
		// Commands from several clocks must not make time waver. A clock that was far ahead must not stop it.
		if place.At.Sub(c.At) < allen.Minute {
			c.At = max(c.At, place.At)
		}
		place.At = c.At
		if c.Ingest != nil && c.Ingest.Cursor != 0 {
			place.Cursor = c.Ingest.Cursor
		}
	}
	return place
}
