package cluster

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/sn-tgraph/sntgraph/api/internal/pause"
)

// The lease is one key, which is only ever changed on condition that it has not
// changed since it was read. Its holder rewrites it at each reportInterval, and counts from
// before it asked. Another takes it once it has seen it unchanged for leaseTime
// and a margin. Each thus times it by its own clock, and no two need agree.
const (
	leaseKey    = "lease"
	leaseTime   = 4 * time.Second
	leaseMargin = time.Second
)

type holder struct {
	Node        string `json:"node"` // empty once it is given up
	Incarnation string `json:"incarnation"`
}

// OnDuty reports whether this member holds the lease at this very moment. A
// process that wakes from a pause knows so before its duty's context ends.
func (n *Node) OnDuty() bool {
	renewed := n.renewed.Load()
	return renewed != nil && within(*renewed, leaseTime)
}

// seenRevision is when the latest revision of the lease was first seen.
type seenRevision struct {
	sync.Mutex
	revision uint64
	at       time.Time
}

func (s *seenRevision) age(revision uint64) time.Duration {
	s.Lock()
	defer s.Unlock()
	if revision != s.revision || s.at.IsZero() {
		s.revision, s.at = revision, time.Now()
	}
	return time.Since(s.at)
}

// contend takes the lease whenever it is free and this member is fit for it, until ctx ends.
func (n *Node) contend(ctx context.Context) {
	// A last renewal that was first seen after an election would add the lease's time to the election's.
	var seen seenRevision
	if renewals, err := n.js.Conn().Subscribe(n.prefix+"renewals", func(m *nats.Msg) { seen.age(positionOf(m)) }); err == nil {
		defer func() { _ = renewals.Unsubscribe() }()
	}
	for pause.For(ctx, reportInterval/2) {
		var h holder
		record, err := n.board.read(ctx, leaseKey, &h)
		if err != nil {
			continue
		}
		revision := record.Sequence
		free := h.Node == "" || h.Incarnation == n.incarnation || seen.age(revision) > leaseTime+leaseMargin
		if free {
			h.Node = ""
		}
		n.setDeliverer(h.Node)
		if free && n.staleness(staleAfter) == nil && !n.outranked() && !n.awaitsUpgrade() && n.renew(ctx, &revision) == nil {
			if err := n.hold(ctx, revision); err != nil {
				n.Logger.Warn("this member has left duty to another", "reason", err)
				pause.For(ctx, 2*reportInterval)
			}
		}
	}
}

func (n *Node) setDeliverer(name string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.deliverer != "" || n.vacated.IsZero() {
		n.vacated = time.Now()
	}
	n.deliverer = name
}

// outranked reports whether another member is ready and, unlike this one, can
// keep up or has the configuration in force.
func (n *Node) outranked() bool {
	model, lagging := n.inForce(), n.staleness(2*leaseTime) != nil || n.monitor.Fault() != nil
	for name, r := range n.heard() {
		if name != n.Node && r.Problem == "" && (lagging || (r.Model == model && n.Configuration().Digest != model)) {
			return true
		}
	}
	return false
}

func (n *Node) renew(ctx context.Context, revision *uint64) error {
	asked := time.Now()
	next, err := n.board.replace(ctx, leaseKey, holder{Node: n.Node, Incarnation: n.incarnation}, *revision)
	if err == nil {
		*revision = next
		n.renewed.Store(&asked)
	}
	return err
}

var (
	errExpired   = errors.New("its lease could not be renewed in time")
	errOutranked = errors.New("another member is further ahead, or has the configuration in force")
)

// hold does the duty for as long as it can keep the lease, and returns why no longer.
func (n *Node) hold(ctx context.Context, revision uint64) error {
	n.setDeliverer(n.Node)
	duty, end := context.WithCancelCause(ctx)
	var working sync.WaitGroup
	working.Go(func() { end(n.serve(duty)) })
	for pause.For(duty, reportInterval) {
		if !n.OnDuty() {
			end(errExpired)
		} else if n.outranked() {
			end(errOutranked)
		} else {
			_ = n.renew(duty, &revision) // a failure lets it expire
		}
	}
	end(nil)
	n.renewed.Store(nil)
	n.setDeliverer("")
	working.Wait()
	// If it cannot be given up it expires. A renewal cut short may have moved it on.
	release := context.WithoutCancel(ctx)
	var h holder
	if record, err := n.board.read(release, leaseKey, &h); err == nil && h.Incarnation == n.incarnation {
		_, _ = n.board.replace(release, leaseKey, holder{}, record.Sequence)
	}
	if ctx.Err() != nil {
		return nil
	}
	return context.Cause(duty)
}
