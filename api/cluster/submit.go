package cluster

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/sn-tgraph/sntgraph/api/internal/pause"
	"github.com/sn-tgraph/sntgraph/api/monitor"
)

// Submit implements [monitor.Log].
func (n *Node) Submit(ctx context.Context, command monitor.Command) (monitor.Outcome, error) {
	if err := command.Validate(); err != nil {
		return monitor.Outcome{}, err
	}
	if n.hasOlderMember() {
		var err error
		if command, err = command.ForFormat1(); err != nil {
			return monitor.Outcome{}, err
		}
	}
	e := entry{Command: &command}
	if command.Attempt == nil { // a delivery has happened, whoever made it
		e.Term, _ = ctx.Value(termKey{}).(uint64)
	}
	result := n.submit(ctx, e)
	return result.Outcome, result.Refusal
}

func (n *Node) submit(ctx context.Context, e entry) applied {
	if err := n.isolation(writeTimeout); err != nil {
		return refused(fmt.Errorf("%w: %w", monitor.ErrUnavailable, err))
	}
	log, done := n.log.Load(), make(chan applied, 1)
	e.ID = rand.Text()
	messages, err := log.messages(e)
	if err != nil {
		return refused(err)
	}
	n.mu.Lock()
	n.waiting[e.ID] = done
	n.mu.Unlock()
	defer func() {
		n.mu.Lock()
		defer n.mu.Unlock()
		delete(n.waiting, e.ID)
	}()
	for began, held := time.Now(), false; ; {
		if !held {
			err = log.append(ctx, messages)
			held = err == nil
		}
		select {
		case result := <-done:
			return result
		case <-ctx.Done():
			return refused(context.Cause(ctx))
		case <-time.After(reportInterval / 2):
		}
		// JetStream knows a repeat for two minutes, so none is sent after a pause.
		if cause := n.isolation(writeTimeout); cause != nil || (!held && !within(began, 2*writeTimeout)) {
			return refused(fmt.Errorf("%w: %w; the change may yet be made", monitor.ErrUnavailable, cmp.Or(cause, err)))
		}
	}
}

// applied is what an entry did, and where it is in the log.
type applied struct {
	monitor.Result
	position uint64
}

func refused(err error) applied { return applied{Result: monitor.Result{Refusal: err}} }

// AwaitPreparations returns once the members that are up and in step have prepared for all that was announced.
func (n *Node) AwaitPreparations(ctx context.Context) {
	announced := n.monitor.Place().Position
	busy := func(r report) bool { return r.Problem == "" && (r.Position < announced || r.Preparing) }
	for slices.ContainsFunc(slices.Collect(maps.Values(n.heard())), busy) {
		if !pause.For(ctx, reportInterval/5) {
			return
		}
	}
}
