package daemon

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"sync"
	"time"

	"golang.org/x/net/netutil"

	"github.com/sn-tgraph/sntgraph/api"
	"github.com/sn-tgraph/sntgraph/api/console"
	"github.com/sn-tgraph/sntgraph/cmd/internal/config"
	"github.com/sn-tgraph/sntgraph/cmd/internal/remote"
	"github.com/sn-tgraph/sntgraph/sensors/payload"
)

const maxConnections = 2000

// listenHTTP listens with the configuration's certificate, if it has one.
func listenHTTP(c *config.Config, at string) (net.Listener, remote.Address, error) {
	var address remote.Address
	secure, err := c.LoadTLS("http.tls", c.HTTP.TLS)
	if err != nil {
		return nil, address, err
	} else if secure != nil && len(secure.Certificates) == 0 {
		return nil, address, errors.New("http.tls needs a cert and a key")
	}
	listener, err := net.Listen("tcp", at)
	if err != nil {
		return nil, address, fmt.Errorf("cannot serve HTTP (choose another address with --http): %w", err)
	}
	host := reachable(listener.Addr().(*net.TCPAddr))
	listener = netutil.LimitListener(listener, maxConnections)
	if secure == nil {
		return listener, remote.Address{URL: "http://" + host}, nil
	}
	return tls.NewListener(listener, secure), remote.Address{URL: "https://" + host, Certificate: secure.Certificates[0].Certificate[0]}, nil
}

// newServer returns one whose requests end with ctx.
func newServer(ctx context.Context, handler http.Handler, logger *slog.Logger) *http.Server {
	return &http.Server{
		Handler: handler, BaseContext: func(net.Listener) context.Context { return ctx },
		ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 256 << 10,
		ErrorLog: slog.NewLogLogger(logger.Handler(), slog.LevelDebug),
	}
}

// serveHTTP serves the service's present monitor, always on the address that it first got.
func (d *Daemon) serveHTTP() (stop func() error, _ error) {
	listener, address, err := listenHTTP(d.config, cmp.Or(d.httpAddress, d.config.HTTP.Listen, DefaultHTTP))
	if err != nil {
		return nil, err
	}
	// Whoever can read the data folder can already do anything, so it holds a token for commands.
	address.Token = d.localToken
	d.URL, d.httpAddress = address.URL, listener.Addr().String()

	closing := make(chan struct{})
	requests, abandon := context.WithCancel(context.Background())
	routes, handling := api.New(d.Monitor(), d.apiOptions(closing)), new(sync.RWMutex)
	handler := func(w http.ResponseWriter, r *http.Request) {
		if handling.TryRLock() {
			defer handling.RUnlock()
			routes.ServeHTTP(w, r)
		} else {
			w.WriteHeader(http.StatusServiceUnavailable)
		}
	}
	server := newServer(requests, http.HandlerFunc(handler), d.logger)
	go func() {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			d.Fail(err)
		}
	}()
	stop = func() error {
		close(closing)
		// Requests under way get a moment to finish.
		grace, cancel := context.WithTimeout(context.Background(), 3*time.Second)
		defer cancel()
		_ = server.Shutdown(grace)
		abandon()
		defer handling.Lock() // so that no request outlives its monitor
		return errors.Join(server.Close(), remote.Withdraw(d.dir))
	}
	if err := remote.Advertise(d.dir, address); err != nil {
		return nil, errors.Join(err, stop())
	}
	return stop, nil
}

func (d *Daemon) apiOptions(closing <-chan struct{}) api.Options {
	options := d.config.APIOptions(d.logger)
	options.Closing = closing
	options.Ready, options.Sources = d.Ready, d.Sources
	options.Receivers, options.Decode = d.Receivers, d.Decode
	options.Reload, options.ForceReload = d.Reload, d.forceReload
	options.Tokens, options.SensorsOf = d.apiTokens, d.sensorsOf
	options.Draft = d.config.Draft
	options.Background = func() console.Background { return d.http.Load().basemap }
	options.Influx = func() api.Influx { return d.http.Load().influx }
	if node := d.Node(); node != nil {
		options.Cluster = node
	}
	return options
}

// httpSettings are those that a reload changes.
type httpSettings struct {
	tokens  []config.Token
	influx  api.Influx
	basemap console.Background
}

func (d *Daemon) configureHTTP(c *config.Config) {
	tokens := c.HTTP.Tokens
	if len(tokens) > 0 {
		tokens = append(slices.Clip(tokens), config.Token{Token: api.Token{Name: "data folder", Secret: d.localToken, Scope: api.Admin}})
	}
	d.http.Store(&httpSettings{tokens: tokens, influx: c.HTTP.Influx, basemap: c.Map})
}

func (d *Daemon) apiTokens() (tokens []api.Token) {
	for _, token := range d.http.Load().tokens {
		tokens = append(tokens, token.Token)
	}
	return tokens
}

func (d *Daemon) sensorsOf(token api.Token) *payload.Allowed {
	return sensorsOf(d.http.Load().tokens, token)
}

func sensorsOf(tokens []config.Token, token api.Token) *payload.Allowed {
	for _, configured := range tokens {
		if configured.Token == token {
			return configured.Sensors
		}
	}
	if token.Secret != "" {
		return new(payload.Allowed) // a reload has just taken it away
	}
	return nil
}

// reachable turns an address that means "every interface" into one that can be dialled.
func reachable(address *net.TCPAddr) string {
	if address.IP.IsUnspecified() {
		return (&net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: address.Port}).String()
	}
	return address.String()
}
