package cluster

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/sn-tgraph/sntgraph/api/internal/pause"
	"github.com/sn-tgraph/sntgraph/api/readiness"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

// report is what a member tells the others at each interval.
type report struct {
	Position uint64             `json:"position"`
	Lag      uint64             `json:"lag"`
	Blank    bool               `json:"blank"`
	Problem  string             `json:"problem"` // why it is not ready
	Model    string             `json:"model"`   // digests of its configuration
	Settings string             `json:"settings"`
	InForce  string             `json:"in_force"` // the model that its store has
	Sources  []readiness.Source `json:"sources"`  // if it is on duty
	// Format is that of its store, or 0 for the first. Upgraded is the position at which that became so.
	Format   int    `json:"format"`
	Upgraded uint64 `json:"upgraded"`
	// Preparing says that it is not yet ready for a command that was announced.
	Preparing bool `json:"preparing"`

	up  bool
	age time.Duration
}

func (n *Node) ownReport() report {
	configuration := n.Configuration()
	r := report{InForce: n.inForce(), Position: n.monitor.Place().Position, Blank: n.monitor.Blank(), Model: configuration.Digest, Settings: configuration.Settings, Sources: n.Sources(), up: true}
	r.Format, r.Upgraded = sngraph.FormatVersion, n.monitor.UpgradedAt()
	r.Preparing = n.monitor.Preparing() // read after the position, which may be that of the notice
	if log := n.log.Load(); log != nil {
		last, _ := log.known()
		r.Lag = last - min(r.Position, last)
	}
	if err := cmp.Or(n.monitor.Fault(), n.staleness(staleAfter)); err != nil {
		r.Problem = err.Error()
	}
	return r
}

// exchangeReports also proves that most servers can be reached, since it writes.
func (n *Node) exchangeReports(ctx context.Context) error {
	began := time.Now()
	if _, err := n.board.post(ctx, "member."+n.Node, n.ownReport()); err != nil {
		return err
	}
	n.mu.Lock()
	n.touched = began
	n.mu.Unlock()

	reports, written := make([]report, len(n.Members)), make([]time.Time, len(n.Members))
	var reading sync.WaitGroup
	for i, name := range n.Members {
		reading.Go(func() {
			if record, err := n.board.read(ctx, "member."+name, &reports[i]); err == nil {
				written[i] = record.Time
			}
		})
	}
	reading.Wait()
	// The times are all by one server's clock, and this member's own report is fresh.
	now := written[slices.Index(n.Members, n.Node)]
	n.mu.Lock()
	defer n.mu.Unlock()
	for i, name := range n.Members {
		reports[i].age = now.Sub(written[i])
		reports[i].up = reports[i].age < leaseTime
		if !written[i].IsZero() && !now.IsZero() {
			n.reports[name] = reports[i]
		}
	}
	if sources := n.reports[n.deliverer].Sources; sources != nil {
		n.sources = sources
	}
	return nil
}

func (n *Node) keepReporting(ctx context.Context) {
	wasReady := errCutOff
	for differed := ""; ; {
		_ = n.exchangeReports(ctx) // a failure shows as isolation
		if !pause.For(ctx, reportInterval) {
			return
		}
		if ready := n.Ready(); ready == nil && wasReady != nil {
			n.Logger.Info("this member is in step with its cluster")
			wasReady = nil
		} else if ready != nil && wasReady == nil {
			n.Logger.Warn("this member is not ready", "reason", ready)
			wasReady = ready
		}
		var names []string
		for _, m := range n.Status().Members {
			if m.Up && m.Differs {
				names = append(names, m.Name)
			}
		}
		if differ := strings.Join(names, ", "); differ != differed && wasReady == nil {
			differed = differ
			if differ != "" {
				n.Logger.Warn("a member's configuration is not the one in force: give all the same file, and reload them", "members", differ)
			}
		}
	}
}

// heard returns the reports of the members that are up.
func (n *Node) heard() map[string]report {
	n.mu.Lock()
	defer n.mu.Unlock()
	reports := map[string]report{}
	for name, r := range n.reports {
		if r.up && within(n.touched, leaseTime) {
			reports[name] = r
		}
	}
	return reports
}

// inForce returns the digest of the model that the store has.
func (n *Node) inForce() string {
	s := n.monitor.State()
	defer s.Close()
	return s.Digest
}

// Status sums up the cluster, as this member sees it.
func (n *Node) Status() readiness.ClusterStatus {
	status := readiness.ClusterStatus{Node: n.Node, Stale: n.staleness(staleAfter) != nil}
	heard, own := n.heard(), n.ownReport()
	heard[n.Node] = own
	var last uint64
	var leader string
	if log := n.log.Load(); log != nil && n.isolation(staleAfter) == nil {
		last, leader = log.known()
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if heard[n.deliverer].up && within(n.touched, leaseTime) {
		status.Deliverer = n.deliverer
	}
	for _, name := range n.Members {
		r, up := heard[name]
		if !up {
			r = report{Lag: last - min(n.reports[name].Position, last)}
		}
		differs := up && status.Deliverer != "" && (r.Model != own.InForce || r.Settings != heard[status.Deliverer].Settings)
		status.Members = append(status.Members, readiness.Member{Name: name, Up: up, Lag: int(r.Lag), Leader: name == leader, Differs: differs, Problem: r.Problem})
	}
	return status
}

// DutySources returns the state of the brokers, as a member on duty last reported it.
// They keep what is published while duty changes hands.
func (n *Node) DutySources() []readiness.Source {
	n.mu.Lock()
	sources := slices.Clone(n.sources)
	n.mu.Unlock()
	if err := n.isolation(staleAfter); err != nil {
		for i, s := range sources {
			sources[i] = readiness.Source{Name: s.Name, Poll: s.Poll, Reason: err.Error()}
		}
	}
	return sources
}
