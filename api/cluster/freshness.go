package cluster

import (
	"cmp"
	"context"
	"time"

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
	if err := n.staleness(staleAfter); err != nil || n.monitor.Place().Term != 0 {
		return err
	}
	return errNoDuty
}

// CatchUp implements [api.Cluster].
func (n *Node) CatchUp(ctx context.Context) error {
	if err := n.isolation(staleAfter); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	return n.catchUp(ctx)
}

func (n *Node) catchUp(ctx context.Context) error {
	asked := time.Now()
	state, err := n.log.Load().state(ctx)
	if err != nil {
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
	for alive := true; alive; alive = pause(ctx, beat) {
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
