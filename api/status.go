package api

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"slices"

	"github.com/VictoriaMetrics/metrics"

	"github.com/sn-tgraph/sntgraph/allen"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/api/readiness"
	"github.com/sn-tgraph/sntgraph/flowpaths"
	"github.com/sn-tgraph/sntgraph/sensors"
	"github.com/sn-tgraph/sntgraph/sngraph"
)

func statusRoutes() []route {
	return []route{
		newRoute(http.MethodGet, "/healthz", "Answers while the process runs", func(c *call, _ none) (written, error) {
			return written{}, c.String(http.StatusOK, "ok\n")
		}).gives(textType, nil),
		newRoute(http.MethodGet, "/readyz", "Answers 200 once a published reading would be kept, else 503 with the reason", getReady).gives(textType, nil),
		newRoute(http.MethodGet, "/metrics", "Gives metrics in Prometheus' text format", getMetrics).gives(textType, nil),
		newRoute(http.MethodGet, v1+"/status", "Sums up the monitor and its configuration", getStatus),
		newRoute(http.MethodGet, v1+"/rejected", "Lists the latest messages and readings that were not kept, with their reasons", getRejected),
		newRoute(http.MethodPost, v1+"/reload", "Reads the configuration again; a bad one is refused and the old one stays", postReload),
	}
}

func (s *server) unready() error {
	if err := cmp.Or(s.monitor.Fault(), s.monitor.Stuck()); err != nil || s.Ready == nil {
		return err
	}
	return s.Ready()
}

func getReady(c *call, _ none) (written, error) {
	if err := c.unready(); err != nil {
		return written{}, problem(http.StatusServiceUnavailable, "%v", err)
	}
	return written{}, c.String(http.StatusOK, "ready\n")
}

func getMetrics(c *call, _ none) (written, error) {
	w, ready := c.Response(), uint64(0)
	if c.unready() == nil {
		ready = 1
	}
	w.Header().Set("Content-Type", "text/plain; version=0.0.4")
	metrics.WriteGaugeUint64(w, "sntgraph_ready", ready)
	metrics.WriteGaugeUint64(w, "sntgraph_series", uint64(c.state().SeriesCount()))
	c.monitor.WriteMetrics(w)
	if c.Sources != nil {
		writePollMetrics(w, c.Sources())
	}
	if c.Cluster != nil {
		writeClusterMetrics(w, c.Cluster.Status())
	}
	metrics.WriteProcessMetrics(w)
	return written{}, nil
}

func writePollMetrics(w io.Writer, sources []Source) {
	for _, s := range sources {
		if s.Poll == "" {
			continue
		}
		var up uint64
		if s.Ready {
			up = 1
		}
		metrics.WriteGaugeUint64(w, fmt.Sprintf("sntgraph_poll_up{poll=%q}", s.Poll), up)
	}
}

type reloadReceipt struct {
	Warnings []string `json:"warnings"`
}

type reloadParameters struct {
	Force bool `query:"force" doc:"Take a configuration that removes more than half the network."`
}

func postReload(c *call, p reloadParameters) (reloadReceipt, error) {
	if c.Reload == nil {
		return reloadReceipt{}, errNotServing
	}
	reload := c.Reload
	if p.Force && c.ForceReload != nil {
		reload = c.ForceReload
	}
	warnings, err := reload(c.ctx())
	return reloadReceipt{Warnings: append([]string{}, warnings...)}, invalid(err)
}

// Status sums up a monitor.
type Status struct {
	Ready    bool           `json:"ready"`
	Reason   string         `json:"reason,omitempty"` // why it is not ready
	Now      allen.Instant  `json:"now"`
	Started  allen.Instant  `json:"started"`
	Timezone string         `json:"timezone"`
	Digest   string         `json:"configuration_digest"`
	Scope    Scope          `json:"scope"` // of whoever asked
	Login    bool           `json:"login"` // by a token
	Sources  []Source       `json:"sources,omitempty"`
	Cluster  *ClusterStatus `json:"cluster,omitempty"`
	Drill    *Drill         `json:"drill,omitempty"` // in which Now is simulated
	monitor.Counts

	Nodes      int            `json:"nodes"`
	Segments   int            `json:"segments"`
	Series     int            `json:"series"`
	Unassigned int            `json:"unassigned_series"`
	History    allen.Interval `json:"history,omitzero"` // from the first reading to the latest

	Variables map[string]sensors.Scale `json:"variables"`
	Rules     []flowpaths.Rule         `json:"rules"`
	Receivers []string                 `json:"receivers,omitempty"`
}

// Drill is the stored period that a throwaway monitor replays as an exercise.
type Drill struct {
	From  allen.Instant `json:"from"`
	To    allen.Instant `json:"to"`
	Speed float64       `json:"speed"` // times real time, or 0 for as fast as it goes
}

// Source is the state of a broker or a poll.
type Source = readiness.Source

func getStatus(c *call, _ none) (Status, error) {
	s := c.state()
	g := s.Graph()
	status := Status{
		Ready: true, Now: s.Calendar.Now, Started: allen.At(c.started), Timezone: cmp.Or(s.Model.Timezone, "UTC"), Digest: s.Digest, Scope: c.token.Scope, Login: c.token.Secret != "", Counts: c.monitor.Counts(),
		Segments: len(g.Labelled(sngraph.SegmentLabel)), Series: s.SeriesCount(),
		Variables: map[string]sensors.Scale{}, Rules: append([]flowpaths.Rule{}, s.Model.Rules...),
	}
	status.Drill = c.Drill
	if c.Sources != nil {
		status.Sources = c.Sources()
	}
	if c.Cluster != nil {
		status.Cluster = new(c.Cluster.Status())
		status.Cluster.Stale = c.Response().Header().Get(StaleHeader) != ""
	}
	if err := c.unready(); err != nil {
		status.Ready, status.Reason = false, err.Error()
	}
	for range g.Nodes() {
		status.Nodes++
	}
	for _, series := range s.AllSeries() {
		status.History = status.History.Hull(allen.Interval{Start: series.First, End: series.Latest.Time + 1})
		if s.Unassigned(series) != "" {
			status.Unassigned++
		}
	}
	for _, route := range s.Model.Routes {
		status.Receivers = append(status.Receivers, route.Receiver)
	}
	for name, variable := range s.Model.Variables {
		status.Variables[name] = variable.Scale
	}
	return status, nil
}

type rejectedList struct {
	Rejected []monitor.Rejection `json:"rejected"`
	Total    int                 `json:"total"` // ever, which may be more than are kept
	Page
}

func getRejected(c *call, p paging) (answer rejectedList, err error) {
	all, err := c.state().Rejected()
	if err != nil {
		return answer, err
	}
	answer.Total = c.monitor.Counts().Rejected
	answer.Rejected, answer.Page, err = pageOf(p, slices.Values(all), same)
	return answer, err
}
