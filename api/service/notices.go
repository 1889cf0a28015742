package service

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"time"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/sensors/mqtt"
)

// notices takes what the brokers have to report, and lists it among the rejected.
type notices struct {
	logger  *slog.Logger
	waiting chan monitor.Rejection

	mu      sync.Mutex
	refused map[mqtt.Refusal]time.Time // when each was last listed
	lost    map[string]time.Time       // the last session, by broker
}

// A refused client tries again and again, and must not push all else off the list.
const (
	listRefusalEvery = 10 * time.Minute
	mostRefusals     = 200
)

func newNotices(logger *slog.Logger) *notices {
	return &notices{logger: logger, waiting: make(chan monitor.Rejection, 2*mostRefusals), refused: map[mqtt.Refusal]time.Time{}, lost: map[string]time.Time{}}
}

func (n *notices) refusal(r mqtt.Refusal) {
	if host, _, err := net.SplitHostPort(r.Address); err == nil {
		r.Address = host
	}
	// Many clients make up a new id for each attempt.
	if !n.isNew(mqtt.Refusal{Address: r.Address, User: r.User, Reason: r.Reason}) {
		return
	}
	n.logger.Warn("the embedded broker refused a client", "address", r.Address, "client", r.ClientID, "user", r.User, "reason", r.Reason)
	n.list(monitor.Rejection{
		Source: "MQTT client at " + r.Address, Reason: "the broker refused it: " + r.Reason,
		Payload: fmt.Sprintf("client id %s, user %s", cmp.Or(r.ClientID, "none given"), cmp.Or(r.User, "none")),
	})
}

func (n *notices) isNew(r mqtt.Refusal) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	for known, at := range n.refused {
		if time.Since(at) > listRefusalEvery {
			delete(n.refused, known)
		}
	}
	if _, listed := n.refused[r]; listed || len(n.refused) > mostRefusals {
		return false
	}
	if len(n.refused) == mostRefusals {
		n.list(monitor.Rejection{Source: "MQTT", Reason: fmt.Sprintf("over %d clients were refused within %s, and no more are listed meanwhile", mostRefusals, listRefusalEvery)})
	}
	n.refused[r] = time.Now()
	return true
}

const gapReason = "the broker had lost the monitor's session, so there is a gap: what was published while the monitor was away is missing"

func (n *notices) gap(broker string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.lost[broker] = time.Now()
	n.list(monitor.Rejection{Source: "broker " + broker, Reason: gapReason})
}

// gaps returns a warning of a broker's last one, for a day.
func (n *notices) gaps(broker string) []string {
	n.mu.Lock()
	defer n.mu.Unlock()
	if at := n.lost[broker]; time.Since(at) < 24*time.Hour {
		return []string{fmt.Sprintf("at %s %s", allen.At(at.Truncate(time.Second)), gapReason)}
	}
	return nil
}

func (n *notices) list(r monitor.Rejection) {
	select {
	case n.waiting <- r:
	default: // nothing can be stored, and it is in the log
	}
}

func (n *notices) store(ctx context.Context, m *monitor.Monitor) {
	for {
		select {
		case <-ctx.Done():
			return
		case r := <-n.waiting:
			_, _ = m.Apply(ctx, monitor.Command{Ingest: &monitor.Ingest{Rejected: []monitor.Rejection{r}}}) // it is in the log too
		}
	}
}
