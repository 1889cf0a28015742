// Package readiness holds what a monitor reports of its brokers, its polls and
// its cluster. The packages that find this out and the HTTP layer that shows it
// share these types, so that they need not import each other.
package readiness

import "github.com/sn-tgraph/sntgraph/allen"

// Source is the state of a broker or a poll.
type Source struct {
	Name   string `json:"name"`
	Ready  bool   `json:"ready"`
	Reason string `json:"reason,omitempty"` // why it is not
	// Warning says how it gives less than was asked, or when it last lost messages.
	Warning string `json:"warning,omitempty"`
	// Poll is its name in the configuration, if it is one.
	Poll        string        `json:"poll,omitempty"`
	LastSuccess allen.Instant `json:"last_success,omitzero"` // of a poll
}

// ClusterStatus sums up a cluster, as one member sees it.
type ClusterStatus struct {
	Node      string   `json:"node"` // that answers
	Stale     bool     `json:"stale"`
	Deliverer string   `json:"deliverer"` // of alerts; empty while there is none
	Members   []Member `json:"members"`
}

// Member is one monitor of a cluster.
type Member struct {
	Name    string `json:"name"`
	Up      bool   `json:"up"`
	Lag     int    `json:"lag"`    // records of the log that it had yet to apply when it last reported
	Leader  bool   `json:"leader"` // its embedded server leads the log
	Differs bool   `json:"configuration_differs"`
	Problem string `json:"problem,omitempty"` // why it is up but not ready
}
