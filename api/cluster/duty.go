package cluster

import (
	"context"
	"errors"
	"slices"
	"sync"

	"github.com/sn-tgraph/sntgraph/api/internal/pause"
	"github.com/sn-tgraph/sntgraph/api/monitor"
)

// termKey holds, in the context of a duty, the position at which it began.
type termKey struct{}

// serve takes over through the log, so that it knows all that was done before and
// whatever an earlier holder does from then on is void.
func (n *Node) serve(ctx context.Context) error {
	e := entry{TakeOver: true}
	if n.monitor.Place().Term == 0 {
		e.Command = &monitor.Command{At: n.monitor.Now(), Configure: n.Configuration().Model}
	}
	began := n.submit(ctx, e)
	if began.position == 0 {
		return began.Refusal
	} else if began.Refusal != nil {
		n.Logger.Error("the configuration was refused, and the old one stays", "error", began.Refusal)
	}
	n.Logger.Info("this member is on duty: it delivers the alerts and reads the brokers")
	ctx, end := context.WithCancelCause(context.WithValue(ctx, termKey{}, began.position))
	var workers sync.WaitGroup
	defer workers.Wait()
	workers.Go(func() {
		n.await(ctx, func(p monitor.Place) bool { return p.Term != began.position })
		end(errDeposed)
	})
	workers.Go(func() { n.maintain(ctx) })
	end(n.Duty(ctx))
	return context.Cause(ctx)
}

// maintain trims the log, and puts in force a configuration that every member has.
// One that only some have waits for a reload, or a member that was away could undo a change.
func (n *Node) maintain(ctx context.Context) {
	for refused := ""; pause.For(ctx, 2*reportInterval); {
		own, model := n.Configuration(), n.inForce()
		var positions []uint64
		agreed := 0
		for _, r := range n.heard() {
			// A report from before a reload must not count against it.
			positions = append(positions, r.Position)
			if r.Model == own.Digest && r.InForce == model {
				agreed++
			}
		}
		// What most have applied survives the loss of any one.
		slices.Sort(positions)
		if len(positions) > len(n.Members)/2 {
			_ = n.log.Load().trim(ctx, n.LogBytes, positions[0], positions[len(positions)-len(n.Members)/2-1]) // or else next time
		}
		if agreed < len(n.Members) || own.Digest == model || own.Digest == refused {
			continue
		}
		if _, err := n.monitor.Apply(ctx, monitor.Command{Configure: own.Model}); err == nil {
			n.Logger.Info("every member has the new configuration, so it is now in force")
		} else if !errors.Is(err, monitor.ErrUnavailable) && ctx.Err() == nil {
			refused = own.Digest
			n.Logger.Error("the configuration was refused, and the old one stays", "error", err)
		}
	}
}
