package cluster

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/sn-tgraph/sntgraph/api/internal/pause"
	"github.com/sn-tgraph/sntgraph/api/monitor"
)

// within reports whether less than a span has passed since t. A machine that was
// suspended may show that only on its wall clock, so both clocks are asked.
func within(t time.Time, span time.Duration) bool {
	return time.Since(t) < span && time.Now().Round(0).Sub(t) < span
}

// isolation says why the member cannot take part, if it has been unable to for a span.
func (n *Node) isolation(span time.Duration) error {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.obstacle == nil && !within(n.touched, span) {
		return errCutOff
	}
	return n.obstacle
}

// staleness says why the store may lack what was acknowledged more than a span ago.
func (n *Node) staleness(span time.Duration) error {
	if err := n.isolation(span); err != nil {
		return err
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if !within(n.current, span) {
		return cmp.Or(n.unanswered, errBehind)
	}
	return nil
}

// Ready says why this member should be given no requests, if so.
func (n *Node) Ready() error {
	place, err := n.monitor.Place(), n.staleness(staleAfter)
	// While all are busy with one long command, none would serve better.
	ahead := func(r report) bool { return r.Position > place.Position }
	if errors.Is(err, errBehind) && n.everCurrent() && !slices.ContainsFunc(slices.Collect(maps.Values(n.heard())), ahead) {
		err = nil
	}
	if err == nil && place.Term == 0 {
		return errNoDuty
	}
	return err
}

func (n *Node) everCurrent() bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	return !n.current.IsZero()
}

// CatchUp waits a moment for all that any member has acknowledged, and says why if it did not come.
func (n *Node) CatchUp(ctx context.Context) error {
	if err := n.isolation(staleAfter); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	return n.catchUp(ctx)
}

func (n *Node) catchUp(ctx context.Context) error {
	asked, position := time.Now(), n.monitor.Place().Position
	state, err := n.log.Load().state(ctx)
	if err != nil || state.LastSeq < position {
		err = errNoLeader
	}
	n.mu.Lock()
	n.unanswered = err
	n.mu.Unlock()
	if err != nil {
		return err
	}
	if !n.await(ctx, func(p monitor.Place) bool { return p.Position >= state.LastSeq }) {
		return errBehind
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if asked.After(n.current) {
		n.current = asked
	}
	return nil
}

func (n *Node) keepCurrent(ctx context.Context) {
	for alive := true; alive; alive = pause.For(ctx, reportInterval) {
		_ = n.catchUp(ctx) // a failure shows as staleness
	}
}

// await reports whether the store reached a place before ctx ended.
func (n *Node) await(ctx context.Context, reached func(monitor.Place) bool) bool {
	for {
		n.mu.Lock()
		moved := n.moved
		n.mu.Unlock()
		if reached(n.monitor.Place()) {
			return true
		}
		select {
		case <-moved:
		case <-ctx.Done():
			return false
		}
	}
}
