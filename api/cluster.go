package api

import (
	"context"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/VictoriaMetrics/metrics"

	"github.com/sn-tgraph/sntgraph/api/readiness"
)

// StaleHeader marks an answer that may lack what other members of the cluster
// have acknowledged. It holds the reason, URL-escaped.
const StaleHeader = "Sntgraph-Stale"

// StaleReason returns the warning that an answer with these headers calls for, if any.
func StaleReason(header http.Header) string {
	if reason, _ := url.PathUnescape(header.Get(StaleHeader)); reason != "" {
		return "the answer may be stale: " + reason
	}
	return ""
}

// Cluster is a monitor's view of the cluster that it belongs to.
type Cluster interface {
	// CatchUp waits a moment for all that any member has acknowledged, and says why if it did not come.
	CatchUp(context.Context) error
	Status() ClusterStatus
}

// ClusterStatus sums up a cluster, as one member sees it.
type ClusterStatus = readiness.ClusterStatus

// Member is one monitor of a cluster.
type Member = readiness.Member

// catchUp lets a client read its own writes, whichever member took them.
func (c *call) catchUp(r route) {
	// Probes must answer at once, and readings are put in order by the log.
	usesStore := strings.HasPrefix(r.path, v1) || forPrometheus(r.path)
	if c.Cluster == nil || !usesStore || (r.method == http.MethodPost && r.path == v1+"/readings") {
		return
	}
	if err := c.Cluster.CatchUp(c.ctx()); err != nil {
		c.Response().Header().Set(StaleHeader, url.PathEscape(err.Error()))
	}
}

func writeClusterMetrics(w io.Writer, s ClusterStatus) {
	ones := map[bool]uint64{true: 1}
	var up uint64
	var own Member
	for _, m := range s.Members {
		up += ones[m.Up]
		if m.Name == s.Node {
			own = m
		}
	}
	metrics.WriteGaugeUint64(w, "sntgraph_cluster_members_up", up)
	metrics.WriteGaugeUint64(w, "sntgraph_cluster_lag", uint64(own.Lag))
	metrics.WriteGaugeUint64(w, "sntgraph_cluster_stale", ones[s.Stale])
	metrics.WriteGaugeUint64(w, "sntgraph_cluster_delivering", ones[s.Deliverer == s.Node])
	metrics.WriteGaugeUint64(w, "sntgraph_cluster_configuration_differs", ones[own.Differs])
}
