package poll

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"sync"
	"syscall"
	"time"
)

// atOnce is how many requests a server gets at a time, from all polls together.
const atOnce = 2

// server is what the polls of one origin share. It outlasts a reload.
type server struct {
	slots chan struct{}

	mu        sync.Mutex
	notBefore time.Time
}

type servers struct {
	mu       sync.Mutex
	byOrigin map[string]*server
}

func (s *servers) of(u *url.URL) *server {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.byOrigin == nil {
		s.byOrigin = map[string]*server{}
	}
	if s.byOrigin[origin(u)] == nil {
		s.byOrigin[origin(u)] = &server{slots: make(chan struct{}, atOnce)}
	}
	return s.byOrigin[origin(u)]
}

// enter waits for a turn, which must then be left, unless the server has asked for a pause.
func (s *server) enter(ctx context.Context, now func() time.Time) error {
	select {
	case s.slots <- struct{}{}:
	case <-ctx.Done():
		return ctx.Err()
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if now().Before(s.notBefore) {
		s.leave()
		return &refusal{until: s.notBefore}
	}
	return nil
}

func (s *server) leave() { <-s.slots }

func (s *server) pause(until time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if until.After(s.notBefore) {
		s.notBefore = until
	}
}

// refusal is an answer that was not a success.
type refusal struct {
	status int       // zero for a request that was held back
	until  time.Time // from Retry-After
}

func (r *refusal) Error() string {
	asked := "asked for no requests until " + r.until.UTC().Format(time.RFC3339)
	if r.status == 0 {
		return "the server has " + asked
	}
	text := fmt.Sprintf("the server answered %d %s", r.status, http.StatusText(r.status))
	if !r.until.IsZero() {
		text += ", and " + asked
	}
	return text
}

// asksForPause reports whether an error says that no more requests are welcome now.
func asksForPause(err error) bool {
	r, refused := errors.AsType[*refusal](err)
	return refused && (r.status == http.StatusTooManyRequests || !r.until.IsZero())
}

func waitAskedBy(err error, now time.Time) time.Duration {
	if r, refused := errors.AsType[*refusal](err); refused {
		return r.until.Sub(now)
	}
	return 0
}

// retryAfter returns the zero time if the server asks for no wait.
func retryAfter(header http.Header, now time.Time) time.Time {
	const longest = 6 * time.Hour // so that one bad header cannot end the monitoring
	var wait time.Duration
	if seconds, err := strconv.ParseFloat(header.Get("Retry-After"), 64); err == nil && seconds > 0 {
		wait = time.Duration(min(seconds, longest.Seconds()) * float64(time.Second))
	} else if at, err := http.ParseTime(header.Get("Retry-After")); err == nil {
		wait = min(at.Sub(now), longest)
	}
	if wait <= 0 {
		return time.Time{}
	}
	return now.Add(wait)
}

var (
	errRedirectedAway = errors.New("the server redirects to another host, port or scheme, which is not followed: put the new address in the url")
	errRedirectLoop   = errors.New("the server redirects over and over")
	errTooLarge       = errors.New("the answer is too large: ask for less, or raise max_mb")
	errTimeout        = errors.New("the server did not answer in full within the timeout")
)

var client = &http.Client{CheckRedirect: func(next *http.Request, before []*http.Request) error {
	const most = 5
	if origin(next.URL) != origin(before[0].URL) {
		return errRedirectedAway
	}
	if len(before) > most {
		return errRedirectLoop
	}
	return nil
}}

// validators identify the version of an answer that was stored.
type validators struct{ url, etag, modified string }

type page struct {
	url       *url.URL // after redirects
	header    http.Header
	body      []byte
	unchanged bool
}

// get fetches a page of at most so many bytes.
func (r Request) get(ctx context.Context, u *url.URL, known validators, most int, now func() time.Time) (page, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, u.String(), nil)
	if err != nil {
		return page{}, withoutAddress(err)
	}
	request.Header.Set("User-Agent", "sntgraph")
	if r.Username+r.Password != "" {
		request.SetBasicAuth(r.Username, r.Password)
	}
	for name, value := range r.Headers {
		request.Header.Set(name, value)
	}
	conditional := false
	for name, value := range map[string]string{"If-None-Match": known.etag, "If-Modified-Since": known.modified} {
		if value != "" && known.url == u.String() {
			request.Header.Set(name, value)
			conditional = true
		}
	}
	response, err := client.Do(request)
	if err != nil {
		return page{}, withoutAddress(err)
	}
	defer func() { _ = response.Body.Close() }() // only read
	if conditional && response.StatusCode == http.StatusNotModified {
		return page{unchanged: true}, nil
	}
	if response.StatusCode/100 != 2 {
		return page{}, &refusal{status: response.StatusCode, until: retryAfter(response.Header, now())}
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, int64(most)+1))
	if err != nil {
		return page{}, withoutAddress(err)
	}
	if len(body) > most {
		return page{}, errTooLarge
	}
	return page{url: response.Request.URL, header: response.Header, body: body}, nil
}

// withoutAddress rewords an error of package http, whose own words hold the URL.
func withoutAddress(err error) error {
	for _, ours := range []error{errRedirectedAway, errRedirectLoop, errTimeout} {
		if errors.Is(err, ours) {
			return ours
		}
	}
	if errno, isErrno := errors.AsType[syscall.Errno](err); isErrno {
		return fmt.Errorf("the server cannot be reached: %w", errno)
	}
	if _, isLookup := errors.AsType[*net.DNSError](err); isLookup {
		return errors.New("the server's host name was not found")
	}
	if _, isCertificate := errors.AsType[*tls.CertificateVerificationError](err); isCertificate {
		return errors.New("the server's certificate is not trusted, has expired or is for another name")
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return errTimeout
	}
	return errors.New("the connection to the server failed before the answer was complete")
}
