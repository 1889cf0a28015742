package api

import (
	"errors"
	"io"
	"net/http"
	"os"
	"time"
)

// The limits that the options can change, and those that they cannot.
const (
	DefaultMaxQueries = 4
	DefaultMaxStreams = 100

	maxBodies     = 16               // large ones, being read at once
	clientTimeout = 30 * time.Second // for a client to take some of an answer
)

// limiter limits how many requests of one kind are under way.
type limiter struct {
	places chan struct{}
	what   string
	wait   time.Duration
}

// enter waits a little for a place, which is held until the request ends.
func (c *call) enter(t limiter) error {
	select {
	case t.places <- struct{}{}:
	default:
		select {
		case t.places <- struct{}{}:
		case <-c.ctx().Done():
			return c.ctx().Err()
		case <-time.After(t.wait):
			c.Response().Header().Set("Retry-After", "2")
			return problem(http.StatusTooManyRequests, "%d %s are under way, which is the limit: try again shortly", cap(t.places), t.what)
		}
	}
	c.held = append(c.held, t)
	return nil
}

// limiterOf returns the one that a request must pass, if any.
func (c *call) limiterOf(r route) (_ limiter, limited bool) {
	const small = 1 << 20
	if forPrometheus(r.path) {
		queries := c.queries
		queries.wait = clientTimeout // a dashboard asks for all its panels at once, and does not try again
		return queries, true
	}
	switch request := c.Request(); r.path {
	case v1 + "/query", v1 + "/backtest", v1 + "/paths", v1 + "/origin", v1 + "/forecast", v1 + "/incidents/:id/report":
		return c.queries, true
	case v1 + "/stream":
		return c.streams, true
	default:
		// Only those who may write can keep a writer waiting.
		large := request.ContentLength < 0 || request.ContentLength > small || request.Header.Get("Content-Encoding") != ""
		return c.bodies, large && r.scope() == Write
	}
}

// bodyLimits returns how large a route's body may be, and how long it may take to arrive.
func (r route) bodyLimits() (bytes int64, wait time.Duration) {
	if r.scope() == public || r.path == "/query" || r.path == v1+"/incidents/:id/notes" {
		return 64 << 10, 10 * time.Second
	}
	if forPrometheus(r.path) {
		return 256 << 10, 10 * time.Second
	}
	return maxBodyBytes, 4 * clientTimeout
}

// tooDense reports whether JSON would take many times its size once decoded, as
// [{},{},...] does. No list of sound rows is that dense.
func tooDense(body []byte) bool {
	const objectBytes, itemBytes = 128, 32
	cost, quoted := 0, false
	for i := 0; i < len(body); i++ {
		switch b := body[i]; {
		case b == '"':
			quoted = !quoted
		case b == '\\':
			i++
		case quoted:
		case b == '{':
			cost += objectBytes
		case b == '[' || b == ',':
			cost += itemBytes
		}
		// At every point, so that padding at the end buys nothing.
		if cost > 2<<20+10*i {
			return true
		}
	}
	return false
}

// deadlineWriter drops a client that stops reading, which would otherwise hold a
// snapshot, and its place, for ever.
type deadlineWriter struct{ http.ResponseWriter }

func (w deadlineWriter) Write(p []byte) (written int, err error) {
	const piece = 256 << 10
	control := http.NewResponseController(w.ResponseWriter)
	for first := true; err == nil && (first || written < len(p)); first = false {
		_ = control.SetWriteDeadline(time.Now().Add(clientTimeout)) // not every writer has one
		var n int
		n, err = w.ResponseWriter.Write(p[written:min(written+piece, len(p))])
		written += n
	}
	return written, err
}

func (w deadlineWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

// prompt is a body that must arrive by a deadline. That is lifted between reads,
// or it would cut short the answer to a request that takes long.
type prompt struct {
	io.ReadCloser
	control  *http.ResponseController
	deadline time.Time
}

func (b *prompt) Read(p []byte) (int, error) {
	_ = b.control.SetReadDeadline(b.deadline) // not every writer has one
	n, err := b.ReadCloser.Read(p)
	if !errors.Is(err, os.ErrDeadlineExceeded) {
		_ = b.control.SetReadDeadline(time.Time{})
	}
	return n, err
}
