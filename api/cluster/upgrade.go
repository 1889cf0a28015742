package cluster

import (
	"context"
	"errors"
	"time"

	"github.com/sn-tgraph/sntgraph/api/internal/pause"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// Two releases can make different states of the same log, so members that were
// upgraded at different positions differ. The one that was upgraded last has what
// the old release really did. So duty stays with the old release for as long as
// any member runs it, then goes to that member, and the others copy its store.

// upgradeWait is how long duty may stand vacant for that, since the member may never come back.
const upgradeWait = 30 * time.Second

var errSuperseded = errors.New("another member was upgraded later")

// awaitsUpgrade reports whether another member should have duty on account of an upgrade.
func (n *Node) awaitsUpgrade() bool {
	own := n.monitor.UpgradedAt()
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, r := range n.reports {
		older := r.Format < sngraph.FormatVersion
		later := r.Format == sngraph.FormatVersion && r.Upgraded > own
		if (older || later) && r.age < upgradeWait {
			return time.Since(n.vacated) < upgradeWait
		}
	}
	return false
}

// hasOlderMember reports whether one was lately heard that would stop at a command which it cannot read.
func (n *Node) hasOlderMember() bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, r := range n.reports {
		if r.Format < sngraph.FormatVersion && r.age < upgradeWait {
			return true
		}
	}
	return false
}

// superseded reports whether this member must copy the store of the one on duty.
func (n *Node) superseded() bool {
	n.mu.Lock()
	deliverer := n.deliverer
	n.mu.Unlock()
	heard := n.heard()
	for _, r := range heard {
		if r.Format != sngraph.FormatVersion {
			return false
		}
	}
	r, up := heard[deliverer]
	return up && deliverer != n.Node && r.Upgraded != n.monitor.UpgradedAt()
}

// watchUpgrade returns errSuperseded once this member must copy another's store.
func (n *Node) watchUpgrade(ctx context.Context) error {
	for pause.For(ctx, reportInterval) {
		if n.superseded() {
			return errSuperseded
		}
	}
	return nil
}
