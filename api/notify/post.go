package notify

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"syscall"
	"time"
)

// DefaultTimeout is how long a receiver has to answer, unless it is given another.
const DefaultTimeout = 15 * time.Second

// Refusal is a receiver's answer that was not a success.
type Refusal struct {
	Status     int
	RetryAfter time.Duration

	text string // where the answer was not HTTP's, and Status only stands for it
}

func (r *Refusal) Error() string {
	if r.text != "" {
		return r.text
	}
	text := fmt.Sprintf("the receiver answered %d %s", r.Status, http.StatusText(r.Status))
	if r.Status/100 == 3 {
		text += "; redirects are not followed"
	}
	return text
}

func (r *Refusal) ofContent() bool {
	return slices.Contains([]int{http.StatusBadRequest, http.StatusRequestEntityTooLarge, http.StatusUnprocessableEntity}, r.Status)
}

// Endpoint is where an HTTP receiver listens.
type Endpoint struct {
	URL     string
	Headers map[string]string
	Timeout time.Duration
}

// Validate says what is wrong with the endpoint, without repeating its URL.
func (e Endpoint) Validate() error {
	if u, err := url.Parse(e.URL); err != nil || u.Host == "" || (u.Scheme != "http" && u.Scheme != "https") {
		return errors.New("the url must start with http:// or https:// and name a host")
	}
	return nil
}

var client = &http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}

func (e Endpoint) post(ctx context.Context, body []byte, headers map[string]string) error {
	return e.call(ctx, http.MethodPost, body, headers)
}

// call sends JSON. A URL is often a secret itself, so no error names it.
func (e Endpoint) call(ctx context.Context, method string, body []byte, headers map[string]string) error {
	ctx, cancel := context.WithTimeout(ctx, cmp.Or(e.Timeout, DefaultTimeout))
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, method, e.URL, bytes.NewReader(body))
	if err != nil {
		return errors.New("the receiver's url is not valid")
	}
	for _, set := range []map[string]string{{"Content-Type": "application/json", "User-Agent": "sntgraph"}, e.Headers, headers} {
		for name, value := range set {
			request.Header.Set(name, value)
		}
	}
	response, err := client.Do(request)
	if err != nil {
		return withoutAddress(err)
	}
	_, _ = io.CopyN(io.Discard, response.Body, 1<<16) // so that the connection can be used again
	_ = response.Body.Close()
	if response.StatusCode/100 == 2 {
		return nil
	}
	return &Refusal{Status: response.StatusCode, RetryAfter: retryAfter(response.Header.Get("Retry-After"))}
}

func retryAfter(header string) time.Duration {
	const longest = time.Hour
	if seconds, err := strconv.Atoi(header); err == nil {
		return time.Duration(min(seconds, int(longest.Seconds()))) * time.Second
	}
	if at, err := http.ParseTime(header); err == nil {
		return min(time.Until(at), longest)
	}
	return 0
}

func withoutAddress(err error) error {
	if errno, isErrno := errors.AsType[syscall.Errno](err); isErrno {
		return fmt.Errorf("the receiver cannot be reached: %w", errno)
	}
	if _, isLookup := errors.AsType[*net.DNSError](err); isLookup {
		return errors.New("the receiver's host name was not found")
	}
	if _, isCertificate := errors.AsType[*tls.CertificateVerificationError](err); isCertificate {
		return errors.New("the receiver's certificate is not trusted, has expired or is for another name")
	}
	if errors.Is(err, context.DeadlineExceeded) {
		return errors.New("the receiver did not answer in time")
	}
	return errors.New("the connection to the receiver failed before it answered")
}
