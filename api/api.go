// Package api is a monitor's face to the outside: the REST API and the console.
//
// Every route is declared once, with its parameters and its answer as Go types.
// Errors are RFC 9457 problem documents. Lists are paged: an answer with a
// "next" has more, which the parameter cursor=next fetches.
package api

import (
	"cmp"
	"context"
	"log/slog"
	"net/http"
	"slices"
	"time"

	"github.com/labstack/echo/v4"
	"github.com/labstack/echo/v4/middleware"

	"github.com/sn-tgraph/sntgraph/api/console"
	"github.com/sn-tgraph/sntgraph/api/internal/prometheus"
	"github.com/sn-tgraph/sntgraph/api/monitor"
	"github.com/sn-tgraph/sntgraph/api/notify"
	"github.com/sn-tgraph/sntgraph/sensors/payload"
	"github.com/sn-tgraph/sntgraph/tgql"
)

// Options adjusts the API. The zero value serves a monitor with no broker.
type Options struct {
	// Ready says why a published reading would not be kept, if so.
	Ready func() error
	// Sources returns the state of each broker and poll.
	Sources func() []Source
	// Reload reads the configuration again, and returns warnings about it.
	Reload func(context.Context) ([]string, error)
	// ForceReload is Reload for a configuration that may remove most of the network.
	ForceReload func(context.Context) ([]string, error)
	// Receivers returns those of the configuration, for a test alert.
	Receivers func() map[string]notify.Receiver
	// Draft returns the configuration file with a proposal written into it, and no secret.
	Draft func(Proposal) ([]byte, error)
	// Background returns the map to draw under the network.
	Background func() console.Background
	// Decode reads a message as the configured sources would. By default there is only the default one.
	Decode func(topic string, body []byte, c payload.Context) payload.Result
	// Influx says how to read line protocol, unless a request does.
	Influx func() Influx
	// Cluster is the one that the monitor belongs to, if any.
	Cluster Cluster
	// Drill is the one that the monitor plays, if any.
	Drill *Drill
	// Closing ends the streams, which would otherwise hold up a shutdown.
	Closing <-chan struct{}

	// Tokens returns the credentials. While there are none, every request is allowed.
	Tokens func() []Token
	// SensorsOf returns those that a gateway's token is limited to, or nil. It can write
	// their readings, and do nothing else.
	SensorsOf func(Token) *payload.Allowed
	// Hosts are the names, besides localhost, by which browsers reach the monitor.
	Hosts []string

	MaxQueries, MaxStreams int // under way at once
	QueryTimeout           time.Duration
	QueryMemory            int // bytes
	Logger                 *slog.Logger
}

type server struct {
	Options
	monitor *monitor.Monitor
	promql  *prometheus.Engine
	started time.Time

	queries, streams, bodies limiter
	order                    writeOrder
}

// New returns the handler of all the routes.
func New(m *monitor.Monitor, options Options) http.Handler {
	options.Logger = cmp.Or(options.Logger, slog.Default())
	options.QueryTimeout = cmp.Or(options.QueryTimeout, tgql.DefaultTimeout)
	options.QueryMemory = cmp.Or(options.QueryMemory, tgql.DefaultMemory)
	s := &server{Options: options, monitor: m, started: m.Now().Time()}
	s.promql = prometheus.New(options.QueryTimeout, options.QueryMemory, options.Logger)

	s.queries = limiter{places: make(chan struct{}, cmp.Or(options.MaxQueries, DefaultMaxQueries)), what: "queries", wait: time.Second}
	s.streams = limiter{places: make(chan struct{}, cmp.Or(options.MaxStreams, DefaultMaxStreams)), what: "streams", wait: 0}
	s.bodies = limiter{places: make(chan struct{}, maxBodies), what: "large writes", wait: clientTimeout}

	e := echo.New()
	e.Pre(s.sameSite)
	e.HTTPErrorHandler = s.writeProblem
	e.Use(middleware.RecoverWithConfig(middleware.RecoverConfig{LogErrorFunc: func(_ echo.Context, err error, stack []byte) error {
		s.Logger.Error("a request panicked", "error", err, "stack", string(stack))
		return err
	}}))
	for _, r := range routes() {
		e.Add(r.method, r.path, func(c echo.Context) error { return s.serve(r, c) })
	}
	for path, handler := range console.RoutesOver(s.background) {
		e.Match([]string{http.MethodGet, http.MethodHead}, path, echo.WrapHandler(handler))
	}
	return e
}

func routes() []route {
	return slices.Concat(
		statusRoutes(), queryRoutes(), readingRoutes(), networkRoutes(), incidentRoutes(), reportRoutes(), insightRoutes(), forecastRoutes(), eventRoutes(),
		silenceRoutes(), graphRoutes(), exportRoutes(), influxRoutes(), prometheusRoutes(), viewRoutes(), accessRoutes(), maintenanceRoutes(),
	)
}
